"""What every fitted model offers. PD curves, mobility, backtests and scenarios are written once against this."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import DateLike, to_day
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.models.matrix_paths import PathRequest, PathStates, period_matrices
from ratemig_core.models.parameters import Parameters, parameter_frame

MAX_HORIZON_YEARS = 1000.0
Horizons = Sequence[float] | Floats


class MigrationModel(ABC):
    """A fitted model: a frozen value that gives migration matrices.

    A subclass has the attributes `scale` and `observed`, and implements the two array methods. `observed` marks the
    states with data. In arrays a state without data stays put; in labelled results its row is NaN (rule 9).

    >>> model = rm.from_matrix(pd.DataFrame([[0.9, 0.1], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> isinstance(model, rm.MigrationModel), model.forecast([1, 2]).xs("A", level=1)["D"].round(2).tolist()
    (True, [0.1, 0.19])
    """

    scale: Scale
    observed: Flags
    # Whether its own forecasts carry the uncertainty of its parameters, so that projections draw them unasked.
    draws_parameters: ClassVar[bool] = False

    @abstractmethod
    def between_days(self, start: float, end: float) -> Floats:
        """The (state, state) matrix over the days `(start, end]` of the sample."""

    @abstractmethod
    def forecast_array(self, horizons: Floats, conditions: Any = None) -> Floats:
        """(horizon, state, state): the matrix from the window's end to each horizon in years, as a whole."""

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """For each of the request's segments: (path, period, state, state) probabilities on the `path_states`.

        Given its path, obligors move independently. Where all paths are alike there may be one that stands for all.
        With no `random`, nothing is drawn: the hidden state is averaged out, and there is a path for each of the
        factors' paths. This default is one path, whose running products are the model's own forecasts.
        """
        return [period_matrices(self.forecast_array(np.cumsum(request.years)))[None]] * len(request.segments)

    @property
    def path_states(self) -> PathStates:
        return PathStates.plain(len(self.scale))

    def parameter_table(self, level: float = 0.95) -> pd.DataFrame:
        """By parameter: `estimate`, `standard_error`, `lower` and `upper`. It is empty where nothing was estimated."""
        return parameter_frame([], np.empty(0), np.empty(0), level)

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Reasons to doubt this fit, the serious first."""
        return gathered(getattr(self, "notes", ()))

    def between(self, start: DateLike, end: DateLike) -> pd.DataFrame:
        """The matrix over a span of the sample. It may use all the data, so a backtest never calls it."""
        first, last = to_day(start), to_day(end)
        if last <= first:
            raise InputError(f"The span from {start} to {end} holds no time. Give an end after the start.")
        return self.scale.frame(self.masked(self.between_days(first, last)))

    def forecast(self, horizons: Horizons, conditions: Any = None) -> pd.DataFrame:
        """The matrices after the window, stacked: `.loc[years]` is one of them. Each model defines `conditions`."""
        years = checked_horizons(horizons)
        stack = self.masked(self.forecast_array(years, conditions))
        index = pd.MultiIndex.from_product([years.tolist(), self.scale.names], names=["years", "from"])
        return pd.DataFrame(stack.reshape(-1, len(self.scale)), index, pd.Index(self.scale.names, name="to"))

    def matrix(self, years: float = 1.0) -> pd.DataFrame:
        """The forecast at one horizon under the model's default conditions. Rows are origins; cells are fractions."""
        return self.scale.frame(self.masked(self.forecast_array(checked_horizons([years])))[0])

    def masked(self, matrices: Floats) -> Floats:
        """Matrices with NaN in the rows of states that have no data."""
        return np.where((self.observed | self.scale.absorbing)[:, None], matrices, np.nan)


class FittedModel(MigrationModel):
    """A model that was estimated. Its `estimated` parameters give the table and the covariance."""

    @property
    @abstractmethod
    def estimated(self) -> Parameters: ...

    def parameter_table(self, level: float = 0.95) -> pd.DataFrame:
        return self.estimated.table(level)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the estimates in `parameter_table`."""
        estimated = self.estimated
        return pd.DataFrame(estimated.covariance, estimated.names, estimated.names, copy=True)


class LikelihoodModel(FittedModel):
    """A model that was estimated by maximum likelihood. Only likelihoods of the same observations compare."""

    @property
    @abstractmethod
    def log_likelihood(self) -> float: ...

    @property
    @abstractmethod
    def parameter_count(self) -> float: ...

    @property
    def aic(self) -> float:
        return 2 * (self.parameter_count - self.log_likelihood)


def checked_horizons(horizons: Horizons) -> Floats:
    """Horizons in years as an array."""
    try:
        years = np.atleast_1d(np.asarray(horizons, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"A horizon is a number of years, not {horizons!r}.") from None
    if years.size == 0 or not ((years >= 0) & (years <= MAX_HORIZON_YEARS)).all():
        raise InputError(f"A horizon must be between 0 and {MAX_HORIZON_YEARS:g} years; got {years.tolist()}.")
    return years
