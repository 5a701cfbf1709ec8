"""US recessions as dated by the National Bureau of Economic Research."""

from functools import cache

import pandas as pd

# (peak month, trough month). A recession runs from the month after the peak through the trough, as in FRED's USREC.
NBER_CYCLES = (
    ("1948-11", "1949-10"),
    ("1953-07", "1954-05"),
    ("1957-08", "1958-04"),
    ("1960-04", "1961-02"),
    ("1969-12", "1970-11"),
    ("1973-11", "1975-03"),
    ("1980-01", "1980-07"),
    ("1981-07", "1982-11"),
    ("1990-07", "1991-03"),
    ("2001-03", "2001-11"),
    ("2007-12", "2009-06"),
    ("2020-02", "2020-04"),
)
# The month in which each turning point was announced. Before 1979 there were no formal announcements.
NBER_ANNOUNCEMENTS = {
    "1980-01": "1980-06",
    "1980-07": "1981-07",
    "1981-07": "1982-01",
    "1982-11": "1983-07",
    "1990-07": "1991-04",
    "1991-03": "1992-12",
    "2001-03": "2001-11",
    "2001-11": "2003-07",
    "2007-12": "2008-12",
    "2009-06": "2010-09",
    "2020-02": "2020-06",
    "2020-04": "2021-07",
}
Span = tuple[pd.Timestamp, pd.Timestamp]


@cache
def nber_recessions() -> tuple[Span, ...]:
    """Each recession as `(start, end]`: the last days of its peak and trough months."""
    return tuple((_last_day(peak), _last_day(trough)) for peak, trough in NBER_CYCLES)


def _last_day(month: str) -> pd.Timestamp:
    return pd.Period(month, "M").end_time.normalize()
