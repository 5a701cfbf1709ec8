"""Time-homogeneous Markov chains, given by a generator or by one period's matrix."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, freeze
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.models.markov.exponential import exponential, exponential_at, logarithm
from ratemig_core.models.markov.generators import GeneratorCheck, Repair, repaired_generator
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.model import MigrationModel

# Calendar periods differ from their nominal length by up to three days.
_CALENDAR_SLACK_YEARS = 3 / DAYS_PER_YEAR


@dataclass(frozen=True, eq=False, repr=False)
class Chain(MigrationModel):
    """`parameters` is the (state, state) array that defines the chain."""

    scale: Scale
    observed: Flags
    parameters: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.scale.names)})"

    @abstractmethod
    def project(self, parameters: Floats, horizons: Floats) -> Floats:
        """(..., horizon, state, state) from (..., state, state) parameters."""

    def forecast_array(self, horizons: Floats, conditions: Any = None) -> Floats:
        if conditions is not None:
            raise InputError("A through-the-cycle matrix takes no conditions. Use a model with factors or phases.")
        return self.project(self.parameters, horizons)

    def between_days(self, start: float, end: float) -> Floats:
        return np.asarray(self.forecast_array(np.array([(end - start) / DAYS_PER_YEAR]))[0])

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        drawn = self._drawn(random, request.paths) if random and request.draw_parameters else self.parameters[None]
        return [request.alike(lambda years: self.project(drawn, np.array([years]))[:, 0])] * len(request.segments)

    def _drawn(self, random: np.random.Generator, count: int) -> Floats:
        """(count or 1, state, state): draws of the parameters. A chain that was given has no doubt to draw."""
        return self.parameters[None]


@dataclass(frozen=True, eq=False, repr=False)
class GeneratorChain(Chain):
    """A chain in continuous time. `parameters` is its generator, per year."""

    def project(self, parameters: Floats, horizons: Floats) -> Floats:
        return exponential_at(parameters, horizons)

    @property
    def generator(self) -> pd.DataFrame:
        """Intensities per year."""
        return self.scale.frame(self.masked(self.parameters))


@dataclass(frozen=True, eq=False, repr=False)
class MatrixChain(Chain):
    """A chain given by its matrix over `step_years`.

    Whole steps are powers of the matrix. A part step comes from its generator, made valid by `repair`.
    """

    step_years: float
    repair: Repair

    def project(self, parameters: Floats, horizons: Floats) -> Floats:
        steps = np.floor(horizons / self.step_years + 1e-9).astype(int)
        counts, count_of = np.unique(steps, return_inverse=True)
        powers = [np.linalg.matrix_power(parameters, counts[0])]
        for more in np.diff(counts):
            powers.append(powers[-1] @ np.linalg.matrix_power(parameters, more))
        matrices = np.stack(powers, axis=-3)[..., count_of, :, :]
        rests, rest_of = np.unique(np.round(horizons - steps * self.step_years, 9).clip(0), return_inverse=True)
        if rests.any():
            generators = repaired_generator(parameters, self.step_years, self.repair)
            matrices = matrices @ exponential(generators[..., None, :, :] * rests[:, None, None])[..., rest_of, :, :]
        return np.asarray(matrices)

    def between_days(self, start: float, end: float) -> Floats:
        years = (end - start) / DAYS_PER_YEAR
        whole = max(round(years / self.step_years), 1) * self.step_years
        return np.asarray(
            self.forecast_array(np.array([whole if abs(years - whole) < _CALENDAR_SLACK_YEARS else years]))[0]
        )

    def check_generator(self) -> GeneratorCheck:
        """Whether the matrix has a valid generator as it stands."""
        return GeneratorCheck(self.scale.frame(self.masked(logarithm(self.parameters) / self.step_years)))

    def repaired(self, repair: Repair | None = None) -> GeneratorChain:
        """The nearby chain in continuous time. Its matrix over one step differs where the repair had work to do."""
        generator = repaired_generator(self.parameters, self.step_years, repair or self.repair)
        return GeneratorChain(self.scale, self.observed, generator)

    @property
    def generator(self) -> pd.DataFrame:
        """Intensities per year, after the repair."""
        return self.repaired().generator
