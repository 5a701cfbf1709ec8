"""Running the listed models: at every origin for the backtest, and on the whole window for the in-sample chart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ratemig_core.analyses import models as compare_models
from ratemig_core.analyses.compare.choices import economy_at
from ratemig_core.analyses.models import ModelEntry
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.arrays import digest_of
from ratemig_core.data.clock import DateLike
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, RateMigError, require_choice
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached, cached_steps, finished
from ratemig_core.study.study import Settings
from ratemig_core.validation import expanding
from ratemig_core.validation.forecasts import Forecast, MacroModel, forecast_of
from ratemig_core.validation.origins import Origin, Schedule, schedule_of
from ratemig_core.validation.result import Backtest

Lineup = Mapping[str, Settings]


def backtest(
    data: History | Counts,
    macro: pd.DataFrame | None = None,
    *,
    models: Sequence[str] | None = None,
    years: float | None = None,
    origins: int | Sequence[DateLike] | None = None,
    realised: bool = False,
    seed: int = 0,
) -> Backtest:
    """Refit each model at every origin on earlier data only, with its default settings, and score its forecasts.

    macro: raw series, as `read_macro` gives them. Without them the models that need them are listed as failures.
    models: names as on the Compare page; None is all. "Through the cycle" is the benchmark and always takes part.
    years: the horizon: 0.25, 0.5, 1, 2 or 3, or the period of `Counts`. None is a year if the window holds enough.
    origins: how many of the latest to take, one horizon apart, or their dates. None is 10, or 20 under a year.
    realised: take macro factors as they turned out, in place of forecasting them.
    """
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"The seed is {seed!r}; give a whole number of zero or more.")
    lineup = {entry.name: entry.settings() for entry in entries(models)}
    future = macro if realised and macro is not None else EconomySettings()
    return finished(backtest_steps(schedule_of(data, macro, years, origins), lineup, future, seed))


def entries(names: Sequence[str] | None = None) -> tuple[ModelEntry, ...]:
    """The benchmark and the named models, in the order of the list."""
    listed, wanted = compare_models.MODELS, [names] if isinstance(names, str) else names
    for name in wanted or ():
        require_choice("The model", name, [entry.name for entry in listed])
    return tuple(one for one in listed if wanted is None or one.name in wanted or one is listed[0])


@cached_steps
def backtest_steps(
    schedule: Schedule, lineup: Lineup, future: pd.DataFrame | EconomySettings, seed: int
) -> Iterator[Backtest]:
    """`lineup` has each model's settings. `future` is the macro series as realised, or how to forecast them."""
    later = _Series(future) if isinstance(future, pd.DataFrame) else future
    unused = EconomySettings()
    forecasters = {
        name: partial(_forecast, name, settings, later if _entry(name).uses_macro(settings) else unused, seed)
        for name, settings in lineup.items()
    }
    return expanding.backtest_steps(schedule, forecasters, isinstance(later, _Series))


@dataclass(frozen=True, eq=False)
class InSample:
    """The data's trailing matrices, each model's over the same spans, and why the other models have none."""

    data: MatrixSeries
    models: Mapping[str, MatrixSeries]
    failures: Mapping[str, str]

    def errors(self) -> pd.DataFrame:
        """By model: the root mean squared error of each grade's PD, the portfolio's, and the mobility.

        They are taken over the spans that every model covers.
        """
        seen, *fitted = (
            series.pds.assign(Portfolio=series.pd_of(), Mobility=series.mobility)
            for series in (self.data, *self.models.values())
        )
        shared = np.all([table["Mobility"].notna() for table in (seen, *fitted)], axis=0)
        rows = [((table - seen)[shared] ** 2).mean() ** 0.5 for table in fitted]
        return pd.DataFrame(rows, pd.Index(list(self.models), name="model")).rename_axis(columns=None)


def in_sample_steps(
    data: History | Counts, macro: pd.DataFrame | None, seen: MatrixSeries, lineup: Lineup
) -> Iterator[InSample]:
    """Again after each model."""
    found, known = InSample(seen, {}, {}), None if macro is None else _Series(macro)
    for name, settings in lineup.items():
        try:
            found = replace(found, models={**found.models, name: _fitted_series(name, settings, data, known, seen)})
        except RateMigError as problem:
            found = replace(found, failures={**found.failures, name: str(problem)})
        yield found


@dataclass(frozen=True, eq=False)
class _Series:
    """All of the macro series. The cache reads them once, and not for every forecast."""

    frame: pd.DataFrame


def _entry(name: str) -> ModelEntry:
    return entries([name])[-1]


@cached
def _forecast(name: str, settings: Settings, later: _Series | EconomySettings, seed: int, origin: Origin) -> Forecast:
    model = _entry(name).fit(origin.data, origin.macro, settings)
    future = later.frame if isinstance(later, _Series) else partial(economy_at, later)
    # Every model draws the same numbers at an origin, so that chance does not favour one of two that are alike.
    return forecast_of(model, origin, int(digest_of(int(seed), origin.day)[:12], 16), future)


@cached
def _fitted_series(
    name: str, settings: Settings, data: History | Counts, macro: _Series | None, seen: MatrixSeries
) -> MatrixSeries:
    entry = _entry(name)
    fit = (entry.hindsight or entry.fit)(data, macro.frame if macro else None, settings)
    model = fit.model if isinstance(fit, MacroModel) else fit
    matrices = np.full(seen.matrices.shape, np.nan)
    for at, span in enumerate(zip(seen.starts, seen.ends, strict=True)):
        try:
            matrices[at] = model.masked(model.between_days(*span))
        except InputError:  # A latent model's window may start after the data's.
            continue
    return seen.with_matrices(matrices)
