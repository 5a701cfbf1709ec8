"""From a fitted model to what a backtest scores: its expected matrix, and how widely its PDs may turn out."""

from dataclasses import dataclass, field, replace
from functools import reduce, singledispatch

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, digest_of, freeze
from ratemig_core.data.clock import period_years
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import EstimationError
from ratemig_core.models.latent.forecast import CycleConditions, LatentModel
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import MigrationModel
from ratemig_core.validation.bounds import DefaultLaw
from ratemig_core.validation.macro_paths import Future, forecast_factors, realised_factors, shares_ahead
from ratemig_core.validation.origins import Origin

PATHS = 1000
# Each macro path costs a matrix for every period and segment, where a latent path costs only a look-up.
MACRO_PATHS = 400


@dataclass(frozen=True, eq=False)
class Forecast:
    """`matrix` is NaN in the rows of states with no data.

    `pds` is (path, grade): the PDs given each equally likely path of whatever obligors share, such as the economy.
    """

    matrix: Floats
    pds: Floats
    _laws: dict[bytes, DefaultLaw] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        freeze(self)

    def law(self, starters: Floats) -> DefaultLaw:
        """Of the defaults among these starters by grade. It is kept, since one more origin scores all again."""
        if (key := starters.tobytes()) not in self._laws:
            self._laws[key] = DefaultLaw.of([self.pds], starters[None])
        return self._laws[key]

    @classmethod
    def of(cls, model: MigrationModel, paths: Floats) -> "Forecast":
        """From the (path, state, state) matrices over the whole horizon."""
        if not np.isfinite(paths).all():
            raise EstimationError("The forecast is not a matrix of numbers. Use fewer variables or more data.")
        return cls(model.masked(paths.mean(axis=0)), default_probabilities(paths, model.scale))


@dataclass(frozen=True, eq=False)
class MacroModel:
    """A model with macro factors, and the transform that makes them from macro series."""

    model: MigrationModel
    transform: Transform


def split(fit: MigrationModel | MacroModel) -> tuple[MigrationModel, Transform | None]:
    """The model, and the transform that came with it or that it holds."""
    return (fit.model, fit.transform) if isinstance(fit, MacroModel) else (fit, getattr(fit, "transform", None))


@singledispatch
def forecast_of(
    fit: MigrationModel | MacroModel, origin: Origin, seed: int, future: Future, draw_parameters: bool = False
) -> Forecast:
    """The forecast from the end of the model's data, by its `matrix_paths`. `future` serves a model with factors.

    With `draw_parameters` the PDs also vary with the parameters; the matrix stays the model's own forecast.
    A function of the first four arguments may be registered in its place, for a class of model.
    """
    model, transform = split(fit)
    request = PathRequest(np.array([origin.years]), PATHS, draw_parameters=model.draws_parameters)
    realised = realised_factors(transform, origin, future) if transform and isinstance(future, pd.DataFrame) else None
    if transform and realised is not None:
        request = replace(request, years=_years(transform, origin), factors=realised.to_numpy()[None])
    elif transform and callable(future) and not isinstance(model, LatentModel):
        factors = forecast_factors(transform, origin, future, MACRO_PATHS, seed)
        request = replace(request, years=_years(transform, origin), paths=MACRO_PATHS, factors=factors)

    def drawn(request: PathRequest, random: np.random.Generator) -> Forecast:
        periods = model.matrix_paths(request, random)[0].swapaxes(0, 1)
        return Forecast.of(model, model.path_states.on_scale(reduce(np.matmul, periods)))

    if isinstance(model, LatentModel):
        # Its own forecast is already a simulation, which carries its factors forward and follows times in grade.
        conditions = CycleConditions(factors=realised, paths=PATHS, seed=seed)
        matrices, pds = model.outcomes(np.array([origin.years]), conditions)
        found = Forecast(model.masked(matrices[0]), pds[:, 0])
    else:
        found = drawn(request, np.random.default_rng(seed))
        if request.factors is None:
            own = Forecast.of(model, model.forecast_array(request.years))
            found = Forecast(own.matrix, found.pds if len(found.pds) > 1 else own.pds)
    if draw_parameters and not request.draw_parameters:
        uncertain = drawn(replace(request, draw_parameters=True), np.random.default_rng([seed, 1]))
        return Forecast(found.matrix, uncertain.pds)
    return found


def forecast_at(
    fit: MigrationModel | MacroModel, origin: Origin, seed: int, future: Future, draw_parameters: bool
) -> Forecast:
    """`forecast_of`, on the random numbers that every model draws at this origin, so that chance favours none."""
    seed, function = int(digest_of(int(seed), origin.day)[:12], 16), forecast_of.dispatch(type(fit))
    registered = function is not forecast_of.dispatch(object)
    return function(fit, origin, seed, future) if registered else function(fit, origin, seed, future, draw_parameters)


def _years(transform: Transform, origin: Origin) -> Floats:
    return shares_ahead(transform, origin) * period_years(transform.frequency)
