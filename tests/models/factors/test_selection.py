from itertools import combinations

import numpy as np
import pytest

from benchmarks.factors_truth import simulated
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.factors.selection import (
    SPECIFICATIONS,
    compare_specifications,
    select_variables,
    suggested_families,
)

COUNTS, TRUE = simulated("cumulative-link", 9)
NOISE = np.random.default_rng(90).standard_normal((2, 60))
# The proxy is the best single variable, and useless once the true ones are in.
FACTORS = TRUE.assign(proxy=TRUE @ [0.25, -0.1] + 0.07 * NOISE[0], noise=NOISE[1])


def test_selection_goes_forward_and_back_to_the_best_subset():
    found = select_variables(COUNTS, FACTORS)
    subsets = [names for size in range(5) for names in combinations(FACTORS, size)]
    assert found.variables == min(subsets, key=lambda names: fit_cumulative_link(COUNTS, FACTORS[list(names)]).aic)
    assert found.steps["step"].iloc[[1, -1]].tolist() == ["Add proxy", "Drop proxy"]
    assert found.steps["aic"].is_monotonic_decreasing


def test_a_limit_allows_exchanges():
    assert select_variables(COUNTS, FACTORS, fit_intensity, most=2).variables == ("growth", "rate")


def test_candidates_share_their_periods_and_a_copy_is_passed_over():
    factors = TRUE.assign(late=np.where(np.arange(60) < 20, np.nan, NOISE[1]), copy=TRUE["growth"])
    found = select_variables(COUNTS, factors)
    assert found.steps["aic"].iloc[0] == pytest.approx(fit_cumulative_link(COUNTS.window("2004-12-31"), None).aic)
    assert not {"growth", "copy"} <= set(found.variables)


def test_the_table_of_specifications():
    table = compare_specifications(COUNTS, FACTORS, {"M2": ["growth"], "M3": ["rate", "noise"]}, link="probit")
    assert tuple(table.index) == SPECIFICATIONS
    assert table.loc["M0", "mcfadden"] == pytest.approx(0, abs=1e-12)
    assert "No variable is in the family" in table.loc["M1*", "note"]
    assert table.loc["M3", "aic"] == pytest.approx(
        fit_cumulative_link(COUNTS, FACTORS[["rate", "noise"]], "probit").aic
    )
    assert table.loc["M4*", "bic"] == pytest.approx(fit_cumulative_link(COUNTS, FACTORS, "probit", False).bic)
    assert table.loc["M5*", "variables"] == "growth; rate"


def test_the_grades_add_up():
    likelihoods = compare_specifications(COUNTS, TRUE, by_grade=True).loc["M4", "log_likelihood"]
    assert likelihoods[["A", "B", "C"]].sum() == pytest.approx(likelihoods["All grades"])


def test_families_by_name():
    names = ["Unemployment rate", "Consumer prices", "Real GDP", "Equity volatility", "GS10"]
    assert suggested_families(names) == {"M1": names[:2], "M2": names[2:3], "M3": names[3:]}
