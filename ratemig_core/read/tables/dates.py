"""Read a column of dates with one format for the whole column, and ask when two formats both fit."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import DAYS_PER_YEAR, ELAPSED_ORIGIN, Frequency, period_years, to_day
from ratemig_core.errors import InputError, require_choice

DateOrder = Literal["day-first", "month-first", "year-first"]
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")

_FORMATS: tuple[tuple[str, DateOrder | None], ...] = (
    ("%Y-%m-%d", None),
    ("%d-%m-%Y", "day-first"),
    ("%m-%d-%Y", "month-first"),
    ("%d-%m-%y", "day-first"),
    ("%m-%d-%y", "month-first"),
    ("%y-%m-%d", "year-first"),
    ("%d-%b-%Y", None),
    ("%b-%d-%Y", None),
    ("%Y-%b-%d", None),
    ("%d-%b-%y", None),
    ("%b-%d-%y", None),
)
_TIME = (
    r"(?i)(?:T|\s+|(?<=[a-z]\d{4}):)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d{2}:?\d{2})?$"
)
_OPEN_END = (
    r"(?i)(.*\D)?(9999|2999|4712)(\D.*)?|(9999|2999)\d{4}|2958465|open|current|present|null|none|nat|nan|#?n/?a|[-.]"
)
# Month names and their short forms in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = {
    "jan": "jan|ene|gen",
    "feb": "feb|fev",
    "mar": "mar|maa|mrt|mrz|maer",
    "apr": "apr|avr|abr",
    "may": "may|mai|mag|mei",
    "jun": "jun|juin|giu",
    "jul": "jul|juil|lug",
    "aug": "aug|aou|ago",
    "sep": "sep|set",
    "oct": "oct|okt|ott|out",
    "nov": "nov",
    "dec": "dec|dez|dic",
}
_MONTH = re.compile("|".join(f"(?P<{name}>(?:{forms})[a-z]*)" for name, forms in _MONTHS.items()))
_FILLERS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er|o)\b|\b(de|del|of)\b|^'")
_ISO = re.compile(r"(1[89]|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_EARLIEST, _LATEST = to_day("1800-01-01"), to_day("2200-01-01")
_SPREADSHEET_EPOCH = to_day("1899-12-30")


@dataclass(frozen=True)
class Dates:
    """Day numbers, NaN where blank. `elapsed` says that the column gave years from a start, not dates.

    `months` is the length of the calendar periods that the column named, and 0 if it named days or times.
    """

    days: Floats
    elapsed: bool = False
    note: str | None = None
    months: int = 0


def parse_dates(
    texts: Sequence[str],
    place: Callable[[int], str],
    order: DateOrder | None = None,
    open_ends: bool = False,
    *,
    period: Frequency | None = None,
) -> Dates:
    """Read a column's distinct texts. `place(i)` says where text i stands, for messages.

    A month, a quarter or a year stands for its last day. With `open_ends`, 9999-12-31 and its like are blank.
    Plain numbers from 0 on count years from a start, or the `period`.
    """
    if order is not None:
        require_choice("The date order", order, DATE_ORDERS)
    if (plain := _iso_days(texts)) is not None:
        return Dates(plain)
    column = pd.Series(texts, dtype=object).str.replace(_TIME, "", regex=True)
    given = np.flatnonzero((column != "") & ~(column.str.fullmatch(_OPEN_END) & open_ends))
    days = np.full(len(column), np.nan)
    if len(given) == 0:
        return Dates(days)
    readings = [
        reading for reading in _readings(column.iloc[given], period) if not order or reading[0] in (None, order)
    ]
    complete = [(own, dates) for own, dates in readings if not np.isnan(dates.days).any()]
    if not complete:
        nearest = min((np.isnan(dates.days) for _, dates in readings), key=np.count_nonzero)
        bad = int(given[np.argmax(nearest)])
        like = "YYYY-MM-DD" if nearest.all() else f"the others, such as {texts[given[np.argmin(nearest)]]!r}"
        impossible = _ISO.fullmatch(texts[bad]) and _iso_days([texts[bad]]) is None
        remedy = "The calendar has no such day: correct it" if impossible else f"Write it like {like}"
        raise InputError(f"{place(bad)}: {texts[bad]!r} cannot be read as a date. {remedy}.")
    own, first = complete[0]
    for other_order, other in complete[1:]:
        # Nobody writes the year first in 04/03/21 or 04.03.21, but some do in 21-03-04.
        unlikely = other_order == "year-first" and "-" not in texts[given[0]]
        if own and other_order and not unlikely and (differ := other.days != first.days).any():
            unsettled = int(given[np.argmax(differ)])
            raise InputError(
                f"{place(unsettled)}: {texts[unsettled]!r} could be {own} or {other_order}, and no date in the "
                "column settles it. Set the date order."
            )
    days[given] = first.days
    return replace(first, days=days)


def could_be_dates(texts: Sequence[str]) -> bool:
    """Whether some format reads all of a column's texts, open ends allowed, as calendar dates or as times."""
    if _iso_days(texts) is not None:
        return True
    given = [text for text in texts if text and not re.fullmatch(_OPEN_END, text)]
    if not all(re.search(r"\d", text) for text in given):
        return False
    column = pd.Series(given, dtype=object).str.replace(_TIME, "", regex=True)
    return not given or any(not np.isnan(dates.days).any() for _, dates in _readings(column, None))


