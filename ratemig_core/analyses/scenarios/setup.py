"""What every scenario of a study is run on: the migration model, the economy and the portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses import models
from ratemig_core.analyses.book.tapes import LOANS_FILE, conventions_of, has_own_portfolio, sample_tape, tape_of
from ratemig_core.analyses.combined.fits import MASTER_SCALE_FILE, REFERENCE_FILE
from ratemig_core.analyses.matrices.settings import MATRIX_FILE
from ratemig_core.analyses.observable.settings import MODEL_LABELS, ObservableSettings
from ratemig_core.analyses.scenarios.settings import (
    PORTFOLIO_FILE,
    EconomySettings,
    PortfolioLine,
    ScenarioSettings,
)
from ratemig_core.arrays import Flags, digest_of
from ratemig_core.book.portfolio import portfolio_of
from ratemig_core.data.clock import Frequency, per_year
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.data.scale import Scale
from ratemig_core.economy.economy import MAX_VARIABLES, Economy, common_history, fit_economy, model_levels
from ratemig_core.economy.forms import Form, guess_form, usual_floors
from ratemig_core.economy.periods import pandemic_periods
from ratemig_core.economy.recipes import suggested_columns
from ratemig_core.economy.regression import Deterministic
from ratemig_core.economy.scenario import PAPER_SHOCKS, UNEMPLOYMENT, named_like
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import InputError
from ratemig_core.models.model import MigrationModel
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.projection.stress_model import StressModel
from ratemig_core.read.loans.portfolio import load_portfolio
from ratemig_core.read.macro.series import MacroData
from ratemig_core.study.cache import cached, key_of
from ratemig_core.study.files import File
from ratemig_core.study.study import Study
from ratemig_core.validation.forecasts import split

MAX_STEPS: dict[Frequency, int] = {"month": 60, "quarter": 40, "year": 10}
LINE_COLUMNS = ("segment", "state", "count", "exposure", "lgd", "maturity")
_FITTED_FILES = (REFERENCE_FILE, MASTER_SCALE_FILE, MATRIX_FILE)
_DEFAULT_VARIABLES, _ROWS_PER_VARIABLE = 6, 15


@dataclass(frozen=True, eq=False)
class EconomyInputs:
    """The settings, with defaults filled in and with whatever the data no longer allows left out.

    levels: what the VECM sees in the estimation window.
    """

    history: pd.DataFrame
    forms: dict[str, Form]
    levels: pd.DataFrame
    start: str
    outliers: tuple[str, ...]
    deterministic: Deterministic
    digest: str


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model of this `name` on `data`, with a digest of what it was made from, which is the same on any machine."""

    digest: str
    name: str
    model: StressModel = field(repr=False)
    economy: Economy = field(repr=False)
    data: History | Counts = field(repr=False)


@dataclass(frozen=True, eq=False)
class Setup:
    """`inputs` is the model, the portfolio, the assumptions and the horizon. `report_step` is the headline's period.

    is_closing: the portfolio is the history's own.
    """

    fitted: Fitted
    inputs: ProjectionInputs
    report_step: int
    is_closing: bool

    @cached_property
    def digest(self) -> str:
        """It leaves out `report_step`, which no projection depends on."""
        inputs, drawn = self.inputs, ["parameters"] * self.inputs.draw_parameters
        return digest_of(self.fitted.digest, inputs.portfolio.digest, inputs.assumptions, inputs.steps, *drawn)

    @property
    def model(self) -> StressModel:
        return self.fitted.model

    @property
    def economy(self) -> Economy:
        return self.fitted.economy


def model_entry(study: Study) -> models.ModelEntry:
    """The chosen model, or else that of the Macro factors page."""
    entries, name = {entry.name: entry for entry in models.MODELS}, study.read(ScenarioSettings).model
    return entries.get(name or "") or entries[MODEL_LABELS[study.read(ObservableSettings).model]]


def migration(study: Study) -> tuple[MigrationModel, Transform | None]:
    return split(model_entry(study).fit_in(study))


def by_segment(study: Study) -> bool:
    """Unless set: always for a user's own portfolio, and else unless the model's memory would make sliders lag."""
    settings, fit, own = study.read(ScenarioSettings), migration(study)[0], has_own_portfolio(study)
    usual = own or len(fit.path_states.origin) == len(fit.scale) or not getattr(fit, "segments", ())
    return usual if settings.by_segment is None else settings.by_segment


