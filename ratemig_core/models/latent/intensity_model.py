"""The matrices of a latent factor intensity model at given parameters, within the sample and ahead."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ratemig_core.arrays import Flags, Floats, freeze, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.latent.ages import MONTHS, AgedStates
from ratemig_core.models.latent.filtering import filtered
from ratemig_core.models.latent.forecast import (
    MAX_LOG_MULTIPLIER,
    CycleConditions,
    CycleEvidence,
    CycleOutlook,
    LatentModel,
)
from ratemig_core.models.latent.laplace import Mode
from ratemig_core.models.latent.layout import Layout, band_ages
from ratemig_core.models.latent.likelihood import IntensityLikelihood
from ratemig_core.models.latent.macro_factors import MacroFactors
from ratemig_core.models.latent.noise import NOISE_LIMITS, drawn_noise
from ratemig_core.models.latent.obligors import simulate_obligors
from ratemig_core.models.latent.optimum import Errors
from ratemig_core.models.latent.sampling import Sampling
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.matrix_paths import PathRequest, PathStates
from ratemig_core.models.measures import default_probabilities


@dataclass(frozen=True, eq=False)
class MacroScale:
    """The observed factors' means, standard deviations, correlations and yearly persistence in the fitted window."""

    names: tuple[str, ...]
    mean: Floats
    spread: Floats
    correlation: Floats
    persistence: Floats

    def standardised(self, factors: pd.DataFrame, edges: Floats) -> Floats:
        return (MacroFactors.of(factors, self.names).on(edges) - self.mean) / self.spread


