"""`Counts`: what most models need of a history, by period, segment and state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, digest_of, freeze
from ratemig_core.data.actions import ALL_OBLIGORS
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, Frequency, period_years, to_day
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, require_choice


@dataclass(frozen=True, eq=False)
class Counts:
    """Counts on consecutive calendar periods. They add over segments.

    scale: the states. segments: their names.
    frequency: "month", "quarter" or "year". periods: a PeriodIndex of that frequency.
    edges: the periods' edges as day numbers, cut to the window.
    whole: which periods lie wholly in the window. A part period has moves and years at risk, but no cohort.
    moves: (period, segment, origin, destination), every direct move.
    years_at_risk: (period, segment, origin).
    cohorts: (period, segment, origin, destination), from the period's start to its end, stayers included.
    withdrawn: (period, segment, origin), the starters left out of `cohorts` because they end up withdrawn.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("year")
    >>> counts.pooled().window("2007-12-31", "2009-12-31").moves.sum(axis=(1, 2, 3)).tolist()
    [439.0, 871.0]
    """

    scale: Scale
    frequency: Frequency
    periods: pd.PeriodIndex
    segments: tuple[str, ...]
    edges: Floats
    whole: Flags
    moves: Floats
    years_at_risk: Floats
    cohorts: Floats
    withdrawn: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def is_start_to_end(self) -> bool:
        """Whether these are cohort counts alone, so that every starter is at risk for its whole period."""
        starters = self.cohorts.sum(axis=-1) + self.withdrawn
        return bool(np.allclose(self.years_at_risk, starters * np.diff(self.edges)[:, None, None] / DAYS_PER_YEAR))

    @property
    def move_count(self) -> int:
        return round(float(self.moves.sum()))

    @property
    def period_years(self) -> float:
        return period_years(self.frequency)

    @cached_property
    def digest(self) -> str:
        arrays = (self.edges, self.moves, self.years_at_risk, self.cohorts, self.withdrawn)
        return digest_of(*arrays, self.scale, self.frequency, self.segments)

    def pooled(self) -> "Counts":
        """The sum over segments, as one segment."""
        return self._apply(lambda values: values.sum(axis=1, keepdims=True), segments=(ALL_OBLIGORS,))

    def select(self, segments: str | Sequence[str]) -> "Counts":
        """Only these segments."""
        names = (segments,) if isinstance(segments, str) else tuple(dict.fromkeys(segments))
        for name in names:
            require_choice("The segment", name, self.segments)
        chosen = [self.segments.index(name) for name in names]
        return self._apply(lambda values: values[:, chosen], segments=names)

    def window(self, start: DateLike | None = None, end: DateLike | None = None) -> "Counts":
        """The periods that lie in `(start, end]`. Later data may have shaped them: a backtest cleans again."""
        first = 0 if start is None else int(np.searchsorted(self.edges, to_day(start)))
        last = len(self.periods) if end is None else int(np.searchsorted(self.edges, to_day(end), "right")) - 1
        if last <= first:
            raise InputError(f"No {self.frequency} of the counts lies between {start} and {end}. Widen the window.")
        return self._apply(
            lambda values: values[first:last],
            periods=self.periods[first:last],
            edges=self.edges[first : last + 1],
            whole=self.whole[first:last],
        )

    def _apply(self, change: Callable[[Floats], Floats], **labels: object) -> "Counts":
        arrays = {name: change(getattr(self, name)) for name in ("moves", "years_at_risk", "cohorts", "withdrawn")}
        return replace(self, **arrays, **labels)  # type: ignore[arg-type]
