"""A known credit cycle, which multiplies the intensities so that momentum is measured net of it."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ratemig_core.arrays import Floats, freeze
from ratemig_core.data.clock import to_date
from ratemig_core.data.history import History
from ratemig_core.errors import InputError

_MAX_LOG_MULTIPLIER = 10.0


@runtime_checkable
class FittedCycle(Protocol):
    """A fit that knows the cycle, such as that of `fit_latent_intensity`."""

    @property
    def edges(self) -> Floats: ...

    def log_multipliers(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class CycleOffset:
    """A known cycle, which multiplies the intensities. Only its changes matter: the baseline absorbs the level.

    edges: day numbers, as in `Counts.edges`.
    log_multipliers: (step, origin, destination), constant on each `(edge, next edge]`.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> cycle = rm.fit_latent_intensity(history, step="year")
    >>> offset = rm.CycleOffset(cycle.edges, cycle.log_multipliers())
    >>> print(f"{rm.fit_momentum(history).alpha:.1f}, or net {rm.fit_momentum(history, cycle=offset).alpha:.1f}")
    3.4, or net 2.5
    """

    edges: Floats
    log_multipliers: Floats

    def __post_init__(self) -> None:
        try:
            edges, logs = np.array(self.edges, dtype=np.float64), np.array(self.log_multipliers, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError("A cycle offset takes arrays of numbers: day numbers and log multipliers.") from None
        if edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise InputError("The edges of a cycle offset must be two or more day numbers in rising order.")
        if logs.ndim != 3 or len(logs) != len(edges) - 1 or logs.shape[1] != logs.shape[2]:
            raise InputError(
                f"{len(edges)} edges need log multipliers of shape ({len(edges) - 1}, states, states), "
                f"not {logs.shape}."
            )
        if not (np.abs(logs) <= _MAX_LOG_MULTIPLIER).all():
            raise InputError(
                f"A cycle's log multipliers must be numbers between ±{_MAX_LOG_MULTIPLIER:g}. Give logarithms, "
                "and zero for moves that the cycle leaves alone."
            )
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "log_multipliers", logs)
        freeze(self)

    @classmethod
    def of(cls, cycle: "Cycle") -> "CycleOffset":
        """The offset itself, or that of a fit."""
        if isinstance(cycle, CycleOffset):
            return cycle
        if not isinstance(cycle, FittedCycle):
            raise InputError(
                f"The cycle is of the type {type(cycle).__name__}; give a latent intensity fit or a CycleOffset."
            )
        return cls(cycle.edges, cycle.log_multipliers())

    def within(self, history: History) -> tuple[Floats, Floats]:
        """The edges cut to the history's window, and the multipliers of those steps."""
        start, end, states = history.start_day, history.end_day, len(history.scale)
        if self.log_multipliers.shape[1] != states:
            raise InputError(
                f"The cycle has {self.log_multipliers.shape[1]} states and the history {states}. "
                "Fit the cycle on the same scale."
            )
        if self.edges[0] > start + 1e-6 or self.edges[-1] < end - 1e-6:
            raise InputError(
                f"The cycle runs from {to_date(self.edges[0])} to {to_date(self.edges[-1])}, but must cover the "
                f"window from {history.start} to {history.end}. Fit it on the same window."
            )
        edges = np.concatenate([[start], self.edges[(self.edges > start + 1e-6) & (self.edges < end - 1e-6)], [end]])
        return edges, np.exp(self.log_multipliers[np.searchsorted(self.edges, (edges[:-1] + edges[1:]) / 2) - 1])


Cycle = CycleOffset | FittedCycle
