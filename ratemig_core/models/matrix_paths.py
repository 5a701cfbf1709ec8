"""The question that every model answers: which matrix does each path have in each period?"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.models.markov.exponential import exponential, generator_of

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PathRequest:
    """Consecutive periods after a model's window.

    years: by period, its length.
    paths: how many are drawn.
    factors: (path or 1, period, factor) from the model's transform. None leaves them to the model's default.
    start: the day on which the first period opens. None is the window's end. It may be years later, but not earlier.
    segments: whose matrices are wanted; None is all together. They share each path's hidden state and parameters.
    draw_parameters: whether each path has its own draw of the parameters, in place of the estimates.
    """

    years: Floats
    paths: int = 1
    factors: Floats | None = None
    start: float | None = None
    segments: tuple[str | None, ...] = (None,)
    draw_parameters: bool = False

    def years_after(self, end: float) -> float:
        """From the window's last day, `end`, to the start."""
        return 0.0 if self.start is None else max(self.start - end, 0.0) / DAYS_PER_YEAR

    def overlaps(self, step_years: float) -> Floats:
        """(period, step): the years that each period shares with each of a model's own steps."""
        edges = np.append(0.0, np.cumsum(self.years))
        steps = np.arange(max(np.ceil(edges[-1] / step_years - 1e-9), 1) + 1) * step_years
        return np.asarray(np.diff(steps.clip(edges[:-1, None], edges[1:, None])).round(12))

    def alike(self, matrices_over: Callable[[float], Floats]) -> Floats:
        """Paths on which a period's (path, state, state) matrices depend on its length alone."""
        lengths, length_of = np.unique(self.years, return_inverse=True)
        distinct = np.stack([matrices_over(length) for length in lengths], axis=1)
        return distinct.take(length_of, axis=1)

    def stepwise(self, step_years: float, matrices_of: Callable[[int, float], Floats]) -> Floats:
        """Paths from a model's own steps: `matrices_of(step, years)` is (path, state, state) within one."""
        parts = lru_cache(1)(matrices_of)
        periods = [
            reduce(np.matmul, (parts(step, shared[step]) for step in np.flatnonzero(shared)))
            for shared in self.overlaps(step_years)
        ]
        return np.stack(np.broadcast_arrays(*periods), axis=1)


@dataclass(frozen=True, eq=False)
class PathStates:
    """The states that a model's paths run on: the scale's own, then any that it adds to hold an obligor's memory.

    origin: by path state, its state on the scale. Absorbing states are never copied.
    opening: (state, path state), how those who are in each state at the window's end are spread over its copies.
    """

    origin: Ints
    opening: Floats

    @classmethod
    def plain(cls, size: int) -> "PathStates":
        return cls(np.arange(size), np.eye(size))

    def on_scale(self, matrices: Floats) -> Floats:
        """(..., state, state) from (..., path state, path state) matrices that start at the window's end."""
        return np.asarray(self.opening @ matrices @ np.eye(len(self.opening))[self.origin])

    def matrices(self, rates: Floats, landing: Ints, drift: Floats, years: Floats | float) -> Floats:
        """(..., path state, path state) over `years`, from yearly intensities.

        `rates` is (..., path state, state), and `landing` the path state in which each of those moves ends. `drift`
        is (..., path state, path state), for passing between the copies of one state.
        """
        generators = np.zeros((*rates.shape[:-1], len(self.origin)))
        generators[..., np.arange(len(self.origin))[:, None], landing] = rates
        return exponential(generator_of(generators + drift) * years)


def period_matrices(cumulative: Floats) -> Floats:
    """(period, state, state) probabilities whose running products are `cumulative`.

    Where no Markov chain has those products, each period takes the matrix that brings the product nearest to its
    target in relative entropy (by the iteration of Richardson 1972 and Lucy 1974), so misses do not add up.
    """
    steps, reached = [cumulative[0]], cumulative[0]
    for target in cumulative[1:]:
        step = steps[-1]
        if np.abs(reached @ step - target).max() > _ROUNDING:
            step = np.linalg.lstsq(reached, target)[0]
            if step.min() < -_ROUNDING or np.abs(step.sum(axis=1) - 1).max() > 1e-9:
                # An absorbing state stays so, and any other cell may come to be needed.
                step = steps[-1] + 1e-6 * (target > 0) * (np.diag(target) < 1 - _ROUNDING)[:, None]
                for _ in range(200):
                    step = step * (reached.T @ ratio(target, reached @ step)) + 1e-300 * np.eye(len(step))
                    step /= step.sum(axis=1, keepdims=True)
            step = np.where(step > _ROUNDING**1.25, step, 0.0)
            step /= step.sum(axis=1, keepdims=True)
        steps.append(step)
        reached = reached @ step
    return np.array(steps)


def positive_draws(values: Floats, directions: Floats, random: np.random.Generator, count: int) -> Floats:
    """(count, ...): lognormal draws with the means `values`, and the variances and about the correlations of the sum of
    the outer products of `directions`, (direction, ...). A value that is not positive stays as it is."""
    relative = ratio(directions, values)
    squares = (relative**2).sum(axis=0)
    variances = np.log1p(squares)
    normals = random.standard_normal((count, len(directions)))
    logs = np.tensordot(normals, relative * np.sqrt(ratio(variances, squares)), axes=1)
    return np.asarray(values * np.exp(logs - variances / 2))
