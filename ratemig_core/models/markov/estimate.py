"""What the through-the-cycle estimators share: analytic and bootstrap intervals."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.checks import checked_level, require_replications, require_seed
from ratemig_core.data.clock import to_date
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import EstimationError, require_choice
from ratemig_core.jit import seeded_chunks
from ratemig_core.models.markov.binomial import binomial_limits, limits_from_variance
from ratemig_core.models.markov.chains import Chain, GeneratorChain
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.markov.weighting import Weighted
from ratemig_core.models.matrix_paths import positive_draws
from ratemig_core.models.measures import PdKind, default_probabilities, pd_of_kind
from ratemig_core.models.model import FittedModel, checked_horizons
from ratemig_core.models.parameters import Parameters

Resampling = Literal["parametric", "obligor"]
# From (..., state, state) to (...).
Figure = Callable[[Floats], Floats]
_NUDGE = 1e-4
_CHUNK = 50


@dataclass(frozen=True, eq=False)
class Interval:
    """The limits of each cell of a matrix, at a confidence `level`."""

    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Chain, FittedModel):
    """A chain estimated from data. `years_at_risk` is by state; with weights it is the effective number (Kish)."""

    source: Weighted
    years_at_risk: Floats

    @abstractmethod
    def error_directions(self) -> Floats:
        """(direction, state, state): changes of `parameters` whose outer products sum to their covariance."""

    @abstractmethod
    def _redrawn(self, random: np.random.Generator) -> Floats:
        """The parameters estimated from moves that the fitted chain draws for the same obligors at risk."""

    @abstractmethod
    def _refitted(self, source: Weighted) -> Floats:
        """The parameters estimated from other weights."""

    @property
    def estimated(self) -> Parameters:
        """The moves that occur: their intensities per year, or their probabilities over one step."""
        rates, names = isinstance(self, GeneratorChain), self.scale.names
        cells = np.nonzero(self._directions.any(axis=0) & (self.parameters > 0) & ~np.eye(len(names), dtype=bool))
        labels = [(names[i], names[j], "intensity" if rates else "probability") for i, j in zip(*cells, strict=True)]
        roots = self._directions[:, cells[0], cells[1]]
        return Parameters(("from", "to", "term"), labels, self.parameters[cells], roots.T @ roots, rates, not rates)

    @property
    def parameter_count(self) -> int:
        return len(self.estimated.values)

    def intervals(self, years: float = 1.0, level: float = 0.95) -> Interval:
        """Analytic limits for `matrix(years)`: the delta method's variance, turned into binomial limits."""
        lower, upper = self.limits(checked_horizons([years]), level)
        return Interval(self.scale.frame(lower[0]), self.scale.frame(upper[0]), level)

    def limits(self, horizons: Floats, level: float = 0.95, shown: bool = False) -> tuple[Floats, Floats]:
        """`intervals` as (horizon, state, state) arrays; with `shown`, on the displayed states."""
        stack, scale, exposed = self._nudged(horizons), self.scale, self.years_at_risk
        if shown:
            stack, scale, exposed = scale.collapsed(stack, exposed), scale.shown, exposed @ scale.membership
        size = ratio(exposed[:, None], horizons[:, None, None], np.inf)
        lower, upper = limits_from_variance(stack[0], _variance(stack), size, level)
        unseen = np.outer(self._never_default(scale), scale.mask(Kind.DEFAULT))
        upper = np.maximum(upper, unseen * binomial_limits(np.zeros_like(size), size, level)[1])
        certain = (exposed == 0)[:, None]
        return np.where(certain, stack[0], lower), np.where(certain, stack[0], upper)

    def pd_limits(self, horizons: Floats, kind: PdKind = "cumulative", level: float = 0.95) -> tuple[Floats, Floats]:
        """Analytic limits for PDs, (horizon, grade), with horizons rising."""
        stack = pd_of_kind(default_probabilities(self._nudged(horizons), self.scale), kind)
        spans = horizons if kind == "cumulative" else np.diff(horizons, prepend=0.0)
        size = ratio(self.years_at_risk[: len(self.scale.grades)], spans[:, None], np.inf)
        lower, upper = limits_from_variance(stack[0], _variance(stack), size, level)
        unseen = self._never_default(self.scale)[: size.shape[1]]
        upper = np.maximum(upper, unseen * binomial_limits(np.zeros_like(size), size, level)[1])
        return lower, np.maximum.accumulate(upper) if kind == "cumulative" else upper

    def _never_default(self, scale: Scale) -> Flags:
        """The grades with no default in a matrix of shares. The delta method sees no error in such a zero, so their
        PDs' upper limits are held to that of no default in their exposure, at every horizon.
        """
        none = np.zeros(len(scale), dtype=bool)
        if not isinstance(self, GeneratorChain):
            none[: len(scale.grades)] = default_probabilities(self.parameters, self.scale) == 0
        return none

    def limits_of(self, figure: Figure, years: float, level: float = 0.95) -> tuple[float, float]:
        """Normal limits, cut at zero, for a figure of the matrix such as its mobility."""
        stack = figure(self._nudged(np.array([years]))[:, 0])
        margin = np.sqrt(_variance(stack)) * ndtri((1 + checked_level(level)) / 2)
        return float(np.maximum(stack[0] - margin, 0.0)), float(stack[0] + margin)

    def bootstrap(self, replications: int = 1000, seed: int = 0, by: Resampling = "parametric") -> "Bootstrap":
        """Refit on redrawn moves ("parametric"), or on obligors drawn with replacement ("obligor")."""
        return deque(self.bootstrap_steps(replications, seed, by), maxlen=1)[0]

    def bootstrap_steps(self, replications: int, seed: int, by: Resampling) -> Iterator["Bootstrap"]:
        """The bootstrap as it grows. Dropping the iterator stops the work."""
        require_choice("The bootstrap", by, get_args(Resampling))
        require_replications(replications)
        require_seed(seed)

        def refits(random: np.random.Generator, size: int) -> list[Floats]:
            if by == "parametric":
                return [self._redrawn(random) for _ in range(size)]
            return [self._refitted(self.source.resampled(random)) for _ in range(size)]

        draws: list[Floats] = []
        for chunk in seeded_chunks(refits, replications, _CHUNK, seed):
            draws += chunk
            yield Bootstrap(self, np.array(draws))

    def _drawn(self, random: np.random.Generator, count: int) -> Floats:
        drawn = positive_draws(self.parameters, self._directions, random, count)
        return generator_of(drawn) if isinstance(self, GeneratorChain) else drawn / drawn.sum(axis=-1, keepdims=True)

    @cached_property
    def _directions(self) -> Floats:
        return self.error_directions()

    def _nudged(self, horizons: Floats) -> Floats:
        """(1 + direction, horizon, state, state): the forecast, then the forecast a small step along each direction."""
        nudges = np.concatenate([self.parameters[None], self.parameters + _NUDGE * self._directions])
        return self.masked(self.project(nudges, horizons))


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`parameters` is (replication, state, state). A move that was never seen is never drawn: its limits are zero."""

    fit: Estimate
    parameters: Floats

    def __len__(self) -> int:
        return len(self.parameters)

    def intervals(self, years: float = 1.0, level: float = 0.95) -> Interval:
        """Percentile limits for `matrix(years)`."""
        lower, upper = self.limits(checked_horizons([years]), level)
        return Interval(self.fit.scale.frame(lower[0]), self.fit.scale.frame(upper[0]), level)

    def limits(self, horizons: Floats, level: float = 0.95, shown: bool = False) -> tuple[Floats, Floats]:
        """As `Estimate.limits`."""
        stack = self._matrices(horizons)
        return percentile_limits(self.fit.scale.collapsed(stack, self.fit.years_at_risk) if shown else stack, level)

    def pd_limits(self, horizons: Floats, kind: PdKind = "cumulative", level: float = 0.95) -> tuple[Floats, Floats]:
        """As `Estimate.pd_limits`."""
        return percentile_limits(
            pd_of_kind(default_probabilities(self._matrices(horizons), self.fit.scale), kind), level
        )

    def limits_of(self, figure: Figure, years: float, level: float = 0.95) -> tuple[float, float]:
        """As `Estimate.limits_of`."""
        lower, upper = percentile_limits(figure(self._matrices(np.array([years]))[:, 0]), level)
        return float(lower), float(upper)

    def _matrices(self, horizons: Floats) -> Floats:
        return self.fit.masked(self.fit.project(self.parameters, horizons))


def observed_states(exposure: Floats, source: Weighted) -> Flags:
    """Which states have any exposure. Raises if none has."""
    if not (exposure > 0).any():
        start, end = map(to_date, source.window)
        raise EstimationError(f"Nobody is at risk between {start} and {end}. Widen the window or the segments.")
    return exposure > 0


def directions_of(covariance: Floats) -> Floats:
    """(direction, parameter): rows whose outer products sum to `covariance`."""
    spread = np.sqrt(np.diag(covariance).clip(0))
    values, vectors = np.linalg.eigh(ratio(covariance, np.outer(spread, spread)))
    kept = values > 1e-10
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T * spread)


def _variance(stack: Floats) -> Floats:
    return np.asarray((((stack[1:] - stack[0]) / _NUDGE) ** 2).sum(axis=0))


def percentile_limits(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """The central interval of (draw, ...)."""
    tail = (1 - checked_level(level)) / 2
    lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
    return lower, upper
