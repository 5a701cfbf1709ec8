"""Whether defaults came more often than their PDs allow, and how high the PDs could be."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammaln, ndtr, ndtri

from ratemig_core.arrays import Floats
from ratemig_core.models.markov.binomial import low_default_bounds

# Up to this many defaults are followed one by one, and more in as many bins.
_EXACT_DEFAULTS = 256
_TINY = 1e-15


def jeffreys_p(obligors: float, defaults: float, pd: float) -> float:
    """The Beta(D + ½, N − D + ½) distribution function at the PD (ECB 2019). It is small if the PD is too low."""
    return float(betainc(defaults + 0.5, obligors - defaults + 0.5, pd))


def binomial_p(obligors: Floats, defaults: float, pds: Floats, correlation: float = 0.0) -> float:
    """The probability of `defaults` or more among (year, grade) obligors with these PDs.

    With an asset correlation, each year draws its own factor of Vasicek's model, which its grades share. Given that
    factor, a year's defaults are binomial at the mean PD; with no correlation, those of all years together are.
    """
    total, defaults = obligors.sum(), round(defaults)
    if defaults <= 0:
        return 1.0
    if correlation == 0:
        return float(betainc(defaults, total - defaults + 1, (obligors * pds).sum() / total))
    # A year's law sharpens with the defaults and the correlation, and the grid of the factor follows it.
    nodes = int(np.clip(48 * np.sqrt(defaults * correlation / (1 - correlation)), 81, 1201))
    factor = np.linspace(-8, 8, nodes)
    weights = np.exp(-(factor**2) / 2)
    below = np.ones(1)
    for sizes, own in zip(obligors, pds, strict=True):
        if size := sizes.sum():
            given = ndtr((ndtri(own) - np.sqrt(correlation) * factor[:, None]) / np.sqrt(1 - correlation)) @ sizes
            law = weights @ _law_below(defaults, size, np.clip(given / size, _TINY, 1 - _TINY)[:, None])
            below = np.convolve(below, law / weights.sum())[: min(defaults, _EXACT_DEFAULTS)]
    return float(np.clip(1 - below.sum(), 0, 1))


def _law_below(defaults: int, size: float, pds: Floats) -> Floats:
    """(node, count): the binomial probabilities of the counts below `defaults`, or of their bins by the normal law."""
    if defaults <= _EXACT_DEFAULTS:
        counts = np.arange(min(defaults, int(size) + 1))
        ways = gammaln(size + 1) - gammaln(counts + 1) - gammaln(size - counts + 1)
        return np.asarray(np.exp(ways + counts * np.log(pds / (1 - pds)) + size * np.log1p(-pds)))
    tops = (np.arange(_EXACT_DEFAULTS) + 0.5) * (defaults - 0.5) / (_EXACT_DEFAULTS - 0.5)
    return np.diff(ndtr((tops - size * pds) / np.sqrt(size * pds * (1 - pds))), prepend=0.0)


def prudent_bounds(obligors: Floats, defaults: Floats, level: float, correlation: float) -> Floats:
    """Pluto and Tasche's (2005) bound by grade, from (year, grade) counts, with a factor for each year.

    A grade is pooled with all worse ones. Its bound is the PD at which so few defaults have the probability 1 − level.
    """
    bounds = low_default_bounds(obligors.sum(axis=0), defaults.sum(axis=0), level)

    def excess(probit: float, grade: int) -> float:
        sizes = obligors[:, grade:].sum(axis=1, keepdims=True)
        return binomial_p(sizes, defaults[:, grade:].sum() + 1, np.full(sizes.shape, ndtr(probit)), correlation) - level

    for grade in np.flatnonzero(bounds < 1) if correlation else ():
        bounds[grade] = ndtr(brentq(excess, -8, 8, args=(grade,), xtol=1e-6))
    return bounds
