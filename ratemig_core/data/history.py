"""`History`: a cleaned rating history in a window."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, digest_of
from ratemig_core.data import clock
from ratemig_core.data.actions import Actions
from ratemig_core.data.cleaning import clean
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, Frequency, to_date, to_dates, to_day
from ratemig_core.data.counting import count_cohorts, count_moves
from ratemig_core.data.counts import Counts
from ratemig_core.data.ledger import LINE_NAMES, Line, ledger_frame
from ratemig_core.data.mergers import merger_days
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.data.spells import STILL_OPEN, WITHDRAWN, Spells
from ratemig_core.errors import InputError, require_choice

_QUIET_START_EXPECTED_EVENTS = 20


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Actions under counting rules. Immutable: another window, rule or segment cleans the actions again.

    `only` names the segments that are kept; None keeps all.
    """

    actions: Actions
    rules: CleaningRules
    only: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name in self.only or ():
            require_choice("The segment", name, self.actions.segments)
        if self.end_day <= max(self.start_day, self.actions.first_day):
            raise InputError(
                f"The window from {self.start} to {self.end} holds no time. The ratings run from "
                f"{to_date(self.actions.first_day)} to {to_date(self.actions.last_day)}; choose dates among them."
            )

    def __repr__(self) -> str:
        return f"History({self.obligor_count:,} obligors, {self.move_count:,} moves, {self.start} to {self.end})"

    def with_rules(self, **changes: Any) -> "History":
        """The same actions with some of the `CleaningRules` changed."""
        return replace(self, rules=replace(self.rules, **changes))

    def window(self, start: DateLike | None = None, end: DateLike | None = None) -> "History":
        """The history in `(start, end]`, as it could have been known on `end`. None keeps a bound as it is."""
        return self.with_rules(start=start or self.rules.start, end=end or self.rules.end)

    def select(self, segments: str | Sequence[str]) -> "History":
        """Only the obligors of these segments."""
        return replace(self, only=(segments,) if isinstance(segments, str) else tuple(segments))

    @cached_property
    def digest(self) -> str:
        """Identifies the input, how it was read, and the rules."""
        return digest_of(self.actions.digest, self.rules, self.only)

    @cached_property
    def scale(self) -> Scale:
        """The states on the axes of every count and matrix."""
        return self.actions.scale.held(self.rules.withdrawal == "state")

    @property
    def segments(self) -> tuple[str, ...]:
        return self.only or self.actions.segments

    @cached_property
    def start_day(self) -> float:
        return self.actions.first_day if self.rules.start is None else to_day(self.rules.start)

    @cached_property
    def end_day(self) -> float:
        return self.actions.last_day if self.rules.end is None else to_day(self.rules.end)

    @property
    def start(self) -> dt.date:
        return to_date(self.start_day)

    @property
    def end(self) -> dt.date:
        return to_date(self.end_day)

    @property
    def arrays(self) -> Spells:
        """The spells as flat arrays, those before the window included."""
        return self._cleaned[0]

    @cached_property
    def exposure_arrays(self) -> Spells:
        """The spells, split wherever an obligor's exposure changes."""
        if not self.actions.has_exposure:
            raise InputError("This history has no exposures. Name the exposure column when reading it.")
        return clean(self.actions, self.rules, self.end_day, self._included, self._merged_on, True)[0]

    @cached_property
    def spell_segment(self) -> Ints:
        """Each spell's position in `segments`."""
        position = np.array([self.segments.index(s) if s in self.segments else -1 for s in self.actions.segments])
        return np.asarray(position[self.actions.segment[self.arrays.obligor]])

    @cached_property
    def move_count(self) -> int:
        """Moves in the window, defaults included."""
        return int(self.arrays.moves_after(self.start_day).sum())

    @cached_property
    def obligor_count(self) -> int:
        """Obligors that are rated at some time in the window."""
        return len(np.unique(self.arrays.obligor[self.arrays.end > self.start_day]))

    @property
    def spells(self) -> pd.DataFrame:
        """One row per stay in the window. `since` is when the state was entered, and `to` is missing if no move."""
        arrays, inside = self.arrays, self.arrays.end > self.start_day
        begin, end, to = np.maximum(arrays.begin[inside], self.start_day), arrays.end[inside], arrays.to[inside]
        states = pd.Index(self.scale.names)
        spells = pd.DataFrame(
            {
                "obligor": self.actions.obligors[arrays.obligor[inside]],
                "segment": pd.Index(self.segments)[self.spell_segment[inside]],
                "state": pd.Categorical.from_codes(arrays.state[inside], states, ordered=True),
                "start": to_dates(begin),
                "end": to_dates(end),
                "to": pd.Categorical.from_codes(np.maximum(to, -1), states, ordered=True),
                "outcome": np.select([to == STILL_OPEN, to == WITHDRAWN], ["open", "withdrawn"], "move"),
                "years": (end - begin) / DAYS_PER_YEAR,
                "since": to_dates(arrays.begin[inside]),
            }
        )
        return spells.assign(exposure=arrays.exposure[inside]) if self.actions.has_exposure else spells

    @cached_property
    def row_lines(self) -> Ints:
        """The ledger line of each input row."""
        lines = self._cleaned[1]
        if self.rules.start is not None:
            early = (self.actions.day <= self.start_day) & (lines != Line.OTHER_SEGMENT)
            lines = np.where(early, np.int8(Line.BEFORE_WINDOW), lines)
        row_lines, given = self.actions.row_lines.copy(), self.actions.row >= 0
        row_lines[self.actions.row[given]] = lines[given]
        row_lines.flags.writeable = False
        return row_lines

    @property
    def ledger(self) -> pd.DataFrame:
        """What became of the input rows: line, outcome, rows, reason. `rows` adds up to the file's rows."""
        return ledger_frame(self.row_lines)

    def ledger_rows(self, line: str) -> pd.DataFrame:
        """The input rows on one line of the ledger, indexed by their row numbers."""
        require_choice("The ledger line", line, LINE_NAMES)
        if self.actions.table is None:
            raise InputError("This history was not read from a table, so it has no rows to show.")
        return self.actions.table.frame.iloc[np.flatnonzero(self.row_lines == LINE_NAMES.index(line))].rename_axis(
            "row"
        )

    @property
    def unmapped(self) -> dict[str, int]:
        """Rows per spelling that is not on the scale."""
        return dict(self.actions.unmapped)

    @cached_property
    def suggested_start(self) -> dt.date | None:
        """A later start, if the window opens with over a year in which no event was recorded though many were due."""
        arrays = self.arrays
        events = arrays.end[(arrays.to != STILL_OPEN) & (arrays.end > self.start_day)]
        if len(events) == 0 or events.min() - self.start_day <= 366 or self.actions.layout == "snapshots":
            return None
        edges = np.array([self.start_day, events.min(), self.end_day])
        quiet, active = count_moves(arrays, self.scale, edges)[1].sum(axis=(1, 2))
        year_end = dt.date(to_date(events.min()).year, 12, 31)
        due = len(events) * quiet >= _QUIET_START_EXPECTED_EVENTS * active
        return year_end if due and year_end < self.end else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know about how the file was read, and about the window."""
        notes = list(self.actions.notes)
        if self.suggested_start:
            notes.append(
                "The window opens with a long stretch that records no move or withdrawal, which makes every rate "
                f"look too low. Start it on {self.suggested_start}."
            )
        if self.end_day > self.actions.last_day + 92:
            notes.append(
                f"The window ends on {self.end}, but the file's last date is {to_date(self.actions.last_day)}. "
                "Every rating is taken to hold until the end."
            )
        return tuple(notes)

    def cohort_edges(self, frequency: Frequency = "year") -> Floats:
        """Rule 7: the days on which cohorts are formed and closed. Fewer than two if no whole period fits."""
        if self.rules.start is not None and not self.actions.elapsed:
            return clock.anniversaries(self.start_day, self.end_day, frequency)
        edges = clock.calendar_periods(self.start_day, self.end_day, frequency, self.actions.elapsed)[1]
        return edges[(edges >= self.start_day - 1e-6) & (edges <= self.end_day + 1e-6)]

    def counts(self, frequency: Frequency = "quarter") -> Counts:
        """Moves, years at risk and cohort counts by calendar month, quarter or year, and by segment."""
        periods, calendar = clock.calendar_periods(self.start_day, self.end_day, frequency, self.actions.elapsed)
        edges = np.clip(calendar, self.start_day, self.end_day)
        uncut = np.abs(edges - calendar) < 1e-6
        whole = uncut[:-1] & uncut[1:]
        groups = (self.spell_segment, len(self.segments))
        moves, years = count_moves(self.arrays, self.scale, edges, *groups)
        cohorts, withdrawn = count_cohorts(self.arrays, self.scale, edges, *groups)
        cohorts[~whole], withdrawn[~whole] = 0.0, 0.0
        return Counts(self.scale, frequency, periods, self.segments, edges, whole, moves, years, cohorts, withdrawn)

    @property
    def _included(self) -> Flags:
        return np.asarray(np.isin(self.actions.segments, self.segments)[self.actions.segment])

    @cached_property
    def _merged_on(self) -> Floats:
        never = np.full(len(self.actions.obligors), np.inf)
        if self.rules.coincident_moves is None:
            return never
        # Twins are sought in every segment, so that counts still add over segments.
        spells = clean(self.actions, self.rules, self.end_day, np.ones(len(never), dtype=bool), never)[0]
        return merger_days(spells, len(never), self.rules.coincident_moves)

    @cached_property
    def _cleaned(self) -> tuple[Spells, Ints]:
        return clean(self.actions, self.rules, self.end_day, self._included, self._merged_on)
