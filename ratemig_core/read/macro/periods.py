"""Turn a column of dates into months, quarters or years. A series' regular spacing settles what a date leaves open."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency, to_dates, to_day
from ratemig_core.data.reading import OpenDecision
from ratemig_core.errors import InputError
from ratemig_core.read.tables.dates import DATE_ORDERS, ORDER_DECISION, DateOrder, parse_dates

_QUARTER_MARK = r"(?:Q|T|K|QTR|TRIM|KW)\.?"
_QUARTER_FORMS = (
    rf"(?P<year>\d{{4}})[\s/:._-]*{_QUARTER_MARK}\s*0?(?P<quarter>[1-4])",
    rf"{_QUARTER_MARK}\s*(?P<quarter>[1-4])[\s/:._'-]*(?P<year>\d{{4}}|\d\d)",
    rf"(?P<quarter>[1-4])\.?\s*(?:{_QUARTER_MARK}|QUARTAL|TRIMESTRE)[\s/:._'-]*(?P<year>\d{{4}}|\d\d)",
    r"(?P<year>\d{4})[:.](?P<quarter>[1-4])",
)
_FREQUENCIES: dict[str, Frequency] = {"M": "month", "Q-DEC": "quarter", "Y-DEC": "year"}


def frequency_of(index: pd.Index, what: str = "The macro series") -> Frequency:
    """The frequency of an index of calendar months, quarters or years."""
    if not isinstance(index, pd.PeriodIndex) or index.freqstr not in _FREQUENCIES or index.hasnans or index.empty:
        raise InputError(
            f"{what} must be indexed by calendar months, quarters or years (a pandas PeriodIndex). Use read_macro, "
            "or DataFrame.to_period."
        )
    return _FREQUENCIES[index.freqstr]


def is_quarter(text: str) -> bool:
    return any(re.fullmatch(form, text.upper()) for form in _QUARTER_FORMS)


def read_periods(
    texts: Sequence[str], place: Callable[[int], str], order: DateOrder | None = None
) -> tuple[pd.PeriodIndex, str | None]:
    """Each text's period, and a note on how it was read. Daily and weekly dates come back as days."""
    for form in _QUARTER_FORMS:
        if all(found := [re.fullmatch(form, text.upper()) for text in texts]):
            return _quarters([(int(match["year"]), int(match["quarter"])) for match in found if match], place), None
    if all(re.fullmatch(r"(18|19|20|21)\d\d([.,]\d+)?", text) for text in texts):
        times = np.array([float(text.replace(",", ".")) for text in texts])
        if (times % 1 == 0).all():
            return pd.PeriodIndex.from_ordinals(times.astype(int) - 1970, freq="Y"), None
        if np.allclose(months := 12 * (times - 1970), months.round(), atol=0.07, rtol=0):
            firsts = months.round().astype("int64").astype("datetime64[M]").astype("datetime64[D]")
            fractions = "Times were read as years with fractions, so 2015.5 is July 2015."
            return spaced_periods(firsts.astype(float)), fractions

    readings: list[tuple[DateOrder, pd.PeriodIndex, str | None]] = []
    failures = []
    for candidate in (order,) if order else DATE_ORDERS:
        try:
            dates = parse_dates(texts, place, candidate)
        except InputError as error:
            failures.append(error)
            continue
        if dates.elapsed:
            raise InputError(f"{place(0)}: {texts[0]!r} is not a date. Write periods like 2021-03, 2021 Q1 or 2021.")
        readings.append((candidate, spaced_periods(_in_one_century(dates.days, texts)), dates.note))
    if not readings:
        parse_dates(texts, place, order)  # With no order imposed, the error names the text that fits the least.
        raise failures[0]
    # 3/1/1959, 6/1/1959, ... are quarters month-first, but day-first they are bunches of days in January.
    fewest = min(_holes(periods) for _, periods, _ in readings)
    (own, periods, note), *others = [reading for reading in readings if _holes(reading[1]) == fewest]
    for other_order, other, _ in others:
        if not other.equals(periods):
            raise OpenDecision(
                f"{place(0)}: {texts[0]!r} could be {own} or {other_order}, and no date in the column settles it. "
                "Set the date order, or write the dates as YYYY-MM-DD.",
                ORDER_DECISION,
            )
    return periods, note


def _quarters(parts: list[tuple[int, int]], place: Callable[[int], str]) -> pd.PeriodIndex:
    """From pairs of a year, of two or four digits, and a quarter."""
    years = np.array([year for year, _ in parts])
    if (short := years < 100).any():
        firsts = [f"1/1/{year % 100:02}" for year in years]
        days = _in_one_century(parse_dates(firsts, place, "day-first").days, firsts)
        years = np.where(short, to_dates(days).year, years)
    return pd.PeriodIndex.from_ordinals(4 * (years - 1970) + [quarter - 1 for _, quarter in parts], freq="Q")


def _in_one_century(days: Floats, texts: Sequence[str]) -> Floats:
    """Two-digit years are read as past ones, but a scenario runs on into the future: 26, 27, 28 is no leap to 1928.

    So the series starts after the longest stretch of the century that it leaves empty.
    """
    if any(re.search(r"\d{4}", text) for text in texts):
        return days
    ordered = np.sort(days)
    gaps = np.diff(ordered, prepend=ordered[-1] - 100 * DAYS_PER_YEAR)
    years_ago = (to_day(pd.Timestamp.today()) - ordered) / DAYS_PER_YEAR
    # A scenario that starts over a year ahead lies wholly a century early, with no leap to show it.
    wholly_early = years_ago[0] > 90 and years_ago[-1] > 50
    later = (to_dates(days) + pd.DateOffset(years=100)).to_numpy().astype("datetime64[D]").astype(float)
    return later if wholly_early else np.where(days < ordered[gaps.argmax()], later, days)


def spaced_periods(days: Floats) -> pd.PeriodIndex:
    """The longest periods in which the dates are evenly placed."""
    dates, distinct = to_dates(days), np.unique(days)
    if len(distinct) > 1 and np.median(np.diff(distinct)) < 20:
        return dates.to_period("D")
    spacing = int(np.gcd.reduce(np.diff(np.unique(12 * dates.year + dates.month)))) or 1
    return dates.to_period("Y" if spacing % 12 == 0 else "Q" if spacing % 3 == 0 else "M")


def _holes(periods: pd.PeriodIndex) -> float:
    """How far periods are from filling their span once each, from 0 to 1. Days of one month are hardly a series."""
    if periods.freqstr == "D" and periods.asfreq("M").nunique() == 1:
        return 1.0
    return float(1 - periods.nunique() ** 2 / len(periods) / ((periods.max() - periods.min()).n + 1))