def _iso_days(texts: Sequence[str]) -> Floats | None:
    """The quick way for the commonest form, YYYY-MM-DD throughout."""
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return np.array(texts, dtype="datetime64[D]").astype("float64")
    except ValueError:
        return None


def _readings(column: "pd.Series[str]", period: Frequency | None) -> Iterator[tuple[DateOrder | None, Dates]]:
    """Every way to read the column, most likely first, with NaN where that way fails."""
    words = (
        column.map(_in_english)
        .str.replace(r"^((?:18|19|20|21)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
        .str.replace(r"[\s./,:_'-]+", "-", regex=True)
        .str.strip("-")
    )
    if words.str.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d").all():
        words = words.str.replace(r"(\d\d)(\d{4})$", r"-\1-\2", regex=True)
    for pattern, order in _FORMATS if any(word.count("-") == 2 for word in words) else ():
        days = _strptime(words, pattern)
        yield order, Dates(days)
        if order is None and not np.isnan(days).any():
            return
    numbers = pd.to_numeric(column.str.replace(",", "."), errors="coerce").to_numpy(dtype=np.float64)
    whole = numbers == np.floor(numbers)
    yield None, _period_ends(words)
    years = np.where((numbers >= 1800) & (numbers < 2200), numbers, np.nan)
    if whole.all():
        note = "Each year was read as its 31 December."
        yield None, Dates(_strptime(words + "-12-31", "%Y-%m-%d"), note=note, months=12)
    else:
        note = "Times were read as years with fractions, so 2015.5 is the middle of 2015."
        yield None, Dates(ELAPSED_ORIGIN + (years - 2000) * DAYS_PER_YEAR, True, note)
    serials = np.where((numbers >= 10_000) & (numbers < 80_000), np.floor(numbers), np.nan)
    yield None, Dates(_SPREADSHEET_EPOCH + serials, note="Dates were read as spreadsheet serial numbers.")
    unit = period_years(period or "year")
    elapsed = np.where((numbers >= 0) & (numbers * unit <= 150), numbers, np.nan)
    note = f"Times were read as elapsed {period or 'year'}s. Dates shown count from 1999-12-31."
    advice = "" if period else " If they count months or quarters, set the period."
    yield None, Dates(ELAPSED_ORIGIN + elapsed * (unit * DAYS_PER_YEAR), True, note + advice)


def _in_english(text: str) -> str:
    """With a month's name as its English short form, set apart, and without weekdays and ordinal endings."""
    if not re.search(r"[^\d\s./,:-]", text):
        return text
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text).lower()))
    return _MONTH.sub(lambda found: f"-{found.lastgroup}-", _FILLERS.sub("", plain))


def _strptime(words: "pd.Series[str]", pattern: str) -> Floats:
    """A two-digit year is the latest one that is not over a year ahead."""
    stamps = pd.to_datetime(words, format=pattern, errors="coerce")
    if "%y" in pattern:
        future = stamps > pd.Timestamp.today() + pd.Timedelta(days=366)
        stamps = stamps.mask(future, stamps - pd.DateOffset(years=100))
    days = stamps.to_numpy().astype("datetime64[D]").astype("float64")
    return np.where(stamps.notna().to_numpy() & (days >= _EARLIEST) & (days < _LATEST), days, np.nan)


def _period_ends(words: "pd.Series[str]") -> Dates:
    """The last day of quarters (2021 Q1, Q1 2021) and months (2021-03, 202103, Mar 2021)."""
    months = (
        words.str.upper()
        .str.replace(r"^(?:[QTK]([1-4])|([1-4])[QT])-?(\d{4})$", r"\3Q\1\2", regex=True)
        .str.replace(r"^(\d{4})-?M(\d)$", r"\1-0\2", regex=True)
        .str.replace(r"^(\d{4})-?[QTK]([1-4])$", lambda found: f"{found[1]}-{3 * int(found[2]):02}", regex=True)
        .str.replace(r"^(\d{4})-?M?(\d\d)$", r"\1-\2", regex=True)
        .str.replace(r"^(\d\d?)-(\d{4})$", r"\2-\1", regex=True)
    )
    firsts = np.fmin(_strptime(months, "%Y-%m"), _strptime(months, "%b-%Y"))
    firsts = np.fmin(firsts, np.fmin(_strptime(months, "%Y-%b"), _strptime(months, "%b-%y")))
    # 2015.5 is a time in years, not May.
    firsts[words.str.fullmatch(r"\d{4}-\d").to_numpy(dtype=bool)] = np.nan
    following = np.nan_to_num(firsts).astype("int64").astype("datetime64[D]").astype("datetime64[M]") + 1
    days = np.where(np.isnan(firsts), np.nan, following.astype("datetime64[D]").astype("float64") - 1)
    return Dates(days, months=3 if words.str.fullmatch(r"(?i)[\d-]*[QTK][\d-]*").all() else 1)
