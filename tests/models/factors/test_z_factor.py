import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from benchmarks.factors_truth import RHO, counts_from, factors_from, simulated, z_matrices
from ratemig_core import EstimationError, InputError, Scale
from ratemig_core.models.factors.z_factor import conditional_matrix, fit_z_factor

COUNTS, FACTORS = simulated("z-factor", 4)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


@pytest.fixture(scope="module")
def fit():
    return fit_z_factor(COUNTS, FACTORS * 3 + 1)


def test_sign_of_z():
    def pd_at(z):
        return conditional_matrix(np.array([[0.97, 0.03], [0, 1]]), z, 0.15).iloc[0, 1]

    assert [pd_at(z) for z in (-2, 0, 2)] == pytest.approx([0.115101, 0.020675, 0.001987], abs=1e-6)
    assert WEIGHTS @ [pd_at(z) for z in NODES] == pytest.approx(0.03)
    with pytest.raises(InputError, match="below 1"):
        conditional_matrix(np.eye(2), 0.0, 1.0)


def test_z_and_rho_are_recovered():
    random = np.random.default_rng(5)
    z = random.standard_normal(200)
    z = (z - z.mean()) / z.std(ddof=1)
    fit = fit_z_factor(counts_from(random.multinomial(50_000, z_matrices(z))[:, None]))
    assert fit.rho == pytest.approx(RHO, rel=0.02)
    assert np.abs(fit.z["z"] - z).max() < 0.07
    assert np.std((fit.z["z"] - z) / fit.z["standard_error"]) == pytest.approx(1, abs=0.15)


def test_each_z_maximises_its_periods_likelihood_and_has_unit_variance(fit):
    totals = COUNTS.cohorts.sum(axis=(0, 1))[:3]
    mean = totals / totals.sum(axis=1, keepdims=True)
    best = minimize_scalar(
        lambda z: -xlogy(COUNTS.cohorts[7, 0, :3], conditional_matrix(mean, z, fit.rho).to_numpy()).sum()
    )
    assert fit.z["z"].iloc[7] == pytest.approx(best.x, abs=1e-5)
    assert fit.z["z"].var() == pytest.approx(1)
    np.testing.assert_allclose(fit.matrix_at(-2)[:3], conditional_matrix(mean, -2, fit.rho))
    np.testing.assert_allclose(fit.matrix_at(-2, 1.0), np.linalg.matrix_power(fit.matrix_at(-2), 4))


def test_the_regression_is_least_squares(fit):
    ols, table = sm.OLS(fit.z["z"], sm.add_constant(fit.factors)).fit(), fit.coefficients.xs("Z")
    np.testing.assert_allclose(
        table[["estimate", "standard_error", "clustered_error"]].T, [ols.params, ols.bse, ols.HC1_se]
    )
    assert fit.r_squared == pytest.approx(ols.rsquared)
    expected = ols.params @ [1, -4, 2] + np.sqrt(ols.scale) * NODES
    mean = np.tensordot(WEIGHTS, [fit.matrix_at(z) for z in expected], 1)
    np.testing.assert_allclose(fit.step_matrices([-4, 2]), mean, atol=1e-12)


def test_a_period_without_any_default_has_no_z():
    defaults = np.array([0, 12, 30, 25, 9, 40, 18, 22])
    counts = counts_from(np.column_stack([1000 - defaults, defaults])[:, None, None], Scale.of("A", withdrawal=None))
    fit = fit_z_factor(counts, factors_from(-defaults[:, None] * 1.0))
    assert fit.z["z"].isna().tolist() == [True] + [False] * 7
    assert "Z has no finite value in 2000Q1" in fit.notes[0]


def test_z_needs_periods_that_differ():
    with pytest.raises(EstimationError, match="at least 3"):
        fit_z_factor(counts_from(COUNTS.cohorts[:2]))
    with pytest.raises(EstimationError, match="no cycle"):
        fit_z_factor(counts_from(COUNTS.cohorts[[0] * 5]))
