"""The PDs that a study puts to the test."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from ratemig_core.analyses import models
from ratemig_core.analyses.compare.choices import economy_at
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.analyses.validation.periods import periods_of
from ratemig_core.analyses.validation.settings import ValidationSettings
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import to_date
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.errors import EstimationError, InputError, RateMigError, require_choice
from ratemig_core.models.measures import default_probabilities
from ratemig_core.read.matrices.master_scale import load_master_scale
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.settings import Settings
from ratemig_core.study.study import Study
from ratemig_core.validation.backtest import offered
from ratemig_core.validation.forecasts import forecast_at, split
from ratemig_core.validation.origins import Origin
from ratemig_core.validation.rating_system.assigned import IN_SAMPLE, AssignedPds, of_column, of_grades
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts

PD_FILE = "assigned PDs"
YearPds = tuple[Floats, tuple[Caution, ...]]


def assigned_in(study: Study, cohorts: YearlyCohorts) -> AssignedPds:
    """A source that still waits for its file or its column assigns none, and leaves the other tests standing."""
    settings = study.read(ValidationSettings)
    if settings.source == "model":
        years = list(model_steps(study))
        by_year = np.array([pds for pds, _ in years])
        # A model that saw no default has PDs of zero, which are no estimate.
        by_year[~(by_year > 0).any(axis=1)] = np.nan
        return AssignedPds.by_grade(cohorts, by_year, gathered(*(cautions for _, cautions in years)))
    if settings.source == "file" and PD_FILE in study.files:
        pds, record = read_file(study.files[PD_FILE])
        return replace(of_grades(cohorts, dict(pds.items())), cautions=gathered(record.cautions))
    if settings.source == "column" and settings.column:
        return _of_column(cohorts, settings.column, settings.unit)
    typed = (settings.typed_percent or {}) if settings.source == "typed" else {}
    return of_grades(cohorts, {grade: typed.get(grade, 0) / 100 or np.nan for grade in cohorts.grades})


def described(study: Study) -> str:
    """Where the PDs come from, in a few words."""
    settings = study.read(ValidationSettings)
    if settings.source == "model":
        fitted = "refitted each year on earlier data" if is_out_of_sample(study) else "fitted on the whole window"
        return f"{settings.model}, {fitted}"
    if settings.source == "file":
        return study.files[PD_FILE].name if PD_FILE in study.files else "no file yet"
    if settings.source == "column":
        return f"column {settings.column!r}" if settings.column else "no column yet"
    return "as typed"


def read_file(file: File) -> tuple["pd.Series[float]", ReadingRecord]:
    return file.read(load_master_scale)


def is_out_of_sample(study: Study) -> bool:
    """A period that opens the window leaves nothing earlier to fit on."""
    return study.read(ValidationSettings).out_of_sample and periods_of(study)[1] is not None


def model_steps(study: Study) -> Iterator[YearPds]:
    """For each tested year: the model's PDs by grade, and its cautions. Nothing unless the PDs are a model's."""
    settings = study.read(ValidationSettings)
    if settings.source != "model":
        return
    entry, edges = _entry(settings.model), periods_of(study)[0]
    own, reference = entry.settings_in(study), entry.reference(study)
    of_macro = study.macro_cautions if entry.uses_macro(own) else ()
    for opening, close in pairwise(edges):
        if is_out_of_sample(study):
            origin = Origin(study.data, None, float(opening), 1.0)
            origin = replace(origin, macro=origin.known(study.macro_or_none))
            pds, cautions = _forecast(entry.name, own, origin, origin.known(reference), study.read(EconomySettings))
        else:
            model = split(entry.fit_in(study))[0]
            pds = default_probabilities(model.masked(model.between_days(opening, close)), model.scale)
            cautions = gathered([IN_SAMPLE], model.cautions)
        yield pds, gathered(cautions, of_macro)


def _entry(name: str) -> models.ModelEntry:
    listed = {entry.name: entry for entry in models.MODELS}
    require_choice("The model", name, listed)
    return listed[name]


@cached
def _forecast(
    name: str, settings: Settings, origin: Origin, reference: pd.DataFrame | None, economy: EconomySettings
) -> YearPds:
    fitter = _entry(name).fit
    try:
        fit = fitter(origin.data, origin.macro, settings, **offered(fitter, reference=reference))
        matrix = forecast_at(fit, origin, 0, partial(economy_at, economy), False).matrix
    except RateMigError as problem:
        kind = InputError if isinstance(problem, InputError) else EstimationError
        raise kind(f"{name} gives no PDs from the data up to {to_date(origin.day)}. {problem}") from problem
    model = split(fit)[0]
    return default_probabilities(matrix, model.scale), model.cautions


_of_column = cached(of_column)
