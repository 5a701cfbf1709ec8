"""What a validator needs to replay an export: the version, the data's digests, rules, settings and seeds."""

import datetime as dt
import hashlib
import json
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import ratemig_core
from ratemig_core.analyses.data.results import RULE_CHOICES
from ratemig_core.analyses.registry import settings_classes
from ratemig_core.data.history import History
from ratemig_core.study.files import File
from ratemig_core.study.saving.choices import choices_of
from ratemig_core.study.saving.study_file import SUFFIX, files_of, flat, sha256_of
from ratemig_core.study.saving.values import stored
from ratemig_core.study.study import Study

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "statsmodels")


@dataclass(frozen=True)
class Setting:
    """`value` is a number, a truth value or text."""

    section: str
    name: str
    value: float | bool | str
    is_changed: bool


def study_digest(study: Study) -> str:
    """SHA-256 of the data and of every choice. Two exports with the same digest and version hold the same numbers."""
    study = flat(study)
    content = [list(map(sha256_of, files_of(study))), sorted(study.files), _as_floats(choices_of(study))]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def inputs_of(study: Study) -> list[tuple[str, File]]:
    """Each file with its role."""
    study = flat(study)
    roles = ["Ratings", *["Macro data"] * len(study.macro_files), *(f"File: {role}" for role in sorted(study.files))]
    return list(zip(roles, files_of(study), strict=True))


def provenance(study: Study) -> list[tuple[str, str]]:
    """Labelled lines of plain text."""
    start, end = study.window
    files = [(role, f"{file.name}, SHA-256 {sha256_of(file)}") for role, file in inputs_of(study)]
    filters = "; ".join(f"{column} is {' or '.join(values)}" for column, values in study.reading.where)
    seeds = ", ".join(f"{s.section}.{s.name} = {s.value}" for s in settings_of(study) if s.name.endswith("seed"))
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return [
        *files,
        ("Rows kept", filters or "All"),
        ("Window", f"After {start}, up to {end}"),
        ("Segments", ", ".join(study.segments) or "All"),
        ("States", ", ".join(study.scale.shown.names)),
        ("Rules", _rules(study)),
        ("Seeds", f"{seeds}. Any other draws have a seed that is fixed in this version."),
        ("Version", f"RateMig {ratemig_core.__version__}, with {libraries}"),
        ("Study digest", study_digest(study)),
        ("Written on", str(dt.date.today())),
        ("To replay", f"Save the study, and run: ratemig run STUDY{SUFFIX} --out FOLDER"),
    ]


def settings_of(study: Study) -> list[Setting]:
    """Every choice under the name that the study file gives it."""
    chosen, usual = choices_of(study), choices_of(Study(study.ratings))
    groups = [(name, chosen[name], usual[name]) for name in ("reading", "rules")]
    groups += [(name, values, stored(settings_classes()[name]())) for name, values in chosen["settings"].items()]
    return [
        Setting(section, name, _shown(value), value != defaults[name])
        for section, values, defaults in groups
        for name, value in values.items()
    ]


def _rules(study: Study) -> str:
    if not isinstance(study.data, History):
        return "The file holds counts, which were cleaned before they were counted."
    rules = study.rules
    sentences = [RULE_CHOICES[rule][getattr(rules, rule)] for rule in ("withdrawal", "default", "same_day")]
    sentences.append(f"A default within {rules.default_within_days} days of an exit counts")
    twins = rules.coincident_moves
    sentences.append(f"Merged firms are dropped after {twins} identical moves" if twins else "Merged firms are kept")
    return ". ".join(sentences) + "."


def _shown(value: Any) -> float | bool | str:
    if isinstance(value, dict):
        value = {name: item for name, item in value.items() if item is not None} or None
    if value is None:
        return "not set"
    return value if isinstance(value, int | float | str) else json.dumps(value, ensure_ascii=False)


def _as_floats(value: Any) -> Any:
    """So that 5 and 5.0 give one digest."""
    if isinstance(value, dict):
        return {name: _as_floats(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_as_floats(item) for item in value]
    return float(value) if type(value) is int else value
