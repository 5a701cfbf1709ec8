"""The structural ordered probit (Cousin and Kheliouen 2015, equations 7 to 11).

An obligor in grade i has the score α_i + β_i · x + σ_i ε, and ends the period in the band that the score falls in.
The thresholds between the bands are common to all grades. Obligors that stay are part of the likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.errors import EstimationError, listing
from ratemig_core.models.factors.inference import Estimates, to_own_units
from ratemig_core.models.factors.links import OrderedRegression
from ratemig_core.models.factors.newton import at_maximum, maximise
from ratemig_core.models.factors.ordered import OrderedModel, cohort_totals, shared_fields
from ratemig_core.models.factors.outcomes import Outcomes
from ratemig_core.models.factors.sample import FactorSample, checked_amount
from ratemig_core.models.factors.sharing import enough_moves

POOR_FIT = Caution(
    "The probit fits worse than one constant matrix: a normal score with common thresholds cannot give both the many "
    "short moves and the few long ones. Prefer another model's PDs.",
    serious=True,
)
_CLEARLY_WORSE = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class ProbitFit(OrderedModel):
    """The lowest threshold is fixed at 0 and the largest grade's volatility at 1: the data identify neither.

    `thresholds` falls from the best band to the worst. `grades` has each grade's level, slopes and volatility.
    """

    thresholds: pd.Series
    grades: pd.DataFrame


def fit_probit(
    counts: Counts, factors: pd.DataFrame | None, *, min_moves: float | None = None, shrinkage: float = 0.0
) -> ProbitFit:
    """Fit the cohort `counts` of whole periods. A period's row of `factors` drives that period's moves.

    Cancellations and withdrawals have no band on a common scale, so their probabilities are constant, as are the
    exits from a curable default. `min_moves` is what a grade needs for slopes, and `shrinkage` is as in
    `fit_intensity`.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("quarter")
    >>> factors = rm.fit_transform(rm.read_macro("sample_data/us_economy.csv"), counts.periods).factors()
    >>> pds = rm.fit_probit(counts, factors).fitted_pds()["pd"]
    >>> print(f"{pds['2006-12-31', 'B']:.1%} before the crisis, {pds['2009-12-31', 'B']:.1%} in it")
    3.8% before the crisis, 9.0% in it
    """
    sample = FactorSample.of(counts, factors, cohorts=True)
    ridge, least = checked_amount("shrinkage", shrinkage), sample.least_moves(min_moves)
    outcomes = Outcomes.of(counts.scale, cohort_totals(sample), common=True)
    problem = ProbitProblem(sample, outcomes, _volatility_groups(outcomes), least, ridge)
    try:
        estimates, log_likelihood, parameters = problem.solve()
    except EstimationError:
        if not problem.groups.any():
            raise
        problem = ProbitProblem(sample, outcomes, np.zeros_like(problem.groups), least, ridge)
        estimates, log_likelihood, parameters = problem.solve()

    # Its thresholds keep the probit from reproducing the mean matrix, so McFadden's null needs a fit of its own.
    constant = ProbitProblem(sample, outcomes, problem.groups, np.inf, 0.0)
    nearby = np.delete(estimates.values, problem.owners[1:][problem.owners[1:] >= 0])
    null = constant.objective(maximise(constant.objective, nearby, "the probit without factors", 1e-6))[0]
    estimates = estimates.mapped(to_own_units(problem.owners, len(estimates.values), sample))
    blocks = [problem.weights(estimates.values, number) for number in range(len(outcomes.rows))]
    weights = np.hstack(blocks)
    jacobians = [problem.jacobian(estimates.values, number) for number in range(len(blocks))]
    jacobian = np.hstack([part.reshape(*blocks[0].shape, -1) for part in jacobians]).reshape(weights.size, -1)

    grades = np.array(counts.scale.names)[outcomes.rows]
    flat, tied = grades[~problem.sloped], grades[np.bincount(problem.groups)[problem.groups] > 1]
    fields = shared_fields(sample, outcomes, estimates, weights, jacobian, log_likelihood, parameters)
    quality, notes = fields["quality"], list(sample.notes)
    fields["quality"] = replace(quality, null_log_likelihood=null + outcomes.constant_log_likelihood())
    if quality.log_likelihood < quality.null_log_likelihood - _CLEARLY_WORSE:
        notes.append(POOR_FIT)
    if sample.names and len(flat):
        notes.append(f"{listing(flat)}: fewer than {least:g} moves, so the factors have no effect there.")
    if len(tied):
        notes.append(f"{listing(tied)}: too few long moves to tell volatilities apart, so neighbours share one.")
    table = pd.DataFrame(np.append(estimates.values, 0.0)[problem.owners].T, grades, ["level", *sample.names])
    return ProbitFit(
        **fields,
        notes=tuple(notes),
        link="probit",
        thresholds=pd.Series(np.append(estimates.values[: problem.cuts - 1], 0.0), problem.cut_names, name="threshold"),
        grades=table.assign(volatility=np.append(estimates.values, 1.0)[problem.volatility]).rename_axis("grade"),
    )


class ProbitProblem:
    """The penalised likelihood. The parameters are thresholds, then each grade's level and slopes, then volatilities.

    A grade's weights are (α - threshold) / σ and β / σ. `owners` is (term, grade) and `volatility` is (grade): the
    positions of those parameters, or -1 where one is fixed. Grades with the same number in `groups` share their σ.
    """

    def __init__(self, sample: FactorSample, outcomes: Outcomes, groups: Ints, least: float, ridge: float) -> None:
        cohorts, rows, factors = sample.counts.cohorts[sample.used].sum(axis=1), outcomes.rows, len(sample.names)
        design = np.column_stack([np.ones(len(cohorts)), sample.standardised])
        self.regressions = [
            OrderedRegression("probit", design, outcomes.counts(cohorts, row), len(cohorts)) for row in rows
        ]
        self.groups, self.cut_names = groups, outcomes.cut_names(rows[0])
        self.cuts, self.stays = len(self.cut_names), np.array([outcomes.stay(row) for row in rows])
        self.sloped: Flags = np.array([enough_moves(r.counts, least, factors, len(cohorts)) for r in self.regressions])

        grades = [outcomes.scale.names[row] for row in rows]
        self.labels = [("all grades", cut, "threshold") for cut in self.cut_names[:-1]]
        self.owners = np.full((1 + factors, len(rows)), -1)
        for number, grade in enumerate(grades):
            terms = ["level", *sample.names[: factors * self.sloped[number]]]
            self.owners[: len(terms), number] = len(self.labels) + np.arange(len(terms))
            self.labels += [(grade, "all", term) for term in terms]
        self.volatility = np.full(len(rows), -1)
        for group in np.setdiff1d(groups, groups[outcomes.totals[rows].sum(axis=1).argmax()]):
            self.volatility[groups == group] = len(self.labels)
            self.labels.append((", ".join(np.array(grades)[groups == group]), "all", "volatility"))

        every = np.arange(len(self.labels))
        self.penalty: Floats = np.where(np.isin(every, self.owners[1:]), ridge, 0.0)
        numerators = np.repeat((self.owners.T[:, :, None, None] == every) * 1.0, self.cuts, axis=2)
        numerators[:, 0, every[: self.cuts - 1], every[: self.cuts - 1]] = -1.0
        self._apart = np.arange((1 + factors) * self.cuts).reshape(-1, self.cuts)
        self._numerators = numerators.reshape(len(rows), -1, len(every))

    def weights(self, point: Floats, number: int) -> Floats:
        """(term, cut) of one grade."""
        return np.asarray((self._numerators[number] @ point / self._sigma(point, number)).reshape(-1, self.cuts))

    def jacobian(self, point: Floats, number: int) -> Floats:
        """(flattened weight, parameter) of one grade."""
        sigma = self._sigma(point, number)
        jacobian = self._numerators[number] / sigma
        if self.volatility[number] >= 0:
            jacobian[:, self.volatility[number]] = -(jacobian @ point) / sigma
        return np.asarray(jacobian)

    def objective(self, point: Floats) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
        valid = (np.append(point, 1.0)[self.volatility] > 0).all()
        values, parts = zip(*self._evaluated(point), strict=True) if valid else ([-np.inf], ())

        def derivatives() -> tuple[Floats, Floats]:
            gradient, curvature = -self.penalty * point, np.diag(self.penalty)
            for number, (regression, part) in enumerate(zip(self.regressions, parts, strict=True)):
                jacobian, (scores, bend) = self.jacobian(point, number), regression.derivatives(part, self._apart)
                gradient += (pull := scores.sum(axis=0) @ jacobian)
                curvature += jacobian.T @ bend @ jacobian
                if (sigma := self.volatility[number]) >= 0:  # The weights are not linear in σ.
                    curvature[sigma] += pull / point[sigma]
                    curvature[:, sigma] += pull / point[sigma]
            return gradient, curvature

        return float(sum(values) - self.penalty @ point**2 / 2), derivatives

    def start(self) -> Floats:
        """Even bands with each grade in the middle of its own, narrow enough for the longest move to be possible."""
        width, point = min(3.0, 25 / self.cuts), np.zeros(len(self.labels))
        point[: self.cuts - 1] = width * np.arange(self.cuts - 1, 0, -1)
        point[self.owners[0]] = width * (self.cuts - 0.5 - self.stays)
        point[self.volatility[self.volatility >= 0]] = 1.0
        return point

    def solve(self) -> tuple[Estimates, float, float]:
        """The estimates on standardised factors, the log-likelihood, and the effective number of parameters."""
        what = "the structural probit"
        point = maximise(self.objective, self.start(), what)
        values, parts = zip(*self._evaluated(point), strict=True)
        scores = sum(
            regression.derivatives(part, self._apart)[0] @ self.jacobian(point, number)
            for number, (regression, part) in enumerate(zip(self.regressions, parts, strict=True))
        )
        curvature = self.objective(point)[1]()[1] - np.diag(self.penalty)
        # A band that nobody crosses may be any width without harm to the matrix, so only these must be sharp.
        watched = np.isin(np.arange(len(point)), np.append(self.owners[1:], self.volatility))
        labels = tuple(self.labels)
        estimates, parameters = at_maximum(labels, point, curvature, np.asarray(scores), self.penalty, what, watched)
        return estimates, float(sum(values)), parameters

    def _sigma(self, point: Floats, number: int) -> float:
        return float(point[self.volatility[number]]) if self.volatility[number] >= 0 else 1.0

    def _evaluated(self, point: Floats) -> list[tuple[float, Floats]]:
        return [regression.evaluate(self.weights(point, number)) for number, regression in enumerate(self.regressions)]


def _volatility_groups(outcomes: Outcomes) -> Ints:
    """Neighbours can differ in volatility only if one of them sometimes moves past the other."""
    seen = [np.flatnonzero(outcomes.counts(outcomes.totals, row)[0]) for row in outcomes.rows]
    stays = [outcomes.stay(row) for row in outcomes.rows]
    apart = [seen[n].max() > stays[n + 1] or seen[n + 1].min() < stays[n] for n in range(len(seen) - 1)]
    return np.cumsum([0, *apart])