@dataclass(frozen=True, eq=False, repr=False)
class IntensityModel(LatentModel):
    """Equation 1 of Koopman, Lucas and Monteiro. `sampling` is None unless importance sampling has been run.

    `given_errors` are those of the fit whose parameters this one borrows.
    """

    scale: Scale
    observed: Flags
    likelihood: IntensityLikelihood
    parameters: Floats
    macro: MacroScale
    evidence: CycleEvidence
    notes: tuple[str, ...]
    sampling: Sampling | None = None
    given_errors: Errors | None = None

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def layout(self) -> Layout:
        return self.likelihood.layout

    @property
    def edges(self) -> Floats:
        """Day numbers: step t is `(edges[t], edges[t + 1]]`."""
        return self.likelihood.panel.edges

    @property
    def spans(self) -> tuple[Floats, Floats]:
        return self.edges[:-1], self.edges[1:]

    @property
    def has_cycle(self) -> bool:
        """False for model A, and where the data gave no evidence of a cycle."""
        return bool(self.layout.loadings(self.parameters).any())

    @cached_property
    def mode(self) -> Mode:
        return self.likelihood.problem(self.parameters).mode()

    @cached_property
    def errors(self) -> Errors:
        likelihood = self.likelihood
        return self.given_errors or likelihood.search.errors(likelihood.objective(self.has_cycle), self.parameters)

    @property
    def factor_names(self) -> tuple[str, ...]:
        return self.macro.names

    @property
    def segments(self) -> tuple[str, ...]:
        """The segments with matrices of their own."""
        return self.likelihood.panel.segments if self.layout.specification.segments else ()

    @cached_property
    def path_states(self) -> PathStates:
        if not self.layout.specification.spline:
            return PathStates.plain(len(self.scale))
        moving = np.isin(np.arange(len(self.scale)), self.layout.row_origin)
        return AgedStates.of(self._baselines(MONTHS), self.likelihood.panel.closing_ages, moving)

    def drivers(self) -> Floats:
        return np.hstack([(self.sampling.means if self.sampling else self.mode.levels).T, self.likelihood.macro])

    def log_multipliers(self) -> Floats:
        """(step, origin, destination): what the smoothed cycle and the macro factors add to each log intensity."""
        return self.layout.by_move((self.drivers() @ self._sensitivities.T)[:, self.layout.row_block])

    @cached_property
    def outlook(self) -> CycleOutlook:
        means, variances = filtered(self.likelihood.problem(self.parameters))
        cycles, others = np.ones(len(means)), np.zeros(len(self.macro.names))
        return CycleOutlook(
            mean=np.append(means[:, -1], self.likelihood.macro[-1]),
            covariance=np.diag(np.append(variances[:, -1], others)),
            persistence=np.append(self.layout.persistence(self.parameters), self.macro.persistence),
            long_run=block_diag(np.diag(cycles), self.macro.correlation),
            unit=np.append(cycles, others),
            step_years={"year": 1.0, "quarter": 0.25}.get(self.likelihood.panel.step, 1 / 12),
        )

    def matrices_at(self, drivers: Floats, years: float, segment: str | None = None) -> Floats:
        rates = self._moving(self._row_rates(self._last_mix(segment)), drivers) + self._constant
        return exponential(generator_of(rates) * years)

    def between_days(self, start: float, end: float) -> Floats:
        """The product integral (equation 20) on the smoothed cycle, for the obligors at risk in each step."""
        self._require_inside(start, end)
        overlap = np.diff(np.clip(self.edges, start, end))
        steps = np.flatnonzero(overlap > 0)
        matrices, cut = self._fitted_matrices[steps], overlap[steps] < np.diff(self.edges)[steps] - 1e-9
        if cut.any():
            years = overlap[steps[cut], None, None] / DAYS_PER_YEAR
            matrices[cut] = exponential(self._fitted_generators[steps[cut]] * years)
        return np.asarray(reduce(np.matmul, matrices, np.eye(len(self.scale))))

    @property
    def _plain(self) -> bool:
        return not (self.layout.specification.spline or self.layout.specification.noise)

    def _paths(
        self, request: PathRequest, effects: Floats, normals: Floats | None, random: np.random.Generator
    ) -> list[Floats]:
        """A period's matrix is the exponential of its mean generator."""
        layout, states, years = self.layout, self.path_states, request.years[:, None, None]
        multipliers = _multipliers(effects)
        if layout.specification.noise:
            sizes = self._drawn(lambda model: model.parameters[layout.noise], normals)
            multipliers *= self._noise(random, sizes, *effects.shape[:2])
        multipliers = request.overlaps(self.outlook.step_years) / request.years[:, None] @ multipliers
        if request.factors is not None and self.macro.names:
            slopes = self._drawn(lambda model: layout.slopes(model.parameters).T, normals)
            multipliers *= _multipliers((request.factors - self.macro.mean) / self.macro.spread @ slopes)
        split, constant = layout.split[None], self._constant[None]
        if normals is not None:  # The search leaves these out, since they have closed forms.
            seen = self.likelihood.panel.moves.by_type(len(self.scale))
            counts = random.gamma(seen, size=(request.paths, *seen.shape))
            totals = np.tensordot(counts, layout.row_of[..., None] == np.arange(len(layout.row_origin)), axes=2)
            split, constant = ratio(counts, layout.by_move(totals)), constant * ratio(counts, seen)
        paths = []
        for segment in request.segments:
            rates = np.exp(self._drawn(partial(self._closing_logs, segment), normals))
            moving = (rates[:, None] * multipliers[..., layout.row_block])[..., layout.row_of]
            moving *= (split * layout.restored)[:, None]
            if isinstance(states, AgedStates):
                paths.append(states.aged(moving, constant[:, None], years))
            else:
                paths.append(exponential(generator_of(moving + constant[:, None]) * years))
        return paths

    def _noise(self, random: np.random.Generator, sizes: Floats, paths: int, steps: int) -> Floats:
        """(path, step, block) multipliers, from the noise's (path or 1, size) sizes."""
        moves, sizes = self.likelihood.counts.sum(axis=1), np.abs(sizes).clip(*NOISE_LIMITS)
        shares = moves / moves.sum() if sizes.shape[1] > 1 else None
        years = np.full(steps, self.outlook.step_years)
        return drawn_noise(random, np.broadcast_to(sizes, (paths, sizes.shape[1])), years, shares, len(moves))

    def _driver_steps(self, years: float, conditions: CycleConditions, count: int) -> Iterator[Floats]:
        """Unless the cycle is held, the logarithm of each block's noise follows the drivers."""
        random, sizes = np.random.default_rng([conditions.seed, 2]), self.parameters[None, self.layout.noise]
        for drivers in super()._driver_steps(years, conditions, count):
            if sizes.size and not conditions.hold:
                drivers = np.hstack([drivers, np.log(self._noise(random, sizes, count, 1)[:, 0] + 1e-300)])
            yield drivers

    def _closing_logs(self, segment: str | None, model: "IntensityModel") -> Floats:
        """By row: `model`'s log rates for the last mix of segments, before any baseline for the time in grade."""
        mix = self._last_mix(segment)
        logs = np.log(model._row_rates(mix))
        if not self.layout.specification.spline:
            return logs
        fresh = np.zeros(mix.shape)
        fresh[:, 0] = mix.sum(axis=1)
        # The baselines stay this model's, so another's parameters keep only what they do to the whole mix.
        aged = self._row_rates(mix) / self._row_rates(fresh) * self._baselines(band_ages())[self.layout.row_origin, 0]
        return np.asarray(logs - np.log(aged))

    def _baselines(self, ages: Floats) -> Floats:
        """(state, age)."""
        low = np.arange(len(self.scale)) >= self.layout.specification.investment_grades(self.scale)
        return np.asarray(np.exp(self.layout.log_baselines(self.parameters, ages)).T[low.astype(int)])

    def _imposed(self, factors: pd.DataFrame, edges: Floats) -> Floats:
        return self.macro.standardised(factors, edges) if self.macro.names else super()._imposed(factors, edges)

    def _outcomes(self, horizons: Floats, conditions: CycleConditions) -> tuple[Floats, Floats]:
        """With a spline, the expected matrices come from simulated obligors.

        One path's few obligors give a noisy PD, which would inflate the quantiles. So each path takes its PD from the
        chain with today's mix of times in grade, with the default hazard scaled to the obligors' mean.
        """
        means, pds = super()._outcomes(horizons, conditions)
        if not self.layout.specification.spline:
            return means, pds
        means = np.array([matrices.mean(axis=0) for matrices in self._obligors(horizons, conditions)])
        wanted, chain = (np.minimum(p, 1 - 1e-12) for p in (default_probabilities(means, self.scale), pds))
        return means, -np.expm1(np.log1p(-chain) * ratio(-np.log1p(-wanted), -np.log1p(-chain.mean(axis=0))))

    def _obligors(self, horizons: Floats, conditions: CycleConditions) -> Iterator[Floats]:
        rates = np.exp(self._closing_logs(conditions.segment, self))
        paths = self._driver_steps(horizons[-1], conditions, conditions.paths)
        return simulate_obligors(
            steps=(self._moving(rates, drivers) for drivers in paths),
            step_years=self.outlook.step_years,
            horizons=horizons,
            constant=self._constant,
            baselines=self._baselines(band_ages()),
            closing_ages=self.likelihood.panel.closing_ages,
            absorbing=self.scale.absorbing,
            seed=conditions.seed,
        )

    @cached_property
    def _sensitivities(self) -> Floats:
        """(block, driver)."""
        layout = self.layout
        member = layout.cycle_of[:, None] == np.arange(len(layout.cycle_names))
        return np.hstack([member * layout.loadings(self.parameters)[:, None], layout.slopes(self.parameters)])

    @property
    def _constant(self) -> Floats:
        return self.layout.constant * self.layout.restored

    def _moving(self, row_rates: Floats, drivers: Floats) -> Floats:
        """(..., origin, destination): the intensities of the moves that follow the drivers."""
        layout, (drivers, noise) = self.layout, np.split(drivers, self._sensitivities.shape[1:], axis=-1)
        multipliers = _multipliers(drivers @ self._sensitivities.T + (noise if noise.size else 0.0))
        return (row_rates * multipliers[..., layout.row_block])[..., layout.row_of] * (layout.split * layout.restored)

    def _row_rates(self, years: Floats) -> Floats:
        """(..., row): mean static rates for years at risk (..., segment, age band, state), or the window's if none."""
        rates, origin = self.likelihood.static_rates(self.parameters), self.layout.row_origin
        overall = self._total_years[..., origin]
        usual = ratio((overall * rates).sum(axis=(0, 1)), overall.sum(axis=(0, 1)))
        own = years[..., origin]
        exposed = own.sum(axis=(-3, -2))
        return np.where(exposed > 0, ratio(np.einsum("...gar,gar->...r", own, rates), exposed), usual)

    def _last_mix(self, segment: str | None) -> Floats:
        """(segment, age band, state): weights for the portfolio in the last step, or for one segment."""
        panel = self.likelihood.panel
        held = panel.years[-1].sum(axis=(0, 1)) > 0
        mix = np.where(held, panel.years[-1], self._total_years)
        if segment is None:
            return mix
        if not self.layout.specification.segments and segment not in panel.segments:
            raise InputError("This fit has no segment effects. Fit it with segments=True, or leave the segment out.")
        require_choice("The segment", segment, panel.segments)
        return np.asarray((np.array(panel.segments) == segment)[:, None, None] * mix.sum(axis=0))

    @cached_property
    def _total_years(self) -> Floats:
        return np.asarray(self.likelihood.panel.years.sum(axis=0))

    @cached_property
    def _fitted_generators(self) -> Floats:
        return generator_of(self._moving(self._row_rates(self.likelihood.panel.years), self.drivers()) + self._constant)

    @cached_property
    def _fitted_matrices(self) -> Floats:
        return exponential(self._fitted_generators * self.likelihood.panel.step_years[:, None, None])


def _multipliers(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs.clip(-MAX_LOG_MULTIPLIER, MAX_LOG_MULTIPLIER)))
