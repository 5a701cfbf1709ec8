"""The backtest of any models: listed ones by name, a user's own fit functions, and fixed matrices."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, listing
from ratemig_core.models.markov.given import from_matrix
from ratemig_core.models.model import MigrationModel
from ratemig_core.validation.expanding import Forecaster, expanding_steps
from ratemig_core.validation.forecasts import Forecast, MacroModel, forecast_at, split
from ratemig_core.validation.macro_paths import Future
from ratemig_core.validation.origins import Origin, Schedule
from ratemig_core.validation.result import Backtest

Fixed = MigrationModel | pd.DataFrame
OwnModel = Callable[..., Fixed | MacroModel] | Fixed


def backtest_of(
    schedule: Schedule,
    models: Sequence[str | OwnModel] | Mapping[str, str | OwnModel] | None,
    listed: Callable[[Sequence[str] | None], dict[str, Forecaster]],
    future: Future,
    reference: pd.DataFrame | None,
    seed: int,
    draw_parameters: bool,
) -> Backtest:
    """`listed` gives the benchmark and then the models of some names, or of all. The rest are those of `backtest`."""
    given = labelled_models(() if models is None else models)
    names = [label for label, one in given.items() if isinstance(one, str) and one == label]
    forecasters = listed(None if models is None else names)
    for label, one in given.items():
        if label in forecasters and label not in names:
            raise InputError(f"{label!r} is the benchmark's name. Give your model another.")
        if isinstance(one, str):
            forecasters[label] = listed([one])[one]
        else:
            forecasters[label] = own_forecaster(
                label, one, schedule.data.scale, reference, future, seed, draw_parameters
            )
    *_, found = expanding_steps(schedule, forecasters, isinstance(future, pd.DataFrame))
    fixed = (
        f"“{label}” is not refitted. If it was made from these years' ratings, it has seen what it forecasts."
        for label, one in given.items()
        if isinstance(one, Fixed)
    )
    return replace(found, notes=(*found.notes, *fixed))


def offered(function: Callable[..., object], **values: Any) -> dict[str, Any]:
    """Those of the `values` for which the function has an argument of that name."""
    return {name: value for name, value in values.items() if name in inspect.signature(function).parameters}


def labelled_models(models: Sequence[str | OwnModel] | Mapping[str, str | OwnModel]) -> dict[str, str | OwnModel]:
    """By label: the mapping's own, or else a name, a function's name or "Model" and its place in the list."""
    if isinstance(models, Mapping):
        return {str(label): one for label, one in models.items()}
    labelled: dict[str, str | OwnModel] = {}
    for place, one in enumerate([models] if isinstance(models, str | Fixed) or callable(models) else models):
        name = one if isinstance(one, str) else getattr(one, "__name__", "")
        usable = isinstance(one, str) or (name.isidentifier() and name not in labelled)
        labelled[name if usable else f"Model {place + 1}"] = one
    return labelled


def own_forecaster(
    label: str,
    own: OwnModel,
    scale: Scale,
    reference: pd.DataFrame | None,
    future: Future,
    seed: int,
    draw_parameters: bool,
) -> Forecaster:
    """What would fail at every origin is refused at once."""
    if not callable(own):
        model = checked_model(own, scale)
        return lambda origin: forecast_at(model, origin, seed, future, draw_parameters)
    try:
        inspect.signature(own).bind(None, **offered(own, macro=None, reference=None))
    except TypeError as error:
        raise InputError(
            f"{label!r} is called with the ratings, and with `macro` and `reference` if it has arguments of those "
            f"names: {error}."
        ) from None

    def forecast(origin: Origin) -> Forecast:
        fit = own(origin.data, **offered(own, macro=origin.macro, reference=origin.known(reference)))
        return forecast_at(checked_model(fit, scale), origin, seed, future, draw_parameters)

    return forecast


def checked_model(given: object, scale: Scale) -> MigrationModel | MacroModel:
    """A model on the ratings' states. A table is a one-year matrix."""
    if isinstance(given, pd.DataFrame):
        chain = from_matrix(given)
        given = replace(chain, scale=scale) if chain.scale.names == scale.names else chain
    if not isinstance(given, MigrationModel | MacroModel):
        raise InputError(
            f"A model is a name, a fit, a one-year matrix as a DataFrame, or a function that returns a fit or a "
            f"matrix; got {type(given).__name__}."
        )
    if (names := split(given)[0].scale.names) != scale.names:
        raise InputError(
            f"The model's states are {listing(names, 30)}, and the ratings' are {listing(scale.names, 30)}."
        )
    return given
