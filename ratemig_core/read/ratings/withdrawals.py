"""Find the withdrawals that spells and snapshots imply.

Arrays here are sorted by obligor and day. A function returns the positions of the actions that an implied
withdrawal follows, and the withdrawals' days.
"""

from collections.abc import Callable

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.actions import Layout
from ratemig_core.errors import InputError
from ratemig_core.read.ratings.ordering import Rows
from ratemig_core.read.tables.dates import Dates, period_end
from ratemig_core.read.tables.table import Table


def implied_withdrawals(
    table: Table,
    end_date: str | None,
    ends: Dates | None,
    layout: Layout,
    rows: Rows,
    days: Floats,
    months: int,
) -> tuple[Ints, Floats, float]:
    """The actions that a withdrawal follows, the withdrawals' days, and the file's last day.

    `months` is the `Dates.months` of the ratings' dates.
    """
    if layout == "snapshots":
        return *_absences(rows, days), float(days[-1])
    if layout == "spells" and end_date and ends:
        until = ends.days[table.categories(end_date)[0][rows.row]]
        gaps = _spell_gaps(
            rows.series,
            days[rows.date],
            until,
            max(months, ends.months),
            lambda i: f"Column {end_date!r}, row {table.row_numbers[rows.row[i]]}",
        )
        return *gaps, float(np.fmax(days[-1], until).max())
    return np.empty(0, dtype=np.int64), np.empty(0), float(days[-1])


def _absences(rows: Rows, days: Floats) -> tuple[Ints, Floats]:
    """Rule 8: an obligor missing from a snapshot is withdrawn at that date."""
    following = rows.date + rows.repeats + 1
    listed_again = np.append((np.diff(rows.series) == 0) & (rows.date[1:] <= following[:-1]), False)
    after = np.flatnonzero(~listed_again & (following < len(days)))
    return after, days[following[after]]


def _spell_gaps(
    obligor: Ints, day: Floats, until: Floats, months: int, place: Callable[[int], str]
) -> tuple[Ints, Floats]:
    """A spell that no other follows by the next day or period ends in a withdrawal. `until` is NaN if it is open."""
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
    closed = np.flatnonzero(until < extract_day)
    next_day = until[closed] + 1
    after = closed[
        following[closed] > (period_end(period_end(until[closed], months) + 1, months) if months else next_day)
    ]
    # A rating holds through its spell's last day, so the spell completes a cohort that closes on it.
    return after, np.nextafter(until[after], np.inf)
