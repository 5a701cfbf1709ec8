"""Moves in time order with their risk sets, and the product-limit matrices made from them."""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Floats, Ints, freeze
from ratemig_core.data.spells import Spells
from ratemig_core.jit import lean_kernel


@dataclass(frozen=True, eq=False)
class Events:
    """The moves of a window. `days` are their distinct times; each move has a `time` into it, rising.

    `share` is a move's weight over the weight at risk in its origin just before. `at_risk` is (time, state): the
    number at risk, or with weights their effective number (Kish).
    """

    days: Floats
    at_risk: Floats
    time: Ints
    origin: Ints
    destination: Ints
    share: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, spells: Spells, states: int, start: float, weight: Floats | None = None) -> "Events":
        """The moves after `start`. A spell is at risk in `(begin, end]`, so those censored on a day still count."""
        weight = np.ones(len(spells)) if weight is None else weight.astype(np.float64)
        moved = np.flatnonzero(spells.moves_after(start) & (weight > 0))
        moved = moved[np.argsort(spells.end[moved])]
        when = spells.end[moved]
        opens = np.diff(when, prepend=-np.inf) > 0
        days, time = when[opens], np.cumsum(opens) - 1
        total, squares = _risk_sets(spells, weight, days, states)
        origin, destination = spells.state[moved].astype(np.int64), spells.to[moved].astype(np.int64)
        effective = total * total / np.maximum(squares, 1e-300)
        return cls(days, effective, time, origin, destination, weight[moved] / total[time, origin])

    def products(self, edges: Floats) -> Floats:
        """(period, state, state): the Aalen-Johansen matrix of each `(edge, next edge]`."""
        cuts = np.searchsorted(self.time, np.searchsorted(self.days, edges, side="right"))
        identity = np.eye(self.at_risk.shape[1])
        matrices = np.tile(identity, (len(cuts) - 1, 1, 1))
        _multiply(self.time, self.origin, self.destination, self.share, cuts, matrices, np.empty_like(identity))
        return matrices

    def influences(self, start: float, end: float) -> Floats:
        """(direction, state, state): changes of the matrix over a span whose outer products sum to its covariance.

        It is the Greenwood-type covariance: each day's moves out of a state are one multinomial draw.
        """
        first, last = np.searchsorted(self.days, [start, end], side="right")
        inside = slice(*np.searchsorted(self.time, [first, last]))
        states = self.at_risk.shape[1]
        steps = np.zeros((last - first, states, states))
        np.add.at(steps, (self.time[inside] - first, self.origin[inside], self.destination[inside]), self.share[inside])
        time, origin = np.nonzero(steps.any(axis=2))
        steps += np.eye(states) * np.maximum(1 - steps.sum(axis=2), 0.0)[:, :, None]
        before, after = np.empty_like(steps), np.empty_like(steps)
        before[:1] = after[-1:] = np.eye(states)
        for step in range(1, len(steps)):
            before[step] = before[step - 1] @ steps[step - 1]
            after[-1 - step] = steps[-step] @ after[-step]
        draw, outcome = np.nonzero(steps[time, origin])
        time, origin = time[draw], origin[draw]
        shares = steps[time, origin]
        size = np.sqrt(steps[time, origin, outcome] / self.at_risk[first + time, origin])
        change = after[time, outcome] - np.einsum("dk,dkj->dj", shares, after[time])
        return np.asarray((before[time, :, origin] * size[:, None])[:, :, None] * change[:, None, :])


def _risk_sets(spells: Spells, weight: Floats, days: Floats, states: int) -> tuple[Floats, Floats]:
    """(time, state) twice: the sums of the weights at risk and of their squares."""
    # A binary search per spell would cost more than all the rest, so a table by calendar day gives its start.
    origin = np.floor(days[0]) if len(days) else 0.0
    table = np.cumsum(np.bincount((days - origin).astype(np.int64) + 1, minlength=1))
    total, squares = np.zeros((len(days) + 1, states)), np.zeros((len(days) + 1, states))
    _join_and_leave(spells.state, spells.begin, spells.end, weight, days, origin, table, total, squares)
    return total[:-1].cumsum(axis=0), squares[:-1].cumsum(axis=0)


@lean_kernel
def _join_and_leave(
    state: Ints,
    begin: Floats,
    end: Floats,
    weight: Floats,
    days: Floats,
    origin: float,
    table: Ints,
    total: Floats,
    squares: Floats,
) -> None:
    for spell in range(len(state)):
        for moment, sign in ((begin[spell], 1.0), (end[spell], -1.0)):
            time = table[min(max(int(np.floor(moment - origin)), 0), len(table) - 1)]
            while time < len(days) and days[time] <= moment:
                time += 1
            total[time, state[spell]] += sign * weight[spell]
            squares[time, state[spell]] += sign * weight[spell] ** 2


@lean_kernel
def _multiply(
    time: Ints, origin: Ints, destination: Ints, share: Floats, cuts: Ints, matrices: Floats, before: Floats
) -> None:
    states = len(before)
    for period in range(len(cuts) - 1):
        product = matrices[period]
        for move in range(cuts[period], cuts[period + 1]):
            # Moves of one day happen together, so all of them draw on the matrix of the day before.
            if move == cuts[period] or time[move] != time[move - 1]:
                for i in range(states):
                    for j in range(states):
                        before[i, j] = product[i, j]
            for i in range(states):
                flow = before[i, origin[move]] * share[move]
                product[i, origin[move]] = max(product[i, origin[move]] - flow, 0.0)
                product[i, destination[move]] += flow
