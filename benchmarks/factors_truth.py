"""Counts drawn from known factor models, by their textbook formulas and with none of the fitted models' code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import period_edges
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import Scale
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.probit import fit_probit
from ratemig_core.models.factors.z_factor import fit_z_factor

SCALE = Scale.of(["A", "B", "C"], withdrawal=None)
MATRIX = np.array([[0.9, 0.07, 0.02, 0.01], [0.06, 0.84, 0.07, 0.03], [0.02, 0.1, 0.76, 0.12]])
FACTORS = ("growth", "rate")
SLOPES = np.array([0.25, -0.1])
RHO, Z_SLOPES = 0.04, np.array([0.6, -0.3])
_CUMULATIVE = MATRIX.cumsum(axis=1)[:, :-1]


def counts_from(
    cohorts: Floats, scale: Scale = SCALE, segments: Sequence[str] = ("All",), years: Floats | None = None
) -> Counts:
    """Quarterly counts from 2000 on. `cohorts` is (period, segment, origin, destination), or its top rows."""
    missing = len(scale) - cohorts.shape[2]
    cohorts = np.pad(cohorts.astype(np.float64), [(0, 0), (0, 0), (0, missing), (0, 0)])
    periods = pd.period_range("2000Q1", periods=len(cohorts), freq="Q")
    years = cohorts.sum(axis=-1) / 4 if years is None else np.pad(years, [(0, 0), (0, 0), (0, missing)])
    whole, moves = np.ones(len(periods), dtype=bool), cohorts * (1 - np.eye(len(scale)))
    return Counts(
        scale, "quarter", periods, tuple(segments), period_edges(periods), whole, moves, years, cohorts, 0 * years
    )


def factors_from(values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=len(values), freq="Q"), FACTORS[: values.shape[1]])


def between_cuts(cumulative: Floats) -> Floats:
    return np.diff(cumulative, prepend=0.0, append=1.0)


def intensities(drive: Floats) -> Floats:
    """(period, grade, destination), per year."""
    return np.asarray(4 * MATRIX * (1 - np.eye(3, 4)) * np.exp(SCALE.direction[:3] * drive[:, None, None]))


def logit_matrices(drive: Floats) -> Floats:
    return between_cuts(expit(np.log(_CUMULATIVE / (1 - _CUMULATIVE)) + drive[:, None, None]))


def probit_matrices(drive: Floats) -> Floats:
    thresholds, levels, volatilities = np.array([3.4, 1.6, 0.0]), np.array([5.2, 2.5, 0.9]), np.array([1.0, 0.9, 1.1])
    return between_cuts(ndtr((levels[:, None] + drive[:, None, None] - thresholds) / volatilities[:, None]))


def z_matrices(z: Floats, variance: float = 0.0) -> Floats:
    """The matrices at Z, or their means if Z is normal about it with this `variance`."""
    spread = np.sqrt(1 - RHO + RHO * variance)
    return between_cuts(ndtr((ndtri(_CUMULATIVE) + np.sqrt(RHO) * z[:, None, None]) / spread))


@dataclass(frozen=True)
class Truth:
    """A fitting function, the label of one of its slopes on growth, and that slope's true value."""

    fit: Callable[..., FactorModel]
    label: tuple[str, str, str]
    slope: float


TRUTHS = {
    "intensity": Truth(fit_intensity, ("B", "C", "growth"), -SLOPES[0]),
    "probit": Truth(fit_probit, ("B", "all", "growth"), SLOPES[0]),
    "cumulative-link": Truth(fit_cumulative_link, ("B", "all", "growth"), SLOPES[0]),
    "z-factor": Truth(fit_z_factor, ("Z", "all", "growth"), Z_SLOPES[0]),
}


def simulated(
    model: str, seed: int, periods: int = 60, obligors: int = 1000, shock: float = 0.0
) -> tuple[Counts, pd.DataFrame]:
    """`obligors` start each period in each grade. `shock` is the size of a shared shock that the factors miss."""
    random = np.random.default_rng(seed)
    values = random.standard_normal((periods, 2))
    drive = values @ SLOPES + shock * random.standard_normal(periods)
    if model == "intensity":
        years = np.full((periods, 1, 3), obligors / 4)
        return counts_from(
            random.poisson(intensities(drive)[:, None] * years[..., None]) * 1.0, years=years
        ), factors_from(values)
    if model == "z-factor":
        matrices = z_matrices(values @ Z_SLOPES + np.sqrt(1 - Z_SLOPES @ Z_SLOPES) * random.standard_normal(periods))
    else:
        matrices = probit_matrices(drive) if model == "probit" else logit_matrices(drive)
    # One more obligor in A makes it the largest grade, whose volatility the probit fixes at 1.
    starters = obligors + np.array([1, 0, 0])
    return counts_from(random.multinomial(starters, matrices)[:, None].astype(np.float64)), factors_from(values)