def drivers(study: Study) -> tuple[str, ...]:
    """The macro series that the migration model needs. One that needs none is still dated by an economy."""
    transform = migration(study)[1]
    columns = transform.columns if transform else suggested_columns(study.macro)
    if len(columns) > MAX_VARIABLES:
        raise InputError(
            f"The migration model uses {len(columns)} macro series, and an economy can project {MAX_VARIABLES}. "
            "Choose fewer on its page."
        )
    return columns


def usual_others(study: Study) -> tuple[str, ...]:
    """The kinds of variable that the paper shocks, and unemployment, where they leave enough history."""
    return _usual_others(study.macro_data, drivers(study))


def variables(study: Study) -> tuple[str, ...]:
    others, known = study.read(EconomySettings).others, study.macro_data.frame.columns
    names = (*drivers(study), *(usual_others(study) if others is None else others))
    return tuple(dict.fromkeys(name for name in names if name in known))


def complete_periods(study: Study) -> pd.PeriodIndex:
    """The periods in which every variable has a value."""
    return _complete(study.macro_data, variables(study))


def unbroken_start(periods: pd.PeriodIndex) -> str:
    """The first period after the last gap among `periods`."""
    gaps = np.flatnonzero(np.diff(periods.astype("int64")) > 1)
    return str(periods[gaps[-1] + 1 if len(gaps) else 0])


def economy_inputs(study: Study) -> EconomyInputs:
    settings, names = study.read(EconomySettings), variables(study)
    window = (settings.start, settings.end, settings.origin)
    return _inputs(study.macro_data, names, settings.forms or {}, window, settings.outliers, settings.deterministic)


def economy(study: Study) -> Economy:
    settings, inputs = study.read(EconomySettings), economy_inputs(study)
    if study.frozen:
        then = economy(study.for_fitting)
        return then.continued(study.macro[list(then.names)], inputs.history.index[-1])
    return _economy(inputs, settings.lags, settings.rank and min(settings.rank, len(inputs.forms)), settings.floor)


@cached
def stress_model(study: Study) -> Fitted:
    entry, chosen, separate = model_entry(study), economy(study), by_segment(study)
    settings: object = study.read(ObservableSettings).lasting_key()
    if study.read(ScenarioSettings).model is not None or not separate:  # Saved full runs rest on the shorter digest.
        files = [study.files[role] for role in sorted(_FITTED_FILES) if role in study.files]
        settings = (entry.name, entry.settings_in(study), files, separate)
    fit = (study.data.digest, settings, study.macro_data.digest)
    digest = digest_of(
        key_of(fit), economy_inputs(study).digest, chosen.vecm.lags, chosen.vecm.rank, *chosen.floors.items()
    )
    model, transform = migration(study)
    if study.frozen:
        digest = digest_of(digest, stress_model(study.for_fitting).digest)
        transform = transform and replace(transform, history=study.macro[list(transform.columns)])
    fitted = Fitted(digest, entry.name, StressModel(model, transform, chosen, separate), chosen, study.for_fitting.data)
    return _same(fitted)


def runs_on_tape(study: Study) -> bool:
    if LOANS_FILE in study.files:
        return not has_own_portfolio(study)
    return study.read(ScenarioSettings).on_sample_tape and sample_tape(study) is not None


def portfolio(study: Study, observed: Flags | None = None) -> Portfolio:
    """The edited portfolio, or else the uploaded one, or else the closing one in the states that are `observed`."""
    lines = study.read(ScenarioSettings).lines
    if lines is not None:
        return portfolio_of_lines(lines, study.scale)
    if PORTFOLIO_FILE in study.files:
        return portfolio_in(study.files[PORTFOLIO_FILE], study.scale)[0]
    return _closing(study.data, migration(study)[0].observed if observed is None else observed)


