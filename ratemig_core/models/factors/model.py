"""What every fit with observable factors offers beside its matrices: estimates, quality and uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.data.clock import to_dates
from ratemig_core.errors import InputError
from ratemig_core.models.factors.inference import Quality, Scored
from ratemig_core.models.factors.matrices import FactorMatrices
from ratemig_core.models.factors.uncertainty import pd_bands, sensitivities
from ratemig_core.models.model import checked_horizons


@dataclass(frozen=True, eq=False, repr=False)
class FactorModel(FactorMatrices, Scored):
    """A fitted model with observable factors. `FactorMatrices` says what the `conditions` of a forecast are."""

    quality: Quality
    notes: tuple[str, ...]

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each parameter, per unit of its factor, with plain and clustered standard errors and p-values."""
        return self.estimates.frame()

    def summary(self) -> pd.Series:
        """The log-likelihood, the numbers of parameters and observations, AIC, BIC and both McFadden R²."""
        return pd.Series(self.quality.as_dict())

    def fitted_pds(
        self, years: float = 1.0, *, level: float = 0.95, clustered: bool = True, segment: str | None = None
    ) -> pd.DataFrame:
        """By date and grade: the fitted PD over the trailing `years`, in whole periods, with delta-method limits."""
        counts, grades = self.sample.counts, self.scale.grades
        whole = np.flatnonzero(counts.whole)
        length = max(round(checked_horizons([years])[0] / self.step_years), 1)
        if length > len(whole):
            raise InputError(f"The window holds {len(whole)} whole {self.frequency}s. Choose a span that fits in it.")
        starts = np.eye(len(grades), len(self.scale))
        bands = pd_bands(self, self.sample.values[whole], whole, length, starts, level, clustered, segment)
        dates = to_dates(counts.edges[whole[length - 1 :] + 1])
        index = pd.MultiIndex.from_product([dates, grades], names=["date", "grade"])
        values = np.where(self.observed[: len(grades)], bands, np.nan).reshape(3, -1).T
        return pd.DataFrame(values, index, ["pd", "lower", "upper"])

    def sensitivities(self, *, clustered: bool = True) -> pd.DataFrame:
        """By factor and move: the change in the logarithm of the move's rate as the factor rises by one standard
        deviation about its mean, with its standard error and p-value."""
        return sensitivities(self, clustered)
