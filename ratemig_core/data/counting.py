"""Count spells into periods. Period p is `(edges[p], edges[p + 1]]`; the cost grows with spells plus periods."""

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.spells import STILL_OPEN, Spells
from ratemig_core.jit import kernel


def count_moves(
    spells: Spells,
    scale: Scale,
    edges: Floats,
    group: Ints | None = None,
    groups: int = 1,
    weight: Floats | None = None,
    decay: float = 0.0,
) -> tuple[Floats, Floats]:
    """Moves (period, group, origin, destination) and years at risk (period, group, origin).

    `group` and `weight` have one entry per spell. With `decay`, per day, a moment weighs
    exp(-decay × days to the last edge).
    """
    arrays = (spells.state, spells.begin, spells.end, spells.to)
    return _count_moves(*arrays, *_per_spell(spells, group, weight), np.array(edges), groups, len(scale), decay)


def count_cohorts(
    spells: Spells,
    scale: Scale,
    edges: Floats,
    group: Ints | None = None,
    groups: int = 1,
    weight: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Rule 7: start-to-end counts (period, group, origin, destination), and starters that end up withdrawn."""
    arrays = (spells.obligor, spells.state, spells.begin, spells.end, spells.to)
    counts = _count_cohorts(*arrays, *_per_spell(spells, group, weight), np.array(edges), groups, scale.kinds)
    return counts[..., :-1].copy(), counts[..., -1].copy()


def _per_spell(spells: Spells, group: Ints | None, weight: Floats | None) -> tuple[Ints, Floats]:
    """Fresh arrays of one type, so that the kernels compile once."""
    return (
        np.zeros(len(spells), np.int32) if group is None else group.astype(np.int32),
        np.ones(len(spells)) if weight is None else weight.astype(np.float64),
    )


@kernel
def _years(first: float, last: float, decay: float, reference: float) -> float:
    if decay == 0.0:
        return (last - first) / DAYS_PER_YEAR
    return float(-np.exp(decay * (last - reference)) * np.expm1(decay * (first - last)) / decay / DAYS_PER_YEAR)


@kernel
def _running_total(changes: Floats, members: Ints) -> Floats:
    """Sum over periods. Exactly zero where nobody is left, so that rounding cannot pass for exposure."""
    totals = np.zeros_like(changes)
    for group in range(changes.shape[1]):
        for state in range(changes.shape[2]):
            total, present = 0.0, 0
            for period in range(changes.shape[0]):
                present += members[period, group, state]
                total = total + changes[period, group, state] if present else 0.0
                totals[period, group, state] = total
    return totals


@kernel
def _count_moves(
    state: Ints,
    begin: Floats,
    end: Floats,
    to: Ints,
    group: Ints,
    weight: Floats,
    edges: Floats,
    groups: int,
    states: int,
    decay: float,
) -> tuple[Floats, Floats]:
    periods = len(edges) - 1
    moves = np.zeros((periods, groups, states, states))
    years = np.zeros((periods, groups, states))
    changes, members = np.zeros_like(years), np.zeros(years.shape, np.int64)
    for spell in range(len(state)):
        first, last = max(begin[spell], edges[0]), min(end[spell], edges[-1])
        if last <= first or weight[spell] == 0.0:
            continue
        g, s, w = group[spell], state[spell], weight[spell]
        opening = np.searchsorted(edges, first, side="right") - 1
        closing = np.searchsorted(edges, last) - 1
        years[opening, g, s] += w * _years(first, min(last, edges[opening + 1]), decay, edges[-1])
        if closing > opening:
            years[closing, g, s] += w * _years(edges[closing], last, decay, edges[-1])
            changes[opening + 1, g, s] += w
            changes[closing, g, s] -= w
            members[opening + 1, g, s] += 1
            members[closing, g, s] -= 1
        if to[spell] >= 0 and end[spell] == last:
            moves[closing, g, s, to[spell]] += w if decay == 0.0 else w * np.exp(decay * (last - edges[-1]))
    throughout = _running_total(changes, members)
    for period in range(periods):
        length = _years(edges[period], edges[period + 1], decay, edges[-1])
        for g in range(groups):
            for s in range(states):
                years[period, g, s] += length * throughout[period, g, s]
    return moves, years


@kernel
def _count_cohorts(
    obligor: Ints,
    state: Ints,
    begin: Floats,
    end: Floats,
    to: Ints,
    group: Ints,
    weight: Floats,
    edges: Floats,
    groups: int,
    kinds: Ints,
) -> Floats:
    periods, states = len(edges) - 1, len(kinds)
    counts = np.zeros((periods, groups, states, states + 1))
    changes, members = np.zeros((periods + 1, groups, states)), np.zeros((periods + 1, groups, states), np.int64)
    for spell in range(len(state)):
        # The spell holds on edges `first` to `last`: it stays through the periods between, and leaves in the next.
        first = np.searchsorted(edges, begin[spell])
        last = periods if to[spell] == STILL_OPEN else np.searchsorted(edges, end[spell]) - 1
        if last < first or weight[spell] == 0.0:
            continue
        g, s, w = group[spell], state[spell], weight[spell]
        changes[first, g, s] += w
        changes[last, g, s] -= w
        members[first, g, s] += 1
        members[last, g, s] -= 1
        if last == periods:
            continue
        close, outcome, exited = edges[last + 1], states, False
        later = spell
        while later < len(state) and obligor[later] == obligor[spell] and begin[later] <= close:
            if to[later] == STILL_OPEN or end[later] > close:
                outcome = outcome if exited else state[later]
            elif to[later] >= 0 and kinds[to[later]] == Kind.DEFAULT:
                outcome = to[later]
                break
            elif to[later] >= 0 and kinds[to[later]] == Kind.EXIT and not exited:
                outcome, exited = to[later], True
            later += 1
        counts[last, g, s, outcome] += w
    stayers = _running_total(changes, members)
    for period in range(periods):
        for g in range(groups):
            for s in range(states):
                counts[period, g, s, s] += stayers[period, g, s]
    return counts
