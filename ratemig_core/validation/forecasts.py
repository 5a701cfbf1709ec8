"""From a fitted model to what a backtest scores: its expected matrix, and how widely its PDs may turn out."""

from dataclasses import dataclass, field
from functools import reduce, singledispatch

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import EstimationError
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.latent.forecast import CycleConditions, LatentModel
from ratemig_core.models.markov.exponential import exponential
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import MigrationModel
from ratemig_core.models.regimes.model import RegimeFit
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
    """A model with observed factors, and the transform that makes them from macro series."""

    model: FactorModel | LatentModel
    transform: Transform


@singledispatch
def forecast_of(model: MigrationModel | MacroModel, origin: Origin, seed: int, future: Future) -> Forecast:
    """The forecast from the end of the model's data. `future` serves the models with macro factors.

    By default obligors are independent. A model in which they share a risk registers its own form.
    """
    assert isinstance(model, MigrationModel)
    return Forecast.of(model, model.forecast_array(np.array([origin.years])))


@forecast_of.register
def _over_phases(model: RegimeFit, origin: Origin, seed: int, future: Future) -> Forecast:
    random, lengths = np.random.default_rng(seed), _steps(origin.years, model.step_years)
    phases, paths = random.choice(len(model.phases), PATHS, p=model.current), np.eye(len(model.scale))
    for years in lengths:
        reached = exponential(model.chain.generator * years).cumsum(axis=1)[:, :-1]
        phases = (random.random((PATHS, 1)) > reached[phases]).sum(axis=1)
        paths = paths @ exponential(model.generators * years)[phases]
    expected = model.masked(model.forecast_array(np.array([origin.years]))[0])
    return Forecast(expected, default_probabilities(paths, model.scale))


@forecast_of.register
def _over_cycles(model: LatentModel, origin: Origin, seed: int, future: Future) -> Forecast:
    return _latent(model, origin, CycleConditions(paths=PATHS, seed=seed))


@forecast_of.register
def _over_economies(driven: MacroModel, origin: Origin, seed: int, future: Future) -> Forecast:
    model, transform = driven.model, driven.transform
    if isinstance(model, LatentModel):
        # This model carries its observed factors forward itself, together with its cycle.
        factors = realised_factors(transform, origin, future) if isinstance(future, pd.DataFrame) else None
        return _latent(model, origin, CycleConditions(factors=factors, paths=PATHS, seed=seed))
    if isinstance(future, pd.DataFrame):
        values = realised_factors(transform, origin, future).to_numpy()[None]
    else:
        values = forecast_factors(transform, origin, future, MACRO_PATHS, seed)
    shares = shares_ahead(transform, origin)
    steps = (
        model.mixed(values[:, step], None, None if share > 1 - 1e-9 else np.full(len(values), share))
        for step, share in enumerate(shares)
    )
    return Forecast.of(model, reduce(np.matmul, steps))


def _latent(model: LatentModel, origin: Origin, conditions: CycleConditions) -> Forecast:
    matrices, pds = model.outcomes(np.array([origin.years]), conditions)
    return Forecast(model.masked(matrices[0]), pds[:, 0])


def _steps(years: float, step: float) -> Floats:
    """The lengths of the steps that make up a horizon. The last may be shorter."""
    return np.diff(np.minimum(np.arange(np.ceil(years / step - 1e-9) + 1) * step, years))
