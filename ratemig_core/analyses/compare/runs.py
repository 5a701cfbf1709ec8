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
from ratemig_core.checks import require_seed
from ratemig_core.data.clock import DateLike
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, RateMigError, require_choice
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.cache import cached, cached_steps
from ratemig_core.study.settings import Settings
from ratemig_core.validation.backtest import (
    OwnModel,
    backtest_of,
    offered,
)
from ratemig_core.validation.expanding import Forecaster, expanding_steps
from ratemig_core.validation.forecasts import Forecast, forecast_at, split
from ratemig_core.validation.macro_paths import Future
from ratemig_core.validation.origins import Origin, Schedule, checked_reference, schedule_of
from ratemig_core.validation.result import Backtest

Lineup = Mapping[str, Settings]


def backtest(
    data: History | Counts,
    macro: pd.DataFrame | None = None,
    *,
    models: Sequence[str | OwnModel] | Mapping[str, str | OwnModel] | None = None,
    years: float | None = None,
    origins: int | Sequence[DateLike] | None = None,
    realised: bool = False,
    seed: int = 0,
    reference: pd.DataFrame | None = None,
    draw_parameters: bool = False,
) -> Backtest:
    """Refit each model at every origin on earlier data only, with its default settings, and score its forecasts.

    data: a history or counts.
    macro: raw series, as `read_macro` gives them. Without them the models that need them are listed as failures.
    models: a list, or a mapping from labels; None is all on the Compare page. Each is a name on that page, a fixed
    one-year matrix or fit, or a function that returns either. It is called with the ratings up to the origin, and with
    `macro` and `reference` if it has arguments of those names. "Through the cycle" is the benchmark and always runs.
    years: the horizon: 0.25, 0.5, 1, 2 or 3, or the period of `Counts`. None is a year if the window holds enough.
    origins: how many of the latest to take, one horizon apart, or their dates. None is 10, or 20 under a year.
    realised: take macro factors as they turned out, in place of forecasting them.
    reference: a long record of default rates, for the models that take one. It too is cut at each origin.
    draw_parameters: let every model's 99% bound allow for the errors of its parameters.
    seed: of the random numbers behind forecasts and bounds.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> result = rm.backtest(history, models=["Regimes"], years=1, origins=3)
    >>> result.pds("Regimes", "B")[["forecast", "realised"]].round(2).to_dict("list")
    {'forecast': [0.03, 0.03, 0.03], 'realised': [0.03, 0.05, 0.05]}
    """
    require_seed(seed)
    schedule = schedule_of(data, macro, years, origins)
    record = None if reference is None else _Series(checked_reference(reference))
    later = _Series(macro) if realised and macro is not None else EconomySettings()

    def listed(names: Sequence[str] | None) -> dict[str, Forecaster]:
        return {
            one.name: _forecaster(one.name, one.settings(), later, record, seed, draw_parameters)
            for one in entries(names)
        }

    return backtest_of(schedule, models, listed, _future(later), reference, seed, draw_parameters)


def entries(names: Sequence[str] | None = None) -> tuple[ModelEntry, ...]:
    """The benchmark and the named models, in the order of the list."""
    listed, wanted = compare_models.MODELS, [names] if isinstance(names, str) else names
    for name in wanted or ():
        require_choice("The model", name, [entry.name for entry in listed])
    return tuple(one for one in listed if wanted is None or one.name in wanted or one is listed[0])


@cached_steps
def backtest_steps(
    schedule: Schedule,
    lineup: Lineup,
    future: pd.DataFrame | EconomySettings,
    seed: int,
    reference: pd.DataFrame | None = None,
    draw_parameters: bool = False,
) -> Iterator[Backtest]:
    """`lineup` has each model's settings. `future` is the macro series as realised, or how to forecast them."""
    later = _Series(future) if isinstance(future, pd.DataFrame) else future
    record = None if reference is None else _Series(reference)
    forecasters = {name: _forecaster(name, own, later, record, seed, draw_parameters) for name, own in lineup.items()}
    return expanding_steps(schedule, forecasters, isinstance(later, _Series))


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
    data: History | Counts,
    macro: pd.DataFrame | None,
    seen: MatrixSeries,
    lineup: Lineup,
    reference: pd.DataFrame | None = None,
) -> Iterator[InSample]:
    """Again after each model."""
    found, known = InSample(seen, {}, {}), None if macro is None else _Series(macro)
    for name, settings in lineup.items():
        try:
            found = replace(
                found, models={**found.models, name: _fitted_series(name, settings, data, known, reference, seen)}
            )
        except RateMigError as problem:
            found = replace(found, failures={**found.failures, name: str(problem)})
        yield found


@dataclass(frozen=True, eq=False)
class _Series:
    """All of the macro series, or a reference record. The cache reads it once, and not for every forecast."""

    frame: pd.DataFrame


def _entry(name: str) -> ModelEntry:
    return entries([name])[-1]


def _future(later: _Series | EconomySettings) -> Future:
    return later.frame if isinstance(later, _Series) else partial(economy_at, later)


def _forecaster(
    name: str, settings: Settings, later: _Series | EconomySettings, reference: _Series | None, seed: int, drawn: bool
) -> Forecaster:
    """It is cached on only what this model uses."""
    entry = _entry(name)
    later = later if entry.uses_macro(settings) else EconomySettings()
    return partial(_forecast, name, settings, later, seed, drawn, **offered(entry.fit, reference=reference))


@cached
def _forecast(
    name: str,
    settings: Settings,
    later: _Series | EconomySettings,
    seed: int,
    drawn: bool,
    origin: Origin,
    reference: _Series | None = None,
) -> Forecast:
    extras = {"reference": origin.known(reference.frame)} if reference else {}
    fit = _entry(name).fit(origin.data, origin.macro, settings, **extras)
    return forecast_at(fit, origin, seed, _future(later), drawn)


@cached
def _fitted_series(
    name: str,
    settings: Settings,
    data: History | Counts,
    macro: _Series | None,
    reference: pd.DataFrame | None,
    seen: MatrixSeries,
) -> MatrixSeries:
    model = split(compare_models.whole_fit(name, data, macro.frame if macro else None, settings, reference))[0]
    matrices = np.full(seen.matrices.shape, np.nan)
    for at, span in enumerate(zip(seen.starts, seen.ends, strict=True)):
        try:
            matrices[at] = model.masked(model.between_days(*span))
        except InputError:  # A latent model's window may start after the data's.
            continue
    return seen.with_matrices(matrices)
