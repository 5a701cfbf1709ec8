import re
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.charts import report_charts
from ratemig_core.analyses.regimes.settings import RegimesSettings, cut_of
from ratemig_core.read.ratings.mapping import as_filters
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.cache import computed
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

TABS = ("Forecasts", "Estimates", "Checks", "Method")
FED = "2025-Table_1A_Historic_Domestic.csv"


def chosen(study=None, **settings):
    return (study or sample_study()).with_settings(RegimesSettings, **settings)


def said(app):
    parts = (*app.markdown, *app.caption, *app.info, *app.warning)
    return " ".join(part.value for part in parts).replace("\\", "").replace("\u2060", "")


@pytest.fixture(scope="module")
def sp_study(real):
    reading = Reading(where=as_filters({"RT": "Issuer Credit Rating"}))
    macro = (File.at(real(FED)), File.at(real("USREC.csv")))
    return Study(File.at(real("sp_corporate.csv.gz")), reading, macro_files=macro)


def test_a_backtest_sees_only_announced_turning_points():
    history = sample_study().history.window(end="2008-06-30")
    assert regimes.fit_phases(history).current.idxmax() == "Expansion"
    assert regimes.fit_phases(history, hindsight=True).current.idxmax() == "Contraction"


def test_later_macro_values_change_nothing():
    study, settings = sample_study(), RegimesSettings(source="threshold", phase_count=3)
    history, macro = study.history.window(end="2002-05-15"), study.macro
    changed = macro.mul(np.where(macro.index >= "2002Q2", 0.5, 1.0), axis=0)
    first, second = (regimes.fit_phases(history, table, settings).matrix(3) for table in (macro, changed))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("series", ["Real GDP", "Unemployment rate"])
def test_the_opening_threshold_finds_the_worst_quarter_of_the_time_in_any_unit(series):
    study, settings = sample_study().with_rules(end="2009-09-30"), RegimesSettings(source="threshold", series=series)
    table = regimes.fit_phases(study.data, study.macro, settings).phase_summary()
    assert table.loc["Contraction", "years"] / table["years"].sum() == pytest.approx(0.25, abs=0.04)
    assert table.loc["Contraction", "pd"] > 1.5 * table.loc["Expansion", "pd"]
    phases, rescaled = (cut_of(study.data, study.macro * unit, settings).phases for unit in (1, 1024))
    pd.testing.assert_series_equal(phases, rescaled)


def test_the_length_of_a_phase_changes_the_forecast_and_refits_nothing():
    before = regimes.headline(sample_study()).figures
    fits = computed["ratemig_core.analyses.regimes.results._fit"]
    after = regimes.headline(chosen(months={"Contraction": 36})).figures
    assert computed["ratemig_core.analyses.regimes.results._fit"] == fits
    assert after[:2] == before[:2]
    assert float(after[2].value[:-1]) > float(before[2].value[:-1])
    assert after[3].value == "3 years"


@pytest.mark.parametrize("study", [sample_study(), chosen(source="threshold", phase_count=4)])
def test_exports_work_from_the_study_alone(study):
    sheets = regimes.tables(study)
    assert sheets["Phases"]["moves"].sum() == study.move_count
    np.testing.assert_allclose(sheets["Matrix, Contraction"].sum(axis=1), 1)
    assert all(go.Figure(chart).data for chart in report_charts(study).values())


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws_on_the_insurer(render, tab):
    app = render("regimes", chosen(sample_study("insurer"), phase_paths=5, migration_paths=5), **{"tabs-regimes": tab})
    assert len(app.metric) == 4
    assert not app.warning
    assert next(drawn for drawn in app.tabs if drawn.label == tab).children


def test_counts_alone_give_the_same_model():
    history = sample_study().history
    pd.testing.assert_frame_equal(
        regimes.fit_phases(history.counts("month")).matrix(), regimes.fit_phases(history).matrix()
    )


