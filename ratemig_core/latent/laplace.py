"""Laplace's approximation to the likelihood of Poisson counts with latent cycles, and its exact gradient.

Block b's count in step t has the mean base[b, t] × exp(loading[b] × level[cycle_of[b], t]). The cycles' prior
precision is tridiagonal, so every solve is O(steps). Independent cycles are laid end to end in one system.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from ratemig_core.arrays import Floats, Ints
from ratemig_core.errors import EstimationError

_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class CycleProblem:
    """`counts` and `base` are (block, step). `carried` and `variance` are (cycle, step), for the prior

    level[t] = carried[t] × level[t - 1] + N(0, variance[t]), with carried[0] = 0.
    """

    counts: Floats
    base: Floats
    loadings: Floats
    cycle_of: Ints
    carried: Floats
    variance: Floats

    @cached_property
    def member(self) -> Floats:
        """(cycle, block): 1 where the block follows the cycle."""
        return np.asarray(self.cycle_of == np.arange(len(self.carried))[:, None], dtype=np.float64)

    def shocks(self, levels: Floats) -> Floats:
        return levels - self.carried * _before(levels)

    def mode(self, start: Floats | None = None) -> "Mode":
        """The most likely path, by Newton's method from `start`. The joint density is concave in the path."""
        precision = 1 / self.variance
        pull = self.carried * precision
        diagonal, off = precision + _after(self.carried * pull), -pull.ravel()[1:]
        weights = self.member * self.loadings
        squares, seen = weights * self.loadings, weights @ self.counts

        def at(levels: Floats) -> tuple[float, Floats, Floats]:
            means = self.base * np.exp(np.minimum(self.loadings[:, None] * levels[self.cycle_of], 200.0))
            shocks = self.shocks(levels)
            scaled = shocks * precision
            return float(np.vdot(seen, levels) - means.sum() - 0.5 * np.vdot(shocks, scaled)), means, scaled

        levels = np.zeros_like(precision) if start is None else start
        density, means, scaled = at(levels)
        for _ in range(300):
            curvature = (diagonal + squares @ means).ravel()
            pivots, lower, failed = dpttrf(curvature, off)
            if failed or not np.isfinite(density):
                break
            slope = seen - weights @ means - scaled + _after(self.carried * scaled)
            change = dpttrs(pivots, lower, slope.ravel())[0].reshape(levels.shape)
            if np.abs(change).max() < _TOLERANCE:
                return Mode(self, levels, means, density, curvature, off, pivots, lower)
            for _ in range(60):
                trial = at(levels + change)
                if trial[0] >= density - 1e-9 * (1 + abs(density)):
                    break
                change = change / 2
            levels, (density, means, scaled) = levels + change, trial
        if start is not None:
            return self.mode()
        raise EstimationError("The cycle's most likely path was not found. Try a longer step or fewer loadings.")


@dataclass(frozen=True, eq=False)
class Mode:
    """The Gaussian approximation at the most likely path, `levels` (cycle, step).

    Its precision H has the diagonal `curvature` and the off-diagonal `off`; `pivots` and `lower` are H = L D Lᵀ.
    """

    problem: CycleProblem
    levels: Floats
    means: Floats
    density: float
    curvature: Floats
    off: Floats
    pivots: Floats
    lower: Floats

    @property
    def log_likelihood(self) -> float:
        """Without the term Σ count × log base, which does not involve the cycle."""
        return self.density - 0.5 * float(np.log(self.pivots * self.problem.variance.ravel()).sum())

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of H⁻¹, from the pivots of an elimination in each direction."""
        backward = dpttrf(self.curvature[::-1], self.off[::-1])[0][::-1]
        return np.asarray(1 / (self.pivots + backward - self.curvature)).reshape(self.levels.shape)

    def deviations(self, normals: Floats) -> Floats:
        """(draw, cycle, step) from N(0, H⁻¹), given standard normals of that shape."""
        scaled = normals.reshape(len(normals), -1) * np.sqrt(self.pivots)
        scaled[:, 1:] += self.lower * scaled[:, :-1]
        return np.asarray(dpttrs(self.pivots, self.lower, scaled.T)[0].T.reshape(normals.shape))

    def gradient(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Of `log_likelihood`, in log base, loadings, carried and variance. It allows for the shift of the mode."""
        problem, levels, means, spread = self.problem, self.levels, self.means, self.variances
        skew = -0.5 * spread * ((problem.member * problem.loadings**3) @ means)
        shift = dpttrs(self.pivots, self.lower, skew.ravel())[0].reshape(levels.shape)

        loading = problem.loadings[:, None]
        own_level, own_spread, own_shift = (values[problem.cycle_of] for values in (levels, spread, shift))
        by_base = -means * (1 + loading * (0.5 * own_spread * loading + own_shift))
        by_loading = own_level * (problem.counts + by_base) + own_shift * (problem.counts - means)
        by_loading -= own_spread * loading * means

        carried, variance = problem.carried, problem.variance
        lagged = -np.append(0.0, self.lower).reshape(levels.shape) * spread
        shocks, shifted, earlier = problem.shocks(levels), problem.shocks(shift), _before(spread)
        shock_spread = spread - 2 * carried * lagged + carried**2 * earlier
        by_variance = (0.5 * (shocks**2 + shock_spread - variance) + shocks * shifted) / variance**2
        by_carried = (shocks + shifted) * _before(levels) + shocks * _before(shift) + lagged - carried * earlier
        return by_base, by_loading.sum(axis=1), by_carried / variance, by_variance


def _before(values: Floats) -> Floats:
    moved = np.zeros(values.shape)
    moved[:, 1:] = values[:, :-1]
    return moved


def _after(values: Floats) -> Floats:
    moved = np.zeros(values.shape)
    moved[:, :-1] = values[:, 1:]
    return moved
