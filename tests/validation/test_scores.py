import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import acovf

from ratemig_core.data.scale import Scale
from ratemig_core.validation.bounds import DefaultLaw
from ratemig_core.validation.scores import log_scores, move_types, rate_errors, ruled_out
from ratemig_core.validation.significance import diebold_mariano, holm

MATRIX = np.array([[0.9, 0.1, 0.0], [0.1, 0.8, 0.1], [0.0, 0.0, 1.0]])
COHORTS = np.array([[270.0, 30, 0], [5, 75, 20], [0, 0, 0]])


def test_the_log_score_is_the_multinomial_likelihood_per_starter():
    other = np.array([[0.8, 0.15, 0.05], [0.2, 0.6, 0.2], [0.0, 0.0, 1.0]])

    def likelihood(matrix):
        return sum(stats.multinomial.logpmf(COHORTS[row], COHORTS[row].sum(), matrix[row]) for row in (0, 1))

    lead = log_scores(MATRIX, COHORTS) - log_scores(other, COHORTS)
    assert lead == pytest.approx((likelihood(MATRIX) - likelihood(other)) / 400, rel=1e-4)


def test_a_move_that_was_ruled_out_costs_the_uniform_weight_and_is_counted():
    cohorts = np.array([[0.0, 0, 2], [0, 0, 0], [0, 0, 0]])
    assert log_scores(MATRIX, cohorts) == pytest.approx(np.log(1e-6 / 3))
    assert ruled_out(MATRIX, cohorts + COHORTS) == 2


def test_rate_errors_weight_grades_by_their_starters():
    types = move_types(Scale.of("AB").held())
    assert list(types) == ["upgrades", "downgrades", "defaults"]
    assert rate_errors(MATRIX, COHORTS, types["upgrades"]) == pytest.approx((0.05 / 4, 0.05**2 / 4))
    assert rate_errors(MATRIX, COHORTS, types["downgrades"]) == pytest.approx((0, 0))
    assert rate_errors(MATRIX, COHORTS, types["defaults"]) == pytest.approx((0.1 / 4, 0.1**2 / 4))


def test_every_move_out_of_a_grade_has_one_type_on_an_insurers_scale():
    scale = Scale.of("123", "I", curable_default="P", exit="C").held()
    types = move_types(scale)
    np.testing.assert_array_equal(sum(types.values()), 1 - np.eye(3, len(scale)))
    assert [scale.names[at] for at in np.flatnonzero(types["cancellations"][0])] == ["C"]
    assert types["defaults"][0, scale.index("P after 1")] == 1


def test_without_lags_the_test_is_students():
    differences = np.random.default_rng(0).normal(0.5, 1, 10)
    lead, student = diebold_mariano(differences), stats.ttest_1samp(differences, 0)
    assert (lead.statistic, lead.p_value) == pytest.approx((student.statistic, student.pvalue))
    assert lead.mean + lead.margin == pytest.approx(student.confidence_interval().high)


def test_with_lags_it_is_harvey_leybourne_and_newbolds():
    differences = np.convolve(np.random.default_rng(1).normal(0.1, 1, 43), np.ones(4), "valid")
    covariances = acovf(differences, nlag=3)
    plain = differences.mean() / np.sqrt((covariances[0] + 2 * covariances[1:].sum()) / 40)
    assert diebold_mariano(differences, 3).statistic == pytest.approx(plain * np.sqrt((41 - 8 + 12 / 40) / 40))


def test_alternating_differences_do_not_shrink_the_error():
    differences = np.tile([1.0, -0.8], 8)
    assert diebold_mariano(differences, 1).standard_error == pytest.approx(stats.sem(differences))


def test_equal_models_and_too_few_origins_prove_nothing():
    assert diebold_mariano(np.full(10, 1e-17)).p_value == pytest.approx(1, abs=1e-3)
    assert np.isnan(diebold_mariano(np.array([1.0, 1.1])).p_value)


def test_holm_matches_statsmodels_and_skips_what_was_not_tested():
    p_values = np.array([0.04, np.nan, 0.001, 0.03, 0.6, 0.012])
    tested = ~np.isnan(p_values)
    np.testing.assert_allclose(holm(p_values)[tested], multipletests(p_values[tested], method="holm")[1])
    assert np.isnan(holm(p_values)[1])


@pytest.mark.parametrize("pd", [0.0, 1e-4, 0.03, 0.4, 1.0])
def test_with_one_path_the_bound_is_the_binomial_quantile(pd):
    law, most = DefaultLaw.of([np.array([[pd]])], np.array([[500.0]])), stats.binom.ppf(0.99, 500, pd)
    assert law.bounds(0) == law.bounds(-1) == most / 500
    assert not law.breached(np.full((1, 2), most)).any()
    assert law.breached(np.full((1, 2), most + 1)).all()


def test_with_a_cycle_the_bound_is_that_of_simulated_defaults():
    random, starters = np.random.default_rng(2), np.array([900, 600, 80])
    pds = stats.norm.cdf(stats.norm.ppf([0.001, 0.02, 0.3]) + 0.3 * random.standard_normal((1000, 1)))
    defaults = random.binomial(starters, np.tile(pds, (300, 1)))
    simulated = np.quantile(np.column_stack([defaults, defaults.sum(axis=1)]), 0.99, axis=0)
    law = DefaultLaw.of([pds], starters[None] * 1.0)
    np.testing.assert_allclose([law.bounds(at)[0] * law.starters[0, at] for at in range(4)], simulated, atol=1.01)
