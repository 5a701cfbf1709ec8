"""The cumulative-link model: P(outcome ≤ j | i) = F(μ_ij + θ_ij · x) (Caja, Guibert and Planchet 2015, eq. 3.4).

Each grade is a regression of its own. A positive coefficient favours the better side of its cut.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.clock import DateLike, to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError, InputError, listing, require_choice
from ratemig_core.models.factors.inference import Estimates, Quality, selection, to_own_units
from ratemig_core.models.factors.links import LINKS, Link, OrderedRegression, cut_points
from ratemig_core.models.factors.newton import at_maximum, maximise
from ratemig_core.models.factors.ordered import OrderedModel, cohort_totals, shared_fields
from ratemig_core.models.factors.outcomes import Outcomes
from ratemig_core.models.factors.sample import FactorSample, checked_amount
from ratemig_core.models.factors.sharing import enough_moves, lenders

# Counts given to empty cells in turn: a barrier against crossing that is lowered until it no longer matters.
_FLOORS = (1e-1, 1e-2, 1e-4, 1e-6)
_MIN_FOR_AN_INDICATOR = 5.0
_TOUCHING = 1e-4


@dataclass(frozen=True)
class Indicators:
    """The terms after the factors: one for each of `segments` but the `reference`, then one for a level shift.

    `shift` is the first period of the counts at the new level.
    """

    segments: tuple[str, ...] = ()
    reference: str | None = None
    shift: int | None = None

    @property
    def others(self) -> list[str]:
        return [name for name in self.segments if name != self.reference]

    def terms(self, values: Floats, segment: str | None, periods: Ints | None) -> Floats:
        terms = np.ones((len(values), 1 + values.shape[1] + len(self.others) + (self.shift is not None)))
        terms[:, 1 : 1 + values.shape[1]] = values
        terms[:, 1 + values.shape[1] :][:, : len(self.others)] = [name == segment for name in self.others]
        if self.shift is not None and periods is not None:
            terms[:, -1] = periods >= self.shift
        return terms


@dataclass(frozen=True, eq=False, repr=False)
class CumulativeLinkFit(OrderedModel):
    """`constrained` names the grades whose curves touch, because they would have crossed inside the sample.

    `grade_qualities` has the measures of fit of each grade's ordered outcomes.
    """

    parallel: bool
    indicators: Indicators
    constrained: tuple[str, ...]
    grade_qualities: Mapping[str, Quality]

    @property
    def segments(self) -> tuple[str, ...]:
        return self.indicators.segments

    def terms(self, values: Floats, segment: str | None = None, periods: Ints | None = None) -> Floats:
        return self.indicators.terms(values, segment, periods)


def fit_cumulative_link(
    counts: Counts,
    factors: pd.DataFrame | None,
    link: Link = "logit",
    parallel: bool = True,
    *,
    segment_effects: bool = False,
    level_shift: DateLike | None = None,
    constant: Sequence[tuple[str, str]] = (),
    constant_below: float = 0.0,
    min_moves: float | None = None,
    shrinkage: float = 0.0,
) -> CumulativeLinkFit:
    """Fit the cohort `counts` of whole periods. A period's row of `factors` drives that period's moves.

    A cancellation is ordered just before the first downgrade. Exits from a curable default depend on the grade
    before it, and are constant in time.

    link: "logit", "probit" or "log-log", which is F(η) = exp(-exp(-η)).
    parallel: one set of slopes for each grade. Otherwise each cut has its own, and the fit keeps the curves from
        crossing in any period and segment of the sample.
    segment_effects: each segment moves each cut, against the largest segment.
    level_shift: the periods that end after this date, and all forecasts, have cuts of their own.
    constant: (origin, destination) moves whose probability is a constant.
    constant_below: so is that of every move seen fewer times than this.
    min_moves: a cut with fewer moves beyond it takes its neighbour's slopes, and a grade with fewer has none. The
        default is ten for each factor, and at least twenty.
    shrinkage: as in `fit_intensity`.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("quarter")
    >>> factors = rm.fit_transform(rm.read_macro("sample_data/us_economy.csv"), counts.periods).factors()
    >>> pds = rm.fit_cumulative_link(counts, factors, "logit").fitted_pds()["pd"]
    >>> print(f"{pds['2006-12-31', 'B']:.1%} before the crisis, {pds['2009-12-31', 'B']:.1%} in it")
    3.3% before the crisis, 8.6% in it
    """
    require_choice("The link", link, LINKS)
    sample = FactorSample.of(counts, factors, cohorts=True)
    ridge, least = checked_amount("shrinkage", shrinkage), sample.least_moves(min_moves)
    totals, scale = cohort_totals(sample), counts.scale
    outcomes = Outcomes.of(scale, totals, _constant_cells(scale, totals, constant, constant_below), exits=True)
    if not len(outcomes.rows):
        raise EstimationError("Every move is held constant, so nothing is left to model. Hold fewer of them constant.")
    indicators = _indicators(sample, segment_effects, level_shift)
    cohorts = (counts if indicators.segments else counts.pooled()).cohorts[sample.used]
    layers = [
        indicators.terms(sample.standardised, name, np.flatnonzero(sample.used))
        for name in indicators.segments or [None]
    ]
    design = np.stack(layers, axis=1).reshape(-1, layers[0].shape[1])
    names = ["cut point", *sample.names, *(f"segment {name}" for name in indicators.others), "level shift"]

    blocks, constrained, flat = [], [], []
    owners = np.full((design.shape[1], outcomes.starts[-1]), -1)
    qualities, size, slopes = {}, 0, np.zeros(len(sample.names))
    for row in outcomes.rows:
        grade, regression = (
            scale.names[row],
            OrderedRegression(link, design, outcomes.counts(cohorts, row), len(cohorts)),
        )
        owned = _owners(regression, outcomes.stay(row), sample, len(indicators.others), parallel, least)
        problem = GradeProblem(regression, owned, len(sample.names), ridge)
        point = problem.solve(f"grade {grade}", slopes)
        weights = problem.weights(point)
        slopes = weights[1 : 1 + len(sample.names), 0].clip(-1, 1)
        log_likelihood, parts = problem.evaluate(point)
        scores, curvature = regression.derivatives(parts, owned)
        labels = _labels(grade, outcomes.cut_names(row), names, owned)
        block, parameters = at_maximum(labels, point, curvature, scores, problem.penalty, f"grade {grade}")
        owners[:, outcomes.cuts(row)] = np.where(owned >= 0, owned + size, -1)
        blocks.append(block)
        qualities[grade] = Quality(
            log_likelihood, float(outcomes.row_nulls[row]), parameters, float(regression.counts.sum())
        )
        size += len(point)
        constrained += [grade] * bool(problem.can_cross and np.diff(design @ weights).min() < _TOUCHING)
        flat += [grade] * bool(sample.names and owned[1, 0] < 0)

    estimates = Estimates.joined(blocks).mapped(to_own_units(owners, size, sample))
    jacobian = selection(owners, size)
    weights = (jacobian @ estimates.values).reshape(owners.shape)
    notes = [f"{listing(flat)}: fewer than {least:g} moves, so the factors have no effect there."] * bool(flat)
    notes += [f"{listing(constrained)}: curves would have crossed, so the fit holds them apart."] * bool(constrained)
    log_likelihood = sum(quality.log_likelihood for quality in qualities.values())
    parameters = sum(quality.parameters for quality in qualities.values())
    return CumulativeLinkFit(
        **shared_fields(sample, outcomes, estimates, weights, jacobian, log_likelihood, parameters),
        notes=(*sample.notes, *notes),
        link=link,
        parallel=parallel,
        indicators=indicators,
        constrained=tuple(constrained),
        grade_qualities=qualities,
    )


class GradeProblem:
    """One grade's penalised likelihood. `owners` is (term, cut): the parameter behind each weight, or -1."""

    def __init__(self, regression: OrderedRegression, owners: Ints, factors: int, ridge: float) -> None:
        self.regression, self.owners = regression, owners
        penalty = np.zeros(owners.max() + 2)
        penalty[owners[1 : 1 + factors]] = ridge
        self.penalty, self._ridge = penalty[:-1], ridge
        self.can_cross = bool((owners[1:] != owners[1:, :1]).any())
        self._owned = (owners >= 0) * 1.0
        self._last: dict[tuple[bytes, float], tuple[float, Floats]] = {}

    def weights(self, point: Floats) -> Floats:
        return np.asarray(point[self.owners] * self._owned)

    def evaluate(self, point: Floats, floor: float = 0.0) -> tuple[float, Floats]:
        """`Regression.evaluate` at a point. The last is kept, since a search ends on the point that it returns."""
        if (key := (point.tobytes(), floor)) not in self._last:
            self._last = {key: self.regression.evaluate(self.weights(point), floor)}
        return self._last[key]

    def objective(self, point: Floats, floor: float = 0.0) -> tuple[float, Callable[[], tuple[Floats, Floats]]]:
        value, parts = self.evaluate(point, floor)

        def derivatives() -> tuple[Floats, Floats]:
            scores, curvature = self.regression.derivatives(parts, self.owners)
            if not self._ridge:
                return scores.sum(axis=0), curvature
            return scores.sum(axis=0) - self.penalty * point, curvature + np.diag(self.penalty)

        return (value - float(self.penalty @ point**2) / 2 if self._ridge else value), derivatives

    def solve(self, what: str, slopes: Floats | None = None) -> Floats:
        """Parallel curves start from `slopes`. A neighbouring grade's are close, and save a step or two."""
        point = np.zeros(len(self.penalty))
        point[self.owners[0]] = cut_points(self.regression.counts.sum(axis=0), self.regression.link)
        if not self.can_cross:
            if slopes is not None and len(slopes) and self.owners[1, 0] >= 0:
                point[self.owners[1 : 1 + len(slopes), 0]] = slopes
            return maximise(self.objective, point, what)
        for floor in _FLOORS:
            point = maximise(partial(self.objective, floor=floor), point, what, floor / 10)
        return point


