"""`RegimeFit`: a generator for each phase of the business cycle, and a chain of the phases themselves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import chdtrc, ndtri

from ratemig_core.arrays import Flags, Floats, Ints, freeze, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency, period_years
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError, listing
from ratemig_core.models.factors.inference import Estimates, Quality, Scored
from ratemig_core.models.markov.binomial import limits_from_variance
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.matrix_paths import PathRequest, period_matrices, positive_draws
from ratemig_core.models.measures import PdKind, mobilities, pd_of_kind, portfolio_pd
from ratemig_core.models.model import Horizons, checked_horizons
from ratemig_core.models.parameters import Parameters
from ratemig_core.models.regimes.cycle import PhaseChain
from ratemig_core.models.regimes.mixture import from_each_phase, joint_matrix
from ratemig_core.models.series import MatrixSeries

# A derivative is taken over this share of a standard error.
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class RegimeFit(Scored):
    """The `conditions` of a forecast are the phase to start from: its name, or `{phase: probability}`. By default it
    is the phase at the window's end. The phases then switch; `frozen()` holds them still.

    timeline: the phase of each period of `counts`, -1 where unknown.
    generators: (phase, state, state), per year. A row with no data in its phase is that of `pooled`, all phases.
    cells: (parameter, 3), the phase, origin and destination of each of `estimates`.
    last_phase, years_since: the last known phase, and how long before the window's end that was.
    """

    scale: Scale
    observed: Flags
    counts: Counts
    timeline: Ints
    generators: Floats
    pooled: Floats
    chain: PhaseChain
    step: Frequency
    last_phase: int
    years_since: float
    cells: Ints
    estimates: Estimates
    quality: Quality
    added_parameters: int
    minimum_moves: int
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"RegimeFit({listing(self.phases)}; {self.counts.periods[0]} to {self.counts.periods[-1]})"

    @property
    def phases(self) -> tuple[str, ...]:
        return self.chain.names

    @property
    def step_years(self) -> float:
        return period_years(self.step)

    @property
    def current(self) -> pd.Series:
        """The chance of each phase at the window's end. It is certain unless the phases stop before that."""
        return self.chain.matrix(self.years_since).iloc[self.last_phase].rename_axis("phase").rename("probability")

    def with_durations(self, years: Mapping[str, float]) -> "RegimeFit":
        """The same matrices, with these phases lasting this many years on average."""
        notes = tuple(
            note for note in self.notes if not note.startswith(tuple(f"{name} is never seen" for name in years))
        )
        return replace(self, chain=self.chain.with_durations(years), notes=notes)

    def frozen(self) -> "RegimeFit":
        """The same matrices, with phases that never end: forecasts are powers of one phase's matrix."""
        return self.with_durations(dict.fromkeys(self.phases, np.inf))

    def phase_matrix(self, phase: str, years: float = 1.0) -> pd.DataFrame:
        """The matrix over `years` spent wholly in one phase. A state with no data in that phase is NaN."""
        position = self.chain.index(phase)
        matrix = exponential(self.generators[position] * checked_horizons([years])[0])
        return self.scale.frame(np.where(self._known[position][:, None], matrix, np.nan))

    def joint_matrix(self) -> pd.DataFrame:
        """Equation 23: one step's matrix between pairs of a phase and a state."""
        joint = joint_matrix(self.generators, self.chain.generator, self.step_years)
        joint[~np.tile(self.observed | self.scale.absorbing, len(self.phases))] = np.nan
        pairs = pd.MultiIndex.from_product([self.phases, self.scale.names])
        return pd.DataFrame(joint, pairs.set_names(["from phase", "from"]), pairs.set_names(["to phase", "to"]))

    def forecast_array(self, horizons: Floats, conditions: Any = None) -> Floats:
        return np.asarray(np.einsum("a,haij->hij", self._start(conditions), self.from_each_phase(horizons)))

    def matrix_paths(self, request: PathRequest, random: np.random.Generator | None) -> list[Floats]:
        """Each path has its own run of phases, from the last known one."""
        since = self.years_since + request.years_after(self.counts.edges[-1])
        if random is None:
            expected = self.forecast_array(np.cumsum(request.years), self.chain.matrix(since).iloc[self.last_phase])
            return [period_matrices(expected)[None]] * len(request.segments)
        generators, cycles = self.generators[None], self.chain.generator[None]
        if request.draw_parameters:
            generators, cycles = self._drawn(random, request.paths)
        own, phases = np.arange(request.paths) % len(cycles), [np.full(request.paths, self.last_phase)]
        switching = cache(lambda years: exponential(cycles * years))
        for matrices in map(switching, [since, *request.overlaps(self.step_years).sum(axis=0).round(9)]):
            passed = matrices[own, phases[-1], :-1].cumsum(axis=1) <= random.random((request.paths, 1))
            phases.append(passed.sum(axis=1))
        moving = cache(lambda years: exponential(generators * years))
        paths = request.stepwise(self.step_years, lambda step, years: moving(years)[own, phases[step + 2]])
        return [paths] * len(request.segments)

    def from_each_phase(self, horizons: Floats) -> Floats:
        """(horizon, phase, state, state): Theorem 3.1's matrices."""
        step, identity = self.step_years, np.eye(len(self.scale))
        return from_each_phase(self._matrices, self.chain.generator, step, horizons, identity)

    def between_days(self, start: float, end: float) -> Floats:
        """Under the phases that occurred. Where they are unknown, as outside the window, the pooled rates apply."""
        product = np.eye(len(self.scale))
        for phase, years in self._runs(start, end):
            product = product @ exponential((self.generators[phase] if phase >= 0 else self.pooled) * years)
        return product

    def term_structure(
        self, horizons: Horizons, kind: PdKind = "cumulative", *, level: float = 0.95, clustered: bool = True
    ) -> pd.DataFrame:
        """`pd`, `lower` and `upper` by starting phase, horizon in years and grade.

        The limits allow for the errors of the intensities and of the phase chain. With `clustered` they take the
        intensities' error clustered by period, wherever that is the larger.
        """
        years = np.unique(checked_horizons(horizons))
        pds, lower, upper = self.pd_arrays(years, kind, level, clustered)
        index = pd.MultiIndex.from_product([self.phases, years, self.scale.grades], names=["phase", "years", "grade"])
        return pd.DataFrame({"pd": pds.ravel(), "lower": lower.ravel(), "upper": upper.ravel()}, index)

    def pd_arrays(
        self, years: Floats, kind: PdKind, level: float, clustered: bool, portfolio: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """`term_structure` as (phase, horizon, grade). A `portfolio` by state is added as one more grade."""
        grades, defaults = len(self.scale.grades), self.scale.mask(Kind.DEFAULT)
        mix = np.eye(grades)
        if portfolio is not None:
            held = portfolio[:grades] * self.observed[:grades]
            mix = np.column_stack([mix, ratio(held, held.sum())])

        def pds_of(moving: Callable[[float], Floats], cycle: Floats) -> Floats:
            reached = from_each_phase(moving, cycle, self.step_years, years, defaults[:, None].astype(float))
            return pd_of_kind(np.swapaxes(reached[..., :grades, 0], -2, -3) @ mix, kind)

        stack = pds_of(self._nudged, self.chain.generator)
        variance = self._variance(stack, level, clustered)
        if self.chain.errors.any():
            origin, destination = np.nonzero(self.chain.errors)
            cycles = np.tile(self.chain.generator, (len(origin), 1, 1))
            cycles[np.arange(len(origin)), origin, destination] += _NUDGE * self.chain.errors[origin, destination]
            variance += (((pds_of(self._matrices, generator_of(cycles)) - stack[0]) / _NUDGE) ** 2).sum(axis=0)
        exposed = self.years_at_risk[:, :grades] @ (mix > 0)
        still = np.diag(self.chain.generator)[:, None] == 0
        exposed = np.where(still, exposed, exposed.sum(axis=0))
        spans = years if kind == "cumulative" else np.diff(years, prepend=0.0)
        size = ratio(exposed[:, None, :], spans[:, None], np.inf)
        known = (exposed > 0)[:, None, :] & defaults.any()
        lower, upper = limits_from_variance(stack[0], variance, size, level)
        return np.where(known, stack[0], np.nan), np.where(known, lower, np.nan), np.where(known, upper, np.nan)

    def fitted_limits(
        self, series: MatrixSeries, grade: str | None = None, *, level: float = 0.95, clustered: bool = True
    ) -> tuple[Floats, Floats]:
        """Delta-method limits for the PD of this model's `series`: one grade's, or with None the portfolio's."""
        weights = series.at_risk if grade is None else series.at_risk * np.eye(len(self.scale))[self.scale.index(grade)]
        weights = weights * self.scale.mask(Kind.GRADE)
        monthly = [*np.swapaxes(self._nudged(1 / 12), 0, 1), exponential(self.pooled / 12)]
        # To the month, many spans end in the same phases, and so share their derivatives.
        reached: dict[tuple[int, ...], Floats] = {
            (): np.tile(self.scale.mask(Kind.DEFAULT)[:, None].astype(float), (1 + len(self.cells), 1, 1))
        }
        stack = np.empty((1 + len(self.cells), len(series.ends)))
        for at, span in enumerate(zip(series.starts, series.ends, strict=True)):
            months = tuple(phase for phase, years in self._runs(*span) for _ in range(round(years * 12)))
            for first in reversed(range(len(months))):
                if months[first:] not in reached:
                    reached[months[first:]] = monthly[months[first]] @ reached[months[first + 1 :]]
            stack[:, at] = reached[months][..., 0] @ ratio(weights[at], weights[at].sum())
        size = (weights > 0) @ self.years_at_risk.sum(axis=0) / series.years
        return limits_from_variance(series.pd_of(grade), self._variance(stack, level, clustered), size, level)

    @cached_property
    def years_at_risk(self) -> Floats:
        """(phase, state)."""
        return np.asarray(self._in_phase @ self.counts.years_at_risk.sum(axis=1))

    @property
    def phase_moves(self) -> Floats:
        return np.asarray(self._in_phase @ self.counts.moves.sum(axis=(1, 2, 3)))

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each intensity per year, with its standard error: plain, and clustered by period."""
        table = self.estimates.frame()[["estimate", "standard_error", "clustered_error"]]
        return table.rename_axis(["from", "to", "phase"])

    @property
    def estimated(self) -> Parameters:
        """Each phase's intensities per year, and then those of the phase chain that were not set."""
        own, chain, cells = self.estimates, self.chain, np.nonzero(self.chain.errors)
        labels = [*own.labels, *((chain.names[a], chain.names[b], "switch") for a, b in zip(*cells, strict=True))]
        values, covariance = np.append(own.values, chain.generator[cells]), np.diag(chain.errors[cells] ** 2)
        clustered = {"clustered_error": np.append(self.coefficients["clustered_error"], chain.errors[cells] * np.nan)}
        return Parameters(
            ("from", "to", "phase"), labels, values, block_diag(own.plain, covariance), True, False, clustered
        )

    def summary(self) -> pd.Series:
        """The fit's quality, and the likelihood-ratio test of the hypothesis that all phases share one matrix."""
        statistic = max(2 * (self.quality.log_likelihood - self.quality.null_log_likelihood), 0.0)
        test = {"likelihood_ratio": statistic, "degrees_of_freedom": self.added_parameters}
        return pd.Series(self.quality.as_dict() | test | {"p_value": chdtrc(self.added_parameters, statistic)})

    def phase_summary(self) -> pd.DataFrame:
        """By phase: its evidence in the window, its mean length, and one year in it for the window's portfolio."""
        matrices = np.where(self._known[..., None], exponential(self.generators), np.nan)
        columns = {
            "years": self._in_phase @ np.diff(self.counts.edges) / DAYS_PER_YEAR,
            "years_at_risk": self.years_at_risk.sum(axis=1),
            "moves": self.phase_moves,
            "thin": self.phase_moves < self.minimum_moves,
            "mean_length": self.chain.durations.to_numpy(),
            "pd": portfolio_pd(exponential(self.generators), self.scale, self.years_at_risk.sum(axis=0)),
            "mobility": mobilities(matrices, self.scale),
        }
        return pd.DataFrame(columns, pd.Index(self.phases, name="phase"))

    @property
    def _in_phase(self) -> Flags:
        """(phase, period)."""
        return np.asarray(self.timeline == np.arange(len(self.phases))[:, None])

    @property
    def _known(self) -> Flags:
        return np.asarray((self.years_at_risk > 0) | self.scale.absorbing)

    def _start(self, conditions: Any) -> Floats:
        if conditions is None:
            return np.asarray(self.current)
        start = np.zeros(len(self.phases))
        probabilities = dict(conditions) if isinstance(conditions, Mapping | pd.Series) else None
        for phase, probability in [(conditions, 1.0)] if probabilities is None else probabilities.items():
            start[self.chain.index(phase)] = probability if isinstance(probability, int | float | np.number) else np.nan
        if not ((start >= 0).all() and abs(start.sum() - 1) < 1e-6):
            raise InputError(
                f"The chances of the starting phases must be fractions that add up to 1, not {probabilities}."
            )
        return start

    def _drawn(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Draws of the phases' generators and of the phase chain's. An intensity has the larger of its two errors."""
        estimates, errors = self.estimates, self.chain.errors
        lacking = (np.diag(estimates.plain) - (estimates.directions**2).sum(axis=0)).clip(0)
        directions = np.vstack([estimates.directions, np.diag(np.sqrt(lacking))])
        generators = np.tile(self.generators, (count, 1, 1, 1))
        generators[:, *self.cells.T] = positive_draws(estimates.values, directions, random, count)
        cycles = positive_draws(self.chain.generator, np.diag(errors.ravel()).reshape(-1, *errors.shape), random, count)
        return generator_of(generators), generator_of(cycles)

    def _runs(self, start: float, end: float) -> list[tuple[int, float]]:
        """The phases that `(start, end]` passes through, each with its years."""
        spans = ((phase, min(last, end) - max(first, start)) for phase, first, last in self._episodes)
        return [(phase, days / DAYS_PER_YEAR) for phase, days in spans if days > 0]

    @cached_property
    def _episodes(self) -> list[tuple[int, float, float]]:
        """Each unbroken stretch of one phase, with its first and last day. They cover all time."""
        phases = np.concatenate([[-1], self.timeline, [-1]])
        turns = np.flatnonzero(np.diff(phases))
        days = [-np.inf, *self.counts.edges[turns].tolist(), np.inf]
        return list(zip([-1, *phases[turns + 1].tolist()], days[:-1], days[1:], strict=True))

    def _matrices(self, years: float) -> Floats:
        return exponential(self.generators * years)

    @property
    def _nudges(self) -> Floats:
        return np.asarray(_NUDGE * np.sqrt(np.diag(self.estimates.plain)))

    def _nudged(self, years: float) -> Floats:
        """(1 + parameter, phase, state, state): each phase's matrix, and then the same with each intensity nudged."""
        each, (phase, origin, destination) = np.arange(len(self.cells)), self.cells.T
        changed = self.generators[phase]
        changed[each, origin, destination] += self._nudges
        stack = np.tile(self._matrices(years), (1 + len(each), 1, 1, 1))
        stack[1 + each, phase] = exponential(generator_of(changed) * years)
        return stack

    def _variance(self, stack: Floats, level: float, clustered: bool) -> Floats:
        gradients = np.moveaxis(stack[1:] - stack[0], 0, -1) / self._nudges
        errors = self.estimates.errors_of(gradients, clustered=False)
        if clustered:
            # A short phase is only a few clusters, whose surprises can cancel by chance.
            widening = self.estimates.critical_value(level, clustered=True) / ndtri((1 + level) / 2)
            errors = np.fmax(errors, widening * self.estimates.errors_of(gradients, clustered=True))
        return np.asarray(errors**2)
