"""Counts and factors on the periods that they share, checked before any model is fitted."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, freeze
from ratemig_core.data.counts import Counts
from ratemig_core.economy.periods import checked_values, ordinals, spans
from ratemig_core.errors import DataWarning, EstimationError, InputError, listing
from ratemig_core.read.macro.periods import frequency_of

# The smallest eigenvalue of the factors' correlations that still tells them apart.
_COLLINEAR = 1e-6


@dataclass(frozen=True, eq=False)
class FactorSample:
    """`values` is (period, factor) on the periods of `counts`, NaN where unknown. A fit reads the `used` periods."""

    counts: Counts
    names: tuple[str, ...]
    values: Floats
    used: Flags
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, counts: Counts, factors: pd.DataFrame | None, cohorts: bool) -> "FactorSample":
        """Align and check. A model of `cohorts` can use whole periods only; the others use years at risk."""
        sample = cls.aligned(counts, factors, cohorts)
        sample._check_factors()
        return sample

    @classmethod
    def aligned(cls, counts: Counts, factors: pd.DataFrame | None, cohorts: bool) -> "FactorSample":
        """As `of`, but the factors need not be fit for use together."""
        if not isinstance(counts, Counts):
            raise InputError('A model with factors is fitted to counts. Pass history.counts("quarter").')
        names, values = _aligned(counts, factors)
        at_risk = counts.cohorts if cohorts else counts.years_at_risk
        exposed = np.asarray(at_risk.reshape(len(values), -1).any(axis=1))
        if not exposed.any():
            raise EstimationError(
                f"No {'whole ' * cohorts}{counts.frequency} of the window has obligors at risk. Widen the window, or "
                "count by shorter periods."
            )
        known = ~np.isnan(values).any(axis=1)
        used, lost = exposed & known, exposed & ~known
        if not used.any():
            raise EstimationError(
                f"The factors are known in none of the ratings' periods, {spans(counts.periods, exposed)}. Bring "
                "macro series for those years."
            )
        notes = []
        if lost.any():
            notes.append(
                f"The fit leaves out {lost.sum()} of {exposed.sum()} {counts.frequency}s, which have ratings but no "
                f"macro values: {spans(counts.periods, lost)}."
            )
            warnings.warn(notes[0], DataWarning, stacklevel=4)
        return cls(counts, names, values, used, tuple(notes))

    @property
    def periods(self) -> pd.PeriodIndex:
        return self.counts.periods[self.used]

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.values[self.used].mean(axis=0))

    @cached_property
    def spread(self) -> Floats:
        return np.asarray(self.values[self.used].std(axis=0, ddof=1)) if self.names else np.empty(0)

    @cached_property
    def standardised(self) -> Floats:
        """(used period, factor). Every fit runs on these, so that no result depends on a factor's unit."""
        return np.asarray((self.values[self.used] - self.centre) / self.spread)

    def least_moves(self, min_moves: float | None) -> float:
        """The moves that a set of slopes needs: ten for each factor and at least twenty, unless the user says."""
        return max(20.0, 10.0 * len(self.names)) if min_moves is None else checked_amount("minimum of moves", min_moves)

    def _check_factors(self) -> None:
        periods, count = int(self.used.sum()), len(self.names)
        if not count:
            return
        if periods < count + 2:
            raise EstimationError(
                f"There are more factors than the periods allow: {count} need at least {count + 2} "
                f"{self.counts.frequency}s, and the ratings and factors share {periods}. Choose fewer variables or "
                "principal components, a wider window or shorter periods."
            )
        names = np.array(self.names)
        if (flat := self.spread <= 1e-10 * np.abs(self.centre)).any():
            raise EstimationError(f"{listing(names[flat])} does not vary in the window. Leave it out.")
        sizes, axes = np.linalg.eigh(self.standardised.T @ self.standardised / (periods - 1))
        if sizes[0] < _COLLINEAR:
            raise EstimationError(
                f"The factors {listing(names[np.abs(axes[:, 0]) > 1e-2])} are collinear: one follows from the "
                "others, so their effects cannot be told apart. Leave one out, or use principal components."
            )


def checked_amount(name: str, amount: float) -> float:
    """A setting that is a finite number, zero or more."""
    if not isinstance(amount, Real) or not 0 <= amount < np.inf:
        raise InputError(f"The {name} is {amount!r}. Give a number, zero or more.")
    return float(amount)


def _aligned(counts: Counts, factors: pd.DataFrame | None) -> tuple[tuple[str, ...], Floats]:
    if factors is None or (isinstance(factors, pd.DataFrame) and factors.columns.empty):
        return (), np.empty((len(counts.periods), 0))
    table = factors.to_frame() if isinstance(factors, pd.Series) else factors
    names, values, first = checked_values(table, "The factors")
    if (frequency := frequency_of(table.index)) != counts.frequency:
        raise InputError(
            f"The factors are by {frequency} and the counts by {counts.frequency}. Count by {frequency}, or convert "
            "the factors with fit_transform(macro, counts.periods).factors()."
        )
    position = ordinals(counts.periods) - first
    inside = (position >= 0) & (position < len(values))
    return names, np.where(inside[:, None], values[position * inside], np.nan)
