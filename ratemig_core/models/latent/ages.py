"""Time in grade as a Markov chain, for paths of matrices: each state has a copy for each of a few stages of age.

An obligor passes from stage to stage at random times, and a move takes it back to the first.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.matrix_paths import PathStates

# The mean years in each stage but the last, which has no end.
_STAGE_YEARS = np.array([0.7, 1.5, 3.0])
_AGEING = generator_of(np.diag(1 / _STAGE_YEARS, 1))
MONTHS = np.arange(180) / 12 + 1 / 24


@dataclass(frozen=True, eq=False)
class AgedStates(PathStates):
    """By path state: `baseline` multiplies the intensities that follow the cycle. `ageing` holds the yearly rates."""

    baseline: Floats
    ageing: Floats

    @classmethod
    def of(cls, baselines: Floats, closing_ages: tuple[Floats, ...], ages_matter: Flags) -> "AgedStates":
        """`baselines` is (state, month): at the times in grade `MONTHS`. The stages' own are fitted to give, for
        each age, the same mean."""
        states, stages = np.arange(len(baselines)), len(_AGEING)
        origin: Ints = np.append(states, states[ages_matter].repeat(stages - 1))
        stage = np.append(0 * states, np.tile(np.arange(1, stages), ages_matter.sum()))
        by_age, own = exponential(_AGEING * MONTHS[:, None, None])[:, 0], origin == states[:, None]
        weights = np.exp(-MONTHS / 8)
        fitted = np.array([nnls(by_age * weights[:, None] / curve[:, None], weights)[0] for curve in baselines])
        months = (np.minimum(ages * 12, len(MONTHS) - 1).astype(int) if len(ages) else [0] for ages in closing_ages)
        opening = np.array([by_age[month].mean(axis=0) for month in months])
        opening = np.where(ages_matter[:, None], opening[:, stage], 1.0) * own
        return cls(origin, opening, fitted[origin, stage], _AGEING.clip(0)[stage][:, stage] * own[origin])

    def aged(self, moving: Floats, constant: Floats, years: Floats) -> Floats:
        """(..., path state, path state) from (..., state, state) intensities: those that age changes, and the rest."""
        rates = moving[..., self.origin, :] * self.baseline[:, None] + constant[..., self.origin, :]
        return self.matrices(rates, np.arange(len(self.opening))[None], self.ageing, years)
