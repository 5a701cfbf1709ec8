"""Estimated parameters with their two covariances, and the measures of a fit's quality."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from ratemig_core.arrays import Floats, Ints, freeze, ratio
from ratemig_core.checks import checked_level
from ratemig_core.models.factors.sample import FactorSample
from ratemig_core.models.markov.estimate import directions_of
from ratemig_core.models.model import LikelihoodModel
from ratemig_core.models.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Estimates:
    """Parameters in the factors' own units. Each of `labels` is (origin, destination, term).

    `plain` is the covariance if obligors are independent given the factors. `influences` is (period, parameter):
    how far each period's surprises moved the estimates, which gives the covariance clustered by period. The
    intercept and each of the `factors` use up one period's worth of that evidence.
    """

    labels: tuple[tuple[str, str, str], ...]
    values: Floats
    plain: Floats
    influences: Floats
    factors: int = 0

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def joined(cls, blocks: Sequence["Estimates"]) -> "Estimates":
        """Estimates from separate parts of one likelihood. Only the periods' shocks tie them together."""
        ends = np.cumsum([len(block.values) for block in blocks])
        plain = np.zeros((ends[-1], ends[-1]))
        for block, end in zip(blocks, ends, strict=True):
            plain[end - len(block.values) : end, end - len(block.values) : end] = block.plain
        return cls(
            tuple(label for block in blocks for label in block.labels),
            np.concatenate([block.values for block in blocks]),
            plain,
            np.hstack([block.influences for block in blocks]),
        )

    @property
    def freedom(self) -> int:
        """The degrees of freedom of clustered errors."""
        return len(self.influences) - 1 - self.factors

    def covariance(self, clustered: bool) -> Floats:
        if not clustered:
            return self.plain
        correction = len(self.influences) / self.freedom if self.freedom else np.nan
        return np.asarray(self.influences.T @ self.influences * correction)

    @property
    def directions(self) -> Floats:
        """(direction, parameter): rows whose outer products sum to the covariance, clustered if the periods allow."""
        if self.freedom < 1:
            return directions_of(self.plain)
        return np.asarray(self.influences * np.sqrt(len(self.influences) / self.freedom))

    def errors_of(self, gradients: Floats, clustered: bool) -> Floats:
        """The delta method: (..., parameter) gradients of some figures to their (...) standard errors."""
        flat = gradients.reshape(-1, len(self.values))
        variances = ((flat @ self.covariance(clustered)) * flat).sum(axis=1)
        return np.asarray(np.sqrt(variances.clip(0)).reshape(gradients.shape[:-1]))

    def critical_value(self, level: float, clustered: bool) -> float:
        """Normal, or for clustered errors Student's."""
        point = (1 + checked_level(level)) / 2
        return float(special.stdtrit(self.freedom, point) if clustered else special.ndtri(point))

    def p_values(self, values: Floats, errors: Floats, clustered: bool) -> Floats:
        """Two-sided, of the hypothesis that each value is zero."""
        tail = -ratio(np.abs(values), errors, np.nan)
        return np.asarray(2 * (special.stdtr(self.freedom, tail) if clustered else special.ndtr(tail)))

    def mapped(self, change: Floats) -> "Estimates":
        """After a linear change of parameters."""
        plain, influences = change @ self.plain @ change.T, self.influences @ change.T
        return replace(self, values=change @ self.values, plain=plain, influences=influences)

    def frame(self) -> pd.DataFrame:
        columns = {"estimate": self.values}
        for clustered, error, p_value in (
            (False, "standard_error", "p_value"),
            (True, "clustered_error", "clustered_p_value"),
        ):
            columns[error] = np.sqrt(np.diag(self.covariance(clustered)).clip(0))
            columns[p_value] = self.p_values(self.values, columns[error], clustered)
        return pd.DataFrame(columns, pd.MultiIndex.from_tuples(self.labels, names=["from", "to", "term"]))


@dataclass(frozen=True)
class Quality:
    """`null_log_likelihood` is that of the model with nothing but its constant terms.

    With shrinkage, `parameters` is the effective number.
    """

    log_likelihood: float
    null_log_likelihood: float
    parameters: float
    observations: float

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(self.parameters * np.log(self.observations) - 2 * self.log_likelihood)

    @property
    def mcfadden(self) -> float:
        return 1 - self.log_likelihood / self.null_log_likelihood if self.null_log_likelihood else np.nan

    @property
    def adjusted_mcfadden(self) -> float:
        return self.mcfadden + self.parameters / self.null_log_likelihood if self.null_log_likelihood else np.nan

    def as_dict(self) -> dict[str, float]:
        names = ("log_likelihood", "parameters", "observations", "aic", "bic", "mcfadden", "adjusted_mcfadden")
        return {name: getattr(self, name) for name in names}


class Scored(LikelihoodModel):
    """A fit with `estimates` and a `quality`. Its table has the plain errors, with the clustered ones as further."""

    estimates: Estimates
    quality: Quality

    @property
    def estimated(self) -> Parameters:
        own, further = self.estimates, self.estimates.frame().iloc[:, 2:]
        fractions = np.array([term == "constant probability" for _, _, term in own.labels], dtype=bool)
        columns = {name: further[name].to_numpy() for name in further.columns}
        return Parameters(("from", "to", "term"), own.labels, own.values, own.plain, False, fractions, columns)

    @property
    def log_likelihood(self) -> float:
        return self.quality.log_likelihood

    @property
    def parameter_count(self) -> float:
        return self.quality.parameters

    @property
    def bic(self) -> float:
        return self.quality.bic


def selection(owners: Ints, parameters: int) -> sparse.csr_array:
    """(term × predictor, parameter): 1 where `owners`, (term, predictor), names the parameter. -1 names none."""
    owned = owners.ravel() >= 0
    cells = (np.ones(owned.sum()), owners.ravel()[owned], np.append(0, owned.cumsum()))
    return sparse.csr_array(cells, (owners.size, parameters))


def to_own_units(owners: Ints, parameters: int, sample: FactorSample, origins: Floats | None = None) -> Floats:
    """The linear map from parameters on standardised factors to those on the factors as given.

    The terms of `owners` start with the intercept and the factors. `origins` is (factor, predictor): the
    standardised values at which the intercepts were measured, if not zero.
    """
    factor, predictor = np.nonzero(owners[1 : 1 + len(sample.names)] >= 0)
    slope = owners[1 + factor, predictor]
    change = np.eye(parameters)
    change[slope, slope] = 1 / sample.spread[factor]
    offsets = (sample.centre / sample.spread)[factor] + (0.0 if origins is None else origins[factor, predictor])
    change[owners[0, predictor], slope] = -offsets
    return change
