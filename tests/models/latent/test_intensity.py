"""What the latent factor intensity model recovers, and what it says when the data cannot support it."""

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from benchmarks.latent_panels import END, INTENSITIES, START, agency_panel, by_direction, recovery, table_1_estimates
from ratemig_core.models.latent.intensity import fit_latent_intensity
from ratemig_core.models.latent.panel import AGE_BANDS, panel_of
from ratemig_core.models.latent.specification import SIX_BLOCKS, Specification
from ratemig_core.models.latent.table import compare_latent_models
from ratemig_core.simulation.corporate import SCALE, corporate_process
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate


def panel(process, obligors=5000, shares=None, seed=0):
    shares = np.ones(len(process.scale.grades)) if shares is None else np.array(shares, dtype=float)
    return simulate(process, Population.draw(obligors, START, END, shares, late_share=0.7, seed=seed), seed)


def test_the_cycle_is_recovered_with_the_right_sign_and_honest_bands():
    correlations, coverage = np.array([recovery(seed) for seed in range(8)]).T
    assert correlations.mean() > 0.9
    assert 0.92 < coverage.mean() < 0.98


@pytest.mark.parametrize("step", ["quarter", "month", "day", "event"])
def test_every_step_recovers_the_parameters(history, step):
    summary = fit_latent_intensity(history, step=step).summary().iloc[:3]
    assert (np.abs(summary["estimate"] - [0.22, -0.42, 0.37]) < 2.5 * summary["standard_error"]).all()
    assert (summary["standard_error"] < [0.08, 0.12, 0.2]).all()


@pytest.mark.parametrize("persistence", [1.0, 0.9])
def test_a_small_repeat_of_table_1(persistence):
    """The limits are three standard errors of the mean of eight, from the paper's own spreads."""
    means = pd.DataFrame([table_1_estimates(700, persistence, seed) for seed in range(8)]).mean()
    for name, true, spread in (
        ("α up", 1.6, 0.36),
        ("α down", -3.2, 0.64),
        ("η BB to B", -3.02, 0.27),
        ("ρ", persistence, 0.15),
    ):
        assert means[name] == pytest.approx(true, abs=3 * spread / np.sqrt(8))


def test_six_independent_cycles_are_told_apart():
    block = Specification("blocks").block_of(SCALE.held())
    loadings = np.array([(block == number) * 0.6 * sign for number, sign in enumerate(SIX_BLOCKS.values())])
    simulation = panel(RatingProcess(SCALE, INTENSITIES, cycle=LatentCycle(loadings, 0.5)), 12000)
    fit = fit_latent_intensity(simulation.history(), model="H")
    smoothed = fit.factor.xs("smoothed", axis=1, level=1)
    assert list(smoothed) == list(SIX_BLOCKS)
    assert (np.diag(np.corrcoef(smoothed.T, simulation.cycle.T)[:6, 6:]) > 0.7).all()
    assert (np.abs(fit.loadings["loading"] - 0.6 * pd.Series(SIX_BLOCKS)) < 3 * fit.loadings["standard_error"]).all()


def test_blocks_follow_the_boundary(history):
    names, scale = list(SIX_BLOCKS), history.scale
    for boundary, moves in {
        None: {"A AA": 0, "A BBB": 1, "BBB BB": 2, "A D": 2, "BB BBB": 3, "B BB": 4, "BB B": 5, "CCC D": 5},
        "BB": {"BBB BB": 1, "BB B": 2, "BB BBB": 0, "B BB": 3},
    }.items():
        block = Specification("blocks", last_investment_grade=boundary).block_of(scale)
        assert {move: block[tuple(map(scale.index, move.split()))] for move in moves} == moves
    moved = fit_latent_intensity(history, "blocks", last_investment_grade="AA").loadings["moves"]
    assert moved[names[0]] == rm.fit_duration(history).moves[1, 0]


def test_macro_and_segment_effects_of_the_sample_are_recovered(corporate):
    fit = fit_latent_intensity(corporate, factors=corporate_process().macro.factors, segments=True)
    summary = fit.summary()
    truth = {
        ("Macro slope", "Real GDP, log change over 4 quarters: downgrades"): -0.2,
        ("Macro slope", "Real GDP, log change over 4 quarters: upgrades"): 0.12,
        ("Segment", "Utilities: downgrades"): np.log(0.6),
        ("Segment", "Utilities: upgrades"): 0.0,
        ("Loading", "Downgrades"): -0.22,
    }
    for key, value in truth.items():
        assert summary["estimate"][key] == pytest.approx(value, abs=2.5 * summary["standard_error"][key])
    # The macro part of a downgrade's log intensity has a variance of about 0.085, and the latent part 0.22².
    assert fit.explained_share == pytest.approx(0.085 / (0.085 + 0.22**2), abs=0.1)
    assert fit_latent_intensity(corporate).explained_share == pytest.approx(0, abs=1e-9)


