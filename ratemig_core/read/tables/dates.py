"""Read a column of dates with one format for the whole column, and ask when two formats both fit."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import DAYS_PER_YEAR, ELAPSED_ORIGIN, Frequency, period_years, to_dates, to_day
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, require_choice

DateOrder = Literal["day-first", "month-first", "year-first"]
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
ORDER_DECISION = Decision(
    "Date order",
    "date_order",
    None,
    {order: order.replace("-", " ").capitalize() for order in DATE_ORDERS},
    help="Needed only if no date in the column settles it.",
)
SPREADSHEET_DAYS, SAS_DAYS = "days since 1899-12-30", "days since 1960-01-01"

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
_RUN_TOGETHER = {
    "%Y%q": (r"(19|20)\d\d[1-4]", "a year and a quarter"),
    "%Y%m": (r"(19|20)\d\d([1-9]|1[0-2])", "a year and a month"),
    "%m%Y": (r"(0?[1-9]|1[0-2])(19|20)\d\d", "a month and a year"),
}
_TIME = (
    r"(?i)(?:T|\s+|(?<=[a-z]\d{4}):)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[+-]\d{2}:?\d{2})?$"
)
_FAR_YEAR = r"(2[2-9]|[3-9]\d)\d\d"
_NO_DATE = (
    rf"(?i)(?!\d*[.,]?\d*$)(.*\D)?({_FAR_YEAR}|000[01]|1753)(\D.*)?|({_FAR_YEAR}(1231|0101)|[29]999|9999\d+|4712|2958465|0+|-1)([.,]0+)?"
    r"|open|current|present|null|none|nat|nan|#?n/?a|[-.]"
)
_EVENING = r"[T ](1[2-9]|2[0-3]):([03]0)(?::00(?:\.0+)?)? ?(Z|UTC|\+00:?00)?$"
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
# As a spreadsheet's serial this is 1980, and as a day of SAS or Stata 2040.
_LEAST_LAST_SERIAL = 29_221


@dataclass(frozen=True)
class Dates:
    """Day numbers, NaN where blank. `elapsed` says that the column gave years from a start, not dates.

    `months` is the length of the calendar periods that the column named, and 0 if it named days or times. `format`,
    `order` and `utc_midnights` are what `parse_dates` took for its arguments, where it had a choice.
    """

    days: Floats
    elapsed: bool = False
    note: str | None = None
    months: int = 0
    format: str | None = None
    order: DateOrder | None = None
    utc_midnights: bool | None = None


def parse_dates(
    texts: Sequence[str],
    place: Callable[[int], str],
    order: DateOrder | None = None,
    open_ends: bool = False,
    *,
    period: Frequency | None = None,
    date_format: str | None = None,
    utc_midnights: bool | None = None,
) -> Dates:
    """Read a column's distinct texts. `place(i)` says where text i stands, for messages.

    A month, a quarter or a year stands for its last day. With `open_ends`, 9999-12-31, 0 and their like are blank.
    Plain numbers from 0 on count years from a start, or the `period`. The last arguments are `read_history`'s.
    """
    if order is not None:
        require_choice("The date order", order, DATE_ORDERS)
    if date_format is None and (plain := _iso_days(texts)) is not None:
        return Dates(plain, format="%Y-%m-%d")
    written = pd.Series(texts, dtype=object)
    column = _without_times(written)
    given = np.flatnonzero((column != "") & ~(column.str.fullmatch(_NO_DATE) & open_ends))
    days = np.full(len(column), np.nan)
    if len(given) == 0:
        return Dates(days)
    readings = list(_readings(column.iloc[given], period))
    if date_format is None:
        readings = [dates for dates in readings if not order or dates.order in (None, order)]
    else:
        readings = [dates for dates in readings if dates.format == date_format]
        timed = re.search("%[HI]", date_format)
        readings = readings or [_formatted((written if timed else column).iloc[given], date_format)]
    complete = [dates for dates in readings if not np.isnan(dates.days).any()]
    if not complete:
        nearest = min((np.isnan(dates.days) for dates in readings), key=np.count_nonzero)
        bad = int(given[np.argmax(nearest)])
        like = date_format or "YYYY-MM-DD"
        like = (
            f"{like}, or set the date format"
            if nearest.all()
            else f"the others, such as {texts[given[np.argmin(nearest)]]!r}"
        )
        impossible = _ISO.fullmatch(texts[bad]) and _iso_days([texts[bad]]) is None
        remedy = "The calendar has no such day: correct it" if impossible else f"Write it like {like}"
        raise InputError(f"{place(bad)}: {texts[bad]!r} cannot be read as a date. {remedy}.")
    first, *others = complete
    for other in others:
        # Nobody writes the year first in 04/03/21 or 04.03.21, but some do in 21-03-04.
        unlikely = other.order == "year-first" and "-" not in texts[given[0]]
        if first.order and other.order and not unlikely and (differ := other.days != first.days).any():
            unsettled = int(given[np.argmax(differ)])
            raise OpenDecision(
                f"{place(unsettled)}: {texts[unsettled]!r} could be {first.order} or {other.order}, and no date in "
                "the column settles it. Set the date order.",
                ORDER_DECISION,
            )
    first = _at_local_midnight(first, written.iloc[given], utc_midnights)
    days[given] = first.days
    return replace(first, days=days)


def could_be_dates(texts: Sequence[str]) -> bool:
    """Whether some format reads all of a column's texts, open ends allowed, as calendar dates or as times."""
    if _iso_days(texts) is not None:
        return True
    column = _without_times(pd.Series(texts, dtype=object))
    column = column[(column != "") & ~column.str.fullmatch(_NO_DATE)]
    if not column.str.contains(r"\d").all():
        return False
    return column.empty or any(not np.isnan(dates.days).any() for dates in _readings(column, None))


