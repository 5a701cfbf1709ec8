"""Find the dates in a macro table, and bring its layout to one row per date and one column per series."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags
from ratemig_core.cautions import Caution
from ratemig_core.errors import InputError, listing
from ratemig_core.read.macro.periods import is_quarter, read_periods
from ratemig_core.read.ratings.columns import PERIOD_WORDS
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import is_number

_PLAIN_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_YEAR = r"year|yr|jahr|ann[eé]e|a[nñ]o|anno|jaar|rok|år"
_QUARTER, _MONTH = PERIOD_WORDS["quarter"], PERIOD_WORDS["month"]
_DATE = rf"(?i).*(date|datum|fecha|p[eé]riod[eo]?|zeit).*|time|data|{_YEAR}|{_QUARTER}|{_MONTH}"
_PERIOD_HEADER = r"(?i)(?:\D{1,10}|\d\d?\D{1,10}(?:\d\d?\D)?)?(?:19|20)\d\d(?:[-\s/:.]*[QM]?\d\d?){0,2}"


@dataclass(frozen=True, eq=False)
class DatedRows:
    """Rows of text cells, with the period of each. The index of `cells` names the rows for messages."""

    cells: pd.DataFrame
    periods: pd.PeriodIndex
    notes: tuple[str, ...]
    date: str


def numeric_cells(cells: pd.DataFrame) -> Flags:
    """(row, column): which texts are numbers."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    numeric = flat.str.fullmatch(_PLAIN_NUMBER).to_numpy(dtype=bool, copy=True)
    codes, others = pd.factorize(flat[~numeric])
    numeric[~numeric] = np.array([is_number(text) for text in others], dtype=bool)[codes]
    return numeric.reshape(cells.shape)


def dated_parts(cells: pd.DataFrame, name: str, date: str | None, order: DateOrder | None) -> list[DatedRows]:
    """One part, or one for each block of columns with dates of its own and each frequency among the rows."""
    notes = []
    cells = cells.set_axis([f"Row {row}" for row in cells.index])
    across = [column for column in cells.columns if re.fullmatch(_PERIOD_HEADER, column)]
    if date is None and len(across) >= max(3 - ("\\" in cells.columns[0]), cells.shape[1] / 2):
        cells, date = _turned(cells, across, name), "period"
        notes.append("The periods run across the columns, so each row was read as a series.")
    if date is None:
        cells = _with_year_joined(cells)
    parts = [cells] if date else _side_by_side(cells, name, order)
    notes += ["Each column of dates was read with the series to its right."] * (len(parts) > 1)
    found = [_dated_rows(rows, name, date, order) for part in parts for rows in _by_frequency(part, date)]
    return [replace(rows, notes=(*notes, *rows.notes)) for rows in found]


def _side_by_side(cells: pd.DataFrame, name: str, order: DateOrder | None) -> list[pd.DataFrame]:
    """Cut before each further column of dates that has series on both sides."""
    holds_numbers = np.asarray(numeric_cells(cells).any(axis=0))
    starts = [at for at, column in enumerate(cells.columns) if re.fullmatch(_DATE, re.sub(r" \(\d+\)$", "", column))]
    edges = zip(starts, [*starts[1:], cells.shape[1]], strict=False)
    parts = [cells.iloc[:, first:last] for first, last in edges if holds_numbers[first + 1 : last].any()]
    if len(parts) < 2 or starts[0] > 0 or len(parts) < len(starts):
        return [cells]
    with suppress(InputError):
        if all(_dated_rows(part, name, part.columns[0], order).periods.is_unique for part in parts):
            return parts
    return [cells]


def _by_frequency(cells: pd.DataFrame, date: str | None) -> list[pd.DataFrame]:
    """Years, quarters and months that share a column, as in the ONS's downloads. Rows of labels go with the first."""
    texts = cells[date or cells.columns[0]]
    dated = texts.str.contains(r"(?<!\d)(?:19|20)\d\d(?!\d)") & np.asarray(
        numeric_cells(cells.drop(columns=texts.name)).any(axis=1)
    )
    kinds = texts[dated].map(lambda text: 0 if text.isdecimal() else 1 if is_quarter(text) else 2)
    # 2020.1 and 2020.5 are no quarter and month.
    if kinds.nunique() < 2 or texts[dated].map(is_number).all():
        return [cells]
    kinds = kinds.reindex(cells.index).ffill().bfill()
    return [cells[kinds == kind] for kind in kinds.unique()]


