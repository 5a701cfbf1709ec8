"""Map a table's rows to `Actions`: filter them, read each column, and put them in order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data import layouts, reading_notes
from ratemig_core.data.actions import IMPLIED, Actions, Layout
from ratemig_core.data.columns import Columns, detect_columns, required_columns
from ratemig_core.data.dates import DateOrder, Dates, parse_dates
from ratemig_core.data.grids import cell_text
from ratemig_core.data.ledger import Line
from ratemig_core.data.numbers import parse_numbers
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.scale_detection import resolve_scale
from ratemig_core.data.spellings import state_of
from ratemig_core.data.tables import Table
from ratemig_core.errors import InputError, listing, require_choice

ALL_OBLIGORS = "All"
MOST_SEGMENTS = 200
Filters = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Reading:
    """How to read a table. What is None is detected. `where` pairs a column with the values to keep."""

    columns: Columns = field(default_factory=Columns)
    where: Filters = ()
    scale: Scale | str | tuple[str, ...] | None = None
    notches: bool = False
    layout: Layout | None = None
    date_order: DateOrder | None = None


def as_filters(where: Mapping[str, object] | None) -> Filters:
    """`{column: value or values}` as text."""
    return tuple(
        (column, tuple(map(cell_text, wanted if isinstance(wanted, list | tuple | set) else [wanted])))
        for column, wanted in (where or {}).items()
    )


@dataclass(frozen=True)
class _Column:
    """Some rows of a column, as codes into the texts that occur in them."""

    name: str
    codes: Ints
    texts: list[str]
    numbers: Ints

    @classmethod
    def of(cls, table: Table, name: str, rows: Ints) -> "_Column":
        codes, texts = table.coded(name)
        used = np.bincount(codes[rows], minlength=len(texts)) > 0
        kept = [texts[code] for code in np.flatnonzero(used)]
        return cls(name, (np.cumsum(used) - 1)[codes[rows]], kept, table.frame.index.to_numpy()[rows])

    def place(self, text: int) -> str:
        return f"Column {self.name!r}, row {self.numbers[self.codes == text].min()}"

    def row_counts(self) -> dict[str, int]:
        return dict(zip(self.texts, np.bincount(self.codes).tolist(), strict=True))

    def dates(self, order: DateOrder | None, open_ends: bool = False) -> Dates:
        read = parse_dates(self.texts, self.place, order, open_ends)
        return Dates(read.days[self.codes], read.elapsed, read.note)


def spelling_counts(table: Table, column: str, where: Filters) -> dict[str, int]:
    """Rows per spelling in the rating column, among the rows that pass the filters."""
    counts = _Column.of(table, column, np.flatnonzero(_passing(table, where))).row_counts()
    return {spelling: rows for spelling, rows in counts.items() if spelling}


def map_actions(table: Table, reading: Reading) -> Actions:
    """Read `table` as rating actions. Rows that cannot be used get their ledger line here."""
    columns = detect_columns(table, reading.columns)
    obligor_column, date_column, rating_column = required_columns(table, columns)
    lines = np.full(len(table.frame), Line.FILTERED, dtype=np.int8)

    rows = np.flatnonzero(_passing(table, reading.where))
    lines[rows] = Line.INCOMPLETE
    for name in (obligor_column, date_column, rating_column):
        codes, texts = table.coded(name)
        rows = rows[codes[rows] > 0] if texts[0] == "" else rows
        if len(rows) == 0:
            raise InputError(f"Column {name!r} is blank in every row that is left. Choose another column.")

    lines[rows] = Line.UNMAPPED
    scale, state, unmapped = _map_ratings(_Column.of(table, rating_column, rows), reading)
    rows, state = rows[state >= 0], state[state >= 0]
    obligors = _Column.of(table, obligor_column, rows)
    dates = _Column.of(table, date_column, rows).dates(reading.date_order)

    newest_first = layouts.runs_newest_first(obligors.codes, dates.days)
    order = np.lexsort((-rows if newest_first else rows, dates.days, obligors.codes))
    rows, obligor, day, state = rows[order], obligors.codes[order], dates.days[order], state[order]
    rated = scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT)[state]
    layout = _layout(reading, columns, lambda: layouts.looks_like_snapshots(obligor, day, state, rated))
    segment, segments, changers = _segments(table, columns.segment, rows, obligor)
    exposure = _exposures(table, columns.exposure, rows, obligor, rated)

    after, when, last_day = _implied_withdrawals(table, columns, reading, layout, rows, obligor, day)
    after, when = after[rated[after]], when[rated[after]]
    notes = (
        *table.notes,
        dates.note,
        reading_notes.mixed_series(table, rows, obligor),
        reading_notes.unmapped(unmapped, scale),
        reading_notes.incomplete(table, lines),
        reading_notes.assumed_scale(scale) if reading.scale in (None, "internal") else None,
        reading_notes.implied_withdrawals(layout, len(after)),
        reading_notes.segment_changes(columns.segment, changers),
    )
    return Actions(
        scale=scale,
        obligor=np.insert(obligor, after + 1, obligor[after]),
        day=np.insert(day, after + 1, when),
        state=np.insert(state, after + 1, len(scale) - 1),
        exposure=np.insert(exposure, after + 1, exposure[after]),
        row=np.insert(rows, after + 1, IMPLIED),
        obligors=pd.Index(obligors.texts, dtype="str"),
        segment=segment,
        segments=segments,
        row_lines=lines,
        last_day=last_day,
        layout=layout,
        elapsed=dates.elapsed,
        table=table,
        columns=columns,
        unmapped=tuple(unmapped.items()),
        notes=tuple(note for note in notes if note),
    )


def _passing(table: Table, where: Filters) -> Flags:
    passing = np.ones(len(table.frame), dtype=bool)
    for column, wanted in where:
        codes, texts = table.coded(column)
        if absent := [value for value in wanted if value not in texts]:
            raise InputError(f"Column {column!r} never holds {listing(absent)}. Its values are {listing(texts)}.")
        passing &= np.isin(codes, [texts.index(value) for value in wanted])
    if not passing.any():
        raise InputError("No row passes all the row filters together. Remove one of them.")
    return passing


def _map_ratings(ratings: _Column, reading: Reading) -> tuple[Scale, Ints, dict[str, int]]:
    """The scale, each row's state (-1 if unmapped), and the rows per unmapped spelling, most first."""
    counts = ratings.row_counts()
    try:
        scale = resolve_scale(reading.scale, counts, reading.notches).with_withdrawal()
    except InputError as error:
        raise InputError(f"Column {ratings.name!r}: {error}") from None
    states = [state_of(text, scale) for text in ratings.texts]
    unmapped = {text: counts[text] for text, state in zip(ratings.texts, states, strict=True) if state is None}
    unmapped = dict(sorted(unmapped.items(), key=lambda item: -item[1]))
    mostly_unmapped = reading.scale is None and sum(unmapped.values()) > len(ratings.codes) / 2
    if mostly_unmapped or not set(states) & set(scale.grades):
        first = ratings.place(ratings.texts.index(next(iter(unmapped), ratings.texts[0])))
        raise InputError(
            f"{first}: most ratings, such as {listing(unmapped or counts, 4)}, are no grade of the scale "
            f"({scale.name}). Check the rating column, or choose or edit the scale."
        )
    index = np.array([-1 if state is None else scale.names.index(state) for state in states])
    return scale, index[ratings.codes], unmapped


