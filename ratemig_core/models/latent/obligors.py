"""Forecasts when intensities depend on the time in grade: obligors are simulated from the time they have now.

Only moves among live states are drawn. Each obligor carries the chance that it has not yet defaulted or exited, and
hands that chance to those states as it goes, which takes most of the sampling noise out of small PDs.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.jit import kernel
from ratemig_core.models.latent.panel import AGE_BANDS

_OBLIGORS_PER_STATE = 100_000
_BAND_OF_MONTH = np.searchsorted(AGE_BANDS * 12, np.arange(121) + 0.5) - 1


def simulate_obligors(
    steps: Iterable[Floats],
    step_years: float,
    horizons: Floats,
    constant: Floats,
    baselines: Floats,
    closing_ages: tuple[Floats, ...],
    absorbing: Flags,
    seed: int,
) -> Iterator[Floats]:
    """(path, state, state) at each of the rising horizons.

    A move's yearly intensity is constant[i, j] + baselines[i, age band] × step[path, i, j]. `closing_ages` holds the
    sorted times in grade by state, which are sampled evenly; a state that nobody holds starts at zero.
    """
    random, states = np.random.default_rng([seed, 1]), len(absorbing)
    now, pending = 0.0, list(horizons)
    for number, rates in enumerate(steps):
        if number == 0:
            shape = (len(rates), states, -(-_OBLIGORS_PER_STATE // len(rates)))
            ranks = ((np.arange(shape[0] * shape[2]) + 0.5) / (shape[0] * shape[2])).reshape(shape[2], -1).T
            ages = np.stack([own[(ranks * len(own)).astype(int)] if len(own) else 0 * ranks for own in closing_ages], 1)
            state = np.broadcast_to(np.arange(states)[:, None], shape).copy()
            # By obligor: its time in grade, its chance of being alive, and the hazard left before its next move.
            book = np.stack([ages, np.ones(shape), random.standard_exponential(shape)], -1)
            ended = np.zeros((len(rates), states, states))
        model = (rates.copy(), constant.copy(), baselines.copy())
        closing = (number + 1) * step_years
        while pending and now < closing - 1e-9:
            until = min(pending[0], closing)
            matrices = _advance(random, state, book, ended, until - now, *model, absorbing.copy(), _BAND_OF_MONTH)
            now = until
            while pending and pending[0] <= now + 1e-9:
                pending.pop(0)
                yield matrices


@kernel
def _advance(
    random: np.random.Generator,
    state: Ints,
    book: Floats,
    ended: Floats,
    years: float,
    rates: Floats,
    constant: Floats,
    baselines: Floats,
    absorbing: Flags,
    band_of_month: Ints,
) -> Floats:
    """Move every obligor on by `years`, in place, and return the matrices so far."""
    paths, states, obligors = state.shape
    matrices, sums, lost = np.zeros((paths, states, states)), np.empty((states, 4)), np.empty((states, 2))
    for path in range(paths):
        for i in range(states):
            for column in range(4):
                sums[i, column] = 0.0
            for j in range(states):
                sums[i, 2 if absorbing[j] else 0] += constant[i, j]
                sums[i, 3 if absorbing[j] else 1] += rates[path, i, j]
        for first in range(states):
            if absorbing[first]:
                matrices[path, first, first] = 1.0
                continue
            for i in range(states):
                lost[i, 0] = lost[i, 1] = 0.0
            for who in range(obligors):
                i, left = state[path, first, who], years
                age, alive, clock = book[path, first, who, 0], book[path, first, who, 1], book[path, first, who, 2]
                while left > 0.0:
                    span = min(left, 1 / 12)
                    baseline = baselines[i, band_of_month[min(int((age + span / 2) * 12), 120)]]
                    moving, ending = sums[i, 0] + baseline * sums[i, 1], sums[i, 2] + baseline * sums[i, 3]
                    moves = moving * span > clock
                    if moves:
                        span = clock / moving
                    # The years spent alive. Padé's form saves an exponential, and errs by under 2e-7.
                    x = ending * span
                    spent = alive * span * (1 / (1 + x / 2 + x * x / 12) if x < 0.1 else -np.expm1(-x) / x)
                    lost[i, 0] += spent
                    lost[i, 1] += spent * baseline
                    alive, age, left, clock = alive - spent * ending, age + span, left - span, clock - moving * span
                    if moves:
                        draw, to = random.random() * moving, i
                        for j in range(states):
                            if not absorbing[j] and draw >= 0.0:
                                draw, to = draw - constant[i, j] - baseline * rates[path, i, j], j
                        i, age, clock = to, 0.0, random.standard_exponential()
                state[path, first, who] = i
                book[path, first, who, 0], book[path, first, who, 1], book[path, first, who, 2] = age, alive, clock
                matrices[path, first, i] += alive / obligors
            for j in range(states):
                if absorbing[j]:
                    for i in range(states):
                        ended[path, first, j] += lost[i, 0] * constant[i, j] + lost[i, 1] * rates[path, i, j]
                    matrices[path, first, j] = ended[path, first, j] / obligors
    return matrices
