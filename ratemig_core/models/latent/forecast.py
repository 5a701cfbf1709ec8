"""What the latent models share: forecasts over simulated paths of the cycle (Koopman, Lucas and Monteiro, §4)."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from ratemig_core.arrays import Floats, ratio
from ratemig_core.checks import require_seed, require_whole
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, to_date, to_day
from ratemig_core.errors import InputError
from ratemig_core.models.latent.optimum import NUDGE, Errors
from ratemig_core.models.markov.exponential import running_product
from ratemig_core.models.matrix_paths import PathRequest, period_matrices
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import Horizons, LikelihoodModel, checked_horizons

EVIDENCE_LEVEL, WEAK_SIGNS_LEVEL = 0.01, 0.1
MAX_LOG_MULTIPLIER = 10.0
_TABLE_POINTS = 65
# The paths that an expected matrix is the mean of: alone, and for each given path of the factors.
_MEAN_PATHS, _MEAN_PATHS_EACH = 2000, 400


@dataclass(frozen=True)
class CycleEvidence:
    """The likelihood ratio test of the null hypothesis that there is no latent cycle.

    The null lies on a boundary and leaves the persistence undefined, which makes this chi-squared p-value too high.
    """

    statistic: float
    degrees: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees, max(self.statistic, 0.0))) if self.degrees else 1.0

    @property
    def found(self) -> bool:
        return self.p_value < EVIDENCE_LEVEL

    @property
    def note(self) -> str:
        weak = f"The signs of a cycle fall short of the p under {EVIDENCE_LEVEL} that it needs"
        verdict = weak if self.p_value < WEAK_SIGNS_LEVEL else "There is no evidence of a cycle"
        return (
            f"{verdict}: the likelihood ratio against a model without one is "
            f"{max(self.statistic, 0.0):.1f} (p = {self.p_value:.2f}). The cycle is left flat. A wider window or "
            "more obligors may reveal one."
        )


@dataclass(frozen=True, eq=False)
class CycleConditions:
    """The conditions of a latent model's forecast. By default the cycle starts from its last filtered law.

    level: start from this level instead: one number, or a result of `level_on`.
    hold: keep the cycle at its starting level.
    factors: a path for the observed factors, with a PeriodIndex. Otherwise they revert to their means at random.
    segment: for a fit with segment effects; None is the portfolio's last mix.
    paths, seed: how many paths of the cycle are simulated, and the seed of their random numbers.

    >>> fit = rm.fit_latent_intensity(rm.read_history("sample_data/corporate_ratings.csv.gz"), step="year")
    >>> slump = rm.CycleConditions(level=-2, hold=True)
    >>> print(f"{fit.forecast([1], slump).loc[1].loc['B', 'D']:.0%}")
    8%
    """

    level: ArrayLike | None = None
    hold: bool = False
    factors: pd.DataFrame | None = None
    segment: str | None = None
    paths: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("The number of paths", self.paths, 2, 100_000)
        require_seed(self.seed)


@dataclass(frozen=True, eq=False)
class CycleOutlook:
    """The law of the drivers, latent cycles first and then standardised macro factors, at the window's end.

    persistence: each driver's yearly autocorrelation; 1 is a random walk with unit variance a year.
    long_run: the drivers' covariance in the long run.
    unit: the drivers when the cycle is said to be at 1.
    """

    mean: Floats
    covariance: Floats
    persistence: Floats
    long_run: Floats
    unit: Floats
    step_years: float

    def start(self, level: ArrayLike) -> Floats:
        try:
            values = np.asarray(level, dtype=np.float64)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if not np.isfinite(values).all() or values.shape not in ((), self.mean.shape):
            raise InputError(f"The level is {level!r}; give one number, or {len(self.mean)} as level_on() does.")
        return values if values.ndim else values * self.unit

    def paths(self, random: np.random.Generator, count: int, gap: float = 0.0) -> Iterator[Floats]:
        """(path, driver) for each step after `gap` years, without end. Paths come in antithetic pairs."""

        def shocks(root: Floats) -> Floats:
            half = random.standard_normal(((count + 1) // 2, len(root))) @ root
            return np.concatenate([half, -half])[:count]

        mean, covariance = self.after(gap)
        drivers, root = mean + shocks(_root(covariance)), _root(self.after(self.step_years, known=True)[1])
        while True:
            drivers = self.persistence**self.step_years * drivers + shocks(root)
            yield drivers

    def after(self, years: Floats | float, known: bool = False) -> tuple[Floats, Floats]:
        """The drivers' mean and covariance after (...) years; with `known`, from a start that is certain."""
        years = np.asarray(years)[..., None]
        carried = self.persistence**years
        kept, walked = carried[..., None] * carried[..., None, :], np.diag(self.persistence == 1) * years[..., None]
        return carried * self.mean, kept * self.covariance * (not known) + (1 - kept) * self.long_run + walked


