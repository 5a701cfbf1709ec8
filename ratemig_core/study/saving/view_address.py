"""A view of a sample as the parameters of an address: `sample=corporate&matrices.horizon=5&rules.start=2000-12-31`.

Only what differs from the sample's defaults is written. A value is JSON, or else the text itself.
"""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ratemig_core.analyses.registry import settings_classes
from ratemig_core.errors import InputError, require_choice
from ratemig_core.study.cache import key_of
from ratemig_core.study.samples import SAMPLES, sample_study
from ratemig_core.study.saving.choices import Json, stored_reading, stored_rules, with_choices
from ratemig_core.study.saving.values import brief, parsed, stored
from ratemig_core.study.settings import declarations
from ratemig_core.study.study import Study

# Servers and mail programs cut longer addresses.
LONGEST = 6000


def is_ours(name: str) -> bool:
    """Whether a parameter describes the view. Others, such as `embed`, are left alone."""
    return name in ("sample", "segments") or "." in name


def holds_own_data(study: Study) -> bool:
    """Whether the study has anything uploaded or pasted. None of that ever enters an address."""
    if study.sample is None or study.files or study.previous or study.frozen:
        return True
    for section, values in study.settings.items():
        if any(one.own_data and values.get(name) for name, one in declarations(settings_classes()[section]).items()):
            return True
    sample = sample_study(study.sample)
    return key_of((study.ratings, study.macro_files)) != key_of((sample.ratings, sample.macro_files))


def parameters_of(study: Study) -> dict[str, str]:
    """Empty if no address can reproduce the study."""
    if study.sample is None or holds_own_data(study):
        return {}
    sections = list(study.settings)
    chosen, usual = _flat(study, sections), _flat(sample_study(study.sample), sections)
    changed = {name: _written(value) for name, value in chosen.items() if value != usual[name]}
    parameters = {"sample": study.sample} | changed
    return parameters if len(urlencode(parameters)) <= LONGEST else {}


def study_at(parameters: Mapping[str, str]) -> Study:
    """The view that an address describes. It can name a sample, but no file."""
    if sum(len(name) + len(value) for name, value in parameters.items()) > LONGEST:
        raise InputError(f"It is longer than {LONGEST:,} characters.")
    name = parameters.get("sample", "corporate")
    require_choice("The sample", name[:40], SAMPLES)
    sample = sample_study(name)
    choices: Json = {"reading": stored_reading(sample.reading), "rules": stored_rules(sample.rules), "segments": []}
    settings = {section: stored(values) for section, values in sample.settings.items()}
    for key, text in parameters.items():
        section, _, setting = key.partition(".")
        if key == "segments":
            value = _read(text)
            choices[key] = [value] if isinstance(value, str) else value
        elif section in ("reading", "rules"):
            choices[section][setting] = _read(text)
        elif section in settings_classes():
            settings.setdefault(section, {})[setting] = _read(text)
        elif key != "sample":
            raise InputError(f"It has {brief(key)}, which this version of RateMig does not know.")
    study = with_choices(sample, choices | {"settings": settings})
    study.data  # noqa: B018  A window or a segment that the sample lacks is refused now.
    return study


def _flat(study: Study, sections: list[str]) -> Json:
    groups = {"reading": stored_reading(study.reading), "rules": stored_rules(study.rules)}
    groups |= {section: stored(study.read(settings_classes()[section])) for section in sections}
    named = {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}
    return {"segments": list(study.segments)} | named


def _written(value: Any) -> str:
    if isinstance(value, str) and value and _read(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _read(text: str) -> Any:
    try:
        return parsed(text, "The value")
    except InputError:
        return text
