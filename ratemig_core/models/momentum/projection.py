"""Migration matrices under momentum, without simulation.

The pair (state, excitation S) is Markov. The chance u(t, i, S) of ending in a given state obeys the backward equation

    ∂u/∂t = −(S / τ) ∂u/∂S + Σ_exciting q_ij (1 + α S) [u(j, S + 1) − u] + Σ_other q_ij [u(j, 0) − u].

In a grade that lies d below the first, S is at most d, and u is smooth in S. So u is held at Chebyshev nodes on
[0, d], which turns the equation into one matrix exponential.
"""

from functools import cache

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from ratemig_core.arrays import Flags, Floats, Ints

_MIN_NODES, _MAX_NODES, _MAX_ROWS = 8, 32, 600
_KEPT_STEPS = 32


class ExcitedChain:
    """The equation on nodes. A row is a state with one level of excitation; a state's first row has none."""

    def __init__(self, intensities: Floats, exciting: Flags, grades: int, alpha: float, tau: float) -> None:
        """`intensities` is (origin, destination) per year with a zero diagonal, and `tau` is in years."""
        states = len(intensities)
        steps_down: Ints = np.cumsum(exciting.any(axis=1)) - exciting.any(axis=1)
        self._depth = np.where((np.arange(states) < grades) & (alpha > 0), steps_down, 0)
        # u varies like exp(−z S / d), whose Chebyshev coefficients fall like exp(−k² / z).
        steepness = alpha * tau * (intensities * exciting).sum(axis=1).max() * self._depth.max()
        affordable = min(_MAX_NODES, _MAX_ROWS // max(int(np.count_nonzero(self._depth)), 1))
        self._nodes = max(min(int(6 + np.sqrt(10 * steepness)), affordable), _MIN_NODES)
        positions, _, slopes = _collocation(self._nodes)

        sizes = np.where(self._depth > 0, self._nodes, 1)
        self._first_row = np.cumsum(sizes) - sizes
        self._state = np.repeat(np.arange(states), sizes)
        excitation = np.concatenate([positions[:size] * depth for size, depth in zip(sizes, self._depth, strict=True)])
        self._intensities, self._boost = intensities, 1 + alpha * excitation[:, None] * exciting[self._state]
        self._decay, self._landing = np.zeros((2, len(excitation), len(excitation)))
        for state in range(states):
            rows = self._rows(state)
            self._landing[:, rows] = self._weights(state, (excitation + 1) * exciting[self._state, state])
            if self._depth[state]:
                self._decay[rows, rows] = -positions[:, None] * slopes / tau
        self._steps: dict[tuple[float, int | None], Floats] = {}

    def outcomes(self, horizons: Floats) -> Floats:
        """(horizon, row, state): where each row ends up. An even grid of horizons costs one exponential."""
        running, reached = np.eye(len(self._intensities))[self._state], 0.0
        outcomes = np.empty((len(horizons), *running.shape))
        for place in np.argsort(horizons):
            running = outcomes[place] = self._step(horizons[place] - reached) @ running
            reached = horizons[place]
        return outcomes

    def outcomes_through(self, steps: Ints, years: Floats, multipliers: Floats) -> Floats:
        """(row, state): the same after `years` in each of `steps` of a cycle. A step of -1 is an average one."""
        running = np.eye(len(self._intensities))[self._state]
        for step, length in zip(steps[::-1].tolist(), years[::-1].tolist(), strict=True):
            running = (self._step(length) if step < 0 else self._step(length, step, multipliers[step])) @ running
        return running

    def starting(self, state: Ints, excitation: Floats) -> Floats:
        """(obligor, row): the weights that read off the outcome of obligors in these states with this excitation."""
        weights = np.zeros((len(state), len(self._state)))
        for origin in np.unique(state):
            among = state == origin
            weights[among, self._rows(origin)] = self._weights(origin, excitation[among])
        return weights

    def book(self, state: Ints, excitation: Floats, sizes: Ints) -> Floats:
        """(state, row): the mean of `starting` over each state's `sizes` obligors, of whom only the excited are listed.

        An empty state counts as not excited.
        """
        states = np.arange(len(sizes))
        felt = (self._depth[state] > 0) & (excitation > 0)
        state, share = state[felt], excitation[felt] / self._depth[state[felt]]
        members = (state == states[:, None]) / np.maximum(sizes, 1)[:, None]
        by_node = members @ chebyshev.chebvander(2 * share - 1, self._nodes - 1) @ _collocation(self._nodes)[1]
        by_node[:, 0] += 1 - members.sum(axis=1)
        rows = np.arange(len(self._state))
        return np.asarray(by_node[self._state, rows - self._first_row[self._state]] * (self._state == states[:, None]))

    def _rows(self, state: int) -> slice:
        return slice(self._first_row[state], self._first_row[state] + (self._nodes if self._depth[state] else 1))

    def _weights(self, state: int, excitation: Floats) -> Floats:
        """(value, the state's rows): polynomial interpolation between the state's nodes."""
        if not self._depth[state]:
            return np.ones((len(excitation), 1))
        polynomials = chebyshev.chebvander(2 * excitation / self._depth[state] - 1, self._nodes - 1)
        return np.where(excitation[:, None] > 0, polynomials @ _collocation(self._nodes)[1], np.eye(1, self._nodes))

    def _step(self, years: float, label: int | None = None, multipliers: Floats | float = 1.0) -> Floats:
        key = (round(float(years), 12), label)
        if (step := self._steps.get(key)) is None:
            rates = (self._intensities * multipliers)[self._state] * self._boost
            operator = self._decay + rates[:, self._state] * self._landing - np.diag(rates.sum(axis=1))
            if len(self._steps) >= _KEPT_STEPS:
                self._steps = dict(list(self._steps.items())[_KEPT_STEPS // 2 :])
            # The operator has negative cells off its diagonal, and can be large: a case for scipy's Padé method.
            step = self._steps[key] = scipy.linalg.expm(operator * years)
        return step


def probabilities(values: Floats) -> Floats:
    """Rows without the traces below zero that interpolation can leave."""
    kept = np.maximum(values, 0.0)
    return np.asarray(kept / kept.sum(axis=-1, keepdims=True))


@cache
def _collocation(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Nodes on [0, 1], and the maps from values there to Chebyshev coefficients and to slopes there."""
    points = -np.cos(np.pi * np.arange(nodes) / (nodes - 1))
    coefficients = np.linalg.inv(chebyshev.chebvander(points, nodes - 1)).astype(np.float64)
    slopes = 2 * chebyshev.chebvander(points, nodes - 2) @ chebyshev.chebder(coefficients)
    return (points + 1) / 2, coefficients, slopes