def setup(study: Study, usual_steps: int | None = None) -> Setup:
    """`usual_steps` is the horizon while the user has set none; by default three years."""
    settings, chosen = study.read(ScenarioSettings), stress_model(study)
    frequency = chosen.model.frequency
    year = per_year(frequency)
    steps = min(max(settings.steps or usual_steps or 3 * year, year), MAX_STEPS[frequency])
    if runs_on_tape(study):
        tape = tape_of(study)
        lines = _of_tape(tape, conventions_of(study, tape), chosen.model.segments, 12 // year, steps)
    else:
        lines = portfolio(study)
    inputs = ProjectionInputs(chosen.model, lines, settings.assumptions, steps, settings.draw_parameters)
    is_closing = not (runs_on_tape(study) or has_own_portfolio(study))
    return Setup(chosen, inputs, min(max(settings.report_step or year, 1), steps), is_closing)


@cached
def portfolio_in(file: File, scale: Scale, ask: bool = False) -> tuple[Portfolio, ReadingRecord]:
    book, record = file.read(load_portfolio, scale, ask=ask)
    return replace(book, notes=record.notes), record


@cached
def portfolio_of_lines(lines: tuple[PortfolioLine, ...], scale: Scale) -> Portfolio:
    return load_portfolio(pd.DataFrame(list(lines), columns=list(LINE_COLUMNS)), scale)


@cached
def _closing(data: History | Counts, observed: Flags) -> Portfolio:
    """Those in a state with no data cannot be projected, and the user did not put them there, so they are set aside."""
    whole = _whole_closing(data)
    if (kept := observed[whole.state]).all():
        return whole
    note = f"Set aside {whole.count[~kept].sum():,} obligors in states for which the model has no data."
    lines = {name: getattr(whole, name)[kept] for name in LINE_COLUMNS}
    return replace(whole, notes=(note,), **lines)


_whole_closing = cached(Portfolio.closing)
_of_tape = cached(portfolio_of)


@cached
def _same(chosen: Fitted) -> Fitted:
    """The first value with this digest, which keeps what it has already worked out."""
    return chosen


@cached
def _usual_others(series: MacroData, needed: tuple[str, ...]) -> tuple[str, ...]:
    macro, chosen = series.frame, list(needed)
    last = common_history(macro[chosen]).index[-1]
    for patterns in (*(patterns for patterns, _ in PAPER_SHOCKS.values()), UNEMPLOYMENT):
        name = named_like(patterns, list(macro.columns))
        if name is not None and named_like(patterns, chosen) is None and len(chosen) < _DEFAULT_VARIABLES:
            rows = macro[[*chosen, name]].loc[:last]
            unbroken = int(rows.notna().all(axis=1)[::-1].cummin().sum())
            if unbroken >= _ROWS_PER_VARIABLE * (len(chosen) + 1) and rows[name].nunique() > 2:
                chosen.append(name)
    return tuple(chosen[len(needed) :])


@cached
def _complete(series: MacroData, names: tuple[str, ...]) -> pd.PeriodIndex:
    return pd.PeriodIndex(common_history(series.frame[list(names)]).dropna().index)


@cached
def _inputs(
    series: MacroData,
    names: tuple[str, ...],
    given_forms: Mapping[str, Form | None],
    window: tuple[str | None, str | None, str | None],
    outliers: tuple[str, ...] | None,
    deterministic: Deterministic,
) -> EconomyInputs:
    whole, complete = series.frame[list(names)], _complete(series, names)
    start, end, origin = (label if label in complete.astype(str) else None for label in window)
    history = common_history(whole, origin)
    forms = {name: given_forms.get(name) or guess_form(history[name]) for name in names}
    if start is None or pd.Period(start) >= history.index[-1]:
        start = unbroken_start(complete[complete <= history.index[-1]])
    levels = model_levels(history, list(forms.values()), start).loc[:end]
    labels = levels.index.astype(str)
    if outliers is None:
        outliers = pandemic_periods(levels.index)
    dummied = tuple(label for label in outliers if label in labels)
    digest = digest_of(key_of((series.digest, forms, start, end, origin, dummied, deterministic)))
    return EconomyInputs(history, forms, levels, start, dummied, deterministic, digest)


@cached
def _economy(inputs: EconomyInputs, lags: int | None, rank: int | None, floor: bool) -> Economy:
    end = inputs.levels.index[-1] if len(inputs.levels) else inputs.start
    usual = inputs.start == unbroken_start(pd.PeriodIndex(inputs.history.dropna().index))
    window: dict[str, Any] = {
        "start": None if usual else inputs.start,
        "end": end,
        "outliers": inputs.outliers,
        "bridge_gaps": False,
    }
    window["floors"] = usual_floors(inputs.history) if floor else None
    return fit_economy(inputs.history, lags, rank, inputs.deterministic, forms=inputs.forms, **window)
