"""Time as a number: days since 1970-01-01, and the edges of periods. A period is `(edge, next edge]`."""

import datetime as dt
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.errors import InputError, require_choice

DAYS_PER_YEAR = 365.25
Frequency = Literal["month", "quarter", "year"]
DateLike = str | dt.date | np.datetime64
MONTHS: dict[Frequency, int] = {"month": 1, "quarter": 3, "year": 12}
PERIOD_CODES: dict[Frequency, str] = {"month": "M", "quarter": "Q", "year": "Y"}

# Files that give elapsed years in place of dates are laid on the calendar from 1999-12-31.
ELAPSED_ORIGIN = 10956.0
# What happens this soon after a day's close, as the withdrawal that ends a spell does, is shown on that day.
_INSTANT = 1e-9


def to_day(date: DateLike) -> float:
    """The day number of a date. Text must be YYYY-MM-DD, the one form that cannot be misread."""
    try:
        stamp = pd.Timestamp(dt.date.fromisoformat(date.strip()) if isinstance(date, str) else date)
    except (ValueError, TypeError):
        stamp = None
    if not isinstance(stamp, pd.Timestamp) or isinstance(date, int | float | np.number):
        raise InputError(f"{date!r} is not a date. Write it as YYYY-MM-DD, such as 2018-12-31.")
    return float((stamp.date() - dt.date(1970, 1, 1)).days)


def to_dates(days: Floats) -> pd.DatetimeIndex:
    """The date on which each time falls; a fraction of a day belongs to the day that it runs up to."""
    return pd.DatetimeIndex(np.ceil(days - _INSTANT).astype("int64").astype("datetime64[D]"))


def to_date(day: float) -> dt.date:
    """The date of one day number."""
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(np.ceil(day - _INSTANT)))


def period_years(frequency: Frequency) -> float:
    """The nominal length of a period."""
    require_choice("The period", frequency, MONTHS)
    return MONTHS[frequency] / 12


def per_year(frequency: Frequency) -> int:
    return 12 // MONTHS[frequency]


def period_edges(periods: pd.PeriodIndex) -> Floats:
    """The n + 1 edges of n consecutive calendar periods: the day before the first, then each last day."""
    # A daily period's ordinal is its day number.
    return np.append(periods[:1].asfreq("D", "START").asi8 - 1, periods.asfreq("D", "END").asi8).astype(np.float64)


def calendar_periods(
    start: float, end: float, frequency: Frequency, elapsed: bool = False
) -> tuple[pd.PeriodIndex, Floats]:
    """The calendar periods that `(start, end]` touches, and their edges. The outer two may lie outside it."""
    length = period_years(frequency) * DAYS_PER_YEAR
    code = PERIOD_CODES[frequency]
    if elapsed:
        first = int(np.floor((start - ELAPSED_ORIGIN) / length + 1e-9))
        last = max(int(np.ceil((end - ELAPSED_ORIGIN) / length - 1e-9)), first + 1)
        periods = pd.period_range(pd.Period("2000-01", code) + first, periods=last - first)
        return periods, ELAPSED_ORIGIN + length * np.arange(first, last + 1, dtype=np.float64)
    periods = pd.period_range(to_date(np.floor(start) + 1), to_date(end), freq=code)
    return periods, period_edges(periods)


def anniversaries(start: float, end: float, frequency: Frequency) -> Floats:
    """`start` and each whole period after it, up to `end`. A month's last day leads to last days."""
    steps = np.arange(int((end - start) / (period_years(frequency) * DAYS_PER_YEAR)) + 2)
    first = to_date(start)
    months = np.datetime64(first, "M") + steps * np.timedelta64(MONTHS[frequency], "M")
    last_days = (months + np.timedelta64(1, "M")).astype("datetime64[D]").astype("float64") - 1
    same_days = months.astype("datetime64[D]").astype("float64") + first.day - 1
    edges: Floats = last_days if last_days[0] == start else np.minimum(same_days, last_days)
    return edges[edges <= end]
