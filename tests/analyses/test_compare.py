"""The study's settings, its cache, its exports and the page, on a short stretch of the corporate sample."""

import io
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

import ratemig_core as rm
from ratemig_core.analyses.compare import charts
from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.settings import CompareSettings
from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.analyses.models import MODELS
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.charts.theme import MODELS as COLOURS
from ratemig_core.study import cache
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study
from ratemig_core.validation.origins import COUNTS_WARNING

TABS = ("Errors", "PD bound", "Forecasts", "Details", "Method")


@pytest.fixture(scope="module")
def study():
    return sample_study().with_rules(start="1998-12-31").with_settings(CompareSettings, origins=3)


def uploaded(text):
    return Study(File("ratings.csv", text.encode()))


def said(app):
    parts = (*app.markdown, *app.caption, *app.warning, *app.info)
    return " ".join(part.value for part in parts).replace("\\", "").replace("\u2060", "")


def test_every_model_with_a_colour_is_on_the_list():
    assert set(COLOURS) - {"Data"} <= {entry.name for entry in MODELS}


@pytest.mark.parametrize(
    ("kind", "changes", "moved"),
    [
        (MatricesSettings, {"half_life": 2}, {"Through the cycle"}),
        (RegimesSettings, {"source": "threshold"}, {"Regimes"}),
        (ObservableSettings, {"lag": 1}, {"Intensity", "Structural probit", "Cumulative link", "Z-factor"}),
        (EconomySettings, {"lags": 1}, {"Intensity", "Structural probit", "Cumulative link", "Z-factor", "Combined"}),
        (
            CompareSettings,
            {"macro": "realised"},
            {"Intensity", "Structural probit", "Cumulative link", "Z-factor", "Combined"},
        ),
        (LatentSettings, {"loadings": "common"}, {"Latent intensity"}),
        (MomentumSettings, {"first_grade": "A"}, {"Momentum"}),
        (MatricesSettings, {"horizon": 5.0, "by_exposure": True}, set()),
        (ObservableSettings, {"model": "probit", "z": 1.0}, set()),
        (MomentumSettings, {"alpha": 9.0}, set()),
    ],
)
def test_a_pages_settings_refit_its_own_models_and_no_other(study, kind, changes, moved):
    before, count = compare.result(study), "ratemig_core.analyses.compare.runs._forecast"
    fits = cache.computed[count]
    after = compare.result(study.with_settings(kind, **changes))
    assert {name for name in before.records if not before.forecasts(name).equals(after.forecasts(name))} == moved
    assert cache.computed[count] - fits == 3 * len(moved)


def test_fewer_origins_refit_nothing(study):
    compare.result(study)
    fits = cache.computed["ratemig_core.analyses.compare.runs._forecast"]
    assert len(compare.result(study.with_settings(CompareSettings, origins=2)).origins) == 2
    assert cache.computed["ratemig_core.analyses.compare.runs._forecast"] == fits


def test_stale_settings_fall_back(study):
    stale = study.with_settings(CompareSettings, horizon=0.7, models=("Gone",), shown="Gone")
    assert compare.headline(stale) == compare.headline(study)


def test_in_sample_the_cycle_follows_the_data_better_than_one_matrix(study):
    found = compare.in_sample(study)
    errors = found.errors()
    assert list(errors.index) == [entry.name for entry in MODELS]
    assert errors["Portfolio"]["Latent intensity"] < errors["Portfolio"]["Through the cycle"] / 2
    gaps = rm.fit_duration(study.data).matrix().loc["B", "D"] - found.data.pd_of("B")
    assert errors["B"]["Through the cycle"] == pytest.approx(np.sqrt(np.mean(gaps**2)), rel=0.01)


def test_tables_and_charts_come_from_the_study_alone(study):
    sheets, found = compare.tables(study), compare.result(study)
    assert list(sheets["Leaderboard"]["Log score"]) == sorted(found.scores.mean(), reverse=True)
    assert sheets["PD forecasts"]["breach"].sum() == sheets["Leaderboard"]["Breaches"].sum()
    forecasts = sheets["PD forecasts"]
    assert list(forecasts["breach"]) == list(forecasts["realised"] > forecasts["bound"] + 1e-12)
    for drawn in (*charts.report_charts(study).values(), charts.head_to_head(found), charts.running_lead(found, ())):
        assert go.Figure(drawn).data


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws(render, study, tab):
    app = render("compare", study, **{"tabs-compare": tab})
    assert app.metric[0].value.replace("\\", "") == compare.result(study).ranking[0]
    assert not app.warning
    assert "Macro factors are forecast." in said(app)


def test_a_counts_file_runs_with_a_warning(render, study):
    written = io.BytesIO()
    rm.write_counts(study.counts("quarter").pooled(), written)
    counted = replace(study, ratings=File("counts.csv", written.getvalue()), sample=None)
    words = said(render("compare", counted.with_settings(CompareSettings, models=("Momentum", "Z-factor"))))
    assert COUNTS_WARNING in words
    assert "Momentum: Cannot be fitted. The dates of each obligor's moves are needed" in words
    assert "Forecasts 3 months ahead from 3 origins" in words


@pytest.mark.parametrize("tab", TABS[:4])
def test_a_tiny_history_with_no_default_and_no_macro_data(render, tab):
    rows = [f"{n},2000-12-31,{1 + n % 3}\n{n},{2001 + n % 9}-06-{1 + n % 28:02d},{1 + n // 2 % 3}\n" for n in range(30)]
    app = render("compare", uploaded("obligor,date,rating\n" + "".join(rows)), **{"tabs-compare": tab})
    assert "There is no macro data" in said(app)
    assert not any("PD" in metric.label for metric in app.metric)


def test_a_window_too_short_says_so_once(render, study):
    app = render("compare", study.with_rules(start="2024-08-31"))
    assert ["too short" in warning.value for warning in app.warning] == [True]
    assert not app.metric
