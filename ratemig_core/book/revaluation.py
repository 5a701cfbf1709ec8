"""`migration_var`: the book's value at a horizon as borrowers migrate, after Gupton, Finger and Bhatia (1997)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratemig_core.arrays import Floats, Ints
from ratemig_core.book.conventions import Conventions, exposure_of
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook, distinct_segments, outlooks_of
from ratemig_core.book.staging import in_stage_3
from ratemig_core.book.valuation import Yields, horizon_values, yield_curves
from ratemig_core.cautions import Caution, gathered
from ratemig_core.checks import require_between, require_seed, require_whole
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError, require_choice
from ratemig_core.jit import kernel, seeded_chunks
from ratemig_core.projection.distribution import RISK_COLUMNS, risk_measures
from ratemig_core.projection.draws import uniform

MAX_PATHS = 1_000_000
# Each path's matrices are kept, so that the worst can be drawn again for the contributions.
_MAX_CELLS = 100_000_000
_CHUNK = 1000
_DEFAULT_ONLY = "default-only "


@dataclass(frozen=True, eq=False)
class Positions:
    """A borrower's loans of one segment and grade, together. `row` is their place in a path's `edges`.

    changes: (position, outcome), the change in value from `opening` on ending in each grade, and last in default.
    """

    borrower: Ints
    segment: Ints
    row: Ints
    grade: Ints
    changes: Floats

    def draw(self, edges: Any, streams: Any, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """(path, all changes or defaults alone), and by position the sum over paths of its change × `weights`."""
        totals, parts = np.zeros((len(streams), 2)), np.zeros(len(self.row))
        weights = np.zeros(len(streams)) if weights is None else weights
        _draw(edges, streams, self.borrower, self.row, self.grade, self.changes, weights, totals, parts)
        return totals, parts


@dataclass(frozen=True, eq=False, repr=False)
class MigrationRisk:
    """`values` is the book's value on each path, and `default_only_values` that if only defaults changed it.

    `dependence` says how borrowers move together. A loss is measured from the mean value.
    """

    values: Floats
    default_only_values: Floats
    dependence: str
    cautions: tuple[Caution, ...]
    book: LoanBook
    _positions: Positions
    _edges: Any
    _streams: Any
    _means: Floats

    def __repr__(self) -> str:
        return f"MigrationRisk({len(self.values):,} paths. {self.dependence})"

    def summary(self, level: float = 0.99) -> "pd.Series[float]":
        """The `mean` value, its `standard deviation`, and the `VaR` and `CTE` at `level`, with Monte Carlo errors.

        The same follow for defaults alone, as `default-only VaR` and so on.
        """
        figures: dict[str, float] = {}
        for prefix, values in (("", self.values), (_DEFAULT_ONLY, self.default_only_values)):
            own = dict(zip(RISK_COLUMNS, risk_measures(values.mean() - values, level), strict=True))
            del own["mean"]  # That of the losses, which is zero.
            own = {"mean": values.mean(), "standard deviation": values.std()} | own
            figures |= {prefix + name: float(value) for name, value in own.items()}
        return pd.Series(figures)

    def contributions(self, level: float = 0.99, by: Literal["borrower", "segment"] = "borrower") -> "pd.Series[float]":
        """The mean loss of each borrower or segment on the paths beyond the VaR at `level`. They add up to the CTE."""
        require_choice("The grouping", by, ("borrower", "segment"))
        losses, tail = self.values.mean() - self.values, len(self.values) * (1 - level)
        value_at_risk = risk_measures(losses, level)[RISK_COLUMNS.index("VaR")]
        beyond, tied = losses > value_at_risk, losses == value_at_risk
        weights = (beyond + tied * (tail - beyond.sum()) / tied.sum()) / tail
        worst = np.flatnonzero(weights)
        parts = self._means - self._positions.draw(self._edges[worst], self._streams[worst], weights[worst])[1]
        names = self.book.borrowers if by == "borrower" else pd.Index(self.book.segments)
        sums = np.bincount(getattr(self._positions, by), parts, len(names))
        return pd.Series(sums, names.rename(by), name="contribution").sort_values(ascending=False, kind="stable")


def migration_var(
    book: LoanBook,
    model: object,
    yields: Yields,
    years: float = 1.0,
    correlation: float | None = None,
    paths: int = 100_000,
    seed: int = 0,
    *,
    threads: int | None = None,
    **conventions: Any,
) -> MigrationRisk:
    """Credit VaR with revaluation: see `.values`, `.summary(level)`, `.contributions(level)` and `.dependence`.

    book: from `read_loans`. A loan's rate is its coupon. In default it is worth its balance less LGD × exposure.
    model: a fitted model, or a projection for the risk under its scenario.
    yields: {grade: a flat yield at the horizon}, or a table of zero rates by years and grade. They are fractions.
    years: the horizon.
    correlation: the asset correlation of a one-factor Gaussian copula, for a model with no cycle of its own. By
    default each grade has that of Basel's formula for corporates, from 0.24 down to 0.12.
    paths, seed, threads: of the simulation. The result does not depend on the threads.
    conventions: those of `allowance`, for the tape's blanks and for stage 3, whose value is fixed.

    >>> model = rm.from_matrix(pd.DataFrame([[0.96, 0.04], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> tape = pd.DataFrame({"rating": ["A"], "balance": 100, "lgd": 0.6, "maturity": 2, "rate": 0.05})
    >>> sorted(set(rm.migration_var(rm.read_loans(tape, model.scale), model, {"A": 0.05}).values.round(6).tolist()))
    [40.0, 105.0]
    """
    steps = risk_steps(book, model, yields, years, correlation, paths, seed, threads, Conventions.of(**conventions))
    *_, result = steps
    assert isinstance(result, MigrationRisk)
    return result


def risk_steps(
    book: LoanBook,
    model: object,
    yields: Yields,
    years: float,
    correlation: float | None,
    paths: int,
    seed: int,
    threads: int | None,
    conventions: Conventions,
) -> Iterator[float | MigrationRisk]:
    """Yield the share that is done, and last the result."""
    (outlook,) = outlooks_of({"": model}, book).values()
    require_between("The horizon in years", years, 0.01, 10)
    require_between("The correlation", correlation or 0.0, 0, 0.999)
    require_whole("The number of paths", paths, 2, MAX_PATHS)
    require_seed(seed)
    terms = conventions.filled(book)
    positions, opening, cells = _positions(terms, outlook, yield_curves(yields, book.scale), years, conventions)
    if paths * (size := len(cells[0]) * (positions.changes.shape[1] + 1)) > _MAX_CELLS:
        raise InputError(f"With so many segments and grades, at most {_MAX_CELLS // size:,} paths fit. Ask for fewer.")
    edges_of, dependence = _dependence(outlook, terms, cells, years, correlation)

    def draw(random: np.random.Generator, size: int) -> tuple[Any, ...]:
        edges, streams = edges_of(random, size).astype(np.float32), random.integers(2**64, size=size, dtype=np.uint64)
        return edges, streams, *positions.draw(edges, streams, np.full(size, 1 / paths))

    edges = np.empty((paths, len(cells[0]), positions.changes.shape[1] + 1), dtype=np.float32)
    streams, totals, means = np.empty(paths, dtype=np.uint64), np.empty((paths, 2)), np.zeros(len(positions.row))
    for number, chunk in enumerate(seeded_chunks(draw, paths, _CHUNK, seed, threads)):
        at = slice(number * _CHUNK, (number + 1) * _CHUNK)
        edges[at], streams[at], totals[at] = chunk[:3]
        means += chunk[3]
        yield min(at.stop / paths, 0.999)
    notes, exposure = [], exposure_of(terms)
    if (short := exposure[terms.maturity < years].sum() / (exposure.sum() or 1.0)) > 0:
        notes.append(Caution(f"{short:.0%} of the exposure matures sooner, and counts as at risk up to the horizon."))
    assumed = replace(conventions, standard="cecl").assumed(book)  # Nothing here is staged.
    cautions = gathered(book.notes, assumed, notes, outlook.cautions)
    yield MigrationRisk(
        opening + totals[:, 0], opening + totals[:, 1], dependence, cautions, book, positions, edges, streams, means
    )


def _positions(
    terms: LoanBook, outlook: BookOutlook, curves: pd.DataFrame, years: float, conventions: Conventions
) -> tuple[Positions, float, tuple[Ints, Ints]]:
    """Also the book's value if nobody moves, and each row's segment among the model's, and state."""
    in_default = terms.balance - terms.lgd * exposure_of(terms)
    values, live = np.column_stack([horizon_values(terms, curves, years), in_default]), ~in_stage_3(terms, conventions)
    grade = np.minimum(terms.state, len(terms.scale.grades) - 1)
    opening = np.where(live, values[np.arange(len(terms)), grade], in_default)
    shape = (len(terms.borrowers), len(terms.segments), len(terms.scale))
    keys = np.ravel_multi_index((terms.borrower, terms.segment, terms.state), shape)[live]
    distinct, position = np.unique(keys, return_inverse=True)
    borrower, segment, state = (np.array(part) for part in np.unravel_index(distinct, shape))
    changes = np.column_stack([np.bincount(position, own[live], len(distinct)) for own in values.T - opening])
    group = np.array(distinct_segments(outlook.segments_of(terms))[1])[segment]
    cells, row = np.unique(group * shape[2] + state, return_inverse=True)
    grade = np.minimum(state, len(terms.scale.grades) - 1)
    return (
        Positions(borrower, segment, row, grade, changes.astype(np.float64)),
        float(opening.sum()),
        np.divmod(cells, shape[2]),
    )


def _dependence(
    outlook: BookOutlook, terms: LoanBook, cells: tuple[Ints, Ints], years: float, correlation: float | None
) -> tuple[Callable[[np.random.Generator, int], Floats], str]:
    """What draws (path, row, outcome + 1) cumulative probabilities from 0 to 1, and what it is in words."""
    scale, segments, (group, state) = terms.scale, distinct_segments(outlook.segments_of(terms))[0], cells
    grades, states = len(scale.grades), outlook.inputs.scale.states
    # (state, state, outcome). A cancelled loan keeps its value, and one in a curable default has the worst grade's.
    reached = np.where(scale.mask(Kind.DEFAULT), grades, np.minimum(np.arange(len(scale)), grades - 1))
    outcomes = np.eye(grades + 1)[np.where(scale.mask(Kind.EXIT), reached[:, None], reached)][state]

    def cumulative(matrices: Floats) -> Floats:
        chances = np.einsum("rps,rso->pro", matrices[group, :, state], outcomes).cumsum(axis=-1)
        return np.pad(chances / chances[..., -1:], [(0, 0), (0, 0), (1, 0)])

    def of_cycle(random: np.random.Generator, size: int) -> Floats:
        drawn = outlook.matrices_until(segments, random, size, years)
        return cumulative(np.array([states.on_scale(reduce(np.matmul, own.swapaxes(0, 1))) for own in drawn]))

    if len(only := of_cycle(np.random.default_rng(0), 2)) > 1:
        unused = "" if correlation is None else " The correlation that was given is not used."
        return of_cycle, f"Borrowers depend on each other through the model's own cycle.{unused}"
    if outlook.fit is not None:
        only = cumulative(outlook.fit.forecast_array(np.array([years]))[None])
    weight = np.expm1(-50 * (1 - only[0, :, -2:-1] ** (1 / years))) / np.expm1(-50)
    rho = 0.24 - 0.12 * weight if correlation is None else correlation

    def of_copula(random: np.random.Generator, size: int) -> Floats:
        factor = random.standard_normal((size, 1, 1))
        return np.asarray(ndtr((ndtri(only.clip(0, 1)) + np.sqrt(rho) * factor) / np.sqrt(1 - rho)))

    used = "Basel's corporate correlations" if correlation is None else f"a correlation of {correlation:g}"
    return of_copula, f"The model has no cycle, so borrowers depend on each other by a Gaussian copula with {used}."


@kernel
def _draw(
    edges: Any,
    streams: Any,
    borrower: Ints,
    row: Ints,
    grade: Ints,
    changes: Floats,
    weights: Floats,
    totals: Floats,
    parts: Floats,
) -> None:
    """A borrower has one uniform number on a path, which each of its positions reads on its own row."""
    last = changes.shape[1] - 1
    movers, points = np.empty(len(row) + 1, np.int64), np.empty(len(row) + 1)
    for path in range(len(streams)):
        own, count = edges[path], 0
        for position in range(len(row)):
            point = uniform(streams[path] + np.uint64(borrower[position]) * np.uint64(0x9E3779B97F4A7C15))[0]
            movers[count], points[count] = position, point
            count += (point < own[row[position], grade[position]]) | (point >= own[row[position], grade[position] + 1])
        for mover in range(count):
            position, outcome = movers[mover], 0
            for edge in range(1, last + 1):
                outcome += points[mover] >= own[row[position], edge]
            change = changes[position, outcome]
            totals[path, 0] += change
            totals[path, 1] += change * (outcome == last)
            parts[position] += change * weights[path]
