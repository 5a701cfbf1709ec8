"""The table of parameters that every fit has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.checks import checked_level

COLUMNS = ("estimate", "standard_error", "lower", "upper")


def parameter_frame(
    names: Sequence[str], estimates: Floats, errors: Floats, level: float, limits: tuple[Floats, Floats] | None = None
) -> pd.DataFrame:
    """A row for each parameter. Without `limits` of their own they are normal ones at `level`."""
    reach = ndtri((1 + checked_level(level)) / 2) * errors
    values = (estimates, errors, *(limits or (estimates - reach, estimates + reach)))
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)), pd.Index(names, name="parameter", dtype=str))


@dataclass(frozen=True, eq=False)
class Parameters:
    """Estimates and their covariance, which is NaN for one that has no standard error.

    labels: by parameter, the parts of its name, which `parts` names.
    positive, fractions: those whose limits are symmetric in the logarithm, and in the log odds.
    further: columns that only this kind of fit has.
    """

    parts: Sequence[str]
    labels: Sequence[tuple[str, ...]]
    values: Floats
    covariance: Floats
    positive: Flags | bool = False
    fractions: Flags | bool = False
    further: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        if self.parts[0] == "from":
            return [f"{origin} to {to}: {term}" for origin, to, term in self.labels]
        return [": ".join(label) for label in self.labels]

    def table(self, level: float) -> pd.DataFrame:
        values, errors = self.values, np.sqrt(np.diag(self.covariance).clip(0))
        reach = ndtri((1 + checked_level(level)) / 2) * errors * [[-1], [1]]
        by_log = values * np.exp(ratio(reach, values, np.nan).clip(max=700))
        by_odds = expit(logit(values.clip(0, 1)) + ratio(reach, values * (1 - values)))
        lower, upper = np.where(self.fractions, by_odds, np.where(self.positive, by_log, values + reach))
        return parameter_frame(self.names, values, errors, level, (lower, upper))

    def in_full(self, level: float = 0.95) -> pd.DataFrame:
        """The table by the parts of each name, with the `further` columns."""
        index = pd.DataFrame(list(self.labels), columns=list(self.parts)).set_index(list(self.parts)).index
        return self.table(level).set_axis(index).assign(**self.further)
