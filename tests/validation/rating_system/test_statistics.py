"""Each statistic against scipy or brute force, and each test's size by simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ratemig_core.validation.rating_system import stability
from ratemig_core.validation.rating_system.calibration import binomial_p, jeffreys_p, prudent_bounds
from ratemig_core.validation.rating_system.discrimination import Auc, auc_interval, cap_curve
from ratemig_core.validation.rating_system.momentum import ranking_of

OBLIGORS, DEFAULTS = np.array([500.0, 300, 200]), np.array([1.0, 6, 20])
SIZES, PDS = np.array([900, 1500, 1100, 700, 200]), np.array([0.001, 0.003, 0.01, 0.04, 0.2])


def conditional(pds, correlation, factor):
    return stats.norm.cdf((stats.norm.ppf(pds) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))


def drawn_defaults(random, obligors, pds, correlation, draws):
    """Totals over (year, grade), with a factor for each year."""
    factor = random.standard_normal((draws, len(obligors), 1))
    return random.binomial(obligors.astype(int), conditional(pds, correlation, factor)).sum(axis=(1, 2))


def share_below(p_values, level=0.05):
    return np.mean(np.array(p_values) < level)


def test_the_auc_and_its_variance_are_those_of_all_pairs():
    bad, good = np.repeat(range(3), DEFAULTS.astype(int)), np.repeat(range(3), (OBLIGORS - DEFAULTS).astype(int))
    wins = (bad[:, None] > good) + (bad[:, None] == good) / 2
    found = Auc.of(OBLIGORS, DEFAULTS)
    assert found.value == pytest.approx(stats.mannwhitneyu(bad, good).statistic / wins.size)
    assert found.variance == pytest.approx(wins.mean(1).var(ddof=1) / len(bad) + wins.mean(0).var(ddof=1) / len(good))


def test_the_accuracy_ratio_of_the_cap_curve_is_the_gini():
    held, caught = (np.append(0, shares) for shares in cap_curve(OBLIGORS, DEFAULTS))
    assert (np.trapezoid(caught, held) - 0.5) / (0.5 - 0.027 / 2) == pytest.approx(0.658521, abs=1e-6)


def test_independent_defaults_against_scipy():
    assert jeffreys_p(200, 20, 0.06) == pytest.approx(stats.beta.cdf(0.06, 20.5, 180.5))
    exact = stats.binomtest(27, 1000, 0.018, "greater").pvalue
    assert binomial_p(OBLIGORS[None], 27, np.array([[0.003, 0.015, 0.06]])) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("size", "defaults", "correlation", "error"),
    [(200, 20, 0.12, 1e-8), (5000, 250, 0.5, 1e-6), (3, 3, 0.2, 1e-8), (5000, 257, 0.01, 5e-4), (1e6, 9e4, 0.12, 5e-4)],
)
def test_a_year_of_correlated_defaults_against_the_integral(size, defaults, correlation, error):
    def tail(factor):
        return stats.binom.sf(defaults - 1, size, conditional(0.04, correlation, factor)) * stats.norm.pdf(factor)

    exact = integrate.quad(tail, -9, 9, limit=500, points=[-2, -1, 0])[0]
    assert binomial_p(np.array([[size]]), defaults, np.array([[0.04]]), correlation) == pytest.approx(exact, abs=error)


@pytest.mark.parametrize("scale", [0.2, 50])
@pytest.mark.parametrize("correlation", [0.0, 0.12])
def test_the_size_of_the_binomial_test_over_years_and_grades(scale, correlation):
    obligors, pds = np.outer([1, 2, 1], SIZES * scale), np.tile(PDS, (3, 1))
    totals = drawn_defaults(np.random.default_rng(0), obligors, pds, correlation, 40_000)
    critical = np.quantile(totals, 0.95, method="higher")
    size, p_value = np.mean(totals >= critical), binomial_p(obligors, critical, pds, correlation)
    # The mean PD overstates the variance of a sum over grades, which makes the test a little cautious.
    assert -0.003 < p_value - size < (0.015 if correlation == 0 else 0.004)


def test_the_size_and_power_of_jeffreys_test_with_ten_defaults_due():
    counts = np.arange(60)
    rejected = np.array([jeffreys_p(1000, count, 0.01) < 0.05 for count in counts])
    size, power = (stats.binom.pmf(counts, 1000, pd) @ rejected for pd in (0.01, 0.02))
    assert (size, power) == pytest.approx((0.05, 0.84), abs=0.01)


def test_low_default_bounds():
    obligors, defaults = np.array([[100.0, 400, 300]]), np.array([[0.0, 2, 1]])
    plain, correlated = (prudent_bounds(obligors, defaults, 0.9, correlation) for correlation in (0, 0.12))
    assert stats.binom.cdf([3, 3, 1], [800, 700, 300], plain) == pytest.approx(0.1)
    assert (correlated > 2 * plain).all()
    random, years = np.random.default_rng(1), obligors.repeat(4, axis=0)
    bound = prudent_bounds(years, defaults.repeat(4, axis=0), 0.9, 0.12)[0]
    assert np.mean(drawn_defaults(random, years, bound, 0.12, 40_000) <= 12) == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("scale", [0.25, 2])
def test_the_cover_of_the_auc_interval_and_the_size_of_the_tests_for_a_fall(scale):
    random, sizes = np.random.default_rng(2), (SIZES * scale).astype(int)
    truth = Auc.of(sizes, sizes * PDS).value
    draws = random.binomial(sizes, PDS, (2000, 2, 5))
    pairs = [[Auc.of(sizes, defaults) for defaults in pair] for pair in draws]
    intervals = np.array([auc_interval(sizes, defaults, 0.95) for defaults in draws[:, 0]])
    assert np.mean((intervals[:, 0] < truth) & (truth < intervals[:, 1])) == pytest.approx(0.95, abs=0.02)
    assert share_below([now.fall_p(then) for now, then in pairs]) == pytest.approx(0.05, abs=0.015)
    # The ECB's leaves out half of the variance, so its size tends to Φ(−1.645 / √2), or 12%.
    assert 0.07 < share_below([now.ecb_fall_p(then) for now, then in pairs]) < 0.13


def test_stability_and_concentration_against_scipy():
    shares, reference = OBLIGORS / 1000, np.array([0.4, 0.35, 0.25])
    divergences = stats.entropy(shares, reference) + stats.entropy(reference, shares)
    assert stability.population_stability(OBLIGORS, reference) == pytest.approx(divergences)
    assert np.isfinite(stability.population_stability(np.array([9.0, 1, 0, 0]), np.array([9.0, 0, 1, 0])))
    assert stability.herfindahl(OBLIGORS) == pytest.approx(1 + np.log(0.38) / np.log(3))
    assert [stability.herfindahl(np.array(counts)) for counts in ([5, 5, 5], [0, 9, 0])] == pytest.approx([0, 1])
    now, then = stats.variation(shares), stats.variation(reference)
    expected = stats.norm.sf(np.sqrt(2) * (now - then) / np.sqrt(now**2 * (0.5 + now**2)))
    assert stability.concentration_p(OBLIGORS, reference) == pytest.approx(expected)


def test_the_sizes_of_the_tests_of_stability():
    random = np.random.default_rng(3)
    pairs = random.multinomial(500, SIZES / SIZES.sum(), (2000, 2)).astype(float)
    passed = [stability.population_stability(*pair) > stability.stability_noise(5, 500, 500) for pair in pairs]
    assert np.mean(passed) == pytest.approx(0.05, abs=0.015)
    assert share_below([stability.concentration_p(*pair) for pair in pairs]) < 0.005
    # Every cell as likely as its neighbour is the edge of the null hypothesis.
    flat = random.multinomial(400, [0.25] * 4, (1000, 4)).astype(float)
    sizes = share_below([stability.migration_statistics(one, one.sum(1))["migration_p"] for one in flat])
    assert sizes == pytest.approx(0.05, abs=0.02)


def scored(random, size, effect=0.0):
    grade = random.integers(3, size=size)
    score = np.where(random.random(size) < 0.1 + 0.15 * grade, random.random(size), 0)
    defaults = random.random(size) < np.array([0.01, 0.04, 0.2])[grade] * (1 + effect * score)
    return pd.DataFrame({"year": 0, "grade": grade, "score": score, "obligors": 1.0, "defaults": defaults * 1.0})


def test_momentum_in_one_grade_is_mann_and_whitneys_test():
    rows = scored(np.random.default_rng(4), 900, 2).query("grade == 2")
    bad, good = (rows.loc[rows["defaults"] == flag, "score"] for flag in (1, 0))
    test, found = stats.mannwhitneyu(bad, good, alternative="greater", use_continuity=False), ranking_of(rows)
    assert found["within_grade_auc"] == pytest.approx(test.statistic / len(bad) / len(good))
    assert found["momentum_p"] == pytest.approx(test.pvalue)


def test_the_size_of_the_momentum_test_where_worse_grades_have_more_of_it():
    random = np.random.default_rng(5)
    assert share_below([ranking_of(scored(random, 400))["momentum_p"] for _ in range(500)]) == pytest.approx(
        0.05, abs=0.025
    )
    assert ranking_of(scored(random, 4000, 2))["momentum_p"] < 0.001
