"""`validate`: from ratings, their PDs and a period to the tests of the rating system."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.checks import checked_level, require_between, require_ratings
from ratemig_core.data.clock import DateLike, to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.models.markov.cohort import Withdrawn
from ratemig_core.read.macro.reference import UNITS, RateUnit
from ratemig_core.validation.rating_system.assigned import PdSource, assigned_pds
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts, edges_before, yearly_edges
from ratemig_core.validation.rating_system.figures import calibration_figures, ranking_figures
from ratemig_core.validation.rating_system.lights import Thresholds
from ratemig_core.validation.rating_system.momentum import momentum_ranking
from ratemig_core.validation.rating_system.result import RatingValidation

MAX_CORRELATION = 0.5


def validate(
    history: History | Counts,
    pds: PdSource,
    start: DateLike | None = None,
    end: DateLike | None = None,
    correlation: float = 0.0,
    *,
    earlier: tuple[DateLike, DateLike] | None = None,
    shares: Mapping[Any, float] | None = None,
    withdrawn: Withdrawn = "removed",
    unit: RateUnit | None = None,
    level: float = 0.95,
    thresholds: Mapping[str, float] | None = None,
) -> RatingValidation:
    """Test a rating system's discrimination, calibration and stability on the yearly cohorts of `(start, end]`.

    history: a `History`, or `Counts`. Counts cannot test momentum, and only yearly ones can test calibration.
    pds: the assigned one-year PDs: `{grade: fraction}`, a file of them, the name of a column of the history, or a fit,
        whose one-year forecast is taken.
    start, end: the period. None keeps that end of the history's window.
    correlation: the asset correlation of the binomial tests and the low-default bounds, from 0 to 0.5.
    earlier: the start and end of the period to compare with. None takes as many years just before, within the window.
    shares: `{grade: share}`, the mix that stability is measured against in place of the earlier period's.
    withdrawn: obligors withdrawn during a year are "removed", or with "column" count as survivors, as the ECB has it.
    unit: of a file or a column: "percent", "fraction" or "basis points". None tells from the header or the figures.
    level: of the intervals and the low-default bounds.
    thresholds: changes to those of the traffic lights, by name, such as `{"red_p": 0.001}`.

    >>> import ratemig_core as rm
    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> fit = rm.fit_duration(history.window(end="2014-12-31"))
    >>> report = rm.validate(history, fit, "2014-12-31", "2019-12-31", correlation=0.12)
    >>> report.auc > 0.8, report.grades.loc["AAA", "light"]
    (True, 'too few')
    """
    require_ratings(history)
    require_between("The asset correlation", correlation, 0, MAX_CORRELATION)
    require_choice("withdrawn", withdrawn, get_args(Withdrawn))
    require_choice("The unit", unit, (*UNITS, None))
    level, limits = checked_level(level), Thresholds.of(thresholds)
    edges = yearly_edges(history, start, end)
    before = edges_before(history, edges) if earlier is None else _earlier_edges(history, earlier, edges)
    cohorts, then = cohorts_of(history, edges, before, withdrawn)
    assigned, momentum = assigned_pds(cohorts, pds, unit), momentum_ranking(history, cohorts)
    calibration = calibration_figures(cohorts, assigned, correlation)
    ranking = ranking_figures(cohorts, then, momentum, level, None if shares is None else _shares(cohorts, shares))
    notes = gathered(assigned.cautions, _of_periods(history.window(start, end), cohorts, then))
    return RatingValidation(cohorts, then, calibration, ranking, momentum.reason, correlation, level, limits, notes)


def cohorts_of(
    data: History | Counts, edges: Floats, before: Floats | None, withdrawn: Withdrawn
) -> tuple[YearlyCohorts, YearlyCohorts | None]:
    """Those of the tested period, and of the earlier one."""
    cohorts = YearlyCohorts.of(data, edges, withdrawn)
    if not cohorts.obligors.any():
        raise InputError(f"No obligor can be followed from a grade through a year of {cohorts.span}. Move the period.")
    return cohorts, None if before is None else YearlyCohorts.of(data, before, withdrawn)


def _earlier_edges(data: History | Counts, earlier: tuple[DateLike, DateLike], edges: Floats) -> Floats:
    if not isinstance(earlier, tuple | list) or len(earlier) != 2:
        raise InputError(f"Give the earlier period as (start, end), not as {earlier!r}.")
    if to_day(earlier[1]) > np.ceil(edges[0]):
        raise InputError(f"The earlier period must end by {to_date(edges[0])}, when the tested one starts.")
    return yearly_edges(data, *earlier)


def _shares(cohorts: YearlyCohorts, shares: Mapping[Any, float]) -> Floats:
    given = {str(grade): share for grade, share in shares.items()} if hasattr(shares, "items") else {}
    valid = all(isinstance(share, Real) and float(share) >= 0 for share in given.values())
    if not (valid and set(given) <= set(cohorts.grades) and abs(sum(given.values()) - 1) < 0.005):
        raise InputError(f"Give the shares as {{grade: fraction}}, adding up to 1, for {listing(cohorts.grades, 25)}.")
    return np.array([given.get(grade, 0.0) for grade in cohorts.grades])


def _of_periods(asked: History | Counts, cohorts: YearlyCohorts, earlier: YearlyCohorts | None) -> Iterator[str]:
    if (asked.end_day if isinstance(asked, History) else asked.edges[-1]) > cohorts.edges[-1] + 1:
        yield Caution(f"The part year after {to_date(cohorts.edges[-1])} is left out.")
    for one in (cohorts, earlier):
        yield from one.data.notes if one and isinstance(one.data, History) else ()
