"""Between Python values and JSON. What comes back is untrusted, and is checked against the type that it should have."""

import datetime as dt
import json
import math
import re
import reprlib
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from ratemig_core.errors import InputError, listing

MAX_ITEMS = 20_000
MAX_CHARACTERS = 200_000
_DEEPEST = 12
_MAX_WHOLE = 2**53
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
_CALLED = {
    NoneType: "null",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    dt.date: "a date as YYYY-MM-DD",
    tuple: "a list",
}


def parsed(text: str | bytes, subject: str) -> Any:
    """JSON of modest size and depth, with finite numbers and no name twice."""
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
        _require_modest(value, _DEEPEST)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:200]
        raise InputError(f"{subject} cannot be read: {reason}.") from None
    return value


def stored(value: object) -> Any:
    """A setting as JSON holds it."""
    if isinstance(value, np.generic):
        return stored(value.item())
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, tuple | list):
        return [stored(item) for item in value]
    if isinstance(value, Mapping):
        return {str(name): stored(item) for name, item in value.items()}
    if is_dataclass(value):
        return {part.name: stored(getattr(value, part.name)) for part in fields(value)}
    return value


def restored(value: Any, kind: Any, place: str) -> Any:
    """A `parsed` value as the type `kind`, or an `InputError` that names its `place`."""
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return _one_of(value, parts, place)
    if origin in (Any, object):
        return value
    if origin is Literal:
        if any(value == choice and type(value) is type(choice) for choice in parts):
            return value
    elif origin is tuple:
        kinds = parts[:1] * len(value) if isinstance(value, list) and parts[-1] is ... else parts
        if isinstance(value, list) and len(value) == len(kinds):
            return tuple(restored(item, of, f"An item of {place}") for item, of in zip(value, kinds, strict=True))
    elif origin in (dict, Mapping):
        if isinstance(value, dict):
            return {name: restored(item, parts[1], f"{place}[{brief(name)}]") for name, item in value.items()}
    elif (plain := _plain(value, origin)) is not MISSING:
        return plain
    raise _refusal(value, (kind,), place)


def restored_fields(value: Any, kinds: Mapping[str, Any], place: str, needed: Collection[str] = ()) -> dict[str, Any]:
    """The entries of a JSON object, each as its type in `kinds`. An unknown name is refused, never skipped."""
    if not isinstance(value, dict):
        raise _refusal(value, (dict,), place)
    if unknown := [name[:40] for name in value if name not in kinds]:
        raise InputError(
            f"{place} has {listing(unknown, 3)}, which this version of RateMig does not know. If a newer version "
            "wrote it, upgrade."
        )
    if absent := [name for name in needed if name not in value]:
        raise InputError(f"{place} lacks {listing(absent)}.")
    return {name: restored(item, kinds[name], f"{place}.{name}") for name, item in value.items()}


@cache
def field_types(kind: Any) -> Mapping[str, Any]:
    hints = get_type_hints(kind)
    return {part.name: hints[part.name] for part in fields(kind)}


def brief(value: object) -> str:
    """A value for a message, however long it is."""
    return json.dumps(value) if value is None or isinstance(value, bool) else reprlib.repr(value)


def _plain(value: Any, kind: type) -> Any:
    if kind not in _CALLED:
        raise TypeError(f"A setting of type {kind} cannot be stored.")
    if kind in (int, float) and type(value) in (int, float):
        return kind(value) if kind is float or (value == int(value) and abs(value) <= _MAX_WHOLE) else MISSING
    if kind is dt.date and isinstance(value, str):
        return dt.date.fromisoformat(value) if is_date(value) else MISSING
    return value if type(value) is kind else MISSING


def is_date(text: object) -> bool:
    """Whether this is YYYY-MM-DD, in a year that ratings can have."""
    try:
        return isinstance(text, str) and "1700" < text < "2250" and dt.date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def _one_of(value: Any, kinds: tuple[Any, ...], place: str) -> Any:
    inner: InputError | None = None
    for kind in kinds:
        try:
            return restored(value, kind, place)
        except InputError as problem:
            # A list or an object of the right shape has a fault inside it, which is the more useful one to report.
            if isinstance(value, list | dict) and _called(kind) == _called(tuple if isinstance(value, list) else dict):
                inner = problem
    raise inner or _refusal(value, kinds, place)


def _refusal(value: object, kinds: tuple[Any, ...], place: str) -> InputError:
    return InputError(f"{place} is {brief(value)}, but must be {' or '.join(map(_called, kinds))}.")


def _called(kind: Any) -> str:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin is Literal:
        return f"one of {listing(parts, 12)}"
    return _CALLED.get(origin, "a set of named values")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    named = dict(pairs)
    if len(named) < len(pairs):
        raise ValueError("it gives a name twice")
    return named


def _require_modest(value: Any, depth: int) -> None:
    if depth < 0:
        raise RecursionError
    if isinstance(value, list | dict):
        if len(value) > MAX_ITEMS:
            raise ValueError(f"it has a list of over {MAX_ITEMS:,} items")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _require_modest(item, depth - 1)
    elif isinstance(value, str):
        if len(value) > MAX_CHARACTERS or _HALF_A_CHARACTER.search(value):
            raise ValueError(f"it has text that is not Unicode, or over {MAX_CHARACTERS:,} characters long")
    elif isinstance(value, int | float) and not (abs(value) < 1e300 and math.isfinite(value)):
        raise ValueError("it has a number that is not finite")
