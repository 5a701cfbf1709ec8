"""Count spells into periods. Period p is `(edges[p], edges[p + 1]]`; the cost grows with spells plus periods."""

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.spells import STILL_OPEN, Spells
from ratemig_core.jit import lean_kernel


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
    shape = (len(edges) - 1, groups, len(scale))
    moves, years, lengths = np.zeros((*shape, len(scale))), np.zeros(shape), np.empty(len(edges) - 1)
    changes, members = np.zeros(shape), np.zeros(shape, np.int64)
    arrays = (spells.state, spells.begin, spells.end, spells.to, *_per_spell(spells, group, weight))
    _count_moves(*arrays, np.array(edges), decay, moves, years, lengths, changes, members)
    _sum_over_periods(changes, members, weight is not None)
    changes *= lengths[:, None, None]
    years += changes
    return moves, years


def count_cohorts(
    spells: Spells,
    scale: Scale,
    edges: Floats,
    group: Ints | None = None,
    groups: int = 1,
    weight: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Rule 7: start-to-end counts (period, group, origin, destination), and starters that end up withdrawn."""
    shape, states = (len(edges), groups, len(scale)), np.arange(len(scale))
    counts = np.zeros((len(edges) - 1, groups, len(scale), len(scale) + 1))
    changes, members = np.zeros(shape), np.zeros(shape, np.int64)
    arrays = (spells.obligor, spells.state, spells.begin, spells.end, spells.to, *_per_spell(spells, group, weight))
    _count_cohorts(*arrays, np.array(edges), scale.kinds, counts, changes, members)
    _sum_over_periods(changes, members, weight is not None)
    counts[:, :, states, states] += changes[:-1]
    return counts[..., :-1].copy(), counts[..., -1].copy()


def _per_spell(spells: Spells, group: Ints | None, weight: Floats | None) -> tuple[Ints, Floats]:
    """Fresh arrays of one type, so that the kernels compile once."""
    return (
        np.zeros(len(spells), np.int32) if group is None else group.astype(np.int32),
        np.ones(len(spells)) if weight is None else weight.astype(np.float64),
    )


def _sum_over_periods(changes: Floats, members: Ints, weighted: bool) -> None:
    if weighted:
        _accumulate(changes, members)
    else:  # Whole numbers leave no rounding behind.
        np.cumsum(changes, axis=0, out=changes)


@lean_kernel
def _years(first: float, last: float, decay: float, reference: float) -> float:
    if decay == 0.0:
        return (last - first) / DAYS_PER_YEAR
    return float(-np.exp(decay * (last - reference)) * np.expm1(decay * (first - last)) / decay / DAYS_PER_YEAR)


@lean_kernel
def _edges_before(edges: Floats, day: float) -> int:
    """`np.searchsorted`, which takes longer to compile than all the counting."""
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) >> 1
        if edges[middle] < day:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def _accumulate(changes: Floats, members: Ints) -> None:
    """Sum over periods, in place. Exactly zero where nobody is left, so that rounding cannot pass for exposure."""
    for group in range(changes.shape[1]):
        for state in range(changes.shape[2]):
            total, present = 0.0, 0
            for period in range(changes.shape[0]):
                present += members[period, group, state]
                total = total + changes[period, group, state] if present else 0.0
                changes[period, group, state] = total


@lean_kernel
def _count_moves(
    state: Ints,
    begin: Floats,
    end: Floats,
    to: Ints,
    group: Ints,
    weight: Floats,
    edges: Floats,
    decay: float,
    moves: Floats,
    years: Floats,
    lengths: Floats,
    changes: Floats,
    members: Ints,
) -> None:
    """`years` gets the periods in which a spell opens or closes. For those between, it joins and leaves `members`."""
    start, finish = edges[0], edges[-1]
    for period in range(len(lengths)):
        lengths[period] = _years(edges[period], edges[period + 1], decay, finish)
    for spell in range(len(state)):
        first, last = start if begin[spell] < start else begin[spell], finish if end[spell] > finish else end[spell]
        if last <= first or weight[spell] == 0.0:
            continue
        g, s, w = group[spell], state[spell], weight[spell]
        opening, closing = _edges_before(edges, first) - 1, _edges_before(edges, last) - 1
        while edges[opening + 1] == first:
            opening += 1
        years[opening, g, s] += w * _years(first, edges[opening + 1] if closing > opening else last, decay, finish)
        if closing > opening:
            years[closing, g, s] += w * _years(edges[closing], last, decay, finish)
            changes[opening + 1, g, s] += w
            changes[closing, g, s] -= w
            members[opening + 1, g, s] += 1
            members[closing, g, s] -= 1
        if to[spell] >= 0 and end[spell] == last:
            moves[closing, g, s, to[spell]] += w if decay == 0.0 else w * np.exp(decay * (last - finish))


@lean_kernel
def _count_cohorts(
    obligor: Ints,
    state: Ints,
    begin: Floats,
    end: Floats,
    to: Ints,
    group: Ints,
    weight: Floats,
    edges: Floats,
    kinds: Ints,
    counts: Floats,
    changes: Floats,
    members: Ints,
) -> None:
    """`counts` gets the period in which a spell ends. For those that it outlasts, it joins and leaves `members`."""
    periods, states = len(edges) - 1, len(kinds)
    for spell in range(len(state)):
        # The spell holds on edges `first` to `last`: it stays through the periods between, and leaves in the next.
        first = _edges_before(edges, begin[spell])
        last = periods if to[spell] == STILL_OPEN else _edges_before(edges, end[spell]) - 1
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
