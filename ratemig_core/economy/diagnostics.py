"""Tests around the VECM: unit roots before the fit, and residuals after it. statsmodels does the arithmetic."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ratemig_core.economy.regression import Levels, checked_levels
from ratemig_core.errors import EstimationError

_MIN_OBSERVATIONS = 12
_MAX_ADF_LAGS = 10


def unit_roots(levels: Levels) -> pd.DataFrame:
    """Augmented Dickey-Fuller tests, as in Table 11. The null hypothesis is a unit root.

    Levels are tested with a constant and a trend, first and second differences with a constant. AIC chooses the
    number of lagged differences, up to 10.

    levels: one column per variable, oldest row first.

    >>> levels = rm.us_economy()[["3-month Treasury rate", "10-year Treasury yield"]]
    >>> rm.unit_roots(levels).loc["3-month Treasury rate", "p-value"].round(2).to_dict()
    {'level': 0.1, 'difference': 0.0, 'second difference': 0.0}
    """
    from statsmodels.tsa.stattools import adfuller

    frame = checked_levels(levels)
    if len(frame) < _MIN_OBSERVATIONS:
        raise EstimationError(f"Too few observations: a unit-root test needs {_MIN_OBSERVATIONS}. Widen the window.")
    rows = {}
    for name in frame.columns:
        for order, series in enumerate(("level", "difference", "second difference")):
            values = np.diff(frame[name].to_numpy(), order)
            if np.ptp(values) <= 1e-10 * np.ptp(frame[name].to_numpy()):
                raise EstimationError(f"The {series} of {name!r} is constant, so it has no shocks. Leave it out.")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)
                result = adfuller(values / values.std(), min(_MAX_ADF_LAGS, len(values) // 5), "c" if order else "ct")
            statistic, p_value, lags, _, limits, _ = result
            terms = "constant" if order else "constant, trend"
            rows[name, series] = {"terms": terms, "lags": lags, "statistic": statistic, "p-value": p_value} | limits
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["variable", "series"]))


def residual_tests(residuals: pd.DataFrame, lags: int, rank: int) -> pd.DataFrame:
    """p-values by equation. The null hypotheses are no autocorrelation, normality and constant variance.

    The tests are Ljung-Box, Jarque-Bera and Engle's ARCH. The last row holds the system's adjusted portmanteau and
    Jarque-Bera tests (Lütkepohl's §8.4).
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
    from statsmodels.stats.stattools import jarque_bera

    values = (residuals - residuals.mean()).to_numpy()
    count, size = values.shape
    span = max(min(12, count // 4), lags + 1)
    if count < max(_MIN_OBSERVATIONS, 2 * span):
        raise EstimationError("Too few observations to test the residuals. Widen the window.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        rows = [
            [acorr_ljungbox(own, [span])["lb_pvalue"].iloc[0], jarque_bera(own)[1], het_arch(own, min(4, span))[1]]
            for own in (values / values.std(axis=0)).T
        ]
    white = np.linalg.solve(np.linalg.cholesky(values.T @ values / count), values.T).T
    portmanteau = sum(((white[lag:].T @ white[:-lag]) ** 2).sum() / (count - lag) for lag in range(1, span + 1))
    freedom = size**2 * (span - lags + 1) - size * rank
    rows.append([chdtrc(freedom, portmanteau), chdtrc(2 * size, jarque_bera(white)[0].sum()), np.nan])
    index = pd.Index([*residuals.columns, "All together"], name="equation")
    return pd.DataFrame(rows, index, ["no autocorrelation", "normality", "constant variance"])
