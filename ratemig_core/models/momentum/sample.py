"""`MomentumSample`: a history prepared for the momentum model, whatever its parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data.clock import to_dates
from ratemig_core.data.counting import count_moves
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.models.markov.snapshots import snapshot_gap
from ratemig_core.models.momentum.cycle import Cycle, CycleOffset
from ratemig_core.models.momentum.likelihood import ProfileLikelihood
from ratemig_core.models.momentum.runs import checked_first_grade, exciting_moves, find_runs

_COARSE_DAYS = 27
_ENOUGH_TO_TELL = 10


@dataclass(frozen=True, eq=False, repr=False)
class MomentumSample:
    """`run_entry` gives each of the history's spells its entry in the runs. `years_at_risk` is by state.

    The cycle's multipliers are scaled to a mean of one over each move's years at risk. So a baseline is through the
    cycle, and with alpha at zero it is the duration estimator, cycle or none.
    """

    history: History
    first_grade: str
    likelihood: ProfileLikelihood
    run_entry: Ints
    years_at_risk: Floats
    markov_log_likelihood: float
    has_cycle: bool

    @classmethod
    def of(cls, history: History, first_grade: str | None, cycle: Cycle | None = None) -> "MomentumSample":
        scale, spells = checked_history(history).scale, history.arrays
        grade = checked_first_grade(scale, first_grade)
        flat = np.array([history.start_day, history.end_day]), np.ones((1, len(scale), len(scale)))
        edges, multipliers = flat if cycle is None else CycleOffset.of(cycle).within(history)
        moves, years = (counted[:, 0] for counted in count_moves(spells, scale, edges))
        total_moves, total_years = moves.sum(axis=0), years.sum(axis=0)
        exposure = np.repeat(total_years[:, None], len(scale), axis=1)
        multipliers = multipliers * ratio(exposure, np.einsum("ti,tij->ij", years, multipliers), 1.0)

        exciting = exciting_moves(scale, grade)
        runs, entry = find_runs(spells, scale, exciting, history.start_day)
        markov = xlogy(moves, multipliers * ratio(total_moves, exposure)).sum() - total_moves.sum()
        likelihood = ProfileLikelihood.of(runs, edges, multipliers, exciting, total_moves, exposure)
        return cls(history, grade, likelihood, entry, total_years, float(markov), cycle is not None)

    @property
    def markov_intensities(self) -> Floats:
        """(origin, destination): the duration estimator."""
        return ratio(self.likelihood.moves, self.likelihood.exposure)

    @cached_property
    def snapshot_days(self) -> float | None:
        """The usual days between looks, if moves are dated only at month ends or more coarsely; otherwise None."""
        if (gap := snapshot_gap(self.history)) is not None:
            return gap if gap >= _COARSE_DAYS else None
        # A log of changes can be drawn from snapshots too: then its moves share a few dates.
        spells = self.history.arrays
        dated = spells.end[spells.moves_after(self.history.start_day)]
        days = np.unique(dated)
        if len(days) < 2 or len(dated) < _ENOUGH_TO_TELL:
            return None
        spacing, dates = float(np.median(np.diff(days))), to_dates(dated)
        if (dates.is_month_end | dates.is_month_start).mean() > 0.9:
            return max(spacing, 30.0)
        return spacing if spacing >= _COARSE_DAYS and len(dated) >= 2 * len(days) else None


def checked_history(history: object) -> History:
    if not isinstance(history, History):
        raise InputError(
            "Momentum needs each obligor's dated ratings, which counts and matrices do not hold. Give a rating history."
        )
    return history
