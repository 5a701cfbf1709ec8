"""The combined model: against an independent sampler, on known parameters, on every kind of input, on real ratings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from benchmarks.combined_worlds import DRIVER, Truth, metropolis, world
from ratemig_core.paths import SAMPLE_FOLDER

MIX = {"BB": 0.42, "B": 0.51, "CCC": 0.07}


@pytest.fixture(scope="module")
def simulated():
    history, macro, cycle = world(Truth(), 25, 0, 6000)
    return history, macro, cycle, rm.fit_combined(history, macro)


def test_the_posterior_is_that_of_a_metropolis_sampler_on_the_poisson_counts():
    rates = np.array([[0, 0.2, 0], [0.2, 0, 0.08], [0, 0, 0]])
    history, macro, _ = world(Truth(alpha=0), 4, 1, 500, rm.Scale.of(["A", "B"]), rates)
    counts = history.counts("quarter")
    fit, logs = rm.fit_combined(counts, macro), np.log(macro[DRIVER])
    low, median, high = logs.quantile([0.25, 0.5, 0.75])
    driver = np.arcsinh((median - logs) / (high - low) * 1.349).loc[counts.periods].to_numpy()
    origins = [1, 0, 1]
    draws = metropolis(counts.moves[:, 0, origins, [0, 1, 2]], counts.years_at_risk[:, 0, origins], driver, 600, 1200)
    table, today = fit.parameter_table(), fit.cycle.iloc[-1]
    assert (np.abs([*table["estimate"], today["total"]] - draws.mean()) < 0.25 * draws.std()).all()
    assert_allclose([*table["standard_error"], today["sd"]], draws.std(), rtol=0.2)


def test_known_parameters_and_the_cycle_are_recovered(simulated):
    _, _, cycle, fit = simulated
    table = fit.parameter_table(0.99)
    truth = [0.5, 0.35, -0.7, -0.9, 0.12, 0.12, 0.12, 0.5, 0.35, 2.0, 0.8]
    assert ((table["lower"] < truth) & (table["upper"] > truth)).all()
    assert (table["standard_error"].iloc[[2, 3, 9]] < [0.15, 0.2, 0.3]).all()
    assert fit.cycle["total"].corr(cycle) > 0.95
    assert_allclose(fit.cycle["explained"] + fit.cycle["unexplained"], fit.cycle["total"])
    # The baseline has no momentum in it: A to BBB is 0.10 a year, and B to D is 0.08, before the cycle's mean.
    assert_allclose(fit.generator.loc["B", "D"] / fit.generator.loc["A", "BBB"], 0.8 * 1.05, rtol=0.15)


def test_heavier_priors_pull_the_estimates_to_them(simulated):
    history, macro = simulated[0].window("2016-12-31"), simulated[1]
    light, heavy = (rm.fit_combined(history, macro, prior_weight=weight).summary()[:4] for weight in (0.25, 100))
    assert (heavy["estimate"] - heavy["prior"]).abs().max() < 0.25 * (light["estimate"] - light["prior"]).abs().max()


def test_later_macro_data_and_a_later_reference_have_no_effect(simulated):
    history, macro, reference = simulated[0].window("2000-12-31", "2007-12-31"), simulated[1], rm.sp_default_rates()
    cut, whole = (
        rm.fit_combined(history, macro[:"2007Q4"], reference[:"2007"]),
        rm.fit_combined(history, macro, reference),
    )
    pd.testing.assert_frame_equal(cut.matrix(2), whole.matrix(2))


def test_a_reference_lends_its_cycle_and_never_its_level(simulated):
    history, macro, cycle = simulated[0].window("2012-12-31"), simulated[1], simulated[2]
    yearly = cycle.groupby(cycle.index.asfreq("Y")).mean()
    reference = pd.DataFrame({"rate": 0.03 * np.exp(-yearly), "defaults": 200.0})
    tenth = reference.assign(rate=reference["rate"] / 10)
    own, other = (rm.fit_combined(history, macro, record) for record in (reference, tenth))
    assert_allclose(own.matrix(), other.matrix(), rtol=0.01)
    assert own.cycle["total"][:"2011Q4"].corr(cycle) > 0.85


def test_calibration_meets_its_targets_and_the_floor_and_says_where_it_cannot(simulated):
    fit = simulated[3]
    calibrated = fit.calibrated({"BB": 0.05, "B": 0.2}, floor=0.01)
    assert_allclose(calibrated.long_run_pds["pd"][["A", "BB", "B"]], [0.01, 0.05, 0.2], rtol=1e-3)
    years = [(f"{year}-12-31", f"{year + 1}-12-31") for year in range(1970, 1994)]
    drawn = [calibrated.default_rates({"B": 1}, simulated[1], *year, draws=200) for year in years]
    assert np.mean(drawn) == pytest.approx(0.2, rel=0.15)
    assert any("alone exceed the master scale" in note for note in fit.calibrated({"BB": 1e-5}).cautions)
    for wrong in ({"BB": 3}, {"Z": 0.1}, {"BB": "0.1"}):
        with pytest.raises(rm.InputError):
            fit.calibrated(wrong)


@pytest.mark.parametrize("frequency", ["M", "Y"])
def test_monthly_and_yearly_macro_series_give_about_the_quarterly_fit(simulated, frequency):
    history, macro, _, fit = simulated
    other = macro.resample("M").ffill() if frequency == "M" else macro.groupby(macro.index.asfreq("Y")).mean()
    found = rm.fit_combined(history, other)
    assert found.cycle["total"].corr(fit.cycle["total"]) > 0.97
    assert_allclose(found.matrix()["D"], fit.matrix()["D"], rtol=0.2)


def test_counts_leave_momentum_out_and_a_matrix_keeps_its_pds(simulated):
    history, macro, _, fit = simulated
    counted = rm.fit_combined(history.counts("quarter"), macro)
    assert "Momentum" not in counted.summary().index
    assert any("omentum" in note for note in counted.cautions)
    assert_allclose(counted.matrix().loc["B", "D"], fit.matrix().loc["B", "D"], rtol=0.2)
    matrix = rm.fit_duration(history).matrix()
    assert_allclose(rm.fit_combined(matrix, macro).long_run_pds["pd"], matrix["D"][:4], rtol=1e-3)


def test_the_insurers_states_and_segments_each_follow_the_cycle():
    history = rm.read_history(SAMPLE_FOLDER / "insurer_ratings.parquet")
    fit = rm.fit_combined(history, rm.read_macro(SAMPLE_FOLDER / "insurer_economy.csv"))
    assert {"Loading of cancellations", "Loading of protracted defaults", "Loading of cures"} <= set(
        fit.summary().index
    )
    assert fit.segments == history.segments
    assert_allclose(fit.matrix().sum(axis=1), 1)
    year = history.window("2008-12-31", "2009-12-31")
    seen, ends = rm.fit_duration(year), ["C", "I"]
    fitted, actual = (
        seen.years_at_risk @ matrix[ends] for matrix in (fit.between(year.start, year.end), seen.matrix())
    )
    assert (np.abs(fitted - actual) < 2 * np.sqrt(actual)).all()  # Each is about a Poisson count.


def test_sp_without_the_crisis_gives_2009_its_published_rates(sp):
    crisis, macro = pd.period_range("2008", "2010", freq="Y"), rm.us_economy()
    fit = rm.fit_combined(sp, macro, rm.sp_default_rates().drop(crisis))
    fit = fit.calibrated(rm.sp_default_rates_by_grade().drop(crisis).mean())
    assert fit.default_rates(MIX, macro, "2008-12-31", "2009-12-31").mean() == pytest.approx(0.093, rel=0.3)
    for grade, published in (("BBB", 0.0055), ("B", 0.109), ("CCC", 0.49)):
        assert 0.5 < fit.default_rates({grade: 1}, macro, "2008-12-31", "2009-12-31").mean() / published < 2


def test_notches_give_about_the_default_rate_of_letter_grades(sp, real):
    notched = rm.read_history(real("sp_corporate.csv.gz"), where={"RT": "Issuer Credit Rating"}, notches=True)
    rates = []
    for history in (sp, notched.window(sp.start, sp.end)):
        pds = rm.fit_combined(history, rm.us_economy()).matrix()["D"].to_numpy()[: len(history.scale.grades)]
        rates.append(np.nan_to_num(pds) @ history.closing_counts[: len(pds)])
    assert rates[1] == pytest.approx(rates[0], rel=0.3)
