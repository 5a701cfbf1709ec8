"""Every page's settings can be stored, and whatever a file or an address gives for them is bounded."""

import json
import pkgutil
from contextlib import suppress
from importlib import import_module
from typing import get_args, get_type_hints

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratemig_core.analyses
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.analyses.registry import settings_classes
from ratemig_core.errors import InputError
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.choices import choices_of, with_choices
from ratemig_core.study.saving.values import parsed, stored
from ratemig_core.study.saving.view_address import parameters_of, study_at
from ratemig_core.study.settings import Settings, declarations

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def usual(own):
    return choices_of(own)


def holds_numbers(kind):
    return kind in (int, float) or any(map(holds_numbers, get_args(kind)))


def test_every_settings_class_is_saved():
    for module in pkgutil.walk_packages(ratemig_core.analyses.__path__, "ratemig_core.analyses."):
        import_module(module.name)
    ours = [kind for kind in Settings.__subclasses__() if kind.__module__.startswith("ratemig_core.")]
    assert {kind.section: kind for kind in ours} == settings_classes()


@pytest.mark.parametrize("section", settings_classes())
def test_every_number_has_a_range(section):
    kinds = get_type_hints(settings_classes()[section])
    bounded = {name for name, one in declarations(settings_classes()[section]).items() if one.bounds}
    assert {name for name, kind in kinds.items() if holds_numbers(kind)} <= bounded


def test_defaults_come_back(own):
    again = with_choices(own, json.loads(json.dumps(choices_of(own))))
    for kind in settings_classes().values():
        assert again.read(kind) == kind()


def test_an_address_holds_only_the_changes():
    study = sample_study().with_rules(start="1995-12-31").with_settings(MatricesSettings, horizon=5.0, level=0.95)
    assert parameters_of(study) == {"sample": "corporate", "rules.start": "1995-12-31", "matrices.horizon": "5.0"}


@pytest.mark.parametrize("series", ["Real GDP", "1", "null", "", '"', "a&b=c", "[1"])
def test_an_address_reproduces_the_view(series):
    study = study_at({"sample": "corporate", "segments": "Utilities", "reading.notches": "true"})
    study = study.with_settings(RegimesSettings, series=series, thresholds={"a.b": -0.1}, clustered=False)
    again = study_at(parameters_of(study))
    assert (again.segments, again.reading.notches) == (("Utilities",), True)
    assert choices_of(again) == choices_of(study)


def test_own_data_never_enters_an_address(own):
    sample = sample_study()
    assert parameters_of(own.with_settings(MatricesSettings, horizon=5.0)) == {}
    assert parameters_of(sample.with_file("matrix", File("m.csv", b"1"))) == {}
    assert parameters_of(sample.with_settings(MatricesSettings, pasted="A 0.9 0.1")) == {}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sample": "../sample_data/us_economy.csv"}, "choose one of 'corporate'"),
        ({"ratings.name": "ratings.csv"}, "does not know"),
        ({"reading.scale": "scales/mine.csv"}, "reading.scale"),
        ({"matrices.horizon": "-1"}, "must be from"),
        ({"matrices.horizon": "NaN"}, "valid number"),
        ({"matrices.replications": "1e9"}, "must be from"),
        ({"rules.start": "2050-01-01"}, "holds no time"),
        ({"segments": "Toys"}, "'Toys'"),
        ({"matrices.pasted": "1 " * 4000}, "longer than"),
    ],
)
def test_a_bad_address_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        study_at(parameters)


@given(JSON)
def test_any_value_for_any_choice_is_refused_or_can_be_saved_again(own, usual, value):
    changes = [{name: value} for name in usual]
    changes += [{group: {name: value}} for group in ("reading", "rules") for name in usual[group]]
    changes += [{"settings": {part: {name: value}}} for part, values in usual["settings"].items() for name in values]
    bare = {"reading": {}, "rules": {}, "segments": [], "settings": {}}
    for change in changes:
        with suppress(InputError):
            study = with_choices(own, parsed(json.dumps(bare | change), "The test"))
            json.dumps(stored(study.settings), allow_nan=False)
