"""A history or counts with the weights that an estimator gives them: by exposure, by age, or by a bootstrap."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.checks import require_ratings
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency, to_date
from ratemig_core.data.counting import count_cohorts, count_moves
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.spells import Spells
from ratemig_core.errors import EstimationError, InputError, require_choice

Weights = Literal["obligor", "exposure"]


@dataclass(frozen=True, eq=False)
class Weighted:
    """`half_life` is in years. `copies` says how often a bootstrap drew each obligor.

    Methods take a `power`: 1 sums the weights, and 2 their squares, which gives effective sample sizes.
    """

    data: History | Counts
    weights: Weights = "obligor"
    half_life: float | None = None
    copies: Floats | None = None

    def __post_init__(self) -> None:
        require_ratings(self.data)
        require_choice("The weights", self.weights, ("obligor", "exposure"))
        if self.half_life is not None and not (isinstance(self.half_life, Real) and self.half_life > 0):
            raise InputError(f"The half-life is {self.half_life!r}; give a positive number of years, or None.")
        if self.weights == "exposure":
            self.history("Weighting by exposure")

    def history(self, purpose: str) -> History:
        """The history, or an error that says what needs one."""
        if isinstance(self.data, Counts):
            raise InputError(f"{purpose} needs each obligor's history; counts by period are not enough.")
        return self.data

    @cached_property
    def spells(self) -> Spells:
        history = self.history("This estimator")
        return history.exposure_arrays if self.weights == "exposure" else history.arrays

    @property
    def window(self) -> Floats:
        """The first and last day."""
        data = self.data
        return data.edges[[0, -1]] if isinstance(data, Counts) else np.array([data.start_day, data.end_day])

    def spell_weights(self, power: int = 1) -> Floats | None:
        weights = np.nan_to_num(self.spells.exposure) ** power if self.weights == "exposure" else None
        if self.copies is None:
            return weights
        return np.asarray(self.copies[self.spells.obligor] * (1.0 if weights is None else weights))

    def age_weights(self, days: Floats, power: int = 1) -> Floats:
        """The weight of each day: one at the window's end, and half of that a half-life earlier."""
        return np.asarray(np.exp(power * self._decay * (days - self.window[1])))

    def moves(self, power: int = 1) -> tuple[Floats, Floats]:
        """Moves (origin, destination) and years at risk (origin) over the window."""
        data = self.data
        if isinstance(data, Counts):
            age = self.age_weights((data.edges[:-1] + data.edges[1:]) / 2, power)
            return np.einsum("p,psij->ij", age, data.moves), np.einsum("p,psi->i", age, data.years_at_risk)
        moves, years = self.by_period(self.window, power, power * self._decay)
        return moves[0], years[0]

    def by_period(self, edges: Floats, power: int = 1, decay: float = 0.0) -> tuple[Floats, Floats]:
        """A history's moves (period, origin, destination) and years at risk (period, origin)."""
        history, weight = self.history("This estimator"), self.spell_weights(power)
        if weight is None:
            moves, years = history.moves_by_period(edges, decay)
        else:
            moves, years = count_moves(self.spells, history.scale, edges, weight=weight, decay=decay)
        return moves.sum(axis=1), years.sum(axis=1)

    def cohort_period(self, period: Frequency | None) -> Frequency:
        """The length of a cohort: by default a year for a history. Counts have their own, and no other."""
        data = self.data
        if not isinstance(data, Counts):
            return period or "year"
        if period not in (None, data.frequency):
            raise InputError(f"These counts hold cohorts of a {data.frequency}, which cannot give those of a {period}.")
        return data.frequency

    def cohort_edges(self, period: Frequency) -> Floats:
        edges = self.data.edges if isinstance(self.data, Counts) else self.data.cohort_edges(period)
        if len(edges) < 2 or (isinstance(self.data, Counts) and not self.data.whole.any()):
            start, end = map(to_date, self.window)
            raise EstimationError(
                f"No whole {period} fits between {start} and {end}, so there is no cohort. Widen the window, or "
                "choose a shorter period."
            )
        return edges

    def cohorts(self, edges: Floats, power: int = 1) -> Floats:
        """(period, origin, destination) start-to-end counts, with the withdrawn as one more destination."""
        data = self.data
        if isinstance(data, Counts):
            cohorts, withdrawn = data.cohorts, data.withdrawn
        elif (weight := self.spell_weights(power)) is None:
            cohorts, withdrawn = data.cohorts_by_period(edges)
        else:
            cohorts, withdrawn = count_cohorts(self.spells, data.scale, edges, weight=weight)
        counts = np.concatenate([cohorts, withdrawn[..., None]], axis=-1).sum(axis=1)
        return np.asarray(counts * self.age_weights(edges[1:], power)[:, None, None])

    def resampled(self, random: np.random.Generator) -> "Weighted":
        """The window's obligors drawn again with replacement, each with its whole history."""
        history = self.history("The bootstrap by obligor")
        present = np.flatnonzero(np.bincount(history.arrays.obligor[history.arrays.end > history.start_day]))
        drawn = present[random.integers(len(present), size=len(present))]
        return replace(self, copies=np.bincount(drawn, minlength=len(history.actions.obligors)).astype(float))

    @property
    def _decay(self) -> float:
        return 0.0 if self.half_life is None else float(np.log(2) / (self.half_life * DAYS_PER_YEAR))
