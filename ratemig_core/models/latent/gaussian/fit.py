"""The fitted Gaussian approximations of Cousin and Kheliouen (2015): the log-intensity model and the probit model."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratemig_core.arrays import Flags, Floats, freeze, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, to_date, to_dates
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.models.latent.forecast import (
    MAX_LOG_MULTIPLIER,
    CycleEvidence,
    CycleOutlook,
    LatentModel,
    factor_frame,
)
from ratemig_core.models.latent.gaussian.kalman import Smoothing
from ratemig_core.models.latent.gaussian.likelihood import GaussianLikelihood
from ratemig_core.models.latent.gaussian.windows import RollingWindows, ranked_states, tail_shares
from ratemig_core.models.latent.optimum import Errors
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.markov.generators import repaired_generator
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.parameters import Parameters

# A calendar window differs from its nominal length by a few days.
_SLACK_YEARS = 4 / DAYS_PER_YEAR
# The edge is for many independent errors. These are few, and the thresholds of one grade share theirs.
_EDGE_MARGIN = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class GaussianFit(LatentModel):
    """A factor's level belongs to a whole window, so forecasts advance one window at a time."""

    scale: Scale
    observed: Flags
    windows: RollingWindows
    likelihood: GaussianLikelihood
    parameters: Floats
    evidence: CycleEvidence
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        first, last = to_date(self.windows.starts[0]), to_date(self.windows.ends[-1])
        return f"{type(self).__name__}(windows of {self.windows.months} months, {first} to {last})"

    @abstractmethod
    def _matrices(self, effects: Floats, years: float) -> Floats:
        """(..., state, state), given what the factors add to each group's series, (..., group)."""

    @property
    def spans(self) -> tuple[Floats, Floats]:
        return self.windows.starts, self.windows.ends

    @property
    def has_cycle(self) -> bool:
        return bool(self._sensitivities.any())

    @property
    def log_likelihood(self) -> float:
        """Of the Gaussian series (equations 27 and 38). It cannot be compared with that of another model."""
        return self.smoothing.log_likelihood

    @cached_property
    def smoothing(self) -> Smoothing:
        return self.likelihood.smoothing(self.parameters)

    @cached_property
    def errors(self) -> Errors:
        return self.likelihood.search().errors(self.likelihood.objective, self.parameters)

    @property
    def cycle_names(self) -> tuple[str, ...]:
        count = self.likelihood.cycles
        return ("cycle",) if count == 1 else tuple(f"Factor {number + 1}" for number in range(count))

    @property
    def factor(self) -> pd.DataFrame:
        """By each window's last date: filtered, filtered_sd, smoothed and smoothed_sd. Positive means good times.

        With several factors the columns are (factor, figure), the strongest first.
        """
        return factor_frame(to_dates(self.windows.ends), self.cycle_names, self._moments)

    @property
    def loadings(self) -> pd.DataFrame:
        """By series and factor: the change in the log intensity, or in the probit of a worse grade, per unit."""
        groups = pd.Index(self.likelihood.series.groups, name="series")
        return pd.DataFrame(self._sensitivities, groups, list(self.cycle_names), copy=True)

    @property
    def persistence(self) -> pd.Series:
        """By factor: its autocorrelation after one year. NaN if there is no cycle."""
        values = self.likelihood.unpack(self.parameters)[2] * (1.0 if self.has_cycle else np.nan)
        return pd.Series(values, pd.Index(self.cycle_names, name="cycle"), name="persistence")

    @property
    def parameter_count(self) -> int:
        return len(self.parameters if self.has_cycle else self.likelihood.means)

    @property
    def estimated(self) -> Parameters:
        """The loadings and persistences. The series' intercepts are left out: the matrices do not use them."""
        likelihood, names, persistence = self.likelihood, self.cycle_names, self.persistence.to_numpy()
        groups, first = likelihood.series.groups, len(likelihood.means)
        labels = [("Loading", group if len(names) == 1 else f"{group}: {name}") for group in groups for name in names]
        slopes = np.append(np.ones(len(labels)), persistence * np.log(persistence))
        covariance, fitted = np.full((len(slopes), len(slopes)), np.nan), np.arange(len(self.parameters) - first)
        if self.has_cycle:
            covariance[np.ix_(fitted, fitted)] = self.errors.covariance(first + fitted, slopes[fitted])
        values, decays = np.append(self._sensitivities, persistence), np.arange(len(slopes)) >= len(labels)
        labels += [("Persistence", name) for name in names]
        return Parameters(("kind", "name"), labels, values, covariance, fractions=decays)

    def components(self) -> pd.DataFrame:
        """The PCA of the series (§5.4.1), each divided by its sampling error: eigenvalue, share and cumulative share.

        `above_noise` marks the eigenvalues well beyond Marchenko and Pastur's edge for sampling error alone.
        """
        values, vectors = self.likelihood.components
        separate = (len(self.windows.ends) - 1) * self.windows.step / self.windows.months + 1
        edge = _EDGE_MARGIN * (1 + np.sqrt(len(vectors) / separate)) ** 2
        share = values / values.sum()
        columns = {"eigenvalue": values, "share": share, "cumulative": share.cumsum(), "above_noise": values > edge}
        return pd.DataFrame(columns, pd.RangeIndex(1, len(values) + 1, name="component"))

    @property
    def suggested_cycles(self) -> int:
        """How many components stand above the noise, from one to three."""
        return int(np.clip(self.components()["above_noise"].sum(), 1, 3))

    def drivers(self) -> Floats:
        return self.smoothing.smoothed.copy()

    @cached_property
    def outlook(self) -> CycleOutlook:
        found, identity = self.smoothing, np.eye(self.likelihood.cycles)
        persistence = self.likelihood.unpack(self.parameters)[2]
        law = (found.filtered[-1], found.filtered_covariance[-1])
        return CycleOutlook(*law, persistence, identity, identity[0], self.windows.months / 12)

    def matrices_at(self, drivers: Floats, years: float, segment: str | None = None) -> Floats:
        if segment is not None:
            raise InputError("The Gaussian approximations have no segment effects. Fit them on the segment alone.")
        return self._matrices(drivers @ self._sensitivities.T, years)

    def _paths(
        self, request: PathRequest, effects: Floats, normals: Floats | None, random: np.random.Generator
    ) -> list[Floats]:
        def intercepts(model: GaussianFit) -> Floats:
            return model.likelihood.by_group(model.likelihood.unpack(model.parameters)[0])

        effects = effects * self.has_cycle + (self._drawn(intercepts, normals) - intercepts(self))[:, None]
        paths = request.stepwise(self.outlook.step_years, lambda step, years: self._matrices(effects[:, step], years))
        return [paths] * len(request.segments)

    def covers(self, start: float, end: float) -> bool:
        """The part windows left out at either end take the level of the nearest whole one."""
        reach = self.windows.months / 12 * DAYS_PER_YEAR
        return super().covers(start + reach, end - reach)

    def between_days(self, start: float, end: float) -> Floats:
        return np.asarray(self.between_each(np.array([start]), np.array([end]))[0])

    def between_each(self, starts: Floats, ends: Floats) -> Floats:
        """A span is cut into windows back from its end, each at the smoothed level of its middle."""
        self._require_inside(starts.min(), ends.max())
        length, centres = self.windows.months / 12, (self.windows.starts + self.windows.ends) / 2

        def matrices(middles: Floats, years: float) -> Floats:
            levels = np.stack([np.interp(middles, centres, path) for path in self.smoothing.smoothed.T], axis=-1)
            return self.matrices_at(levels, years)

        years = (ends - starts) / DAYS_PER_YEAR
        whole = ((years + _SLACK_YEARS) // length).astype(np.int64)
        rests = np.where((years - whole * length > _SLACK_YEARS) | (whole == 0), years - whole * length, 0.0)
        products = np.tile(np.eye(len(self.scale)), (len(starts), 1, 1))
        for span in np.flatnonzero(rests):
            products[span] = matrices(starts[span] + rests[span] * DAYS_PER_YEAR / 2, rests[span])
        for back in reversed(range(whole.max())):
            spans = whole > back
            products[spans] = products[spans] @ matrices(ends[spans] - (back + 0.5) * length * DAYS_PER_YEAR, length)
        return products

    @cached_property
    def _sensitivities(self) -> Floats:
        return self.likelihood.unpack(self.parameters)[1]

    @cached_property
    def _effects(self) -> tuple[Floats, Floats]:
        """(window, group) twice: the smoothed mean and variance of what the factors add."""
        found, loadings = self.smoothing, self._sensitivities
        return found.smoothed @ loadings.T, np.einsum("pf,wfg,pg->wp", loadings, found.smoothed_covariance, loadings)

    @cached_property
    def _moments(self) -> tuple[Floats, ...]:
        found = self.smoothing
        if not self.has_cycle:
            return (np.zeros_like(found.smoothed.T),) * 4

        def paths(parameters: Floats) -> Floats:
            moved = self.likelihood.smoothing(parameters)
            return np.array([moved.filtered.T, moved.smoothed.T])

        extra = self.errors.variance_of(paths)
        filtered, smoothed = (np.einsum("wff->fw", c) for c in (found.filtered_covariance, found.smoothed_covariance))
        return found.filtered.T, filtered + extra[0], found.smoothed.T, smoothed + extra[1]


@dataclass(frozen=True, eq=False, repr=False)
class GaussianIntensityFit(GaussianFit):
    """Equation 28. Each move type's baseline is set so that the fit reproduces its total moves."""

    @cached_property
    def baseline(self) -> Floats:
        """(origin, destination): yearly intensities with the factors at zero."""
        mean, variance = self._effects
        exposed = (self.windows.years[..., None] * self._multipliers(mean + variance / 2)).sum(axis=0)
        return ratio(self.windows.moves.sum(axis=0), exposed)

    def _multipliers(self, effects: Floats) -> Floats:
        owner = self.likelihood.series.owner
        multipliers = np.exp(np.clip(effects, -MAX_LOG_MULTIPLIER, MAX_LOG_MULTIPLIER))
        return np.where(owner >= 0, multipliers[..., owner], 1.0)

    def _matrices(self, effects: Floats, years: float) -> Floats:
        return exponential(generator_of(self.baseline * self._multipliers(effects)) * years)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianProbitFit(GaussianFit):
    """Equation 39. Exits, withdrawals and the rows of states that are not grades do not follow the cycle."""

    @cached_property
    def thresholds(self) -> Floats:
        """(grade, ranked state): the probits with the factors at zero that reproduce the mean of each tail share."""
        tails = tail_shares(self.windows)
        sizes = self.windows.obligors[:, : tails.shape[1], None]
        weights = ratio(sizes, sizes.sum(axis=0), 1 / len(sizes))
        target = (weights * tails).sum(axis=0)
        mean, variance = (self._by_grade(values)[..., None] for values in self._effects)
        lower, upper = np.full(target.shape, -12.0), np.full(target.shape, 12.0)
        for _ in range(40):
            middle = (lower + upper) / 2
            above = (weights * ndtr((middle + mean) / np.sqrt(1 + variance))).sum(axis=0) > target
            lower, upper = np.where(above, lower, middle), np.where(above, middle, upper)
        solved = np.select([target <= 0, target >= 1 - 1e-14], [-np.inf, np.inf], lower)
        return np.asarray(np.minimum.accumulate(solved, axis=1))

    @cached_property
    def _constant(self) -> Floats:
        return exponential(generator_of(self.windows.rates) * self.windows.months / 12)

    def _by_grade(self, effects: Floats) -> Floats:
        owner = self.likelihood.series.owner
        return np.where(owner >= 0, effects[..., owner], 0.0)

    def _matrices(self, effects: Floats, years: float) -> Floats:
        ranked, grades, length = ranked_states(self.scale), len(self.scale.grades), self.windows.months / 12
        shares = -np.diff(ndtr(self.thresholds + self._by_grade(effects)[..., None]), append=0.0)
        matrices = np.broadcast_to(self._constant, (*effects.shape[:-1], *self._constant.shape)).copy()
        matrices[..., :grades, ranked] = shares * self._constant[:grades, ranked].sum(axis=1, keepdims=True)
        whole = int(years / length + 1e-9)
        power: Floats = np.linalg.matrix_power(matrices, whole)
        rest = years - whole * length
        if rest < 1e-9:
            return power
        try:
            return power @ exponential(repaired_generator(matrices, length) * rest)
        except EstimationError:  # At an extreme level the matrix has no logarithm, so it is shared out linearly.
            return power @ (matrices * rest / length + np.eye(len(self.scale)) * (1 - rest / length))
