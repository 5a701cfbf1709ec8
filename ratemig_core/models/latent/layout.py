"""Which parameters a latent factor intensity model has on given data, and where each sits in the vector.

Moves of one block out of one grade share every effect, so only their total needs an intercept: the best split among
destinations is in proportion to the counts.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, freeze, ratio
from ratemig_core.errors import EstimationError, listing
from ratemig_core.models.latent.panel import AGE_BANDS, Panel
from ratemig_core.models.latent.specification import Specification

SPLINE_KNOTS = (0.0, 1.0, 3.0, 10.0)
GRADE_CLASSES = ("Investment grade", "Below investment grade")
_MIN_PER_EFFECT = 5
_MIN_MOVES = 20


@dataclass(frozen=True, eq=False)
class Layout:
    """A row is a grade and a block. The parameters are: static effects, macro slopes, loadings, log decay rates,
    and the sizes of the noise.

    blocks, signs: the blocks that have enough moves, and +1 or -1 for upgrades or downgrades.
    row_of: (origin, destination), the row of each move that follows the cycle, otherwise -1.
    split: (origin, destination), each move's share of its row.
    constant: (origin, destination), the yearly intensities of the other moves.
    restored: (origin, destination), moves over winsorised moves.
    design: (segment, age band, row, effect): the rows' intercepts, then `segment_effects`, then spline values.
    segment_effects: (segment, sign) of each.
    knots: by grade class, the spline's knots in years.
    ties: (block, loading), how the blocks share loadings and macro slopes; `tie_names` names its columns.
    """

    specification: Specification
    blocks: tuple[str, ...]
    signs: Floats
    row_origin: Ints
    row_block: Ints
    row_of: Ints
    split: Floats
    constant: Floats
    restored: Floats
    design: Floats
    segment_effects: tuple[tuple[int, int], ...]
    knots: tuple[tuple[float, ...], ...]
    ties: Floats
    tie_names: tuple[str, ...]
    factor_count: int
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def cycle_of(self) -> Ints:
        """Each block's cycle."""
        return np.arange(len(self.blocks)) * (self.specification.cycles > 1)

    @property
    def cycle_names(self) -> tuple[str, ...]:
        return self.blocks if self.specification.cycles > 1 else ("cycle",)

    @cached_property
    def parts(self) -> tuple[slice, ...]:
        """Where the static effects, macro slopes, loadings and log decay rates sit."""
        wanted, ties = self.specification, len(self.tie_names)
        latent = wanted.loadings != "none"
        decays = latent and wanted.dynamics == "ar1" and wanted.persistence is None
        sizes = (self.design.shape[-1], ties * self.factor_count, ties * latent, len(self.cycle_names) * decays)
        return tuple(slice(first, last) for first, last in pairwise(accumulate(sizes, initial=0)))

    @property
    def noise(self) -> slice:
        """Where the noise's sizes sit. Blocks have noise of their own only beside others on the same cycle."""
        sizes = self.specification.noise * (1 + (len(self.blocks) > len(self.cycle_names)))
        return slice(self.parts[3].stop, self.parts[3].stop + sizes)

    def slopes(self, parameters: Floats) -> Floats:
        """(block, factor), per standard deviation of the factor."""
        return self.ties @ parameters[self.parts[1]].reshape(len(self.tie_names), self.factor_count)

    def loadings(self, parameters: Floats) -> Floats:
        """By block."""
        own = parameters[self.parts[2]]
        return self.ties @ own if len(own) else np.zeros(len(self.blocks))

    def persistence(self, parameters: Floats) -> Floats:
        """By cycle: the autocorrelation after a year."""
        own = parameters[self.parts[3]]
        return (
            np.exp(-np.exp(own)) if len(own) else np.full(len(self.cycle_names), self.specification.persistence or 1.0)
        )

    def log_baselines(self, parameters: Floats, ages: Floats) -> Floats:
        """(age, grade class): the splines at times in grade, in years."""
        first, curves = len(self.row_origin) + len(self.segment_effects), np.zeros((len(ages), len(GRADE_CLASSES)))
        for position, knots in enumerate(self.knots):
            curves[:, position] = spline_basis(knots, ages) @ parameters[first : first + len(knots) - 1]
            first += len(knots) - 1
        return curves

    def by_move(self, by_row: Floats) -> Floats:
        """(..., origin, destination) from (..., row), with zero for the moves that do not follow the cycle."""
        return np.where(self.row_of >= 0, by_row[..., self.row_of], 0.0)


