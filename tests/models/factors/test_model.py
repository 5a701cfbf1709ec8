"""What holds for all four models."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.bench_factors_study import coverage
from benchmarks.factors_truth import SLOPES, TRUTHS, counts_from, factors_from, simulated
from ratemig_core import DataWarning, EstimationError, InputError, Scale
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.probit import fit_probit

FITS = {name: truth.fit for name, truth in TRUTHS.items()} | {
    "everything": partial(
        fit_cumulative_link,
        link="log-log",
        parallel=False,
        segment_effects=True,
        level_shift="2005-12-31",
        constant=[("A", "D")],
    )
}
FIRST, FACTORS = simulated("cumulative-link", 6)
SECOND = np.random.default_rng(6).poisson(FIRST.cohorts * [0.3, 0.3, 0.4, 0.6])
COUNTS = counts_from(np.concatenate([FIRST.cohorts, SECOND], axis=1), segments=("one", "two"))
every_model = pytest.mark.parametrize("name", FITS)


@cache
def fitted(name):
    return FITS[name](COUNTS, FACTORS)


@pytest.mark.parametrize("name", TRUTHS)
def test_nominal_intervals_cover_the_truth(name):
    """Twenty samples catch a wrong error; `python -m benchmarks factors_study` measures the coverage."""
    assert min(coverage(name, 20).values()) >= 0.8


@pytest.mark.parametrize("name", ["intensity", "probit", "cumulative-link"])
def test_every_slope_is_recovered(name):
    table = TRUTHS[name].fit(*simulated(name, 7, obligors=100_000)).coefficients["estimate"]
    for factor, slope in zip(FACTORS, SLOPES, strict=True):
        slopes = table.xs(factor, level="term")
        signs = [1 if to == "all" or to < origin else -1 for origin, to in slopes.index]
        assert (slopes * signs).tolist() == pytest.approx([slope] * len(slopes), abs=0.012)


def test_the_probits_thresholds_and_volatilities_are_recovered():
    fit = fit_probit(*simulated("probit", 8, obligors=200_000))
    assert fit.thresholds.tolist() == pytest.approx([3.4, 1.6, 0], abs=0.2)
    np.testing.assert_allclose(fit.grades[["level", "volatility"]].T, [[5.2, 2.5, 0.9], [1, 0.9, 1.1]], atol=0.2)


@every_model
@pytest.mark.parametrize("shrinkage", [0, 500])
def test_no_result_depends_on_a_unit(name, shrinkage):
    rescaled = FACTORS * [1e9, 1e-7] + [4e10, -3e-6]
    first, second = (FITS[name](COUNTS, factors, shrinkage=shrinkage) for factors in (FACTORS, rescaled))
    np.testing.assert_allclose(first.summary(), second.summary(), rtol=1e-9)
    np.testing.assert_allclose(first.fitted_pds(), second.fitted_pds(), rtol=1e-6)
    np.testing.assert_allclose(first.sensitivities()["effect"], second.sensitivities()["effect"], atol=1e-8)


@every_model
def test_shrinkage_pulls_slopes_to_zero(name):
    shrunk = FITS[name](COUNTS, FACTORS, shrinkage=1e9)
    np.testing.assert_allclose(*shrunk.step_matrices([[-2, 0], [2, 0]]), atol=1e-4)
    assert shrunk.quality.parameters < fitted(name).quality.parameters - 1.9


@every_model
def test_bands_are_the_delta_method_with_numerical_gradients(name):
    fit = fitted(name)
    table, changes = fit.fitted_pds(clustered=False).loc["2006-06-30"], fit.jacobian.toarray().T * 1e-6

    def log_odds(weights):
        pds = replace(fit, weights=weights).between("2005-06-30", "2006-06-30")["D"].to_numpy()[:3]
        return np.log(pds / (1 - pds))

    centre = log_odds(fit.weights)
    gradients = (
        np.array([log_odds(fit.weights + change.reshape(fit.weights.shape)) - centre for change in changes]) / 1e-6
    )
    reach = 1.959964 * np.sqrt(np.diag(gradients.T @ fit.estimates.plain @ gradients))
    np.testing.assert_allclose(np.log(table / (1 - table)).T - centre, [0 * reach, -reach, reach], atol=2e-5)


def test_the_probits_jacobian_is_that_of_its_matrices():
    fit = fit_probit(*simulated("probit", 3))
    values = fit.coefficients["estimate"]

    def weights(values):
        grades = values[2:11].reshape(3, 3).T[:, :, None] - np.eye(3, 1)[:, :, None] * np.append(values[:2], 0)
        return (grades / np.append(1, values[11:])[:, None]).ravel()

    slopes = [(weights(values.to_numpy() + 1e-7 * step) - fit.weights.ravel()) / 1e-7 for step in np.eye(13)]
    np.testing.assert_allclose(fit.jacobian.toarray().T, slopes, atol=1e-4)


def test_an_intensitys_sensitivity_is_its_slope():
    fit = fitted("intensity")
    effect, slope = fit.sensitivities().loc["growth", "B", "C"], fit.coefficients.loc["B", "C", "growth"]
    expected = slope[["estimate", "clustered_error"]] * FACTORS["growth"].std()
    assert effect[["effect", "standard_error"]].tolist() == pytest.approx(expected.tolist(), 1e-6)


@every_model
def test_a_forecast_follows_its_path_and_then_holds(name):
    fit, path = fitted(name), np.array([[-2.0, 1.0], [0.5, 0.0]])
    first, second = fit.step_matrices(path)
    np.testing.assert_allclose(fit.forecast([1], path), first @ second @ second @ second)
    np.testing.assert_allclose(
        fit.forecast([1], pd.DataFrame(path[:, ::-1], columns=["rate", "growth"])), fit.forecast([1], path)
    )
    np.testing.assert_allclose(fit.matrix(), np.linalg.matrix_power(fit.step_matrices(FACTORS.mean().to_numpy()), 4))
    np.testing.assert_allclose(fit.forecast([1], {"growth": 2}), fit.forecast([1], [2, FACTORS["rate"].mean()]))
    assert (np.diff(fit.forecast([0, 0.1, 0.25, 0.3, 0.5], path).xs("B", level="from")["D"]) > 0).all()


@pytest.mark.parametrize(
    ("conditions", "message"),
    [({"oil": 1}, "The factor is 'oil'"), ([1, 2, 3], "2 factors"), ([np.nan, 0], "gaps"), ("bad", "Give numbers")],
)
def test_bad_conditions(conditions, message):
    with pytest.raises(InputError, match=message):
        fitted("intensity").forecast([1], conditions)


@every_model
@pytest.mark.parametrize(
    ("factors", "error", "message"),
    [
        (FACTORS.assign(sum=FACTORS.sum(axis=1)), EstimationError, "'growth', 'rate', 'sum' are collinear"),
        (FACTORS[:3], EstimationError, "more factors than the periods allow"),
        (FACTORS.assign(flat=0.1), EstimationError, "'flat' does not vary"),
        (FACTORS.set_axis(FACTORS.index + 400), EstimationError, "known in none of the ratings' periods"),
        (FACTORS.reset_index(drop=True), InputError, "PeriodIndex"),
        (FACTORS.set_axis(FACTORS.index.asfreq("M")), InputError, "by month and the counts by quarter"),
        (FACTORS.assign(name="x"), InputError, "text in 'name'"),
        (FACTORS.assign(rate=np.inf), InputError, "infinite values in 'rate'"),
        (pd.concat([FACTORS, FACTORS[:1]]), InputError, "'2000Q1' twice"),
    ],
)
def test_factors_that_cannot_be_used(name, factors, error, message):
    with pytest.raises(error, match=message):
        FITS[name](COUNTS, factors)


@pytest.mark.parametrize("name", TRUTHS)
def test_periods_without_factors_are_reported_and_left_out(name):
    with pytest.warns(DataWarning, match="leaves out 5 of 60 quarters.*2000Q1 to 2001Q1"):
        fit = FITS[name](COUNTS, FACTORS[5:][::-1])
    assert fit.log_likelihood == pytest.approx(FITS[name](COUNTS.window("2001-03-31"), FACTORS).log_likelihood)
    assert fit.fitted_pds()["pd"].isna().sum() == 5 * 3
    with pytest.raises(InputError, match="knows the factors in 2001Q2 to 2014Q4 only"):
        fit.between("2000-12-31", "2001-12-31")


SCALES = [
    Scale.of("ABCE").held(),
    Scale.of("ABC", default=None).held(withdrawal_as_state=True),
    Scale.of("12", ["I", "D"], curable_default="P", exit="C").held(),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@every_model
@settings(max_examples=12)
@given(st.sampled_from(SCALES), st.sampled_from([0.03, 0.3, 5]), st.integers(0, 10_000))
def test_any_counts_give_valid_matrices_or_a_reason(name, scale, rate, seed):
    random, size = np.random.default_rng(seed), len(scale)
    factors = factors_from(random.standard_normal((30, 2)))
    means = rate * scale.possible_moves * (random.random((size, size)) < 0.7) + 40 * np.diag(~scale.absorbing)
    means = means * (random.random((size, 1)) < 0.9) * np.exp(factors.to_numpy()[:, :1, None, None] * scale.direction)
    cohorts = random.poisson(np.tile(means, (1, 2, 1, 1)))
    try:
        fit = FITS[name](counts_from(cohorts, scale, ("one", "two")), factors)
    except (EstimationError, InputError):
        return
    matrices = fit.step_matrices(np.array([[-6, -6], [-6, 6], [0, 0], [6, -6], [6, 6], [60, -60]]))
    assert matrices.min() >= 0
    np.testing.assert_allclose(matrices.sum(axis=-1), 1, atol=1e-9)
    assert fit.observed.tolist() == cohorts.any(axis=(0, 1, 3)).tolist()
    assert np.isfinite(fit.coefficients[["estimate", "standard_error"]].to_numpy()).all()
    bands = fit.fitted_pds().dropna()
    assert ((bands["lower"] <= bands["pd"] + 1e-12) & (bands["pd"] <= bands["upper"] + 1e-12)).all()
