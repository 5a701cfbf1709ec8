"""`Actions`: a file's usable rows as flat arrays, mapped to states and sorted, but not yet cleaned."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, digest_of, freeze, tally
from ratemig_core.data.clock import to_date
from ratemig_core.data.ledger import Line
from ratemig_core.data.memo import Memo
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.data.scale import Scale

Layout = Literal["actions", "spells", "snapshots"]
IMPLIED = -1
# The one segment of a file that names none.
ALL_OBLIGORS = "All"
_SILENCE_ROWS_DUE = 20


@dataclass(frozen=True)
class Columns:
    """The column that plays each part. Only the first three are needed."""

    obligor: str | None = None
    date: str | None = None
    rating: str | None = None
    end_date: str | None = None
    segment: str | None = None
    exposure: str | None = None
    agency: str | None = None
    default_flag: str | None = None
    default_date: str | None = None


class SourceRows(Protocol):
    """The table that actions were read from, as far as the ledger needs it."""

    @property
    def digest(self) -> str: ...

    def rows(self, positions: Ints) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False)
class Actions:
    """One entry per action, sorted by obligor, day and precedence within the day.

    `state` indexes `scale`, which always has a withdrawal. `row` is the position in the input, or `IMPLIED` for a
    withdrawal that the layout implies. `exposure` is NaN where unknown. `segment` has one entry per obligor.
    `row_lines` holds the ledger line of each input row that never became an action.

    In snapshots, an action also stands for its obligor's rows on the next `repeats` of the `listed_days`, which say
    the same again. `folded` holds those rows' positions, in the order of the actions.
    """

    scale: Scale
    obligor: Ints
    day: Floats
    state: Ints
    exposure: Floats
    row: Ints
    obligors: pd.Index
    segment: Ints
    segments: tuple[str, ...]
    row_lines: Ints
    last_day: float
    layout: Layout = "actions"
    elapsed: bool = False
    table: SourceRows | None = None
    columns: Columns = field(default_factory=Columns)
    unmapped: tuple[tuple[str, int], ...] = ()
    notes: tuple[str, ...] = ()
    listed_days: Floats | None = None
    repeats: Ints | None = None
    folded: Ints | None = None
    record: ReadingRecord = field(default_factory=ReadingRecord)
    tallies: Memo[Any] = field(default_factory=lambda: Memo(2), init=False, repr=False)

    def __post_init__(self) -> None:
        # One dtype per array keeps each kernel to one compilation.
        for name, dtype in (("obligor", np.int32), ("state", np.int16), ("segment", np.int32), ("row", np.int64)):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), dtype=dtype))
        freeze(self)

    @cached_property
    def first_day(self) -> float:
        return float(self.day.min())

    @cached_property
    def has_exposure(self) -> bool:
        return not np.isnan(self.exposure).all()

    @cached_property
    def snapshot_days(self) -> Floats:
        """The dates on which a snapshot file looks at its obligors; empty for other layouts."""
        if self.layout != "snapshots":
            return np.empty(0)
        return self.days if self.listed_days is None else self.listed_days

    @cached_property
    def days(self) -> Floats:
        """The distinct days of the actions, in order."""
        return np.sort(pd.unique(self.day))

    @property
    def file_days(self) -> Floats:
        """The distinct days of the actions and of the rows folded into them."""
        return self.snapshot_days if self.layout == "snapshots" else self.days

    def day_before_silence(self, end: float) -> float | None:
        """The day after which, for over a year, far more rows were due than the file has from there up to `end`."""
        days = np.append(self.file_days[self.file_days < end], min(end, self.last_day))
        for gap in np.flatnonzero(np.diff(days) > 366):
            given = (self.row >= 0) & (self.day <= end)
            position = np.searchsorted(self.file_days, self.day[given])
            through = position if self.repeats is None else position + self.repeats[given]
            # The opening ratings say nothing of how often rows come.
            before = np.maximum(np.minimum(through, gap) - np.maximum(position, 1) + 1, 0).sum()
            due = before * (days[gap + 1] - days[gap]) / max(days[gap] - days[0], 366)
            if due >= _SILENCE_ROWS_DUE * (1 + np.count_nonzero(through > gap)):
                return float(days[gap])
        return None

    def row_within(self, start: float, end: float) -> str | None:
        """For messages: an input row dated in `(start, end]`."""
        found = np.flatnonzero((self.day > start) & (self.day <= end) & (self.row >= 0))[:1]
        if len(found) == 0:
            return None
        row = f"row {self.table.rows(self.row[found]).index[0]}" if self.table else "a row"
        return f"{row} ({to_date(self.day[found[0]])})"

    @cached_property
    def rows_set_aside(self) -> Ints:
        """By ledger line, the input rows that are neither an action nor folded into one."""
        rows = tally(self.row_lines, len(Line)) - tally(self.row_lines[self.row[self.row >= 0]], len(Line))
        rows[Line.REPEATED] -= 0 if self.folded is None else len(self.folded)
        return rows

    def of_obligors(self, obligors: Ints) -> "Actions":
        """Only the actions of some obligors, given in order. Their numbers stay as they are."""
        obligors = obligors.astype(self.obligor.dtype)
        first, end = np.searchsorted(self.obligor, obligors), np.searchsorted(self.obligor, obligors, "right")
        sizes = end - first
        chosen = np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        arrays = {name: getattr(self, name)[chosen] for name in ("obligor", "day", "state", "exposure", "row")}
        return replace(self, **arrays, repeats=None, folded=None)

    @cached_property
    def digest(self) -> str:
        exposure = self.exposure if self.has_exposure else None
        arrays = (self.obligor, self.day, self.state, exposure, self.row, self.segment, self.row_lines)
        source = self.table.digest if self.table else None
        return digest_of(*arrays, source, self.columns, self.scale, self.segments, self.layout, self.last_day)