def spline_basis(knots: tuple[float, ...], ages: Floats) -> Floats:
    """(age, knot after the first): a natural cubic spline that is zero at zero and level after its last knot."""
    from scipy.interpolate import CubicSpline

    if len(knots) < 2:
        return np.zeros((len(ages), 0))
    return np.asarray(CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(np.minimum(ages, knots[-1]))[:, 1:])


def band_ages() -> Floats:
    """The time in grade at which each band takes its spline value."""
    return np.append((AGE_BANDS[1:] + AGE_BANDS[:-1]) / 2, AGE_BANDS[-1])


def layout_of(panel: Panel, specification: Specification, factor_count: int = 0) -> Layout:
    scale, moves = panel.scale, panel.moves
    counts, weights = moves.by_type(len(scale), winsorised=False), moves.by_type(len(scale))
    block_of, notes = _blocks_with_moves(panel, specification, counts)
    cyclic = block_of >= 0
    kept = np.unique(block_of[cyclic])
    blocks = tuple(list(specification.blocks)[block] for block in kept)
    signs = np.array([specification.blocks[name] for name in blocks], dtype=np.float64)

    rows, rows_of_types = np.unique(np.nonzero(cyclic)[0] * 6 + block_of[cyclic], return_inverse=True)
    row_origin, row_block = rows // 6, np.searchsorted(kept, rows % 6)
    row_of = np.full(counts.shape, -1)
    row_of[cyclic] = rows_of_types
    totals = np.bincount(rows_of_types, weights[cyclic])

    # The counts of each static effect decide whether it can be estimated.
    shape = (*panel.years.shape[1:3], len(rows))
    seen = cell_counts(panel, row_of, shape)
    columns = [np.broadcast_to(np.arange(len(rows)) == row, shape) for row in range(len(rows))]
    effects, thin = _segment_effects(seen, signs[row_block])
    columns += [
        (np.arange(shape[0]) == g)[:, None, None] & np.broadcast_to(signs[row_block] == s, shape) for g, s in effects
    ]
    if thin:
        notes.append(
            f"Too few upgrades or downgrades to give {listing([panel.segments[g] for g in thin])} an effect of "
            "their own on those moves: they take the largest segment's."
        )
    knots = []
    if specification.spline:
        high = row_origin < specification.investment_grades(scale)
        for name, member in zip(GRADE_CLASSES, (high, ~high), strict=True):
            knots.append(_supported_knots(seen[..., member].sum(axis=(0, 2))))
            columns += [np.broadcast_to(np.outer(c, member), shape) for c in spline_basis(knots[-1], band_ages()).T]
            if len(knots[-1]) < len(SPLINE_KNOTS):
                notes.append(f"{name}: too few moves to shape the spline, so it is level from year {knots[-1][-1]:g}.")

    ties, tie_names = _ties(specification, blocks, signs)
    return Layout(
        specification=specification,
        blocks=blocks,
        signs=signs,
        row_origin=row_origin,
        row_block=row_block,
        row_of=row_of,
        split=np.where(cyclic, weights / totals[row_of], 0.0),
        constant=ratio(weights * ~cyclic, panel.years.sum(axis=(0, 1, 2))[:, None]),
        restored=ratio(counts, weights, 1.0),
        design=np.stack(columns, axis=-1).astype(np.float64),
        segment_effects=tuple(effects),
        knots=tuple(knots),
        ties=ties,
        tie_names=tie_names,
        factor_count=factor_count,
        notes=tuple(notes),
    )


