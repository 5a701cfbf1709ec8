"""When a backtest forecasts, what was known at each such origin, and what happened next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, freeze
from ratemig_core.cautions import Caution
from ratemig_core.checks import require_ratings
from ratemig_core.data.clock import (
    DAYS_PER_YEAR,
    MONTHS,
    DateLike,
    Frequency,
    to_date,
    to_dates,
    to_day,
)
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.economy.periods import checked_table
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.models.regimes.fitting import finest_frequency
from ratemig_core.models.series import whole_edges
from ratemig_core.text import span

HORIZON_MONTHS = (3, 6, 12, 24, 36)
MIN_TRAINING_YEARS = 3
DEFAULT_ORIGINS, DEFAULT_SHORT_ORIGINS = 10, 20
_MIN_YEARLY_ORIGINS = 4
COUNTS_WARNING = Caution(
    "These are counts, so the ratings cannot be cleaned again at each origin. A default that followed a withdrawal "
    "may already have shaped the periods before it, which lets a little of the future into every model. Load the "
    "rating history if you have it.",
    serious=True,
)


@dataclass(frozen=True, eq=False)
class Origin:
    """A day on which a forecast `years` ahead is made. A model is given only `data` and `macro`.

    `macro` holds the periods that were over by that day, and is None if there are none.
    """

    whole: History | Counts
    macro: pd.DataFrame | None
    day: float
    years: float

    @property
    def data(self) -> History | Counts:
        """The ratings up to the origin. They are not kept: each origin of a large panel would hold its own spells."""
        return self.whole.window(end=to_date(self.day))

    def known(self, table: pd.DataFrame | None) -> pd.DataFrame | None:
        """The periods of a table, such as a reference record, that were over by the origin. None if there are none."""
        return _known_on(table, self.day)


@dataclass(frozen=True, eq=False)
class Schedule:
    """The origins, the day on which each forecast ends, and the (origin, state, state) cohort counts in between."""

    data: History | Counts
    origins: tuple[Origin, ...]
    ends: Floats
    cohorts: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def years(self) -> float:
        return self.origins[0].years

    @property
    def starts(self) -> Floats:
        return np.array([origin.day for origin in self.origins])

    @property
    def dates(self) -> pd.DatetimeIndex:
        return to_dates(self.starts).rename("origin")

    @property
    def lags(self) -> int:
        """How many later origins an origin's error is taken to depend on: those within its horizon, or a year."""
        reach = np.maximum(self.ends, self.starts + 360)
        return int((np.searchsorted(self.starts, reach) - np.arange(len(reach)) - 1).max())

    def only(self, rows: Flags) -> "Schedule":
        """Only the starters in these (origin, state) rows, and the origins that still have some."""
        cohorts = self.cohorts * rows[:, :, None]
        kept = np.flatnonzero(cohorts.any(axis=(1, 2)))
        if not len(kept):
            raise EstimationError("No obligor can be followed from any origin. Widen the window or the segments.")
        return replace(
            self, origins=tuple(self.origins[at] for at in kept), ends=self.ends[kept], cohorts=cohorts[kept]
        )


def horizons_of(data: History | Counts) -> tuple[float, ...]:
    """The horizons in years over which the data can follow a cohort. Counts hold cohorts of one period only."""
    lengths = [MONTHS[data.frequency]] if isinstance(data, Counts) else HORIZON_MONTHS
    whole = [months / 12 for months in lengths if months % MONTHS[_step(data)] == 0]
    possible = tuple(years for years in whole if len(possible_origins(data, years)))
    if not possible:
        raise EstimationError(
            f"The window is too short for a backtest, which needs {span(whole[0])} to forecast and at least as long "
            "before it to learn from. Widen it."
        )
    return possible


def usual_horizon(data: History | Counts) -> float:
    """A year, unless the window holds too few of them to test anything."""
    possible = horizons_of(data)
    return 1.0 if 1.0 in possible and len(possible_origins(data, 1.0)) >= _MIN_YEARLY_ORIGINS else possible[0]


def usual_origins(years: float) -> int:
    return DEFAULT_ORIGINS if years >= 1 else DEFAULT_SHORT_ORIGINS


