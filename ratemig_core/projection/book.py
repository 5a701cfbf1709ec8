"""`Book`: the part of a portfolio that moves by one set of matrices, laid out for drawing and for moments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.models.matrix_paths import PathStates
from ratemig_core.projection.draws import draw_moves
from ratemig_core.projection.portfolio import Assumptions, Portfolio

# What is counted on each path. Arrays hold them in this order on their last axis.
QUANTITIES = ("defaults", "cancellations", "loss")
DEFAULTS, CANCELLATIONS, LOSS = range(3)
# The kinds of state whose entry is an event, in the order of an event axis.
EVENTS = (Kind.DEFAULT, Kind.CURABLE_DEFAULT, Kind.EXIT)


@dataclass(frozen=True, eq=False)
class PathScale:
    """The states that a model's paths run on, each of the kind of its original on the `scale`."""

    scale: Scale
    states: PathStates

    def __len__(self) -> int:
        return len(self.states.origin)

    def mask(self, *kinds: Kind) -> Flags:
        return self.scale.mask(*kinds)[self.states.origin]

    @property
    def absorbing(self) -> Flags:
        return self.scale.absorbing[self.states.origin]

    @property
    def membership(self) -> Floats:
        """(path state, state): 1 at its original."""
        return np.eye(len(self.scale))[self.states.origin]


def event_columns(scale: Scale | PathScale) -> Floats:
    """(state, event): 1 where entering the state is that event."""
    return np.array([scale.mask(kind) for kind in EVENTS], dtype=np.float64).T.copy()


def event_rows(scale: Scale | PathScale) -> Floats:
    """(state, event): 1 where the event can start from the state. Staying in a default is no new default."""
    living = ~scale.absorbing
    return np.array([living, living & ~scale.mask(Kind.CURABLE_DEFAULT), living], dtype=np.float64).T.copy()


def event_probabilities(matrices: Floats, scale: Scale | PathScale) -> Floats:
    """(..., state, event): the chance of each event within a step."""
    probabilities = matrices.reshape(-1, len(scale)) @ event_columns(scale)
    return np.asarray(probabilities.reshape(*matrices.shape[:-1], len(EVENTS)) * event_rows(scale))


