"""Confidence regions for (alpha, tau)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtri, stdtrit

from ratemig_core.arrays import Flags, Floats, freeze
from ratemig_core.checks import checked_level

PARAMETERS = ("alpha", "tau")


@dataclass(frozen=True, eq=False)
class Ellipse:
    """The points whose squared Mahalanobis distance from `centre`, (alpha, tau), is at most `squared_radius`."""

    centre: Floats
    covariance: Floats
    squared_radius: float
    level: float

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of_draws(cls, draws: Floats, level: float) -> "Ellipse":
        """The region that holds a further draw with chance `level`: Hotelling's, without the paper's factor n."""
        size = len(draws)
        squared_radius = 2 * (size**2 - 1) / (size * (size - 2)) * fdtri(2, size - 2, checked_level(level))
        return cls(draws.mean(axis=0), np.cov(draws.T), float(squared_radius), level)

    def contains(self, alpha: ArrayLike, tau: ArrayLike) -> Flags:
        offsets = np.stack(np.broadcast_arrays(alpha, tau), axis=-1) - self.centre
        return np.asarray((offsets @ np.linalg.inv(self.covariance) * offsets).sum(axis=-1) <= self.squared_radius)

    def outline(self, points: int = 181) -> pd.DataFrame:
        """A closed curve, with the columns alpha and tau."""
        angles = np.linspace(0, 2 * np.pi, points)
        circle = np.sqrt(self.squared_radius) * np.column_stack([np.cos(angles), np.sin(angles)])
        return pd.DataFrame(self.centre + circle @ np.linalg.cholesky(self.covariance).T, columns=list(PARAMETERS))


def bonferroni_rectangle(draws: Floats, level: float) -> pd.DataFrame:
    """Student limits for each parameter, with half the error each: equation 3.9 without its factor n."""
    size = len(draws)
    reach = stdtrit(size - 1, 1 - (1 - checked_level(level)) / 4) * draws.std(axis=0, ddof=1) * np.sqrt(1 + 1 / size)
    centre = draws.mean(axis=0)
    return pd.DataFrame({"lower": centre - reach, "upper": centre + reach}, pd.Index(PARAMETERS, name="parameter"))


def chi_squared_radius(level: float) -> float:
    """The `level` quantile of the chi-squared law with two degrees of freedom."""
    return float(-2 * np.log1p(-checked_level(level)))
