"""The ratings as the combined model reads them: moves and years at risk by period, segment and state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data import clock, limits
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.economy.periods import ordinals
from ratemig_core.errors import EstimationError
from ratemig_core.models.combined.priors import move_kinds
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.markov.generators import repaired_generator
from ratemig_core.models.markov.snapshots import snapshot_gap

# A segment's rate is shrunk towards that of all segments, which counts for this many of its own moves.
_BORROWED_MOVES = 4.0
# A step to the next grade that was never seen is still possible. It counts as this many moves (Jeffreys's prior).
UNSEEN_STEP_MOVES = 0.5


@dataclass(frozen=True, eq=False)
class MoveCounts:
    """Periods are quarters, or years where the ratings are seen less often than that.

    first: by period, the ordinal of its first quarter. length: the quarters in a period. edges: in day numbers.
    moves: (period, segment, origin, destination). years: (period, segment, origin).
    kinds: (origin, destination), as `move_kinds` gives them. gap: the years between snapshots, or 0 for dated moves.
    """

    first: Ints
    length: int
    edges: Floats
    moves: Floats
    years: Floats
    kinds: Ints
    gap: float

    @classmethod
    def of(cls, data: History | Counts, by_segment: bool) -> "MoveCounts":
        if isinstance(data, Counts):
            periods, edges, moves, years = data.periods, data.edges, data.moves, data.years_at_risk
            # Counts that hold cohorts alone give their changes as the moves, and whole periods as the time at risk.
            spans = np.diff(edges)[:, None, None] / clock.DAYS_PER_YEAR
            gap = data.period_years * np.allclose(years, data.cohorts.sum(axis=-1) * spans)
        else:
            gap = (snapshot_gap(data) or 0.0) / clock.DAYS_PER_YEAR
            frequency: clock.Frequency = "year" if gap > 0.3 else "quarter"
            periods, edges = clock.calendar_periods(data.start_day, data.end_day, frequency, data.actions.elapsed)
            limits.require_countable(len(periods), len(data.segments), len(data.scale), f"By {frequency}, the history")
            edges = edges.clip(data.start_day, data.end_day)
            moves, years = data.moves_by_period(edges)
        if not moves.any():
            raise EstimationError("The window holds no move. Widen it, or choose more segments.")
        first, opening = np.unique(ordinals(periods.asfreq("Q", "START")), return_index=True)
        moves, years = (np.add.reduceat(part, opening) for part in (moves, years))
        if not by_segment:
            moves, years = (part.sum(axis=1, keepdims=True) for part in (moves, years))
        length = 4 if periods.freqstr.startswith("Y") else 1
        return cls(first, length, np.append(edges[opening], edges[-1]), moves, years, move_kinds(data.scale)[1], gap)

    @cached_property
    def members(self) -> Floats:
        """(origin, destination, kind): 1 where a move is of that kind."""
        return np.asarray(self.kinds[..., None] == np.arange(self.kinds.max() + 1), dtype=np.float64)

    @cached_property
    def by_kind(self) -> Floats:
        """(period, kind): the moves."""
        return np.tensordot(self.moves.sum(axis=1), self.members, 2)

    @cached_property
    def totals(self) -> Floats:
        """(segment, origin, destination): the moves."""
        return np.asarray(self.moves.sum(axis=0))

    def multipliers(self, logs: Floats) -> Floats:
        """(period, origin, destination) from their logarithms by (period, kind)."""
        return np.exp(np.tensordot(logs, self.members, (1, 2)))

    def rates(self, logs: Floats, added_years: Floats) -> tuple[Floats, Floats, Floats]:
        """The rates with no cycle and no momentum that expect the moves seen, and what follows from them.

        `added_years` is (period, segment, origin, destination), what momentum adds to the time at risk. Returns the
        rates by (origin, destination), each segment's multiple of them, and by (period, kind) the expected moves.
        """
        at_risk = (self.years[..., None] + added_years) * self.multipliers(logs)[:, None]
        exposure = at_risk.sum(axis=0)
        pooled = ratio(self.totals.sum(axis=0), exposure.sum(axis=0))
        seen, due = (np.tensordot(part, self.members, 2) + _BORROWED_MOVES for part in (self.totals, pooled * exposure))
        usual = self.multipliers(np.log(seen / due))
        own = usual * (self.totals + _BORROWED_MOVES) / (usual * pooled * exposure + _BORROWED_MOVES)
        own *= ratio(exposure.sum(axis=0), (own * exposure).sum(axis=0), 1.0)
        return pooled, own, np.tensordot((at_risk * own).sum(axis=1) * pooled, self.members, 2)

    def unseen_steps(self, rates: Floats, grades: int) -> Floats:
        """(origin, destination): for each step to the next grade with no rate, one below the other steps' mean."""
        years, added = self.years.sum(axis=(0, 1)), np.zeros(rates.shape)
        for origin, to in (np.arange(grades - 1) + np.array(shifts)[:, None] for shifts in ((0, 1), (1, 0))):
            usual = ratio(rates[origin, to] @ years[origin], years[origin].sum())
            unseen = (rates[origin, to] == 0) & (years[origin] > 0)
            added[origin, to] = unseen * usual / (1 + usual * years[origin] / UNSEEN_STEP_MOVES)
        return added

    def segment_precision(self) -> Floats:
        """(segment, origin, destination): one over the relative variance of a segment's multiple."""
        years = self.years.sum(axis=0)
        others = 1 - ratio(years, years.sum(axis=0))
        return np.asarray((self.totals + _BORROWED_MOVES) / np.maximum(others, 1e-6)[..., None])

    def snapshot_correction(self) -> Floats:
        """(origin, destination): true rates over those that snapshots show, from the logarithm of their matrix."""
        shown = ratio(self.totals.sum(axis=0), self.years.sum(axis=(0, 1))[:, None])
        if not self.gap:
            return np.ones(shown.shape)
        return ratio(repaired_generator(np.eye(len(shown)) + generator_of(shown) * self.gap, self.gap), shown, 1.0)
