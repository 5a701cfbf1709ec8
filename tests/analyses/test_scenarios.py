import json
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from ratemig_core import Scale
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios import sampling
from ratemig_core.analyses.scenarios.charts import report_charts
from ratemig_core.analyses.scenarios.choice import choice
from ratemig_core.analyses.scenarios.editor_tabs import lines_of
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, SCENARIO_FILE, EconomySettings, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import LINE_COLUMNS
from ratemig_core.economy.scenario import Scenario, Shock
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.cache import computed
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study

TABS = ["Compare", "PDs and matrices", "Portfolio", "Economy", "Checks and method"]
BAD_YEAR = File("bad.csv", b"Date,Unemployment rate\n2025Q1,5.6\n2025Q2,6.8\n2025Q3,8.1\n2025Q4,9.2\n2026Q1,9.7\n")


def chosen(study=None, **settings):
    return (study or sample_study()).with_settings(ScenarioSettings, **settings)


def widget(widgets, label):
    return next(w for w in widgets if w.label.replace("\\", "").startswith(label))


def default_rate(app):
    return float(app.metric[1].value.replace("\\", "").rstrip("%"))


def said(elements):
    return " ".join(element.value for element in elements).replace("\\", "").replace("\u2060", "")


@pytest.mark.parametrize("sample", ["corporate", "insurer"])
def test_it_opens_on_a_recession_and_reports_from_defaults(sample):
    study = sample_study(sample)
    found, tables = scenarios.result(study), scenarios.tables(study)
    assert list(found.projections) == ["Recession", "Baseline", "No factors"]
    assert "more than in the baseline" in scenarios.headline(study).sentence
    assert all(go.Figure(chart).data for chart in report_charts(study).values())
    assert "Expected credit loss" not in tables
    tables = scenarios.tables(study.with_settings(ScenarioSettings, line_losses=True, on_sample_tape=False))
    losses = tables["Expected credit loss"]["lifetime"]
    assert losses["Weighted"] == pytest.approx(losses["Baseline"])  # Nothing is pinned.
    assert tables["Weighted lifetime PDs"].index[-1] == 5
    assert max(map(len, tables)) <= 31


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws(render, charts, tab):
    app = render("scenarios", sample_study(), **{"tabs-scenarios": tab})
    (opened,) = (own for own in app.tabs if own.label == tab)
    # The sample has momentum, so a model without it finds too few defaults from BB.
    assert not [box.value for box in app.warning if "Grade BB had " not in box.value]
    assert len(opened.dataframe) + len(charts(opened)) > 0


def test_a_slider_projects_once_and_refits_nothing(render):
    app = render("scenarios", sample_study())
    before, runs = default_rate(app), computed.copy()
    widget(app.slider, "Real GDP").set_value(-3.3).run()
    assert default_rate(app) > before
    made = {name.rpartition(".")[2]: n for name, n in (computed - runs).items()}
    assert made == {"_projection": 1, "scenario_cautions": 1, "fitted": 1, "stress_model": 1}  # The last two look up.
    widget(app.slider, "Real GDP").set_value(0.0).run()
    assert "In the baseline" in said(app.markdown)


def test_presets_units_and_pins_live_in_the_study(render):
    app = render("scenarios", sample_study())
    widget(app.selectbox, "Preset").set_value(1).run()
    assert choice(app.session_state["study"]).current == Scenario("Real GDP −2.58σ", (Shock("Real GDP", -2.58),), True)
    widget(app.text_input, "Pin this").set_value("Paper")
    widget(app.button, "Pin").click().run()
    widget(app.slider, "Real GDP").set_value(-3.0).run()
    in_sigmas = default_rate(app)
    widget(app.selectbox, "Shocks in").set_value(1).run()
    assert default_rate(app) == pytest.approx(in_sigmas, abs=0.02)
    study = app.session_state["study"]
    replayed = replace(sample_study(), settings=json.loads(json.dumps(study.settings)))
    assert list(scenarios.result(replayed).projections) == ["Your shocks", "Paper", "Baseline", "No factors"]
    assert scenarios.headline(replayed) == scenarios.headline(study)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"source": "typed", "typed": [["Unemployment rate", "2025Q4", 9.2]]}, "Typed path"),
        ({"source": "file"}, "bad"),
        ({"source": "replay"}, "Replay from 2008Q1"),
        ({"source": "reverse", "targets": {"default rate": 3.5}}, "takes the expected default rate to 3.50%"),
    ],
)
def test_each_source_gives_an_adverse_scenario(render, settings, words):
    app = render("scenarios", chosen(**settings).with_file(SCENARIO_FILE + BAD_YEAR.name, BAD_YEAR))
    assert words in said(app.markdown)
    assert default_rate(app) > 1.3 * default_rate(render("scenarios", chosen(source="typed")))


def test_the_full_run_holds_until_the_scenario_changes(monkeypatch):
    monkeypatch.setattr(sampling, "FULL_PATHS", 3000)
    study = chosen(lines=[["All", "B", 500, None, None, None]], steps=4).with_settings(
        ObservableSettings, model="probit"
    )
    quick = scenarios.result(study)
    study = chosen(study, exact_for=scenarios.run_digest(quick.choice, quick.settings))
    *shares, full = scenarios.result_steps(study)
    assert shares == sorted(shares) != []
    assert (full.current.paths, full.current.method) == (3000, "exact")
    assert np.allclose(full.risk_table("defaults", True)["mean"], quick.risk_table("defaults", True)["mean"], rtol=0.03)
    assert scenarios.result(chosen(study, level=0.99, report_step=2)).current.method == "exact"
    assert scenarios.result(chosen(study, shocks={"Real GDP": -1.0})).current.method == "moments"


def test_an_edited_portfolio_takes_the_place_of_an_uploaded_one():
    study = sample_study().with_file(PORTFOLIO_FILE, File("book.csv", b"rating,count\nBB,40\n"))
    assert choice(study).setup.inputs.portfolio.obligors == 40
    edited = lines_of(pd.DataFrame([["All", "B", 7, 70.0, 60.0, np.nan], [None] * 6], columns=LINE_COLUMNS))
    assert edited == (("All", "B", 7, 70.0, 0.6, None),)
    assert choice(chosen(study, lines=edited)).setup.inputs.portfolio.severity(0.1).tolist() == [6]


def test_a_failed_economy_is_not_drawn_and_its_controls_stay(render):
    app = render("scenarios", sample_study().with_settings(EconomySettings, start="2022Q2", lags=4))
    assert "Too few observations" in said(app.warning)
    assert not app.metric
    widget(app.select_slider, "Estimation window").set_range("1985Q1", "2009Q3").run()
    assert default_rate(app) > 0


def test_stale_names_fall_back_or_are_reported():
    gone = Scenario("Oil", (Shock("Oil", 1),)).as_plain()
    study = chosen(shocks={"Oil": 1.0}, pinned=[gone], weights={"Old": 5.0}, quantity="cancellations")
    study = study.with_settings(EconomySettings, others=["Oil"], start="1900Q1", outliers=["2020Q2"], rank=9)
    assert "'Oil' is left out" in scenarios.result(study).choice.problems[0]
    assert report_charts(study)


def test_a_scale_with_no_default_still_shows_migration(render):
    scale = Scale.of(["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"], default=None)
    app = render("scenarios", replace(sample_study(), reading=Reading(scale=scale)))
    assert "holds no default" in said(app.markdown)
    assert not app.warning


def test_without_macro_data_it_says_what_is_needed(render):
    assert "needs macro data" in said(render("scenarios", replace(sample_study(), macro_files=())).info)
