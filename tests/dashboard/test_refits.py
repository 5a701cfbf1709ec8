"""A control refits only what depends on it."""

import pytest

from ratemig_core.study import cache
from ratemig_core.study.samples import sample_study

FITS = {
    "study.ratings.data_of": "cleaning",
    "analyses.matrices.results._estimate": "matrix",
    "analyses.regimes.results._fit": "regimes",
    "analyses.observable.results._fitted": "macro model",
    "models.latent.intensity.fit_specification": "latent intensity",
    "analyses.latent.fits._gaussian": "kalman",
    "analyses.momentum.fits._fit": "momentum",
    "analyses.momentum.fits._bootstrap": "bootstrap",
    "analyses.scenarios.setup._economy": "economy",
    "analyses.scenarios.results._projection": "projection",
    "analyses.compare.runs._forecast": "forecast",
}


def computed_by(move):
    before = cache.computed.copy()
    assert not move().exception
    return {name.removeprefix("ratemig_core."): count for name, count in (cache.computed - before).items()}


def control(app, label):
    kinds = ("slider", "select_slider", "selectbox")
    return next(widget for kind in kinds for widget in app.get(kind) if widget.label.startswith(label))


@pytest.fixture
def study():
    """A window that no other test uses, so that nothing is in the cache yet."""
    return sample_study().with_rules(start="1985-03-17")


@pytest.mark.parametrize(
    "page", ["matrices", "regimes", "observable", "latent", "momentum", "scenarios", "compare", "validation"]
)
def test_a_rerun_computes_nothing(page, study, render):
    assert computed_by(render(page, study).run) == {}


@pytest.mark.parametrize(
    ("page", "label", "value", "fits"),
    [
        ("matrices", "Horizon", 9, {}),
        ("matrices", "Estimator", 2, {"matrix": 1}),
        ("regimes", "Horizon", 7, {}),
        ("regimes", "Contraction lasts", 0, {}),
        ("observable", "Lag", 3, {"macro model": 1}),
        ("latent", "Repeat the year", 5, {}),
        ("latent", "Persistence", 4, {"latent intensity": 1}),
        ("latent", "Winsorising", 3, {"latent intensity": 1}),
        ("latent", "Months per observation", 3, {"kalman": 2}),
        ("momentum", "Confidence level", 0, {}),
        ("momentum", "What if the extra risk", 1.3, {}),
        ("momentum", "Replications", 200, {"bootstrap": 1}),
        ("scenarios", "Real GDP", -3.3, {"projection": 1}),
        ("scenarios", "Confidence level", 0, {}),
        ("scenarios", "Lags", 4, {"economy": 1, "projection": 3}),
    ],
)
def test_a_control_makes_these_fits(page, label, value, fits, study, render):
    tab = {"Months per observation": "Other methods", "Replications": "Estimates"}.get(label)
    app = render(page, study, **({f"tabs-{page}": tab} if tab else {}))
    if tab:
        app.session_state[f"tabs-{page}"] = tab  # AppTest forgets the open tab at each run.
    computed = computed_by(control(app, label).set_value(value).run)
    assert {FITS[name]: count for name, count in computed.items() if name in FITS} == fits


def test_one_more_origin_is_one_more_forecast_by_each_model(study, render):
    computed = computed_by(control(render("compare", study), "Origins").set_value(11).run)
    assert computed["analyses.compare.runs._forecast"] == 11


@pytest.mark.parametrize("page", ["matrices", "regimes", "latent", "scenarios"])
def test_closed_sections_send_no_controls_and_change_no_result(page, study, render, charts):
    closed, opened = render(page, study, sections="closed"), render(page, study)
    assert not any(section.get("selectbox") for section in closed.sidebar.expander)
    assert any(section.get("selectbox") for section in opened.sidebar.expander)
    assert charts(closed) == charts(opened)
