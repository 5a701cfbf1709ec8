"""Asymptotic critical values of the Johansen tests, for each deterministic case.

The two restricted cases are Osterwald-Lenum's (1992), as R's urca and Table 12 of the paper give them. The other
three are MacKinnon, Haug and Michelis's, which statsmodels ships.
"""

from typing import Literal

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.economy.regression import Deterministic

Statistic = Literal["trace", "max-eigenvalue"]
SIGNIFICANCE_LEVELS = (0.10, 0.05, 0.01)
MAX_TRENDS = 11

# One row per significance level, one column per number of common trends.
_RESTRICTED = {
    ("restricted-constant", "max-eigenvalue"): (
        (7.52, 13.75, 19.77, 25.56, 31.66, 37.45, 43.25, 48.91, 54.35, 60.25, 66.02),
        (9.24, 15.67, 22.00, 28.14, 34.40, 40.30, 46.45, 52.00, 57.42, 63.57, 69.74),
        (12.97, 20.20, 26.81, 33.24, 39.79, 46.82, 51.91, 57.95, 63.71, 69.94, 76.63),
    ),
    ("restricted-constant", "trace"): (
        (7.52, 17.85, 32.00, 49.65, 71.86, 97.18, 126.58, 159.48, 196.37, 236.54, 282.45),
        (9.24, 19.96, 34.91, 53.12, 76.07, 102.14, 131.70, 165.58, 202.92, 244.15, 291.40),
        (12.97, 24.60, 41.07, 60.16, 84.45, 111.01, 143.09, 177.20, 215.74, 257.68, 307.64),
    ),
    ("restricted-trend", "max-eigenvalue"): (
        (10.49, 16.85, 23.11, 29.12, 34.75, 40.91, 46.32, 52.16, 57.87, 63.18, 69.26),
        (12.25, 18.96, 25.54, 31.46, 37.52, 43.97, 49.42, 55.50, 61.29, 66.23, 72.72),
        (16.26, 23.65, 30.34, 36.65, 42.36, 49.51, 54.71, 62.46, 67.88, 73.73, 79.23),
    ),
    ("restricted-trend", "trace"): (
        (10.49, 22.76, 39.06, 59.14, 83.20, 110.42, 141.01, 176.67, 215.17, 256.72, 303.13),
        (12.25, 25.32, 42.44, 62.99, 87.31, 114.90, 146.76, 182.82, 222.21, 263.42, 310.81),
        (16.26, 30.45, 48.45, 70.05, 96.58, 124.75, 158.49, 196.08, 234.41, 279.07, 327.45),
    ),
}
_POLYNOMIAL_ORDER = {"none": -1, "constant": 0, "trend": 1}


def critical_values(deterministic: Deterministic, statistic: Statistic, variables: int) -> Floats:
    """(rank, significance level), from rank 0. NaN where the rank leaves more common trends than are tabulated."""
    if deterministic in _POLYNOMIAL_ORDER:
        from statsmodels.tsa.coint_tables import c_sja, c_sjt

        look_up = c_sjt if statistic == "trace" else c_sja
        table = np.array([look_up(trends, _POLYNOMIAL_ORDER[deterministic]) for trends in range(1, MAX_TRENDS + 1)])
    else:
        table = np.array(_RESTRICTED[deterministic, statistic]).T
    beyond = np.full((max(variables - MAX_TRENDS, 0), len(SIGNIFICANCE_LEVELS)), np.nan)
    return np.vstack([table[:variables], beyond])[::-1]