def test_a_cycle_that_the_factors_explain_leaves_no_latent_one():
    quarters = pd.period_range("1981Q1", "2005Q4", freq="Q")
    factors = pd.DataFrame({"growth": np.sin(np.arange(100) / 4)}, quarters)
    history = panel(RatingProcess(SCALE, INTENSITIES, macro=MacroEffect(factors, by_direction(0.3, -0.5)))).history()
    fit = fit_latent_intensity(history, factors=factors)
    assert fit_latent_intensity(history).has_cycle
    assert not fit.has_cycle
    assert fit.explained_share == pytest.approx(1.0)
    np.testing.assert_allclose(fit.log_multipliers()[::3, 0, 1], -0.5 * (factors - factors.mean())["growth"], atol=0.06)


def test_the_spline_recovers_a_hazard_that_falls_with_time_in_grade():
    random, rows = np.random.default_rng(0), []
    # The log hazard falls by 0.1 a year for ten years, and is then level.
    ages = np.linspace(0, 200, 20001)
    hazard = np.cumsum(0.3 * np.exp(-0.1 * np.minimum(ages, 10))) * 0.01
    for obligor, waits in enumerate(np.interp(random.exponential(size=(2500, 2)), hazard, ages).cumsum(axis=1)):
        dates = pd.Timestamp("1990-01-01") + pd.to_timedelta(np.ceil(np.append(0, waits[waits < 30]) * 365.25), "D")
        rows += list(zip([obligor] * 3, dates, ["BB", "B", "D"], strict=False))
    history = rm.read_history(pd.DataFrame(rows, columns=["obligor", "date", "rating"]), scale=SCALE)
    fit = fit_latent_intensity(history, "none", spline=True)
    curve = fit.baselines([0, 1, 3, 6, 10, 15])["Below investment grade"]
    assert (np.abs(curve["log_baseline"] - [0, -0.1, -0.3, -0.6, -1, -1]) <= 3 * curve["standard_error"]).all()
    assert curve["standard_error"].max() < 0.1
    assert any("Investment grade: too few moves" in note for note in fit.notes)


def test_years_at_risk_are_split_by_time_in_grade(history):
    split, spells = panel_of(history, Specification(spline=True)), history.spells
    older = np.maximum(spells["years"].to_numpy()[:, None] - AGE_BANDS, 0).sum(axis=0)
    np.testing.assert_allclose(split.years.sum(axis=(0, 1, 3)), -np.diff(older, append=0))
    assert sum(map(len, split.closing_ages)) == history.arrays.rated_on(history.end_day).sum()


def test_counts_give_the_same_fit_as_their_history(history, fitted):
    pd.testing.assert_frame_equal(fit_latent_intensity(history.counts("month")).factor, fitted().factor, atol=1e-4)
    by_quarter = fit_latent_intensity(history, step="quarter").log_likelihood
    assert fit_latent_intensity(history.counts("month"), step="quarter").log_likelihood == pytest.approx(by_quarter)
    with pytest.warns(rm.DataWarning, match="recorded by quarter"):
        assert fit_latent_intensity(history.counts("quarter")).log_likelihood == pytest.approx(by_quarter)


def test_appending_data_leaves_earlier_filtered_values_unchanged(history):
    early = fit_latent_intensity(history.window(end="1999-12-31"))
    later = early.applied_to(history).factor
    columns, shared = ["filtered", "filtered_sd"], early.factor.index
    np.testing.assert_allclose(later.loc[shared, columns], early.factor[columns], atol=1e-9)
    assert len(later) == len(shared) + 72
    assert np.abs(later.loc[shared, "smoothed"] - early.factor["smoothed"]).max() > 0.01


def test_winsorising_removes_a_cluster_from_the_cycle_but_not_from_the_rates(simulation):
    obligors = np.arange(10_000, 10_150)
    burst = [
        pd.DataFrame({"obligor": obligors, "date": pd.Timestamp(day), "rating": grade})
        for day, grade in (("1990-01-02", "A"), ("1995-05-05", "BBB"))
    ]
    history = rm.read_history(pd.concat([simulation.frame().drop(columns="segment"), *burst]), scale=SCALE)
    plain, capped = fit_latent_intensity(history), fit_latent_intensity(history, winsorise=3)
    assert capped.persistence.iloc[0] > plain.persistence.iloc[0] + 0.2
    assert capped.factor["smoothed"]["1995-05-31"] > plain.factor["smoothed"]["1995-05-31"] + 1
    still = fit_latent_intensity(history, "none", winsorise=3)
    assert 146 < history.move_count - still.loadings["moves"].sum() < 160
    np.testing.assert_allclose(still.matrix(), rm.fit_duration(history).matrix(), atol=1e-12)


