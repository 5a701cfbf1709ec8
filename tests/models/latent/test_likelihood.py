"""The Laplace and sampled likelihoods, their gradient and the filter, against exact calculations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import ratemig_core as rm
from benchmarks.bench_latent import even_months, long_table, poisson_constant
from benchmarks.latent_panels import agency_panel
from ratemig_core.models.latent import filtering, laplace
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification
from ratemig_core.simulation.corporate import corporate_process


def grid_filter(fit, history):
    """The exact log-likelihood and the filtered and smoothed moments, from the fit's public estimates alone."""
    counts = history.counts("month").pooled()
    walk, persistence = fit.specification.dynamics == "random-walk", fit.persistence.iloc[0]
    grid, width = np.linspace(-8, 8, 600, retstep=True)
    direction = history.scale.direction
    loadings = np.where(direction > 0, *fit.loadings["loading"])
    intercepts = fit.intercepts.to_numpy()
    origin, to = np.nonzero(np.isfinite(intercepts))
    logs = intercepts[origin, to] + np.outer(grid, loadings[origin, to])
    densities = counts.moves[:, 0, origin, to] @ logs.T - counts.years_at_risk[:, 0, origin] @ np.exp(logs).T
    years = np.diff(counts.edges) / 365.25
    spread = {span: np.sqrt(span if walk else 1 - persistence ** (2 * span)) for span in set(years)}
    moves = {span: norm.pdf(grid, persistence**span * grid[:, None], sd) * width for span, sd in spread.items()}

    total, filtered, predicted = 0.0, [], []
    for step, density in enumerate(densities):
        opening = norm.pdf(grid, 0, spread[years[0]] if walk else 1.0) * width
        predicted.append(filtered[-1] @ moves[years[step]] if step else opening)
        joint = predicted[-1] * np.exp(density - density.max())
        total += np.log(joint.sum()) + density.max()
        filtered.append(joint / joint.sum())
    smoothed = [filtered[-1]]
    for step in range(len(years) - 1, 0, -1):
        smoothed.append(filtered[step - 1] * (moves[years[step]] @ (smoothed[-1] / (predicted[step] + 1e-300))))
    laws = (np.array(filtered), np.array(smoothed[::-1]))
    return total, *((law @ grid, law @ grid**2 - (law @ grid) ** 2) for law in laws)


@pytest.mark.parametrize(("obligors", "dynamics"), [(7000, "ar1"), (500, "ar1"), (2000, "random-walk")])
def test_likelihoods_and_moments_match_an_exact_grid_filter(obligors, dynamics):
    history = agency_panel(3, obligors).history()
    fit = fit_specification(history, Specification(dynamics=dynamics))
    exact, filtered, smoothed = grid_filter(fit, history)
    assert fit.log_likelihood == pytest.approx(exact, abs=0.2)

    sampled = fit.sampled(4000)
    assert 0 < sampled.sampling.error < 0.02
    assert sampled.log_likelihood == pytest.approx(exact, abs=3 * sampled.sampling.error)
    assert 2000 < sampled.sampling.effective_size <= 4000
    assert (
        np.abs(sampled.factor["smoothed"] - smoothed[0]).mean()
        < np.abs(fit.factor["smoothed"] - smoothed[0]).mean() / 2
    )
    np.testing.assert_allclose(sampled.sampling.variances[0], smoothed[1], rtol=0.2)

    means, variances = filtering.filtered(fit.mode.problem)
    assert (np.abs(means[0] - filtered[0]) < 0.15 * np.sqrt(filtered[1])).all()
    np.testing.assert_allclose(variances[0], filtered[1], rtol=0.15)


def test_the_monte_carlo_error_is_the_spread_over_seeds(fitted):
    runs = [fitted("H").sampled(100, seed).sampling for seed in range(25)]
    assert np.std([run.correction for run in runs]) == pytest.approx(np.mean([run.error for run in runs]), rel=0.4)
    assert fitted("H").sampled(100, 0).sampling.correction == runs[0].correction


def test_refining_raises_the_sampled_likelihood_by_a_small_move():
    fit = fit_specification(agency_panel(3, 500).history(), Specification(step="quarter"))
    plain, better = fit.sampled(200), fit.sampled(200, refine=True)
    assert plain.log_likelihood < better.log_likelihood < plain.log_likelihood + 0.1
    assert (np.abs(better.parameters - fit.parameters) < 0.3 * fit.errors.standard).all()


@pytest.mark.parametrize(
    "specification",
    [
        Specification("common", "random-walk", "quarter"),
        Specification("up-down", step="event", anchored=True, winsorise=1),
        Specification("blocks", step="quarter", cycles=6, spline=True, segments=True, min_moves=20),
        Specification("none", step="quarter", segments=True),
    ],
)
def test_the_gradient_equals_central_differences(corporate, specification):
    fit = fit_specification(corporate.window(end="1994-12-31"), specification, corporate_process().macro.factors)
    objective, random = fit.likelihood.objective(), np.random.default_rng(0)
    point = fit.parameters + random.normal(0, 0.05, len(fit.parameters))
    numeric = [(objective(point + h)[0] - objective(point - h)[0]) / 2e-4 for h in np.eye(len(point)) * 1e-4]
    np.testing.assert_allclose(objective(point)[1], numeric, rtol=1e-4, atol=1e-4)


