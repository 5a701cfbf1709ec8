"""Momentum given the cycle: the Hawkes model's profile likelihood, with priors on log alpha and log tau."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.history import History
from ratemig_core.models.combined.moves import MoveCounts
from ratemig_core.models.combined.posterior import newton_step
from ratemig_core.models.combined.priors import Prior, moments
from ratemig_core.models.momentum.levels import ExcitedStates
from ratemig_core.models.momentum.likelihood import ProfileLikelihood, Terms
from ratemig_core.models.momentum.runs import NO_RUN, exciting_moves, find_runs


@dataclass(frozen=True, eq=False)
class MomentumSearch:
    """`values` are log alpha and log tau, and `root` is a square root of their covariance.

    `entry` gives each of the history's spells its entry in the runs, and `row` each entry its (segment, state).
    """

    history: History
    counts: MoveCounts
    priors: tuple[Prior, ...]
    likelihood: ProfileLikelihood
    entry: Ints
    row: Ints
    values: Floats
    root: Floats

    @classmethod
    def of(cls, history: History, counts: MoveCounts, first_grade: str, priors: tuple[Prior, ...]) -> "MomentumSearch":
        exciting, moves = exciting_moves(history.scale, first_grade), counts.totals.sum(axis=0)
        runs, entry = find_runs(history.arrays, history.scale, exciting, history.start_day)
        likelihood = ProfileLikelihood.of(runs, counts.edges, np.ones(counts.moves[:, 0].shape), exciting, moves, moves)
        row = runs.state.astype(np.int64)
        if len(counts.totals) > 1:
            row[1:] += len(moves) * history.spell_segment[entry != NO_RUN]
        return cls(history, counts, priors, likelihood, entry, row, moments(priors)[0], np.eye(2))

    @property
    def terms(self) -> Terms:
        return self.likelihood.terms(float(self.values[1]))

    def climbed(self, logs: Floats) -> "MomentumSearch":
        """After one Newton step, given the cycle's log multipliers by (period, kind)."""
        multipliers, (centre, unit) = self.counts.multipliers(logs), moments(self.priors)
        exposure = np.einsum("tsi,tij->ij", self.counts.years, multipliers)
        search = replace(self, likelihood=replace(self.likelihood, multipliers=multipliers, exposure=exposure))
        point = search.terms.at(np.exp(self.values[0]))
        slope, both = np.array([point.alpha * point.by_alpha, point.by_tau]), point.alpha * point.by_alpha_tau
        curvature = np.array([[point.alpha**2 * point.by_alpha_alpha + slope[0], both], [both, point.by_tau_tau]])
        step, root = newton_step(
            unit * slope - (self.values - centre) / unit, curvature * np.outer(unit, unit) - np.eye(2)
        )
        return replace(search, values=self.values + unit * step, root=root * unit)

    def excited_years(self) -> Floats:
        """(period, segment, state): the integral of the excitation, which is tau times what of it has decayed."""
        runs, edges, closing = self.likelihood.runs, self.counts.edges, self.terms.at_end[:, 0]
        days, shape = np.exp(self.values[1]) * DAYS_PER_YEAR, self.counts.years.shape
        inside = np.flatnonzero(runs.end > np.maximum(runs.begin, edges[0]))
        since = np.maximum(runs.begin[inside], edges[0])
        opening = (1 + closing[runs.parent[inside]]) * np.exp((runs.begin[inside] - since) / days)
        day, amount = np.append(since, runs.end[inside]), np.append(opening, -closing[inside])
        period = np.searchsorted(edges[1:-1], day)
        brought, kept = (
            np.bincount(period * shape[1] * shape[2] + np.tile(self.row[inside], 2), part, np.prod(shape)).reshape(
                shape
            )
            for part in (amount, amount * np.exp((day - edges[period + 1]) / days))
        )
        for step, decay in enumerate(np.exp(-np.diff(edges[1:]) / days)):
            brought[step + 1] += kept[step]
            kept[step + 1] += decay * kept[step]
        return np.asarray(np.maximum(brought - kept, 0.0) * days / DAYS_PER_YEAR)

    def added_years(self) -> Floats:
        """(period, segment, origin, destination): what momentum adds to the time at risk of each move."""
        return np.asarray(np.exp(self.values[0]) * self.excited_years()[..., None] * self.likelihood.exciting)

    def states(self) -> ExcitedStates:
        """With the obligors as they stand at the window's end."""
        spells, scale, day = self.history.arrays, self.history.scale, self.history.end_day
        rated = spells.rated_on(day)
        excited = np.flatnonzero(rated & (self.entry != NO_RUN))
        excitation = self.likelihood.excitation(self.entry[excited], day, self.terms)
        sizes = np.bincount(spells.state[rated], minlength=len(scale))
        return ExcitedStates.of(self.likelihood.exciting, len(scale.grades), (spells.state[excited], excitation, sizes))

    def mean_excitation(self) -> Floats:
        """(period + 1, state): of all who are in a state, in each period and then over the whole window."""
        excited, years = self.excited_years().sum(axis=1), self.counts.years.sum(axis=1)
        return np.vstack([ratio(excited, years), ratio(excited.sum(axis=0), years.sum(axis=0))])
