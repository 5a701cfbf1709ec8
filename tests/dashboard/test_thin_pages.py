"""What every page keeps out of sight until it is asked for."""

import json
import re

import pytest

from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.registry import OVERVIEW, PAGES, analysis_named
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.study.samples import sample_study
from ratemig_core.text import percent

JARGON = re.compile("[α-ωΑ-Ω]|Kalman|probit|Winsoris|VECM|Shrinkage|Principal comp|Replications|priors|Estimator")
CONTROLS = ("slider", "select_slider", "selectbox", "multiselect", "toggle", "expander")


@pytest.mark.parametrize("page", [name for name in PAGES if name not in (OVERVIEW.name, "compare")])
def test_a_page_opens_on_plain_words_and_five_tabs(page, render, charts):
    app = render(page, sample_study(), sections="closed")
    assert len(app.tabs) <= 5
    assert len(app.metric) <= 4
    assert len(app.warning) <= 1
    words = [control.label for kind in CONTROLS for control in app.sidebar.get(kind)]
    words += [slider.proto.format for slider in app.sidebar.slider]
    words += [f"{figure.label} {figure.proto.delta_description}" for figure in app.metric]
    in_tabs = {name for tab in app.tabs for name in charts(tab)}
    words += [str(json.loads(chart)) for name, chart in charts(app).items() if name not in in_tabs]
    assert [found[0] for found in map(JARGON.search, words) if found] == []


def test_scenarios_leads_with_the_loss_and_holds_no_tabs_within_tabs(render):
    study = sample_study().with_settings(ScenarioSettings, on_sample_tape=False)
    app, found = render("scenarios", study, **{"tabs-scenarios": "Economy"}), scenarios.result(study)
    assert len(app.tabs) == 5
    losses = found.current.samples("loss")[:, found.step - 1]
    shown = {figure.label.replace("\\", ""): float(re.sub(r"[^\d.]", "", figure.value)) for figure in app.metric}
    assert app.metric[0].label == "Expected loss"
    assert shown["Expected loss"] == pytest.approx(losses.mean(), rel=0.02)
    assert (losses > shown["Loss, 1 chance in 200"]).mean() == pytest.approx(1 / 200, rel=0.1)
    share = found.at_step(found.current, "loss")["mean"] / found.choice.setup.inputs.portfolio.exposure.sum()
    assert f"expects to lose {percent(share)} of the exposure within 1 year" in found.headline().sentence


def test_the_first_demo_stresses_the_loans_that_it_provides_for():
    study = DEMOS[0].study_at(-1)
    stress, book = (analysis_named(page).headline(study) for page in ("scenarios", "book"))
    assert stress.figures[0].value.startswith("$")
    assert stress.figures[0].value == next(one.value for one in book.figures if one.label == "Stressed loss in 1 year")
