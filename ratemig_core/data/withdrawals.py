"""Find the withdrawals that spells and snapshots imply.

Arrays here are sorted by obligor and day. A function returns the positions of the actions that an implied
withdrawal follows, and the withdrawals' days.
"""

from collections.abc import Callable

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.actions import Layout
from ratemig_core.data.ordering import Rows
from ratemig_core.data.tables import Table
from ratemig_core.errors import InputError


def implied_withdrawals(
    table: Table, end_date: str | None, closing_days: Callable[[str], Floats], layout: Layout, rows: Rows, days: Floats
) -> tuple[Ints, Floats, float]:
    """The actions that a withdrawal follows, the withdrawals' days, and the file's last day."""
    if layout == "snapshots":
        return *_absences(rows, days), float(days[-1])
    if layout == "spells" and end_date:
        until = closing_days(end_date)[table.categories(end_date)[0][rows.row]]
        gaps = _spell_gaps(
            rows.series, days[rows.date], until, lambda i: f"Column {end_date!r}, row {table.row_numbers[rows.row[i]]}"
        )
        return *gaps, float(np.fmax(days[-1], until).max())
    return np.empty(0, dtype=np.int64), np.empty(0), float(days[-1])


def _absences(rows: Rows, days: Floats) -> tuple[Ints, Floats]:
    """Rule 8: an obligor missing from a snapshot is withdrawn at that date."""
    following = rows.date + rows.repeats + 1
    listed_again = np.append((np.diff(rows.series) == 0) & (rows.date[1:] <= following[:-1]), False)
    after = np.flatnonzero(~listed_again & (following < len(days)))
    return after, days[following[after]]


def _spell_gaps(obligor: Ints, day: Floats, until: Floats, place: Callable[[int], str]) -> tuple[Ints, Floats]:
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
