import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr, xlogy

from benchmarks.factors_truth import between_cuts, counts_from, factors_from, simulated
from ratemig_core import EstimationError, InputError, Scale
from ratemig_core.models.factors.cumulative_link import GradeProblem, fit_cumulative_link
from ratemig_core.models.factors.links import LINKS, OrderedRegression, cut_points
from ratemig_core.models.factors.outcomes import Outcomes
from ratemig_core.models.factors.probit import ProbitProblem, fit_probit
from ratemig_core.models.factors.products import aalen_johansen_counts
from ratemig_core.models.factors.sample import FactorSample
from ratemig_core.models.factors.sharing import lenders

COUNTS, FACTORS = simulated("cumulative-link", 2)


def test_cut_points():
    fit = fit_cumulative_link(counts_from(np.array([[[[0, 0, 0, 0], [20, 50, 30, 0]]]])), None, "probit")
    assert fit.cut_points["B"].to_dict() == pytest.approx({"A | B": -0.841621, "B | C": 0.524401}, abs=1e-6)
    assert fit.coefficients["estimate"].tolist() == pytest.approx([-0.841621, 0.524401], abs=1e-6)
    assert fit.coefficients.index.unique("term").tolist() == ["cut point"]
    assert fit.matrix().loc["A"].isna().all()