def _without_times(texts: "pd.Series[str]") -> "pd.Series[str]":
    """Also without the decimals that a column of floats gives 20210304.0."""
    column = texts.str.replace(_TIME, "", regex=True)
    return column.str.replace(r"\.0+$", "", regex=True) if column.str.fullmatch(r"[^.]*|\d+\.0+").all() else column


def _at_local_midnight(dates: Dates, written: "pd.Series[str]", wanted: bool | None) -> Dates:
    """Midnight in Berlin is stored in UTC as 23:00 of the day before, or 22:00 in summer."""
    clock = written.str.extract(_EVENING)
    hours = clock[0].astype(float) + clock[1].astype(float) / 60
    evening: Flags = hours.notna().to_numpy()
    if not evening.any() or (wanted is None and not (evening.all() and hours.max() - hours.min() <= 1)):
        return dates
    if wanted is None:
        # An evening's batch run is the other cause of such times.
        in_utc = hours.min() >= 21 and (clock[2].notna().all() or hours.nunique() == 2)
        wanted = bool(in_utc or (period_end(dates.days + 1, 1) == dates.days + 1).all())
    taken = (
        "a local midnight stored in UTC, and so as the next day"
        if wanted
        else "that day, not as the next day's midnight stored in UTC"
    )
    note = f"A time such as {written[evening].iloc[0]!r} was read as {taken}."
    return replace(dates, days=dates.days + (evening & wanted), note=note, utc_midnights=wanted)


def _iso_days(texts: Sequence[str]) -> Floats | None:
    """The quick way for the commonest form, YYYY-MM-DD throughout."""
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return np.array(texts, dtype="datetime64[D]").astype("float64")
    except ValueError:
        return None


