"""The PDs under test, from each place that they can come from, laid on the cohorts."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze, ratio
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import to_date
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, listing
from ratemig_core.models.latent.gaussian.windows import RollingWindows
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import MigrationModel
from ratemig_core.read.macro.reference import RateUnit
from ratemig_core.read.matrices.master_scale import load_master_scale
from ratemig_core.read.ratings.pd_column import PdColumn, further_columns
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts

PdSource = Mapping[Any, float] | pd.Series | str | os.PathLike[str] | MigrationModel
IN_SAMPLE = Caution(
    "The PDs were fitted on the period that is being tested, so their calibration looks better than it is. Fit the "
    "model on earlier years only.",
    serious=True,
)
_UNDATED = Caution("The fit does not say which ratings it saw. If any are of the tested period, it is flattered.")


@dataclass(frozen=True, eq=False)
class AssignedPds:
    """By (year, segment, grade): the obligors' mean PD, NaN where none is assigned, and their sum of squared errors."""

    pds: Floats
    squared_errors: Floats
    cautions: tuple[Caution, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def by_grade(cls, cohorts: YearlyCohorts, pds: Floats, cautions: tuple[Caution, ...] = ()) -> "AssignedPds":
        """From PDs by grade, or by (year, grade)."""
        pds = np.broadcast_to(np.atleast_2d(pds)[:, None], cohorts.obligors.shape)
        return cls(pds, cohorts.obligors * pds**2 + cohorts.defaults * (1 - 2 * pds), cautions)


def assigned_pds(cohorts: YearlyCohorts, source: PdSource, unit: RateUnit | None = None) -> AssignedPds:
    """Text names a column of the history or, failing that, a file."""
    if isinstance(source, MigrationModel):
        return _of_model(cohorts, source)
    if isinstance(source, str):
        columns = further_columns(cohorts.data)
        if source.casefold() in map(str.casefold, columns):
            return of_column(cohorts, source, unit)
        if not os.path.isfile(source):  # noqa: PTH113  Path refuses text that is too long for a name.
            held = f"further columns are {listing(columns)}" if columns else "ratings have no further column"
            raise InputError(f"{source!r} is neither a file of PDs nor a column that can hold them. The {held}.")
    if isinstance(source, str | os.PathLike):
        source = load_master_scale(source, unit=unit)
    if not isinstance(source, Mapping | pd.Series):
        raise InputError(f"Give the PDs as {{grade: PD}}, a file, a column or a fit, not as a {type(source).__name__}.")
    return of_grades(cohorts, dict(source.items()))


def of_grades(cohorts: YearlyCohorts, pds: Mapping[Any, float]) -> AssignedPds:
    """Every grade that holds obligors needs an entry. NaN leaves it untested."""
    given, grades = {str(grade): value for grade, value in pds.items()}, cohorts.grades
    if unknown := [name for name in given if name not in cohorts.data.scale.shown.names]:
        raise InputError(f"There is a PD for {listing(unknown)}, but the ratings' grades are {listing(grades, 25)}.")
    held = cohorts.obligors.sum(axis=(0, 1))
    if missing := [grade for grade, used in zip(grades, held, strict=True) if used and grade not in given]:
        raise InputError(f"There is no PD for {listing(missing)}. Give one for every grade that holds obligors.")
    values = [given.get(grade, np.nan) for grade in grades]
    for grade, value in zip(grades, values, strict=True):
        if not isinstance(value, Real) or value < 0 or float(value) >= 1:
            raise InputError(f"The PD of {grade!r} is {value}; give a fraction below 1, such as 0.02 for 2%.")
    return AssignedPds.by_grade(cohorts, np.array(values, dtype=np.float64))


def of_column(cohorts: YearlyCohorts, name: str, unit: RateUnit | None) -> AssignedPds:
    """Each obligor has the PD of its latest row when the year opens, and a grade the mean of its obligors'."""
    history = cohorts.data
    if not isinstance(history, History):
        raise InputError("Counts have no column of PDs. Type the PDs, or give a file or a model.")
    column, shape = PdColumn.of(history, name, unit), cohorts.obligors.shape
    sums, errors = np.zeros(shape), np.zeros(shape)
    for year, day in enumerate(cohorts.edges[:-1]):
        chosen, defaulted = cohorts.members(history, year)
        pds, cell = column.on(day, chosen), (history.spell_segment[chosen], history.arrays.state[chosen])
        np.add.at(sums[year], cell, pds)
        np.add.at(errors[year], cell, (pds - defaulted) ** 2)
    read = Caution(f"The PDs of column {name!r} were read in this unit: {column.unit}.")
    return AssignedPds(ratio(sums, cohorts.obligors, np.nan), errors, (read,))


def _of_model(cohorts: YearlyCohorts, fit: MigrationModel) -> AssignedPds:
    pds = default_probabilities(fit.matrix(1.0).to_numpy(), fit.scale)
    found = of_grades(cohorts, dict(zip(fit.scale.grades, pds, strict=True)))
    windows = list(_windows_in(fit))
    opening, close = to_date(cohorts.edges[0]), to_date(cohorts.edges[-1])
    overlap = any(to_date(first) < close and to_date(last) > opening for first, last in windows)
    return replace(found, cautions=gathered([IN_SAMPLE] if overlap else [] if windows else [_UNDATED], fit.cautions))


def _windows_in(part: object, depth: int = 4) -> Iterator[tuple[float, float]]:
    """The first and last day of whatever ratings a fit keeps. Each family keeps them in a place of its own."""
    if isinstance(part, History):
        yield part.start_day, part.end_day
    elif isinstance(part, Counts):
        yield part.edges[0], part.edges[-1]
    elif isinstance(part, RollingWindows):
        yield part.starts[0], part.ends[-1]
    elif depth and is_dataclass(part):
        for one in fields(part):
            value = getattr(part, one.name)
            if one.name == "edges" and isinstance(value, np.ndarray) and np.isfinite(value).all() and value.size:
                yield value[0], value[-1]
            yield from _windows_in(value, depth - 1)