@pytest.mark.parametrize(("source", "need"), [("threshold", "needs a macro series"), ("indicator", "USREC")])
def test_without_macro_data_the_page_says_what_is_needed(render, source, need):
    assert need in said(render("regimes", chosen(replace(sample_study(), macro_files=()), source=source)))


def test_a_window_without_a_recession_falls_back_on_a_threshold(render):
    calm = sample_study().with_rules(start="1992-12-31", end="1999-12-31")
    app = render("regimes", calm)
    assert "no US recession" in app.warning[0].value
    assert len(app.metric) == 4
    assert not [button for button in app.button if "threshold" in button.label]
    app = render("regimes", chosen(calm, source="nber"))
    assert "'Contraction' never occurs" in said(app)
    assert not app.metric
    assert len(next(button for button in app.button if "threshold" in button.label).click().run().metric) == 4


@pytest.mark.parametrize("source", [None, "threshold"])
@pytest.mark.parametrize(("start", "held"), [("1992-12-31", "no"), ("1991-01-31", "almost no")])
def test_a_threshold_does_not_pass_for_a_recession(source, start, held):
    calm = sample_study().with_rules(start=start, end="1999-12-31", minimum_moves=200)
    serious = [one for one in regimes.headline(chosen(calm, source=source)).cautions if one.serious]
    assert any(f"hold {held} US recession, so “contraction” is only" in one for one in serious)


@pytest.mark.parametrize(("series", "side"), [("Real GDP", "below"), ("Unemployment rate", "above")])
@pytest.mark.parametrize("count", [2, 3])
def test_the_sentence_defines_the_worst_phase_of_a_threshold(series, side, count):
    study = chosen(sample_study(), source="threshold", series=series, phase_count=count)
    phases, cut = regimes.phasing(study)
    said = re.match(rf"(\w+) here means {series}.*? {side} (\S+)\. In a year", regimes.headline(study).sentence)
    beyond = cut.values > float(said[2]) if side == "above" else cut.values < float(said[2])
    assert list(phases.index[phases == said[1]]) == list(beyond.index[beyond])


def test_a_scale_without_default_shows_downgrades(render):
    ratings = pd.read_csv(sample_study().ratings.content)
    kept = ratings[ratings["Rating"].isin(["A", "BBB", "BB"])].replace({"Rating": {"A": "1", "BBB": "2", "BB": "3"}})
    app = render("regimes", Study(File("grades.csv", kept.to_csv(index=False).encode())))
    assert "no default" in said(app)
    assert len(app.metric) == 3


@pytest.mark.parametrize("source", [None, "nber", "indicator"])
def test_sp_holds_almost_no_recession(render, sp_study, source):
    app = render("regimes", chosen(sp_study, source=source))
    assert ("no US recession" if source is None else "almost no recession") in said(app)
    assert len(app.metric) == (4 if source is None else 0)


@pytest.mark.parametrize("source", ["nber", "indicator", "threshold"])
def test_the_sovereigns_work_with_every_source(render, real, sp_study, source):
    sovereigns = replace(
        sp_study, ratings=File.at(real("sovereigns.csv")), reading=Reading(where=as_filters({"Agency": "S&P"}))
    )
    assert len(render("regimes", chosen(sovereigns, source=source)).metric) == 4


def test_a_yearly_indicator_gives_three_phases(render):
    rows = "".join(f"{year};{ {1990: 2, 1991: 3, 2002: 2, 2009: 3}.get(year, 1) }\n" for year in range(1980, 2010))
    study = replace(sample_study(), macro_files=(File("phases.csv", f"Year;Cycle\n{rows}".encode()),))
    best, worst = render("regimes", chosen(study, source="indicator")).metric[:2]
    assert "phase 3" in worst.label
    assert float(worst.value.strip("\\%").replace("\\", "")) > float(best.value.strip("\\%").replace("\\", ""))
