"""How each row of a matrix splits into ordered outcomes, which factors move, and constant cells, which they do not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from ratemig_core.arrays import Flags, Floats, Ints, freeze, ratio
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.models.factors.inference import Estimates


@dataclass(frozen=True, eq=False)
class Outcomes:
    """P_ij = constant_ij + (1 - Σ_j constant_ij) × share_ij × P(outcome_ij).

    `outcome` is (origin, destination): the place in the row's order, or -1. The copies of a curable default are one
    outcome, which `share` divides among them. `constant` marks the constant cells, and `totals` holds all the counts.
    """

    scale: Scale
    totals: Floats
    outcome: Ints
    share: Floats
    constant: Flags

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(
        cls, scale: Scale, totals: Floats, constant: Flags | None = None, exits: bool = False, common: bool = False
    ) -> "Outcomes":
        """The outcomes that occur in `totals`. Withdrawals and all moves out of other states than grades are constant.

        exits: order a cancellation just before the first downgrade. Otherwise it is constant too.
        common: give every grade that moves the same outcomes, for thresholds that the grades share.
        """
        size = len(scale)
        stay, graded, leaves = np.eye(size, dtype=bool), scale.mask(Kind.GRADE), scale.mask(Kind.EXIT)
        fixed = ~graded[:, None] | scale.mask(Kind.WITHDRAWAL) | (leaves & (not exits))
        fixed = (fixed if constant is None else fixed | constant) & ~stay & (totals > 0)
        ordered = np.where(fixed, 0.0, totals)
        rank = np.where(leaves, 2 * np.arange(size)[:, None] + 1, 2 * scale.membership.argmax(axis=1))
        moving = np.asarray((ordered * ~stay).any(axis=1))
        # (origin, destination, rank): the ranks of each row's outcomes, and the destinations that make them up.
        member = rank[..., None] == np.arange(2 * size)
        seen = member * ordered[..., None]
        present = np.asarray(seen.any(axis=1))
        if common:
            unseen = present[moving].any(axis=0) & ~present
            seen += member * (scale.possible_moves | stay)[..., None] * unseen[:, None]
            present |= unseen
        share = np.where(moving[:, None], ratio(seen, seen.sum(axis=1, keepdims=True)).sum(axis=2), stay)
        places = (present.cumsum(axis=1)[np.arange(size)[:, None], rank] - 1) * moving[:, None]
        return cls(scale, totals, np.where(share > 0, places, -1), share, fixed)

    @cached_property
    def starts(self) -> Ints:
        """(state + 1): where each row's cuts start among the predictors. The constant cells follow the last row."""
        return np.append(0, np.cumsum(self.outcome.max(axis=1)))

    @property
    def rows(self) -> Ints:
        """The rows with more than one outcome."""
        return np.flatnonzero(np.diff(self.starts))

    def cuts(self, row: int) -> slice:
        return slice(self.starts[row], self.starts[row + 1])

    def counts(self, cohorts: Floats, row: int) -> Floats:
        """(case, outcome) from (..., origin, destination) cohort counts."""
        member = self._members[row, :, : self.starts[row + 1] - self.starts[row] + 1]
        return np.asarray(cohorts[..., row, :].reshape(-1, len(member)) @ member)

    def stay(self, row: int) -> int:
        """The place of staying in a row's order."""
        return int(self.outcome[row, : row + 1].max(initial=0))

    def cut_names(self, row: int) -> list[str]:
        """Each cut by the outcomes on its two sides, such as "BB | B"."""
        places = self.outcome[row].tolist()
        states = [self.scale.states[places.index(place)] for place in range(max(places) + 1)]
        names = [state.shown_as or state.name for state in states]
        return [f"{names[cut]} | {names[cut + 1]}" for cut in range(len(names) - 1)]

    def constants(self, cohorts: Floats) -> Estimates:
        """The constant cells' probabilities, from (period, origin, destination) counts."""
        origins, destinations = np.nonzero(self.constant)
        starters = self.totals.sum(axis=1)[origins]
        probabilities = self.totals[self.constant] / starters
        plain = (
            (np.diag(probabilities) - np.outer(probabilities, probabilities)) * (origins[:, None] == origins) / starters
        )
        surprises = cohorts[:, origins, destinations] - probabilities * cohorts.sum(axis=2)[:, origins]
        names = self.scale.names
        labels = [(names[i], names[j], "constant probability") for i, j in zip(origins, destinations, strict=True)]
        return Estimates(tuple(labels), probabilities, plain, surprises / starters)

    def constant_log_likelihood(self) -> float:
        """Of the split into each constant cell and the rest of its row."""
        split = np.column_stack([self.totals * self.constant, (self.totals * ~self.constant).sum(axis=1)])
        return float(_log_likelihoods(split).sum())

    @cached_property
    def row_nulls(self) -> Floats:
        """(state): the log-likelihood of each row's ordered outcomes, with the same chances at all times."""
        return _log_likelihoods((self.totals[:, None] @ self._members)[:, 0])

    @cached_property
    def _members(self) -> Floats:
        """(origin, destination, outcome): 1 where a move is of that outcome."""
        return np.asarray((self.outcome[..., None] == np.arange(self.outcome.max() + 1)) * 1.0)


def _log_likelihoods(counts: Floats) -> Floats:
    return np.asarray(xlogy(counts, ratio(counts, counts.sum(axis=1, keepdims=True))).sum(axis=1))
