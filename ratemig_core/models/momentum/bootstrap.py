"""Refits of simulated panels: from the momentum model for its regions, and from the Markov model for the test."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze, ratio
from ratemig_core.checks import checked_level, require_replications, require_seed, require_whole
from ratemig_core.errors import EstimationError
from ratemig_core.jit import seeded_chunks
from ratemig_core.models.markov.estimate import Interval, percentile_limits
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import Horizons, checked_horizons
from ratemig_core.models.momentum.likelihood import MAX_ALPHA, Point, ProfileLikelihood
from ratemig_core.models.momentum.model import MomentumModel
from ratemig_core.models.momentum.normality import normal_quantiles, normality_tests
from ratemig_core.models.momentum.projection import ExcitedChain, probabilities
from ratemig_core.models.momentum.regions import PARAMETERS, Ellipse, bonferroni_rectangle

OUTCOMES = ("converged", "alpha at zero", "tau at a limit", "failed")
_CONVERGED, _AT_ZERO, _AT_LIMIT, _FAILED = range(len(OUTCOMES))
# The columns of a table of refits. The intensities of the moves seen in the real data follow them.
_ALPHA, _TAU, _RATIO, _OUTCOME, _INTENSITIES = range(5)
_CHUNK = 25
# A refit ends within about 0.01% of its peak.
_REACH = 0.01
_MIN_FOR_A_REGION, _MAX_STRAYS = 10, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Refits:
    """One row of `table` per simulated panel, failed refits included."""

    model: MomentumModel
    table: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self):,} replications, {self.failed:,} failed)"

    @property
    def outcomes(self) -> "pd.Series[int]":
        """How many refits converged, found no momentum, ran to a limit of tau, or failed."""
        counts = np.bincount(self.table[:, _OUTCOME].astype(int), minlength=len(OUTCOMES))
        return pd.Series(counts, pd.Index(OUTCOMES, name="outcome"), name="refits")

    @property
    def failed(self) -> int:
        return int(np.count_nonzero(self.table[:, _OUTCOME] == _FAILED))

    def intensity_intervals(self, level: float = 0.95) -> Interval:
        """Percentile limits for the simulated model's intensities, per year. A move never seen is never drawn."""
        rates = self.table[:, _INTENSITIES:]
        rates = rates[~np.isnan(rates).any(axis=1)]
        if not len(rates):
            raise EstimationError("Every refit failed, so there are no intervals. Widen the window.")
        limits = np.zeros((2, len(self.model.scale), len(self.model.scale)))
        limits[:, self.model.sample.likelihood.moves > 0] = percentile_limits(rates, level)
        limits[:, np.eye(len(self.model.scale), dtype=bool)] = np.nan
        lower, upper = (self.model.scale.frame(limit) for limit in self.model.masked(limits))
        return Interval(lower, upper, level)


@dataclass(frozen=True, eq=False, repr=False)
class MomentumBootstrap(Refits):
    """Refits of panels drawn from the momentum model. `caveat` says why the fit has no region, if it has none."""

    caveat: str | None

    @property
    def draws(self) -> pd.DataFrame:
        """Alpha and tau by replication. Both are NaN where the refit failed, and tau is where alpha is zero."""
        index = pd.RangeIndex(len(self), name="replication")
        return pd.DataFrame(self.table[:, [_ALPHA, _TAU]], index, list(PARAMETERS))

    def ellipse(self, level: float = 0.95) -> Ellipse:
        """The normal region of the draws' mean and covariance."""
        return Ellipse.of_draws(self._cloud(), level)

    def rectangle(self, level: float = 0.95) -> pd.DataFrame:
        """Bonferroni's region: `lower` and `upper` for alpha and tau."""
        return bonferroni_rectangle(self._cloud(), level)

    def normality(self) -> pd.DataFrame:
        """The Kolmogorov-Smirnov, Lilliefors and Henze-Zirkler tests of the draws."""
        return normality_tests(self._cloud())

    def quantiles(self) -> pd.DataFrame:
        """The points of the two QQ plots."""
        return normal_quantiles(self._cloud())

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter's estimate, and the mean, standard deviation and percentile limits of its draws."""
        draws, tail = self.draws, (1 - checked_level(level)) / 2
        columns = {
            "mean": draws.mean(),
            "sd": draws.std(),
            "lower": draws.quantile(tail),
            "upper": draws.quantile(1 - tail),
        }
        estimate = pd.Series([self.model.alpha, self.model.tau], list(PARAMETERS))
        return pd.DataFrame({"estimate": estimate} | columns).rename_axis("parameter")

    def pd_limits(
        self, horizons: Horizons, conditions: list[Any], level: float = 0.95, most: int = 200
    ) -> tuple[Floats, Floats]:
        """Percentile limits of cumulative PDs, (condition, horizon, grade), from the first `most` refits."""
        model, years, likelihood = self.model, checked_horizons(horizons), self.model.sample.likelihood
        pds = []
        for row in self.table[self.table[:, _OUTCOME] != _FAILED][:most]:
            intensities, tau = np.zeros(likelihood.moves.shape), float(row[_TAU]) if row[_ALPHA] > 0 else 1.0
            intensities[likelihood.moves > 0] = row[_INTENSITIES:]
            projection = ExcitedChain(intensities, likelihood.exciting, len(model.scale.grades), row[_ALPHA], tau)
            books = np.array([model.book(projection, condition, tau) for condition in conditions])
            matrices = model.masked(probabilities(books[:, None] @ projection.outcomes(years)))
            pds.append(default_probabilities(matrices, model.scale))
        if not pds:
            raise EstimationError("Every refit failed, so there are no intervals. Widen the window.")
        lower, upper = percentile_limits(np.array(pds), level)
        return lower, upper

    def _cloud(self) -> Floats:
        """(draw, 2): the converged refits, if they can stand for all."""
        if self.caveat:
            raise EstimationError(self.caveat)
        cloud: Floats = self.table[self.table[:, _OUTCOME] == _CONVERGED][:, [_ALPHA, _TAU]]
        if len(self) - len(cloud) > _MAX_STRAYS * len(self):
            raise EstimationError(
                f"{len(self) - len(cloud):,} of {len(self):,} refits failed or ended on a limit, so the cloud is far "
                "from normal and has no ellipse. Read the likelihood contour, or widen the window."
            )
        if len(cloud) < _MIN_FOR_A_REGION:
            raise EstimationError(f"A region needs {_MIN_FOR_A_REGION} converged refits. Ask for more replications.")
        return cloud


