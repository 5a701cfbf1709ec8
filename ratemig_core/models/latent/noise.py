"""Noise that does not persist: each step's intensities have random multipliers with a mean of one.

Over d years, the blocks that follow one cycle share a gamma multiplier with the variance `shared`² / d. Their shares of
its moves are Dirichlet, with the concentration d / `own`². So the total is negative binomial and its split
Dirichlet-multinomial, and the noise integrates out exactly. A lognormal multiplier would not do: fitted to steps with
no move at all, its mean lies far above the data's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import digamma

from ratemig_core.arrays import Floats, ratio
from ratemig_core.errors import EstimationError
from ratemig_core.jit import kernel
from ratemig_core.models.latent.laplace import NO_MODE, CycleProblem, Mode

NOISE_NAMES = ("Shared by all moves", "Each block's own")
NOISE_LIMITS = (0.003, 5.0)
# Derivatives in the cycle's level are differences over this many of its standard deviations.
LEVEL_STEP = 0.005
_STENCIL = LEVEL_STEP * np.array([-1.0, 0.0, 1.0])[:, None, None]


def shapes_of(noise: Floats, years: Floats) -> Floats:
    """(2, step): the gamma's shape and the Dirichlet's concentration. One size of `noise` serves for both."""
    return np.asarray(years / noise[[0, -1], None] ** 2)


def drawn_noise(
    random: np.random.Generator, noise: Floats, years: Floats, shares: Floats | None, blocks: int
) -> Floats:
    """(path, step, block) multipliers over steps of `years`, from each path's (path, size) `noise`.

    `shares` are the blocks' shares of the moves. With None each block has a cycle, and so a multiplier, of its own.
    """
    shared, own = (years[:, None] / noise[:, None, None, size] ** 2 for size in (0, -1))
    if shares is None:
        return np.asarray(random.gamma(shared.repeat(blocks, axis=-1)) / shared)
    # A small shape would round every part to zero, so the parts are drawn as logarithms.
    logs = np.log(random.gamma(own * shares + 1)) - random.standard_exponential((*own.shape[:2], blocks)) / (
        own * shares
    )
    parts = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(random.gamma(shared) / shared * parts / parts.sum(axis=-1, keepdims=True) / shares)


@dataclass(frozen=True, eq=False)
class NoisyProblem(CycleProblem):
    """`shapes` is from `shapes_of`."""

    shapes: Floats

    def densities(self, levels: Floats) -> Floats:
        """(..., cycle): the log density of the counts on (..., cycle, step) paths, less Σ count × log base."""
        paths = levels.reshape(-1, *self.carried.shape)
        found = [
            _path_densities(paths[:, cycle].copy(), *self.of_cycle(cycle), self.shapes)
            for cycle in range(paths.shape[1])
        ]
        return np.stack(found, axis=-1).reshape(levels.shape[:-1])

    def scores(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """Just below, at and just above `levels`: the expected moves and the slopes of the log density in their
        logarithms, each (3, block, step), and the sums of `_rising_slope` by cycle."""
        (shared, own), member = self.shapes, self.member
        means = self.base * np.exp(np.minimum(self.loadings[:, None] * (levels + _STENCIL)[:, self.cycle_of], 200.0))
        expected = member @ means
        shares = ratio(means, expected[:, self.cycle_of])
        rising = _rising_slope(self.counts, own * shares)
        summed = member @ rising
        pull = summed + (member @ self.counts + shared) * expected / (shared + expected)
        return means, self.counts + rising - shares * pull[:, self.cycle_of], summed

    def mode(self, start: Floats | None = None) -> "Mode":
        """By Newton's method with step halving. Away from the mode the density need not be concave."""
        levels, (diagonal, off) = np.zeros(self.carried.shape) if start is None else start, self.precision
        density = self._joint(levels)
        for _ in range(200):
            scores = self.scores(levels)
            below, slope, above = (self.member * self.loadings) @ scores[1]
            curvature = diagonal + ((below - above) / (2 * LEVEL_STEP)).ravel()
            pivots, lower, failed = dpttrf(curvature, off)
            if failed:
                pivots, lower, _ = dpttrf(np.maximum(curvature, diagonal), off)
            change = dpttrs(pivots, lower, (slope - self.pull(levels)).ravel())[0].reshape(levels.shape)
            if np.abs(change).max() < 1e-7 and not failed:
                return NoisyMode(self, levels, scores[0][1], density, curvature, off, pivots, lower, scores)
            while not (reached := self._joint(levels + change)) >= density and np.abs(change).max() > 1e-3:
                change /= 2
            levels, density = levels + change, reached
        if start is not None:
            return self.mode()
        raise EstimationError(NO_MODE)

    def _joint(self, levels: Floats) -> float:
        return float(self.densities(levels).sum() - (self.shocks(levels) ** 2 / self.variance).sum() / 2)


