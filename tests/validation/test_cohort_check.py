import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from statsmodels.stats.multitest import multipletests

import ratemig_core as rm
from ratemig_core.models.markov.chains import GeneratorChain
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate
from ratemig_core.validation import cohort_check
from ratemig_core.validation.cohort_check import check_against_cohorts, rejected_pds


@pytest.fixture(scope="module")
def truth(corporate):
    return rm.fit_duration(corporate)


def drawn(truth, seed, obligors=2000, end="2011-12-31", withdrawals=0.1, **effects):
    process = RatingProcess(truth.scale, truth.parameters, withdrawals, **effects)
    population = Population.draw(obligors, "2004-12-31", end, np.array([1, 4, 9, 9, 6, 6, 2]), seed=seed)
    return simulate(process, population, seed).history()


def alarms(pairs):
    return np.mean([bool(rejected_pds(model, history)) for model, history in pairs])


def test_the_sp_cohorts_reject_the_duration_pd_of_bb_alone(sp):
    table = check_against_cohorts(rm.fit_duration(sp), sp)
    assert list(table.index[table["rejected"]]) == ["BB"]
    assert table.loc["BB", ["starters", "defaults"]].tolist() == [5699, 14]
    assert table.loc["BB", "expected"] == pytest.approx(5699 * 0.000663, rel=0.002)
    (caution,) = rejected_pds(rm.fit_duration(sp), sp)
    assert caution.serious
    assert caution.startswith(
        "Grade BB had 14 defaults where the long-run matrix expects 3.8, a gap beyond chance. Try"
    )
    assert rejected_pds(rm.fit_cohort(sp), sp) == ()


def test_the_p_values_are_those_of_scipy_and_statsmodels(truth):
    history = drawn(truth, 1, withdrawals=0.0)
    table = check_against_cohorts(GeneratorChain(truth.scale, truth.observed, 0.7 * truth.parameters), history)
    assert table["starters"].tolist() == rm.fit_cohort(history).starters[:7].round().tolist()
    law = binom(table["starters"], table["expected"] / table["starters"])
    tails = np.minimum(law.cdf(table["defaults"]), law.sf(table["defaults"] - 1))
    assert table["p_value"].to_numpy() == pytest.approx(multipletests((2 * tails).clip(max=1), method="holm")[1])
    assert table["p_value"].min() < 0.05


@pytest.mark.parametrize("withdrawals", [0.0, 0.3])
def test_a_right_model_raises_few_false_alarms_in_any_grade(truth, withdrawals, monkeypatch):
    monkeypatch.setattr(cohort_check, "TOLERATED_RATIO", 1.0)
    histories = [drawn(truth, seed, withdrawals=withdrawals) for seed in range(200)]
    assert alarms((truth, history) for history in histories) <= 0.05
    assert alarms((rm.fit_duration(history), history) for history in histories) <= 0.05


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_pds_that_are_off_by_half_are_found(truth, factor):
    wrong = GeneratorChain(truth.scale, truth.observed, factor * truth.parameters)
    assert alarms((wrong, drawn(truth, seed)) for seed in range(20)) == 1


def test_momentum_shows_in_the_markov_model_and_not_in_its_own(truth):
    histories = [drawn(truth, seed, 6000, momentum=Momentum(5.0, 0.5)) for seed in range(6)]
    assert alarms((rm.fit_duration(history), history) for history in histories) == 1
    assert alarms((rm.fit_momentum(history), history) for history in histories) == 0


def test_a_model_with_a_cycle_meets_each_cohort_in_its_own_year(truth):
    history = drawn(truth, 3, 6000, cycle=LatentCycle(0.7 * truth.scale.direction.clip(max=0), step="year"))
    fit = rm.fit_latent_intensity(history)
    years = [history.window(f"{year - 1}-12-31", f"{year}-12-31") for year in range(2005, 2012)]
    assert alarms((fit, year) for year in years) == 0
    assert alarms((rm.fit_duration(history), year) for year in years) > 0.5


def test_a_crisis_in_a_part_year_is_not_held_against_the_model(truth):
    crisis = pd.DataFrame({"x": np.arange(11) >= 8}, pd.period_range("2005Q1", periods=11, freq="Q"), dtype=float)
    effect = MacroEffect(
        crisis.reindex(crisis.index.insert(0, pd.Period("2004Q4")), fill_value=0.0),
        1.2 * (truth.scale.direction[None] < 0),
    )
    history = drawn(truth, 0, 10_000, end="2007-09-30", macro=effect)
    fit = rm.fit_duration(history)
    assert rejected_pds(fit, history.window(None, "2006-12-31"))
    assert not rejected_pds(fit, history)


def test_a_small_gap_in_a_large_portfolio_is_no_alarm(truth):
    counts = drawn(truth, 0, 50_000, withdrawals=0.0).counts("year")
    table = check_against_cohorts(GeneratorChain(truth.scale, truth.observed, 0.93 * truth.parameters), counts)
    assert table["p_value"].min() < 0.001
    assert not table["rejected"].any()


def test_with_no_cohort_or_no_data_nothing_is_tested(truth):
    assert check_against_cohorts(truth, drawn(truth, 0, end="2005-06-30"))["p_value"].isna().all()
    unseen = GeneratorChain(truth.scale, np.arange(8) > 0, truth.parameters)
    assert check_against_cohorts(unseen, drawn(truth, 0))["p_value"].isna().tolist() == [True] + [False] * 6


def test_a_calibrated_model_is_named_and_not_told_to_calibrate(corporate, monkeypatch):
    columns = {"defaults": [9, 180, 311, 5, 2], "expected": [2, 278, 178, 0.4, 2], "p_value": [0.01, 1e-6, 0, 0.02, 1]}
    table = pd.DataFrame(columns, ["BB", "B", "CCC", "BBB", "A"]).assign(rejected=[True] * 4 + [False])
    monkeypatch.setattr(cohort_check, "check_against_cohorts", lambda *given: table)
    assert rejected_pds(rm.fit_combined(corporate).calibrated({"B": 0.05}), corporate) == (
        "Grade CCC had 311 defaults where the Combined model expects 178, and B had 180 against 278: gaps beyond "
        "chance, as in BB, BBB. Check that its master scale or floor suits this portfolio.",
    )
