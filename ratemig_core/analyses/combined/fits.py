"""The Combined page's settings, and from them the reference, the master scale and the calibrated fit."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.built_in.master_scale import long_run_pds
from ratemig_core.built_in.tables import DEFAULT_RATES_TITLE, ECONOMY_TITLE, sp_default_rates
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError
from ratemig_core.models.combined.drivers import driver_names, usual_drivers
from ratemig_core.models.combined.estimation import fit_combined
from ratemig_core.models.combined.fit import CombinedFit
from ratemig_core.read.macro.reference import load_reference
from ratemig_core.read.matrices.master_scale import load_master_scale
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.macro import BUILT_IN_ECONOMY, uses_built_in
from ratemig_core.study.study import Study, window_of

REFERENCE_FILE, MASTER_SCALE_FILE = "reference record", "master scale"


def fit(
    data: History | Counts,
    macro: pd.DataFrame | None,
    settings: CombinedSettings,
    reference: pd.DataFrame | None = None,
) -> CombinedFit:
    """The fit for a backtest. Nothing after the end of `data` counts, so the user's own master scale is left out."""
    pds = dict(long_run_pds(data.scale, window_of(data)[1])) if settings.master_scale == "built-in" else {}
    return _calibrated(_plain_fit(data, macro, settings, reference), pds, settings.floor)


@cached
def fitted(study: Study) -> CombinedFit:
    """The model that the page shows, and that Scenarios projects."""
    settings = study.read(CombinedSettings)
    plain = _plain_fit(study.data, study.macro_or_none, settings, reference(study))
    return _noted(_calibrated(plain, master_scale(study), settings.floor), _reading_cautions(study))


def reference(study: Study) -> pd.DataFrame | None:
    """The reference record in use."""
    if study.read(CombinedSettings).reference == "built-in":
        return _built_in_reference()
    return next((record for record, _ in _own(study, REFERENCE_FILE)), None)


def master_scale(study: Study) -> dict[str, float]:
    """The long-run PDs in use, by grade."""
    settings = study.read(CombinedSettings)
    if settings.master_scale == "built-in":
        if (pds := long_run_pds(study.scale, study.window[1])).empty:
            raise InputError(
                "The built-in master scale needs an agency's grades, a default state and a window that ends after "
                "1990. On the Combined page, type your own or choose none."
            )
        return dict(pds)
    if settings.master_scale == "typed":
        typed = settings.typed_percent or {}
        return {grade: typed[grade] / 100 for grade in study.scale.grades if typed.get(grade)}
    return next((dict(pds) for pds, _ in _own(study, MASTER_SCALE_FILE)), {})


def with_built_in(study: Study) -> Study:
    """The study with the built-in economy, reference and long-run PDs, wherever it has none and they fit."""
    settings, changes = study.read(CombinedSettings), {}
    if not study.recessions:  # Elapsed years have no place in the calendar.
        return study
    if settings.reference == "none":
        changes["reference"] = "built-in"
    if settings.master_scale == "none" and len(long_run_pds(study.scale, study.window[1])):
        changes["master_scale"] = "built-in"
    study = study if study.macro_files else replace(study, macro_files=(BUILT_IN_ECONOMY,))
    return study.with_settings(CombinedSettings, **changes) if changes else study


def sources(study: Study) -> str:
    """One line that names the economy, the reference and the master scale in use."""
    settings, found = study.read(CombinedSettings), fitted(study)
    economy = ", ".join(file.name for file in study.macro_files if not uses_built_in((file,)))
    economy = ", ".join(filter(None, (economy, ECONOMY_TITLE * uses_built_in(study.macro_files))))
    record = scale = "none"
    if len(periods := found.reference.index):
        name = DEFAULT_RATES_TITLE if settings.reference == "built-in" else study.files[REFERENCE_FILE].name
        record = f"{name}, used from {periods[0]} to {periods[-1]}"
    if settings.master_scale == "built-in":
        scale = str(long_run_pds(study.scale, study.window[1]).name)
    elif master_scale(study):
        scale = "as typed" if settings.master_scale == "typed" else study.files[MASTER_SCALE_FILE].name
    floor = f", floor {text.percent(settings.floor, 2)}" * bool(_floor(found, settings.floor))
    return f"Economy: {economy if found.transform else 'none'}. Reference: {record}. Master scale: {scale}{floor}."


@cached
def offered_drivers(macro: pd.DataFrame) -> tuple[str, ...]:
    return driver_names(macro)


@cached
def usual_driver_names(macro: pd.DataFrame) -> tuple[str, ...]:
    return tuple(driver.name for driver in usual_drivers(macro))


@cached
def read_file(role: str, file: File) -> tuple[Any, ReadingRecord]:
    """The reference record or the master scale in a file, and how it was read."""
    return file.read(load_reference) if role == REFERENCE_FILE else file.read(load_master_scale)


_built_in_reference = cached(sp_default_rates)
_fit_combined = cached(fit_combined)


def _own(study: Study, role: str) -> list[tuple[Any, ReadingRecord]]:
    """The file of this role as read, if it is chosen and given."""
    settings = study.read(CombinedSettings)
    chosen = settings.reference if role == REFERENCE_FILE else settings.master_scale
    return [read_file(role, study.files[role])] if chosen == "file" and role in study.files else []


def _plain_fit(
    data: History | Counts, macro: pd.DataFrame | None, settings: CombinedSettings, reference: pd.DataFrame | None
) -> CombinedFit:
    drivers = settings.drivers
    if drivers and macro is not None:
        # Names from other macro data give way to the usual drivers.
        drivers = tuple(name for name in drivers if name in offered_drivers(macro)) or None
    return _fit_combined(
        data,
        macro,
        reference,
        settings.momentum,
        drivers=drivers,
        prior_weight=settings.prior_weight,
        by_segment=settings.by_segment,
        free_loading=settings.free_loading and reference is not None,
    )


def _floor(fit: CombinedFit, floor: float) -> float:
    return floor if fit.scale.mask(Kind.DEFAULT).any() else 0.0


@cached
def _calibrated(plain: CombinedFit, pds: dict[str, float], floor: float) -> CombinedFit:
    return plain.calibrated(pds, floor) if pds or _floor(plain, floor) else plain


def _reading_cautions(study: Study) -> tuple[Caution, ...]:
    settings, own = study.read(CombinedSettings), _own(study, REFERENCE_FILE)
    absent = {
        "reference file": settings.reference == "file" and not own,
        "master scale": settings.master_scale != "none" and not master_scale(study),
    }
    awaited = (
        Caution(f"No {name} is given yet, so none is used. Add it on the Combined page.", serious=True)
        for name, missing in absent.items()
        if missing
    )
    return gathered(awaited, *(record.notes for _, record in own))


@cached
def _noted(fit: CombinedFit, cautions: tuple[Caution, ...]) -> CombinedFit:
    return replace(fit, notes=gathered(fit.notes, cautions)) if cautions else fit
