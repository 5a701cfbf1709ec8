"""The insurer sample's economy: seven quarterly series from a vector error-correction model of rank four.

With x the series' distance from their straight trends, in logs except for the interest rate,

    Δx(t) = LOADINGS · RELATIONS · x(t − 1) + SHORT_RUN · Δx(t − 1) + shock(t).

The shocks share one common factor. Its mean is low in the quarters of NBER recessions and a little high in the
others, so that the recessions which the charts shade are this economy's too.
"""

import numpy as np
import pandas as pd

from ratemig_core.data.recessions import NBER_CYCLES

QUARTERS = pd.period_range("1976Q1", "2014Q4", freq="Q", name="Quarter")
RATE = "Long-term interest rate"
# By series: its first value, its trend a quarter, its shock's standard deviation, and that shock's correlation with
# the common factor.
SERIES = pd.DataFrame.from_dict(
    {
        "Real GDP": (1000.0, 0.005, 0.004, 0.85),
        "Industrial production": (75.0, 0.002, 0.011, 0.7),
        "Unemployment rate": (8.0, 0.0, 0.018, -0.35),
        "Consumer prices": (50.0, 0.005, 0.0025, 0.2),
        "Equity index": (600.0, 0.013, 0.07, 0.5),
        RATE: (4.5, 0.0, 0.3, 0.25),
        "Equity volatility": (20.0, 0.0, 0.2, -0.5),
    },
    orient="index",
    columns=["first", "trend", "shock", "common"],
)
# Production swings twice as far as GDP; unemployment follows Okun's law; the rate and volatility revert to a mean.
RELATIONS = np.array(
    [
        [-2.0, 1, 0, 0, 0, 0, 0],
        [3.5, 0, 1, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, 0, 0, 1],
    ]
)
LOADINGS = np.zeros((7, 4))
LOADINGS[[1, 2, 5, 6], range(4)] = -0.35, -0.22, -0.22, -0.5
SHORT_RUN = np.diag([0.35, 0.2, 0.35, 0.5, 0.1, 0.3, 0.0])
SHORT_RUN[0, 4] = 0.008
RECESSION_SHOCK = -1.6


def insurer_economy(seed: int) -> pd.DataFrame:
    """The series in their own units: levels for the indices, and percent for the rates and the volatility."""
    random = np.random.default_rng([seed, 3])
    middles = (QUARTERS.asfreq("M") - 1).strftime("%Y-%m").to_numpy()
    recession = np.any([(middles > peak) & (middles <= trough) for peak, trough in NBER_CYCLES], axis=0)
    timed = RECESSION_SHOCK * (recession - recession.mean())
    common = timed + np.sqrt(1 - timed.var()) * random.standard_normal(len(QUARTERS))
    first, trend, size, shared = SERIES.to_numpy().T
    own = random.standard_normal((len(QUARTERS), len(SERIES)))
    shocks = size * (np.outer(common, shared) + np.sqrt(1 - shared**2) * own)

    distance, change = np.zeros_like(shocks), np.zeros(len(SERIES))
    for quarter in range(1, len(QUARTERS)):
        change = LOADINGS @ RELATIONS @ distance[quarter - 1] + SHORT_RUN @ change + shocks[quarter]
        distance[quarter] = distance[quarter - 1] + change
    moved = distance + np.outer(np.arange(len(QUARTERS)), trend)
    levels = np.where(SERIES.index == RATE, first + moved, first * np.exp(moved))
    return pd.DataFrame(levels.round(3), QUARTERS, SERIES.index)
