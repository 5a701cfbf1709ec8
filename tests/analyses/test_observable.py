"""The Macro factors page and its study, without a browser."""

from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from ratemig_core import CleaningRules
from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable.charts import report_charts
from ratemig_core.analyses.observable.fits import fit_observable
from ratemig_core.analyses.observable.search import select_columns
from ratemig_core.analyses.observable.settings import MODEL_LABELS, ObservableSettings
from ratemig_core.analyses.observable.what_if import presets, variable_ranges, what_if
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study import cache
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

FED = "2025-Table_1A_Historic_Domestic.csv"


def chosen(study=None, **settings):
    return (study or sample_study()).with_settings(ObservableSettings, **settings)


def real_study(real, ratings, macro):
    if ratings == "sovereigns":
        return Study(
            File.at(real("sovereigns.csv")), Reading(where=(("Agency", ("S&P",)),)), macro_files=(File.at(real(macro)),)
        )
    reading, rules = (
        Reading(where=(("RT", ("Issuer Credit Rating",)),)),
        CleaningRules(start="2011-12-31", end="2018-12-31"),
    )
    return Study(File.at(real("sp_corporate.csv.gz")), reading, rules, macro_files=(File.at(real(macro)),))


def assert_complete(study):
    assert "no data" not in [figure.value for figure in observable.headline(study).figures]
    pds = observable.tables(study)["Fitted PDs"].dropna()
    assert ((pds["lower"] <= pds["model"] + 1e-12) & (pds["model"] <= pds["upper"] + 1e-12)).all()
    model = observable.fitted(study).model
    corners = np.array(np.meshgrid(*[[-6.0, 6.0]] * len(model.factor_names))).T
    assert model.step_matrices(corners).min() >= 0
    assert len(report_charts(study)) == 3


@pytest.mark.parametrize("model", MODEL_LABELS)
@pytest.mark.parametrize("sample", ["corporate", "insurer"])
def test_every_model_on_both_samples(sample, model):
    assert_complete(chosen(sample_study(sample), model=model))


@pytest.mark.parametrize("model", MODEL_LABELS)
@pytest.mark.parametrize("ratings", ["sp", "sovereigns"])
def test_every_model_on_real_data(real, ratings, model):
    assert_complete(chosen(real_study(real, ratings, FED), model=model, parallel=False))


def test_principal_components_of_all_of_fred_qd(real):
    study = chosen(real_study(real, "sp", "FRED-QD.csv"), every_series=True)
    assert len(observable.fitted(study).transform.recipes) > 200
    assert [variable_range.label for variable_range in variable_ranges(study)] == [
        "Component 1",
        "Component 2",
        "Component 3",
    ]
    assert_complete(study)


def test_the_insurers_true_drivers_are_suggested():
    assert observable.fitted(sample_study("insurer")).transform.columns == (
        "Real GDP",
        "Unemployment rate",
        "Equity index",
    )


def test_a_refit_at_an_earlier_origin_sees_no_later_macro_value():
    study, settings = (
        sample_study(),
        ObservableSettings(model="cumulative-link", level_shift="2004-12-31", components=1),
    )
    counts = study.with_rules(end="1999-12-31").counts()
    early, full = (fit_observable(counts, macro, settings).model for macro in (study.macro[:"1999Q4"], study.macro))
    np.testing.assert_array_equal(early.matrix(), full.matrix())


def test_what_if_is_in_own_units_warns_and_refits_nothing():
    found = observable.fitted(sample_study())
    growth, unemployment = found.transform.labels
    np.testing.assert_allclose(
        what_if(chosen(what_if=presets(sample_study())["Average"])).point_in_time, found.model.matrix()
    )
    fits = cache.computed.copy()
    assert what_if(sample_study()).warnings == ()
    assert "Outside the sample's range" in what_if(chosen(what_if={growth: -9.0})).warnings[0]
    assert "no combination" in what_if(chosen(what_if={growth: 11.0, unemployment: 8.0})).warnings[0]
    assert cache.computed == fits


def test_selection_finds_the_corporate_samples_main_driver():
    study, settings = sample_study(), ObservableSettings(candidates=("Unemployment rate", "Consumer prices"))
    assert "Unemployment rate" in select_columns(study.counts(), study.macro, settings)


def test_charts_are_valid():
    for chart in report_charts(sample_study()).values():
        assert go.Figure(chart).data


@pytest.mark.parametrize(
    ("tab", "settings"),
    [
        ("Estimates", {"model": "z-factor"}),
        ("PD by grade", {"model": "cumulative-link", "products": True, "level_shift": "1999-12-31"}),
        ("Estimates", {"components": 2, "forms": {"Real GDP": "log"}}),
        ("Estimates", {"model": "probit", "frequency": "year"}),
        ("Choose a model", {"candidates": ["Real GDP", "Consumer prices"]}),
        ("Choose a model", {"candidates": ["Real GDP"], "segment_effects": False}),
    ],
)
def test_tabs(render, tab, settings):
    app = render("observable", chosen(**settings), **{"tabs-observable": tab})
    warnings = [box.value for box in app.warning if not box.value.startswith("Grade BB had ")]
    assert ["worse than one constant" in warning for warning in warnings] == [True] * (
        settings.get("model") == "probit"
    )
    assert len(app.metric) == 4
    assert app.get("download_button")[1:]


def test_without_macro_data_the_page_says_what_is_needed(render):
    app = render("observable", replace(sample_study(), macro_files=()))
    assert "macro" in app.info[0].value
    assert not app.metric


def test_a_failed_fit_is_not_drawn(render):
    study = chosen(
        sample_study().with_rules(start="2020-12-31"), frequency="year", variables=list(sample_study().macro)
    )
    app = render("observable", study)
    assert "more factors than the periods allow" in app.warning[0].value
    assert not app.metric
