"""Where a projection's matrices come from: a factor model under an economy, or a model with no factors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.data.clock import MONTHS, Frequency, period_years
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.economy.conditioning import MacroPaths, macro_paths
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.scenario import Scenario
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import InputError, listing
from ratemig_core.models.factors.intensity import IntensityFit
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.model import MigrationModel

# How far past the range of the fit a factor may go, in its standard deviations, before a result is a guess.
_TOLERATED_REACH = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class NoFactors:
    """Matrices that never change, the paper's M0. `by_segment` holds one period's matrix; None is every segment."""

    scale: Scale
    observed: Flags
    frequency: Frequency
    by_segment: Mapping[str | None, Floats]

    @classmethod
    def of(cls, model: MigrationModel, frequency: Frequency = "quarter") -> "NoFactors":
        """Any model's matrix over one period, repeated."""
        matrix = model.forecast_array(np.array([period_years(frequency)]))[0]
        return cls(model.scale, model.observed, frequency, {None: matrix})

    @property
    def segments(self) -> tuple[str, ...]:
        return tuple(name for name in self.by_segment if name is not None)

    @property
    def without_factors(self) -> "NoFactors":
        return self


@dataclass(frozen=True, eq=False, repr=False)
class StressModel:
    """A fitted factor `model`, the `transform` that makes its factors, and the `economy` that projects their series."""

    model: FactorModel
    transform: Transform
    economy: Economy

    def __post_init__(self) -> None:
        if missing := [name for name in self.transform.columns if name not in self.economy.names]:
            raise InputError(f"The migration model needs {listing(missing)}, which the economy lacks. Add it there.")
        if self.transform.names != self.model.factor_names or self.transform.frequency != self.model.frequency:
            raise InputError("The migration model was not fitted on this transform's factors. Pass the one it used.")
        if self.transform.macro_frequency != self.economy.frequency:
            raise InputError(
                f"The economy is by {self.economy.frequency} and the transform's series are by "
                f"{self.transform.macro_frequency}. Fit both on the same macro series."
            )

    @property
    def scale(self) -> Scale:
        return self.model.scale

    @property
    def observed(self) -> Flags:
        return self.model.observed

    @property
    def frequency(self) -> Frequency:
        return self.model.frequency

    @property
    def segments(self) -> tuple[str, ...]:
        return self.model.segments

    def macro_steps(self, steps: int) -> int:
        """How many periods of the economy cover `steps` periods of the ratings."""
        months = self._months_to_start + steps * MONTHS[self.frequency]
        return -(-months // MONTHS[self.economy.frequency])

    @property
    def _months_to_start(self) -> int:
        """A period of the ratings that has begun is partly past, so the projection starts with the next."""
        return -self.economy.origin.end_time.month % MONTHS[self.frequency]

    def _projected(self, steps: int) -> slice:
        begun = int(self._months_to_start > 0)
        return slice(begun, begun + steps)

    def periods(self, steps: int) -> pd.PeriodIndex:
        """The first periods of the projection."""
        return self.transform.replay_periods(self.macro_steps(steps), self.economy.origin)[self._projected(steps)]

    def macro_paths(self, scenario: Scenario, steps: int) -> MacroPaths:
        return macro_paths(self.economy, scenario, self.macro_steps(steps))

    def factor_paths(self, values: Floats, steps: int) -> Floats:
        """(path, step, factor) from the economy's (path, macro step, variable)."""
        columns = [self.economy.names.index(name) for name in self.transform.columns]
        return self.transform.replay(values[..., columns], self.economy.origin)[:, self._projected(steps)]

    def central_factors(self, paths: MacroPaths, steps: int) -> Floats:
        """(1, step, factor) on the path with no further surprises."""
        return self.factor_paths(self.economy.values(paths.centre[None]), steps)

    def reach(self, scenario: Scenario, steps: int) -> pd.DataFrame:
        """By factor: its range in the fit and on the scenario's central path, and how far the second passes the first.

        All are in the factor's standard deviations over the fit, from its mean.
        """
        seen = self.model.factors.to_numpy()
        path = self.central_factors(self.macro_paths(scenario, steps), steps)[0]
        seen, path = ((values - seen.mean(axis=0)) / seen.std(axis=0, ddof=1) for values in (seen, path))
        ends = {"fit low": seen.min(0), "fit high": seen.max(0), "path low": path.min(0), "path high": path.max(0)}
        beyond = np.maximum(ends["fit low"] - ends["path low"], ends["path high"] - ends["fit high"]).clip(0)
        return pd.DataFrame(ends | {"beyond": beyond}, pd.Index(self.model.factor_names, name="factor"))

    def cautions(self, scenario: Scenario, steps: int) -> tuple[str, ...]:
        """Why the rating history may not support a projection of this scenario."""
        cautions, beyond = [], self.reach(scenario, steps)["beyond"]
        if beyond.max() > _TOLERATED_REACH:
            periods = self.model.factors.index
            cautions.append(
                f"The rating history ({periods[0]} to {periods[-1]}) holds too little of a cycle for this scenario: "
                f"{beyond.idxmax()!r} goes {beyond.max():.1f} standard deviations beyond anything in it. The result "
                "is an extrapolation, not evidence. Use a history that includes such a downturn, or a milder scenario."
            )
        crossed = self.model.crossed(self.central_factors(self.macro_paths(scenario, steps), steps))
        if crossed.any():
            cautions.append("The model's curves cross under this scenario, so some cells were held at zero.")
        return tuple(cautions)

    @cached_property
    def without_factors(self) -> NoFactors:
        """The through-the-cycle matrices of the periods that the model was fitted on, by the model's own likelihood.

        That is the duration estimate for an intensity model and pooled cohorts for the others. A segment with no data
        in a state takes that row from all segments together.
        """
        counts, used = self.model.sample.counts, self.model.sample.used
        continuous = isinstance(self.model, IntensityFit)
        moves = (counts.moves if continuous else counts.cohorts)[used].sum(axis=0)
        bases = counts.years_at_risk[used].sum(axis=0) if continuous else moves.sum(axis=-1)
        pooled = ratio(moves.sum(axis=0), bases.sum(axis=0)[:, None])
        rates: dict[str | None, Floats] = {None: pooled}
        for name in self.segments:
            at = counts.segments.index(name)
            rates[name] = np.where(bases[at][:, None] > 0, ratio(moves[at], bases[at][:, None]), pooled)
        matrices = {
            name: exponential(generator_of(own) * counts.period_years)
            if continuous
            else np.eye(len(own)) + generator_of(own)
            for name, own in rates.items()
        }
        return NoFactors(self.scale, self.observed, self.frequency, matrices)


def managed(matrices: Floats, scale: Scale, multiple: float, held: Floats | None = None) -> Floats:
    """Matrices whose chances of cancellation are `multiple` times their own, or times those of `held`.

    The rest of each row is scaled in proportion, so those who are kept move like the others of their grade.
    """
    exits = scale.mask(Kind.EXIT)
    if not exits.any() or (multiple == 1 and held is None):
        return matrices
    wanted = (matrices if held is None else held)[..., exits] * np.where(scale.absorbing, 1.0, multiple)[:, None]
    wanted = wanted / np.maximum(wanted.sum(axis=-1, keepdims=True), 1.0)
    kept, others = (1 - wanted.sum(axis=-1)).clip(0), matrices @ (~exits).astype(np.float64)
    result = matrices * ratio(kept, others)[..., None]
    result[..., exits] = wanted
    np.einsum("...ii->...i", result)[...] += np.where(others > 0, 0.0, kept)
    return result
