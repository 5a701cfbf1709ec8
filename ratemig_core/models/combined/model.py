"""The combined model's matrices: ahead, over a span, and along given paths of the economy."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.checks import require_replications, require_seed
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, Frequency, to_day
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.economy.periods import ordinals, periods_from, spans
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.models.combined.drivers import DriverLaw, DriverTransform
from ratemig_core.models.combined.posterior import balanced_normals
from ratemig_core.models.combined.process import Baseline, ParameterDraws, Steps, quarter_time
from ratemig_core.models.markov.exponential import exponential
from ratemig_core.models.markov.generators import repaired_generator
from ratemig_core.models.matrix_paths import PathRequest, PathStates, period_matrices
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import MigrationModel
from ratemig_core.read.ratings.spellings import normalise, notch_of

# By then the cycle has forgotten where it stood.
_LONG_RUN_DAYS = 200 * DAYS_PER_YEAR
_MAX_PATH_QUARTERS = 200_000
_DRAWS_BETWEEN = 100


@dataclass(frozen=True, eq=False, repr=False)
class CombinedModel(MigrationModel):
    """A matrix is a mean over draws of all that is unknown, with fixed random numbers.

    The `conditions` of a forecast are the economy after the window: macro series on a PeriodIndex, or else scaled
    drivers as a mapping or as a (quarter, driver) path. The last quarter holds from then on, and a driver that is
    not named stays at its mean. With None the drivers move as they have in the past.

    edges: the day numbers that bound the periods of the ratings; just the fit's end if there are none.
    """

    draws_parameters: ClassVar[bool] = True
    frequency: ClassVar[Frequency] = "quarter"

    scale: Scale
    observed: Flags
    segments: tuple[str, ...]
    transform: DriverTransform | None
    law: DriverLaw
    edges: Floats
    window: Ints
    baseline: Baseline
    draws: ParameterDraws

    @property
    def factor_names(self) -> tuple[str, ...]:
        return self.transform.names if self.transform else ()

    @property
    def end_day(self) -> float:
        return float(self.edges[-1])

    @property
    def path_states(self) -> PathStates:
        return self.baseline.states

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """With no `random` and no factors, the running products are the forecasts. With factors, each period has the
        rates' means over the hidden cycle and the parameters, which leaves out that bad periods come in runs."""
        steps = Steps.of(max(request.start or -np.inf, self.end_day), request.years)
        factors = None if request.factors is None else self._checked(request.factors)[:, steps.period]
        if random is None and factors is None:
            return [period_matrices(self._mean_products(steps, None, name))[None] for name in request.segments]
        if random is None:
            assert factors is not None
            logs = self._mean_logs(steps, factors)
            draws, scatter = self.draws.at_estimates.taken(np.zeros(len(logs), dtype=int)), None
        else:
            draws = self._sampled(request.paths, random, request.draw_parameters)
            logs = self._logs(draws, steps, random.standard_normal((len(draws), self._width(steps))), factors)
            scatter = random if request.draw_parameters else None
        rates = self.baseline.drawn(draws, scatter)
        own = (self.baseline.of_segment(rates, self._segment(name), scatter) for name in request.segments)
        return [np.stack(list(self.baseline.matrices(part, draws, logs, steps)), axis=1) for part in own]

    def forecast_array(self, horizons: Floats, conditions: Any = None, segment: str | None = None) -> Floats:
        distinct, place = np.unique(horizons, return_inverse=True)
        steps = Steps.of(self.end_day, np.diff(distinct, prepend=0.0))
        return self.path_states.on_scale(self._mean_products(steps, self._path(conditions, steps), segment))[place]

    def between_days(self, start: float, end: float) -> Floats:
        """Through the economy, the hidden cycle and the noise as they ran."""
        steps = Steps.of(start, np.array([end - start]) / DAYS_PER_YEAR)
        if len(self.edges) > 1 and np.isin(steps.quarters, self.window).all():
            logs = self._window_logs[:, steps.quarters[steps.quarter] - self.window[0]]
            draws = self.draws.at_estimates.taken(slice(1))
        else:
            draws, past = self.draws.taken(slice(_DRAWS_BETWEEN)), start < self.end_day
            factors = self.law.at(steps.quarters)[None, steps.quarter] if past else None
            logs = self._logs(draws, steps, self._balanced(draws, steps), factors, hindsight=past)
        return np.asarray(next(self._products(draws, logs, steps, self._opening(start))).mean(axis=0))

    def default_rates(
        self,
        mix: Mapping[str, float],
        macro: pd.DataFrame | None,
        start: DateLike,
        end: DateLike,
        draws: int = 2000,
        seed: int = 0,
    ) -> Floats:
        """Draws of the expected default rate of `mix`, {grade: share}, over `(start, end]` in the economy of `macro`.

        The span may lie before, in or after the window. Where the fit saw no ratings in it, the hidden cycle is drawn
        from its long-run law. Chance defaults are left out: the rate is that of a very large portfolio.
        """
        require_replications(draws)
        require_seed(seed)
        first, years = to_day(start), (to_day(end) - to_day(start)) / DAYS_PER_YEAR
        if not 0 < years <= 25:
            raise InputError(f"The span from {start} to {end} must hold some time, and at most 25 years.")
        weights, steps, random = self._weights(mix), Steps.of(first, np.array([years])), np.random.default_rng(seed)
        factors = self._factors_in(macro, steps.quarters, False)[None, steps.quarter] if self.transform else None
        taken = self._sampled(draws, random, True)
        logs = self._logs(taken, steps, balanced_normals(random, draws, self._width(steps)), factors, hindsight=True)
        matrices = next(self._products(taken, logs, steps, self._opening(first), random))
        return np.asarray(default_probabilities(matrices, self.scale) @ weights)

    def paths_ahead(
        self, quarters: int, paths: int, random: np.random.Generator
    ) -> tuple[pd.PeriodIndex, Floats, Iterator[Floats]]:
        """The quarters after the window, draws of the cycle by (path, quarter), and on the same paths the
        (path, state, state) matrices from the window's end to each quarter's. All that is unknown is drawn."""
        steps, draws = Steps.of(self.end_day, np.full(quarters, 0.25)), self._sampled(paths, random, True)
        cycle, noise = self._cycle_paths(draws, steps, balanced_normals(random, paths, self._width(steps)), None)
        products = self._products(draws, self._logs_given(draws, cycle, noise), steps, None, random)
        periods = periods_from(steps.quarters[-1] - quarters + 1, quarters, "quarter").rename("period")
        return periods, cycle[:, np.diff(steps.period, append=-1) != 0], products

    @cached_property
    def long_run(self) -> Floats:
        """(state, state): the one-year matrix, averaged over the cycle."""
        return self.long_run_with(self.baseline, len(self.draws))

    def long_run_with(self, baseline: Baseline, count: int) -> Floats:
        """`long_run` for other rates, from the first `count` draws."""
        steps, logs = self._long_run_logs
        draws = self.draws.taken(slice(count))
        year = next(baseline.matrices(baseline.drawn(draws, None), draws, logs[:count], steps))
        return baseline.states_in(-1).on_scale(year.mean(axis=0))

    def long_run_step(self, years: float, segment: str | None) -> Floats:
        """(path state, path state): a chain over `years` whose whole year is the one averaged over the cycle."""
        (steps, logs), baseline = self._long_run_logs, self.baseline
        rates = baseline.of_segment(baseline.drawn(self.draws, None), self._segment(segment), None)
        year = next(baseline.matrices(rates, self.draws, logs, steps)).mean(axis=0)
        return exponential(repaired_generator(year, 1.0) * years)

    def grade_named(self, name: object) -> int:
        """A grade's place, by its name or by another agency's: Baa for BBB, and CCC/C for CCC."""
        names = [str(name), *self.scale.grades]
        notches = [notch_of(normalise(text.split("/")[0].split("-C")[0])) for text in names]
        if names[0] not in names[1:] and notches[0] is not None and notches[0] in notches[1:]:
            return notches[1:].index(notches[0])
        require_choice("The grade", names[0], self.scale.grades)
        return self.scale.index(names[0])

    @cached_property
    def _long_run_logs(self) -> tuple[Steps, Floats]:
        steps = Steps.of(
            3 * round((self.end_day + _LONG_RUN_DAYS) * 4 / DAYS_PER_YEAR) * DAYS_PER_YEAR / 12, np.ones(1)
        )
        return steps, self._logs(self.draws, steps, self._balanced(self.draws, steps), None)

    @cached_property
    def _window_logs(self) -> Floats:
        """(1, quarter, column): the logarithms of the multipliers' means. Ratings leave little doubt about them."""
        draws = self.draws
        cycle = draws.slopes @ self.law.at(self.window).T + draws.hidden
        return np.asarray(np.log(np.exp(self._logs_given(draws, cycle, draws.shocks)).mean(axis=0, keepdims=True)))

    @cached_property
    def _hidden_today(self) -> int:
        return int(np.ceil(quarter_time(self.end_day))) - 1

    def _width(self, steps: Steps) -> int:
        """How many normals a path takes."""
        return 1 + len(steps.quarters) * (1 + len(self.draws.loadings.T) + len(self.factor_names))

    def _balanced(self, draws: ParameterDraws, steps: Steps) -> Floats:
        return balanced_normals(np.random.default_rng(1), len(draws), self._width(steps))

    def _sampled(self, count: int, random: np.random.Generator, parameters: bool) -> ParameterDraws:
        chosen = np.resize(random.permutation(len(self.draws)), count)
        return (self.draws if parameters else self.draws.at_estimates).taken(chosen)

    def _cycle_paths(
        self, draws: ParameterDraws, steps: Steps, normals: Floats, factors: Floats | None, hindsight: bool = False
    ) -> tuple[Floats, Floats]:
        """The cycle by (path, step) and the noise by (path, step, kind), given the (path or 1, step, driver) factors.

        The hidden cycle goes on from the window's end. With `hindsight` it is known only where ratings were seen.
        """
        kinds, quarters, today = draws.loadings.shape[1], steps.quarters, min(self._hidden_today, steps.quarters[0])
        own = normals[:, 1:].reshape(len(draws), len(quarters), -1)
        seen = np.isin(quarters, self.window) & (len(self.edges) > 1) & (hindsight or quarters == today)
        known = quarters[seen] if hindsight else np.array([today])
        hidden = draws.hidden_paths(quarters, self.window[0], known, np.column_stack([normals[:, 0], own[..., 0]]))
        noise = own[..., 1 : 1 + kinds] * draws.noises[:, None]
        if hindsight:
            noise[:, seen] = draws.shocks[:, quarters[seen] - self.window[0]]
        if factors is None:
            factors = self.law.after(today, quarters, own[..., 1 + kinds :])[:, steps.quarter]
        return (factors @ draws.slopes[..., None])[..., 0] + hidden[:, steps.quarter], noise[:, steps.quarter]

    def _logs(
        self, draws: ParameterDraws, steps: Steps, normals: Floats, factors: Floats | None, hindsight: bool = False
    ) -> Floats:
        return self._logs_given(draws, *self._cycle_paths(draws, steps, normals, factors, hindsight))

    def _logs_given(self, draws: ParameterDraws, cycle: Floats, noise: Floats) -> Floats:
        """(path, step, column): the log multipliers, by kind at the data's level and then at the master scale's."""
        moved = cycle[..., None] * draws.loadings[:, None] + noise
        return np.concatenate([moved + level[:, None] for level in (draws.levels, draws.long_run_levels(self.law))], -1)

    def _mean_logs(self, steps: Steps, factors: Floats) -> Floats:
        """The logarithms of the multipliers' means, to second order in the factors."""
        draws, zero = self.draws, np.zeros((1, *factors.shape[1:]))
        weights = np.exp(self._logs(draws, steps, self._balanced(draws, steps), zero))
        logs = np.log(weights.mean(axis=0))[None]
        effects = np.tile(draws.loadings, 2).T[..., None] * draws.slopes
        mean = (weights / weights.sum(axis=0)).T @ effects
        effects = effects - effects.mean(axis=1, keepdims=True)
        spread = factors[:, None] @ (effects.transpose(0, 2, 1) @ effects / len(draws))
        return np.asarray(logs + ((mean + spread / 2) * factors[:, None]).sum(axis=-1).transpose(0, 2, 1))

    def _mean_products(self, steps: Steps, factors: Floats | None, segment: str | None) -> Floats:
        """(period, path state, path state): the mean matrix to the end of each period."""
        draws = self.draws.taken(slice(2 * (_MAX_PATH_QUARTERS // len(steps.years) // 2 + 1)))
        logs = self._logs(draws, steps, self._balanced(draws, steps), factors)
        rates = self.baseline.of_segment(self.baseline.drawn(draws, None), self._segment(segment), None)
        products = accumulate(self.baseline.matrices(rates, draws, logs, steps), np.matmul)
        return np.array([matrices.mean(axis=0) for matrices in products])

    def _products(
        self,
        draws: ParameterDraws,
        logs: Floats,
        steps: Steps,
        opening: int | None,
        random: np.random.Generator | None = None,
    ) -> Iterator[Floats]:
        """(path, state, state) to the end of each period, for obligors as excited as in the period `opening`."""
        products = accumulate(self.baseline.matrices(self.baseline.drawn(draws, random), draws, logs, steps), np.matmul)
        return map(self.baseline.states_in(opening).on_scale, products)

    def _opening(self, day: float) -> int | None:
        """The period whose excitation obligors have on that day, as `Baseline.states_in` takes it."""
        if abs(day - self.end_day) < 3:
            return None
        return int(np.searchsorted(self.edges, day, "right")) - 1 if day < self.end_day else -1

    def _segment(self, name: str | None) -> int | None:
        if name is None or not self.segments:
            return None
        require_choice("The segment", name, self.segments)
        return self.segments.index(name)

    def _weights(self, mix: Mapping[str, float]) -> Floats:
        weights = np.zeros(len(self.scale.grades))
        try:
            for name, share in dict(mix).items():
                weights[self.grade_named(name)] += share if share >= 0 else np.nan
        except TypeError:
            weights[:] = np.nan
        if not 0 < weights.sum() < np.inf:
            raise InputError("Give the mix as {grade: share}, with shares of zero or more that are not all zero.")
        if not self.scale.mask(Kind.DEFAULT).any():
            raise InputError("The scale has no default state, so there is no default rate.")
        if unseen := [grade for at, grade in enumerate(self.scale.grades) if weights[at] and not self.observed[at]]:
            raise InputError(f"There is no data on {listing(unseen)}. Leave it out of the mix.")
        return np.asarray(weights / weights.sum())

    def _factors_in(self, macro: pd.DataFrame | None, quarters: Ints, last_holds: bool) -> Floats:
        assert self.transform is not None
        table = self.transform.factors(macro).dropna()
        wanted = (
            np.minimum(quarters, max(ordinals(table.index).max(initial=0), quarters[0])) if last_holds else quarters
        )
        if (missing := ~np.isin(wanted, ordinals(table.index))).any():
            raise InputError(
                f"The macro series do not give every driver in "
                f"{spans(periods_from(quarters[0], len(quarters), 'quarter'), missing)}. A yearly change also needs "
                "the year before. Bring those periods, or fit with other drivers."
            )
        return np.asarray(table.to_numpy()[np.searchsorted(ordinals(table.index), wanted)])

    def _path(self, conditions: Any, steps: Steps) -> Floats | None:
        if conditions is None:
            return None
        if self.transform is None:
            raise InputError("This fit has no macro drivers, so it takes no conditions. Fit it with macro series.")
        if isinstance(conditions, Mapping | pd.Series):
            conditions = pd.DataFrame([dict(conditions)])
        if isinstance(conditions, pd.DataFrame):
            if isinstance(conditions.index, pd.PeriodIndex) and not conditions.columns.isin(self.factor_names).any():
                return self._factors_in(conditions, steps.quarters, True)[None, steps.quarter]
            for name in conditions.columns:
                require_choice("The driver", name, self.factor_names)
            conditions = pd.DataFrame(dict(zip(self.factor_names, self.law.mean, strict=True)) | dict(conditions))
        path = np.atleast_2d(self._checked(conditions))
        if path.ndim != 2 or not len(path):
            raise InputError("The conditions are one path of (quarter, driver).")
        return path[None, np.minimum(steps.quarter, len(path) - 1)]

    def _checked(self, factors: Any) -> Floats:
        try:
            values = np.asarray(factors, dtype=np.float64)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape[-1:] != (len(self.factor_names),) or not np.isfinite(values).all():
            raise InputError(f"Give a number in every period for each of the drivers: {listing(self.factor_names)}.")
        return values