def _constant_cells(scale: Scale, totals: Floats, named: Sequence[tuple[str, str]], below: float) -> Flags:
    shown_as = scale.membership
    cells = (totals @ shown_as @ shown_as.T) < checked_amount("limit for constant moves", below)
    for move in named:
        if isinstance(move, str) or len(move) != 2:
            raise InputError(f"A constant move is a pair of origin and destination, not {move!r}.")
        origin, destination = (shown_as[:, scale.shown.index(str(name))] > 0 for name in move)
        cells |= np.outer(origin, destination)
    return np.asarray(cells)


def _indicators(sample: FactorSample, segment_effects: bool, level_shift: DateLike | None) -> Indicators:
    counts, shift = sample.counts, None
    if level_shift is not None:
        shift = int(np.searchsorted(counts.edges[1:], to_day(level_shift), side="right"))
        after = np.flatnonzero(sample.used) >= shift
        if after.all() or not after.any():
            raise InputError(
                f"A level shift on {to_date(to_day(level_shift))} needs periods on both sides, but the fit covers "
                f"{sample.periods[0]} to {sample.periods[-1]}. Choose a date inside that span."
            )
        if np.linalg.matrix_rank(np.column_stack([after, ~after, sample.standardised]), 1e-6) < len(sample.names) + 2:
            raise EstimationError("The level shift is collinear with the factors. Leave out the shift or a factor.")
    if not segment_effects or len(counts.segments) == 1:
        return Indicators(shift=shift)
    largest = int(counts.cohorts[sample.used].sum(axis=(0, 2, 3)).argmax())
    return Indicators(counts.segments, counts.segments[largest], shift)


