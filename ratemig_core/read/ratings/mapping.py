"""Map a table's rows to `Actions`: filter them, read each column, and put them in order."""

import re
from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, pieces
from ratemig_core.data import limits
from ratemig_core.data.actions import ALL_OBLIGORS, Actions, Layout
from ratemig_core.data.clock import Frequency, to_day
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.ratings import notes as reading_notes
from ratemig_core.read.ratings.agencies import Combination, require_one_agency
from ratemig_core.read.ratings.columns import (
    PERIOD_WORDS,
    Columns,
    detect_columns,
    header_key,
    required_columns,
    series_columns,
)
from ratemig_core.read.ratings.doubts import column_doubts, with_plausible_columns
from ratemig_core.read.ratings.entries import Entries
from ratemig_core.read.ratings.ordering import Ordering, Rows
from ratemig_core.read.ratings.reading import Reading, history_decisions
from ratemig_core.read.ratings.reshaping import long_form
from ratemig_core.read.ratings.row_states import default_state, row_states, spellings_in
from ratemig_core.read.ratings.selection import Filters, RowSelection
from ratemig_core.read.ratings.withdrawals import implied_withdrawals
from ratemig_core.read.tables.dates import SAS_DAYS, SPREADSHEET_DAYS, Dates
from ratemig_core.read.tables.grids import cell_text
from ratemig_core.read.tables.numbers import MISSING, DecimalMark
from ratemig_core.read.tables.streams import Progress
from ratemig_core.read.tables.table import Table

_PERIOD_HEADERS: dict[Frequency, str] = {
    "month": f"months|{PERIOD_WORDS['month']}",
    "quarter": f"quarters|{PERIOD_WORDS['quarter']}",
}
_SHARE_FOR_READING = 0.7
_PLACEHOLDER_FROM, _PLACEHOLDER_AFTER_DAYS = to_day("2030-01-01"), 5 * 365


def as_filters(where: Mapping[str, object] | None) -> Filters:
    """`{column: value or values}` as text."""
    if not isinstance(where, Mapping | None):
        raise InputError(f"Give the row filters as {{column: value}}, not as {where!r}.")
    return tuple(
        (column, tuple(map(cell_text, wanted if isinstance(wanted, list | tuple | set) else [wanted])))
        for column, wanted in (where or {}).items()
    )


def spelling_counts(table: Table, column: str, where: Filters) -> dict[str, int]:
    """Rows per spelling in the rating column, among the rows that pass the filters."""
    return spellings_in(RowSelection(table, where), column)


