"""The cycle given the data up to each step. Later data plays no part, not even as a point of linearisation."""

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.jit import kernel
from ratemig_core.models.latent.laplace import CycleProblem

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


def filtered(problem: CycleProblem) -> tuple[Floats, Floats]:
    """Means and variances, (cycle, step). Each step's law is replaced by the Gaussian with the same moments."""
    moments = np.empty((2, *problem.carried.shape))
    for cycle, member in enumerate(problem.member > 0):
        data = (problem.loadings[member] @ problem.counts[member], problem.base[member], problem.loadings[member])
        prior = (problem.carried[cycle], problem.variance[cycle])
        moments[:, cycle] = _filter(*(np.array(a, order="C") for a in (*data, *prior, _NODES, _WEIGHTS)))
    return moments[0], moments[1]


@kernel
def _filter(
    seen: Floats, base: Floats, loadings: Floats, carried: Floats, shocks: Floats, nodes: Floats, weights: Floats
) -> Floats:
    """Find each step's mode by Newton's method, and take the moments by Gauss-Hermite quadrature around it."""
    moments = np.empty((2, len(seen)))
    mean = variance = 0.0
    for step in range(len(seen)):
        mean, variance = carried[step] * mean, carried[step] ** 2 * variance + shocks[step]
        mode, curvature, expected = mean, 1 / variance, 0.0
        for _ in range(200):
            slope, curvature, expected = seen[step] - (mode - mean) / variance, 1 / variance, 0.0
            for block in range(len(loadings)):
                moves = base[block, step] * np.exp(loadings[block] * mode)
                expected += moves
                slope -= loadings[block] * moves
                curvature += loadings[block] ** 2 * moves
            if abs(slope) < 1e-9 * curvature:
                break
            mode += min(max(slope / curvature, -0.5), 0.5)
        total = first = second = 0.0
        for node in range(len(nodes)):
            gap = nodes[node] / np.sqrt(curvature)
            density = (seen[step] - (mode - mean + gap / 2) / variance) * gap + expected + nodes[node] ** 2 / 2
            for block in range(len(loadings)):
                density -= base[block, step] * np.exp(loadings[block] * (mode + gap))
            weight = weights[node] * np.exp(density)
            total, first, second = total + weight, first + weight * gap, second + weight * gap**2
        mean, variance = mode + first / total, second / total - (first / total) ** 2
        moments[0, step], moments[1, step] = mean, variance
    return moments