def possible_origins(data: History | Counts, years: float) -> Floats:
    """Days one horizon apart, counted back from the last period's end. Three years, or half the window, come first."""
    edges, periods = _edges(data), _periods(data, years)
    first, last = (data.start_day, data.end_day) if isinstance(data, History) else data.edges[[0, -1]]
    days = edges[::-1][periods::periods][::-1]
    # Calendar years differ from their nominal length by a day or two.
    return days[days >= first + min(MIN_TRAINING_YEARS * DAYS_PER_YEAR, (last - first) / 2) - 3]


def schedule_of(
    data: History | Counts,
    macro: pd.DataFrame | None = None,
    years: float | None = None,
    origins: int | Sequence[DateLike] | None = None,
) -> Schedule:
    """`origins` is how many of the latest to take, at most, or their dates."""
    require_ratings(data)
    possible, years = horizons_of(data), usual_horizon(data) if years is None else years
    if not (isinstance(years, Real) and np.isclose(possible, float(years)).any()):
        raise InputError(f"The horizon is {years!r} years; this data allows {', '.join(map(span, possible))}.")
    edges, periods = _edges(data), _periods(data, years)
    at = np.searchsorted(edges, _chosen_days(data, years, usual_origins(years) if origins is None else origins))
    starts, ends = edges[at], edges[at + periods]
    if isinstance(data, Counts):
        cohorts = data.cohorts[data.whole][at]
    elif (starts[1:] == ends[:-1]).all():
        cohorts = data.cohorts_by_period(np.append(starts, ends[-1]))[0]
    else:
        cohorts = np.concatenate([data.cohorts_by_period(pair)[0] for pair in np.column_stack([starts, ends])])
    table = None if macro is None else checked_table(macro, "The macro series")
    made = tuple(Origin(data, _known_on(table, day), float(day), float(years)) for day in starts)
    return Schedule(data, made, ends, cohorts.sum(axis=1) * ~data.scale.absorbing[:, None])


def checked_reference(reference: pd.DataFrame) -> pd.DataFrame:
    """A record that can be cut at an origin."""
    if not (isinstance(reference, pd.DataFrame) and isinstance(reference.index, pd.PeriodIndex)):
        raise InputError("The reference must be a DataFrame with a PeriodIndex. Read it with read_reference.")
    return reference


def _chosen_days(data: History | Counts, years: float, origins: int | Sequence[DateLike]) -> Floats:
    if isinstance(origins, Integral) and int(origins) >= 1:
        return possible_origins(data, years)[-int(origins) :]
    if isinstance(origins, Real | str) or not hasattr(origins, "__len__") or not len(origins):
        raise InputError(f"The origins are {origins!r}; give their number, at least 1, or a list of dates.")
    days = np.unique([to_day(date) for date in origins])  # type: ignore[union-attr]
    allowed = _edges(data)[1 : -_periods(data, years)]
    if len(wrong := np.setdiff1d(days, allowed)):
        raise InputError(
            f"{listing(to_dates(wrong).date)} cannot be an origin. Choose the last day of a {_step(data)} from "
            f"{to_date(allowed[0])} to {to_date(allowed[-1])}."
        )
    return days


def _step(data: History | Counts) -> Frequency:
    if isinstance(data, Counts):
        return data.frequency
    return "year" if finest_frequency(data) == "year" else "quarter"


def _periods(data: History | Counts, years: float) -> int:
    return round(years * 12) // MONTHS[_step(data)]


def _edges(data: History | Counts) -> Floats:
    """The edges of the window's whole periods, as whole days."""
    days = np.ceil(whole_edges(data, _step(data)))
    return days if isinstance(data, Counts) else np.minimum(days, data.end_day)


def _known_on(macro: pd.DataFrame | None, day: float) -> pd.DataFrame | None:
    if macro is None:
        return None
    # Elapsed years end up to a day before the calendar's do.
    known = macro[pd.PeriodIndex(macro.index).asfreq("D", "END").astype("int64").to_numpy() <= day + 1]
    return None if known.empty else known
