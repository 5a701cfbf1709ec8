"""Whether the bootstrap's draws are normal, which the ellipse and the rectangle assume."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from ratemig_core.arrays import Floats
from ratemig_core.models.momentum.regions import PARAMETERS

_BLOCK = 250


def normality_tests(draws: Floats) -> pd.DataFrame:
    """Statistics and p-values for (draw, 2). The null hypothesis of each row is a normal law.

    The plain Kolmogorov-Smirnov p-value is the paper's. It is too large, because the mean and variance come from the
    same draws; Lilliefors' allows for that.
    """
    from scipy.stats import kstwo
    from statsmodels.stats.diagnostic import lilliefors

    rows = {}
    for name, values in zip(PARAMETERS, draws.T, strict=True):
        distance, p_value = lilliefors(values)
        rows["Kolmogorov-Smirnov", name] = (distance, kstwo.sf(distance, len(values)))
        rows["Lilliefors", name] = (distance, p_value)
    rows["Henze-Zirkler", "both"] = henze_zirkler(draws)
    index = pd.MultiIndex.from_tuples(list(rows), names=["test", "parameter"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "p_value"], dtype=float)


def henze_zirkler(draws: Floats) -> tuple[float, float]:
    """The statistic for joint normality of (draw, variable), and its p-value from the lognormal approximation."""
    size, width = draws.shape
    centred = draws - draws.mean(axis=0)
    white = np.linalg.solve(np.linalg.cholesky(centred.T @ centred / size), centred.T).T
    smooth = (size * (2 * width + 1) / 4) ** (2 / (width + 4)) / 2
    blocks = (cdist(white[first : first + _BLOCK], white, "sqeuclidean") for first in range(0, size, _BLOCK))
    pairs = sum(np.exp(-smooth / 2 * block).sum() for block in blocks)
    singles = np.exp(-smooth / (2 * (1 + smooth)) * (white**2).sum(axis=1)).sum()
    wide, mixed = 1 + 2 * smooth, (1 + smooth) * (1 + 3 * smooth)
    statistic = pairs / size - 2 * (1 + smooth) ** (-width / 2) * singles + size * wide ** (-width / 2)

    moment = width * (width + 2)
    mean = 1 - wide ** (-width / 2) * (1 + width * smooth / wide + moment * smooth**2 / (2 * wide**2))
    variance = 2 * (
        (1 + 4 * smooth) ** (-width / 2)
        + wide**-width * (1 + 2 * width * smooth**2 / wide**2 + 3 * moment * smooth**4 / (4 * wide**4))
        - 2 * mixed ** (-width / 2) * (1 + 3 * width * smooth**2 / (2 * mixed) + moment * smooth**4 / (2 * mixed**2))
    )
    spread = np.log1p(variance / mean**2)
    return float(statistic), float(ndtr((np.log(mean / statistic) - spread / 2) / np.sqrt(spread)))


def normal_quantiles(draws: Floats) -> pd.DataFrame:
    """The points of QQ plots: each parameter's standardised draws in rising order, by normal quantile."""
    expected = ndtri((np.arange(len(draws)) + 0.5) / len(draws))
    standard = (np.sort(draws, axis=0) - draws.mean(axis=0)) / draws.std(axis=0, ddof=1)
    return pd.DataFrame(standard, pd.Index(expected, name="normal"), list(PARAMETERS))
