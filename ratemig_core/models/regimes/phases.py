"""Phases of the business cycle: an ordered categorical Series by period, best phase first, NaN where unknown."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.data.clock import DateLike, to_date, to_day
from ratemig_core.data.recessions import NBER_ANNOUNCEMENTS, NBER_CYCLES
from ratemig_core.errors import InputError, listing
from ratemig_core.read.macro.periods import frequency_of, spaced_periods

MAX_PHASES = 6
NAMES = {
    2: ("Expansion", "Contraction"),
    3: ("Expansion", "Normal", "Contraction"),
    4: ("Expansion", "Normal", "Slowdown", "Contraction"),
    5: ("Boom", "Expansion", "Normal", "Slowdown", "Contraction"),
    6: ("Boom", "Expansion", "Normal", "Slowdown", "Contraction", "Crisis"),
}
Phases = pd.Series
PhasesLike = Phases | pd.DataFrame | str
_NBER_MONTHS = pd.period_range("1945-11", "2099-12", freq="M", name="period")
_DEFAULT_ORDER = ("boom", "expansion", "e", "recovery", "normal", "slowdown", "contraction", "c", "recession", "crisis")


def nber_phases(known_on: DateLike | None = None) -> Phases:
    """US expansions and contractions by month, from November 1945. The last phase is taken to go on.

    The NBER dates a turning point 4 to 21 months after it. With `known_on`, those not yet announced are left out.

    >>> rm.nber_phases().loc["2008-06"], rm.nber_phases(known_on="2008-06-30").loc["2008-06"]
    ('Contraction', 'Expansion')
    """
    turns = [month for cycle in NBER_CYCLES for month in cycle]
    if known_on is not None:
        last_whole_month = str(pd.Period(to_date(to_day(known_on) + 1), "M") - 1)
        turns = [month for month in turns if NBER_ANNOUNCEMENTS.get(month, month) <= last_whole_month]
    passed = pd.PeriodIndex(turns, freq="M").searchsorted(_NBER_MONTHS)
    return _phases(np.asarray(passed) % 2, NAMES[2], _NBER_MONTHS)


def threshold_phases(series: pd.Series, thresholds: float | Sequence[float], *, high_is_bad: bool = False) -> Phases:
    """Cut a macro `series` into one phase more than there are `thresholds`.

    Low values are bad times, as with GDP growth, unless `high_is_bad`. A value on a threshold is in the better phase.

    >>> growth = rm.us_economy()["Real GDP growth"]
    >>> rm.threshold_phases(growth, 0.0).loc["2009Q1":"2009Q4"].tolist()
    ['Contraction', 'Contraction', 'Expansion', 'Expansion']
    """
    try:
        cuts = np.sort(np.atleast_1d(np.asarray(thresholds, dtype=np.float64)))
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError, AttributeError):
        raise InputError("Give a Series of numbers by period, and one or more numbers as thresholds.") from None
    if len(cuts) + 1 not in NAMES or not np.isfinite(cuts).all() or (np.diff(cuts) == 0).any():
        raise InputError(f"Give from 1 to {MAX_PHASES - 1} thresholds that differ from each other, not {thresholds}.")
    worse = values[:, None] > cuts if high_is_bad else values[:, None] < cuts
    return _phases(np.where(np.isnan(values), -1, worse.sum(axis=1)), NAMES[len(cuts) + 1], series.index)


def as_phases(phases: PhasesLike) -> Phases:
    """Any accepted form of phases as a categorical Series on consecutive periods. See `fit_regimes`."""
    if isinstance(phases, str):
        if phases.casefold() != "nber":
            raise InputError(f"{phases!r} names no phases. Give 'nber', or a Series of phases by period.")
        return nber_phases()
    if isinstance(phases, pd.DataFrame):
        if phases.shape[1] != 1:
            raise InputError(f"Choose the one column that holds the phases, of {listing(phases.columns)}.")
        phases = phases.iloc[:, 0]
    if not isinstance(phases, pd.Series):
        raise InputError(f"Give the phases as 'nber' or as a Series by period, not as a {type(phases).__name__}.")
    if phases.isna().all():
        raise InputError("The phases are empty. Give one for each period.")
    if isinstance(phases.index, pd.DatetimeIndex):
        phases = phases.set_axis(spaced_periods(np.array([to_day(date) for date in phases.index])))
    if not isinstance(phases.index, pd.PeriodIndex) or phases.index.freqstr == "D":
        raise InputError("The phases must be indexed by months, quarters or years: a PeriodIndex, or regular dates.")
    frequency_of(phases.index)
    if phases.index.has_duplicates:
        raise InputError(f"{phases.index[phases.index.duplicated()][0]} has two phases. Keep one for each period.")
    values, names = _order(phases)
    periods = pd.period_range(phases.index.min(), phases.index.max(), name="period")
    return _phases(pd.Index(values, dtype=object).get_indexer(phases.astype(object).reindex(periods)), names, periods)


def _order(phases: pd.Series) -> tuple[list[Any], Sequence[str]]:
    """The distinct values from best to worst, and their names."""
    if isinstance(phases.dtype, pd.CategoricalDtype):
        values = list(phases.cat.categories)
    else:
        values = phases.dropna().unique().tolist()
    if len(values) > MAX_PHASES:
        raise InputError(
            f"The phases take {len(values):,} different values; the limit is {MAX_PHASES}. To cut a macro series "
            "into phases, use a threshold."
        )
    if not any(isinstance(value, str) for value in values):
        values = [0, 1] if set(values) <= {0, 1} else sorted(values)
        return values, NAMES[2] if values == [0, 1] else [f"Phase {value:g}" for value in values]
    ordered = isinstance(phases.dtype, pd.CategoricalDtype) and phases.cat.ordered
    if not ordered and all(str(value).casefold() in _DEFAULT_ORDER for value in values):
        values.sort(key=lambda value: _DEFAULT_ORDER.index(value.casefold()))
    return values, [str(value) for value in values]


def _phases(codes: Any, names: Sequence[str], periods: pd.Index) -> Phases:
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(names), ordered=True), periods, name="phase")
