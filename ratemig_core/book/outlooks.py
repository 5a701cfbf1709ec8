"""`BookOutlook`: one scenario's paths of matrices, averaged into the curves that every loan reads.

A loss is linear in a loan's schedule, so paths are averaged once, by segment, state and band of LGD.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.curves import LossCurves
from ratemig_core.book.lgd import LGD_BANDS, frye_jacobs_lgd, implied_correlation
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.schedule import ROUNDING
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import period_years
from ratemig_core.data.scale import Kind
from ratemig_core.economy.conditioning import MacroPaths
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.jit import seeded_chunks
from ratemig_core.models.matrix_paths import PathRequest
from ratemig_core.models.model import MigrationModel
from ratemig_core.projection.book import LOSS, event_probabilities, event_values
from ratemig_core.projection.inputs import ALL_SEGMENTS, ProjectionInputs
from ratemig_core.projection.outlook import Outlook
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.projection import PREVIEW_PATHS, Projection
from ratemig_core.projection.stress_model import StressModel

# A fit with no scenario is followed for this many quarters, by when today's place in the cycle has worn off.
_FIT_QUARTERS = 40
_CORRELATION_PATHS = 500
# By segment of a book: the model's segment whose matrices it takes, or None for all together.
Segments = tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class PathMeans:
    """Means over paths, on the path states, for an obligor whose state is known at the start of some period.

    columns: (segment, start, period, state, column), what each period up to the horizon holds.
    reached: (segment, period + 1, state, state), from the first period's start to each edge.
    onward: (segment, start, state, state), from each start to the horizon.
    last: (segment, state, state + column), the last period's matrix and columns.
    """

    columns: Floats
    reached: Floats
    onward: Floats
    last: Floats


@dataclass(frozen=True, eq=False, repr=False)
class BookOutlook:
    """The `paths` of a projection with these `inputs`, whatever its portfolio. `fit` is set if there is no scenario."""

    inputs: ProjectionInputs
    macro: MacroPaths | None
    paths: int = PREVIEW_PATHS
    seed: int = 0
    fit: MigrationModel | None = None
    projected: Outlook | None = None
    _means: dict[Any, PathMeans] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, source: object) -> "BookOutlook":
        if isinstance(source, cls):
            return source
        if isinstance(source, Projection):
            if source not in _by_projection:
                paths = max(len(source.outlook.moments), 2)
                _by_projection[source] = cls(
                    source.outlook.inputs, source.macro, paths, source.seed, None, source.outlook
                )
            return _by_projection[source]
        if not isinstance(source, MigrationModel):
            raise InputError(f"An outlook is a fitted model or a projection, not a {type(source).__name__}.")
        model = StressModel(source)
        inputs = ProjectionInputs(model, one_each(model, (None,)), Assumptions(), _FIT_QUARTERS, model.draws_parameters)
        return cls(inputs, None, fit=source)

    @property
    def cautions(self) -> tuple[Caution, ...]:
        model = getattr(self.inputs.model, "model", None)
        return gathered(model.cautions if model else ())

    def require_fits(self, book: LoanBook) -> None:
        model, scale = self.inputs.model, book.scale
        if scale.names != model.scale.names:
            raise InputError("The loans and the model are on different scales. Read the tape on the model's scale.")
        if not scale.mask(Kind.DEFAULT).any():
            raise InputError("The scale has no default state, so there is no PD or loss. Mark one on the scale.")
        held = np.bincount(book.state, minlength=len(scale)) > 0
        if (blind := held & ~model.observed & ~scale.absorbing).any():
            raise EstimationError(
                f"The book has loans in {listing(np.array(scale.names)[blind])}, where the history has no data, so "
                "they have no PD. Move them to a neighbouring grade, or widen the window."
            )

    def segments_of(self, book: LoanBook) -> Segments:
        own = {name.casefold(): name for name in self.inputs.model.segments}
        return tuple(own.get(name.casefold()) for name in book.segments)

    def matrices(self, segments: Segments, random: np.random.Generator, paths: int) -> list[Floats]:
        """For each of some distinct segments: (path, period, path state, path state), or one path for all."""
        return self._drawn(self._inputs(segments), random, paths)

    def matrices_until(self, segments: Segments, random: np.random.Generator, paths: int, years: float) -> list[Floats]:
        """The same for periods that add up to `years`."""
        if self.fit is not None:
            request = PathRequest(np.array([years]), paths, draw_parameters=self.inputs.draw_parameters)
            return self.fit.matrix_paths(request, random)
        steps = years / self.inputs.step_years
        if abs(steps - round(steps)) > 1e-6 or round(steps) > self.inputs.steps:
            whole = f"a whole number of {self.inputs.model.frequency}s, up to {self.inputs.steps}"
            raise InputError(f"The horizon is {years:g} years. Under this projection it must be {whole}.")
        return self._drawn(replace(self._inputs(segments), steps=round(steps)), random, paths)

    def _drawn(self, inputs: ProjectionInputs, random: np.random.Generator, paths: int) -> list[Floats]:
        macro = self.macro.sample(random, paths) if self.macro else None
        return [matrices for _, matrices in inputs.matrices(macro, random, paths)]

    def opening_curves(self, book: LoanBook, conventions: Conventions) -> LossCurves:
        """From the reporting date, by the book's segments and the scale's states, in the conventions' steps."""
        step, years = period_years(conventions.step), float(book.maturity.max())
        if curves := self._of_projection(book, conventions, years + step):
            return curves.in_steps(step, years)
        if self.fit is None or conventions.cyclical_lgd:
            curves = self.curves(book, conventions, years + step)
            return LossCurves(self.from_states(curves.marginal), curves.period_years).in_steps(step, years)
        # The fit's own forecast has no simulation error, and is what its page shows.
        matrices = self.fit.forecast_array(
            np.arange(1, math.ceil(years / step - ROUNDING) + 1, dtype=np.float64) * step
        )
        ends = np.array([book.scale.mask(Kind.DEFAULT), book.scale.absorbing, book.scale.mask(Kind.DEFAULT)]).T
        cumulative = np.maximum.accumulate(matrices @ ends * ~book.scale.absorbing[:, None])
        marginal = np.diff(cumulative.transpose(1, 2, 0), prepend=0.0)
        return LossCurves(np.broadcast_to(marginal, (len(book.segments), *marginal.shape)), step)

    def curves(self, book: LoanBook, conventions: Conventions, years: float, start: int = 0) -> LossCurves:
        """Over `years` from the start of period `start`, by the book's segments and the path states."""
        horizon = self.inputs.steps
        means, segments, position = self._means_for(book, conventions)
        known = means.columns[:, start, start:] if start < horizon else means.columns[:, 0, :0]
        place = means.onward[:, start] if start < horizon else np.eye(len(self.inputs.scale))
        periods = range(start, start + math.ceil(years / self.inputs.step_years))
        return self._continued(known, place, self._later(means.last, segments, conventions, periods), position)

    def _of_projection(self, book: LoanBook, conventions: Conventions, years: float) -> LossCurves | None:
        """By the scale's states, from the means that the projection has taken already, if those are enough."""
        segments, position = distinct_segments(self.segments_of(book))
        held = [own.segment for own in self.inputs.books]
        if self.projected is None or conventions.cyclical_lgd or not set(segments) <= set(held):
            return None
        at = [held.index(name) for name in segments]
        last = np.concatenate([own := self.projected.last_matrices[at], self._columns(own, None, None)], axis=-1)
        later = self._later(last, segments, conventions, range(math.ceil(years / self.inputs.step_years)))
        known = self._of_events(self.projected.probabilities[at])
        return self._continued(known, self.projected.products[at, -1], later, position)

    def _continued(
        self, known: Floats, place: Floats, later: Iterator[tuple[Floats, Floats]], position: list[int]
    ) -> LossCurves:
        columns = [known]
        for matrices, own in later:
            columns.append((place @ own)[:, None])
            place = place @ matrices
        return LossCurves(np.concatenate(columns, axis=1).transpose(0, 2, 3, 1)[position], self.inputs.step_years)

    def places(self, book: LoanBook, conventions: Conventions, periods: int) -> Floats:
        """(edge, the book's segment, state, path state): where an obligor stands at each edge of `periods`."""
        means, segments, position = self._means_for(book, conventions)
        later = (matrices for matrices, _ in self._later(means.last, segments, conventions, range(periods)))
        reached = list(means.reached.swapaxes(0, 1))
        reached += accumulate(later, np.matmul, initial=reached.pop())
        return np.asarray(self.inputs.scale.states.opening @ np.array(reached[: periods + 1])[:, position])

    def matrix(self, book: LoanBook, conventions: Conventions, periods: int) -> Floats:
        """The mean matrix over the first `periods`, on the shown states. Segments count by their loans."""
        loans = np.bincount(book.segment, minlength=len(book.segments))
        mixed = np.average(self.places(book, conventions, periods)[-1], axis=0, weights=loans)
        return book.scale.collapsed(mixed @ self.inputs.scale.membership)

    def long_run_curves(self, book: LoanBook, years: float) -> LossCurves:
        """Through the cycle, by the book's segments and the scale's states, for an obligor with no memory."""
        segments, position = distinct_segments(self.segments_of(book))
        matrices = self._long_run(segments)
        columns = self._columns(matrices, None, None)
        later = accumulate(range(math.ceil(years / self.inputs.step_years)), lambda c, _: matrices @ c, initial=columns)
        marginal = np.stack(list(later), axis=-1)[position, : len(book.scale)]
        return LossCurves(marginal, self.inputs.step_years)

    def lgd_correlation(self, conventions: Conventions) -> float:
        return self._implied_correlation if conventions.lgd_correlation is None else conventions.lgd_correlation

    @cached_property
    def _implied_correlation(self) -> float:
        (matrices,) = self.matrices((None,), np.random.default_rng(self.seed), _CORRELATION_PATHS)
        pds = self._yearly(event_probabilities(matrices, self.inputs.scale)[..., 0])
        return implied_correlation(pds[..., : len(self.inputs.model.scale.grades)])

    def _means_for(self, book: LoanBook, conventions: Conventions) -> tuple[PathMeans, Segments, list[int]]:
        segments, position = distinct_segments(self.segments_of(book))
        correlation = self.lgd_correlation(conventions) if conventions.cyclical_lgd else None
        key = (segments, correlation)
        if key not in self._means:
            self._means[key] = self._averaged(*key)
        return self._means[key], segments, position

    def _averaged(self, segments: Segments, correlation: float | None) -> PathMeans:
        """Drawn in the chunks of a projection, so that one seed gives both the same paths."""
        long_run = self._long_run(segments)

        def sums(random: np.random.Generator, size: int) -> list[Floats]:
            drawn = zip(self.matrices(segments, random, size), long_run, strict=True)
            means = (_means(own, self._columns(own, usual, correlation)) for own, usual in drawn)
            return [np.array(part) * size for part in zip(*means, strict=True)]

        paths = self.paths if len(self.matrices(segments, np.random.default_rng(0), 2)[0]) > 1 else 1
        chunks = seeded_chunks(sums, paths, self.inputs.chunk, self.seed)
        return PathMeans(*(np.sum(part, axis=0) / paths for part in zip(*chunks, strict=True)))

    def _later(
        self, last: Floats, segments: Segments, conventions: Conventions, periods: range
    ) -> Iterator[tuple[Floats, Floats]]:
        """Matrices and columns of the `periods` past the horizon: straight from the last period's to the long run."""
        long_run, size = self._long_run(segments), len(self.inputs.scale)
        usual = np.concatenate([long_run, self._columns(long_run, None, None)], axis=-1)
        # In the long run the cycle's LGDs average to the loan's own, so every band has the same loss.
        usual = np.pad(usual, [(0, 0), (0, 0), (0, last.shape[-1] - usual.shape[-1])], "edge")
        for period in range(max(periods.start, self.inputs.steps), periods.stop):
            gone = (period - self.inputs.steps + 0.5) * self.inputs.step_years
            share = max(1 - gone / conventions.reversion_years, 0.0) if conventions.reversion_years else 0.0
            both = share * last + (1 - share) * usual
            yield both[..., :size], both[..., size:]

    def _columns(self, matrices: Floats, long_run: Floats | None, correlation: float | None) -> Floats:
        """(..., path state, column) for a period with these matrices."""
        events = event_probabilities(matrices, self.inputs.scale)
        if correlation is None or long_run is None:
            return self._of_events(events)
        now, usual = (self._yearly(one[..., :1]) for one in (events, event_probabilities(long_run, self.inputs.scale)))
        return self._of_events(events, frye_jacobs_lgd(now, usual, LGD_BANDS, correlation) / LGD_BANDS)

    def _of_events(self, events: Floats, lgd_multiples: Floats | float = 1.0) -> Floats:
        losses = (events @ event_values(self.inputs.assumptions)[:, LOSS])[..., None] * lgd_multiples
        return np.concatenate([events[..., :1], events[..., :1] + events[..., 2:], losses], axis=-1)

    def _yearly(self, pds: Floats) -> Floats:
        return np.asarray(1 - (1 - pds.clip(0, 1)) ** (1 / self.inputs.step_years))

    def from_states(self, marginal: Floats) -> Floats:
        """Curves by path state as curves by the scale's states, each with today's mix of memories."""
        return np.asarray(np.einsum("ij,sjcp->sicp", self.inputs.scale.states.opening, marginal))

    def _long_run(self, segments: Segments) -> Floats:
        inputs = self._inputs(segments)
        return np.array([inputs.through_the_cycle(book) for book in inputs.books])

    def _inputs(self, segments: Segments) -> ProjectionInputs:
        return replace(self.inputs, portfolio=one_each(self.inputs.model, segments))


