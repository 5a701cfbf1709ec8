"""The cycle given the data up to each step. Later data plays no part, not even as a point of linearisation."""

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.jit import kernel
from ratemig_core.models.latent.laplace import CycleProblem
from ratemig_core.models.latent.noise import LEVEL_STEP, NoisyProblem, step_density

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def filtered(problem: CycleProblem) -> tuple[Floats, Floats]:
    """Means and variances, (cycle, step). Each step's law is replaced by the Gaussian with the same moments."""
    shapes = problem.shapes if isinstance(problem, NoisyProblem) else np.zeros((0, 0))
    moments = [
        _filter(*problem.of_cycle(cycle), shapes, carried.copy(), variance.copy(), _NODES, _WEIGHTS)
        for cycle, (carried, variance) in enumerate(zip(problem.carried, problem.variance, strict=True))
    ]
    means, variances = np.stack(moments, axis=1)
    return means, variances


@kernel
def _filter(
    counts: Floats,
    base: Floats,
    loadings: Floats,
    shapes: Floats,
    carried: Floats,
    shocks: Floats,
    nodes: Floats,
    weights: Floats,
) -> Floats:
    """Find each step's mode by Newton's method, and take the moments by Gauss-Hermite quadrature around it."""
    moments = np.empty((2, len(carried)))
    mean = variance = 0.0
    for step in range(len(carried)):
        mean, variance = carried[step] * mean, carried[step] ** 2 * variance + shocks[step]
        mode, curvature, peak = mean, 1 / variance, 0.0
        for _ in range(200):
            peak = step_density(mode, step, counts, base, loadings, shapes)
            below = step_density(mode - LEVEL_STEP, step, counts, base, loadings, shapes)
            above = step_density(mode + LEVEL_STEP, step, counts, base, loadings, shapes)
            slope = (above - below) / (2 * LEVEL_STEP) - (mode - mean) / variance
            curvature = max(2 * peak - above - below, 0.0) / LEVEL_STEP**2 + 1 / variance
            if abs(slope) < 1e-6 * curvature:
                break
            mode += min(max(slope / curvature, -0.5), 0.5)
        total = first = second = 0.0
        for node in range(len(nodes)):
            gap = nodes[node] / np.sqrt(curvature)
            density = step_density(mode + gap, step, counts, base, loadings, shapes) - peak
            weight = weights[node] * np.exp(density - (mode - mean + gap / 2) / variance * gap + nodes[node] ** 2 / 2)
            total, first, second = total + weight, first + weight * gap, second + weight * gap**2
        mean, variance = mode + first / total, second / total - (first / total) ** 2
        moments[0, step], moments[1, step] = mean, variance
    return moments
