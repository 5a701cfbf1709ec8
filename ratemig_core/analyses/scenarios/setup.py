"""What every scenario of a study is run on: the migration model, the economy and the portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.analyses.observable.fits import Observable
from ratemig_core.analyses.observable.results import fitted
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, EconomySettings, PortfolioLine, ScenarioSettings
from ratemig_core.arrays import Flags, digest_of
from ratemig_core.data.clock import Frequency, per_year
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.economy.economy import MAX_VARIABLES, Economy, common_history, fit_economy, model_levels
from ratemig_core.economy.forms import Form, guess_form
from ratemig_core.economy.regression import Deterministic
from ratemig_core.economy.scenario import PAPER_SHOCKS, UNEMPLOYMENT, named_like
from ratemig_core.errors import InputError
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.projection.stress_model import StressModel
from ratemig_core.read.loans.portfolio import load_portfolio
from ratemig_core.read.macro.periods import frequency_of
from ratemig_core.study.cache import cached, key_of
from ratemig_core.study.files import File
from ratemig_core.study.macro import macro_of
from ratemig_core.study.study import Study

MAX_STEPS: dict[Frequency, int] = {"month": 60, "quarter": 40, "year": 10}
LINE_COLUMNS = ("segment", "state", "count", "exposure", "lgd", "maturity")
_DEFAULT_VARIABLES, _ROWS_PER_VARIABLE = 6, 15


def pandemic_periods(periods: pd.Index) -> tuple[str, ...]:
    """The usual outliers, since lockdowns would triple σ. With yearly data the rebound falls in the next period."""
    years = ("2020", "2021") if frequency_of(periods) == "year" else ("2020",)
    return tuple(label for label in periods.astype(str) if label.startswith(years))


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
    """A stress model with a digest of what it was made from, which is the same on any machine."""

    digest: str
    observable: Observable = field(repr=False)
    economy: Economy = field(repr=False)

    @cached_property
    def model(self) -> StressModel:
        return StressModel(self.observable.model, self.observable.transform, self.economy)


@dataclass(frozen=True, eq=False)
class Setup:
    """`plan` is the model, the portfolio, the assumptions and the horizon. `report_step` is the headline's period."""

    fitted: Fitted
    plan: ProjectionInputs
    report_step: int

    @cached_property
    def digest(self) -> str:
        """It leaves out `report_step`, which no projection depends on."""
        return digest_of(self.fitted.digest, self.plan.portfolio.digest, self.plan.assumptions, self.plan.steps)

    @property
    def model(self) -> StressModel:
        return self.fitted.model

    @property
    def economy(self) -> Economy:
        return self.fitted.economy


def drivers(study: Study) -> tuple[str, ...]:
    """The macro series that the migration model needs."""
    columns = fitted(study).transform.columns
    if len(columns) > MAX_VARIABLES:
        raise InputError(
            f"The migration model uses {len(columns)} macro series, and an economy can project {MAX_VARIABLES}. "
            "Choose fewer on the Macro factors page."
        )
    return columns


def usual_others(study: Study) -> tuple[str, ...]:
    """The kinds of variable that the paper shocks, and unemployment, where they leave enough history."""
    return _usual_others(study.macro_files, drivers(study))


def variables(study: Study) -> tuple[str, ...]:
    others, known = study.read(EconomySettings).others, macro_of(study.macro_files).frame.columns
    names = (*drivers(study), *(usual_others(study) if others is None else others))
    return tuple(dict.fromkeys(name for name in names if name in known))


def complete_periods(study: Study) -> pd.PeriodIndex:
    """The periods in which every variable has a value."""
    return _complete(study.macro_files, variables(study))


def unbroken_start(periods: pd.PeriodIndex) -> str:
    """The first period after the last gap among `periods`."""
    gaps = np.flatnonzero(np.diff(periods.astype("int64")) > 1)
    return str(periods[gaps[-1] + 1 if len(gaps) else 0])


def economy_inputs(study: Study) -> EconomyInputs:
    settings, names = study.read(EconomySettings), variables(study)
    window = (settings.start, settings.end, settings.origin)
    return _inputs(study.macro_files, names, settings.forms or {}, window, settings.outliers, settings.deterministic)


def economy(study: Study) -> Economy:
    settings, inputs = study.read(EconomySettings), economy_inputs(study)
    return _economy(inputs, settings.lags, settings.rank and min(settings.rank, len(inputs.forms)))


def stress_model(study: Study) -> Fitted:
    fit = (study.data.digest, study.read(ObservableSettings).lasting_key(), macro_of(study.macro_files).digest)
    chosen = economy(study)
    digest = digest_of(key_of(fit), economy_inputs(study).digest, chosen.vecm.lags, chosen.vecm.rank)
    return _same(Fitted(digest, fitted(study), chosen))


def portfolio(study: Study) -> Portfolio:
    """The edited portfolio, or else the uploaded one, or else the closing one."""
    lines = study.read(ScenarioSettings).lines
    if lines is not None:
        return portfolio_of_lines(lines, study.scale)
    if PORTFOLIO_FILE in study.files:
        return portfolio_in(study.files[PORTFOLIO_FILE], study.scale)
    return _closing(study.data, fitted(study).model.observed)


def setup(study: Study, usual_steps: int | None = None) -> Setup:
    """`usual_steps` is the horizon while the user has set none; by default three years."""
    settings, chosen = study.read(ScenarioSettings), stress_model(study)
    frequency = chosen.model.frequency
    year = per_year(frequency)
    steps = min(max(settings.steps or usual_steps or 3 * year, year), MAX_STEPS[frequency])
    plan = ProjectionInputs(chosen.model, portfolio(study), settings.assumptions, steps)
    return Setup(chosen, plan, min(max(settings.report_step or year, 1), steps))


@cached
def portfolio_in(file: File, scale: Scale) -> Portfolio:
    return load_portfolio(file.source(), scale)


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


@cached
def _same(chosen: Fitted) -> Fitted:
    """The first value with this digest, which keeps what it has already worked out."""
    return chosen


@cached
def _usual_others(files: tuple[File, ...], needed: tuple[str, ...]) -> tuple[str, ...]:
    macro, chosen = macro_of(files).frame, list(needed)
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
def _complete(files: tuple[File, ...], names: tuple[str, ...]) -> pd.PeriodIndex:
    return pd.PeriodIndex(common_history(macro_of(files).frame[list(names)]).dropna().index)


@cached
def _inputs(
    files: tuple[File, ...],
    names: tuple[str, ...],
    given_forms: Mapping[str, Form | None],
    window: tuple[str | None, str | None, str | None],
    outliers: tuple[str, ...] | None,
    deterministic: Deterministic,
) -> EconomyInputs:
    whole, complete = macro_of(files).frame[list(names)], _complete(files, names)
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
    digest = digest_of(key_of((macro_of(files).digest, forms, start, end, origin, dummied, deterministic)))
    return EconomyInputs(history, forms, levels, start, dummied, deterministic, digest)


@cached
def _economy(inputs: EconomyInputs, lags: int | None, rank: int | None) -> Economy:
    end = inputs.levels.index[-1] if len(inputs.levels) else inputs.start
    window = {"start": inputs.start, "end": end, "outliers": inputs.outliers}
    return fit_economy(inputs.history, lags, rank, inputs.deterministic, forms=inputs.forms, **window)  # type: ignore[arg-type]
