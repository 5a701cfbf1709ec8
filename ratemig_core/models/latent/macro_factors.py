"""Observed macro factors, laid on the steps of the cycle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze
from ratemig_core.data.clock import DAYS_PER_YEAR, period_edges, to_date
from ratemig_core.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class MacroFactors:
    """`values` is (period, factor), and period p is the days `(edges[p], edges[p + 1]]`."""

    names: tuple[str, ...]
    edges: Floats
    values: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, factors: pd.DataFrame, names: tuple[str, ...] | None = None) -> "MacroFactors":
        """The columns `names`, or all, from the first to the last period in which each has a value."""
        if not (isinstance(factors, pd.DataFrame) and isinstance(factors.index, pd.PeriodIndex)):
            raise InputError("The factors must be a DataFrame with a PeriodIndex, one column per factor.")
        frame = factors.rename(columns=str).sort_index()
        if frame.columns.has_duplicates or frame.index.has_duplicates:
            raise InputError("The factors repeat a column or a period. Give each once.")
        if missing := [name for name in names or () if name not in frame.columns]:
            raise InputError(f"The factors lack {listing(missing)}, which the model was fitted on.")
        try:
            frame = frame[list(names or frame.columns)].astype(np.float64).replace([np.inf, -np.inf], np.nan).dropna()
        except (TypeError, ValueError):
            raise InputError("The factors must be numbers. Leave out the columns of text.") from None
        if frame.empty:
            raise InputError("There is no period in which every factor has a value. Give other factors.")
        periods = pd.period_range(frame.index[0], frame.index[-1])
        return cls(tuple(frame.columns), period_edges(periods), frame.reindex(periods).to_numpy())

    def on(self, edges: Floats) -> Floats:
        """(step, factor): the mean over each step."""
        if edges[0] < self.edges[0] - 1 or edges[-1] > self.edges[-1] + 1:
            raise InputError(
                f"The factors run from {to_date(self.edges[0] + 1)} to {to_date(self.edges[-1])}, but are needed "
                f"from {to_date(edges[0] + 1)} to {to_date(edges[-1])}. Extend them, or shorten the span."
            )
        gaps = np.isnan(self.values[:, 0]) & (self.edges[1:] > edges[0]) & (self.edges[:-1] < edges[-1])
        if gaps.any():
            raise InputError(
                f"A factor has no value for the period that ends on {to_date(self.edges[1:][gaps][0])}. Fill the gap."
            )
        # Half a day beyond the factors' ends takes the nearest value.
        own = np.concatenate([self.edges[:1] - 1, self.edges[1:-1], self.edges[-1:] + 1])
        totals = np.pad(np.cumsum(np.nan_to_num(self.values) * np.diff(own)[:, None], axis=0), ((1, 0), (0, 0)))
        integrals = np.column_stack([np.interp(edges, own, total) for total in totals.T])
        return np.asarray(np.diff(integrals, axis=0) / np.diff(edges)[:, None])

    def persistence(self, start: float, end: float) -> Floats:
        """Each factor's yearly autocorrelation as a first-order autoregression on the periods in `(start, end]`."""
        inside = self.values[(self.edges[1:] > start) & (self.edges[:-1] < end)]
        inside = inside - inside.mean(axis=0)
        lagged = (inside[1:] * inside[:-1]).sum(axis=0) / (inside**2).sum(axis=0)
        return np.asarray(np.clip(lagged, 0.01, 0.999) ** (DAYS_PER_YEAR / np.diff(self.edges).mean()))
