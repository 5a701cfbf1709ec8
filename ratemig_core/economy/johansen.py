"""How many lags and how many long-run relations: information criteria and Johansen's tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze
from ratemig_core.checks import require_whole
from ratemig_core.economy.critical_values import MAX_TRENDS, SIGNIFICANCE_LEVELS, Statistic, critical_values
from ratemig_core.economy.regression import Deterministic, ErrorCorrection, Levels, checked_levels, residuals_of
from ratemig_core.errors import EstimationError, require_choice


@dataclass(frozen=True, eq=False)
class JohansenTest:
    """One statistic per rank r, from 0. The null hypothesis is at most r long-run relations.

    The trace test's alternative is more than r; the maximum-eigenvalue test's is r + 1.
    """

    eigenvalues: Floats
    observations: int
    lags: int
    deterministic: Deterministic

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def max_eigenvalue(self) -> Floats:
        return -self.observations * np.log1p(-self.eigenvalues)

    @property
    def trace(self) -> Floats:
        return np.cumsum(self.max_eigenvalue[::-1])[::-1]

    def critical_values(self, statistic: Statistic = "trace") -> pd.DataFrame:
        """By rank, at 10%, 5% and 1%."""
        require_choice("The statistic", statistic, get_args(Statistic))
        values = critical_values(self.deterministic, statistic, len(self.eigenvalues))
        columns = [f"{level:.0%}" for level in SIGNIFICANCE_LEVELS]
        return pd.DataFrame(values, pd.RangeIndex(len(values), name="rank"), columns)

    def rank(self, significance: float = 0.05, statistic: Statistic = "trace") -> int:
        """The first rank that the test does not reject."""
        require_choice("The significance level", significance, SIGNIFICANCE_LEVELS)
        if len(self.eigenvalues) > MAX_TRENDS:
            raise EstimationError(f"Critical values cover at most {MAX_TRENDS} variables. Use fewer, or set the rank.")
        limits = self.critical_values(statistic).to_numpy()[:, SIGNIFICANCE_LEVELS.index(significance)]
        kept = (self.trace if statistic == "trace" else self.max_eigenvalue) <= limits
        return int(np.argmax(np.append(kept, True)))

    def summary(self) -> pd.DataFrame:
        """Both tests with their critical values, as in Table 12."""
        table = pd.DataFrame({"eigenvalue": self.eigenvalues}).rename_axis("rank")
        for statistic, values in zip(get_args(Statistic), (self.trace, self.max_eigenvalue), strict=True):
            table[statistic] = values
            table = table.join(self.critical_values(statistic).add_prefix(f"{statistic} "))
        return table


def johansen(
    levels: Levels,
    lags: int = 2,
    deterministic: Deterministic = "restricted-trend",
    *,
    outliers: Sequence[object] = (),
) -> JohansenTest:
    """Test for cointegration by reduced-rank regression.

    levels: one column per variable, oldest row first. lags: the order of the VAR in levels.
    deterministic: as in `fit_vecm`.
    outliers: labels of the rows to dummy out, such as "2020Q2".

    >>> levels = rm.us_economy()[["3-month Treasury rate", "10-year Treasury yield"]]
    >>> rm.johansen(levels, deterministic="restricted-constant").rank()
    1
    """
    regression = ErrorCorrection.of(levels, lags, deterministic, outliers)
    return JohansenTest(regression.canonical()[0], len(regression.index), lags, deterministic)


def preferred_lags(criteria: pd.DataFrame) -> int:
    """The order that Hannan and Quinn's criterion picks from the table of `lag_criteria`."""
    return int(criteria.index.to_numpy()[criteria["HQ"].argmin()])


def lag_criteria(
    levels: Levels, most: int = 5, deterministic: Deterministic = "restricted-trend", *, outliers: Sequence[object] = ()
) -> pd.DataFrame:
    """AIC, Hannan-Quinn and BIC of the VAR in levels by its order, all on the same rows. The smallest wins.

    Orders that would leave under two observations per coefficient are left out: there the criteria always fall.

    levels, deterministic, outliers: as in `fit_vecm`. most: the highest order to try.

    >>> levels = rm.us_economy()[["3-month Treasury rate", "10-year Treasury yield"]]
    >>> rm.lag_criteria(levels).idxmin().to_dict()
    {'AIC': 4, 'HQ': 4, 'BIC': 2}
    """
    require_whole("The most lags", most, 1, 24)
    frame = checked_levels(levels)
    size, criteria = frame.shape[1], []
    most = int(np.clip((len(frame) - len(outliers) - 4) // (2 * size + 1), 1, most))
    longest = ErrorCorrection.of(frame, most, deterministic, outliers)
    columns, rows = np.hstack([longest.long_run, longest.short_run]), len(longest.changes)
    for lags in range(1, most + 1):
        regressors = columns[:, : columns.shape[1] - size * (most - lags)]
        residuals = residuals_of(longest.changes, regressors)
        penalties = np.array([2.0, 2 * np.log(np.log(rows)), np.log(rows)]) * size * regressors.shape[1] / rows
        criteria.append(np.linalg.slogdet(residuals.T @ residuals / rows)[1] + penalties)
    return pd.DataFrame(criteria, pd.RangeIndex(1, most + 1, name="lags"), ["AIC", "HQ", "BIC"])