def test_with_no_loading_it_is_the_duration_estimator(history, fitted):
    duration, fit = rm.fit_duration(history), fitted("A")
    assert fit.log_likelihood == pytest.approx(duration.log_likelihood, abs=1e-7)
    np.testing.assert_allclose(fit.matrix(2.3), duration.matrix(2.3), atol=1e-12)
    np.testing.assert_allclose(
        fit.between("1990-02-11", "1993-07-05"), duration.between("1990-02-11", "1993-07-05"), atol=1e-12
    )
    errors = fit.summary().loc["Intercept", "standard_error"]
    np.testing.assert_allclose(errors, duration.moves[duration.moves > 0] ** -0.5, rtol=1e-3)

    # The integral over the cycle must vanish too, not only be skipped.
    latent = fitted().likelihood
    parameters = np.append(fit.parameters, [0.0, 0.0, -0.5])
    assert latent.objective()(parameters)[0] == pytest.approx(duration.log_likelihood, abs=1e-7)


def test_the_fit_equals_glmmtmb(history):
    """The figures are what benchmarks/latent_glmmtmb.R prints for `long_table(counts)`."""
    counts = even_months(history.window("1995-12-31").counts("month"))
    fit = fit_specification(counts, Specification("common"))
    assert fit.log_likelihood + poisson_constant(long_table(counts)) == pytest.approx(-3430.13686196, abs=1e-4)
    assert fit.loadings["loading"].tolist() == pytest.approx([0.29515253, -0.29515253], abs=2e-4)
    assert fit.persistence.iloc[0] ** (1 / 12) == pytest.approx(0.85942867, abs=1e-4)


def test_plain_effects_equal_a_poisson_regression(corporate):
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts, factors = corporate.counts("quarter").select(["Energy", "Industrials"]), corporate_process().macro.factors
    fit = fit_specification(counts, Specification("none", step="quarter", segments=True), factors)
    down = (counts.moves * (counts.scale.direction < 0)).sum(axis=-1)
    period, segment, grade = cells = np.nonzero(counts.years_at_risk)
    macro = (factors.to_numpy() - fit.macro.mean) / fit.macro.spread
    design = np.column_stack([segment == 0, macro[period], np.eye(7)[grade]])
    reference = GLM(down[cells], design, Poisson(), exposure=counts.years_at_risk[cells]).fit()
    ours = fit.summary().droplevel("kind").loc[[f"{name}: downgrades" for name in ("Energy", *factors)]]
    np.testing.assert_allclose(ours["estimate"], reference.params[:3], atol=1e-4)
    np.testing.assert_allclose(ours["standard_error"], reference.bse[:3], rtol=1e-3)


def test_bands_equal_those_of_the_joint_hessian_of_cycle_and_intercepts(history):
    fit = fit_specification(history, Specification(step="quarter"))
    mode, layout, rows = fit.mode, fit.layout, len(fit.layout.row_origin)
    loading = layout.loadings(fit.parameters)[layout.row_block]
    exposed = fit.likelihood.panel.years[:, 0, 0, layout.row_origin]
    means = exposed * np.exp(fit.parameters[:rows] + np.outer(mode.levels[0], loading))
    precision = np.diag(mode.curvature) + np.diag(mode.off, 1) + np.diag(mode.off, -1)
    joint = np.block([[precision, means * loading], [(means * loading).T, np.diag(means.sum(axis=0))]])

    free = np.arange(len(fit.parameters)) < rows
    held = replace(fit.likelihood.search, lower=np.where(free, -np.inf, np.inf))
    intercepts_only = replace(fit, given_errors=held.errors(fit.likelihood.objective(), fit.parameters))
    expected = np.sqrt(np.diag(np.linalg.inv(joint))[: len(precision)])
    np.testing.assert_allclose(intercepts_only.factor["smoothed_sd"], expected, rtol=0.01)
    assert (fit.factor["smoothed_sd"] > 0.99 * expected).all()


def test_the_kernels_equal_their_plain_forms(fitted, monkeypatch):
    problem = fitted().mode.problem
    compiled = np.concatenate(filtering.filtered(problem))
    monkeypatch.setattr(laplace, "_newton", laplace._newton.py_func)
    far = problem.mode(np.full((1, 300), 30.0))
    np.testing.assert_allclose(far.levels, fitted().mode.levels, atol=1e-7)
    arguments = (*problem.of_cycle(0), np.zeros((0, 0)), problem.carried[0], problem.variance[0])
    monkeypatch.setattr(filtering, "step_density", filtering.step_density.py_func)
    plain = filtering._filter.py_func(*arguments, filtering._NODES, filtering._WEIGHTS)
    np.testing.assert_allclose(compiled, plain, atol=1e-10)
