"""Whether one model's lead over another is more than noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from ratemig_core.arrays import Floats

MIN_ORIGINS = 3
SIGNIFICANCE = 0.05
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Lead:
    """The Diebold-Mariano test of the null hypothesis that two models have the same expected score.

    `mean` is the first model's mean lead. `standard_error` is NaN if there are too few origins to estimate it.
    """

    mean: float
    standard_error: float
    origins: int

    @property
    def statistic(self) -> float:
        return self.mean / max(self.standard_error, _ROUNDING)

    @property
    def p_value(self) -> float:
        """Two-sided, from Student's t."""
        return float(2 * stdtr(self.origins - 1, -abs(self.statistic)))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return float(stdtrit(self.origins - 1, 1 - SIGNIFICANCE / 2)) * self.standard_error


def diebold_mariano(differences: Floats, lags: int = 0) -> Lead:
    """From the differences in score by origin, with the small-sample correction of Harvey, Leybourne and Newbold.

    The variance allows for autocorrelation up to `lags`, but at most a quarter of the origins. It is never taken
    below that of independent differences, which so short a series would often give by chance.
    """
    count, mean = len(differences), float(differences.mean())
    if count < MIN_ORIGINS:
        return Lead(mean, math.nan, count)
    centred, reach = differences - mean, min(lags, count // 4) + 1
    products = centred @ centred + 2 * sum(centred[lag:] @ centred[:-lag] for lag in range(1, reach))
    dependent = products / count / (count + 1 - 2 * reach + reach * (reach - 1) / count)
    return Lead(mean, math.sqrt(max(dependent, centred @ centred / count / (count - 1))), count)


def holm(p_values: Floats) -> Floats:
    """p-values that allow for having tried several models (Holm's step-down method). NaN is no test."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted
