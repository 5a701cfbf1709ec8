"""Exact draws of a portfolio's moves, given its matrices: equation 3.3.

Obligors in one pool and state are exchangeable, so each such group is one multinomial, drawn as a chain of binomials.
A binomial's cost is mostly mispredicted branches, so one cell is drawn on all paths at once, in loops with no branch
that the compiler turns into vector instructions. For that each path has its own SplitMix64 generator, whose whole
state is one integer.
"""

import math
from typing import Any

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.jit import kernel

Stream = np.unsignedinteger[Any]
# With fewer obligors than this in a group, on average over paths, a uniform number each is quicker than binomials.
_FEW = 16.0
# Inversion takes about as many vector steps as the mean, and beyond this rejection is quicker.
_INVERSION_MEAN, _INVERSION_STEPS = 70.0, 200


@kernel
def uniform(stream: Stream) -> tuple[float, Stream]:
    """A number in (0, 1), and the stream's next state."""
    stream = stream + np.uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12))) + 0.5) * 2.0**-52, stream


@kernel
def _by_rejection(trials: int, probability: float, stream: Stream) -> tuple[int, Stream]:
    """Hörmann's transformed rejection with squeeze, BTRS. It needs a mean of at least 10 and a chance up to a half."""
    spread = math.sqrt(trials * probability * (1.0 - probability))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * probability
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        edge = 0.5 - abs(u - 0.5)
        point = (2.0 * a / edge + b) * (u - 0.5) + trials * probability + 0.5
        if point < 0.0 or point >= trials + 1.0:
            continue
        count = int(point)
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return count, stream
        height = v * (2.83 * b + 5.1) * spread * edge * edge / (b * (a + b * edge * edge))
        if _is_under(height, count, trials, probability):
            return count, stream


@kernel
def _is_under(height: float, count: int, trials: int, probability: float) -> bool:
    """Whether `height` is at most the binomial's mass at `count` over its mass at the mode."""
    mode, odds = int((trials + 1) * probability), probability / (1.0 - probability)
    gap, variance = abs(count - mode), trials * probability * (1.0 - probability)
    if gap <= 15:
        above = below = 1.0
        for step in range(min(count, mode) + 1, max(count, mode) + 1):
            above *= (trials + 1 - step) * odds
            below *= step
        return height * below <= above if count >= mode else height * above <= below
    # Bounds around the normal curve, from Hörmann's BTRD, settle nearly every case without the factorials.
    excess = math.log(height) + gap * gap / (2.0 * variance)
    slack = gap / variance * (((gap / 3.0 + 0.625) * gap + 1.0 / 6.0) / variance + 0.5)
    if gap < variance / 2.0 - 1.0 and abs(excess) > slack:
        return excess < 0.0
    at_mode = math.lgamma(mode + 1.0) + math.lgamma(trials - mode + 1.0)
    at_count = math.lgamma(count + 1.0) + math.lgamma(trials - count + 1.0)
    return math.log(height) <= at_mode - at_count + (count - mode) * math.log(odds)


@kernel
def _binomials(trials: Ints, probabilities: Floats, streams: Any, work: Floats, counts: Ints) -> None:
    """One exact binomial draw a path, into `counts`. `work` is scratch space of (6, path).

    The busy loops hold floats only, since few processors convert whole vectors of integers.
    """
    paths, most, bit = len(trials), 0, 1
    left, mass, odds, power, mean, found = work[0], work[1], work[2], work[3], work[4], work[5]
    for path in range(paths):
        left[path], streams[path] = uniform(streams[path])
        mean[path], most = trials[path], most | trials[path]
    for path in range(paths):
        rarer = min(probabilities[path], 1.0 - probabilities[path])
        rarer = rarer if mean[path] * rarer <= _INVERSION_MEAN else 0.0
        power[path], odds[path] = 1.0 - rarer, rarer / (1.0 - rarer)
    for path in range(paths):
        mean[path], mass[path], found[path] = mean[path] * odds[path], 1.0, 0.0
    while bit <= most:  # The chance of none, by repeated squaring, three bits at a time.
        for path in range(paths):
            product, base = mass[path], power[path]
            for shift in range(3):
                product *= base if trials[path] & (bit << shift) else 1.0
                base = max(base * base, 1e-150)
            mass[path], power[path] = product, base
        bit <<= 3
    for first in range(0, _INVERSION_STEPS, 4):
        searching, inverses = 0, (1 / (first + 1.0), 1 / (first + 2.0), 1 / (first + 3.0), 1 / (first + 4.0))
        for path in range(paths):
            rest, own, count, step = left[path], mass[path], found[path], odds[path]
            factor = mean[path] - first * step
            rest, own, factor = rest - own, own * (factor * inverses[0]), factor - step
            count += 1.0 if rest > 0.0 else 0.0
            rest, own, factor = rest - own, own * (factor * inverses[1]), factor - step
            count += 1.0 if rest > 0.0 else 0.0
            rest, own, factor = rest - own, own * (factor * inverses[2]), factor - step
            count += 1.0 if rest > 0.0 else 0.0
            rest, own = rest - own, own * (factor * inverses[3])
            left[path], mass[path], found[path] = rest, own, count + (1.0 if rest > 0.0 else 0.0)
            searching |= 1 if rest > 0.0 else 0
        if searching == 0:
            break
    for path in range(paths):
        rarer, drawn = min(probabilities[path], 1.0 - probabilities[path]), int(found[path])
        if trials[path] * rarer > _INVERSION_MEAN:
            drawn, streams[path] = _by_rejection(trials[path], rarer, streams[path])
        elif left[path] > 0.0 or drawn > trials[path]:  # The masses fell short of one by a rounding error.
            drawn = int(trials[path] * rarer)
        counts[path] = trials[path] - drawn if probabilities[path] > 0.5 else drawn


