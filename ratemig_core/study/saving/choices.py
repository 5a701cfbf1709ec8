"""A study's choices as format 1 names them: how the ratings are read, the rules, the segments and the settings.

The names here are the format's. If a class renames a field, this module goes on reading the old name.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from ratemig_core.analyses.registry import settings_classes
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Kind, Scale, State
from ratemig_core.errors import InputError, require_choice
from ratemig_core.read.ratings.columns import Columns
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.ratings.scale_detection import PRESETS
from ratemig_core.study.saving.values import restored, restored_fields, restored_settings, stored
from ratemig_core.study.settings import declarations
from ratemig_core.study.study import Study

Json = dict[str, Any]

COLUMNS = ("obligor", "date", "rating", "end_date", "segment", "exposure", "agency", "default_flag", "default_date")
ARGUMENTS: Any = Mapping[str, str | bool | int | float | tuple[str | int, ...]]
READING: dict[str, Any] = {
    "notches": bool,
    "layout": Literal["actions", "spells", "snapshots"] | None,
    "date_order": Literal["day-first", "month-first", "year-first"] | None,
    "combine": Literal["best", "worst", "second-best"] | None,
    "period": Literal["month", "quarter", "year"] | None,
    "decimal": Literal[".", ","] | None,
    "sheet": str | None,
    "encoding": str | None,
    "date_format": str | None,
    "utc_midnights": bool | None,
    "last_investment_grade": str | None,
}
_DATE = Annotated[dt.date, Field(gt=dt.date(1699, 12, 31), lt=dt.date(2250, 1, 1))]
RULES: dict[str, Any] = {
    "start": _DATE | None,
    "end": _DATE | None,
    "default": Literal["reborn", "absorbing"],
    "withdrawal": Literal["censor", "state", "ignore"],
    "same_day": Literal["default", "last", "worst"],
    "default_within_days": Annotated[int, Field(ge=0, le=36_525)],
    "coincident_moves": Annotated[int, Field(ge=2, le=1000)] | None,
    "minimum_moves": int,
}
KINDS = {
    Kind.GRADE: "grade",
    Kind.CURABLE_DEFAULT: "curable default",
    Kind.EXIT: "exit",
    Kind.DEFAULT: "default",
    Kind.WITHDRAWAL: "withdrawal",
}
_FILTER = {"column": str, "keep": tuple[str, ...]}
_STATE = {"name": str, "kind": str, "shown_as": str | None, "after": str | None}
_SCALE = {
    "name": str,
    "states": tuple[object, ...],
    "symbols": Mapping[str, str | None],
    "last_investment_grade": str | None,
}


def choices_of(study: Study) -> Json:
    """Every choice, with the defaults written out, so that a later change of a default moves no saved number."""
    return {
        "reading": stored_reading(study.reading),
        "rules": stored_rules(study.rules),
        "segments": list(study.segments),
        "settings": {section: stored(study.read(kind)) for section, kind in settings_classes().items()},
    }


def with_choices(study: Study, choices: Json) -> Study:
    """`study` with these choices in place of its own. A setting that is left out takes its default."""
    classes: dict[str, Any] = settings_classes()
    sections = restored_fields(choices["settings"], dict.fromkeys(classes, object), "settings")
    settings = {name: restored_settings(values, classes[name]) for name, values in sections.items()}
    segments = restored(choices["segments"], tuple[str, ...], "segments")
    if len(set(segments)) < len(segments):
        raise InputError("segments names a segment twice.")
    rules = CleaningRules(**restored_fields(choices["rules"], RULES, "rules"))
    return replace(study, reading=_reading(choices["reading"]), rules=rules, segments=segments, settings=settings)


def with_former_values(study: Study) -> Study:
    """A study as it was opened, where each setting that its file lacks has the value that it had before it existed."""
    for kind in settings_classes().values():
        former = {name: one.formerly for name, one in declarations(kind).items() if one.formerly != one.default}
        study = study.with_settings(kind, **former | dict(study.settings.get(kind.section, {})))
    return study


def for_another_file(study: Study) -> Study:
    """Without the settings that belong to its ratings, and without any list of choices that was left empty."""
    settings = {}
    for section, values in study.settings.items():
        declared = declarations(settings_classes()[section])
        settings[section] = {name: one for name, one in values.items() if not declared[name].per_file and one != ()}
    return replace(study, settings=settings)


def stored_rules(rules: CleaningRules) -> Json:
    return {name: stored(getattr(rules, name)) for name in RULES}


def stored_reading(reading: Reading) -> Json:
    return {
        "columns": {part: getattr(reading.columns, part) for part in COLUMNS},
        "where": [{"column": column, "keep": list(values)} for column, values in reading.where],
        "count_columns": dict(reading.count_columns),
        "scale": _stored_scale(reading.scale) if isinstance(reading.scale, Scale) else stored(reading.scale),
    } | {name: getattr(reading, name) for name in READING}


def _stored_scale(scale: Scale) -> Json:
    return {
        "name": scale.name,
        "states": [
            {"name": state.name, "kind": KINDS[state.kind], "shown_as": state.shown_as, "after": state.after}
            for state in scale.states
        ],
        "symbols": dict(scale.symbols),
        "last_investment_grade": scale.last_investment_grade,
    }


def _reading(values: Any) -> Reading:
    parts = restored_fields(
        values,
        READING | {"columns": object, "where": tuple[object, ...], "scale": object, "count_columns": Mapping[str, str]},
        "reading",
    )
    columns = restored_fields(parts.pop("columns", {}), dict.fromkeys(COLUMNS, str | None), "reading.columns")
    filters = [restored_fields(one, _FILTER, "reading.where", _FILTER) for one in parts.pop("where", ())]
    where = tuple((one["column"], one["keep"]) for one in filters)
    parts["count_columns"] = tuple(sorted(parts.pop("count_columns", {}).items()))
    return Reading(columns=Columns(**columns), where=where, scale=_scale(parts.pop("scale", None)), **parts)


def _scale(value: Any) -> Scale | str | tuple[str, ...] | None:
    if not isinstance(value, dict):
        named: str | tuple[str, ...] | None = restored(value, str | tuple[str, ...] | None, "reading.scale")
        if isinstance(named, str):
            require_choice("reading.scale", named[:40], PRESETS)
        return named
    parts = restored_fields(value, _SCALE, "reading.scale", _SCALE)
    states = [restored_fields(one, _STATE, "reading.scale.states", ("name", "kind")) for one in parts["states"][:1000]]
    kinds = {name: kind for kind, name in KINDS.items()}
    for state in states:
        require_choice("The kind of a state", state["kind"][:40], kinds)
    return Scale(
        tuple(replace(State(**state), kind=kinds[state["kind"]]) for state in states),
        tuple(parts["symbols"].items()),
        parts["name"],
        parts["last_investment_grade"],
    )