_by_projection: WeakKeyDictionary[Projection, BookOutlook] = WeakKeyDictionary()


def outlooks_of(given: object, book: LoanBook) -> dict[str, BookOutlook]:
    """By name, from a fitted model, a projection, or a mapping of them. Each is checked against the book."""
    if not isinstance(book, LoanBook):
        raise InputError(f"Give the loans that read_loans returns, not a {type(book).__name__}.")
    named = given if isinstance(given, Mapping) else {given.name if isinstance(given, Projection) else "Model": given}
    if not named:
        raise InputError("No outlook is given. Give a fitted model, or {name: a fitted model or a projection}.")
    outlooks = {str(name): BookOutlook.of(source) for name, source in named.items()}
    for outlook in outlooks.values():
        outlook.require_fits(book)
    return outlooks


def distinct_segments(segments: Sequence[str | None]) -> tuple[Segments, list[int]]:
    distinct = tuple(sorted(set(segments), key=str))
    return distinct, [distinct.index(name) for name in segments]


def one_each(model: Any, segments: Segments) -> Portfolio:
    """A portfolio that asks for these segments' matrices."""
    lines, blank = np.arange(len(segments)), np.full(len(segments), np.nan)
    names, state = tuple(name or ALL_SEGMENTS for name in segments), lines * 0 + np.argmax(model.observed)
    return Portfolio(model.scale, names, lines, state, lines * 0 + 1, np.ones(len(lines)), blank, blank)


def _means(matrices: Floats, columns: Floats) -> tuple[Floats, ...]:
    """The fields of `PathMeans` for one segment. Working back from the horizon serves all starts in one pass."""
    paths, periods, size, width = columns.shape
    by_start, onward = np.zeros((periods, periods, size, width)), np.empty((periods, size, size))
    # By path: the columns of each period from this start on, and then the matrix to the horizon.
    ahead = np.empty((2, paths, size, periods * width + size))
    ahead[periods % 2, ..., -size:] = np.eye(size)
    for start in reversed(range(periods)):
        now, later, first = ahead[start % 2], ahead[1 - start % 2], start * width
        np.matmul(matrices[:, start], later[..., first + width :], out=now[..., first + width :])
        now[..., first : first + width] = columns[:, start]
        means = now[..., first:].mean(axis=0)
        by_start[start, start:], onward[start] = (
            means[:, :-size].reshape(size, -1, width).swapaxes(0, 1),
            means[:, -size:],
        )
    reached = [np.eye(size), *(product.mean(axis=0) for product in accumulate(matrices.swapaxes(0, 1), np.matmul))]
    return by_start, np.array(reached), onward, np.concatenate([matrices[:, -1], columns[:, -1]], axis=-1).mean(axis=0)