def _owners(
    regression: OrderedRegression, stay: int, sample: FactorSample, segments: int, parallel: bool, least: float
) -> Ints:
    """(term, cut): parameters numbered from zero. Cuts with too little data share one, or have none."""
    counts, factors = regression.counts, len(sample.names)
    cuts = counts.shape[1] - 1
    slopes = np.full(cuts, -1)
    if factors and enough_moves(counts, least, factors, regression.periods):
        slopes = np.zeros(cuts, int) if parallel else lenders(counts.sum(axis=0)[None], stay, least).clip(0)
    sources = [np.arange(cuts), *[slopes] * factors]
    flags = regression.design[:, 1 + factors :]
    for number, flag in enumerate(flags.T):
        against = 1 - (flags[:, :segments].sum(axis=1) if number < segments else flag)
        sources.append(lenders(np.array([flag, against]) @ counts, stay, min(least, _MIN_FOR_AN_INDICATOR)))
    numbers: dict[tuple[int, int], int] = {}
    return np.array(
        [
            [numbers.setdefault((term, lender), len(numbers)) if lender >= 0 else -1 for lender in source.tolist()]
            for term, source in enumerate(sources)
        ]
    )


def _labels(grade: str, cuts: list[str], terms: list[str], owners: Ints) -> tuple[tuple[str, str, str], ...]:
    labels = []
    for term, row in zip(terms, owners.tolist(), strict=False):
        for parameter in sorted(set(row) - {-1}):
            first, count = row.index(parameter), row.count(parameter)
            span = cuts[first] if count == 1 else f"{cuts[first]} to {cuts[first + count - 1]}"
            labels.append((grade, "all" if count == len(row) and term != terms[0] else span, term))
    return tuple(labels)