def _readings(column: "pd.Series[str]", period: Frequency | None) -> Iterator[Dates]:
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
        yield Dates(days, format=pattern, order=order)
        if order is None and not np.isnan(days).any():
            return
    numbers = pd.to_numeric(column.str.replace(",", "."), errors="coerce").to_numpy(dtype=np.float64)
    yield _period_ends(words)
    if (numbers == np.floor(numbers)).all():
        yield replace(_formatted(words, "%Y"), note="Each year was read as its 31 December.")
    else:
        years = np.where((numbers >= 1800) & (numbers < 2200), numbers, np.nan)
        note = "Times were read as years with fractions, so 2015.5 is the middle of 2015."
        yield Dates(ELAPSED_ORIGIN + (years - 2000) * DAYS_PER_YEAR, True, note, format="years with fractions")
    for pattern, (digits, meaning) in _RUN_TOGETHER.items():
        # 42005 and 42036 are days of 2015, not two Aprils.
        if column.str.fullmatch(digits).all() and set(numbers // 10_000) not in ({3}, {4}):
            yield replace(_formatted(column, pattern), note=f"{column.iloc[0]} was read as {meaning}.")
    if 10_000 <= numbers.max() < _LEAST_LAST_SERIAL and numbers.min() > 0:
        doubt = f"Dates were read as {SAS_DAYS}, as SAS and Stata count them. If not, set the date format."
        yield replace(_formatted(column, SAS_DAYS), note=Caution(doubt, serious=True))
    serials = _formatted(column.where((numbers >= 10_000) & (numbers < 80_000), ""), SPREADSHEET_DAYS)
    yield replace(serials, note="Dates were read as spreadsheet serial numbers.")
    unit = period_years(period or "year")
    elapsed = np.where((numbers >= 0) & (numbers * unit <= 150), numbers, np.nan)
    note = f"Times were read as elapsed {period or 'year'}s. Dates shown count from 1999-12-31."
    advice = "" if period else " If they count months or quarters, set the period."
    yield Dates(ELAPSED_ORIGIN + elapsed * (unit * DAYS_PER_YEAR), True, note + advice, format="elapsed")


def _formatted(column: "pd.Series[str]", pattern: str) -> Dates:
    """By a `strptime` pattern, in which %q is the quarter, or by a count such as "days since 1960-01-01"."""
    if since := re.fullmatch(r"(second|day|month|quarter)s since (\S+)", pattern):
        months, origin = {"month": 1, "quarter": 3}.get(since[1], 0), to_day(since[2])
        counts = pd.to_numeric(column.str.replace(",", "."), errors="coerce").to_numpy(dtype=np.float64)
        counts = np.floor(counts / (86_400 if since[1] == "second" else 1))
        # The middle of a month is close enough to find its end.
        days = origin + (counts * months * DAYS_PER_YEAR / 12 + 15 if months else counts)
        days = np.where((days >= _EARLIEST) & (days < _LATEST), days, np.nan)
    else:
        months = (
            0 if re.search("%[dj]", pattern) else 3 if "%q" in pattern else 1 if re.search("%[mbB]", pattern) else 12
        )
        try:
            days = _strptime(column, pattern.replace("%q", "%m") if re.search("%[Yy]", pattern) else "%")
        except (ValueError, re.error):
            raise InputError(
                f"{pattern[:40]!r} is no date format. Give one like '%d.%m.%Y', '%Y%q' or {SAS_DAYS!r}."
            ) from None
        if months == 3:
            quarter = to_dates(np.nan_to_num(days)).month.to_numpy()
            days = np.where(quarter <= 4, days + 62 * (quarter - 1) + 15, np.nan)
    return Dates(period_end(days, months) if months else days, months=months, format=pattern)


def period_end(days: Floats, months: int) -> Floats:
    """The last day of the calendar month, quarter or year that holds each day."""
    month = np.nan_to_num(days).astype("int64").astype("datetime64[D]").astype("datetime64[M]").astype("int64")
    following = ((month // months + 1) * months).astype("datetime64[M]").astype("datetime64[D]").astype("float64")
    return np.where(np.isnan(days), np.nan, following - 1)


def _in_english(text: str) -> str:
    """With a month's name as its English short form, set apart, and without weekdays and ordinal endings."""
    if not re.search(r"[^\d\s./,:-]", text):
        return text
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text).lower()))
    return _MONTH.sub(lambda found: f"-{found.lastgroup}-", _FILLERS.sub("", plain))


def _strptime(words: "pd.Series[str]", pattern: str) -> Floats:
    """Two-digit years run from 1950 to 2049, or from earlier if the column's years run on unbroken below 50."""
    stamps = pd.to_datetime(words, format=pattern, errors="coerce")
    if "%y" in pattern:
        years, first = set(stamps.dt.year % 100), 50
        while years & {first, first + 1} and years & {first - 1, first - 2}:
            first -= 1
        stamps = stamps.mask(stamps.dt.year >= 2000 + first, stamps - pd.DateOffset(years=100))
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
    quarters = words.str.fullmatch(r"(?i)[\d-]*[QTK][\d-]*").all()
    return Dates(period_end(firsts, 1), months=3 if quarters else 1, format="quarters" if quarters else "months")
