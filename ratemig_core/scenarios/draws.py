"""Exact draws of a portfolio's moves, given its matrices: equation 3.3.

Obligors in one pool and state are exchangeable, so each such group is one multinomial, drawn as a chain of binomials.
The generator is SplitMix64, whose whole state is one integer: passed by value it stays in a register, which a numpy
generator cannot.
"""

import math
from typing import Any

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.jit import kernel

Stream = np.unsignedinteger[Any]
# Up to this many obligors, a uniform number each is quicker than a binomial's set-up.
_FEW = 8
_INVERSION_MEAN = 14.0


@kernel
def uniform(stream: Stream) -> tuple[float, Stream]:
    """A number in (0, 1), and the stream's next state."""
    stream = stream + np.uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@kernel
def _by_inversion(trials: int, chance: float, stream: Stream) -> tuple[int, Stream]:
    while True:
        left, stream = uniform(stream)
        if left < 1.0 - trials * chance:  # Under the chance of none, without its exponential.
            return 0, stream
        mass, odds = math.exp(trials * math.log1p(-chance)), chance / (1.0 - chance)
        for count in range(min(trials, 120) + 1):
            if left <= mass:
                return count, stream
            left -= mass
            mass *= odds * (trials - count) / (count + 1)


@kernel
def _by_rejection(trials: int, chance: float, stream: Stream) -> tuple[int, Stream]:
    """Hörmann's transformed rejection with squeeze, BTRS. It needs a mean of at least 10 and a chance up to a half."""
    spread = math.sqrt(trials * chance * (1.0 - chance))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        edge = 0.5 - abs(u - 0.5)
        point = (2.0 * a / edge + b) * (u - 0.5) + trials * chance + 0.5
        if point < 0.0 or point >= trials + 1.0:
            continue
        count = int(point)
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return count, stream
        v *= (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
        mode, odds = int((trials + 1) * chance), chance / (1.0 - chance)
        if abs(count - mode) <= 30:
            above = below = 1.0
            for step in range(min(count, mode) + 1, max(count, mode) + 1):
                above *= (trials + 1 - step) * odds
                below *= step
            if v * below <= above if count >= mode else v * above <= below:
                return count, stream
        else:
            at_mode = math.lgamma(mode + 1.0) + math.lgamma(trials - mode + 1.0)
            at_count = math.lgamma(count + 1.0) + math.lgamma(trials - count + 1.0)
            if math.log(v) <= at_mode - at_count + (count - mode) * math.log(odds):
                return count, stream


@kernel
def binomial(trials: int, chance: float, stream: Stream) -> tuple[int, Stream]:
    """One exact binomial draw, and the stream's next state."""
    rarer = min(chance, 1.0 - chance)
    if not rarer > 0.0:
        count = 0
    elif trials * rarer < _INVERSION_MEAN:
        count, stream = _by_inversion(trials, rarer, stream)
    else:
        count, stream = _by_rejection(trials, rarer, stream)
    return (trials - count if chance > 0.5 else count), stream


@kernel
def draw_moves(
    matrices: Floats,
    opening: Ints,
    severity: Floats,
    life: Ints,
    entry: Floats,
    absorbing: Flags,
    curable: Flags,
    streams: Any,
    arrivals: Floats,
    census: Ints,
) -> None:
    """Add some pools' paths to `arrivals` and `census`.

    matrices: (path, step, state, state), or one path for all. opening: (pool, state) obligors.
    severity, life: by pool, the loss on one default and the number of steps before it matures.
    entry: the shares by state in which leavers are replaced; all zero in run-off. streams: one seed a path.
    arrivals: (path, step, 2, state), the obligors that newly enter a default or an exit, and their severity.
    census: (path, step, state + 1), the obligors that a step ends with, then those that mature at its end.
    """
    size = len(absorbing)
    now, after = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for path in range(len(streams)):
        stream, own = streams[path], path % len(matrices)
        for pool in range(len(opening)):
            for state in range(size):
                now[state] = opening[pool, state]
            for step in range(min(life[pool], matrices.shape[1])):
                for origin in range(size):
                    left = now[origin]
                    if left == 0:
                        continue
                    # Stayers first: they are most of the group, and the few that remain are quick to place.
                    unspent = 1.0 - matrices[own, step, origin, origin]
                    stayers, stream = binomial(left, 1.0 - unspent, stream)
                    after[origin] += stayers
                    left -= stayers
                    target = -1
                    while left > 0:
                        movers = 1
                        if left > _FEW:
                            target += 1 + (target + 1 == origin)
                            if target < size:
                                chance = matrices[own, step, origin, target]
                                movers, stream = binomial(left, chance / unspent if chance < unspent else 1.0, stream)
                                unspent -= chance
                            to = target
                        else:
                            point, stream = uniform(stream)
                            point, to = point * max(unspent, 1e-300), target
                            while point > 0.0 and to < size:
                                to += 1
                                if to != origin and to < size:
                                    point -= matrices[own, step, origin, to]
                        if to >= size:  # Rounding left the row's sum short of one.
                            to, movers = origin, left
                        left -= movers
                        after[to] += movers
                        if absorbing[to] or (curable[to] and not curable[origin]):
                            arrivals[path, step, 0, to] += movers
                            arrivals[path, step, 1, to] += movers * severity[pool]
                leavers, unspent = 0, 1.0
                for state in range(size):
                    leavers += after[state] * absorbing[state]
                    now[state], after[state] = after[state] * (not absorbing[state]), 0
                for state in range(size):
                    if entry[state] > 0.0:
                        share = entry[state] / unspent if entry[state] < unspent - 1e-12 else 1.0
                        joiners, stream = binomial(leavers, share, stream)
                        now[state] += joiners
                        leavers -= joiners
                        unspent -= entry[state]
                    census[path, step, size if step + 1 == life[pool] else state] += now[state]
