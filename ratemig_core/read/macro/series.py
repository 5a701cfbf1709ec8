"""`read_macro`: from a file of macroeconomic series to a frame on consecutive months, quarters or years."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, digest_of
from ratemig_core.data.clock import Frequency
from ratemig_core.data.limits import GridLimit
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord, reading_of, recorded, warned
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.decisions import PERIODS, decided, decimal_decision, opening_decisions, order_decision
from ratemig_core.read.macro.frequencies import on_one_frequency
from ratemig_core.read.macro.layouts import DatedRows, dated_parts, numeric_cells
from ratemig_core.read.macro.periods import frequency_of
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import DecimalMark, parse_numbers
from ratemig_core.read.tables.table import Source, Table, read_table

MAX_SERIES = 2000
MAX_VALUES = 2_000_000
_LIMIT = GridLimit(MAX_SERIES, MAX_VALUES, "Keep fewer series or periods.")
_MISSING = r"(?i)\.+|:|-+|–|—|…|#?n[./]?[ad]\.?|#nv|nan|null|none|<na>"
# Eurostat's flags, such as p for provisional, stand after the value or after the colon of a missing one.
_FLAGGED = r"^(-?[\d.,]*\d|:)(?: [bcdefprsuz]{1,4}| n| ?\([bcdefnprsuz]{1,4}\)| @[A-Z])$"
_VALUE = r"(?i)(obs[_ ]?)?(value|wert|valeur|valore?|waarde)"
_ROW_NUMBER = r"(?i)column 1|unnamed: 0|index|row|#|no\.?|nr\.?"


@dataclass(frozen=True, eq=False)
class MacroData:
    """Float series on a consecutive PeriodIndex, NaN in the gaps, and what a user should know about them."""

    frame: pd.DataFrame
    name: str
    notes: tuple[str, ...] = ()

    @property
    def frequency(self) -> Frequency:
        return frequency_of(self.frame.index)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.frame.to_numpy(), list(self.frame.columns), str(self.frame.index[0]))


def read_macro(
    source: Source,
    *,
    date: str | None = None,
    where: Mapping[str, object] | None = None,
    frequency: Frequency | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read macro series: one float column each, on consecutive months, quarters or years. Gaps stay NaN.

    Bad input raises `InputError`. Gaps, and whatever was left out, are issued as `DataWarning`.

    source: a path, a binary file object or a DataFrame, with a column, a row or a block of rows per series.
    date: the column of dates. None detects it.
    where: `{column: value}`, the rows to keep, such as one scenario or country of several.
    frequency: "month", "quarter" or "year". None takes the shortest periods that all the series have.
    date_order: "day-first", "month-first" or "year-first", for dates whose spacing does not settle it.
    decimal: "." or ",", for a file in which 1,234 could mean either.
    sheet, encoding: as in `read_history`.

    >>> macro = rm.read_macro("sample_data/us_economy.csv")
    >>> macro.loc["2009Q1":"2009Q3", "Unemployment rate"].tolist()
    [8.1, 9.2, 9.6]
    """
    options: dict[str, Any] = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    macro = load_macro(source, date=date, where=where, frequency=frequency, **options)
    return warned(recorded(macro.frame, reading_of(macro)))


def load_macro(
    source: Source,
    *,
    date: str | None = None,
    where: Mapping[str, object] | None = None,
    frequency: Frequency | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> MacroData:
    """`read_macro` with the notes returned, not issued as warnings."""
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.PeriodIndex | pd.DatetimeIndex):
        date = date or str(source.index.name or "period")
        source = source.drop(columns=date, errors="ignore").rename_axis(date).reset_index()
    require_choice("The frequency", frequency, (None, *PERIODS))
    table = macro_table(source, sheet, encoding)
    cells, notes = _cells(table, where or {})
    parts, frames = dated_parts(cells, table.name, date and table.column(date), date_order), []
    for rows in parts:
        frame, own = _series(rows, table, decimal)
        if rows.periods.freqstr == "D":
            frame = frame.groupby(pd.PeriodIndex(frame.index).asfreq("M")).mean()
            own.append("The dates are days or weeks, so each month holds the mean of its values.")
        frames.append(frame.rename(columns=str))
        notes += [*rows.notes, *own]
    frame, joining = on_one_frequency(frames, frequency)
    frame = consecutive(frame)
    macro = MacroData(frame, table.name, tuple(dict.fromkeys([*table.notes, *notes, *joining, *gap_notes(frame)])))
    decisions = (
        *opening_decisions(table.sheets, bool(table.delimiter), sheet, encoding),
        decided("Dates", "date", date, parts[0].date, {column: column for column in table.columns}),
        decided("Periods", "frequency", frequency, macro.frequency, PERIODS),
        *(decided(key, f"where.{key}", kept, None, _choices(table, key)) for key, kept in (where or {}).items()),
        order_decision(date_order),
        decimal_decision(decimal, None),
    )
    return recorded(macro, ReadingRecord(decisions, (), macro.notes, table.frame.head()))


