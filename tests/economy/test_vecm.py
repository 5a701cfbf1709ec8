import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

from ratemig_core import EstimationError, InputError
from ratemig_core.economy.vecm import fit_vecm

CODES = {"none": "n", "restricted-constant": "ci", "constant": "co", "restricted-trend": "coli", "trend": "colo"}


@pytest.mark.parametrize("case", CODES)
@pytest.mark.parametrize(("lags", "rank"), [(1, 1), (3, 2)])
def test_matches_statsmodels(levels, case, lags, rank):
    ours = fit_vecm(levels, lags, rank, case)
    theirs = VECM(levels.to_numpy(), k_ar_diff=lags - 1, coint_rank=rank, deterministic=CODES[case]).fit()
    close = {"rtol": 1e-5, "atol": 1e-7}
    assert_allclose(ours.alpha, theirs.alpha, **close)
    assert_allclose(ours.beta, np.vstack([theirs.beta, theirs.det_coef_coint]), **close)
    assert_allclose(ours.short_run, np.hstack([theirs.det_coef, theirs.gamma]), **close)
    assert_allclose(ours.covariance, theirs.sigma_u, **close)
    assert ours.log_likelihood == pytest.approx(theirs.llf)
    forecast, low, _ = theirs.predict(8, alpha=0.05)
    assert_allclose(ours.forecast(8), forecast, **close)
    assert_allclose(np.einsum("sii->si", ours.forecast_covariance(8)), ((forecast - low) / 1.959964) ** 2, **close)
    assert_allclose(ours.responses(9), theirs.ma_rep(8), **close)


def test_errors_and_diagnostics_match_statsmodels(levels):
    ours, theirs = (
        fit_vecm(levels, 3, 2),
        VECM(levels.to_numpy(), k_ar_diff=2, coint_rank=2, deterministic="coli").fit(),
    )
    errors = ours.summary()["standard error"]
    assert_allclose(errors["alpha"].to_numpy().reshape(4, 2), theirs.stderr_alpha, rtol=1e-5)
    # With several relations statsmodels has these numbers in the wrong cells, so the cells are checked with one.
    shuffled = np.append(theirs.stderr_beta[2:], theirs.stderr_det_coef_coint)
    assert_allclose(np.sort(errors["beta"].dropna()), np.sort(shuffled), rtol=1e-5)
    single = VECM(levels.to_numpy(), k_ar_diff=2, coint_rank=1, deterministic="coli").fit()
    assert_allclose(fit_vecm(levels, 3, 1).summary().loc["beta"].iloc[1:4, 1], single.stderr_beta[1:, 0], rtol=1e-5)
    assert_allclose(errors["short run"].to_numpy().reshape(4, 9)[:, 1:], theirs.stderr_gamma, rtol=1e-5)
    together = ours.diagnostics().loc["All together"]
    assert together["no autocorrelation"] == pytest.approx(theirs.test_whiteness(12, adjusted=True).pvalue, rel=1e-4)
    assert together["normality"] == pytest.approx(theirs.test_normality().pvalue, rel=1e-3, abs=0)


def test_rank_zero_and_full_rank_are_vars(levels):
    changes = VAR(levels.diff().dropna().to_numpy()).fit(1)
    in_differences = fit_vecm(levels, 2, 0, "constant")
    expected = levels.iloc[-1].to_numpy() + changes.forecast(changes.endog[-1:], 6).cumsum(axis=0)
    assert_allclose(in_differences.forecast(6), expected, rtol=1e-8)
    whole, in_levels = VAR(levels.to_numpy()).fit(2, trend="ct"), fit_vecm(levels, 2, 4)
    assert_allclose(in_levels.forecast(6), whole.forecast(levels.to_numpy()[-2:], 6), rtol=1e-7)
    assert_allclose(in_levels.roots, np.sort(1 / np.abs(whole.roots))[::-1], rtol=1e-6)
    assert (in_differences.kind, in_levels.kind) == ("VAR in differences", "VAR in levels")
    assert len(in_differences.summary()) == 20
    assert in_levels.summary()["t"]["alpha"].notna().all()


def test_leaving_out_outliers_equals_dummies(levels):
    dummies = np.column_stack([levels.index == quarter for quarter in ("1980Q2", "1980Q4")]).astype(float)
    theirs = VECM(levels.to_numpy(), dummies, k_ar_diff=1, coint_rank=1, deterministic="coli").fit()
    ours = fit_vecm(levels, 2, 1, outliers=["1980Q2", "1980Q4"])
    assert_allclose(ours.alpha, theirs.alpha, rtol=1e-5)
    assert_allclose(ours.sigma, theirs.sigma_u * 201 / 199, rtol=1e-6)


def test_impulse_response_starts_at_the_impact(levels):
    fit = fit_vecm(levels)
    response = fit.impulse_response("gdp", sigmas=-2.58, steps=12)
    assert_allclose(response.loc[0], -2.58 * fit.sigma[:, 0] / np.sqrt(fit.sigma[0, 0]))
    assert response.index[-1] == 12
    assert (response.loc[:4, "unemployment"] > 0).all()


def test_an_explosive_system_is_refused():
    random, values = np.random.default_rng(0), np.ones((80, 2))
    for row in range(1, 80):
        values[row] = values[row - 1] * [1.06, 0.5] + random.standard_normal(2)
    with pytest.raises(EstimationError, match=r"explosive: a root of 1\.06"):
        fit_vecm(values, 1, 2, "constant")


@pytest.mark.parametrize(
    "arguments", [{"rank": 5}, {"rank": -1}, {"lags": 0}, {"lags": 1.5}, {"deterministic": "coli"}, {"outliers": ["x"]}]
)
def test_bad_arguments(levels, arguments):
    with pytest.raises(InputError):
        fit_vecm(levels, **arguments)