def event_values(assumptions: Assumptions) -> Floats:
    """(event, quantity): what one event adds to each quantity. The loss is in units of the obligor's severity."""
    return np.array([[1, 0, 1], [assumptions.count_curable, 0, assumptions.curable_loss], [0, 1, 0]], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Book:
    """The `lines` of a portfolio, which use the matrices of the model's `segment` over `steps` periods.

    The matrices are on the states of `scale`. Obligors are counted by the portfolio's state in which they open.
    """

    portfolio: Portfolio
    scale: PathScale
    lines: Flags
    segment: str | None
    assumptions: Assumptions
    steps: int
    step_years: float

    @cached_property
    def opening(self) -> Floats:
        """Obligors by state."""
        return self._by_state(self.portfolio.count[self.lines])

    @cached_property
    def entry(self) -> Floats:
        """The shares by path state in which leavers are replaced, with no memory: all zero in run-off."""
        graded = self.opening * self.portfolio.scale.mask(Kind.GRADE)
        mix = graded if graded.any() else self.opening
        return np.pad(mix / mix.sum() * self.assumptions.constant_size, (0, len(self.scale) - len(mix)))

    @cached_property
    def renewal(self) -> Floats:
        """(state, state): where each state's obligors stand once leavers are replaced."""
        absorbing = self.scale.absorbing
        return np.where(absorbing[:, None] & self.assumptions.constant_size, self.entry, np.eye(len(absorbing)))

    @cached_property
    def weights(self) -> Floats:
        """(power, step, opening state): Σ severity^power over the obligors that have not matured, for powers 0 to 3."""
        count, severity, maturity_steps = self.portfolio.count[self.lines], self._severity, self._maturity_steps
        if self.amortises:
            alive = count[:, None] * (maturity_steps[:, None] > np.arange(self.steps))
            member = np.eye(len(self.opening))[self.portfolio.state[self.lines]]
            return np.array([(alive * self._severities**power).T @ member for power in range(4)])
        cell = (np.minimum(maturity_steps, self.steps) - 1) * len(self.opening) + self.portfolio.state[self.lines]
        ending = [np.bincount(cell, count * severity**power, self.steps * len(self.opening)) for power in range(4)]
        return np.cumsum(np.reshape(ending, (4, self.steps, -1))[:, ::-1], axis=1)[:, ::-1].astype(
            np.float64, order="C"
        )

    @cached_property
    def pools(self) -> tuple[Ints, Floats, Ints]:
        """Lines merged where they differ only in state: (pool, state) obligors, and each pool's severity and life."""
        keys = np.column_stack([self._severity, np.minimum(self._maturity_steps, self.steps + 1)])
        distinct, pool = np.unique(keys, axis=0, return_inverse=True)
        opening = np.zeros((len(distinct), len(self.scale)), dtype=np.int64)
        np.add.at(opening, (pool.ravel(), self.portfolio.state[self.lines]), self.portfolio.count[self.lines])
        return opening, distinct[:, 0].copy(), distinct[:, 1].astype(np.int64)

    @cached_property
    def obligors(self) -> tuple[Ints, Floats, Ints]:
        """One by one, in order of state: where each state's begin, and their `_severities` and lives."""
        order = np.argsort(self.portfolio.state[self.lines], kind="stable")
        lines = order.repeat(self.portfolio.count[self.lines][order])
        firsts = np.append(0, np.cumsum(self.opening)).astype(np.int64)
        return firsts, self._severities[lines], self._maturity_steps[lines].astype(np.int64)

    def draw(self, matrices: Floats, random: np.random.Generator, paths: int) -> tuple[Floats, Ints]:
        """Exact draws: (path, step, quantity) flows, and the (path, step, state + 1) census of `draw_moves`."""
        scale, size = self.scale, len(self.scale)
        if size > len(self.opening):  # Each obligor's opening memory is drawn together with its first move.
            matrices = matrices.copy()
            matrices[:, 0, : len(self.opening)] = scale.states.opening @ matrices[:, 0]
        matrices = np.require(
            matrices if len(matrices) == paths else matrices.repeat(paths, 0), requirements=["C", "W"]
        )
        arrivals = np.zeros((self.steps, 2, size, paths))
        census = np.zeros((self.steps, size + 1, paths), dtype=np.int64)
        streams = random.integers(2**64, size=paths, dtype=np.uint64)
        states = (np.tile(self.entry, (paths, 1)), scale.absorbing, scale.mask(Kind.CURABLE_DEFAULT))
        scratch = (np.empty((8, paths)), np.zeros((4, size, paths), dtype=np.int64))
        draw_moves(matrices, *self.pools, *states, streams, *scratch, arrivals, census)
        flows = (event_columns(scale) @ event_values(self.assumptions)).T @ arrivals
        flows[:, 0, LOSS] = flows[:, 1, LOSS]
        return np.moveaxis(flows[:, 0], -1, 0), np.moveaxis(census, -1, 0)

    @property
    def amortises(self) -> bool:
        return self.portfolio.schedule is not None and not self.assumptions.constant_size

    @cached_property
    def _severities(self) -> Floats:
        """(line, step), or (line, 1) where they stay as they are."""
        schedule = self.portfolio.schedule if self.amortises else None
        return self._severity[:, None] if schedule is None else schedule[self.lines, : self.steps]

    @cached_property
    def _severity(self) -> Floats:
        return self.portfolio.severity(self.assumptions.lgd)[self.lines]

    @cached_property
    def _maturity_steps(self) -> Ints:
        maturity_steps = self.portfolio.maturity_steps(self.step_years)[self.lines]
        return np.full_like(maturity_steps, self.steps + 1) if self.assumptions.constant_size else maturity_steps

    def _by_state(self, values: Ints) -> Floats:
        return np.bincount(self.portfolio.state[self.lines], values, len(self.portfolio.scale)).astype(np.float64)