@dataclass(frozen=True, eq=False, repr=False)
class MomentumTest(Refits):
    """The likelihood-ratio test of the null hypothesis alpha = 0, on panels drawn from the Markov model."""

    @property
    def statistic(self) -> float:
        return self.model.likelihood_ratio

    @property
    def simulated(self) -> Floats:
        """The statistic of each panel; NaN where the search did not settle."""
        return self.table[:, _RATIO]

    @property
    def p_value(self) -> float:
        """(1 + panels that reach the statistic) / (1 + panels). One with no statistic counts as reaching it."""
        return (1 + int(np.count_nonzero(~(self.simulated < self.statistic - 1e-9)))) / (1 + len(self))

    def critical_value(self, level: float = 0.95) -> float:
        """The `level` quantile of the simulated statistics."""
        return float(np.nanquantile(self.simulated, checked_level(level)))

    def summary(self) -> "pd.Series[float]":
        figures = {"likelihood_ratio": self.statistic, "critical_value_5%": self.critical_value()}
        return pd.Series(figures | {"p_value": self.p_value, "replications": len(self), "failed": self.failed})


def refit_tables(
    model: MomentumModel, markov: bool, replications: int, seed: int, threads: int | None = None
) -> Iterator[Floats]:
    """The table of refits as it grows. Dropping the iterator stops the work."""
    require_replications(replications)
    require_seed(seed)
    if threads is not None:
        require_whole("The number of threads", threads, 1)
    seen, own = model.sample.likelihood.moves > 0, threading.local()
    table = np.empty((replications, _INTENSITIES + np.count_nonzero(seen)))

    def refits(random: np.random.Generator, size: int) -> Floats:
        if not hasattr(own, "simulator"):
            own.simulator = model.simulator(markov)
        rows = np.full((size, table.shape[1]), np.nan)
        for row in rows:
            likelihood: ProfileLikelihood = own.simulator.likelihood(random)
            peak = likelihood.maximum(None if markov else model.point, _REACH)
            row[_OUTCOME] = outcome = _outcome(peak)
            if peak is not None:
                row[_RATIO] = 2 * peak.gain
            if peak is not None and outcome != _FAILED:
                row[_ALPHA], row[_TAU], row[_INTENSITIES:] = peak.alpha, peak.tau, likelihood.baseline(peak)[seen]
            if markov:
                row[_INTENSITIES:] = ratio(likelihood.moves, likelihood.exposure)[seen]
        return rows

    done = 0
    for rows in seeded_chunks(refits, replications, _CHUNK, seed, threads):
        table[done : done + len(rows)] = rows
        done += len(rows)
        yield table[:done]


def _outcome(peak: Point | None) -> int:
    if peak is None or peak.alpha >= MAX_ALPHA:
        return _FAILED
    return _AT_ZERO if peak.alpha == 0 else _AT_LIMIT if peak.tau_at_limit else _CONVERGED