def cell_counts(panel: Panel, row_of: Ints, shape: tuple[int, ...]) -> Floats:
    """(segment, age band, row): the winsorised moves."""
    moves = panel.moves
    row = row_of[moves.origin, moves.to]
    cells = ((moves.segment * shape[1] + moves.age) * shape[2] + row)[row >= 0]
    return np.bincount(cells, moves.weight[row >= 0], int(np.prod(shape))).reshape(shape).astype(np.float64)


def _blocks_with_moves(panel: Panel, specification: Specification, counts: Floats) -> tuple[Ints, list[str]]:
    """`block_of`, with -1 for the move types and blocks that are too thin to follow the cycle."""
    scale, notes = panel.scale, []
    block_of = specification.block_of(scale)
    rare: Flags = (block_of >= 0) & (counts > 0) & (counts < specification.min_moves)
    if rare.any():
        notes.append(
            f"{rare.sum():,} move types with fewer than {specification.min_moves:,} moves each keep a constant "
            f"intensity. They hold {counts[rare].sum() / counts.sum():.1%} of the moves."
        )
    block_of[rare | (counts == 0)] = -1
    total = counts[block_of >= 0].sum()
    short = []
    for block, name in enumerate(specification.blocks):
        if (size := counts[block_of == block].sum()) < _MIN_PER_EFFECT:
            block_of[block_of == block] = -1
            short.append(f"“{name}” has {f'only {size:g}' if size else 'no'} move{'s' * int(size != 1)}")
    if short:
        notes.append(
            f"The block {'; '.join(short)}. A block with under {_MIN_PER_EFFECT} has no loading and does not "
            "follow the cycle. Widen the window, or use fewer blocks or another boundary."
        )
    if total < _MIN_MOVES or not (block_of >= 0).any():
        raise EstimationError(
            f"Only {total:g} upgrades and downgrades can be used, and a cycle needs at least {_MIN_MOVES}. "
            "Widen the window or the segments, or lower the minimum count per move type."
        )
    unset = not (specification.last_investment_grade or scale.last_investment_grade)
    if unset and (len(specification.blocks) == 6 or specification.spline):
        last = scale.grades[specification.investment_grades(scale) - 1]
        notes.append(f"The scale names no investment-grade boundary, so it is put after {last}. Set it if it differs.")
    return block_of, notes


def _segment_effects(seen: Floats, row_signs: Floats) -> tuple[list[tuple[int, int]], list[int]]:
    """The (segment, sign) pairs that get an effect against the largest segment, and the segments left short."""
    reference = int(seen.sum(axis=(1, 2)).argmax())
    effects, thin = [], set()
    for sign in np.unique(row_signs).astype(int).tolist():
        sizes = seen[..., row_signs == sign].sum(axis=(1, 2))
        enough = (sizes >= _MIN_PER_EFFECT) & (sizes[reference] >= _MIN_PER_EFFECT)
        effects += [(g, sign) for g in range(len(sizes)) if g != reference and enough[g]]
        thin |= {g for g in range(len(sizes)) if g != reference and not enough[g]}
    return effects, sorted(thin)


def _supported_knots(by_band: Floats) -> tuple[float, ...]:
    """The knots up to the first stretch that has too few moves."""
    stretches = np.add.reduceat(by_band, np.searchsorted(AGE_BANDS, SPLINE_KNOTS[:-1]))
    return SPLINE_KNOTS[: 1 + int(np.cumprod(stretches >= 2 * _MIN_PER_EFFECT).sum())]


def _ties(specification: Specification, blocks: tuple[str, ...], signs: Floats) -> tuple[Floats, tuple[str, ...]]:
    if specification.loadings == "common":
        return signs[:, None], ("Upgrades, and downgrades with the opposite sign",)
    if specification.loadings == "blocks":
        return np.eye(len(blocks)), blocks
    present = [sign for sign in (1, -1) if sign in signs]
    names = tuple("Upgrades" if sign > 0 else "Downgrades" for sign in present)
    return np.asarray(signs[:, None] == np.array(present), dtype=np.float64), names