def _layout(reading: Reading, columns: Columns, are_snapshots: Callable[[], bool]) -> Layout:
    if reading.layout is None:
        return "spells" if columns.end_date else "snapshots" if are_snapshots() else "actions"
    require_choice("The layout", reading.layout, get_args(Layout))
    if reading.layout == "spells" and not columns.end_date:
        raise InputError("Spells need a column with the date on which each one ends. Choose it, or another layout.")
    return reading.layout


def _implied_withdrawals(
    table: Table, columns: Columns, reading: Reading, layout: Layout, rows: Ints, obligor: Ints, day: Floats
) -> tuple[Ints, Floats, float]:
    """The actions that a withdrawal follows, the withdrawals' days, and the file's last day."""
    if layout == "snapshots":
        return *layouts.absences(obligor, day), float(day.max())
    if layout == "spells" and columns.end_date:
        ends = _Column.of(table, columns.end_date, rows)
        until = ends.dates(reading.date_order, open_ends=True).days
        gaps = layouts.spell_gaps(obligor, day, until, lambda i: f"Column {ends.name!r}, row {ends.numbers[i]}")
        return *gaps, float(np.fmax(day, until).max())
    return np.empty(0, dtype=np.int64), np.empty(0), float(day.max())


def _segments(table: Table, name: str | None, rows: Ints, obligor: Ints) -> tuple[Ints, tuple[str, ...], int]:
    """Each obligor's segment on its first row, the segments' names, and how many obligors later show another."""
    if name is None:
        return np.zeros(obligor[-1] + 1, dtype=np.int32), (ALL_OBLIGORS,), 0
    column = _Column.of(table, name, rows)
    first = column.codes[np.flatnonzero(np.diff(obligor, prepend=-1))]
    used, segment = np.unique(first, return_inverse=True)
    if len(used) > MOST_SEGMENTS:
        raise InputError(f"Column {name!r} has {len(used):,} segments; the limit is {MOST_SEGMENTS}. Group them.")
    changers = len(np.unique(obligor[column.codes != first[obligor]]))
    return segment, tuple(column.texts[code] or "(blank)" for code in used), changers


def _exposures(table: Table, name: str | None, rows: Ints, obligor: Ints, rated: Flags) -> Floats:
    """Each row's exposure. A blank repeats the obligor's previous one."""
    if name is None:
        return np.full(len(rows), np.nan)
    column = _Column.of(table, name, rows)
    given = parse_numbers(column.texts, column.place)[column.codes]
    values = pd.Series(given).groupby(obligor).ffill().to_numpy()
    if (bad := rated & ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"Column {name!r}, row {column.numbers[bad].min()}: the exposure is negative, or blank with none "
            "before it. Correct it, or read the file without exposures."
        )
    return np.asarray(values, dtype=np.float64)