def map_actions(table: Table, reading: Reading, progress: Progress | None = None) -> Actions:
    """Read `table` as rating actions. Rows that cannot be used get their ledger line here."""
    report = progress or (lambda share, doing: None)
    table, given = long_form(table, reading.columns, reading.combine is not None)
    columns = with_plausible_columns(table, given, detect_columns(table, given))
    obligor_column, date_column, rating_column = required_columns(table, columns)
    _require_consistent(reading, columns)
    used = [*filter(None, astuple(columns)), *dict(reading.where), *series_columns(table, columns)]
    table.load(used, lambda share, doing: report(_SHARE_FOR_READING * share, doing))

    report(_SHARE_FOR_READING, "Sorting the rows")
    selection = RowSelection(table, reading.where)
    obligor_codes, names = table.categories(obligor_column)
    date_codes, date_texts = table.categories(date_column)
    selection.set_aside_blanks(obligor_column, names.isin(["", "NULL", "#N/A", "\\N"]))
    selection.set_aside_blanks(date_column, np.asarray(date_texts.str.fullmatch(MISSING.pattern)))
    states = row_states(selection, rating_column, columns, reading, bool(given.default_flag))
    scale, rated = states.scale, states.scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT)
    period = reading.period or _period_named(date_column)
    dates_in = partial(
        selection.dates,
        order=reading.date_order,
        period=period,
        date_format=reading.date_format,
        utc_midnights=reading.utc_midnights,
    )
    dates = dates_in(date_column)
    days = np.unique(dates.days[~np.isnan(dates.days)])

    series, owner = _series(selection, columns, reading)
    ordering = Ordering(
        series, len(owner), date_codes, np.searchsorted(days, dates.days).astype(np.int32), states.state
    )
    layout = reading.layout or ("spells" if columns.end_date else "actions")
    if not (reading.layout or columns.end_date) and (table.dated_columns or ordering.looks_like_snapshots(days, rated)):
        layout = "snapshots"
    closing_dates = partial(_closing_dates, selection, dates_in, dates)
    defaulters, default_days = _dated_defaults(selection, columns.default_date, series, closing_dates)
    foldable = np.full(len(owner), layout == "snapshots" and reading.combine is None)
    foldable[defaulters] = False
    exposure_codes = table.categories(columns.exposure)[0] if columns.exposure else None
    rows = ordering.rows(foldable, scale.mask(Kind.GRADE), exposure_codes, table.name)

    report(0.9, "Finding entries and withdrawals")
    ends = closing_dates(columns.end_date) if columns.end_date and layout == "spells" else None
    after, when, last_day = implied_withdrawals(table, columns.end_date, ends, layout, rows, days, dates.months)
    # Of several rows on a day, the rules decide later which one stands.
    shares_day = (
        (after > 0) & (rows.series[after] == rows.series[after - 1]) & (rows.date[after] == rows.date[after - 1])
    )
    needed = rated[rows.state[after]] | shares_day
    after, when = after[needed], when[needed]
    exposure = _exposures(selection, columns.exposure, reading.decimal, rows, rated)
    entries = Entries(rows.series, days[rows.date], rows.state, exposure, rows.row, rows.repeats)
    entries = entries.with_implied(after, when, len(scale) - 1)
    if len(defaulters):
        entries = entries.with_defaults(defaulters, default_days, default_state(scale))
        last_day = last_day if layout == "snapshots" else max(last_day, float(default_days.max()))
    if reading.combine:
        entries = entries.combined(owner, scale, reading.combine)

    opens = np.diff(entries.series, prepend=-1) != 0
    given_rows = entries.row >= 0
    first_rows = entries.row[given_rows][np.diff(entries.series[given_rows], prepend=-1) != 0]
    segment, segments, changers = _segments(selection, columns.segment, obligor_column, first_rows)
    notes = (
        *table.all_notes,
        dates.note,
        ends and ends.note,
        *column_doubts(table, given, columns, reading.where),
        states.doubt,
        *reading_notes.mixed_series(selection, columns, reading.combine, states.spellings, reading.where),
        reading_notes.unmapped(states.unmapped, scale),
        reading_notes.incomplete(table, selection.lines),
        reading_notes.assumed_scale(scale) if reading.scale in (None, "internal") else None,
        reading_notes.separate_defaults(columns, states.flagged, len(defaulters)),
        reading_notes.implied_withdrawals(layout, len(after)),
        reading_notes.segment_changes(columns.segment, changers),
        *(reading_notes.case_twins(table, name) for name in (obligor_column, columns.segment)),
        reading_notes.no_second_rating(columns, len(first_rows), len(rows.row) + len(rows.folded)),
    )
    return Actions(
        scale=scale,
        obligor=np.cumsum(opens, dtype=np.int32) - 1,
        day=entries.day,
        state=entries.state,
        exposure=entries.exposure,
        row=entries.row,
        obligors=names[obligor_codes[first_rows]],
        segment=segment,
        segments=segments,
        row_lines=selection.lines,
        last_day=last_day,
        layout=layout,
        elapsed=dates.elapsed,
        table=table,
        columns=columns,
        unmapped=tuple(states.unmapped.items()),
        notes=tuple(note for note in notes if note),
        listed_days=days if layout == "snapshots" else None,
        repeats=entries.repeats if len(rows.folded) else None,
        folded=rows.folded,
        record=ReadingRecord(history_decisions(table, reading, columns, layout, dates)),
    )


def _require_consistent(reading: Reading, columns: Columns) -> None:
    if reading.layout is not None:
        require_choice("The layout", reading.layout, get_args(Layout))
    if reading.layout == "spells" and not columns.end_date:
        raise InputError("Spells need a column with the date on which each one ends. Choose it, or another layout.")
    if reading.combine is not None:
        require_choice("The way to combine agencies", reading.combine, get_args(Combination))
        if not columns.agency:
            raise InputError("To combine agencies, choose the column that names the agency.")


def _period_named(column: str) -> Frequency | None:
    return next((unit for unit, words in _PERIOD_HEADERS.items() if re.fullmatch(words, header_key(column))), None)


