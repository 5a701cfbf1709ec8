"""Mean, value at risk and conditional tail expectation of simulated values, with their Monte Carlo errors."""

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.errors import InputError

RISK_COLUMNS = ("mean", "VaR", "CTE", "mean error", "VaR error", "CTE error")


def risk_measures(samples: Floats, level: float = 0.995) -> Floats:
    """(..., measure) in the order of `RISK_COLUMNS`, from (path, ...). Errors are one standard error.

    VaR is the smallest value that is not exceeded with probability `level`. CTE is the mean of the worst 1 − `level`
    of outcomes, VaR + E[(X − VaR)⁺] / (1 − level), which stays right when counts tie at the VaR. The VaR's error is
    the slope of the order statistics times the standard deviation of its rank.
    """
    if not 0.5 <= level < 1:
        raise InputError(f"The confidence level is {level!r}; give a fraction from 0.5 up to 1, such as 0.995.")
    ordered, count = np.sort(np.moveaxis(samples, 0, -1)), len(samples)
    rank, rank_error = int(np.ceil(level * count - 1e-9)) - 1, np.sqrt(count * level * (1 - level))
    reach = int(np.ceil(2 * rank_error))
    low, high = max(rank - reach, 0), min(rank + reach, count - 1)
    value_at_risk = ordered[..., rank]
    excess = (ordered[..., rank:] - value_at_risk[..., None]) / (1 - level)
    mean_excess = excess.sum(axis=-1) / count
    measures = [
        ordered.mean(axis=-1),
        value_at_risk,
        value_at_risk + mean_excess,
        ordered.std(axis=-1) / np.sqrt(count),
        (ordered[..., high] - ordered[..., low]) / max(high - low, 1) * rank_error,
        np.sqrt(((excess**2).sum(axis=-1) / count - mean_excess**2) / count),
    ]
    return np.stack(measures, axis=-1)
