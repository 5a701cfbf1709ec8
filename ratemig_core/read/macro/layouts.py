"""Find the dates in a macro table, and bring its layout to one row per date and one column per series."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags
from ratemig_core.errors import InputError, listing
from ratemig_core.read.macro.periods import read_periods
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


def numeric_cells(cells: pd.DataFrame) -> Flags:
    """(row, column): which texts are numbers."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    numeric = flat.str.fullmatch(_PLAIN_NUMBER).to_numpy(dtype=bool, copy=True)
    codes, others = pd.factorize(flat[~numeric])
    numeric[~numeric] = np.array([is_number(text) for text in others], dtype=bool)[codes]
    return numeric.reshape(cells.shape)


def dated_rows(cells: pd.DataFrame, name: str, date: str | None, order: DateOrder | None) -> DatedRows:
    """The rows that hold observations. Rows of codes above them and footers below them are left out, with a note."""
    notes = []
    cells = cells.set_axis([f"Row {row}" for row in cells.index])
    across = [column for column in cells.columns if re.fullmatch(_PERIOD_HEADER, column)]
    if date is None and len(across) >= max(3, cells.shape[1] / 2):
        cells, date = _turned(cells, across, name), "period"
        notes.append("The periods run across the columns, so each row was read as a series.")
    if date is None:
        cells = _with_year_joined(cells)
    named = [column for column in cells.columns if re.fullmatch(_DATE, column)]
    numeric = numeric_cells(cells)
    # An unnamed column of numbers is a date only at the table's left edge: further in, it is a series.
    unnamed = [column for at, column in enumerate(cells.columns) if at == 0 or numeric[:, at].mean() < 0.5]
    failures: list[InputError] = []
    found = []
    for column in [date] if date else named + [column for column in unnamed if column not in named]:
        has_numbers = np.asarray(numeric[:, cells.columns != column].any(axis=1))
        try:
            found.append(_dated_by(cells, column, has_numbers, name, order))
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
    return DatedRows(best.cells, best.periods, (*notes, *best.notes))


def _dated_by(cells: pd.DataFrame, column: str, has_numbers: Flags, name: str, order: DateOrder | None) -> DatedRows:
    texts = cells[column]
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
    above = texts[: dated[0]][~has_digit[: dated[0]]]
    below = texts[dated[-1] + 1 :][(has_numbers | texts.str.contains(r"[^\W\d]{4}"))[dated[-1] + 1 :]]
    for what, skipped in (("codes or labels under the header", above), ("notes or totals under the data", below)):
        if len(skipped):
            labels = [text[:40] or str(row) for row, text in skipped.items()]
            notes.append(f"Left out rows of {what}: {listing(labels, 4)}.")
    return DatedRows(rows.drop(columns=column), periods[codes], tuple(notes))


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