@kernel
def _multinomials(trials: Ints, rows: Floats, rest: int, streams: Any, work: Floats, moves: Ints, used: Flags) -> None:
    """Fill zeroed (state, path) `moves` from (path, state) chances, and mark the states that may have got some.

    State `rest` takes those who go nowhere else.
    """
    paths, size, obligors = len(trials), len(used), 0
    stayers, probabilities, unspent = moves[rest], work[6], work[7]
    for path in range(paths):
        obligors += trials[path]
        stayers[path], unspent[path] = trials[path], 1.0
    used[rest] = True
    if obligors < _FEW * paths:
        for path in range(paths):
            stream, staying = streams[path], rows[path, rest]
            for _ in range(trials[path]):
                point, stream = uniform(stream)
                point, state = point - staying, -1
                while point > 0.0 and state < size - 1:
                    state += 1
                    point -= rows[path, state] * (state != rest)
                if state >= 0 and point <= 0.0:
                    moves[state, path] += 1
                    stayers[path] -= 1
                    used[state] = True
            streams[path] = stream
        return
    for state in range(size):
        possible = False
        if state != rest:
            for path in range(paths):
                probabilities[path] = rows[path, state]
                possible |= rows[path, state] > 0.0
        if possible:
            for path in range(paths):
                probability, whole = probabilities[path], unspent[path]
                probabilities[path], unspent[path] = min(probability / max(whole, 1e-300), 1.0), whole - probability
            _binomials(stayers, probabilities, streams, work, moves[state])
            used[state] = True
            for path in range(paths):
                stayers[path] -= moves[state, path]


@kernel
def _move(source: Ints, target: Ints) -> None:
    for path in range(len(source)):
        target[path] += source[path]
        source[path] = 0


@kernel
def draw_moves(
    matrices: Floats,
    opening: Ints,
    severity: Floats,
    maturity_steps: Ints,
    entry: Floats,
    absorbing: Flags,
    curable: Flags,
    streams: Any,
    work: Floats,
    tallies: Ints,
    arrivals: Floats,
    census: Ints,
) -> None:
    """Add some pools' paths to `arrivals` and `census`.

    matrices: (path, step, state, state).
    opening: (pool, state) obligors.
    severity, maturity_steps: by pool, the loss on one default and the steps before it matures.
    entry: (path, state), the shares in which leavers are replaced; all zero in run-off. streams: one seed a path.
    work, tallies: scratch space, (8, path) and zeroed (4, state, path).
    arrivals: (step, 2, state, path), the obligors that newly enter a default or an exit, and their severity.
    census: (step, state + 1, path), the obligors that a step ends with, then those that mature at its end.
    """
    size, paths, largest = len(absorbing), len(streams), 0
    now, after, moves, leavers, used = tallies[0], tallies[1], tallies[2], tallies[3, 0], absorbing.copy()
    for state in range(size):
        largest = state if entry[0, state] > entry[0, largest] else largest
    for pool in range(len(opening)):
        for state in range(size):
            for path in range(paths):
                now[state, path] = opening[pool, state]
        for step in range(min(maturity_steps[pool], matrices.shape[1])):
            # After the last origin comes a row for the leavers' replacements, who arrive by no event.
            for origin in range(size + (entry[0, largest] > 0.0)):
                trials, present = now[origin] if origin < size else leavers, 0
                for path in range(paths):
                    present |= trials[path]
                if present == 0:
                    continue
                for to in range(size):
                    used[to] = False
                rows, rest = (matrices[:, step, origin], origin) if origin < size else (entry[:, :size], largest)
                _multinomials(trials, rows, rest, streams, work, moves, used)
                for to in range(size):
                    if used[to]:
                        if origin < size and (absorbing[to] or (curable[to] and not curable[origin])):
                            for path in range(paths):
                                arrivals[step, 0, to, path] += moves[to, path]
                                arrivals[step, 1, to, path] += moves[to, path] * severity[pool]
                        _move(moves[to], leavers if absorbing[to] else after[to])
            for state in range(size):
                column = size if step + 1 == maturity_steps[pool] else state
                for path in range(paths):
                    census[step, column, path] += after[state, path]
                    now[state, path], after[state, path] = after[state, path], 0
            for path in range(paths):
                leavers[path] = 0
