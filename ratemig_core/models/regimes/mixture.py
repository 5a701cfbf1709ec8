"""The algebra of the mixture of Markov chains, on stacks of generators (Abhinav, Singh and Bansal, section 3).

`ratings` is (..., phase, state, state) and `cycle` is (..., phase, phase): generators per year.
"""

from collections.abc import Callable

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.models.markov.exponential import exponential


def joint_matrix(ratings: Floats, cycle: Floats, years: float) -> Floats:
    """Equation 23, (phase × state, phase × state): the phase switches, and then ratings move as in the new phase."""
    blocks = np.einsum("ab,bij->aibj", exponential(cycle * years), exponential(ratings * years))
    return np.asarray(blocks.reshape(len(cycle) * ratings.shape[-1], -1))


def from_each_phase(
    moving_over: Callable[[float], Floats], cycle: Floats, step: float, horizons: Floats, targets: Floats
) -> Floats:
    """Theorem 3.1, (..., horizon, phase, state, target): the matrix to each horizon, times (state, target) `targets`.

    `moving_over(years)` gives the (..., phase, state, state) matrices of a step of that length.
    It is the recursion M(a, n) = Σ_b S[a, b] M_b M(b, n - 1). What is left of a horizon is one shorter last step.
    """
    whole = np.floor(horizons / step + 1e-9).astype(int)
    rests = np.round(horizons - whole * step, 9).clip(0)
    switching, moving = exponential(cycle * step), moving_over(step)
    batch = np.broadcast_shapes(moving.shape[:-3], cycle.shape[:-2])
    results = np.empty((*batch, len(horizons), cycle.shape[-1], *targets.shape))
    for rest in np.unique(rests):
        reached = np.broadcast_to(targets, results[..., 0, :, :, :].shape)
        if rest:
            reached = _preceded(exponential(cycle * rest), moving_over(rest), reached)
        for count in range(whole[rests == rest].max() + 1):
            reached = _preceded(switching, moving, reached) if count else reached
            for horizon in np.flatnonzero((rests == rest) & (whole == count)):
                results[..., horizon, :, :, :] = reached
    return results


def _preceded(switching: Floats, moving: Floats, later: Floats) -> Floats:
    moved = moving @ later
    return np.asarray((switching @ moved.reshape(*moved.shape[:-2], -1)).reshape(moved.shape))
