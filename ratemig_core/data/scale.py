"""The ordered states of a rating system, and what kind of state each one is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, known_rows, ratio
from ratemig_core.data.limits import MAX_STATES
from ratemig_core.errors import InputError, listing, require_choice


class Kind(IntEnum):
    """What a state means. A scale lists its states in this order."""

    GRADE = 0
    CURABLE_DEFAULT = 1
    EXIT = 2
    DEFAULT = 3
    WITHDRAWAL = 4


KIND_NAMES = {kind: kind.name.lower().replace("_", " ") for kind in Kind}


@dataclass(frozen=True)
class State:
    """One state. A curable default is held once per previous grade: `shown_as` names it and `after` the grade."""

    name: str
    kind: Kind = Kind.GRADE
    shown_as: str | None = None
    after: str | None = None

    @property
    def shown_name(self) -> str:
        return self.shown_as or self.name


@dataclass(frozen=True)
class Scale:
    """Ordered states, best grade first. `Scale.of` is the short way to make one.

    states: each one's name and kind.
    symbols: pairs of a file's spelling and a state's name. A spelling paired with None is set aside.
    name: what the pages call the scale.
    last_investment_grade: the worst grade that counts as investment grade, if any does.

    >>> scale = rm.Scale.of(["Strong", "Fair", "Weak"], default="Insolvent", withdrawal="Closed")
    >>> scale.grades, scale.absorbing.tolist()
    (('Strong', 'Fair', 'Weak'), [False, False, False, True, False])
    """

    states: tuple[State, ...]
    symbols: tuple[tuple[str, str | None], ...] = ()
    name: str = "Custom"
    last_investment_grade: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", tuple(sorted(self.states, key=lambda state: state.kind)))
        if repeated := sorted({name for name in self.names if self.names.count(name) > 1}):
            raise InputError(f"The scale lists {listing(repeated)} more than once. Give each state one line.")
        if not self.grades:
            raise InputError("The scale has no grade. Mark at least one state as a grade.")
        if len(self.states) > MAX_STATES:
            raise InputError(f"The scale has {len(self.states)} states; the limit is {MAX_STATES}. Group them.")
        if self.mask(Kind.WITHDRAWAL).sum() > 1:
            raise InputError("The scale has several withdrawal states. Keep one and map the other spellings to it.")
        for symbol, state in self.symbols:
            if state is not None and state not in self.names:
                raise InputError(f"{symbol!r} is mapped to {state!r}, which is not on the scale. Add or remap it.")
        if self.last_investment_grade is not None:
            require_choice("The last investment grade", self.last_investment_grade, self.grades)

    @classmethod
    def of(
        cls,
        grades: Iterable[object],
        default: str | Sequence[str] | None = "D",
        withdrawal: str | None = "NR",
        *,
        curable_default: str | None = None,
        exit: str | None = None,
        symbols: Mapping[str, str | None] | None = None,
        name: str = "Custom",
        last_investment_grade: str | None = None,
    ) -> "Scale":
        """A scale from its grades, best first, and the codes of its other states."""
        defaults = [default] if default is None or isinstance(default, str | int) else list(default)
        others = [(curable_default, Kind.CURABLE_DEFAULT), (exit, Kind.EXIT), (withdrawal, Kind.WITHDRAWAL)]
        states = [State(str(grade)) for grade in grades]
        others += [(code, Kind.DEFAULT) for code in defaults]
        states += [State(str(code), kind) for code, kind in others if code is not None]
        return cls(tuple(states), tuple((symbols or {}).items()), name, last_investment_grade)

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(state.name for state in self.states)

    @cached_property
    def grades(self) -> tuple[str, ...]:
        """The names of the grades. They are the first states, so a grade's position is its index."""
        return tuple(state.name for state in self.states if state.kind == Kind.GRADE)

    @property
    def kinds(self) -> Ints:
        return np.array([state.kind for state in self.states], dtype=np.int64)

    def mask(self, *kinds: Kind) -> Flags:
        """Which states are of any of these kinds."""
        return np.array([state.kind in kinds for state in self.states])

    @property
    def absorbing(self) -> Flags:
        """Which states end an obligor's life: defaults and modelled exits."""
        return self.mask(Kind.DEFAULT, Kind.EXIT)

    def index(self, name: str) -> int:
        require_choice("The state", name, self.names)
        return self.names.index(name)

    @property
    def positions(self) -> dict[tuple[str, str | None], int]:
        """Each state's position, by its shown name and, for a copy of a curable default, the grade before it."""
        return {(state.shown_name, state.after): index for index, state in enumerate(self.states)}

    @property
    def direction(self) -> Ints:
        """(origin, destination): +1 for an upgrade, -1 for a downgrade or a default from a grade, otherwise 0."""
        position = np.arange(len(self))
        grade = self.mask(Kind.GRADE)
        ranked = self.mask(Kind.GRADE, Kind.CURABLE_DEFAULT, Kind.DEFAULT)
        return np.asarray(np.sign(position[:, None] - position) * np.outer(grade, ranked))

    @property
    def possible_moves(self) -> Flags:
        """(origin, destination): the direct moves that can happen."""
        reachable = np.array([[to.after in (None, origin.name) for to in self.states] for origin in self.states])
        return np.asarray(reachable & ~self.absorbing[:, None] & ~np.eye(len(self), dtype=bool))

    def held(self, withdrawal_as_state: bool = False) -> "Scale":
        """The states that models work on: a curable default once per previous grade, and no censoring state."""
        states: list[State] = []
        for state in self.states:
            if state.kind == Kind.CURABLE_DEFAULT and state.after is None:
                states += [State(f"{state.name} after {g}", state.kind, state.name, g) for g in self.grades]
            elif state.kind != Kind.WITHDRAWAL:
                states.append(state)
        held = replace(self, states=tuple(states), symbols=())
        return held.with_withdrawal(self.withdrawal or "NR") if withdrawal_as_state else held

    @property
    def withdrawal(self) -> str | None:
        """The name of the withdrawal state, if the scale has one."""
        return self.names[-1] if self.states[-1].kind == Kind.WITHDRAWAL else None

    def with_withdrawal(self, name: str = "NR") -> "Scale":
        """This scale with a withdrawal state at its end."""
        return self if self.withdrawal else replace(self, states=(*self.states, State(name, Kind.WITHDRAWAL)))

    def frame(self, matrix: Floats) -> pd.DataFrame:
        """Label a square array: rows are origins."""
        return pd.DataFrame(matrix, pd.Index(self.names, name="from"), pd.Index(self.names, name="to"), copy=True)

    @cached_property
    def shown(self) -> "Scale":
        """The scale on display: each curable default once."""
        states = dict.fromkeys(State(state.shown_name, state.kind) for state in self.states)
        return self if len(states) == len(self) else replace(self, states=tuple(states))

    @property
    def membership(self) -> Floats:
        """(state, shown state): 1 where a state is shown under that name."""
        return np.array([[float(s.shown_name == name) for name in self.shown.names] for s in self.states])

    def collapsed(self, matrices: Floats, weights: Floats | None = None) -> Floats:
        """(..., state, state) on `shown`: the copies of a curable default get their columns added and rows averaged.

        `weights` are the rows' weights by state, usually years at risk. Rows of NaN are left out.
        """
        if self.shown is self:
            return matrices
        member = self.membership
        shared = member @ member.sum(axis=0) > 1
        known = known_rows(matrices)
        row_weight = member.T * np.where(shared, 1.0 if weights is None else weights, 1.0) * known[..., None, :]
        return ratio(row_weight @ np.nan_to_num(matrices) @ member, row_weight.sum(axis=-1)[..., None], np.nan)

    def collapse(self, matrix: pd.DataFrame, weights: Floats | None = None) -> pd.DataFrame:
        """`collapsed`, for one labelled matrix."""
        return self.shown.frame(self.collapsed(matrix.to_numpy(), weights))
