"""The likelihood of a Gaussian approximation as a function of its parameters, and where its search starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.models.latent.gaussian import kalman
from ratemig_core.models.latent.gaussian.windows import Series
from ratemig_core.models.latent.likelihood import DECAY_LIMITS
from ratemig_core.models.latent.optimum import Search
from ratemig_core.models.latent.specification import DOWNGRADE_WEIGHT


@dataclass(frozen=True, eq=False)
class GaussianLikelihood:
    """The parameters are each series' intercept, the loadings (group, factor), and each factor's log decay rate.

    A given `persistence` takes the place of the decay rates.
    """

    series: Series
    cycles: int
    step_years: float
    persistence: float | None

    def unpack(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Intercepts, loadings (group, factor), and yearly persistences."""
        first = len(self.series.group_of)
        last = first + len(self.series.groups) * self.cycles
        fixed = self.persistence
        persistence = np.exp(-np.exp(parameters[last:])) if fixed is None else np.full(self.cycles, fixed)
        return parameters[:first], parameters[first:last].reshape(-1, self.cycles), persistence

    def pack(self, intercepts: Floats, loadings: Floats, persistence: Floats) -> Floats:
        decays = np.log(-np.log(persistence)) if self.persistence is None else np.zeros(0)
        return np.concatenate([intercepts, loadings.ravel(), decays])

    def system(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The arguments of `kalman.smooth`."""
        series, (intercepts, loadings, persistence) = self.series, self.unpack(parameters)
        return series.values, series.noise, intercepts, loadings[series.group_of], persistence**self.step_years

    def smoothing(self, parameters: Floats) -> kalman.Smoothing:
        return kalman.smooth(*self.system(parameters))

    def objective(self, parameters: Floats) -> tuple[float, Floats]:
        system = self.system(parameters)
        found, carried = kalman.smooth(*system), system[-1]
        by_intercept, by_loading, by_carried = kalman.gradient(*system, found)
        by_decay = by_carried * carried * np.log(carried) if self.persistence is None else np.zeros(0)
        return found.log_likelihood, np.concatenate([by_intercept, (self._member @ by_loading).ravel(), by_decay])

    @cached_property
    def components(self) -> tuple[Floats, Floats]:
        """Falling eigenvalues, and their vectors in columns, of the series in units of their sampling errors."""
        scaled = np.nan_to_num(self.series.values - self.means) / self._errors
        values, vectors = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        return values[::-1].clip(0), vectors[:, ::-1]

    @cached_property
    def means(self) -> Floats:
        """The intercepts if there is no cycle."""
        return np.asarray(np.nansum(self.series.values / self.series.noise, axis=0) / self._information)

    def by_group(self, values: Floats) -> Floats:
        """(..., group) from (..., series): means weighted by the information in each series."""
        return np.asarray((values * self._information) @ self._member.T / (self._member @ self._information))

    def search(self) -> Search:
        """Starts from the principal components.

        The data pin down the series' differences well, but the factors' level and scale only through the prior. So
        those directions, which move all intercepts or all loadings together, get steps of their own length.
        """
        (values, vectors), count = self.components, self.cycles
        by_series = vectors[:, :count] * np.sqrt(np.maximum(values[:count] - 1, 0.25)) * self._errors[:, None]
        information = self._member @ self._information
        loadings = self._member @ (by_series * self._information[:, None]) / information[:, None]
        start = self.pack(self.means, loadings, np.array([0.5, 0.2, 0.05])[:count])

        steps, first = len(self.series.values), len(self.means)
        last, own = first + loadings.size, loadings[self.series.group_of]
        levels = np.diag(1 / self._information) + own @ own.T / (1 + steps * self.step_years / 3)
        sizes = np.diag(1 / information) + loadings @ loadings.T / steps
        scaling = np.eye(len(start)) * 0.3
        scaling[:first, :first] = np.linalg.cholesky(levels)
        scaling[first:last, first:last] = np.kron(np.linalg.cholesky(sizes), np.eye(count))
        lower, upper = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        lower[last:], upper[last:] = DECAY_LIMITS
        return Search(start, scaling, lower, upper)

    def oriented(self, parameters: Floats) -> Floats:
        """The same model with the strongest factor first, and each signed so that positive means good times."""
        intercepts, loadings, persistence = self.unpack(parameters)
        information = self._member @ self._information
        if self.persistence is not None:
            # Factors of equal persistence can be rotated freely, so take their principal axes.
            loadings = loadings @ np.linalg.eigh(loadings.T @ (loadings * information[:, None]))[1]
        order = np.argsort(-information @ loadings**2)
        votes = np.where(self.series.signs > 0, 1, -DOWNGRADE_WEIGHT) * information
        signs = np.where(votes @ loadings < 0, -1.0, 1.0)
        return self.pack(intercepts, (loadings * signs)[:, order], persistence[order])

    @cached_property
    def _member(self) -> Floats:
        """(group, series)."""
        return np.asarray(self.series.group_of == np.arange(len(self.series.groups))[:, None], dtype=np.float64)

    @cached_property
    def _information(self) -> Floats:
        return np.asarray((~np.isnan(self.series.values) / self.series.noise).sum(axis=0))

    @cached_property
    def _errors(self) -> Floats:
        """Each series' typical sampling error."""
        return np.asarray(np.sqrt(np.mean(self.series.noise, axis=0, where=~np.isnan(self.series.values))))
