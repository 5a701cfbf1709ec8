"""Where a projection's matrices come from: a fitted model under an economy, or matrices that never change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import MONTHS, Frequency, period_edges, period_years
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.economy.conditioning import MacroPaths, macro_paths
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.periods import periods_from
from ratemig_core.economy.scenario import Scenario
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import InputError, listing
from ratemig_core.models.factors.intensity import IntensityFit
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.matrix_paths import PathRequest, PathStates
from ratemig_core.models.model import MigrationModel
from ratemig_core.projection.book import PathScale

# How far past the range of the fit a factor may go, in its standard deviations, before a result is a guess.
_TOLERATED_REACH = 1.0
_SETTLING_YEARS = 10
IGNORES_ECONOMY = Caution(
    "This model ignores the economy, so every scenario gives the same figures. Choose a model with macro factors.",
    serious=True,
)


@dataclass(frozen=True, eq=False, repr=False)
class NoFactors:
    """Matrices that never change, the paper's M0. `by_segment` holds one period's matrix; None is every segment."""

    scale: Scale
    observed: Flags
    frequency: Frequency
    by_segment: Mapping[str | None, Floats]

    economy = None
    draws_parameters = False

    @property
    def segments(self) -> tuple[str, ...]:
        return tuple(name for name in self.by_segment if name is not None)

    @property
    def path_states(self) -> PathStates:
        return PathStates.plain(len(self.scale))

    @property
    def long_run(self) -> Mapping[str | None, Floats]:
        return self.by_segment

    def matrices(self, request: PathRequest, macro: Floats | None, random: np.random.Generator | None) -> list[Floats]:
        return [self.by_segment[name][None, None].repeat(len(request.years), 1) for name in request.segments]


@dataclass(frozen=True, eq=False, repr=False)
class StressModel:
    """A fitted `model`, the `transform` that makes its factors, and the `economy` that projects their series.

    The transform may be left out if the fit holds its own, or has no factors. A fit with none ignores the economy,
    which then only dates the periods. With no economy, the fit runs on by quarters under its default conditions, for
    all segments together. So it does without `by_segment`, which is quicker by their number.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> economy = rm.fit_economy(rm.us_economy()[["Real GDP growth", "Unemployment rate"]])
    >>> model = rm.StressModel(rm.fit_combined(history, economy.history, by_segment=False), economy=economy)
    >>> for scenario in rm.Scenario(), rm.us_scenario(economy):
    ...     projection = rm.project(model, rm.Portfolio.closing(history), scenario, steps=4, method="moments")
    ...     print(scenario.name, round(projection.summary().loc[("defaults", "cumulative", 4), "mean"], -1))
    Baseline 60.0
    Fed 2025 severely adverse 190.0
    """

    model: MigrationModel
    transform: Transform | None = None
    economy: Economy | None = None
    by_segment: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.transform, Transform | None):
            raise InputError("The second argument is the transform. Pass an economy by name, as economy=.")
        if self.economy is None:
            if self.transform is not None:
                raise InputError(
                    "A transform needs an economy that projects its series. Pass economy=fit_economy(...)."
                )
            return
        transform = self.transform or getattr(self.model, "transform", None)
        object.__setattr__(self, "transform", transform)
        names = getattr(self.model, "factor_names", ())
        if transform is None:
            if names:
                raise InputError(f"The migration model has the factors {listing(names)}. Pass their transform too.")
            return
        if transform.names != names or transform.frequency != getattr(self.model, "frequency", transform.frequency):
            remedy = "Pass the one it used." if names else "It has no factors, so leave the transform out."
            raise InputError(f"The migration model was not fitted on this transform's factors. {remedy}")
        if missing := [name for name in transform.columns if name not in self.economy.names]:
            raise InputError(f"The migration model needs {listing(missing)}, which the economy lacks. Add it there.")
        if transform.macro_frequency != self.economy.frequency:
            raise InputError(
                f"The economy is by {self.economy.frequency} and the transform's series are by "
                f"{transform.macro_frequency}. Fit both on the same macro series."
            )

    @property
    def scale(self) -> Scale:
        return self.model.scale

    @property
    def observed(self) -> Flags:
        return self.model.observed

    @property
    def frequency(self) -> Frequency:
        return self.transform.frequency if self.transform else "quarter"

    @property
    def segments(self) -> tuple[str, ...]:
        return getattr(self.model, "segments", ()) if self.economy and self.by_segment else ()

    @property
    def path_states(self) -> PathStates:
        return self.model.path_states

    @property
    def draws_parameters(self) -> bool:
        return self.model.draws_parameters

    @property
    def columns(self) -> tuple[str, ...]:
        """The macro series that the model responds to."""
        return self.transform.columns if self.transform else ()

    def matrices(self, request: PathRequest, macro: Floats | None, random: np.random.Generator | None) -> list[Floats]:
        """The model's `matrix_paths` on the economy's (path, macro step, variable) values."""
        if macro is not None:
            factors = self.factor_paths(macro, len(request.years)) if self.transform else None
            request = replace(request, factors=factors, start=float(period_edges(self.periods(1))[0]))
        return self.model.matrix_paths(request, random)

    @property
    def _economy(self) -> Economy:
        if self.economy is None:
            raise InputError("This model has no economy. Give it one: StressModel(fit, economy=fit_economy(...)).")
        return self.economy

    def macro_steps(self, steps: int) -> int:
        """How many periods of the economy cover `steps` periods of the ratings."""
        months = self._months_to_start + steps * MONTHS[self.frequency]
        return -(-months // MONTHS[self._economy.frequency])

    @property
    def _months_to_start(self) -> int:
        """A period of the ratings that has begun is partly past, so the projection starts with the next."""
        return -self._economy.origin.end_time.month % MONTHS[self.frequency]

    def periods(self, steps: int) -> pd.PeriodIndex:
        """The first periods of the projection."""
        month = int(self._economy.origin.asfreq("M", "end").ordinal) + 1 + self._months_to_start
        return periods_from(month // MONTHS[self.frequency], steps, self.frequency)

    def macro_paths(self, scenario: Scenario, steps: int) -> MacroPaths:
        return macro_paths(self._economy, scenario, self.macro_steps(steps))

    def factor_paths(self, values: Floats, steps: int) -> Floats:
        """(path, step, factor) from the economy's (path, macro step, variable)."""
        if self.transform is None:
            return np.empty((len(values), steps, 0))
        columns, begun = [self._economy.position(name) for name in self.columns], int(self._months_to_start > 0)
        return self.transform.replay(values[..., columns], self._economy.origin)[:, begun : begun + steps]

    def central_factors(self, paths: MacroPaths, steps: int) -> Floats:
        """(1, step, factor) on the path with no further surprises."""
        return self.factor_paths(paths.economy.values(paths.centre[None]), steps)

    def reach(self, scenario: Scenario, steps: int) -> pd.DataFrame:
        """By factor: its range in the fit and on the scenario's central path, and how far the second passes the first.

        All are in the factor's standard deviations over the fit, from its mean.
        """
        seen = self._seen.to_numpy()
        path = self.central_factors(self.macro_paths(scenario, steps), steps)[0]
        seen, path = ((values - seen.mean(axis=0)) / seen.std(axis=0, ddof=1) for values in (seen, path))
        ends = {"fit low": seen.min(0), "fit high": seen.max(0), "path low": path.min(0), "path high": path.max(0)}
        beyond = np.maximum(ends["fit low"] - ends["path low"], ends["path high"] - ends["fit high"]).clip(0)
        return pd.DataFrame(ends | {"beyond": beyond}, pd.Index(self._seen.columns, name="factor"))

    def cautions(self, scenario: Scenario, steps: int) -> tuple[str, ...]:
        """Why the rating history may not support a projection of this scenario."""
        if self.transform is None:
            return (IGNORES_ECONOMY,)
        cautions, beyond = [], self.reach(scenario, steps)["beyond"]
        if beyond.max() > _TOLERATED_REACH:
            periods = self._seen.index
            cautions.append(
                f"The model's history ({periods[0]} to {periods[-1]}) holds too little of a cycle for this scenario: "
                f"{beyond.idxmax()!r} goes {beyond.max():.1f} standard deviations beyond anything in it. The result "
                "is an extrapolation, not evidence. Use a history that includes such a swing, or a milder scenario."
            )
        central = self.central_factors(self.macro_paths(scenario, steps), steps)
        if isinstance(self.model, FactorModel) and self.model.crossed(central).any():
            cautions.append("The model's curves cross under this scenario, so some cells were held at zero.")
        return tuple(cautions)

    @cached_property
    def _seen(self) -> pd.DataFrame:
        """The factors in the periods that the model learnt from."""
        if self.transform is None:
            return pd.DataFrame()
        return getattr(self.model, "factors", self.transform.factors().loc[self.transform.fitted_on])

    @cached_property
    def long_run(self) -> Mapping[str | None, Floats]:
        """By segment: one period's matrix on the path states, once today's place in the cycle has worn off."""
        if self.transform and isinstance(self.model, FactorModel):
            return self.without_factors.by_segment
        years, names = period_years(self.frequency), (None, *self.segments)
        if own_step := getattr(self.model, "long_run_step", None):
            return {name: own_step(years, name) for name in names}
        request = PathRequest(np.full(round(_SETTLING_YEARS / years), years), segments=names)
        return {name: own[0, -1] for name, own in zip(names, self.model.matrix_paths(request, None), strict=True)}

    @cached_property
    def without_factors(self) -> NoFactors:
        """A factor model's through-the-cycle matrices, on the periods that it was fitted on and by its own likelihood.

        That is the duration estimate for an intensity model and pooled cohorts for the others. A segment with no data
        in a state takes that row from all segments together. Any other model gives its `long_run`.
        """
        if not isinstance(self.model, FactorModel):
            matrices = {name: self.path_states.on_scale(own) for name, own in self.long_run.items()}
            return NoFactors(self.scale, self.observed, self.frequency, matrices)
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


def managed(matrices: Floats, scale: PathScale, multiple: float, held: Floats | None = None) -> Floats:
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
