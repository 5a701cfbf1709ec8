"""How a setting is declared. Its control, the study file, the address, the exports and the backtest all read this."""

import ast
import datetime as dt
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self, TypedDict, TypeVar, Unpack

Value = TypeVar("Value")
# The bounds of a figure in a macro series' own units.
ANY_SIZE = (-1e30, 1e30)


class Control(TypedDict, total=False):
    """How a setting is drawn: as a choice if it has options, as a slider if it has a step, and else as a switch."""

    options: Mapping[Any, str] | Sequence[Any]  # Values, or {value: label}.
    unset: str  # The label of None, which is then the first option.
    step: float
    offered: tuple[float, float]  # A slider's ends, if they are narrower than the bounds.
    format: str | Callable[[Any], str]  # Of a number or an option, as for %. An option's may be a function.
    style: Literal["menu", "buttons", "slider", "several", "typed", "text"]
    hide_label: bool


@dataclass(frozen=True)
class Declaration:
    """The arguments of `setting`, and the field's docstring as `help`."""

    default: Any
    label: str
    control: Control
    bounds: tuple[float, float] | None = None
    allowed: tuple[Callable[[Any], bool], str] | None = None
    fit: bool | str = True
    formerly: Any = None
    own_data: bool = False
    per_file: bool = False
    help: str = ""


def setting(
    default: Value,
    label: str = "",
    *,
    bounds: tuple[float, float] | None = None,
    allowed: tuple[Callable[[Any], bool], str] | None = None,
    fit: bool | str = True,
    formerly: object = MISSING,
    own_data: bool = False,
    per_file: bool = False,
    **control: Unpack[Control],
) -> Value:
    """Declare a field of a `Settings` class. The docstring under the field is its help.

    bounds: of every number in the value. Saved studies rest on them, so they may widen but never narrow.
    allowed: a further test of a value that is not None, and the words that end "It must be ...".
    fit: False if it changes only what is shown. A name, if it bears on that one of its page's models alone.
    formerly: what a study that was saved before this setting existed means, if that is not the default.
    own_data: it holds a user's figures and not a choice, so it never enters an address.
    per_file: it makes sense only for the ratings on which it was set, so a new file starts without it.
    """
    formerly = default if formerly is MISSING else formerly
    declaration = Declaration(default, label, control, bounds, allowed, fit, formerly, own_data, per_file)
    return field(default=default, metadata={"declaration": declaration})


def is_date(value: object) -> bool:
    """Whether this reads YYYY-MM-DD, in a year that ratings can have."""
    try:
        return "1700" < str(value) < "2250" and dt.date.fromisoformat(str(value)).isoformat() == str(value)
    except ValueError:
        return False


A_DATE = (is_date, "a date as YYYY-MM-DD")


def seed_setting() -> int:
    return setting(0, "Seed", bounds=(0, 2**32 - 1), offered=(0, 1_000_000), step=1, style="typed", fit=False)


def level_setting(default: float = 0.95, levels: Sequence[float] = (0.8, 0.9, 0.95, 0.99)) -> float:
    options = {level: f"{100 * level:g}%" for level in levels}
    return setting(default, "Confidence level", bounds=(0.5, 0.999), options=options, style="slider", fit=False)


@dataclass(frozen=True)
class Settings:
    """The base of a page's settings: JSON values with defaults, where None means "choose for the data"."""

    section: ClassVar[str]

    def for_fit(self, model: str | None = None) -> Self:
        """With defaults in place of what is declared not to bear on the fit, so that changing that refits nothing."""
        unused = {
            name: one.default
            for name, one in declarations(type(self)).items()
            if one.fit is False or (model is not None and one.fit not in (True, model))
        }
        return replace(self, **unused)


Chosen = TypeVar("Chosen", bound=Settings)


def declarations(kind: type[Settings]) -> Mapping[str, Declaration]:
    """By field. One with a plain default has no control, and is taken to change the fit."""
    return _declarations(kind.__mro__)


@cache
def _declarations(kinds: tuple[type, ...]) -> Mapping[str, Declaration]:
    helps: dict[str, str] = {}
    # Python keeps no attribute's docstring, so they are read from the source, where there is any.
    for kind in reversed(kinds[:-2]):
        with suppress(OSError, TypeError):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
            for line, below in pairwise(ast.iter_child_nodes(definition)):
                if isinstance(line, ast.AnnAssign) and isinstance(below, ast.Expr):
                    helps[ast.unparse(line.target)] = " ".join(ast.literal_eval(below.value).split())
    return {
        part.name: replace(
            part.metadata.get("declaration") or Declaration(part.default, "", {}, formerly=part.default),
            help=helps.get(part.name, ""),
        )
        for part in fields(kinds[0])
    }
