"""What a stored setting may hold beyond its type. A file or an address has no slider to keep it in bounds.

A range covers all that the page's control offers. It may widen in a later release, but never narrow.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ratemig_core.analyses.registry import settings_classes
from ratemig_core.errors import InputError, listing
from ratemig_core.study.saving.values import brief, is_date
from ratemig_core.study.settings import declarations


@dataclass(frozen=True)
class Range:
    """`holds` tests a setting that is not None. `wanted` ends the sentence "It must be ..."."""

    holds: Callable[[Any], bool]
    wanted: str


def between(low: float, high: float) -> Range:
    """For a number, or for every number in a list or a mapping."""

    def holds(value: Any) -> bool:
        return all(low <= leaf <= high for leaf in _leaves(value) if isinstance(leaf, int | float))

    return Range(holds, f"from {low:g} to {high:g}")


def among(*choices: object) -> Range:
    return Range(lambda value: all(leaf in choices for leaf in _leaves(value)), f"one of {listing(choices)}")


def _is_side(choices: Mapping[str, Any]) -> bool:
    window = choices.get("window", ("1700-01-01", "1700-01-02"))
    estimator = choices.get("estimator", "duration") in ("duration", "cohort", "aalen-johansen", "panel")
    return estimator and isinstance(window, tuple) and all(map(is_date, window))


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(item)
    elif value is not None:
        yield value


_DATE = Range(is_date, "a date as YYYY-MM-DD")
_SEED = between(0, 2**32 - 1)
_LEVEL = between(0.5, 0.999)
_YEARS = between(1 / 12, 30)
_IN_OWN_UNITS = between(-1e30, 1e30)
_SIDE = Range(_is_side, "an estimator, a segment, and a window of two dates")

RANGES: dict[str, dict[str, Range]] = {
    "rules": {
        "default_within_days": between(0, 36_525),
        "coincident_moves": between(2, 1000),
    },
}


def require_in_range(section: str, values: Mapping[str, Any]) -> None:
    declared = declarations(settings_classes()[section]) if section != "rules" else {}
    ranges = {name: between(*one.bounds) for name, one in declared.items() if one.bounds}
    further = {name: Range(*one.allowed) for name, one in declared.items() if one.allowed}
    for name, allowed in (*ranges.items(), *further.items(), *RANGES.get(section, {}).items()):
        if values.get(name) is not None and not allowed.holds(values[name]):
            raise InputError(f"{section}.{name} is {brief(values[name])}, but must be {allowed.wanted}.")
