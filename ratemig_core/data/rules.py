"""The counting rules that a user can change. docs/data.md states them in full."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from ratemig_core.data.clock import DateLike, to_date, to_day
from ratemig_core.errors import InputError, require_choice

AfterDefault = Literal["reborn", "absorbing"]
Withdrawal = Literal["censor", "state", "ignore"]
SameDay = Literal["default", "last", "worst"]


@dataclass(frozen=True)
class CleaningRules:
    """How rows become spells.

    start, end: the window `(start, end]`; None means the file's first or last date.
    default: a rating after a default starts a new life ("reborn") or is set aside ("absorbing").
    withdrawal: it ends observation ("censor"), is a state of its own ("state"), or changes nothing ("ignore").
    same_day: of one day's actions, a default wins and otherwise the last ("default"), or the "last" or "worst".
    default_within_days: a default this soon after a withdrawal or cancellation counts from the last grade.
    coincident_moves: of firms with this many identical moves in a row, keep one. None keeps them all.
    minimum_moves: a window or segment with fewer moves is marked as too thin.

    >>> rules = rm.CleaningRules(start="2007-12-31", end="2009-12-31")
    >>> rm.read_history("sample_data/corporate_ratings.csv.gz", rules=rules).move_count
    1310
    """

    start: DateLike | None = None
    end: DateLike | None = None
    default: AfterDefault = "reborn"
    withdrawal: Withdrawal = "censor"
    same_day: SameDay = "default"
    default_within_days: int = 365
    coincident_moves: int | None = None
    minimum_moves: int = 50

    def __post_init__(self) -> None:
        for bound in ("start", "end"):
            if (date := getattr(self, bound)) is not None:
                object.__setattr__(self, bound, to_date(to_day(date)))
        for name, choices in (("default", AfterDefault), ("withdrawal", Withdrawal), ("same_day", SameDay)):
            require_choice(f"The {name} rule", getattr(self, name), get_args(choices))
        for name, least in (("default_within_days", 0), ("coincident_moves", 2), ("minimum_moves", 0)):
            value = getattr(self, name)
            optional = name == "coincident_moves" and value is None
            if not optional and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} is {value!r}; give a whole number of at least {least}.")
