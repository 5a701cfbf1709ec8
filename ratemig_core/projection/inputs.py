"""`ProjectionInputs`: a model, a portfolio and assumptions together, giving each book's matrices on any paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.checks import require_whole
from ratemig_core.data.clock import period_years
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.economy.vecm import MAX_STEPS
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.projection.book import Book, PathScale
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.stress_model import NoFactors, StressModel, managed

ALL_SEGMENTS = "All"
# A chunk of paths holds about this many matrix cells: few enough for the cache, enough to fill the vector loops.
_CHUNK_CELLS = 900_000


@dataclass(frozen=True, eq=False, repr=False)
class ProjectionInputs:
    """What is projected, over `steps` periods of the model. With `draw_parameters` each path has its own."""

    model: StressModel | NoFactors
    portfolio: Portfolio
    assumptions: Assumptions
    steps: int
    draw_parameters: bool = False

    def __post_init__(self) -> None:
        require_whole("The number of periods", self.steps, 1, MAX_STEPS)
        scale, known = self.model.scale, (*self.model.segments, ALL_SEGMENTS)
        if self.portfolio.scale.names != scale.names:
            raise InputError("The portfolio and the model are on different scales. Read it on the model's scale.")
        if self.model.segments and (unknown := [name for name in self._segments_held if name not in known]):
            raise InputError(
                f"The model has no segment {listing(unknown)}. Name one of {listing(self.model.segments)}, or "
                f"{ALL_SEGMENTS!r} for their mix."
            )
        if len(blind := np.setdiff1d(self.portfolio.state, np.flatnonzero(self.model.observed))):
            raise EstimationError(
                f"The portfolio has obligors in {listing(np.array(scale.names)[blind])}, where the history has no "
                "data, so they have no PD. Move them to a neighbouring grade, or widen the window."
            )

    @property
    def step_years(self) -> float:
        return period_years(self.model.frequency)

    @cached_property
    def periods(self) -> pd.Index:
        """Calendar periods under an economy; otherwise their numbers, from 1."""
        if self.model.economy:
            return self.model.periods(self.steps).rename("period")
        return pd.RangeIndex(1, self.steps + 1, name="period")

    @cached_property
    def scale(self) -> PathScale:
        return PathScale(self.model.scale, self.model.path_states)

    @property
    def chunk(self) -> int:
        """Paths in a chunk. It does not depend on the scenario, so that all scenarios get the same random numbers."""
        return int(np.clip(_CHUNK_CELLS // (self.steps * len(self.scale) ** 2), 8, 500))

    @cached_property
    def books(self) -> tuple[Book, ...]:
        """One per segment that has matrices of its own."""
        own = [name if name in self.model.segments else None for name in self.portfolio.segments]
        chosen = {name: np.array([it == name for it in own])[self.portfolio.segment] for name in own}
        return tuple(
            Book(self.portfolio, self.scale, lines, name, self.assumptions, self.steps, self.step_years)
            for name, lines in chosen.items()
            if lines.any()
        )

    def matrices(
        self, macro: Floats | None, random: np.random.Generator | None = None, paths: int = 1
    ) -> Iterator[tuple[Book, Floats]]:
        """Each book with its (path, step, state, state) matrices on (path, macro step, variable) values.

        With no economy `macro` is None, and `paths` says how many to draw. `random` is that of `matrix_paths`.
        """
        drawn = self._unmanaged(macro, random, paths if macro is None else len(macro))
        for book, matrices, held in zip(self.books, drawn, self._held, strict=True):
            yield book, managed(matrices, self.scale, self.assumptions.cancellation_scale, held)

    def through_the_cycle(self, book: Book) -> Floats:
        """The book's matrix for one period in the long run."""
        return managed(self.model.long_run[book.segment], self.scale, self.assumptions.cancellation_scale)

    def _unmanaged(self, macro: Floats | None, random: np.random.Generator | None, paths: int) -> list[Floats]:
        years, segments = np.full(self.steps, self.step_years), tuple(book.segment for book in self.books)
        request = PathRequest(years, paths, segments=segments, draw_parameters=self.draw_parameters)
        return self.model.matrices(request, macro, random)

    @property
    def _segments_held(self) -> list[str]:
        return [self.portfolio.segments[at] for at in np.unique(self.portfolio.segment)]

    @cached_property
    def _held(self) -> Sequence[Floats | None]:
        if not self.assumptions.hold_cancellations:
            return [None] * len(self.books)
        central = (
            self.model.macro_paths(BASELINE, self.steps).quantile().to_numpy()[None] if self.model.economy else None
        )
        return self._unmanaged(central, None, 1)
