"""Between Python values and JSON. What comes back is untrusted, and is checked against its type and its bounds."""

import datetime as dt
import json
import math
import re
import reprlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ratemig_core.errors import InputError, listing
from ratemig_core.study.settings import Settings, declarations

MAX_ITEMS = 20_000
MAX_CHARACTERS = 200_000
_DEEPEST = 12
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
_adapter = cache(TypeAdapter[Any])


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
    # JSON has one kind of number, so 3.0 is a whole one.
    plain = json.loads(json.dumps(value), parse_float=lambda text: _whole_if_exact(float(text)))
    try:
        return _adapter(kind).validate_json(json.dumps(plain), strict=True)
    except ValidationError as problem:
        fault = max(problem.errors(), key=lambda error: len(error["loc"]))
        if isinstance(plain, dict) and fault["loc"]:
            place += "".join(f"[{brief(name)}]" for name in fault["loc"] if name in plain)
        verb = "holds" if isinstance(plain, list) else "is"
        raise InputError(f"{place} {verb} {brief(fault['input'])}. {fault['msg']}.") from None


def restored_fields(value: Any, kinds: Mapping[str, Any], place: str, needed: Collection[str] = ()) -> dict[str, Any]:
    """The entries of a JSON object, each as its type in `kinds`. An unknown name is refused, never skipped."""
    if not isinstance(value, dict):
        raise InputError(f"{place} is {brief(value)}, but must be a set of named values.")
    if unknown := [name[:40] for name in value if name not in kinds]:
        raise InputError(
            f"{place} has {listing(unknown, 3)}, which this version of RateMig does not know. If a newer version "
            "wrote it, upgrade."
        )
    if absent := [name for name in needed if name not in value]:
        raise InputError(f"{place} lacks {listing(absent)}.")
    return {name: restored(item, kinds[name], f"{place}.{name}") for name, item in value.items()}


def restored_settings(value: Any, kind: type[Settings]) -> dict[str, Any]:
    """A section of settings, each within what its declaration allows. A file has no slider to keep it in bounds."""
    declared, types = declarations(kind), get_type_hints(kind)
    found = restored_fields(value, {name: types[name] for name in declared}, kind.section)
    for name, item in found.items():
        (low, high), allowed = declared[name].bounds or (-math.inf, math.inf), declared[name].allowed
        wanted = "" if all(low <= number <= high for number in _numbers(item)) else f"from {low:g} to {high:g}"
        if wanted or (item is not None and allowed and not allowed[0](item) and (wanted := allowed[1])):
            raise InputError(f"{kind.section}.{name} is {brief(stored(item))}, but must be {wanted}.")
    return found


def brief(value: object) -> str:
    """A value for a message, however long it is."""
    return json.dumps(value) if value is None or isinstance(value, bool) else reprlib.repr(value)


def _whole_if_exact(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) <= 2**53 else number


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, Mapping | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(item)
    elif isinstance(value, int | float):
        yield value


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
