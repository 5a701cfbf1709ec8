"""The migration statistics of the ECB's instructions for reporting validation results (2019)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ratemig_core.arrays import ratio
from ratemig_core.errors import InputError


@dataclass(frozen=True, eq=False)
class EcbStatistics:
    """The matrix-weighted bandwidths run from 0 to 1 and say how far movers go; upper is for downgrades.

    `z` compares each cell with its neighbour nearer the diagonal. A very negative one breaks monotonicity.
    """

    upper_bandwidth: float
    lower_bandwidth: float
    z: pd.DataFrame

    @property
    def p_values(self) -> pd.DataFrame:
        """Of the null hypothesis that a cell is no likelier than its nearer neighbour."""
        return pd.DataFrame(ndtr(self.z.to_numpy()), self.z.index, self.z.columns)


def ecb_statistics(counts: pd.DataFrame | ArrayLike, starters: ArrayLike | None = None) -> EcbStatistics:
    """From start-to-end `counts` between grades, best first. `starters` by grade includes defaulters and leavers.

    >>> statistics = rm.ecb_statistics([[80, 15, 5], [10, 70, 20], [0, 10, 90]])
    >>> print(f"{statistics.upper_bandwidth:.2f} {statistics.lower_bandwidth:.2f}")
    0.75 0.67
    """
    table = counts if isinstance(counts, pd.DataFrame) else pd.DataFrame(np.asarray(counts))
    moved, grades = table.to_numpy(dtype=np.float64), len(table)
    size = moved.sum(axis=1) if starters is None else np.asarray(starters, dtype=np.float64)
    if moved.shape != (grades, grades) or size.shape != (grades,) or (size < moved.sum(axis=1) - 1e-4).any():
        raise InputError("Give square counts between grades, and for each grade at least as many starters as its row.")
    if np.nanmax(moved.sum(axis=1), initial=0) < 1.02 and (moved % 1 > 0).any():
        raise InputError("These statistics need counts of obligors, not fractions. Multiply each row by its starters.")
    origin, destination = np.indices(moved.shape)
    furthest = np.maximum(origin, grades - 1 - origin)
    upper, lower = (
        float(ratio((moved * np.abs(origin - destination))[side].sum(), (moved * furthest)[side].sum(), np.nan))
        for side in (destination > origin, destination < origin)
    )
    share = ratio(moved, size[:, None])
    nearer = share[origin, destination - np.sign(destination - origin)]
    variance = ratio(nearer * (1 - nearer) + share * (1 - share) + 2 * nearer * share, size[:, None])
    z = np.where(origin == destination, np.nan, ratio(nearer - share, np.sqrt(variance), np.nan))
    return EcbStatistics(upper, lower, pd.DataFrame(z, table.index, table.columns))
