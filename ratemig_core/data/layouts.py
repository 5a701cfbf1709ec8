"""Tell actions from snapshots, and find the withdrawals that spells and snapshots imply.

Arrays here are sorted by obligor and day. A function returns the positions of the actions that an implied
withdrawal follows, and the withdrawals' days.
"""

from collections.abc import Callable

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.errors import InputError

_SHORTEST_SNAPSHOT_GAP_DAYS = 5


def runs_newest_first(obligor: Ints, day: Floats) -> bool:
    """Whether, in file order, nearly all of an obligor's rows go back in time."""
    order = np.argsort(obligor, kind="stable")
    steps = np.diff(day[order])[np.diff(obligor[order]) == 0]
    return bool((steps < 0).sum() > 4 * (steps > 0).sum())


def looks_like_snapshots(obligor: Ints, day: Floats, state: Ints, rated: Flags) -> bool:
    """Whether most rated obligors are listed again on the file's next date, often with the same rating."""
    dates, date_number = np.unique(day, return_inverse=True)
    if len(dates) < 2 or len(day) < 2 * len(dates) or np.median(np.diff(dates)) < _SHORTEST_SNAPSHOT_GAP_DAYS:
        return False
    same_obligor, step = np.diff(obligor) == 0, np.diff(date_number)
    due = (rated & (date_number < len(dates) - 1))[:-1] & ~(same_obligor & (step == 0))
    listed_again = due & same_obligor & (step == 1)
    repeated = listed_again & (np.diff(state) == 0)
    return bool(listed_again.sum() > 0.5 * due.sum() and repeated.sum() >= 0.25 * listed_again.sum())


def absences(obligor: Ints, day: Floats) -> tuple[Ints, Floats]:
    """Rule 8: an obligor missing from a snapshot is withdrawn at that date."""
    dates, date_number = np.unique(day, return_inverse=True)
    listed_again = np.append((np.diff(obligor) == 0) & (np.diff(date_number) <= 1), False)
    after = np.flatnonzero(~listed_again & (date_number < len(dates) - 1))
    return after, dates[date_number[after] + 1]


def spell_gaps(obligor: Ints, day: Floats, until: Floats, place: Callable[[int], str]) -> tuple[Ints, Floats]:
    """A spell that no other follows by the next day ends in a withdrawal. `until` is NaN for an open spell."""
    following = np.append(np.where(np.diff(obligor) == 0, day[1:], np.inf), np.inf)
    if (backwards := until < day).any():
        raise InputError(f"{place(int(backwards.argmax()))}: the spell ends before it starts. Correct its dates.")
    if (overlap := (until > following) & (following > day)).any():
        raise InputError(
            f"{place(int(overlap.argmax()))}: the spell ends after the obligor's next one starts. Correct the dates, "
            "filter the file to one series of ratings, or read it without an end date."
        )
    # Where no spell is open, the latest end is the date of the extract.
    extract_day = np.inf if np.isnan(until).any() else until.max()
    after = np.flatnonzero((following > until + 1) & (until < extract_day))
    return after, until[after]
