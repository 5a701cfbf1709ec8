"""What the probit, cumulative-link and Z-factor models share: matrices from cut points that move with the factors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.errors import EstimationError
from ratemig_core.jit import kernel
from ratemig_core.models.factors.inference import Estimates, Quality
from ratemig_core.models.factors.links import Link, densities, upper_tails
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.outcomes import Outcomes
from ratemig_core.models.factors.sample import FactorSample


@dataclass(frozen=True, eq=False, repr=False)
class OrderedModel(FactorModel):
    """The predictors are each row's cuts η, with P(outcome ≤ c) = F(η_c), and then the constant probabilities.

    Where curves cross, the worse outcome keeps its probability and the one that is squeezed out gets zero. Over part
    of a period, each move has that part of its probability.
    """

    link: Link
    outcomes: Outcomes

    @property
    def cut_points(self) -> pd.Series:
        """By grade and cut: η at the mean of the factors, such that F(η) is the chance of the better side."""
        names, predictors = self.scale.names, (self.terms(self.sample.centre[None]) @ self.weights)[0]
        labels = [(names[row], cut) for row in self.outcomes.rows for cut in self.outcomes.cut_names(row)]
        return pd.Series(predictors[: len(labels)], pd.MultiIndex.from_tuples(labels, names=["from", "cut"]))

    def matrices_of(self, predictors: Floats, fractions: Floats | None = None) -> Floats:
        layout = self.outcomes
        origins, destinations = np.nonzero(layout.constant)
        cells = (layout.starts, layout.outcome, layout.share, origins.copy(), destinations.copy())
        cuts, constants = np.split(predictors, layout.starts[-1:], axis=1)
        matrices = _matrices(upper_tails(cuts, self.link), np.array(constants, order="C"), *cells)
        if fractions is None:
            return matrices
        return np.asarray(
            fractions[:, None, None] * matrices + (1 - fractions)[:, None, None] * np.eye(len(self.scale))
        )

    def rates_of(self, predictors: Floats) -> Floats:
        return self.matrices_of(predictors)

    def gradients_of(self, predictors: Floats, left: Floats, right: Floats) -> Floats:
        layout, cuts = self.outcomes, self.outcomes.starts[-1]
        period = np.add.outer(np.arange(left.shape[0]), np.arange(left.shape[1]))
        origins, destinations = np.nonzero(layout.constant)
        row = np.repeat(np.arange(len(self.scale)), np.diff(layout.starts))
        place = (np.arange(cuts) - layout.starts[row])[:, None]
        # Raising a cut moves obligors from the outcome after it to the outcome before it.
        exchange = layout.share[row] * ((layout.outcome[row] == place) * 1.0 - (layout.outcome[row] == place + 1))
        free = 1 - np.bincount(origins, predictors[0, cuts:], len(self.scale))
        by_cut = (densities(predictors[:, :cuts], self.link) * free[row])[period] * (right @ exchange.T)
        without_constants = self.matrices_of(predictors * (np.arange(predictors.shape[1]) < cuts))
        by_constant = right[..., destinations] - (without_constants[period] @ right[..., None])[..., origins, 0]
        gains = np.concatenate([by_cut, by_constant], axis=-1)
        return np.asarray(left[..., np.append(row, origins)] * gains[..., None, :])

    def crossed(self, factor_paths: Floats | pd.DataFrame, segment: str | None = None) -> Flags:
        values, starts = self._checked(factor_paths), self.outcomes.starts
        cases = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
        later = np.setdiff1d(np.arange(starts[-1]), starts)
        gaps = self.weights[:, later] - self.weights[:, later - 1]
        crossings = [(self.terms(cases, name) @ gaps < -1e-9).any(axis=1) for name, _ in self.mixture(segment)]
        return np.asarray(np.any(crossings, axis=0).reshape(values.shape[:-1]))


def cohort_totals(sample: FactorSample) -> Floats:
    """(origin, destination): the cohort counts of the used periods. Raises if they hold no move out of a grade."""
    totals: Floats = sample.counts.cohorts[sample.used].sum(axis=(0, 1))
    if not (totals * (sample.counts.scale.direction != 0)).any():
        raise EstimationError("No rating moves in the periods that have factors. Widen the window or the segments.")
    return totals


def shared_fields(
    sample: FactorSample,
    outcomes: Outcomes,
    estimates: Estimates,
    weights: Floats,
    jacobian: Floats | sparse.csr_array,
    log_likelihood: float,
    parameters: float,
) -> dict[str, Any]:
    """The fields of an `OrderedModel` from a fit of its cuts alone: this adds the constant cells."""
    (terms, cuts), count = weights.shape, int(outcomes.constant.sum())
    rest = outcomes.constant_log_likelihood()
    if count:
        fitted = sparse.coo_array(jacobian)
        cells = (
            np.append(fitted.row // cuts * (cuts + count) + fitted.row % cuts, cuts + np.arange(count)),
            np.append(fitted.col, fitted.shape[1] + np.arange(count)),
        )
        shape = (terms * (cuts + count), fitted.shape[1] + count)
        jacobian = sparse.csr_array((np.append(fitted.data, np.ones(count)), cells), shape)
        constants = outcomes.constants(sample.counts.cohorts[sample.used].sum(axis=1))
        weights = np.hstack([weights, np.eye(terms, 1) * constants.values])
        estimates = Estimates.joined([estimates, constants])
    return {
        "scale": outcomes.scale,
        "observed": outcomes.totals.any(axis=1),
        "sample": sample,
        "weights": weights,
        "jacobian": jacobian if isinstance(jacobian, sparse.csr_array) else sparse.csr_array(jacobian),
        "estimates": replace(estimates, factors=len(sample.names)),
        "quality": Quality(
            log_likelihood + rest,
            float(outcomes.row_nulls.sum()) + rest,
            round(parameters + count, 6),
            float(outcomes.totals.sum()),
        ),
        "outcomes": outcomes,
    }


@kernel
def _matrices(
    tails: Floats, constants: Floats, starts: Ints, outcome: Ints, share: Floats, origins: Ints, destinations: Ints
) -> Floats:
    """From (case, cut) chances of the worse side of each cut, and (case, cell) constant probabilities."""
    size = len(outcome)
    matrices = np.empty((len(tails), size, size))
    probabilities, free = np.zeros(size + 2), np.empty(size)
    # A cell that is no outcome reads the last chance, which stays zero.
    slots = np.empty((size, size), np.uint64)
    for row in range(size):
        for column in range(size):
            slots[row, column] = outcome[row, column] if outcome[row, column] >= 0 else size + 1
    for case in range(len(tails)):
        for row in range(size):
            free[row] = 1.0
        for cell in range(len(origins)):
            free[origins[cell]] = max(free[origins[cell]] - constants[case, cell], 0.0)
        for row in range(size):
            worse, first, spare = 0.0, np.uint64(starts[row]), free[row]
            for place in range(starts[row + 1] - starts[row], 0, -1):
                tail = max(tails[case, first + np.uint64(place - 1)], worse)
                probabilities[np.uint64(place)], worse = spare * (tail - worse), tail
            probabilities[0] = spare * (1 - worse)
            for column in range(size):
                matrices[case, row, column] = share[row, column] * probabilities[slots[row, column]]
        for cell in range(len(origins)):
            matrices[case, origins[cell], destinations[cell]] += constants[case, cell]
    return matrices
