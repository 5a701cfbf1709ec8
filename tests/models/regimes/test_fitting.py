from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import ratemig_core as rm
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.models.markov.duration import fit_duration
from ratemig_core.models.regimes.fitting import fit_regimes
from ratemig_core.models.regimes.phases import nber_phases, threshold_phases
from ratemig_core.models.series import rolling
from ratemig_core.read.macro.series import read_macro

YEARS = pd.period_range("2020", "2022", freq="Y")


def small_history():
    rows = [
        ("X", "2019-12-31", "A"),
        ("X", "2020-12-31", "B"),
        ("X", "2021-07-01", "D"),
        ("Y", "2019-12-31", "A"),
        ("Y", "2021-01-01", "B"),
        ("Y", "2022-12-31", "A"),
    ]
    return rm.read_history(
        pd.DataFrame(rows, columns=["id", "date", "rating"]), scale=["A", "B", "D"], layout="actions"
    )


def test_moves_and_years_fall_in_the_right_phase():
    fit = fit_regimes(small_history(), pd.Series([0, 1, 0], YEARS))
    rates = fit.coefficients["estimate"] / 365.25
    assert rates["A", "B", "Expansion"] == pytest.approx(1 / (2 * 366))
    assert rates["B", "A", "Expansion"] == pytest.approx(1 / 365)
    assert rates["A", "B", "Contraction"] == pytest.approx(1 / 1)
    assert rates["B", "D", "Contraction"] == pytest.approx(1 / (182 + 364))
    assert fit.chain.durations.tolist() == [2.0, 1.0]
    assert sum("too thin" in note for note in fit.notes) == 2


def test_agrees_with_statsmodels(world, history):
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = history.counts("quarter")
    fit = fit_regimes(counts, world.flags)
    dummies, likelihood, null = np.column_stack([1 - world.flags, world.flags]), 0.0, 0.0
    for origin, destination in np.argwhere(world.generators[0] > 0):
        moves, years = counts.moves[:, 0, origin, destination], counts.years_at_risk[:, 0, origin]
        model = GLM(moves, dummies, Poisson(), exposure=years)
        plain = model.fit(tol=1e-12)
        robust = model.fit(tol=1e-12, cov_type="HC0")
        names = world.scale.names
        ours = fit.coefficients.loc[[(names[origin], names[destination], phase) for phase in fit.phases]]
        rates = np.exp(plain.params)
        np.testing.assert_allclose(ours["estimate"], rates, rtol=1e-8)
        np.testing.assert_allclose(ours["standard_error"], rates * plain.bse, rtol=1e-5)
        np.testing.assert_allclose(ours["clustered_error"], rates * robust.bse * np.sqrt(80 / 79), rtol=1e-5)
        likelihood += plain.llf
        null += GLM(moves, np.ones(80), Poisson(), exposure=years).fit(tol=1e-12).llf
    summary = fit.summary()
    assert summary["log_likelihood"] == pytest.approx(likelihood)
    assert summary["aic"] == pytest.approx(2 * 18 - 2 * likelihood)
    assert summary["bic"] == pytest.approx(18 * np.log(9 * 80) - 2 * likelihood)
    assert summary["mcfadden"] == pytest.approx(1 - likelihood / null)
    assert summary["likelihood_ratio"] == pytest.approx(2 * (likelihood - null))
    assert summary["degrees_of_freedom"] == 9


def test_history_and_counts_give_one_fit(world, history):
    fit, from_counts = fit_regimes(history, world.flags), fit_regimes(history.counts("quarter"), world.flags)
    pd.testing.assert_frame_equal(fit.coefficients, from_counts.coefficients)
    pd.testing.assert_frame_equal(fit.forecast([1, 2.1]), from_counts.forecast([1, 2.1]))
    np.testing.assert_allclose(fit.pooled, fit_duration(history).parameters)


def test_intervals_cover_the_truth(world):
    rates, pds = [], []
    true_pds = np.array([expm(generator)[:3, 3] for generator in world.generators]).ravel()
    for seed in range(60):
        fit = fit_regimes(world.draw(1500, seed).history().counts("quarter"), world.flags)
        table = fit.coefficients
        rates += list(np.abs(table["estimate"] - world.generators[*fit.cells.T]) < 1.96 * table["standard_error"])
        bands = fit.frozen().term_structure([1], clustered=False)
        pds += list((bands["lower"] < true_pds) & (true_pds < bands["upper"]))
    assert 0.925 < np.mean(rates) < 0.975
    assert 0.925 < np.mean(pds) < 0.985


def test_shared_shocks_widen_the_clustered_errors(world):
    fit = fit_regimes(world.draw(6000, 3, shared_shock=0.6).history(), world.flags)
    row = fit.coefficients.loc["C", "D", "Contraction"]
    assert row["clustered_error"] > 1.5 * row["standard_error"]
    plain, clustered = (fit.frozen().term_structure([1], clustered=choice) for choice in (False, True))
    assert (clustered["upper"] >= plain["upper"]).all()
    assert clustered["upper"].iloc[-1] - plain["upper"].iloc[-1] > 0.01