@dataclass(frozen=True, eq=False)
class NoisyMode(Mode):
    """`scores` are the problem's at the mode."""

    problem: NoisyProblem
    scores: tuple[Floats, Floats, Floats]

    def log_weights(self, gaps: Floats) -> Floats:
        problem = self.problem
        bend = self.curvature.reshape(self.levels.shape) - problem.precision[0].reshape(self.levels.shape)
        linear, square = (gaps * problem.pull(self.levels)).sum(axis=-1), (gaps**2 * bend).sum(axis=-1) / 2
        sides = [problem.densities(self.levels + sign * gaps) - sign * linear for sign in (1, -1)]
        return np.asarray(np.array(sides) + square - problem.densities(self.levels))

    @cached_property
    def shift(self) -> Floats:
        below, slope, above = (self.problem.member * self.problem.loadings) @ self.scores[1]
        return self.solved(self.variances * (below - 2 * slope + above) / (2 * LEVEL_STEP**2))

    def data_gradient(self) -> tuple[Floats, Floats]:
        weighted = self._weights[:, self.problem.cycle_of] * self.scores[1]
        by_loading = weighted * (self.levels + _STENCIL)[:, self.problem.cycle_of]
        return weighted.sum(axis=0) - self.problem.counts, by_loading.sum(axis=(0, 2))

    def shape_gradient(self) -> Floats:
        """Of `log_likelihood`, in the logarithms of the two shapes."""
        (shared, own), member = self.problem.shapes, self.problem.member
        moves, expected = member @ self.problem.counts, member @ self.scores[0]
        by_shared = _rising_slope(moves, shared) - shared * np.log1p(expected / shared)
        by_shared += (moves + shared) * expected / (shared + expected)
        return np.array(
            [(self._weights * part).sum() for part in (by_shared, self.scores[2] - _rising_slope(moves, own))]
        )

    @cached_property
    def _weights(self) -> Floats:
        """(3, cycle, step). Where a step's density changes by f, Laplace's does by f + shift f′ + variance f″ / 2."""
        bend, tilt = self.variances / (2 * LEVEL_STEP**2), self.shift / (2 * LEVEL_STEP)
        return np.array([bend - tilt, 1 - 2 * bend, bend + tilt])


@kernel
def step_density(level: float, step: int, counts: Floats, base: Floats, loadings: Floats, shapes: Floats) -> float:
    """Of one step's (block, step) counts, less Σ count × log base. With no rows of `shapes` they are Poisson."""
    moves = expected = density = 0.0
    for block in range(len(loadings)):
        moves += counts[block, step]
        expected += base[block, step] * np.exp(min(loadings[block] * level, 200.0))
        density += counts[block, step] * loadings[block] * level
    if len(shapes) == 0:
        return density - expected
    shared, own = shapes[0, step], shapes[1, step]
    for block in range(len(loadings)):
        if counts[block, step] != 0 and counts[block, step] != 1:
            share = base[block, step] * np.exp(min(loadings[block] * level, 200.0)) / expected
            density += _log_rising(counts[block, step], own * share)
    density += _log_rising(moves, shared) - _log_rising(moves, own)
    density -= (moves + shared) * math.log1p(expected / shared)
    return float(density)


@kernel
def _log_rising(count: float, shape: float) -> float:
    """log(Γ(count + shape) / Γ(shape) / shape^count), which is zero for an infinite shape."""
    if count > 20 or count % 1:
        return math.lgamma(count + shape) - math.lgamma(shape) - count * math.log(shape)
    product = 1.0
    for earlier in range(1, int(count)):
        product *= 1 + earlier / shape
    return math.log(product)


@kernel
def _path_densities(levels: Floats, counts: Floats, base: Floats, loadings: Floats, shapes: Floats) -> Floats:
    totals = np.zeros(len(levels))
    for path in range(len(levels)):
        for step in range(levels.shape[1]):
            totals[path] += step_density(levels[path, step], step, counts, base, loadings, shapes)
    return totals


def _rising_slope(counts: Floats, shapes: Floats) -> Floats:
    """Of `_log_rising` in the logarithm of the shape."""
    counts, shapes = np.broadcast_arrays(counts, shapes)
    slopes, felt = np.zeros(counts.shape), (counts != 0) & (counts != 1)
    count, shape = counts[felt], shapes[felt]
    slopes[felt] = shape * (digamma(count + shape) - digamma(shape + 1)) + 1 - count
    return slopes
