"""The reference as the model reads it: the logarithm of each period's hazard, with the variance of chance defaults."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import to_date
from ratemig_core.economy.periods import checked_table, ordinals
from ratemig_core.errors import InputError
from ratemig_core.models.combined.drivers import DriverTransform
from ratemig_core.models.combined.posterior import CycleDraws, Readings
from ratemig_core.models.markov.estimate import percentile_limits
from ratemig_core.read.macro.periods import frequency_of

_MIN_RATES = 3


@dataclass(frozen=True, eq=False)
class ReferenceRecord:
    """The periods that have a rate. `defaults` is NaN where their number is not known."""

    periods: pd.PeriodIndex
    rates: Floats
    defaults: Floats

    def __len__(self) -> int:
        return len(self.periods)

    @classmethod
    def of(cls, reference: pd.DataFrame | pd.Series | None) -> "ReferenceRecord":
        if reference is None:
            return cls(pd.PeriodIndex([], freq="Q"), np.empty(0), np.empty(0))
        frame = reference.to_frame("rate") if isinstance(reference, pd.Series) else reference
        if not isinstance(frame, pd.DataFrame) or "rate" not in frame or not isinstance(frame.index, pd.PeriodIndex):
            raise InputError("The reference needs a column 'rate' by year or quarter. Use read_reference.")
        table = checked_table(frame.reindex(columns=["rate", "defaults"]), "The reference's rates").dropna(
            subset="rate"
        )
        if table.empty or frequency_of(table.index) == "month":
            raise InputError("The reference needs rates by year or by quarter. Use read_reference.")
        if not table["rate"].between(0, 1, "left").all() or (table["defaults"] < 0).any():
            raise InputError("The reference's rates must be fractions below 1, such as 0.04. Use read_reference.")
        return cls(pd.PeriodIndex(table.index), table["rate"].to_numpy(), table["defaults"].to_numpy())

    @property
    def first(self) -> Ints:
        """The ordinal of each period's first quarter."""
        return np.asarray(ordinals(self.periods) * self.length)

    @property
    def length(self) -> int:
        """The quarters in a period."""
        return 4 if self.periods.freqstr.startswith("Y") else 1

    @property
    def logs(self) -> Floats:
        """A rate of zero counts as half of the lowest other one."""
        rates: Floats = np.maximum(self.rates, self.rates[self.rates > 0].min(initial=1.0) / 2)
        return np.log(-np.log1p(-rates))

    @property
    def variances(self) -> Floats:
        """One over the number of defaults, of which a rate of zero has a half. It is tiny if that is not known."""
        return 1 / np.maximum(np.where(self.rates > 0, np.nan_to_num(self.defaults, nan=1e6), 0.0), 0.5)

    def usable(self, end: float, transform: DriverTransform | None) -> tuple["ReferenceRecord", list[Caution]]:
        """The periods that were over by the day `end`, and in which a driver is known."""
        if not len(self):
            return self, []
        past = self.periods.asfreq("D", "END").asi8 <= end + 1
        kept, notes = past.copy(), []
        if transform:
            kept &= np.isin(self.first[:, None] + np.arange(self.length), ordinals(transform.fitted_on)).all(axis=1)
        if np.count_nonzero(self.rates[kept]) < _MIN_RATES:
            kept[:] = False
            text = f"The reference has fewer than {_MIN_RATES} rates above zero up to {to_date(end)}"
            notes.append(
                Caution(f"{text}{' with a known driver' * bool(transform)}, so it is not used. Bring more.", True)
            )
        elif left := np.count_nonzero(past & ~kept):
            notes.append(Caution(f"The macro series miss {left} of the reference's periods, which are left out."))
        return ReferenceRecord(self.periods[kept], self.rates[kept], self.defaults[kept]), notes

    def fitted(self, cycle: CycleDraws, readings: Readings, groups: int, random: np.random.Generator) -> pd.DataFrame:
        """`CombinedFit.reference`. The record's readings are the last ones, and its group the last."""
        own, settings = slice(len(readings.group) - len(self), None), cycle.settings
        loading, noise = settings[:, [groups - 1]], np.exp(settings[:, [2 * groups - 1]])
        economy = cycle.levels[:, -1:] + loading * (cycle.slopes @ (readings.averaging @ readings.drivers)[own].T)
        distances = np.abs(np.subtract.outer(np.arange(self.length), np.arange(self.length))).ravel()
        averaged = ((1 + np.exp(-settings[:, -2:-1])) ** (-distances / 4)).mean(axis=1, keepdims=True)
        spread = np.sqrt((loading * np.exp(settings[:, -1:])) ** 2 * averaged + noise**2 + self.variances)
        band = percentile_limits(economy + spread * random.standard_normal(economy.shape), 0.9)
        logs = [(cycle.logs - cycle.noise)[:, own].mean(axis=0), economy.mean(axis=0), *band]
        columns = np.column_stack([self.rates, *-np.expm1(-np.exp(logs))])
        return pd.DataFrame(columns, self.periods.rename("period"), ["rate", "fitted", "economy", "lower", "upper"])
