"""A column of a rating history that holds the one-year PD assigned with each rating."""

from dataclasses import astuple, dataclass

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.errors import InputError
from ratemig_core.read.macro.reference import UNITS, RateUnit, stated_unit
from ratemig_core.read.matrices.master_scale import unit_by_size
from ratemig_core.read.tables.table import Table


def further_columns(data: History | Counts) -> list[str]:
    """The columns of a history's file that play no part in it."""
    if not (isinstance(data, History) and isinstance(table := data.actions.table, Table)):
        return []
    return [name for name in table.columns if name not in astuple(data.actions.columns)]


@dataclass(frozen=True, eq=False)
class PdColumn:
    """`figures` are by row of the file, in the `unit`."""

    history: History
    table: Table
    name: str
    figures: Floats
    unit: RateUnit

    @classmethod
    def of(cls, history: History, name: str, unit: RateUnit | None) -> "PdColumn":
        if not isinstance(table := history.actions.table, Table):
            raise InputError("This history was not read from a table, so it has no column of PDs.")
        name = table.column(name)
        figures = table.numbers(name)
        unit = unit or stated_unit(name, any("%" in cell for cell in table.coded(name)[1]))
        return cls(history, table, name, figures, unit or unit_by_size(figures, f"column {name!r}", ReadingRecord()))

    def on(self, day: float, spells: Ints) -> Floats:
        """The PDs, as fractions, of spells that hold on `day`: each from its obligor's latest row in that grade."""
        actions, arrays = self.history.actions, self.history.arrays
        grade, latest = np.full((2, len(actions.obligors)), -1)
        grade[arrays.obligor[spells]] = arrays.state[spells]
        fitting = np.flatnonzero((actions.day <= day) & (actions.row >= 0) & (actions.state == grade[actions.obligor]))
        np.maximum.at(latest, actions.obligor[fitting], fitting)
        action = latest[arrays.obligor[spells]]
        if (action < 0).any():
            raise InputError(f"Some grades stand on no row of the file, so column {self.name!r} has no PD for them.")
        rows = actions.row[action]
        if actions.repeats is not None and actions.folded is not None:
            # A snapshot that repeats the grade is folded into the action before it, but may have a new PD.
            own, last = (np.searchsorted(actions.snapshot_days, when, "right") for when in (actions.day[action], day))
            later = np.minimum(last - own, actions.repeats[action])
            first = (np.cumsum(actions.repeats) - actions.repeats)[action]
            rows[later > 0] = actions.folded[(first + later - 1)[later > 0]]
        pds = self.figures[rows] / UNITS[self.unit]
        if (bad := ~((pds >= 0) & (pds < 1))).any():
            row = rows[bad].min()
            fault = "is blank" if np.isnan(self.figures[row]) else f"{self.figures[row]:g} ({self.unit}) is no PD"
            raise InputError(
                f"Column {self.name!r}, row {self.table.row_numbers[row]}: the figure {fault}. Every rating that "
                "opens a tested year needs a PD below 100%. Correct it, or set the unit."
            )
        return np.asarray(pds)
