"""The kernels that draw a panel, one round of moves at a time.

Whether an obligor moves is a coin toss that no processor predicts. So each loop writes its result to the next free
place in any case, and advances the count only if the result is wanted. Small loops with unsigned indices and no
such branch run about three times as fast as one loop over each obligor's life.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.jit import kernel
from ratemig_core.models.momentum.runs import NO_RUN

# An obligor on day `now`, watched to `until`, with its excitation then and its entry in the runs. `row` is the row
# of the alias tables that gives its next state, and `to` is that state once drawn.
STAY = np.dtype(
    [
        ("now", np.float64),
        ("until", np.float64),
        ("excitation", np.float64),
        ("episode", np.uint32),
        ("entry", np.uint32),
        ("state", np.uint16),
        ("row", np.uint16),
        ("to", np.uint16),
    ],
    align=True,
)
Stays = NDArray[Any]


def alias_tables(rates: Floats) -> tuple[Floats, NDArray[np.uint16]]:
    """Walker's tables, which draw a column of each row in proportion to its rate from one uniform number.

    With u uniform on [0, columns) and c its whole part, the draw is `choices[row, c, u >= limit[row, c]]`.
    """
    columns = rates.shape[1]
    limit, choices = np.zeros(rates.shape), np.zeros((*rates.shape, 2), dtype=np.uint16)
    choices[..., 0], choices[..., 1] = np.arange(columns), rates.argmax(axis=1)[:, None]
    for row, shares in enumerate((ratio(rates, rates.sum(axis=1, keepdims=True)) * columns).tolist()):
        small = [column for column in range(columns) if shares[column] < 1]
        large = [column for column in range(columns) if shares[column] >= 1]
        while small and large:
            short, tall = small.pop(), large[-1]
            choices[row, short, 1] = tall
            shares[tall] -= 1 - shares[short]
            if shares[tall] < 1:
                small.append(large.pop())
        limit[row] = np.arange(columns) + np.minimum(shares, 1.0)
    return limit, choices


@kernel
def wait_calm(stays: Stays, exponentials: Floats, mean_days: Floats, days: Floats, movers: Stays, count: int) -> int:
    """Add to `movers` those who move before they leave observation, and to `days` everyone's time. Returns `count`."""
    for place in range(len(stays)):
        stay = stays[place]
        later = stay["now"] + exponentials[place] * mean_days[stay["state"]]
        days[stay["state"]] += min(later, stay["until"]) - stay["now"]
        movers[np.uint64(count)] = stay
        movers[np.uint64(count)]["now"] = later
        count += later < stay["until"]
    return count


@kernel
def wait_excited(
    stays: Stays,
    exponentials: Floats,
    mean_days: Floats,
    days: Floats,
    movers: Stays,
    count: int,
    added: Floats,
    tau_days: float,
    run_end: Floats,
) -> int:
    """The same for excited obligors, with two exponentials each.

    The baseline and the excitation compete, each by exact inversion. One unit of excitation would cause
    `added[state]` downgrades in all, and by time t it has spent the share 1 − exp(−t / τ) of that.
    """
    for place in range(len(stays)):
        stay = stays[place]
        state, now, until = stay["state"], stay["now"], stay["until"]
        later, row = min(now + exponentials[2 * place] * mean_days[state], until), np.uint64(state)
        decay = math.exp((now - later) / tau_days)
        sooner = 1.0 - exponentials[2 * place + 1] / (added[state] * stay["excitation"])
        if sooner > decay:
            later, decay, row = now - tau_days * math.log(sooner), sooner, row + np.uint64(len(days))
        days[state] += later - now
        run_end[stay["entry"]] = later
        movers[np.uint64(count)] = stay
        mover = movers[np.uint64(count)]
        mover["now"], mover["excitation"], mover["row"] = later, stay["excitation"] * decay, row
        count += later < until
    return count


@kernel
def choose(movers: Stays, uniforms: Floats, limit: Floats, choices: NDArray[np.uint16]) -> None:
    """Draw each mover's next state."""
    for place in range(len(movers)):
        row, uniform = movers[place]["row"], uniforms[place] * limit.shape[1]
        column = np.uint32(uniform)
        movers[place]["to"] = choices[row, column, np.uint32(uniform >= limit[row, column])]


@kernel
def move(
    movers: Stays,
    kinds: Ints,
    moves: Floats,
    calm: Stays,
    excited: Stays,
    run_parent: Ints,
    run_state: Ints,
    run_begin: Floats,
    run_hit: Flags,
    entries: int,
) -> tuple[int, int, int]:
    """Count the moves, and sort the movers into `calm` and `excited`. Returns their numbers, and that of run entries.

    `kinds` is (origin, destination, 3): whether the move is exciting, and whether it leaves the obligor calm or
    excited. A mover whose next state is its own was thinned away, and carries on as it was. Throughout
    `calm`, the excitation and the entry must be zero already.
    """
    calmed = stirred = np.uint64(0)
    for place in range(len(movers)):
        mover = movers[place]
        origin, to, before = mover["state"], mover["to"], mover["entry"]
        now, quiet, roused = mover["now"], calm[calmed], excited[stirred]
        quiet["now"] = roused["now"] = now
        quiet["until"] = roused["until"] = mover["until"]
        quiet["episode"] = roused["episode"] = mover["episode"]
        quiet["state"] = quiet["row"] = roused["state"] = to
        if to == origin:
            roused["entry"], roused["excitation"] = before, mover["excitation"]
            calmed += np.uint64(before == NO_RUN)
            stirred += np.uint64(before != NO_RUN)
            continue
        moves[origin, to] += 1.0
        entry = np.uint64(entries)
        run_hit[before] = kinds[origin, to, 0]
        run_parent[entry], run_state[entry], run_begin[entry], run_hit[entry] = before, to, now, False
        roused["entry"], roused["excitation"] = entry, mover["excitation"] + 1.0
        calmed += np.uint64(kinds[origin, to, 1])
        stirred += np.uint64(kinds[origin, to, 2])
        entries += kinds[origin, to, 2]
    return int(calmed), int(stirred), entries