def assert_derivatives(objective, point):
    gradient, curvature = objective(point)[1]()
    steps = 1e-6 * np.eye(len(point))
    slopes = [(objective(point + step)[0] - objective(point - step)[0]) / 2e-6 for step in steps]
    bends = [(objective(point - step)[1]()[0] - objective(point + step)[1]()[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-3)
    np.testing.assert_allclose(curvature, bends, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("link", LINKS)
def test_derivatives_of_the_cumulative_link(link):
    regression = OrderedRegression(link, np.column_stack([np.ones(60), FACTORS]), COUNTS.cohorts[:, 0, 1].copy(), 60)
    problem = GradeProblem(regression, np.array([[0, 1, 2], [3, 4, 4], [5, 5, 5]]), 2, ridge=7.0)
    point = np.append(cut_points(regression.counts.sum(axis=0), link) + 0.1, [0.1, 0.2, -0.05])
    assert_derivatives(problem.objective, point)


def test_derivatives_of_the_structural_probit():
    outcomes = Outcomes.of(COUNTS.scale, COUNTS.cohorts.sum(axis=(0, 1)), common=True)
    problem = ProbitProblem(FactorSample.of(COUNTS, FACTORS, True), outcomes, np.arange(3), least=0, ridge=7.0)
    assert_derivatives(problem.objective, problem.start() + np.random.default_rng(0).uniform(0, 0.2, 13))


def test_the_probit_keeps_its_digits_far_out_in_the_tails():
    regression = OrderedRegression("probit", np.ones((1, 1)), np.ones((1, 5)), 1)
    problem, point = GradeProblem(regression, np.arange(4)[None], 0, 0.0), np.array([-60.0, -59.9, 45.0, 45.02])
    outer, inner = log_ndtr([-60.0, -45.02]), log_ndtr([-59.9, -45.0])
    assert problem.objective(point)[0] == pytest.approx((outer + inner + np.log1p(-np.exp(outer - inner))).sum(), 1e-12)
    assert_derivatives(problem.objective, point)


def test_the_probit_fits_a_notched_scale_with_long_leaps():
    scale, notches = Scale.of(range(21), withdrawal=None), np.abs(np.subtract.outer(np.arange(21), np.arange(22)))
    cohorts = np.random.default_rng(0).poisson(300 * (notches == 0) + 8 * 0.25**notches + 0.004, (60, 1, 21, 22))
    assert (np.diff(fit_probit(counts_from(cohorts, scale), FACTORS).thresholds) < 0).all()


def crossing_counts():
    """Downgrades to B vanish as growth falls, so that a free fit would give them a negative probability."""
    growth = np.linspace(-2, 2, 20)
    cohorts = np.zeros((20, 1, 1, 4))
    cohorts[:, 0, 0, :3] = np.column_stack([np.full(20, 500), (20 * growth).clip(0).round(), 40 - 8 * growth.round()])
    return counts_from(cohorts), factors_from(growth[:, None])


def test_curves_are_kept_from_crossing_at_the_constrained_maximum():
    counts, factors = crossing_counts()
    fit, seen = fit_cumulative_link(counts, factors, parallel=False), counts.cohorts[:, 0, 0, :3]
    design = np.column_stack([np.ones(20), factors])

    def loss(point):
        return -xlogy(seen, between_cuts(expit(design @ point.reshape(2, 2))).clip(1e-300)).sum() / 1000

    apart = {"type": "ineq", "fun": lambda point: np.diff(design @ point.reshape(2, 2)).ravel()}
    best = minimize(loss, np.array([2.0, 2.6, 0, 0]), constraints=apart, method="SLSQP", tol=1e-14)
    assert fit.constrained == ("A",)
    assert fit.log_likelihood == pytest.approx(-1000 * best.fun, abs=1e-4)
    assert fit.coefficients["estimate"].tolist() == pytest.approx(best.x, abs=1e-4)
    assert not fit.crossed(factors).any()


def test_outside_the_sample_a_crossing_is_mended_and_reported():
    fit = fit_cumulative_link(*crossing_counts(), parallel=False)
    row = fit.step_matrices([-5.0])[0]
    assert fit.crossed([[-5.0], [5.0]]).tolist() == [True, False]
    assert row[1] == 0
    assert row[2] == pytest.approx(expit(-np.dot([1, -5], fit.weights[:, 1])))
    assert row.sum() == pytest.approx(1)


def test_thin_cuts_borrow_from_the_nearest_full_one():
    assert lenders(np.array([[2, 40, 900, 60, 25, 3, 1]]), 2, 20).tolist() == [1, 1, 2, 3, 3, 3]
    assert lenders(np.array([[2, 900, 30]]), 1, 20).tolist() == [1, 1]
    assert lenders(np.array([[50, 900, 50], [1, 90, 0]]), 1, 5).tolist() == [-1, -1]


@pytest.mark.parametrize("options", [{"constant": [("A", "D")]}, {"constant_below": 700}])
def test_a_constant_move_keeps_its_mean_probability(options):
    fit = fit_cumulative_link(COUNTS, FACTORS, **options)
    matrices, row = fit.step_matrices([[-3, 0], [3, 0]]), COUNTS.cohorts[:, 0, 0].sum(axis=0)
    assert matrices[:, 0, 3].tolist() == pytest.approx([row[3] / row.sum()] * 2)
    assert matrices[0, 0, 1] > 2 * matrices[1, 0, 1]
    assert fit.log_likelihood == pytest.approx(xlogy(COUNTS.cohorts[:, 0], fit.step_matrices(FACTORS)).sum())


def insurer_counts():
    scale = Scale.of("12", "I", None, curable_default="P", exit="C").held()
    rows = [[900, 40, 9, 1, 45, 5], [50, 800, 0, 30, 100, 20], [70, 10, 10, 0, 8, 2], [5, 60, 0, 15, 15, 5]]
    cohorts = np.random.default_rng(3).poisson(rows, (60, 1, 4, 6))
    return counts_from(cohorts, scale)


def test_cancellation_is_ordered_before_the_first_downgrade():
    cuts = fit_cumulative_link(insurer_counts(), FACTORS).cut_points
    assert cuts["1"].index.tolist() == ["1 | C", "C | 2", "2 | P", "P | I"]
    assert cuts["2"].index.tolist() == ["1 | 2", "2 | C", "C | P", "P | I"]


@pytest.mark.parametrize("fit", [fit_cumulative_link, fit_probit])
def test_exits_from_protracted_default_are_constant_and_depend_on_the_grade_before(fit):
    counts = insurer_counts()
    totals = counts.cohorts.sum(axis=(0, 1))
    for matrix in fit(counts, FACTORS).step_matrices([[-3, 1], [3, 0]]):
        np.testing.assert_allclose(matrix[2:4], totals[2:4] / totals[2:4].sum(axis=1, keepdims=True))
        assert matrix[0, 3] / matrix[0, 2] == pytest.approx(totals[0, 3] / totals[0, 2])
        assert matrix[1, 2] == 0


def test_forecasts_use_the_new_level_and_the_sample_its_own():
    cohorts = np.zeros((8, 1, 1, 4))
    cohorts[:4], cohorts[4:] = [900, 100, 0, 0], [700, 300, 0, 0]
    fit = fit_cumulative_link(counts_from(cohorts), None, level_shift="2000-12-31")
    assert fit.between("2000-09-30", "2000-12-31").loc["A", "B"] == pytest.approx(0.1)
    assert fit.matrix(0.25).loc["A", "B"] == pytest.approx(0.3)
    with pytest.raises(InputError, match="needs periods on both sides"):
        fit_cumulative_link(counts_from(cohorts), None, level_shift="2010-12-31")


def test_segments_have_their_own_matrices_and_mix_by_size():
    cohorts = np.tile(np.array([[[2700, 300, 0, 0]], [[700, 300, 0, 0]], [[0, 0, 0, 0]]]), (4, 1, 1, 1))
    fit = fit_cumulative_link(counts_from(cohorts, segments=["big", "small", "empty"]), None, segment_effects=True)
    probabilities = [fit.step_matrices(np.empty(0), segment)[0, 1] for segment in ("big", "small", "empty", None)]
    assert probabilities == pytest.approx([0.1, 0.3, 0.1, 0.15])
    with pytest.raises(InputError, match="The segment is 'other'"):
        fit.step_matrices(np.empty(0), "other")


@pytest.mark.parametrize("fit", [fit_cumulative_link, fit_probit])
def test_separation_is_no_fit(fit):
    cohorts = np.zeros((12, 1, 1, 4))
    cohorts[:, 0, 0, 0], cohorts[0, 0, 0, 3] = 100, 30
    factors = factors_from(np.arange(12.0)[:, None])
    with pytest.raises(EstimationError, match="did not converge"):
        fit(counts_from(cohorts), factors, min_moves=0)
    assert "no effect there" in fit(counts_from(cohorts), factors).notes[0]


def test_counts_from_aalen_johansen_products(corporate):
    history = corporate.window("1999-11-30", "2002-12-31")
    monthly, quarterly = history.counts("month").pooled(), history.counts("quarter").pooled()
    counts = aalen_johansen_counts(monthly)
    assert counts.periods.equals(quarterly.periods)
    for name in ("edges", "whole", "moves", "years_at_risk"):
        np.testing.assert_allclose(getattr(counts, name), getattr(quarterly, name))
    np.testing.assert_allclose(counts.cohorts.sum(axis=-1), quarterly.cohorts.sum(axis=-1) + quarterly.withdrawn)
    months = monthly.cohorts[1:4, 0] + np.diag(np.arange(8) == 7)
    product = np.linalg.multi_dot(list(months / months.sum(axis=-1, keepdims=True)))
    np.testing.assert_allclose(counts.cohorts[1, 0], counts.cohorts[1, 0].sum(axis=1, keepdims=True) * product)
    with pytest.raises(InputError, match="monthly counts"):
        aalen_johansen_counts(quarterly)
