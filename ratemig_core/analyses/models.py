"""The one list of the models that are compared, and how each is fitted from its page's settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from ratemig_core.analyses.combined import fits as combined_fits
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.analyses.compare.choices import announced, selected_again, was_selected
from ratemig_core.analyses.latent import fits as latent_fits
from ratemig_core.analyses.latent.settings import LatentSettings, Method
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable.fits import counts_for, fit_observable
from ratemig_core.analyses.observable.settings import MODEL_LABELS, ModelName, ObservableSettings
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.models.model import MigrationModel
from ratemig_core.study.cache import cached
from ratemig_core.study.settings import Settings
from ratemig_core.study.study import Study
from ratemig_core.validation.backtest import offered
from ratemig_core.validation.forecasts import MacroModel

Data = History | Counts
Macro = pd.DataFrame | None
Fitter = Callable[..., MigrationModel | MacroModel]


@dataclass(frozen=True)
class ModelEntry:
    """A model on the Compare and Scenarios pages.

    fit: from ratings, macro series or None, and settings. It is also given `reference`, if it has that argument.
    In a backtest all of them stop at the origin.
    settings: the class of its page's settings, if it has any.
    relevant: what of them reaches the fit. By default, all but those declared with `fit=False`.
    uses_macro: whether, with these settings, it has macro factors that can be taken as realised.
    hindsight: the fit to the whole window, where that may know more than `fit` does.
    reference: finds a study's reference record, for a model that takes one.
    fitted: a study's fit as its page has it, for scenarios. Without it, the whole window is fitted.
    """

    name: str
    fit: Fitter
    settings: type[Settings] = Settings
    relevant: Callable[[Any], Settings] = Settings.for_fit
    uses_macro: Callable[[Any], bool] = lambda settings: False
    hindsight: Fitter | None = None
    reference: Callable[[Study], pd.DataFrame | None] = lambda study: None
    fitted: Callable[[Study], MigrationModel | MacroModel] | None = None

    def settings_in(self, study: Study) -> Settings:
        return Settings() if self.settings is Settings else self.relevant(study.read(self.settings))

    def fit_in(self, study: Study) -> MigrationModel | MacroModel:
        study = study.for_fitting
        if self.fitted:
            return self.fitted(study)
        return whole_fit(self.name, study.data, study.macro_or_none, self.settings_in(study), self.reference(study))


@cached
def whole_fit(name: str, data: Data, macro: Macro, settings: Settings, reference: Macro) -> MigrationModel | MacroModel:
    entry = next(entry for entry in MODELS if entry.name == name)
    fit = entry.hindsight or entry.fit
    return fit(data, macro, settings, **offered(fit, reference=reference))


def _for_fit(model: str) -> Callable[[Settings], Settings]:
    return lambda settings: settings.for_fit(model)


def _through_the_cycle(data: Data, macro: Macro, settings: MatricesSettings) -> MigrationModel:
    return matrices.estimate(data, settings)


def _regimes(data: Data, macro: Macro, settings: RegimesSettings) -> MigrationModel:
    return regimes.fit_phases(data, macro, announced(macro, settings))


def _observable(model: ModelName, data: Data, macro: Macro, settings: ObservableSettings) -> MacroModel:
    if macro is None:
        raise InputError("There is no macro data for these years. Add some on the Data page.")
    if was_selected(settings):
        settings = replace(settings, variables=selected_again(counts_for(data, settings), macro, settings))
    settings = replace(settings, model=model)
    found = fit_observable(counts_for(data, settings), macro, settings)
    return MacroModel(found.model, found.transform)


def _observable_in(model: ModelName, study: Study) -> MacroModel:
    found = observable.fitted(study.with_settings(ObservableSettings, model=model))
    return MacroModel(found.model, found.transform)


def _observable_settings(settings: ObservableSettings) -> Settings:
    search = ("model", "candidates", "selected")
    kept = settings if was_selected(settings) else ObservableSettings()
    return replace(settings.for_fit(), **{name: getattr(kept, name) for name in search})


def _latent(method: Method, data: Data, macro: Macro, settings: LatentSettings) -> MigrationModel | MacroModel:
    fit = latent_fits.fit_latent(data, settings, method, macro)
    if macro is None or not (method == "intensity" and settings.variables):
        return fit
    return MacroModel(fit, latent_fits.macro_transform(data, macro, settings.variables))


def _momentum(data: Data, macro: Macro, settings: MomentumSettings) -> MigrationModel:
    if isinstance(data, Counts):
        raise InputError("The dates of each obligor's moves are needed, and the loaded file holds only counts.")
    return momentum_fits.fit_history(data, settings)


# The first is the benchmark.
MODELS = (
    ModelEntry("Through the cycle", _through_the_cycle, MatricesSettings, _for_fit("backtest")),
    ModelEntry("Regimes", _regimes, RegimesSettings, hindsight=partial(regimes.fit_phases, hindsight=True)),
    *(
        ModelEntry(
            name,
            partial(_observable, model),
            ObservableSettings,
            _observable_settings,
            lambda settings: True,
            fitted=partial(_observable_in, model),
        )
        for model, name in MODEL_LABELS.items()
    ),
    ModelEntry(
        "Latent intensity",
        partial(_latent, "intensity"),
        LatentSettings,
        _for_fit("intensity"),
        lambda settings: bool(settings.variables),
    ),
    ModelEntry("Kalman log-intensity", partial(_latent, "log-intensity"), LatentSettings, _for_fit("kalman")),
    ModelEntry("Kalman probit", partial(_latent, "probit"), LatentSettings, _for_fit("kalman")),
    ModelEntry("Momentum", _momentum, MomentumSettings),
    ModelEntry(
        "Combined",
        combined_fits.fit,
        CombinedSettings,
        uses_macro=lambda settings: settings.drivers != (),
        reference=combined_fits.reference,
        fitted=combined_fits.fitted,
    ),
)