def _dated_rows(cells: pd.DataFrame, name: str, date: str | None, order: DateOrder | None) -> DatedRows:
    """The rows that hold observations. Rows of codes above them and footers below them are left out, with a note."""
    named = [column for column in cells.columns if re.fullmatch(_DATE, column)]
    numeric = numeric_cells(cells)
    # An unnamed column of numbers is a date only at the table's left edge: further in, it is a series.
    unnamed = [column for at, column in enumerate(cells.columns) if at == 0 or numeric[:, at].mean() < 0.5]
    failures: list[InputError] = []
    found = []
    for column in [date] if date else named + [column for column in unnamed if column not in named]:
        try:
            found.append(_dated_by(cells, column, numeric & (cells.columns != column), name, order))
        except InputError as error:
            if date or column in named or cells[column].str.contains(r"\d\D+\d").mean() > 0.5:
                failures.append(error)
            continue
        if found[-1].periods.is_unique:
            break
    if not found:
        hint = f"{name} has no column of dates beside a column of numbers. Its columns are {listing(cells.columns)}."
        raise failures[0] if failures else InputError(f"{hint} Add one with periods like 2021-03, 2021 Q1 or 2021.")
    # FRED's vintages have `realtime_start` beside `date`: the column that tells the most rows apart is the date.
    best = max(found, key=lambda rows: rows.periods.nunique())
    if failures and not best.periods.is_unique:
        raise failures[0]
    return best


def _dated_by(cells: pd.DataFrame, column: str, numeric: Flags, name: str, order: DateOrder | None) -> DatedRows:
    texts, has_numbers = cells[column], np.asarray(numeric.any(axis=1))
    shapes = texts.str.replace(r"\d+", "0", regex=True).str.replace(r"[^\W\d]+", "a", regex=True)
    alike = shapes.isin(shapes[has_numbers & shapes.str.contains("0")].unique()).to_numpy()
    worded = alike & ~has_numbers & (cells.to_numpy()[:, numeric.any(axis=0)] != "").any(axis=1)
    has_digit = texts.str.contains(r"\d").to_numpy(dtype=bool)
    dated = np.flatnonzero(has_digit & has_numbers)
    if len(dated) == 0:
        raise InputError(f"{name} has no row with a date in column {column!r} and a number beside it.")
    inside = (np.arange(len(cells)) >= dated[0]) & (np.arange(len(cells)) <= dated[-1])
    kept = inside & has_numbers
    rows = cells[kept]
    if (blank := rows[column] == "").any():
        raise InputError(f"{blank.idxmax()} of {name} has numbers but no date in column {column!r}. Fill it in.")
    codes, distinct = pd.factorize(rows[column])
    periods, note = read_periods(distinct.tolist(), _placer(rows[column], distinct, name), order)
    notes = [note] if note else []
    if worded.any():
        lost = f"{listing(texts[worded], 4)} of {name} has text where a number belongs, and was left out."
        notes.append(Caution(f"{lost} Correct it, or leave it blank.", serious=True))
    above = texts[: dated[0]][~has_digit[: dated[0]]]
    below = texts[dated[-1] + 1 :][(has_numbers | texts.str.contains(r"[^\W\d]{4}"))[dated[-1] + 1 :]]
    for what, skipped in (("codes or labels under the header", above), ("notes or totals under the data", below)):
        if len(skipped):
            labels = [text[:40] or str(row) for row, text in skipped.items()]
            notes.append(f"Left out rows of {what}: {listing(labels, 4)}.")
    return DatedRows(rows.drop(columns=column), periods[codes], tuple(notes), column)


def _placer(column: "pd.Series[str]", distinct: pd.Index, name: str) -> Callable[[int], str]:
    return lambda at: f"{(column == distinct[at]).idxmax()} of {name}, column {column.name!r}"


def _turned(cells: pd.DataFrame, across: list[str], name: str) -> pd.DataFrame:
    """A table with a column per period, as the World Bank and Eurostat give them."""
    cells = cells.iloc[np.flatnonzero(numeric_cells(cells[across]).any(axis=1))]
    labels = cells.drop(columns=across)
    if cells.empty or labels.shape[1] == 0:
        raise InputError(f"{name} has a column per period, but no named rows of numbers. Name each row's series.")
    telling = [column for column in labels.columns if labels[column].is_unique]
    series = labels[telling[0]] if telling else labels.loc[:, labels.nunique() > 1].agg(", ".join, axis=1)
    if not series.is_unique or len(series) != len(cells):
        raise InputError(f"{name} has several rows with one name. Give each series a name of its own.")
    turned = pd.DataFrame(cells[across].to_numpy().T, [f"Column {column}" for column in across], list(series), "str")
    return turned.assign(period=across)


def _with_year_joined(cells: pd.DataFrame) -> pd.DataFrame:
    """A year column and a quarter or month column, as one date. A year written only once holds until the next."""

    def named(pattern: str) -> str | None:
        return next((column for column in cells.columns if re.fullmatch(pattern, column.casefold())), None)

    year, quarter, month = named(_YEAR), named(_QUARTER), named(_MONTH)
    part = month or quarter
    if year is None or part is None or cells[part].str.contains(r"\d{4}").any():
        return cells
    years = cells[year].mask((cells[year] == "") & (cells[part] != "")).ffill().fillna("")
    if month:
        joined = (cells[month].str.replace(r"^M?(\d\d?)$", lambda found: found[1].zfill(2), regex=True)) + "-" + years
    else:
        numerals = cells[part].str.upper().replace({"I": "1", "II": "2", "III": "3", "IV": "4"})
        joined = years + " Q" + numerals.str.strip("QT")
    rest = cells.drop(columns=[column for column in (year, quarter, month) if column])
    return pd.concat([joined.where(cells[part] != "", cells[year]).rename(part), rest], axis=1)