def _series(selection: RowSelection, columns: Columns, reading: Reading) -> tuple[Ints, Ints]:
    """Each row's series, and each series' obligor."""
    obligors, names = selection.table.categories(columns.obligor or "")
    if not (reading.combine and columns.agency):
        require_one_agency(selection, columns)
        return obligors, np.arange(len(names), dtype=np.int32)
    remedy = "Filter the rows to one agency, or combine them in your database."
    limits.require_at_most(len(obligors), limits.MAX_ACTIONS, selection.table.name, "rows to combine", remedy)
    agencies, texts = selection.table.categories(columns.agency)
    series, pairs = pd.factorize(obligors.astype(np.int64) * len(texts) + agencies, sort=True)
    return series, pairs // len(texts)


def _closing_dates(selection: RowSelection, dates_in: Callable[..., Dates], opening: Dates, name: str) -> Dates:
    """The day of each text in a column of end or default dates. `opening` are the ratings' own dates."""
    dates, elapsed = dates_in(name, open_ends=True), opening.elapsed
    if dates.format == SAS_DAYS and opening.format == SPREADSHEET_DAYS:
        dates = dates_in(name, open_ends=True, date_format=SPREADSHEET_DAYS)
    far = dates.days >= max(_PLACEHOLDER_FROM, np.nanmax(opening.days) + _PLACEHOLDER_AFTER_DAYS)
    note = None
    if not elapsed and far.any():
        note = f"In column {name!r}, {listing(selection.table.categories(name)[1][far], 3)} was read as no date."
    dates = replace(dates, days=np.where(far & (not elapsed), np.nan, dates.days), note=note)
    if dates.elapsed != elapsed and (given := ~np.isnan(dates.days)).any():
        code = int(given.argmax())
        kinds = ("a calendar date", "a plain number of years or periods")
        raise InputError(
            f"{selection.place(name, code)}: {selection.table.categories(name)[1][code]!r} reads as "
            f"{kinds[dates.elapsed]}, but each rating's date as {kinds[elapsed]}. Write both in the same way, and "
            "leave a cell blank where there is no date."
        )
    return dates


def _dated_defaults(
    selection: RowSelection, name: str | None, series: Ints, closing_dates: Callable[[str], Dates]
) -> tuple[Ints, Floats]:
    """The distinct pairs of a series and a day in the default-date column."""
    if name is None:
        return np.empty(0, dtype=np.int64), np.empty(0)
    codes = selection.table.categories(name)[0]
    days = closing_dates(name).days
    dated = ~np.isnan(days)[codes]
    dated = dated if selection.chosen is None else dated & selection.chosen
    who, code = np.divmod(np.unique(series[dated].astype(np.int64) * len(days) + codes[dated]), len(days))
    return who, days[code]


def _segments(
    selection: RowSelection, name: str | None, obligor_column: str, first_rows: Ints
) -> tuple[Ints, tuple[str, ...], int]:
    """Each obligor's segment on its first row, the segments' names, and how many obligors later show another."""
    if name is None:
        return np.zeros(len(first_rows), dtype=np.int32), (ALL_OBLIGORS,), 0
    codes, texts = selection.table.categories(name)
    obligors, names = selection.table.categories(obligor_column)
    used = np.bincount(codes[first_rows], minlength=len(texts)) > 0
    limits.require_at_most(int(used.sum()), limits.MAX_SEGMENTS, f"Column {name!r}", "segments", "Group them.")
    first, changes = np.zeros(len(names), codes.dtype), np.zeros(len(names), dtype=bool)
    first[obligors[first_rows]] = codes[first_rows]
    for piece in pieces(len(codes)):
        other = first.take(obligors[piece]) != codes[piece]
        if other.any():
            changes[obligors[piece][other if selection.chosen is None else other & selection.chosen[piece]]] = True
    segment = (np.cumsum(used) - 1)[codes[first_rows]]
    return segment, tuple(text or "(blank)" for text in texts[used]), int(changes.sum())


def _exposures(
    selection: RowSelection, name: str | None, decimal: DecimalMark | None, rows: Rows, rated: Flags
) -> Floats:
    """Each row's exposure. A blank repeats the obligor's previous one."""
    if name is None:
        return np.full(len(rows.row), np.nan)
    given = selection.numbers(name, decimal)[selection.table.categories(name)[0][rows.row]]
    values = pd.Series(given).groupby(rows.series).ffill().to_numpy()
    if (bad := rated[rows.state] & ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"Column {name!r}, row {selection.table.row_numbers[rows.row[bad].min()]}: the exposure is negative, or "
            "blank with none before it. Correct it, or read the file without exposures."
        )
    return np.asarray(values, dtype=np.float64)