def test_panel_estimator_removes_the_bias_of_coarse_snapshots(world):
    counts = world.draw(40_000, 2).history().counts("quarter")
    changes = counts.cohorts * (1 - np.eye(4))
    seen = replace(counts, moves=changes, years_at_risk=counts.cohorts.sum(axis=-1) / 4 * (np.arange(4) < 3))
    panel, duration = (fit_regimes(seen, world.flags, estimator=name) for name in ("panel", "duration"))

    def worst_error(fit):
        table = fit.coefficients
        return (np.abs(table["estimate"] - world.generators[*fit.cells.T]) / table["standard_error"]).max()

    assert worst_error(panel) < 3.5 < worst_error(duration)
    assert (panel.coefficients["clustered_error"] / panel.coefficients["standard_error"]).between(0.6, 1.4).all()


def test_yearly_snapshots_are_not_split_into_months():
    ratings = {"X": "AABBD", "Y": "ABBAA", "Z": "BBBBA"}
    rows = [(who, f"{2006 + at}-12-31", grade) for who, path in ratings.items() for at, grade in enumerate(path)]
    table = pd.DataFrame(rows, columns=["id", "date", "rating"])
    fit = fit_regimes(rm.read_history(table, scale=["A", "B", "D"], layout="snapshots"), "nber")
    assert fit.timeline.tolist() == [0, 1, 1, 0]
    assert any("panel estimator" in note for note in fit.notes)
    assert any("several phases counts in its longest: 2009" in note for note in fit.notes)


def test_later_phases_have_no_effect(world, history):
    early = history.window(end="2010-02-15")
    changed = world.flags.where(world.quarters <= "2010Q1", 1.0)
    pd.testing.assert_frame_equal(fit_regimes(early, world.flags).matrix(5), fit_regimes(early, changed).matrix(5))


def test_the_chain_uses_the_whole_record_unless_told_otherwise(world, history):
    late = history.window(start="2015-12-31")
    assert fit_regimes(late, world.flags).chain.switches.tolist() == [[0, 5], [4, 0]]
    within = fit_regimes(late, world.flags, chain_from="window")
    assert within.chain.durations.tolist() == [2.5, np.inf]
    assert any("Contraction is never seen to end" in note for note in within.notes)


def test_periods_without_a_phase_are_left_out_and_reported(world, history):
    fit = fit_regimes(history, world.flags["2004":"2017"])
    inside = fit_regimes(history.window("2003-12-31", "2017-12-31"), world.flags["2004":"2017"])
    np.testing.assert_allclose(fit.generators, inside.generators)
    assert any("2000-01 to 2003-12, 2018-01 to 2019-12" in note for note in fit.notes)
    np.testing.assert_allclose(fit.current, expm(2 * fit.chain.generator)[0])


def test_a_grade_without_data_in_one_phase_has_no_row_there():
    fit = fit_regimes(small_history(), pd.Series([0, 1, 1], YEARS))
    assert fit.phase_matrix("Expansion").loc["B"].isna().all()
    assert np.isnan(fit.frozen().term_structure([1]).loc[("Expansion", 1.0, "B"), "pd"])
    np.testing.assert_allclose(fit.matrix().sum(axis=1), 1)
    assert any("Expansion has no data for 'B'" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("phases", "error", "message"),
    [
        (pd.Series([0, 0, 0], YEARS), EstimationError, "'Contraction' never occurs in 2020-01 to 2022-12"),
        (pd.Series("Boom", YEARS), EstimationError, "only one phase"),
        (pd.Series([0, 1, 0], YEARS - 10), EstimationError, "share no period"),
        (
            pd.Series([1] + [0] * 11, pd.period_range("2020Q1", periods=12, freq="Q")),
            EstimationError,
            "no move in the phase",
        ),
        (pd.Series([0, 1, 0]), InputError, "indexed by months"),
        (pd.Series(np.arange(12.0), pd.period_range("2020Q1", periods=12, freq="Q")), InputError, "use a threshold"),
        (pd.DataFrame({"a": 0, "b": 1}, YEARS), InputError, "Choose the one column"),
        ("ecb", InputError, "names no phases"),
        (None, InputError, "Series by period"),
    ],
)
def test_unusable_phases_are_explained(phases, error, message):
    with pytest.raises(error, match=message):
        fit_regimes(small_history(), phases)


def test_the_corporate_sample_is_worse_in_recessions(corporate):
    fit = fit_regimes(corporate, "nber")
    table = fit.phase_summary()
    assert table["moves"].sum() == corporate.move_count
    assert table.loc["Contraction", "pd"] > 1.5 * table.loc["Expansion", "pd"]
    series = rolling(corporate).of_model(fit)
    lower, upper = fit.fitted_limits(series, "B")
    fitted = series.pd_of("B")
    assert ((lower < fitted) & (fitted < upper)).all()


def test_sp_needs_a_threshold(real, sp, sp_whole):
    for history in (sp, sp_whole):
        with pytest.raises(EstimationError, match=r"'Contraction'.*threshold"):
            fit_regimes(history, read_macro(real("USREC.csv")))
    growth = read_macro(real("2025-Table_1A_Historic_Domestic.csv"))["Real GDP growth"]
    assert fit_regimes(sp, threshold_phases(growth, 1.7)).phase_summary()["moves"].sum() == 3397


def test_nber_dates_equal_usrec(real):
    flags = read_macro(real("USREC.csv"))["USREC"]
    assert nber_phases().loc[flags.index].cat.codes.tolist() == flags.tolist()
