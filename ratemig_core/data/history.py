"""`History`: a cleaned rating history in a window."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, digest_of, pieces
from ratemig_core.cautions import Caution
from ratemig_core.data import clock, limits
from ratemig_core.data.actions import Actions
from ratemig_core.data.cleaning import clean
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, Frequency, to_date, to_dates, to_day
from ratemig_core.data.counting import count_cohorts, count_moves
from ratemig_core.data.counts import Counts
from ratemig_core.data.ledger import LINE_NAMES, ledger_frame
from ratemig_core.data.mergers import merger_days
from ratemig_core.data.row_fates import RowFates
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.data.spells import STILL_OPEN, WITHDRAWN, Spells
from ratemig_core.data.tallies import TALLY_FROM_ACTIONS, Tally
from ratemig_core.errors import InputError, require_choice
from ratemig_core.released import renamed

_QUIET_START_EXPECTED_EVENTS = 20
_STRAY_START_YEARS = 30


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Rating actions under counting rules. Immutable: another window, rule or segment cleans the actions again.

    actions: a file's rows, as `read_history` codes them. rules: the `CleaningRules`.
    only: the segments that are kept. None keeps all.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> history.move_count, history.window("2007-12-31", "2009-12-31").select("Energy").move_count
    (15217, 174)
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
        return replace(self, only=(segments,) if isinstance(segments, str) else tuple(dict.fromkeys(segments)))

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
    def pooled_arrays(self) -> tuple[Spells, Floats | None]:
        """Spells and their weights that give the same moves and numbers at risk in the window as `arrays`.

        For a large history they are few, and belong to no obligor: they serve `count_moves` and Aalen-Johansen,
        but not cohorts, momentum or time in grade.
        """
        return self._tally.pooled(self.start_day, self.end_day, self._chosen) if self._tally else (self.arrays, None)

    @property
    def closing_counts(self) -> Floats:
        """Obligors by state at the window's end."""
        if self._tally:
            return np.asarray(self._tally.closing_counts(self.end_day)[self._chosen].sum(axis=0))
        states = self.arrays.state[self.arrays.rated_on(self.end_day)]
        return np.bincount(states, minlength=len(self.scale)).astype(float)

    standing = renamed("closing_counts")

    @cached_property
    def exposure_arrays(self) -> Spells:
        """The spells, split wherever an obligor's exposure changes."""
        if not self.actions.has_exposure:
            raise InputError("This history has no exposures. Name the exposure column when reading it.")
        return clean(self.actions, self.rules, self.end_day, self._included, self._merged_on, True)[0]

    @cached_property
    def spell_segment(self) -> Ints:
        """Each spell's position in `segments`."""
        position = np.full(len(self.actions.segments), -1)
        position[self._chosen] = np.arange(len(self.segments))
        return np.asarray(position[self.actions.segment[self.arrays.obligor]])

    @cached_property
    def move_count(self) -> int:
        """Moves in the window, defaults included."""
        if self._tally:
            return int(self.moves_by_period(np.array([self.start_day, self.end_day]))[0].sum())
        return int(self.arrays.moves_after(self.start_day).sum())

    @cached_property
    def obligor_count(self) -> int:
        """Obligors that are rated at some time in the window."""
        if self._tally:
            return int(self._tally.obligors(self.start_day, self.end_day)[self._chosen].sum())
        return int(np.count_nonzero(np.diff(self.arrays.obligor[self.arrays.end > self.start_day], prepend=-1)))

    @property
    def spells(self) -> pd.DataFrame:
        """One row per stay in the window. `since` is when the state was entered, and `to` is missing if no move."""
        return self.first_spells(None)

    def first_spells(self, most: int | None) -> pd.DataFrame:
        """The first rows of `spells`."""
        arrays, inside = self.arrays, np.flatnonzero(self.arrays.end > self.start_day)[:most]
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
        return self._fates.by_row()

    @property
    def ledger(self) -> pd.DataFrame:
        """What became of the input rows: line, outcome, rows, reason. `rows` adds up to the file's rows."""
        return ledger_frame(self._fates.by_line)

    def ledger_rows(self, line: str, most: int | None = None) -> pd.DataFrame:
        """The input rows on one line of the ledger, or the first `most` of them, indexed by their row numbers."""
        require_choice("The ledger line", line, LINE_NAMES)
        if self.actions.table is None:
            raise InputError("This history was not read from a table, so it has no rows to show.")
        positions = np.empty(0, dtype=np.int64)
        for piece in pieces(len(self.row_lines), 2**22):
            found = np.flatnonzero(self.row_lines[piece] == LINE_NAMES.index(line))
            positions = np.append(positions, piece.start + found)
            if most is not None and len(positions) >= most:
                break
        return self.actions.table.rows(positions[:most])

    @property
    def unmapped(self) -> dict[str, int]:
        """Rows per spelling that is not on the scale."""
        return dict(self.actions.unmapped)

    @cached_property
    def suggested_start(self) -> dt.date | None:
        """A later start, if the window opens with over a year in which no event was recorded though many were due."""
        if self.actions.layout == "snapshots":
            return None
        arrays = self.arrays
        events = arrays.end[(arrays.to != STILL_OPEN) & (arrays.end > self.start_day)]
        if len(events) == 0 or events.min() - self.start_day <= 366:
            return None
        edges = np.array([self.start_day, events.min(), self.end_day])
        quiet, active = count_moves(arrays, self.scale, edges)[1].sum(axis=(1, 2))
        year_end = dt.date(to_date(events.min()).year, 12, 31)
        due = len(events) * quiet >= _QUIET_START_EXPECTED_EVENTS * active
        return year_end if due and year_end < self.end else None

    @cached_property
    def suggested_end(self) -> dt.date | None:
        """An earlier end, if the window runs on past the file's last date, or through a long stretch without rows."""
        last = self.actions.day_before_silence(self.end_day)
        last = self.actions.last_day if last is None and self.end_day > self.actions.last_day + 92 else last
        return to_date(last) if last is not None and last > self.start_day else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know about how the file was read, and about the window."""
        notes = list(self.actions.notes)
        if self.suggested_start:
            quiet = "The window opens with a long stretch that records no move or withdrawal, which makes every rate"
            notes.append(Caution(f"{quiet} look too low. Start it on {self.suggested_start}.", serious=True))
        if end := self.suggested_end:
            stray = self.actions.row_within(to_day(end), self.end_day)
            cause = f"but for a few rows, such as {stray}, the" if stray else "but the"
            late = f"The window ends on {self.end}, {cause} file's last date is {end}. Every rating is taken to hold"
            remedy = "Correct those rows, or end" if stray else "End"
            notes.append(Caution(f"{late} until the end, so rates look too low. {remedy} it on {end}.", serious=True))
        first, *later = self.actions.file_days[:2]
        if later and self.start_day + _STRAY_START_YEARS * DAYS_PER_YEAR < later[0] <= self.end_day:
            early = f"The window opens with {self.actions.row_within(-np.inf, first)}, decades before any other date."
            notes.append(Caution(f"{early} Correct it, or start on {to_date(later[0])}.", serious=True))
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
        limits.require_countable(len(periods), len(self.segments), len(self.scale), f"By {frequency}, the history")
        moves, years = self.moves_by_period(edges)
        cohorts, withdrawn = np.zeros_like(moves), np.zeros_like(years)
        if whole.any():
            cohorts[whole], withdrawn[whole] = self.cohorts_by_period(edges[uncut])
        return Counts(self.scale, frequency, periods, self.segments, edges, whole, moves, years, cohorts, withdrawn)

    def moves_by_period(self, edges: Floats, decay: float = 0.0) -> tuple[Floats, Floats]:
        """`count_moves` by segment, between edges in the window. A large history needs no pass over its spells."""
        if self._tally:
            moves, years = self._tally.moves(edges, self.end_day, decay)
            return moves[:, self._chosen], years[:, self._chosen]
        return count_moves(self.arrays, self.scale, edges, self.spell_segment, len(self.segments), decay=decay)

    def cohorts_by_period(self, edges: Floats) -> tuple[Floats, Floats]:
        """`count_cohorts` by segment, between edges in the window. A large history needs one pass for all windows."""
        if self._tally:
            counts = self._tally.cohorts(edges, self.end_day)[:, self._chosen]
            return counts[..., :-1], counts[..., -1]
        return count_cohorts(self.arrays, self.scale, edges, self.spell_segment, len(self.segments))

    @property
    def _chosen(self) -> list[int]:
        return [self.actions.segments.index(name) for name in self.segments]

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
        if self._tally and self.only is None and self.end_day == self.actions.last_day:
            return self._tally.cleaned
        return clean(self.actions, self.rules, self.end_day, self._included, self._merged_on)

    @cached_property
    def _fates(self) -> RowFates:
        start = -np.inf if self.rules.start is None else self.start_day
        return RowFates(self.actions, self._cleaned[1], start, self.end_day)

    @cached_property
    def _tally(self) -> Tally | None:
        """The sums by date that all windows and segments of a large history share."""
        actions, rules = self.actions, replace(self.rules, start=None, end=None, minimum_moves=0)
        if len(actions.day) < TALLY_FROM_ACTIONS or rules.coincident_moves or self.end_day > actions.last_day:
            return None
        # The tally gets a twin of the actions, so that it does not point back at what holds it.
        tally: Tally = actions.tallies.get(rules, lambda: Tally(replace(actions), rules, self.scale))
        return tally if tally.pays else None
