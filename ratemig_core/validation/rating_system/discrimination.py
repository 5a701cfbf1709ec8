"""How well grades rank the obligors that default above those that do not."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from ratemig_core.arrays import Floats, ratio


@dataclass(frozen=True)
class Auc:
    """The area under the ROC curve, and its variance by DeLong, DeLong and Clarke-Pearson (1988)."""

    value: float = np.nan
    variance: float = np.nan

    @classmethod
    def of(cls, obligors: Floats, defaults: Floats) -> "Auc":
        """From counts by score, best first. Ties count a half. NaN unless some defaulted and some did not."""
        survivors = obligors - defaults
        bad, good = defaults.sum(), survivors.sum()
        if not (bad and good):
            return cls()
        # By score: the share of survivors that a defaulter is ranked below, and of defaulters below a survivor.
        of_bad, of_good = (np.cumsum(survivors) - survivors / 2) / good, 1 - (np.cumsum(defaults) - defaults / 2) / bad
        value = float(defaults @ of_bad / bad)
        if min(bad, good) < 2:
            return cls(value)
        spreads = defaults @ (of_bad - value) ** 2 / (bad - 1), survivors @ (of_good - value) ** 2 / (good - 1)
        return cls(value, float(spreads[0] / bad + spreads[1] / good))

    def fall_p(self, earlier: "Auc") -> float:
        """Of the null hypothesis that the AUC has not fallen, with the sampling error of both periods."""
        error = np.sqrt(self.variance + earlier.variance)
        return float(ndtr((self.value - earlier.value) / error)) if error > 0 else np.nan

    def ecb_fall_p(self, earlier: "Auc") -> float:
        """The same as the ECB (2019) has it. That takes the earlier AUC as exact, and so rejects too often."""
        return self.fall_p(Auc(earlier.value, 0.0))


def auc_interval(obligors: Floats, defaults: Floats, level: float) -> tuple[float, float]:
    """On the logit scale. The variance gets half a defaulter more, spread over the grades as the obligors are.

    Most of it comes from the rare default in a good grade, which a small sample may lack: with a dozen defaults, a
    95% interval without that half holds the truth only 88 times in 100.
    """
    found = Auc.of(obligors, defaults)
    if not (0 < found.value < 1 and found.variance >= 0):
        return np.nan, np.nan
    half = obligors / obligors.sum() / 2
    error = np.sqrt(Auc.of(obligors + half, defaults + half).variance) / (found.value * (1 - found.value))
    lower, upper = expit(logit(found.value) + ndtri((1 + level) / 2) * error * np.array([-1, 1]))
    return float(lower), float(upper)


def cap_curve(obligors: Floats, defaults: Floats) -> tuple[Floats, Floats]:
    """The shares of obligors and of defaults in each grade or worse, from counts by grade. Worst grade first."""
    held, caught = (ratio(np.cumsum(counts[::-1]), np.asarray(counts.sum()), np.nan) for counts in (obligors, defaults))
    return held, caught
