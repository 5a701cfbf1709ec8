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
from ratemig_core.jit import kernel

_TOLERANCE = 1e-8
NO_MODE = "The cycle's most likely path was not found. Try a longer step or fewer loadings."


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

    @cached_property
    def precision(self) -> tuple[Floats, Floats]:
        """The diagonal and the off-diagonal of the prior's."""
        pull = self.carried / self.variance
        return (1 / self.variance + _after(self.carried * pull)).ravel(), -pull.ravel()[1:]

    def of_cycle(self, cycle: int) -> tuple[Floats, Floats, Floats]:
        """The counts, base and loadings of its blocks."""
        own = self.cycle_of == cycle
        return self.counts[own], self.base[own], self.loadings[own]

    def shocks(self, levels: Floats) -> Floats:
        return levels - self.carried * _before(levels)

    def pull(self, levels: Floats) -> Floats:
        """The prior's precision times a path."""
        scaled = self.shocks(levels) / self.variance
        return scaled - _after(self.carried * scaled)

    def mode(self, start: Floats | None = None) -> "Mode":
        """The most likely path, by Newton's method from `start`. The joint density is concave in the path."""
        levels, means = np.zeros(self.carried.shape) if start is None else start.copy(), np.empty(self.base.shape)
        diagonal, off = self.precision
        seen = (self.member * self.loadings) @ self.counts
        data = (seen.ravel(), self.base.copy(), self.loadings.copy(), self.cycle_of * levels.shape[1])
        work = np.empty((3, levels.size))
        density = _newton(levels.reshape(-1), means, work, *data, diagonal, off)
        if np.isfinite(density):
            return Mode(self, levels, means, density, work[0], off, work[1], work[2, :-1])
        if start is not None:
            return self.mode()
        raise EstimationError(NO_MODE)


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

    def log_weights(self, gaps: Floats) -> Floats:
        """(2, draw, cycle): what the second-order expansion leaves out of the log density, at the mode ± `gaps`."""
        logs = np.zeros((2, *gaps.shape[:2]))
        for loading, cycle, means in zip(self.problem.loadings, self.problem.cycle_of, self.means, strict=True):
            moved = loading * gaps[:, cycle]
            grown, linear, even = np.exp(moved), moved @ means, means.sum() + 0.5 * (moved**2 @ means)
            logs[:, :, cycle] -= [grown @ means - linear - even, (1 / grown) @ means + linear - even]
        return logs

    def solved(self, values: Floats) -> Floats:
        """H⁻¹ times (cycle, step) values."""
        return np.asarray(dpttrs(self.pivots, self.lower, values.ravel())[0].reshape(values.shape))

    @cached_property
    def shift(self) -> Floats:
        """From the mode to the mean, to the first order."""
        return self.solved(-0.5 * self.variances * ((self.problem.member * self.problem.loadings**3) @ self.means))

    def data_gradient(self) -> tuple[Floats, Floats]:
        """Of `log_likelihood`, in log base and in the loadings. It allows for the shift of the mode."""
        counts, loading, means = self.problem.counts, self.problem.loadings[:, None], self.means
        level, spread, shift = (values[self.problem.cycle_of] for values in (self.levels, self.variances, self.shift))
        by_base = -means * (1 + loading * (0.5 * spread * loading + shift))
        return by_base, (level * (counts + by_base) + shift * (counts - means) - spread * loading * means).sum(axis=1)

    def prior_gradient(self) -> tuple[Floats, Floats]:
        """The same in carried and variance."""
        problem, levels, spread, shift = self.problem, self.levels, self.variances, self.shift
        carried, variance = problem.carried, problem.variance
        lagged = -np.append(0.0, self.lower).reshape(levels.shape) * spread
        shocks, shifted, earlier = problem.shocks(levels), problem.shocks(shift), _before(spread)
        shock_spread = spread - 2 * carried * lagged + carried**2 * earlier
        by_variance = (0.5 * (shocks**2 + shock_spread - variance) + shocks * shifted) / variance**2
        by_carried = (shocks + shifted) * _before(levels) + shocks * _before(shift) + lagged - carried * earlier
        return by_carried / variance, by_variance


@kernel
def _newton(
    levels: Floats,
    means: Floats,
    work: Floats,
    seen: Floats,
    base: Floats,
    loadings: Floats,
    first: Ints,
    diagonal: Floats,
    off: Floats,
) -> float:
    """Move `levels` to the mode, and return the log joint density there, or NaN. Block b's cycle starts at first[b].

    It fills `means`, and the rows of `work` with the diagonal of H and its factors D and L.
    """
    size, best, reach = len(levels), -np.inf, 0.0
    curvature, pivots, lower, slope, change = work[0], work[1], work[2], np.empty(size), np.zeros(size)
    for _ in range(1000):
        density = 0.0
        for t in range(size):
            pull = diagonal[t] * levels[t]
            pull += (off[t - 1] * levels[t - 1] if t else 0.0) + (off[t] * levels[t + 1] if t < size - 1 else 0.0)
            density += (seen[t] - pull / 2) * levels[t]
            slope[t], curvature[t] = seen[t] - pull, diagonal[t]
        for block in range(len(loadings)):
            loading = loadings[block]
            for step in range(base.shape[1]):
                t = first[block] + step
                mean = means[block, step] = base[block, step] * np.exp(min(loading * levels[t], 200.0))
                density -= mean
                slope[t] -= loading * mean
                curvature[t] += loading**2 * mean
        if reach > 1e-3 and not density >= best:  # The last step overshot, so take half of it back.
            reach /= 2
            for t in range(size):
                change[t] /= 2
                levels[t] -= change[t]
            continue
        best, reach, pivots[0] = density, 0.0, curvature[0]
        for t in range(1, size):
            lower[t - 1] = off[t - 1] / pivots[t - 1]
            pivots[t] = curvature[t] - lower[t - 1] * off[t - 1]
            slope[t] -= lower[t - 1] * slope[t - 1]
        for t in range(size - 1, -1, -1):
            change[t] = slope[t] / pivots[t] - (lower[t] * change[t + 1] if t < size - 1 else 0.0)
            reach = max(reach, abs(change[t]))
        if not reach >= _TOLERANCE:
            return density
        for t in range(size):
            levels[t] += change[t]
    return np.nan


def _before(values: Floats) -> Floats:
    moved = np.zeros(values.shape)
    moved[:, 1:] = values[:, :-1]
    return moved


def _after(values: Floats) -> Floats:
    moved = np.zeros(values.shape)
    moved[:, :-1] = values[:, 1:]
    return moved