def test_rare_move_types_keep_their_duration_intensity(history):
    fit, duration = fit_latent_intensity(history, min_moves=20), rm.fit_duration(history)
    rare = (duration.moves > 0) & (duration.moves < 20)
    np.testing.assert_allclose(np.exp(fit.intercepts.to_numpy()[rare]), duration.parameters[rare])
    assert not fit.log_multipliers()[:, rare].any()
    assert fit.log_multipliers()[:, duration.moves >= 20].all()


def test_the_table_tests_nested_models_only(history, fitted):
    table = compare_latent_models(history)
    assert table["against"].dropna().to_dict() == {"B": "A", "C": "B", "D": "C", "F": "A", "G": "F", "H": "E", "I": "H"}
    assert (table["parameters"] - table["parameters"]["A"]).tolist() == [0, 1, 2, 6, 6, 2, 7, 12, 18]
    assert table["likelihood_ratio"]["G"] == pytest.approx(
        2 * (fitted("G").log_likelihood - fitted("F").log_likelihood)
    )
    assert table["p_value"][["B", "C"]].max() < 0.001 < table["p_value"][["D", "I"]].min()
    assert np.isnan(table["p_value"]["H"])
    assert "each obligor's history" in compare_latent_models(history.counts("quarter"), "quarter")["note"]["I"]


@pytest.mark.parametrize("model", ["C", "G", "H"])
def test_no_cycle_gives_a_flat_path_and_says_so(calm, model):
    with pytest.warns(rm.DataWarning, match="no evidence of a cycle"):
        fit = fit_latent_intensity(calm, model=model)
    assert not fit.factor.to_numpy().any()
    np.testing.assert_allclose(fit.matrix(), rm.fit_duration(calm).matrix(), atol=1e-12)
    assert fit.summary().index.unique("kind").tolist() == ["Intercept"]


def test_a_short_window_and_too_few_moves_are_refused(history):
    with pytest.raises(rm.EstimationError, match="window is too short"):
        fit_latent_intensity(history.window("2004-06-30"))
    with pytest.raises(rm.EstimationError, match="needs at least 20"):
        fit_latent_intensity(agency_panel(0, 8).history())


def test_a_block_with_no_moves_is_named(history):
    with pytest.warns(rm.DataWarning, match="“Upgrades within investment grade” has no moves"):
        fit = fit_latent_intensity(history, "blocks", last_investment_grade="AAA")
    assert fit.loadings["loading"].isna().tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize(
    ("path", "limit"),
    [(np.tile([1.0, -1.0], 150), "lower"), (np.linspace(-3, 3, 300), "upper")],
    ids=["bursts", "trend"],
)
def test_a_persistence_on_its_boundary_is_explained(path, limit):
    effect = MacroEffect(pd.DataFrame(path, pd.period_range("1981-01", periods=300, freq="M")), by_direction(0.4, -0.4))
    with pytest.warns(rm.DataWarning, match=f"at its {limit} limit"):
        fit = fit_latent_intensity(panel(RatingProcess(SCALE, INTENSITIES, macro=effect)).history())
    assert np.isnan(fit.summary()["standard_error"]["Persistence", "cycle"])
    assert np.isfinite(fit.factor.to_numpy()).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"loadings": "all"}, "choose one of"),
        ({"step": "week"}, "choose one of"),
        ({"model": "J"}, "choose one of"),
        ({"cycles": 2}, "choose one of"),
        ({"persistence": 1.0}, "random-walk"),
        ({"persistence": 0.5, "dynamics": "random-walk"}, "Leave it out"),
        ({"winsorise": 0}, "whole number"),
        ({"segments": "Energy"}, "True or False"),
        ({"last_investment_grade": "D"}, "choose one of"),
        ({"factors": pd.DataFrame({"x": [1.0]})}, "PeriodIndex"),
        ({"factors": pd.DataFrame({"x": range(9)}, pd.period_range("1981", periods=9, freq="Y"))}, "Extend them"),
    ],
)
def test_bad_settings_are_refused(history, settings, message):
    with pytest.raises(rm.InputError, match=message):
        fit_latent_intensity(history, **settings)


def test_factors_that_start_late_have_gaps_or_repeat(history):
    years = pd.period_range("1985", "2005", freq="Y")
    factors = pd.DataFrame({"x": np.cos(np.arange(21.0))}, years)
    with pytest.warns(rm.DataWarning, match="starts on 1984-12-31"):
        assert len(fit_latent_intensity(history, factors=factors).factor) == 21 * 12
    with pytest.raises(rm.InputError, match="1990-12-31"):
        fit_latent_intensity(history, factors=factors.drop(years[5]))
    with pytest.raises(rm.EstimationError, match="cannot be told apart"):
        fit_latent_intensity(history, factors=factors.assign(y=2 * factors["x"]))
    with pytest.raises(rm.EstimationError, match="does not vary"):
        fit_latent_intensity(history, factors=factors.assign(y=3.0))
