"""Counts of a large history for any window and segments, without another pass over its spells.

The whole history is cleaned and summed by date once. A window that ends earlier differs from a slice of it only for
the obligors whose exit lies in the window and whose default, which rule 5 would bridge to, lies after it. Those few
are cleaned again, and their counts exchanged.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data import clock, limits
from ratemig_core.data.actions import Actions
from ratemig_core.data.cleaning import clean
from ratemig_core.data.counting import count_cohorts, count_moves
from ratemig_core.data.ledger import Line
from ratemig_core.data.memo import Memo
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.data.spells import CONTINUED, STILL_OPEN, Spells

# With fewer actions a plain pass takes about a millisecond.
TALLY_FROM_ACTIONS = 60_000


@dataclass(frozen=True, eq=False)
class Tally:
    """All segments of `actions` from the first day to the last, under rules without a window or a merger filter."""

    actions: Actions
    rules: CleaningRules
    scale: Scale
    _grids: Memo[Floats] = field(default_factory=lambda: Memo(24), init=False)
    _recleaned: Memo[tuple[Spells, Spells]] = field(default_factory=lambda: Memo(8), init=False)

    @cached_property
    def cleaned(self) -> tuple[Spells, Ints]:
        return self._clean(self.actions, self.actions.last_day)

    def moves(self, edges: Floats, end: float, decay: float = 0.0) -> tuple[Floats, Floats]:
        """As `count_moves` by segment, for the history as it was known on day `end`."""
        spells, segment, weight = self._by_date
        groups = len(self.actions.segments)
        moves, years = count_moves(spells, self.scale, edges, segment, groups, weight, decay)
        late, known = (
            count_moves(some, self.scale, edges, self._segment_of(some), groups, decay=decay)
            for some in self._before_and_after(end)
        )
        return _exchanged(moves, late[0], known[0]), _exchanged(years, late[1], known[1])

    def cohorts(self, edges: Floats, end: float) -> Floats:
        """(period, segment, origin, destination then withdrawn), for the history as it was known on day `end`."""
        grid = self._grid_through(edges)
        whole = self._grids.get(grid.tobytes(), lambda: self._cohorts(self.cleaned[0], grid))
        first = int(np.searchsorted(grid, edges[0]))
        late, known = (self._cohorts(some, edges) for some in self._before_and_after(end))
        return whole[first : first + len(edges) - 1] - late + known

    def pooled(self, start: float, end: float, segments: list[int]) -> tuple[Spells, Floats]:
        """Weighted spells with the moves and the numbers at risk of these segments, on each day of the window."""
        days = np.concatenate([[start], self._days[(self._days > start) & (self._days < end)], [end]])
        moves, years = (values[:, segments].sum(axis=1, keepdims=True) for values in self.moves(days, end))
        spells, _, weights = _as_spells(days, moves, years)
        return spells, weights

    def closing_counts(self, end: float) -> Floats:
        """(segment, state): the obligors at the close of day `end`."""
        if end == self.actions.last_day:
            return self._rated_at_last
        spells, segment, weight = self._by_date
        late, known = (self._rated_counts(some, self._segment_of(some), end) for some in self._before_and_after(end))
        return self._rated_counts(spells, segment, end, weight) - late + known

    def obligors(self, start: float, end: float) -> Ints:
        """By segment, the obligors that are rated at some time in the window."""
        entries, exits, (gap_length, gap_start, gap_segment) = self._lives
        groups = len(self.actions.segments)
        long = slice(np.searchsorted(gap_length, end - start), None)
        away = (gap_start[long] <= start) & (gap_start[long] + gap_length[long] > end)
        counts = entries[np.searchsorted(self._days, end, "right")] - exits[np.searchsorted(self._days, start, "right")]
        counts -= np.bincount(gap_segment[long][away], minlength=groups)
        for sign, some in zip((-1, 1), self._before_and_after(end), strict=True):
            present = np.unique(some.obligor[(some.end > start) & (some.begin <= end)])
            counts += sign * np.bincount(self.actions.segment[present], minlength=groups)
        return np.asarray(counts)

    @cached_property
    def pays(self) -> bool:
        """Whether the sums by date are much smaller than the history, as they are for snapshots."""
        cells = len(self._days) * len(self.actions.segments) * len(self.scale)
        return 2 * cells <= len(self.actions.day) and cells * len(self.scale) <= limits.MAX_COUNT_CELLS // 4

    @cached_property
    def _days(self) -> Floats:
        days = np.union1d(self.actions.days, [self.actions.last_day])
        return days[days <= self.actions.last_day]

    @cached_property
    def _by_date(self) -> tuple[Spells, Ints, Floats]:
        """The history as weighted spells from one date to the next, with their segments and weights."""
        spells, days = self.cleaned[0], self._days
        moves, years = count_moves(spells, self.scale, days, self._segment_of(spells), len(self.actions.segments))
        return _as_spells(days, moves, years)

    @cached_property
    def _bridges(self) -> tuple[Ints, Floats, Floats]:
        """The obligor, the day of the exit and the day of the default, for each use of rule 5."""
        lines, day = self.cleaned[1], self.actions.day
        exits, defaults = np.flatnonzero(lines == Line.BRIDGED.value), np.flatnonzero(lines == Line.DEFAULT.value)
        return self.actions.obligor[exits], day[exits], day[defaults[np.searchsorted(defaults, exits)]]

    @cached_property
    def _lives(self) -> tuple[Ints, Ints, tuple[Floats, Floats, Ints]]:
        """Running counts of first entries and last exits, (date + 1, segment), and the gaps between, shortest first."""
        spells = self.cleaned[0]
        segment, groups = self._segment_of(spells), len(self.actions.segments)
        same = spells.obligor[1:] == spells.obligor[:-1]

        def running(days: Floats, chosen: Flags) -> Ints:
            cells = (np.searchsorted(self._days, days[chosen]) + 1) * groups + segment[chosen]
            return np.bincount(cells, minlength=(len(self._days) + 1) * groups).reshape(-1, groups).cumsum(axis=0)

        gaps = np.flatnonzero(same & (spells.begin[1:] > spells.end[:-1]))
        gaps = gaps[np.argsort(spells.begin[gaps + 1] - spells.end[gaps])]
        first, last = np.append(True, ~same)[: len(spells)], np.append(~same, True)[: len(spells)]
        away = (spells.begin[gaps + 1] - spells.end[gaps], spells.end[gaps], segment[gaps])
        return running(spells.begin, first), running(spells.end, last & (spells.to != STILL_OPEN)), away

    def _before_and_after(self, end: float) -> tuple[Spells, Spells]:
        """The spells of the obligors with a bridge across day `end`: in the whole history, and as known then."""

        def cleaned_twice() -> tuple[Spells, Spells]:
            obligor, left, defaulted = self._bridges
            some = self.actions.of_obligors(obligor[(left <= end) & (end < defaulted)])
            return self._clean(some, self.actions.last_day)[0], self._clean(some, end)[0]

        return self._recleaned.get(end, cleaned_twice)

    def _grid_through(self, edges: Floats) -> Floats:
        """`edges`, carried on at their own pace to both ends of the history, so that other windows can share them."""
        first, last = self.actions.first_day, self.actions.last_day
        day = np.datetime64(clock.to_date(edges[0]), "D")
        month = day.astype("datetime64[M]")
        # Whole leap cycles back, a month has the same days.
        long_before = month - np.timedelta64(48, "M") * (max(int(edges[0] - first), 0) // 1461 + 1)
        origin = long_before.astype("datetime64[D]") + (day - month.astype("datetime64[D]"))
        for frequency in clock.MONTHS:
            grid = clock.anniversaries(float(origin.astype("float64")), last, frequency)
            grid = grid[grid >= first - 366]
            if _is_run_of(edges, grid):
                return grid
        return self._days if _is_run_of(edges, self._days) else edges

    @cached_property
    def _rated_at_last(self) -> Floats:
        return self._rated_counts(self.cleaned[0], self._segment_of(self.cleaned[0]), self.actions.last_day)

    def _rated_counts(self, spells: Spells, segment: Ints, day: float, weight: Floats | None = None) -> Floats:
        holds, shape = spells.rated_on(day), (len(self.actions.segments), len(self.scale))
        cells = segment[holds].astype(np.int64) * shape[1] + spells.state[holds]
        counts = np.bincount(cells, None if weight is None else weight[holds], shape[0] * shape[1])
        return counts.reshape(shape).astype(np.float64)

    def _cohorts(self, spells: Spells, edges: Floats) -> Floats:
        groups = (self._segment_of(spells), len(self.actions.segments))
        cohorts, withdrawn = count_cohorts(spells, self.scale, edges, *groups)
        return np.concatenate([cohorts, withdrawn[..., None]], axis=-1)

    def _segment_of(self, spells: Spells) -> Ints:
        return self.actions.segment[spells.obligor]

    def _clean(self, actions: Actions, end: float) -> tuple[Spells, Ints]:
        return clean(actions, self.rules, end, *self._everyone)

    @cached_property
    def _everyone(self) -> tuple[Flags, Floats]:
        size = len(self.actions.obligors)
        return np.ones(size, dtype=bool), np.full(size, np.inf)


def _as_spells(days: Floats, moves: Floats, years: Floats) -> tuple[Spells, Ints, Floats]:
    """Counts between days with no event in between, as weighted spells with their groups and weights."""
    at_risk = np.rint(years * clock.DAYS_PER_YEAR / np.diff(days)[:, None, None])
    weights = np.concatenate([moves, (at_risk - moves.sum(axis=-1))[..., None]], axis=-1)
    step, group, state, to = np.nonzero(weights)
    ends_in = np.where(to == moves.shape[-1], CONTINUED, to).astype(np.int16)
    nobody = np.zeros(len(to), np.int32)
    spells = Spells(nobody, state.astype(np.int16), days[step], days[step + 1], ends_in, np.full(len(to), np.nan))
    return spells, group, weights[step, group, state, to]


def _is_run_of(edges: Floats, grid: Floats) -> bool:
    first = int(np.searchsorted(grid, edges[0]))
    return np.array_equal(grid[first : first + len(edges)], edges)


def _exchanged(total: Floats, late: Floats, known: Floats) -> Floats:
    """`total - late + known`, exactly zero where nobody is left, so that rounding cannot pass for exposure."""
    rest = total - late
    return np.where(rest > 1e-11 * total, rest, 0.0) + known
