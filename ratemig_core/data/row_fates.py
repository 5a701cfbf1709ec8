"""The ledger line of every input row, the repeated snapshot rows that never became actions included."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Ints, tally
from ratemig_core.data.actions import Actions
from ratemig_core.data.ledger import Line


@dataclass(frozen=True, eq=False)
class RowFates:
    """`lines` is by action, as cleaning left it. `start` is minus infinity if the window has none."""

    actions: Actions
    lines: Ints
    start: float
    end: float

    @cached_property
    def by_line(self) -> Ints:
        """How many rows each line holds."""
        rows = self.actions.rows_set_aside + tally(self._own, len(Line), self.actions.row >= 0)
        lines, sizes = self._folded()
        return np.asarray(rows + np.bincount(lines, sizes, len(Line)), dtype=np.int64)

    def by_row(self) -> Ints:
        row_lines, given = self.actions.row_lines.copy(), self.actions.row >= 0
        row_lines[self.actions.row[given]] = self._own[given]
        if self.actions.repeats is not None:
            row_lines[self.actions.folded] = np.repeat(*self._folded())
        row_lines.flags.writeable = False
        return row_lines

    @property
    def _own(self) -> Ints:
        early = (self.actions.day <= self.start) & (self.lines != Line.OTHER_SEGMENT.value)
        return np.where(early, np.int8(Line.BEFORE_WINDOW), self.lines)

    def _folded(self) -> tuple[Ints, Ints]:
        """Runs of lines and their lengths: each action's repeats before, in and after the window."""
        if self.actions.repeats is None:
            return np.empty(0, np.int8), np.empty(0, np.int32)
        leads = self.actions.repeats > 0
        repeats, lead, days = self.actions.repeats[leads], self.lines[leads], self.actions.snapshot_days
        following = np.searchsorted(days, self.actions.day[leads]).astype(np.int32) + 1
        before, until = (np.clip(int((days <= day).sum()) - following, 0, repeats) for day in (self.start, self.end))
        lines = np.empty((len(lead), 3), np.int8)
        lines[:] = Line.BEFORE_WINDOW, Line.REPEATED, Line.AFTER_WINDOW
        echoed = (lead != Line.ENTRY.value) & (lead != Line.MOVE.value)
        lines[echoed, 1] = lead[echoed]
        lines[lead == Line.OTHER_SEGMENT.value] = Line.OTHER_SEGMENT
        return lines.ravel(), np.stack([before, until - before, repeats - until], axis=1).ravel()
