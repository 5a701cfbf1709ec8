"""Momentum as a Markov chain with true probabilities, for paths that are sampled from.

Each grade below the first gets a copy for each of a few whole levels of excitation. A downgrade raises the level by
one, as in the model. In place of the smooth decay, the level drops by one at a random time. Its rate is set so that
the probability of no excited downgrade on the way down is the model's own, exp(−q α τ) a level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.models.matrix_paths import PathStates

# Random drops overstate long runs, and the cap understates them. With two levels the errors nearly cancel.
MAX_LEVEL = 2


@dataclass(frozen=True, eq=False)
class ExcitedStates(PathStates):
    """`level` is by path state. `copies` is (state, level): the path state, or the highest that the state has."""

    level: Ints
    copies: Ints
    exciting: Flags

    @classmethod
    def of(
        cls, exciting: Flags, grades: int, rated: tuple[Ints, Floats, Ints], max_level: int = MAX_LEVEL
    ) -> "ExcitedStates":
        """`exciting` marks the (origin, destination) moves that excite and are excited. `rated` holds the states and
        the excitation of the obligors in a run, and the number of all obligors by state."""
        states, (state, excitation, sizes) = np.arange(len(exciting)), rated
        depth = np.minimum(np.cumsum(exciting.any(axis=1)) - exciting.any(axis=1), max_level) * (states < grades)
        origin = np.append(states, states.repeat(depth))
        level = np.concatenate([0 * states, *(np.arange(1, last + 1) for last in depth)])
        copies = np.tile(states[:, None], max_level + 2)
        for copy in range(len(states), len(origin)):
            copies[origin[copy], level[copy] :] = copy
        # An obligor between two levels is shared between them, which keeps its excitation.
        whole, part = np.divmod(np.minimum(excitation, max_level), 1.0)
        opening = np.eye(len(states), len(origin))
        for reached, share in ((0, -1.0), (whole.astype(int), 1 - part), (whole.astype(int) + 1, part)):
            np.add.at(opening, (state, copies[state, reached]), share / sizes[state])
        return cls(origin, opening.clip(0), level, copies, exciting)

    def excited(self, baseline: Floats, alpha: Floats | float, tau: Floats | float, years: float) -> Floats:
        """(..., path state, path state) over `years`, from (..., state, state) intensities with no excitation.

        `alpha` and `tau` are numbers, or (..., 1).
        """
        origin, level = self.origin, self.level
        rates, exciting = baseline[..., origin, :], self.exciting[origin]
        fading = level / tau / exprel(np.einsum("...ij,ij->...i", rates, 1.0 * exciting) * alpha * tau)
        drift = fading[..., None] * np.eye(len(origin))[self.copies[origin, (level - 1).clip(0)]]
        landing = self.copies[np.arange(len(self.copies)), (level[:, None] + 1) * exciting]
        return self.matrices(rates * (1 + (alpha * level)[..., None] * exciting), landing, drift, years)
