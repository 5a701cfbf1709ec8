"""Moves and years at risk on the steps of the cycle. Given the cycle, they are all that the likelihood needs."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.arrays import Floats, Ints, freeze
from ratemig_core.checks import require_ratings
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS, Frequency, calendar_periods
from ratemig_core.data.counting import count_moves
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.models.latent.specification import STEPS, Specification, Step
from ratemig_core.models.markov.snapshots import snapshot_gap

# Where each band of time in grade begins, in years. The last band has no end.
AGE_BANDS = np.concatenate([np.arange(3) / 12, np.arange(0.25, 3, 0.25), np.arange(3, 6, 0.5), np.arange(6, 11.0)])
_MAX_CELLS = 30_000_000


@dataclass(frozen=True, eq=False)
class Moves:
    """One entry per move, or per cell of counts. `weight` is what winsorising leaves of `count`."""

    step: Ints
    segment: Ints
    age: Ints
    origin: Ints
    to: Ints
    count: Floats
    weight: Floats

    def by_type(self, states: int, winsorised: bool = True) -> Floats:
        """(origin, destination)."""
        totals = np.bincount(self.origin * states + self.to, self.weight if winsorised else self.count, states**2)
        return totals.reshape(states, states).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Panel:
    """Step t is the days `(edges[t], edges[t + 1]]`, and `years` is (step, segment, age band, state).

    Without a spline there is one age band. With one, `closing_ages` holds by state the time in grade, in years, of each
    obligor that is rated on the last day.
    """

    scale: Scale
    step: Step
    edges: Floats
    segments: tuple[str, ...]
    years: Floats
    moves: Moves
    closing_ages: tuple[Floats, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def step_years(self) -> Floats:
        return np.asarray(np.diff(self.edges) / DAYS_PER_YEAR)


def finest_step(data: History | Counts) -> Step:
    """The shortest step that the data can tell apart. A shorter one would show the reporting dates as a cycle."""
    require_ratings(data)
    if isinstance(data, Counts):
        return data.frequency
    if data.actions.layout != "snapshots":
        return "event"
    gap = snapshot_gap(data) or DAYS_PER_YEAR
    return "year" if gap > 100 else "quarter" if gap > 35 else "month" if gap > 1 else "event"


def panel_of(data: History | Counts, specification: Specification, start: float = -np.inf) -> Panel:
    """Count `data` from the day `start`, on the specification's step or on the data's own if that is longer."""
    step = min(specification.step, finest_step(data), key=STEPS.index)
    if isinstance(data, History):
        return _from_history(data, specification, step, max(start, data.start_day))
    for wanted, name in (
        (specification.spline, "A spline in the time in grade"),
        (specification.winsorise, "Winsorising"),
    ):
        if wanted:
            raise InputError(f"{name} needs each obligor's history; counts by period are not enough.")
    return _from_counts(data if specification.segments else data.pooled(), step, start)


def _from_counts(counts: Counts, step: Step, start: float) -> Panel:
    first = min(int(np.searchsorted(counts.edges, start)), len(counts.periods) - 1)
    periods = counts.periods[first:]
    months = next(months for name, months in MONTHS.items() if name == step)
    opening = np.unique(np.asarray(periods.year * 12 + periods.month - 1) // months, return_index=True)[1] + first
    moves, years = (np.add.reduceat(values, opening) for values in (counts.moves, counts.years_at_risk))
    moves = moves * ~np.eye(len(counts.scale), dtype=bool)
    when, segment, origin, to = cells = np.nonzero(moves)
    if not (years[when, segment, origin] > 0).all():
        raise InputError("The counts have moves out of a state in a period with no years at risk. Correct them.")
    listed = Moves(when, segment, np.zeros_like(when), origin, to, moves[cells], moves[cells])
    edges = np.append(counts.edges[opening], counts.edges[-1])
    return Panel(counts.scale, step, edges, counts.segments, years[:, :, None], listed)


def _from_history(history: History, specification: Specification, step: Step, start: float) -> Panel:
    spells, scale = history.arrays, history.scale
    moved = spells.moves_after(start)
    day, origin, to = spells.end[moved], spells.state[moved].astype(np.int64), spells.to[moved].astype(np.int64)
    edges = _edges(history, step, start, day)
    segments = history.segments if specification.segments else ("All",)
    segment = history.spell_segment if specification.segments else np.zeros(len(spells), np.int64)
    bands = AGE_BANDS * DAYS_PER_YEAR if specification.spline else np.zeros(1)
    if len(edges) * len(segments) * max(len(bands), len(scale)) * len(scale) > _MAX_CELLS:
        raise EstimationError(
            f"{len(edges) - 1:,} steps by {len(segments):,} segments are too many to hold. Take a monthly or "
            "quarterly step, or leave out the segment effects or the spline."
        )

    years = np.empty((len(edges) - 1, len(segments), len(bands), len(scale)))
    for band, (young, old) in enumerate(zip(bands, np.append(bands[1:], np.inf), strict=True)):
        part = replace(spells, begin=spells.begin + young, end=np.minimum(spells.end, spells.begin + old))
        years[:, :, band] = count_moves(part, scale, edges, segment, len(segments))[1]

    weight = np.ones(len(day))
    if specification.winsorise is not None:
        cluster = (np.ceil(day).astype(np.int64) * len(scale) + origin) * len(scale) + to
        _, cluster_of, sizes = np.unique(cluster, return_inverse=True, return_counts=True)
        weight = np.minimum(1.0, specification.winsorise / sizes)[cluster_of]
    age = np.maximum(np.searchsorted(bands, day - spells.begin[moved]) - 1, 0)
    moves = Moves(np.searchsorted(edges, day) - 1, segment[moved], age, origin, to, np.ones(len(day)), weight)

    closing_ages: tuple[Floats, ...] = ()
    if specification.spline:
        rated = spells.rated_on(history.end_day)
        ages = (history.end_day - spells.begin[rated]) / DAYS_PER_YEAR
        closing_ages = tuple(np.sort(ages[spells.state[rated] == state]) for state in range(len(scale)))
    return Panel(scale, step, edges, segments, years, moves, closing_ages)


def _edges(history: History, step: Step, start: float, move_days: Floats) -> Floats:
    end = history.end_day
    if step == "event":
        inner = np.ceil(move_days)
    elif step == "day":
        inner = np.arange(np.ceil(start), end)
    else:
        frequency: Frequency = step
        inner = calendar_periods(start, end, frequency, history.actions.elapsed)[1]
    return np.unique(np.concatenate([[start, end], inner[(inner > start + 1e-6) & (inner < end - 1e-6)]]))
