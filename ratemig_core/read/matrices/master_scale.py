"""A master scale in a file: a column of grades and a column of long-run one-year PDs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord, recorded
from ratemig_core.errors import InputError, listing
from ratemig_core.read.macro.reference import UNITS, RateUnit, stated_unit, unit_decision, unit_doubt
from ratemig_core.read.tables.numbers import is_number
from ratemig_core.read.tables.table import Source, read_table

_PD = r"(?i)(?<![a-z])pd(?![a-z])|probab|default"
# Read as percent, a PD under this would be less than half a basis point.
_SURELY_FRACTION = 0.005


def load_master_scale(
    source: Source, *, grade: str | None = None, column: str | None = None, unit: RateUnit | None = None
) -> pd.Series:
    """PDs as fractions, by grade. Blank PDs, and a row for default itself, are left out.

    grade, column: the columns of the grades and of the PDs. None takes the first, and the only one that fits.
    """
    table = read_table(source)
    grades, listed = table.column(grade or table.columns[0]), {name: name for name in table.columns}
    numeric = [name for name in table.columns if name != grades and any(map(is_number, table.coded(name)[1]))]
    named = [table.column(column)] if column else [name for name in numeric if re.search(_PD, name)] or numeric
    choice = Decision("Column of PDs", "column", None, listed, column is not None)
    so_far = ReadingRecord((Decision("Column of grades", "grade", grades, listed, grade is not None),))
    if not numeric or any(map(is_number, table.columns)):
        raise InputError(f"{table.name} needs a header such as 'Grade, PD %', and then a row for each grade.")
    if len(named) > 1:
        raise OpenDecision(f"{table.name} could hold its PDs in {listing(named)}. Choose one.", choice, so_far)
    so_far = ReadingRecord((*so_far.decisions, replace(choice, value=named[0])), preview=table.frame.head())
    pds = pd.Series(table.numbers(named[0]), table.frame[grades].astype(str).str.strip()).dropna()
    stated = unit or stated_unit(named[0], any("%" in cell for cell in table.coded(named[0])[1]))
    taken = unit_decision(stated or unit_by_size(np.asarray(pds), table.name, so_far), unit is not None)
    pds = pds / UNITS[taken.value]
    if len(twice := pds.index[pds.index.duplicated()]):
        raise InputError(f"{table.name} gives {listing(twice)} more than once. Keep one PD for each grade.")
    if not pds.between(0, 1).all():
        raise OpenDecision(f"{table.name} holds a PD outside 0 to 100%. Set the unit.", unit_decision(None), so_far)
    return recorded(pds[pds < 1], replace(so_far, decisions=(*so_far.decisions, taken)))


def unit_by_size(pds: Floats, place: str, so_far: ReadingRecord) -> RateUnit:
    """The unit of PDs that state none. Raises `OpenDecision` where both percent and fractions fit."""
    positive = pds[pds > 0]
    if (highest := positive.max(initial=0.0)) <= 1 and positive.min(initial=1.0) >= _SURELY_FRACTION:
        raise unit_doubt(f"The PDs of {place}", highest, so_far)
    return "percent" if highest > 1 else "fraction"
