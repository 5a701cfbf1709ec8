"""Scenarios with any model, what its figure is held against, and whether its odds are true."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import ratemig_core as rm
from ratemig_core.analyses import models
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.combined import fits as combined
from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.settings import CompareSettings
from ratemig_core.analyses.overview.results import answer
from ratemig_core.analyses.scenarios import checks
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.charts import report_charts
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.study.cache import finished
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study
from ratemig_core.study.study import Study

ROOT = Path(__file__).parents[2]
(EXAMPLE,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / "adding-a-model.md").read_text(), re.M | re.S)


def chosen(study, **settings):
    return study.with_settings(ScenarioSettings, **settings)


def mean_defaults(run):
    return run.samples()[:, 3].mean()


@pytest.fixture(scope="module")
def study():
    short = chosen(sample_study().with_rules(start="1998-12-31"), on_sample_tape=False)
    return chosen(short.with_settings(CompareSettings, origins=3, models=["Combined"]), steps=4)


def with_example(monkeypatch, study, code):
    exec(code, names := {"__name__": "__main__"})
    monkeypatch.setattr(models, "MODELS", (*models.MODELS, names["entry"]))
    name = names["entry"].name
    return chosen(study, model=name).with_settings(CompareSettings, models=[name])


def test_the_manuals_model_is_backtested_stressed_and_exported(monkeypatch, render, study):
    study = with_example(monkeypatch, study, EXAMPLE)
    assert compare.tables(study)["Leaderboard"].loc["Tilted", "Origins fitted"] == 3
    assert "Tilted" in compare.in_sample(study).models
    found = scenarios.result(study)
    assert mean_defaults(found.current) > 1.2 * mean_defaults(found.baseline)
    assert not checks.wrong_signs(found)
    assert scenarios.tables(study)["Stress by model"].loc["Tilted", "mean"] == pytest.approx(
        mean_defaults(found.current) / found.choice.setup.inputs.portfolio.obligors
    )
    assert re.fullmatch(
        "[12] of 2", render("scenarios", study, **{"tabs-scenarios": "Checks and method"}).metric[-1].value
    )


def test_a_wrong_sign_is_named_alike_on_every_page_that_shows_the_stress(monkeypatch, study):
    study = with_example(monkeypatch, study, EXAMPLE.replace("1.5 **", "0.5 **").replace('"Tilted"', '"Backwards"'))
    tile = answer("stress", study)
    assert tile.note.startswith("Recession")
    (caution,) = (one for one in tile.cautions if "Wrong sign" in one)
    assert caution.serious
    assert "downgrades fall in AAA, AA, A, BBB, BB, B, CCC" in caution
    assert caution in book.headline(study).cautions
    assert caution in scenarios.headline(study).cautions


@pytest.mark.parametrize("name", ["Through the cycle", "Regimes", "Latent intensity", "Momentum"])
def test_a_model_without_factors_can_be_chosen_and_says_so(study, name):
    study = chosen(study, model=name)
    lead = scenarios.headline(study)
    assert f"the {name} model expects" in lead.sentence
    assert any("ignores the economy" in one and one.serious for one in lead.cautions)
    assert report_charts(study)


def test_the_range_holds_what_the_menu_would_give(study):
    table = finished(checks.other_model_steps(study, scenarios.result(study)))
    assert set(table.index) == {"Combined", "Intensity", "Structural probit", "Cumulative link", "Z-factor"}
    other = scenarios.result(chosen(study, model="Z-factor"))
    obligors = other.choice.setup.inputs.portfolio.obligors
    assert table.loc["Z-factor", "mean"] == pytest.approx(mean_defaults(other.current) / obligors)


def test_a_rating_file_alone_is_one_click_from_the_severely_adverse_scenario(render, own):
    app = render("scenarios", chosen(own, steps=4).with_settings(CompareSettings, origins=1, models=["Regimes"]))
    next(button for button in app.button if "severely adverse" in button.label).click().run()
    study = app.session_state["study"]
    assert "Under “Fed 2025 severely adverse”, the Combined model" in scenarios.headline(study).sentence
    checked = render("scenarios", study, **{"tabs-scenarios": "Checks and method"})
    assert "2009" in checked.metric[4].proto.delta_description
    found = scenarios.result(study)
    severe, mild = found.current, found.projections["Fed 2025 baseline"]
    assert mean_defaults(severe) > 1.8 * mean_defaults(mild)
    assert (severe.outlook.default_rate().eval("high / low") > 1.5).all()
    published = rm.sp_default_rates()["rate"].loc[: str(study.window[1].year - (study.window[1].month < 12))]
    multiples = checks.episodes(found, combined.fitted(study))["multiple"]
    assert multiples["1991"] == pytest.approx(published["1991"] / published.mean())


def test_the_reverse_tests_odds_are_those_of_the_outcome(study):
    found = scenarios.result(chosen(study, source="reverse"))
    reverse, obligors = found.choice.reverse, found.choice.setup.inputs.portfolio.obligors
    assert mean_defaults(found.current) / obligors == pytest.approx(reverse.target, rel=0.03)
    odds = float(re.search(r"about 1 chance in (\d+)", found.headline().sentence)[1])
    inputs = found.choice.setup.inputs
    outcomes = rm.project(inputs.model, inputs.portfolio, steps=4, paths=4000, seed=1).samples()[:, -1]
    assert 1 / odds == pytest.approx((outcomes / obligors >= reverse.target).mean(), rel=0.3)
    assert 1 / odds > 3 * reverse.probability


def test_a_saved_study_keeps_its_model_and_says_what_its_odds_leave_out():
    study = open_study(File.at(ROOT / "tests" / "released" / "defaults.ratemig")).study
    assert "Combined" not in compare.lineup_of(study)
    assert "Combined" in compare.lineup_of(replace(study, settings={}))
    sentence = scenarios.headline(study).sentence
    assert "the Intensity model" in sentence
    assert "If the estimates are exact" in sentence


def test_one_chance_in_ten_happens_one_time_in_ten():
    """A history of 40 defaults or so is scaled up to a large book, so most of the risk is in the estimate."""
    random, rate, size, chances = np.random.default_rng(0), 0.05, 20_000, {True: [], False: []}
    for _ in range(40):
        days = np.ceil(random.exponential(365.25 / rate, 200))
        start, failed = pd.Timestamp("2019-12-31"), np.flatnonzero(days < 1826)
        rows = [(at, start, "AB"[at % 2]) for at in range(200)] + [(0, pd.Timestamp("2024-12-31"), "NR")]
        rows += [(at, start + pd.Timedelta(days=days[at]), "D") for at in failed]
        pd.DataFrame(rows, columns=["id", "date", "rating"]).to_csv(text := io.StringIO(), index=False)
        study = Study(File("ratings.csv", text.getvalue().encode()), macro_files=sample_study().macro_files)
        study = chosen(study, model="Through the cycle", lines=[["All", "B", size, None, None, None]], steps=4)
        for drawn, found in chances.items():
            sentence = scenarios.result(chosen(study, level=0.9, draw_parameters=drawn)).headline().sentence
            bound = int(re.search(r"1 chance in 10 of more than ([\d,]+)", sentence)[1].replace(",", ""))
            found.append(binom.sf(bound, size, -np.expm1(-rate)))
    assert 0.03 < np.mean(chances[True]) < 0.2
    assert np.mean(chances[False]) > 0.3