def macro_table(source: Source, sheet: str | None, encoding: str | None) -> Table:
    return read_table(source, sheet, encoding=encoding, limit=_LIMIT)


def _choices(table: Table, column: str) -> dict[str, str]:
    return {text: text for text in table.categories(column)[1][:MAX_SERIES] if text}


def consecutive(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame on every period from its first to its last."""
    return frame.reindex(pd.period_range(frame.index.min(), frame.index.max(), name="period"))


def gap_notes(frame: pd.DataFrame) -> list[str]:
    """Where series have holes, start late or end early."""
    known = frame.notna().to_numpy()
    begun, unfinished = np.maximum.accumulate(known), np.maximum.accumulate(known[::-1])[::-1]
    empty = np.asarray(~known.any(axis=1))
    holes = begun & unfinished & ~known & ~empty[:, None]
    unit, notes = frequency_of(frame.index), []

    def series(marked: Flags, word: str, rows: Ints) -> str:
        named = [f"{frame.columns[at]} ({word} {frame.index[int(rows[at])]})" for at in map(int, marked.nonzero()[0])]
        return ", ".join(named[:4]) + (f" and {len(named) - 4:,} more" if len(named) > 4 else "")

    if empty.any():
        count = f"{empty.sum():,} {unit}{'s have' if empty.sum() > 1 else ' has'}"
        notes.append(f"{count} no values: {listing(frame.index[empty], 4)}.")
    if holes.any():
        notes.append(f"Series with gaps: {series(holes.any(0), 'first in', holes.argmax(0))}.")
    if not known[0].all():
        notes.append(f"Series that start after {frame.index[0]}: {series(~known[0], 'from', known.argmax(0))}.")
    if not known[-1].all():
        last = len(frame) - 1 - known[::-1].argmax(axis=0)
        notes.append(f"Series that end before {frame.index[-1]}: {series(~known[-1], 'to', last)}.")
    return notes


def _cells(table: Table, where: Mapping[str, object]) -> tuple[pd.DataFrame, list[str]]:
    """The chosen rows as text, without flags and blank where a mark stands for a missing value; and a note on flags."""
    frame = table.frame
    _LIMIT.require(table.name, len(frame), frame.shape[1])
    texts = frame.to_numpy(dtype=object, copy=True)
    for at, column in enumerate(table.columns):
        if not isinstance(frame[column].dtype, pd.StringDtype):
            codes, distinct = table.coded(column)
            texts[:, at] = np.array(distinct, dtype=object)[codes]
    flat = pd.Series(texts.ravel(), dtype="str").fillna("").str.strip()
    flagged = flat[flat.str.fullmatch(_FLAGGED)]
    flat[flagged.index] = flagged.str.replace(_FLAGGED, r"\1", regex=True)
    notes = [f"Values with a flag, such as {text!r}, were read without it." for text in flagged[:1]]
    flat = flat.mask(flat.str.fullmatch(_MISSING), "").str.replace(r"^\(([\d.,\s]+%?)\)$", r"-\1", regex=True)
    flat = flat.mask(flat.str.upper() == "TRUE", "1").mask(flat.str.upper() == "FALSE", "0")
    cells = pd.DataFrame(flat.to_numpy(dtype=object).reshape(texts.shape), frame.index, frame.columns, object)
    for column, value in where.items():
        own = cells[table.column(column)]
        if not (chosen := own.str.casefold() == str(value).strip().casefold()).any():
            raise InputError(f"No row has {value!r} in column {column!r}. It holds {listing(own.unique())}.")
        cells = cells[chosen]
    return cells, notes


def _series(rows: DatedRows, table: Table, decimal: DecimalMark | None) -> tuple[pd.DataFrame, list[str]]:
    """The columns of numbers, with one row per period."""
    cells, name, notes = rows.cells, table.name, []
    numbers, filled = numeric_cells(cells).sum(axis=0), (cells.to_numpy() != "").sum(axis=0)
    numeric = (numbers > 0) & (2 * numbers >= filled)
    if re.fullmatch(_ROW_NUMBER, cells.columns[0]) and numeric.sum() > 1 and cells.iloc[:, 0].str.isdigit().all():
        numeric[0] = not (np.diff(cells.iloc[:, 0].astype(float)) == 1).all()
    if not numeric.any():
        raise InputError(f"{name} has no column of numbers. Its columns are {listing(cells.columns)}.")
    frame = pd.DataFrame(_numbers(cells.loc[:, numeric], table, decimal), rows.periods, cells.columns[numeric])
    labels = cells.loc[:, ~numeric & (filled > 0)].set_axis(rows.periods)
    if frame.index.has_duplicates:
        repeats = pd.concat([frame, labels], axis=1).reset_index(names="\0").duplicated().to_numpy()
        if repeats.any():
            notes.append(f"Left out rows that repeat another exactly: {listing(cells.index[repeats], 4)}.")
        frame, labels, cells = frame[~repeats], labels[~repeats], cells[~repeats]
    if frame.index.has_duplicates:
        frame, key = _unstacked(frame, labels, cells.index, name)
        notes.append(f"Each value of column {key!r} was read as a series.")
        labels = labels.drop(columns=key)
    if labels.shape[1]:
        notes.append(f"Left out columns that hold no series of numbers: {listing(labels.columns)}.")
    if (filled == 0).any():
        notes.append(f"Left out columns with no values: {listing(cells.columns[filled == 0])}.")
    return frame, notes


def _numbers(cells: pd.DataFrame, table: Table, decimal: DecimalMark | None) -> Floats:
    """All cells under one decimal mark, so that a column of 1.234 and 2.345 follows its neighbour's 0,5."""
    codes, texts = pd.factorize(pd.Series(cells.to_numpy().ravel(), dtype="str"))

    def place(at: int) -> str:
        row, column = divmod(int(np.argmax(codes == at)), cells.shape[1])
        return f"{cells.index[row]} of {table.name}, column {cells.columns[column]!r}"

    # Nearly every file has a number such as 0.5, which spares the slower search of the table for its mark.
    has_point = texts.str.fullmatch(r"-?\d+\.(?:\d\d?|\d{4,})").any()
    values = parse_numbers(texts.tolist(), place, "." if has_point else table.decimal_hint, decimal)
    if np.isinf(values).any():
        raise InputError(f"{place(int(np.isinf(values).argmax()))} holds a number too large to use. Correct it.")
    return values[codes].reshape(cells.shape)


def _unstacked(frame: pd.DataFrame, labels: pd.DataFrame, places: pd.Index, name: str) -> tuple[pd.DataFrame, str]:
    """A long table, with a column that names the series and one of values, as a column per series."""
    keys = [key for key in labels.columns if pd.MultiIndex.from_arrays([frame.index, labels[key]]).is_unique]
    values = [column for column in frame.columns if re.fullmatch(_VALUE, column) or frame.shape[1] == 1]
    if keys and len(values) == 1 and labels[keys[0]].nunique() <= min(MAX_SERIES, len(frame) / 2):
        wide = frame[values[0]].set_axis(pd.MultiIndex.from_arrays([frame.index, labels[keys[0]]])).unstack()
        return wide[labels[keys[0]].unique()].dropna(axis=1, how="all").rename_axis(columns=None), keys[0]
    period = frame.index[frame.index.duplicated()][0]
    first, second = places[frame.index == period][:2]
    remedy = "Keep one row a period."
    if keys:
        remedy = f"Column {keys[0]!r} holds {listing(labels[keys[0]].unique(), 4)}: keep the rows of one of them."
    message = f"{first} and {second.lower()} of {name} both give values for {period}. {remedy}"
    if not keys:
        raise InputError(message)
    values_of_key = {value: value for value in labels[keys[0]].unique()[:MAX_SERIES]}
    raise OpenDecision(message, Decision(keys[0], f"where.{keys[0]}", None, values_of_key))
