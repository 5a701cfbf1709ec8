"""Files with several series of ratings: offer them for choice, refuse a blend, or combine the agencies into one."""

from typing import Literal

import numpy as np

from ratemig_core.arrays import Flags, Ints
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError, listing
from ratemig_core.jit import kernel
from ratemig_core.read.ratings.columns import Columns, series_columns
from ratemig_core.read.ratings.doubts import interleaved_columns
from ratemig_core.read.ratings.selection import Filters, RowSelection
from ratemig_core.read.tables.table import Table

Combination = Literal["best", "worst", "second-best"]
_MAX_CHOICES = 50


def series_choices(table: Table, columns: Columns, where: Filters = ()) -> dict[str, dict[str, int]]:
    """For each agency or rating-type column that has several values under the filters: their rows, most first."""
    names = [
        name
        for name in (columns.agency, *series_columns(table, columns), *interleaved_columns(table, columns, where))
        if name
    ]
    if not names:
        return {}
    selection = RowSelection(table, where)
    choices = {}
    for name in names:
        rows, texts = selection.counts(name), table.categories(name)[1]
        if 1 < np.count_nonzero(rows) <= _MAX_CHOICES:
            choices[name] = {texts[code]: int(rows[code]) for code in np.argsort(-rows, kind="stable") if rows[code]}
    return choices


def require_one_agency(selection: RowSelection, columns: Columns) -> None:
    """Refuse an obligor with several agencies, whose disagreements would be counted as moves."""
    if columns.agency and (row := selection.first_switch(columns.obligor or "", columns.agency)) is not None:
        raise InputError(
            f"Column {columns.agency!r}, row {selection.table.row_numbers[row]}: one obligor is rated by several "
            f"agencies ({listing(selection.values(columns.agency))}). Filter the rows to one of them, or combine "
            "them by best, worst or second best."
        )


def combined_states(obligor: Ints, series: Ints, new_day: Flags, state: Ints, scale: Scale, how: Combination) -> Ints:
    """Each action's state replaced by that of all the agencies together at the close of its day.

    Actions are sorted by obligor and day, and `new_day` marks the first of each such pair. An agency's rating
    stands until its next one or its withdrawal, and a default ranks below every grade. "second-best" is the Basel
    rule: the only rating, the worse of two, or the second best of more.
    """
    has_opinion = ~scale.mask(Kind.WITHDRAWAL, Kind.EXIT)
    place = {"best": 1, "second-best": 2, "worst": len(state)}[how]
    obligor, series, state = (np.array(values, dtype=np.int64) for values in (obligor, series, state))
    return _combine(obligor, series, state, new_day, has_opinion, scale.mask(Kind.DEFAULT), place)


@kernel
def _combine(
    obligor: Ints, series: Ints, state: Ints, new_day: Flags, has_opinion: Flags, is_default: Flags, place: int
) -> Ints:
    combined = state.copy()
    current, changed_at = np.full(series.max() + 1, -1), np.full(series.max() + 1, -1)
    votes = np.zeros(len(has_opinion), np.int64)
    first = 0
    for action in range(len(state)):
        if new_day[action]:
            first = action
        if action and obligor[action] != obligor[action - 1]:
            votes[:] = 0
        who = series[action]
        # Rule 3 holds within each agency: its default is not undone on the same day.
        if not (changed_at[who] == first and is_default[current[who]]):
            if current[who] >= 0:
                votes[current[who]] -= 1
            current[who], changed_at[who] = state[action], first
            votes[state[action]] += 1
        if action + 1 == len(state) or new_day[action + 1]:
            outcome, counted = current[who], 0
            for candidate in range(len(votes)):
                if has_opinion[candidate] and votes[candidate] and counted < place:
                    outcome, counted = candidate, counted + votes[candidate]
            for same_day in range(first, action + 1):
                combined[same_day] = outcome
    return combined
