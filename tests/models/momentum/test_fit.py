import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.models.latent.intensity import fit_latent_intensity
from ratemig_core.models.momentum.cycle import CycleOffset
from ratemig_core.models.momentum.fit import fit_momentum
from ratemig_core.models.momentum.published import ALPHA, BASELINE, TAU, paper_panel
from ratemig_core.models.momentum.variants import momentum_variants
from ratemig_core.simulation.process import LatentCycle


@pytest.mark.parametrize(
    ("start", "alpha", "tau", "log_likelihood"),
    [(None, 0.884, 1.837, -15292.745), ("2015-12-31", 1.031, 1.555, -7332.258)],
)
def test_sp_figures(sp_whole, start, alpha, tau, log_likelihood):
    fit = fit_momentum(sp_whole.window(start))
    assert [fit.alpha, fit.tau, fit.log_likelihood] == pytest.approx([alpha, tau, log_likelihood], abs=1e-3)
    assert start or fit.likelihood_ratio == pytest.approx(66.20, abs=0.005)


@pytest.mark.parametrize(("notches", "first_grade"), [(False, "BBB"), (True, "Baa1")])
def test_moodys_pd_series(real, notches, first_grade):
    frame = pd.read_parquet(real("moodys_corporate.parquet"))
    history = rm.read_history(frame[frame["rating"].str.endswith("-PD", na=False)], notches=notches)
    fit = fit_momentum(history)
    assert (fit.first_grade, fit.caveat) == (first_grade, None)
    assert fit.test(19).p_value == 0.05
    assert fit.bootstrap(50).ellipse().contains(fit.alpha, fit.tau)
    assert fit.matrix().dropna().sum(axis=1).to_numpy() == pytest.approx(1)
    assert fit.watch_list()["added_pd"].iloc[0] > 0.01


def test_recovers_the_papers_parameters_at_its_size():
    history = paper_panel(seed=0)
    fit = fit_momentum(history)
    assert history.spells["years"].sum() == pytest.approx(184_000, rel=0.05)
    assert fit.wald_ellipse(0.99).contains(ALPHA, TAU)
    assert list(fit.summary()["standard_error"].iloc[:2]) == pytest.approx([0.18, 0.031], rel=0.15)
    common = BASELINE > 0.002
    assert (np.abs(fit.baseline - BASELINE)[common] < 3.5 * fit.generator_errors.to_numpy()[common]).all()


def test_the_ellipse_covers_the_truth():
    covered = [fit_momentum(paper_panel(seed, 4000)).wald_ellipse().contains(ALPHA, TAU) for seed in range(150)]
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("which", ["fit", "cyclical"])
def test_alpha_zero_is_the_duration_estimator(which, panel, request):
    model, duration = request.getfixturevalue(which).at(0.0), rm.fit_duration(panel)
    pd.testing.assert_frame_equal(model.generator, duration.generator, rtol=1e-12)
    pd.testing.assert_frame_equal(model.matrix(3.0), duration.matrix(3.0), rtol=1e-9, atol=1e-14)
    assert which == "cyclical" or model.log_likelihood == pytest.approx(duration.log_likelihood)


def test_only_downgrades_below_the_first_grade_change(fit):
    changed = ~np.isclose(fit.baseline, fit.sample.markov_intensities)
    assert set(np.nonzero(changed)[0]) == {4, 5, 6}
    assert not np.tril(changed).any()


def test_the_surface_peaks_at_the_fit_and_holds_the_region(fit):
    surface = fit.surface()
    assert surface.to_numpy().max() == pytest.approx(0, abs=1e-8)
    assert max(surface.iloc[[0, -1]].max(axis=None), surface.iloc[:, [0, -1]].max(axis=None)) < np.log(0.001)
    assert fit.surface([2.0], [1.5]).iloc[0, 0] == pytest.approx(fit.at(2, 1.5).log_likelihood - fit.log_likelihood)


def test_a_cycle_passes_for_momentum_unless_it_is_an_offset(panel):
    cycle = LatentCycle(-0.9 * (panel.scale.direction < 0), persistence=0.4)
    plain, adjusted = [], []
    for seed in range(10):
        history = paper_panel(seed, 3000, alpha=0.0, cycle=cycle)
        plain.append(fit_momentum(history).test(19, seed).p_value)
        adjusted.append(fit_momentum(history, cycle=fit_latent_intensity(history)).test(19, seed).p_value)
    assert np.mean(np.array(plain) <= 0.05) > 0.7
    assert np.sum(np.array(adjusted) <= 0.05) <= 2
    assert 0.3 < np.mean(adjusted) < 0.75


def test_a_constant_offset_changes_nothing(panel, fit):
    level = CycleOffset(np.linspace(panel.start_day, panel.end_day, 30), np.full((29, 8, 8), 0.7))
    shifted = fit_momentum(panel, cycle=level)
    assert [shifted.alpha, shifted.tau, shifted.log_likelihood] == pytest.approx(
        [fit.alpha, fit.tau, fit.log_likelihood]
    )


