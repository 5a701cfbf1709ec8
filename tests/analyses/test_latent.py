"""The Credit cycle page and its study, on the samples and on real files."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import ratemig_core as rm
from benchmarks.latent_panels import agency_panel
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent.charts import report_charts
from ratemig_core.analyses.latent.fits import fit_latent
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings
from ratemig_core.analyses.latent.truth import true_cycle
from ratemig_core.models.latent.intensity import fit_latent_intensity
from ratemig_core.models.latent.specification import PRESETS
from ratemig_core.study import cache
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

TABS = ["PDs ahead", "Matrices ahead", "Estimates", "Other methods", "Method"]
MACRO = ("Real GDP", "Unemployment rate")


def study_of(frame):
    return Study(File("ratings.csv", frame.to_csv(index=False).encode()))


def sample(**settings):
    return sample_study().with_settings(LatentSettings, **settings)


def said(app):
    return " ".join(part.value for kind in (app.markdown, app.info, app.warning, app.caption) for part in kind).replace(
        "\\", ""
    )


@pytest.mark.parametrize("variables", [(), MACRO])
def test_the_sample_cycle_follows_its_truth(variables):
    smoothed = latent.smoothed_of(latent.fitted(sample(variables=variables)))
    assert np.corrcoef(smoothed, true_cycle(not variables))[0, 1] > (0.8 if variables else 0.9)


def test_exports_work_from_defaults():
    study = sample_study()
    expected = latent.fitted(study).matrix()
    np.testing.assert_allclose(latent.tables(study)["Cycle expected matrix"], expected)
    np.testing.assert_allclose(latent.pd_table(study)["99% quantile"], latent.fitted(study).pd_quantiles().iloc[0])
    assert "close to usual" in latent.headline(study).sentence
    assert "worse than usual" in latent.headline(study.with_rules(end="2009-09-30")).sentence
    assert [len(go.Figure(chart).data) > 3 for chart in report_charts(study).values()] == [True] * 3


@pytest.mark.parametrize("method", METHODS)
def test_each_method_forecasts_from_an_origin_without_later_data(method):
    frame = agency_panel(2, 2000).frame()
    known, whole = (
        rm.read_history(rows).window(end="1995-12-31") for rows in (frame[frame["date"] <= "1995-12-31"], frame)
    )
    first, second = (fit_latent(history, LatentSettings(), method).pd_quantiles() for history in (known, whole))
    pd.testing.assert_frame_equal(first, second)


def test_a_control_refits_only_what_depends_on_it():
    def work(study):
        before = cache.computed.copy()
        latent.headline(study), latent.all_fits(study)
        return {name.rsplit(".")[-1] for name in cache.computed - before}

    work(sample())
    assert work(sample(what_if=dt.date(2001, 11, 15))) == set()
    assert work(sample(winsorise=2)) == {"fit_specification", "ahead", "bad_year", "rejected_pds"}
    assert work(sample(window=6)) == {"_gaussian"}


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws(render, tab):
    study = sample(step="quarter", **PRESETS["H"], factors=2, variables=MACRO[:1]).with_rules(start="1999-12-31")
    app = render("latent", study, **{"tabs-latent": tab})
    assert not app.tabs[TABS.index(tab)].warning
    assert len(app.tabs[TABS.index(tab)].children) > 0


def test_the_example_in_the_manual_runs(monkeypatch, capsys):
    root = Path(__file__).parents[2]
    monkeypatch.chdir(root)
    exec((root / "docs" / "latent-cycle.md").read_text().split("```python")[1].split("```")[0], {})
    assert "smoothed_sd" in capsys.readouterr().out


def test_counts_take_settings_that_were_made_for_a_history():
    history = agency_panel(0).history()
    settings = LatentSettings(**PRESETS["I"], step="day", winsorise=3, boundary="gone")
    fit = fit_latent(history.counts("quarter"), settings, "intensity")
    assert fit.log_likelihood == pytest.approx(fit_latent_intensity(history, step="quarter", model="H").log_likelihood)


def test_no_cycle_is_said_and_not_drawn(render, charts):
    app = render("latent", study_of(agency_panel(1, 2000, up=0.0, down=0.0).frame()))
    assert "no evidence of a cycle" in said(app)
    assert list(charts(app)) == ["PD and mobility", "PD fan"]


@pytest.mark.parametrize("method", ["intensity", "probit"])
def test_evidence_that_falls_short_is_not_called_none(method):
    study = study_of(agency_panel(2, 2000, up=0.15, down=-0.15).frame()).with_settings(LatentSettings, method=method)
    lead = latent.headline(study)
    assert 0.01 < latent.fitted(study).evidence.p_value < 0.05
    assert lead.figures[0].value == "Weak signs"
    assert "signs of a cycle, but too weak" in lead.sentence
    assert any("fall short" in one for one in lead.cautions)
    assert not any("no evidence" in one for one in lead.cautions)


def test_a_short_window_is_explained(render, charts):
    app = render("latent", sample().with_rules(start="2023-09-30"))
    assert "window is too short" in said(app)
    assert not charts(app)


def test_snapshots_keep_the_cycle_on_their_own_step():
    frame = agency_panel(0).frame().query("obligor < 400").drop_duplicates(["obligor", "date"], keep="last")
    quarters = pd.date_range("1980-12-31", "2005-12-31", freq="QE")
    held = frame.pivot(index="date", columns="obligor", values="rating").ffill().reindex(quarters, method="ffill")
    rows = held.rename_axis("date").melt(ignore_index=False, value_name="rating").dropna().reset_index()
    with pytest.warns(rm.DataWarning, match="recorded by quarter"):
        fit = fit_latent_intensity(rm.read_history(rows, layout="snapshots"), step="day")
    assert len(fit.factor) == 100


def test_2020_is_the_trough_of_moodys_pd_series(real):
    frame = pd.read_parquet(real("moodys_corporate.parquet"))
    study = study_of(frame[frame["rating"].str.endswith("-PD", na=False)])
    fits, failures = latent.all_fits(study)
    assert not failures
    assert [latent.smoothed_of(fit).idxmin().strftime("%Y-%m") for fit in fits.values()] == ["2020-04"] * 3


def test_2009_to_2012_is_a_trough_of_the_sovereigns(real):
    history = rm.read_history(real("sovereigns.csv"), where={"Agency": "S&P"})
    smoothed = fit_latent_intensity(history, model="G").factor["smoothed"]
    assert f"{smoothed.idxmin():%Y-%m}" == "2012-01"
    assert smoothed["2009":"2012"].mean() < -0.3


def test_a_bad_year_with_no_cycle_is_that_of_chance_and_of_the_estimate():
    history = agency_panel(0, 600, up=0.0, down=0.0).history()
    fit, obligors = rm.fit_latent_intensity(history, "none"), history.closing_counts
    pds = fit.matrix()["D"].to_numpy()[:-1]
    counts = np.random.default_rng(0).binomial(obligors[:-1].astype(int), pds, (20_000, len(pds))).sum(axis=1)
    chance = np.quantile(counts, 0.99)
    assert chance <= latent.bad_year(fit, obligors) * obligors[:-1].sum() + 1e-6 < 1.5 * chance


def test_a_repeated_year_has_the_pds_that_the_model_gives_that_year():
    fit = latent.fitted(sample())
    np.testing.assert_allclose(latent.held_at(fit, "2020-12-31")[4], fit.between("2020-01-01", "2020-12-31"), atol=3e-3)
    assert latent.what_if_dates(fit)[1].startswith("2009")