class LatentModel(LikelihoodModel):
    """A model whose matrices depend on latent cycles. Its `conditions` are `CycleConditions`.

    `evidence` is the test for a cycle, and `notes` say what a reader should know about the fit.
    """

    evidence: CycleEvidence
    notes: tuple[str, ...]

    @property
    def factor_names(self) -> tuple[str, ...]:
        return ()

    @property
    @abstractmethod
    def has_cycle(self) -> bool: ...

    @property
    @abstractmethod
    def outlook(self) -> CycleOutlook: ...

    @property
    @abstractmethod
    def spans(self) -> tuple[Floats, Floats]:
        """The first and last day, as `(first, last]`, of each step or window that has a level of the cycle."""

    @abstractmethod
    def drivers(self) -> Floats:
        """(step, driver): the smoothed cycles, then the standardised macro factors."""

    @abstractmethod
    def matrices_at(self, drivers: Floats, years: float, segment: str | None = None) -> Floats:
        """(..., state, state) over `years`, with the drivers held at (..., driver)."""

    @property
    @abstractmethod
    def errors(self) -> Errors: ...

    @property
    @abstractmethod
    def _sensitivities(self) -> Floats:
        """(group of moves, driver): the effect of a unit of each driver."""

    @abstractmethod
    def _paths(
        self, request: PathRequest, effects: Floats, normals: Floats | None, random: np.random.Generator
    ) -> list[Floats]:
        """`matrix_paths` on the drivers' (path, step, group) effects, which leave out any factors that are given.

        `normals` is (path, direction): the draws along the directions of the `errors`, if any were asked for.
        """

    def summary(self) -> pd.DataFrame:
        """The estimates and standard errors of `parameter_table`, by (kind, name)."""
        return self.estimated.in_full()[["estimate", "standard_error"]]

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """Each path has its own cycle. A draw of the parameters shifts the mean and the spread of its effects.

        Those two are well defined even where the cycle's level, scale or rotation is not.
        """
        if random is None:
            return self._mean_paths(request)
        length, gap = self.outlook.step_years, request.years_after(self.spans[1][-1])
        steps = request.overlaps(length).shape[1]
        drivers = np.stack(list(islice(self.outlook.paths(random, request.paths, gap), steps)), axis=1)
        if self._plain and request.factors is None and not request.draw_parameters:
            return [request.stepwise(length, partial(self._step_matrices, drivers, name)) for name in request.segments]
        hidden = (self.outlook.unit != 0) | (request.factors is None or not self.factor_names)
        effects, normals = drivers @ (self._sensitivities * hidden).T, None
        if request.draw_parameters:

            def law(model: LatentModel) -> Floats:
                mean, covariance = model.outlook.after(gap + length * np.arange(1, steps + 1))
                own = model._sensitivities * hidden
                return np.array([mean @ own.T, np.sqrt((own @ covariance * own).sum(axis=-1).clip(0))])

            normals = random.standard_normal((request.paths, len(self.errors.directions)))
            (mean, spread), (moved, widened) = law(self), self._drawn(law, normals).swapaxes(0, 1)
            effects = moved + (effects - mean) * ratio(widened, spread)
        return self._paths(request, effects, normals, random)

    def _step_matrices(self, drivers: Floats, segment: str | None, step: int, years: float) -> Floats:
        return self._many_matrices(drivers[:, step], years, segment)

    @property
    def _plain(self) -> bool:
        """Whether `matrices_at` holds all that there is to the model."""
        return True

    def _drawn(self, figures: Callable[[Self], Floats], normals: Floats | None) -> Floats:
        """(path or 1, ...): figures of this model under each draw of its parameters, to the first order."""
        centre = figures(self)
        if normals is None:
            return centre[None]
        slopes = np.array([figures(model) - centre for model in self._nudged]) / NUDGE
        return np.asarray(centre + np.tensordot(normals, slopes, axes=1))

    @cached_property
    def _nudged(self) -> list[Self]:
        """This model a small step along each direction of its errors."""
        steps = self.errors.centre + NUDGE * self.errors.directions
        return [replace(self, parameters=parameters) for parameters in steps]  # type: ignore[type-var]

    def _mean_paths(self, request: PathRequest) -> list[Floats]:
        """For each path of the factors, the chain that gives the mean over a fixed set of the cycle's paths."""
        count, found = _MEAN_PATHS if request.factors is None else _MEAN_PATHS_EACH, []
        for factors in [None] if request.factors is None else request.factors[:, None]:
            one = replace(request, paths=count, factors=factors, draw_parameters=False)
            paths = self.matrix_paths(one, np.random.default_rng(0))
            found.append([period_matrices(running_product(own).mean(axis=0)) for own in paths])
        return list(np.array(found).swapaxes(0, 1))

    def step_matrices(self, factor_paths: Floats, segment: str | None = None) -> Floats:
        """(..., step, state, state) over the forecast's steps, from drivers given as (..., step, driver)."""
        paths, count = np.asarray(factor_paths, dtype=np.float64), len(self.outlook.mean)
        if paths.shape[-1:] != (count,) or not np.isfinite(paths).all():
            raise InputError(f"The paths must be finite, with {count} values a step on their last axis.")
        return self.matrices_at(paths, self.outlook.step_years, segment)

    def covers(self, start: float, end: float) -> bool:
        """Whether the cycle is known throughout these days."""
        return bool(self.spans[0][0] - 1 <= start and end <= self.spans[1][-1] + 1)

    def between_each(self, starts: Floats, ends: Floats) -> Floats:
        """(span, state, state): `between_days` for each span."""
        return np.array([self.between_days(start, end) for start, end in zip(starts, ends, strict=True)])

    def level_on(self, date: DateLike) -> Floats:
        """The drivers in the step or window centred nearest to a date, to pass on as a `level`."""
        (first, last), day = self.spans, to_day(date)
        if not first[0] <= day <= last[-1] + 1:
            raise InputError(f"{date} is outside the fit's window, {to_date(first[0])} to {to_date(last[-1])}.")
        distance = np.abs((first + last) / 2 - day) + 1e6 * ((day <= first) | (day > last))
        return np.asarray(self.drivers()[distance.argmin()])

    def matrix_at(self, level: ArrayLike, years: float = 1.0, segment: str | None = None) -> pd.DataFrame:
        """The matrix if the cycle stayed at `level` throughout. Positive is good, and 1 is a standard deviation."""
        held = CycleConditions(level, hold=True, segment=segment)
        return self.scale.frame(self.masked(self.forecast_array(checked_horizons([years]), held))[0])

    def forecast_array(self, horizons: Floats, conditions: Any = None) -> Floats:
        """The expected matrices: equation 22."""
        return self.outcomes(horizons, conditions)[0]

    def outcomes(self, horizons: Floats, conditions: CycleConditions | None = None) -> tuple[Floats, Floats]:
        """The expected matrices (horizon, state, state), and each path's cumulative PDs (path, horizon, grade)."""
        if not isinstance(conditions, CycleConditions | None):
            raise InputError(f"A latent model's conditions are CycleConditions, not {type(conditions).__name__}.")
        years, position = np.unique(horizons, return_inverse=True)
        means, pds = self._outcomes(years, conditions or CycleConditions())
        return means[position], np.where(self.observed[: len(self.scale.grades)], pds[:, position], np.nan)

    def pd_quantiles(
        self,
        horizons: Horizons = (1.0,),
        quantiles: Sequence[float] | float = (0.99,),
        conditions: CycleConditions | None = None,
    ) -> pd.DataFrame:
        """Quantiles of the cumulative PD over paths of the cycle, by (years, quantile) and grade (§6.4)."""
        years, levels = checked_horizons(horizons), np.atleast_1d(quantiles)
        if levels.dtype.kind != "f" or not (levels.size and ((levels > 0) & (levels < 1)).all()):
            raise InputError(f"The quantiles are {quantiles!r}; give fractions between 0 and 1, such as 0.99.")
        values = np.quantile(self.outcomes(years, conditions)[1], levels, axis=0).swapaxes(0, 1)
        index = pd.MultiIndex.from_product([years.tolist(), levels.tolist()], names=["years", "quantile"])
        return pd.DataFrame(values.reshape(len(index), -1), index, pd.Index(self.scale.grades, name="grade"))

    def _outcomes(self, horizons: Floats, conditions: CycleConditions) -> tuple[Floats, Floats]:
        """`outcomes` at rising horizons."""
        means, pds = [], []
        for matrices in self._simulate(horizons, conditions):
            means.append(matrices.mean(axis=0))
            pds.append(default_probabilities(matrices, self.scale))
        return np.array(means), np.stack(np.broadcast_arrays(*pds), axis=1)

    def _imposed(self, factors: pd.DataFrame, edges: Floats) -> Floats:
        """(step, macro factor): a given path, standardised."""
        raise InputError("This fit has no observed factors, so its forecast takes no path for them.")

    def _driver_steps(self, years: float, conditions: CycleConditions, count: int) -> Iterator[Floats]:
        """(path, driver) for each step that the horizon touches."""
        length = self.outlook.step_years
        steps, imposed = max(int(np.ceil(years / length - 1e-9)), 1), None
        if conditions.factors is not None:
            ahead = np.minimum(np.arange(steps + 1) * length, max(years, 1e-3))
            imposed = self._imposed(conditions.factors, self.spans[1][-1] + ahead * DAYS_PER_YEAR)
        outlook = self.outlook
        if conditions.level is not None:
            outlook = replace(outlook, mean=outlook.start(conditions.level), covariance=0 * outlook.covariance)
        paths = outlook.paths(np.random.default_rng(conditions.seed), count)
        for step in range(steps):
            drivers = np.tile(outlook.mean, (count, 1)) if conditions.hold else next(paths)
            yield (
                drivers
                if imposed is None
                else np.hstack([drivers[:, : -imposed.shape[1]], np.tile(imposed[step], (count, 1))])
            )

    def _simulate(self, horizons: Floats, conditions: CycleConditions) -> Iterator[Floats]:
        """(path, state, state) at each of the rising horizons."""
        length, running = self.outlook.step_years, np.eye(len(self.scale))
        step_of = np.maximum(np.ceil(horizons / length - 1e-9) - 1, 0)
        count = 1 if conditions.hold else conditions.paths
        for step, drivers in enumerate(self._driver_steps(horizons[-1], conditions, count)):
            whole = running @ self._many_matrices(drivers, length, conditions.segment)
            for rest in horizons[step_of == step] - step * length:
                part = rest < length - 1e-9
                yield running @ self._many_matrices(drivers, rest, conditions.segment) if part else whole
            running = whole

    def _many_matrices(self, drivers: Floats, years: float, segment: str | None) -> Floats:
        """`matrices_at` for (path, driver). If one driver varies, each path takes the nearest matrix of a table.

        That moves a level by a few hundredths of its spread. Longer steps average out less of it, so get finer tables.
        """
        lowest, highest = drivers.min(axis=0), drivers.max(axis=0)
        varying, points = np.flatnonzero(highest > lowest), int(_TABLE_POINTS * max(1, 6 * years))
        if len(varying) == 0:
            return self.matrices_at(drivers[:1], years, segment)
        if len(varying) > 1 or len(drivers) <= points:
            return self.matrices_at(drivers, years, segment)
        position = ((drivers - lowest)[:, varying] / (highest - lowest)[varying]).ravel() * (points - 1)
        table = self.matrices_at(np.linspace(lowest, highest, points), years, segment)
        return np.asarray(table.take(np.rint(position).astype(np.int64), axis=0))

    def _require_inside(self, start: float, end: float) -> None:
        first, last = self.spans[0][0], self.spans[1][-1]
        if not self.covers(start, end):
            raise InputError(
                f"The span from {to_date(start)} to {to_date(end)} leaves the fit's window, {to_date(first)} to "
                f"{to_date(last)}. The cycle is not known outside it: use matrix() for a forecast."
            )


def factor_frame(dates: pd.DatetimeIndex, names: Sequence[str], moments: Sequence[Floats]) -> pd.DataFrame:
    """Label the filtered mean and variance and the smoothed mean and variance, each (cycle, step)."""
    values = np.stack(moments, axis=1)
    values[:, 1::2] = np.sqrt(values[:, 1::2])
    figures = ["filtered", "filtered_sd", "smoothed", "smoothed_sd"]
    columns = pd.Index(figures) if len(names) == 1 else pd.MultiIndex.from_product([list(names), figures])
    return pd.DataFrame(values.reshape(len(columns), -1).T, dates.rename("date"), columns)


def _root(covariance: Floats) -> Floats:
    """The symmetric square root. It moves smoothly with the estimates, so common random numbers stay common."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors * np.sqrt(values.clip(0))) @ vectors.T)
