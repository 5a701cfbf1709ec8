"""`Entries`: actions in the making, to which implied ones are added and whose agencies are combined."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.actions import IMPLIED
from ratemig_core.data.scale import Scale
from ratemig_core.read.ratings.agencies import Combination, combined_states


@dataclass(frozen=True, eq=False)
class Entries:
    """Sorted by series and day. The fields are those of `Actions`."""

    series: Ints
    day: Floats
    state: Ints
    exposure: Floats
    row: Ints
    repeats: Ints

    def with_implied(self, after: Ints, days: Floats, state: int) -> "Entries":
        """With an action that no row gives after each of these positions."""
        return Entries(
            np.insert(self.series, after + 1, self.series[after]),
            np.insert(self.day, after + 1, days),
            np.insert(self.state, after + 1, state),
            np.insert(self.exposure, after + 1, self.exposure[after]),
            np.insert(self.row, after + 1, IMPLIED),
            np.insert(self.repeats, after + 1, 0),
        )

    def with_defaults(self, series: Ints, days: Floats, state: int) -> "Entries":
        entries = self.with_implied(np.searchsorted(self.series, series, "right") - 1, days, state)
        return entries._sorted_by(entries.series)

    def combined(self, owner: Ints, scale: Scale, how: Combination) -> "Entries":
        """With one series for each obligor."""
        entries = self._sorted_by(owner[self.series])
        obligor = owner[entries.series]
        new_day = (np.diff(obligor, prepend=-1) != 0) | (np.diff(entries.day, prepend=np.nan) != 0)
        state = combined_states(obligor, entries.series, new_day, entries.state, scale, how)
        return replace(entries, series=obligor, state=state)

    def _sorted_by(self, group: Ints) -> "Entries":
        order = np.lexsort((self.day, group))
        return Entries(**{name: values[order] for name, values in vars(self).items()})
