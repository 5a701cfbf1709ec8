"""The one list of the models that are compared, and how each is fitted from its page's settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from ratemig_core.compare.forecasts import Driven
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.factors.transforms import fit_transform
from ratemig_core.model import MigrationModel
from ratemig_core.regimes.phases import nber_phases
from ratemig_core.study import latent_fits, matrices, momentum, observable_fit, regimes
from ratemig_core.study.latent_fits import LatentSettings, Method
from ratemig_core.study.matrices import MatricesSettings
from ratemig_core.study.momentum import MomentumSettings
from ratemig_core.study.observable_fit import ModelName, ObservableSettings
from ratemig_core.study.ratings import counts_of
from ratemig_core.study.regime_phases import RegimesSettings, indicator_columns
from ratemig_core.study.study import Settings

Data = History | Counts
Macro = pd.DataFrame | None
Fitter = Callable[[Data, Macro, Any], MigrationModel | Driven]


@dataclass(frozen=True)
class Contender:
    """A model on the Compare page.

    fit: from ratings, macro series or None, and settings. In a backtest both kinds of data stop at the origin.
    settings: the class of its page's settings. `unused` names the fields that do not bear on the comparison.
    uses_macro: whether, with these settings, it has macro factors that can be taken as realised.
    hindsight: the fit for the in-sample chart, where that may know more than `fit` does.
    """

    name: str
    fit: Fitter
    settings: type[Settings] = Settings
    unused: tuple[str, ...] = ()
    uses_macro: Callable[[Any], bool] = lambda settings: False
    hindsight: Fitter | None = None

    def relevant(self, settings: Settings) -> Settings:
        """With the unused fields at their defaults, so that changing one refits nothing."""
        return replace(settings, **{name: getattr(self.settings, name) for name in self.unused})


def _through_the_cycle(data: Data, macro: Macro, settings: MatricesSettings) -> MigrationModel:
    return matrices.estimate(data, settings)


def _regimes(data: Data, macro: Macro, settings: RegimesSettings) -> MigrationModel:
    if settings.source == "indicator" and macro is not None and _repeats_nber(macro, settings):
        # FRED's USREC flags a recession from its first month, long before anyone announced it.
        settings = replace(settings, source="nber")
    return regimes.fit_phases(data, macro, settings)


def _repeats_nber(macro: pd.DataFrame, settings: RegimesSettings) -> bool:
    """Whether the indicator is 1 in every period wholly in a US recession, and 0 in every one wholly outside."""
    if not (columns := indicator_columns(macro)):
        return False
    flags = macro[settings.indicator if settings.indicator in columns else columns[0]].dropna()
    months = nber_phases().cat.codes
    shares = months.groupby(pd.PeriodIndex(months.index).asfreq(flags.index.freq)).mean().reindex(flags.index)  # type: ignore[attr-defined]
    return bool(flags.any() and ((shares - flags).abs() < 1).all())


def _observable(model: ModelName, data: Data, macro: Macro, settings: ObservableSettings) -> Driven:
    if macro is None:
        raise InputError("It needs macro data, and none is loaded. Add some on the Data page.")
    if macro.empty:
        raise InputError("The macro series begin after this origin. Bring series for the years of the ratings.")
    settings = replace(settings, model=model)
    found = observable_fit.fit_observable(observable_fit.counts_for(data, settings), macro, settings)
    return Driven(found.model, found.transform)


def _latent(method: Method, data: Data, macro: Macro, settings: LatentSettings) -> MigrationModel | Driven:
    fit = latent_fits.fit_latent(data, settings, method, macro)
    if macro is None or not _has_factors(method, settings):
        return fit
    periods = (data if isinstance(data, Counts) else counts_of(data, "quarter")).periods
    return Driven(fit, fit_transform(macro, periods, settings.variables))


def _has_factors(method: Method, settings: LatentSettings) -> bool:
    return method == "intensity" and bool(settings.variables)


def _momentum(data: Data, macro: Macro, settings: MomentumSettings) -> MigrationModel:
    if isinstance(data, Counts):
        raise InputError("It needs the dates of each obligor's moves, and the loaded file holds only counts.")
    return momentum.fit_history(data, settings)


def _all_but(kind: type[Settings], *used: str) -> tuple[str, ...]:
    return tuple(name for name in kind.__dataclass_fields__ if name not in (*used, "section"))


_OBSERVABLE_VIEW = ("model", "clustered", "what_if", "segment", "factor", "candidates", "grade", "z")
_REGIMES_VIEW = ("horizon", "pd_kind", "clustered", "simulate_own", "obligors", "steps")
_GAUSSIAN = ("window", "stride", "factors")

# The first is the benchmark. Obligors are scored, so its weights by exposure and its withdrawal column are left out.
CONTENDERS = (
    Contender(
        "Through the cycle",
        _through_the_cycle,
        MatricesSettings,
        _all_but(MatricesSettings, "method", "period", "half_life", "repair"),
    ),
    Contender(
        "Regimes",
        _regimes,
        RegimesSettings,
        (*_REGIMES_VIEW, "phase_paths", "migration_paths"),
        hindsight=partial(regimes.fit_phases, hindsight=True),
    ),
    *(
        Contender(name, partial(_observable, model), ObservableSettings, _OBSERVABLE_VIEW, lambda settings: True)
        for model, name in observable_fit.MODEL_LABELS.items()
    ),
    *(
        Contender(
            name,
            partial(_latent, method),
            LatentSettings,
            ("method", "block", "what_if", *_GAUSSIAN)
            if method == "intensity"
            else _all_but(LatentSettings, "persistence", *_GAUSSIAN),
            partial(_has_factors, method),
        )
        for method, name in latent_fits.METHODS.items()
    ),
    Contender("Momentum", _momentum, MomentumSettings, _all_but(MomentumSettings, "first_grade", "net_of_cycle")),
)
