"""The cohort estimator: the share of each period's starters that end it in each state."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import xlogy

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.clock import Frequency, period_years
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import require_choice
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.markov.estimate import Estimate, observed_states
from ratemig_core.models.markov.generators import REPAIRS, Repair
from ratemig_core.models.markov.weighting import Weighted, Weights
from ratemig_core.models.model import LikelihoodModel

Withdrawn = Literal["removed", "column"]


@dataclass(frozen=True, eq=False, repr=False)
class CohortFit(Estimate, MatrixChain, LikelihoodModel):
    """`edges` are the days on which cohorts are formed and closed."""

    edges: Floats

    @property
    def starters(self) -> Floats:
        """The denominator of each row; with weights, the effective one."""
        return self.years_at_risk / self.step_years

    @property
    def counts(self) -> pd.DataFrame:
        """The pooled start-to-end counts behind the matrix."""
        return self.scale.frame(np.round(self.parameters * self.starters[:, None], 6))

    @property
    def log_likelihood(self) -> float:
        """Of each starter's state at its period's end."""
        return float(xlogy(self.parameters * self.starters[:, None], self.parameters).sum())

    def error_directions(self) -> Floats:
        origin, outcome = np.nonzero(self.parameters * self.starters[:, None])
        states = len(self.scale)
        size = np.sqrt(self.parameters[origin, outcome] / self.starters[origin])
        directions = np.zeros((len(origin), states, states))
        directions[np.arange(len(origin)), origin] = (np.eye(states)[outcome] - self.parameters[origin]) * size[:, None]
        return directions

    def _redrawn(self, random: np.random.Generator) -> Floats:
        return shares_of(random.multinomial(np.ceil(self.starters - 1e-9).astype(int), self.parameters).astype(float))

    def _refitted(self, source: Weighted) -> Floats:
        return shares_of(_pooled(source, self.edges, len(self.scale)))


def fit_cohort(
    history: History | Counts,
    *,
    period: Frequency | None = None,
    withdrawn: Withdrawn = "removed",
    weights: Weights = "obligor",
    half_life: float | None = None,
    repair: Repair = "diagonal",
) -> CohortFit:
    """Pool the cohorts of rule 7.

    history: a history or counts.
    period: the length of a cohort; a year for a history, and their own for counts.
    withdrawn: starters that stand withdrawn at the end are "removed" from the denominator, or get a "column".
    weights, half_life: as in `fit_duration`; a starter is weighted by its exposure at the start.
    repair: how the generator is made valid for horizons that are no whole number of periods.

    >>> fit = rm.fit_cohort(rm.read_history("sample_data/corporate_ratings.csv.gz"))
    >>> fit.matrix().loc[["BB", "B", "CCC"], "D"].round(3).to_dict()
    {'BB': 0.012, 'B': 0.04, 'CCC': 0.249}
    """
    require_choice("withdrawn", withdrawn, get_args(Withdrawn))
    require_choice("The repair", repair, REPAIRS)
    source = Weighted(history, weights, half_life)
    period = source.cohort_period(period)
    step_years, edges = period_years(period), source.cohort_edges(period)
    scale = history.scale.with_withdrawal() if withdrawn == "column" else history.scale
    counts = _pooled(source, edges, len(scale))
    starters = counts.sum(axis=1)
    if weights != "obligor" or half_life is not None:
        starters = ratio(starters**2, _pooled(source, edges, len(scale), power=2).sum(axis=1))
    return CohortFit(
        scale=scale,
        observed=observed_states(starters, source) | (np.arange(len(scale)) >= len(history.scale)),
        parameters=shares_of(counts),
        step_years=step_years,
        repair=repair,
        source=source,
        years_at_risk=starters * step_years,
        edges=edges,
    )


def shares_of(counts: Floats) -> Floats:
    """(..., state, state) counts as a migration matrix. A state that nobody starts in stays put."""
    starters = counts.sum(axis=-1, keepdims=True)
    return np.where(starters > 0, ratio(counts, starters), np.eye(counts.shape[-1]))


def _pooled(source: Weighted, edges: Floats, states: int, power: int = 1) -> Floats:
    """(state, state). The withdrawn are dropped unless `states` has room for them."""
    counts = source.cohorts(edges, power).sum(axis=0)
    return np.pad(counts, ((0, 1), (0, 0)))[:states, :states]
