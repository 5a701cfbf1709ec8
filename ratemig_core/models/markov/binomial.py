"""Exact binomial limits, and the bound for grades with few defaults."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from ratemig_core.arrays import Floats, ratio
from ratemig_core.checks import checked_level
from ratemig_core.errors import InputError

_MAX_SAMPLE = 1e12


def binomial_limits(share: Floats, size: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Clopper and Pearson's interval for a share of `size` trials. Neither needs to give a whole number."""
    tail = (1 - checked_level(level)) / 2
    size = np.minimum(size, _MAX_SAMPLE)
    hits = np.clip(share, 0.0, 1.0) * size
    misses = size - hits
    lower = np.where(hits <= 0, 0.0, betaincinv(hits, misses + 1, tail))
    upper = np.where(misses <= 0, 1.0, betaincinv(hits + 1, misses, 1 - tail))
    return lower, upper


def limits_from_variance(share: Floats, variance: Floats, size: Floats, level: float) -> tuple[Floats, Floats]:
    """Binomial limits at the sample size that has this variance (Korn and Graubard 1998); at `size` if it is zero."""
    effective = np.where((variance > 1e-30) & (share > 0) & (share < 1), ratio(share * (1 - share), variance), size)
    return binomial_limits(share, effective, level)


def low_default_bounds(obligors: ArrayLike, defaults: ArrayLike, level: float = 0.9) -> Floats:
    """Pluto and Tasche's (2005) upper bound on each grade's PD, best grade first. Defaults are taken as independent.

    A grade is pooled with all worse ones, and the bound is the `level` quantile of Beta(D + 1, N - D).

    obligors, defaults: their numbers, by grade.

    >>> rm.low_default_bounds([100, 400, 300], [0, 0, 0], level=0.9).round(4).tolist()
    [0.0029, 0.0033, 0.0076]
    """
    sizes, hits = np.asarray(obligors, dtype=np.float64), np.asarray(defaults, dtype=np.float64)
    if sizes.ndim != 1 or sizes.shape != hits.shape or not ((hits >= 0) & (hits <= sizes)).all():
        raise InputError(
            "Give one number of obligors and one of defaults per grade, with no more defaults than obligors."
        )
    sizes, hits = np.cumsum(sizes[::-1])[::-1], np.cumsum(hits[::-1])[::-1]
    bounds = np.where(hits < sizes, betaincinv(hits + 1, sizes - hits, checked_level(level)), 1.0)
    return np.where(sizes > 0, bounds, np.nan)
