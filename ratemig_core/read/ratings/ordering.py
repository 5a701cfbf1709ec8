"""Put a table's rows in order of obligor and date, and fold away the snapshot rows that repeat the one before.

A row is packed into one integer, (date, position in the file, state), so that a counting sort by obligor and a
short sort within each obligor order any number of rows in time and memory that grow in step with them.
"""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, pieces
from ratemig_core.data import limits
from ratemig_core.jit import lean_kernel
from ratemig_core.read.tables.prefetch import prefetch

_ROW_SHIFT, _DATE_SHIFT = 8, 39
_STATE_BITS, _ROW_BITS = 2**8 - 1, 2**31 - 1
# In a shuffled file every row misses the cache, so each asks for the memory of one this far on.
_AHEAD = 24
_SHORT_SERIES = 200
# numpy sorts fewer rows than this in a moment, where a first start would spend a second on compiling the kernels.
_KERNELS_FROM_ROWS = 100_000
_MIN_SNAPSHOT_GAP_DAYS = 5


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that remain, sorted. `date` is a position among the file's dates.

    An entry also stands for the same rating on the next `repeats` dates, and `folded` lists those rows in order.
    """

    series: Ints
    date: Ints
    state: Ints
    row: Ints
    repeats: Ints
    folded: Ints


class Ordering:
    """The rows whose `state` is not negative, sorted by series, date and precedence in the file (rule 3).

    A series is an obligor, or an obligor as one agency sees it. `date_of` turns `date_codes` into ranks.
    """

    def __init__(self, series: Ints, series_count: int, date_codes: Ints, date_of: Ints, state: Ints) -> None:
        sort = _sorted_by_numpy if len(state) < _KERNELS_FROM_ROWS else _sorted_by_counting
        self._keys, self._ends, self._newest_first = sort(series, series_count, date_codes, date_of, state)

    def looks_like_snapshots(self, days: Floats, rated: Flags) -> bool:
        """Whether most rated obligors are listed again on the file's next date, often with the same rating."""
        if len(days) < 2 or len(self._keys) < 2 * len(days) or np.median(np.diff(days)) < _MIN_SNAPSHOT_GAP_DAYS:
            return False
        stride = max(len(self._ends) // 50_000, 1)
        due, listed_again, repeated = _returns(self._keys, self._ends, rated, len(days), stride)
        return listed_again > 0.5 * due and repeated >= 0.25 * listed_again

    def rows(self, foldable: Flags, is_grade: Flags, exposure_codes: Ints | None, name: str) -> Rows:
        """Unpack the rows, once. Repeats are folded in the `foldable` series, unless the exposure changes."""
        keys = self._keys
        del self._keys
        exposures = np.array([] if exposure_codes is None else exposure_codes, dtype=np.int32)
        room = min(len(keys), limits.MAX_ACTIONS + 1)
        series, repeats = np.empty(room, np.int32), np.zeros(room, np.int32)
        folded = np.empty(len(keys) if foldable.any() else 0, np.int32)
        flip = _ROW_BITS if self._newest_first else 0
        if foldable.any() or len(keys) >= _KERNELS_FROM_ROWS:
            kept = _fold(keys, self._ends, foldable, is_grade, exposures, flip, series, repeats, folded)
        else:
            kept, series = room, np.repeat(np.arange(len(self._ends), dtype=np.int32), np.diff(self._ends, prepend=0))
        remedy = "Read it without exposures or duplicate rows, or count it in your database and load the counts."
        limits.require_at_most(kept, limits.MAX_ACTIONS, name, "or more rows that are no plain repeat", remedy)
        folded, keys = folded[: len(keys) - kept], keys[:kept]
        state = (keys & _STATE_BITS).astype(np.int16)
        row = ((keys >> _ROW_SHIFT) & _ROW_BITS) ^ flip
        return Rows(series[:kept], (keys >> _DATE_SHIFT).astype(np.int32), state, row, repeats[:kept], folded)


def _sorted_by_numpy(
    series: Ints, series_count: int, date_codes: Ints, date_of: Ints, state: Ints
) -> tuple[Ints, Ints, bool]:
    """The packed rows in order, where each series ends among them, and whether the file runs newest first."""
    row = np.flatnonzero(state >= 0)
    row = row[np.argsort(series[row], kind="stable")]
    who, date = series[row], date_of[date_codes[row]].astype(np.int64)
    steps = np.diff(date)[who[1:] == who[:-1]]
    newest_first = _runs_backwards(int((steps < 0).sum()), int((steps > 0).sum()))
    keys = (date << _DATE_SHIFT) | ((row ^ (_ROW_BITS if newest_first else 0)) << _ROW_SHIFT) | state[row]
    return keys[np.lexsort((keys, who))], np.cumsum(np.bincount(who, minlength=series_count)), newest_first


def _sorted_by_counting(
    series: Ints, series_count: int, date_codes: Ints, date_of: Ints, state: Ints
) -> tuple[Ints, Ints, bool]:
    """The same, with no temporary as long as the file."""

    def piece_of(piece: slice) -> tuple[Ints, Ints, Ints]:
        return series[piece].astype(np.int32), date_of.take(date_codes[piece]), state[piece]

    # Side by side, a series' count and its last date cost one cache miss.
    seen, steps = np.zeros((series_count, 2), np.int32), np.zeros(2, np.int64)
    for piece in pieces(len(state)):
        _count(*piece_of(piece), seen, steps)
    newest_first = _runs_backwards(*steps.tolist())
    ends = np.cumsum(seen[:, 0], dtype=np.int64)
    keys, free = np.empty(ends[-1], np.int64), (ends - seen[:, 0]).astype(np.int32)
    for piece in pieces(len(state)):
        _place(*piece_of(piece), piece.start, newest_first, free, keys)
    for long in np.flatnonzero(seen[:, 0] > _SHORT_SERIES):
        keys[ends[long] - seen[long, 0] : ends[long]].sort()
    _sort_within(keys, ends, np.empty(_SHORT_SERIES, np.int64))
    return keys, ends, newest_first


def _runs_backwards(steps_back: int, steps_forward: int) -> bool:
    return steps_back > 4 * steps_forward


@lean_kernel
def _count(series: Ints, date: Ints, state: Ints, seen: Ints, steps: Ints) -> None:
    """Rows per series, and how often a series' next row in the file goes back, and forward, in time."""
    back = forward = 0
    for row in range(len(state)):
        prefetch(seen, 2 * series[min(row + _AHEAD, len(state) - 1)])
        if state[row] >= 0:
            who = series[row]
            known = seen[who, 0] > 0
            back += known & (date[row] < seen[who, 1])
            forward += known & (date[row] > seen[who, 1])
            seen[who, 0] += 1
            seen[who, 1] = date[row]
    steps[0] += back
    steps[1] += forward


@lean_kernel
def _place(series: Ints, date: Ints, state: Ints, first: int, newest_first: bool, free: Ints, keys: Ints) -> None:
    flip = _ROW_BITS if newest_first else 0
    for row in range(len(state)):
        prefetch(free, series[min(row + 2 * _AHEAD, len(state) - 1)])
        prefetch(keys, free[series[min(row + _AHEAD, len(state) - 1)]])
        if state[row] >= 0:
            key = (np.int64(date[row]) << _DATE_SHIFT) | (((first + row) ^ flip) << _ROW_SHIFT) | state[row]
            keys[free[series[row]]] = key
            free[series[row]] += 1


@lean_kernel
def _sort_within(keys: Ints, ends: Ints, placed: Ints) -> None:
    """Insertion sort, after a try at putting each row straight in its place, which works for unbroken snapshots."""
    first = 0
    for end in ends:
        size, earliest, in_order = end - first, np.int64(2**62), True
        for at in range(first, end):
            earliest = min(earliest, keys[at] >> _DATE_SHIFT)
            in_order &= at == first or keys[at - 1] < keys[at]
        if not in_order:
            for place in range(size):
                placed[place] = -1
            unbroken = True
            for at in range(first, end):
                place = (keys[at] >> _DATE_SHIFT) - earliest
                if place >= size or placed[place] >= 0:
                    unbroken = False
                    break
                placed[place] = keys[at]
            for at in range(first, end):
                key, place = placed[at - first] if unbroken else keys[at], at
                while place > first and keys[place - 1] > key:
                    keys[place] = keys[place - 1]
                    place -= 1
                keys[place] = key
        first = end


@lean_kernel
def _returns(keys: Ints, ends: Ints, rated: Flags, dates: int, stride: int) -> tuple[int, int, int]:
    """Rated rows that a next date could list again, those that it does, and those with the same rating."""
    due = listed_again = repeated = 0
    for who in range(0, len(ends), stride):
        for at in range(ends[who - 1] if who else 0, ends[who]):
            date, state = keys[at] >> _DATE_SHIFT, keys[at] & _STATE_BITS
            step = (keys[at + 1] >> _DATE_SHIFT) - date if at + 1 < ends[who] else -1
            if rated[state] and date < dates - 1 and step != 0:
                due += 1
                listed_again += step == 1
                repeated += step == 1 and (keys[at + 1] & _STATE_BITS) == state
    return due, listed_again, repeated


@lean_kernel
def _fold(
    keys: Ints,
    ends: Ints,
    foldable: Flags,
    is_grade: Flags,
    exposures: Ints,
    flip: int,
    series: Ints,
    repeats: Ints,
    folded: Ints,
) -> int:
    """Move the rows that stay to the front of `keys`, and return how many they are.

    Under any counting rules, a folded row must be on the ledger line that the kept row before it implies. So a day
    with several rows is never folded, and of a run of defaults or exits two stay: the event, and its first echo.
    """
    kept = gone = first = 0
    for who in range(len(ends)):
        run, last_date, last_state, last_exposure = 0, -2, -1, -1
        for at in range(first, ends[who]):
            key = keys[at]
            date, state, row = key >> _DATE_SHIFT, key & _STATE_BITS, ((key >> _ROW_SHIFT) & _ROW_BITS) ^ flip
            exposure = exposures[row] if len(exposures) else 0
            if date == last_date or (at + 1 < ends[who] and keys[at + 1] >> _DATE_SHIFT == date):
                run = 0
            else:
                run = run + 1 if date == last_date + 1 and state == last_state else 1
            if foldable[who] and exposure == last_exposure and run > (1 if is_grade[state] else 2):
                repeats[kept - 1] += 1
                folded[gone] = row
                gone += 1
            elif kept < len(series):
                keys[kept], series[kept] = key, who
                kept += 1
            last_date, last_state, last_exposure = date, state, exposure
        first = ends[who]
    return kept