def test_variants(history_of, panel, fit):
    table = momentum_variants(panel)
    assert list(zip(table["first_grade"], table["default"], strict=True)) == [
        ("BBB", "reborn"),
        ("BBB", "absorbing"),
        ("A", "reborn"),
    ]
    assert list(table["alpha"]) == pytest.approx([fit.alpha, fit.alpha, fit_momentum(panel, "A").alpha])
    second_life = history_of("X 2010-01-01 B 2011-01-01 D 2012-01-01 BB 2013-01-01 B 2013-06-01 CCC", end="2020-01-01")
    assert "no run of downgrades" in momentum_variants(second_life).loc["Default absorbing", "note"]


def test_no_runs(history_of):
    history = history_of("X 2010-01-01 BBB 2011-01-01 BB 2012-01-01 BBB", "Y 2010-01-01 B 2013-01-01 D")
    with pytest.raises(rm.EstimationError, match="no run of downgrades"):
        fit_momentum(history)


def test_alpha_without_a_baseline(history_of):
    history = history_of("X 2010-01-01 BBB 2011-01-01 BB 2011-01-05 B", "Y 2010-01-01 BB", end="2020-01-01")
    with pytest.raises(rm.EstimationError, match="no finite estimate"):
        fit_momentum(history)


def test_alpha_at_zero(history_of):
    slow = "slow 2000-01-01 BBB 2001-01-01 BB 2019-01-01 B"
    history = history_of(slow, *(f"quick{n} 2000-01-01 BB 2000-0{n}-1{n} B" for n in range(2, 9)))
    with pytest.warns(rm.DataWarning, match="Alpha is zero"):
        fit = fit_momentum(history)
    assert (fit.alpha, fit.likelihood_ratio, fit.test(20).p_value) == (0, 0, 1)
    assert np.isnan(fit.tau)
    assert fit.summary()["standard_error"].isna().all()
    pd.testing.assert_frame_equal(fit.matrix(), rm.fit_duration(history).matrix())
    assert (fit.watch_list()["multiplier"] == 1).all()
    for region in (fit.wald_ellipse, fit.bootstrap(20).ellipse):
        with pytest.raises(rm.EstimationError, match="Alpha is zero"):
            region()


def test_momentum_too_weak_to_tell_has_no_ellipse():
    fits = [fit_momentum(paper_panel(seed, 1500, alpha=0.0)) for seed in range(6)]
    assert any(fit.alpha > 0 and "cannot be told from zero" in fit.caveat for fit in fits)
    assert all(fit.caveat for fit in fits)


@pytest.mark.parametrize("layout", ["snapshots", "actions"])
def test_month_end_snapshots(layout):
    spells = paper_panel(seed=3, obligors=700).window("2009-12-31").spells
    month_ends = pd.date_range("2009-12-31", "2019-12-31", freq="ME")
    spell, month = np.nonzero(
        (spells["start"].to_numpy()[:, None] <= month_ends.to_numpy())
        & (month_ends.to_numpy() < spells["end"].to_numpy()[:, None])
    )
    frame = spells.iloc[spell][["obligor", "state"]].assign(date=month_ends[month]).rename(columns={"state": "rating"})
    with pytest.warns(rm.DataWarning, match="snapshots about 3[01] days apart"):
        fit = fit_momentum(rm.read_history(frame, layout=layout))
    assert fit.alpha > 1
    for inference in (fit.wald_ellipse, fit.bootstrap, fit.test):
        with pytest.raises(rm.EstimationError, match="snapshots"):
            inference()


def test_bad_input(panel, fit, offset_for):
    refused = {
        "first grade of momentum": lambda: fit_momentum(panel, "D"),
        "dated ratings": lambda: fit_momentum(panel.counts()),
        "must cover the window": lambda: fit_momentum(panel, cycle=offset_for(panel.window("2010-01-01"))),
        "same scale": lambda: fit_momentum(panel, cycle=offset_for(panel.with_rules(withdrawal="state"))),
        "latent intensity fit": lambda: fit_momentum(panel, cycle=True),
        "rising order": lambda: CycleOffset([2, 1], np.zeros((1, 8, 8))),
        "of shape": lambda: CycleOffset([1, 2], np.zeros((8, 8))),
        "Give logarithms": lambda: CycleOffset([1, 2], np.full((1, 8, 8), np.nan)),
        "Alpha is -1": lambda: fit.at(-1, 1),
        "Tau is 0": lambda: fit.at(1, 0),
        "confidence level": lambda: fit.wald_ellipse(95),
        "replications": lambda: fit.bootstrap(0),
        "The seed": lambda: fit.test(10, seed=-1),
        "condition is": lambda: fit.forecast([1], "recession"),
        "no rating in the window": lambda: fit.intensity_path("nobody"),
    }
    for message, call in refused.items():
        with pytest.raises(rm.InputError, match=message):
            call()
