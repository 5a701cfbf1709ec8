"""The true model behind a simulated history: intensities, and the optional effects that move them.

An obligor of segment s moves from i to j at the yearly rate

    intensities[s, i, j] × exp(Σ_f slopes[f, i, j] × factor_f(t) + loadings[i, j] × cycle(t)) × momentum(t).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.actions import ALL_OBLIGORS
from ratemig_core.data.clock import DateLike, Frequency, to_day
from ratemig_core.data.limits import require_at_most
from ratemig_core.data.scale import Scale

MAX_SIMULATED_OBLIGORS = 5_000_000


@dataclass(frozen=True, eq=False)
class MacroEffect:
    """Observed factors, with a PeriodIndex that covers the simulation, and their (factor, state, state) slopes."""

    factors: pd.DataFrame
    slopes: Floats


@dataclass(frozen=True, eq=False)
class LatentCycle:
    """An unobserved factor that is constant within each step; positive means good times.

    loadings: (state, state), or (factor, state, state) for several independent factors.
    persistence: the autocorrelation after one year. Below 1 the factor has unit variance. At 1 it is a random walk
        from zero with unit variance a year.
    """

    loadings: Floats
    persistence: float = 0.4
    step: Frequency | Literal["day"] = "month"


@dataclass(frozen=True)
class Momentum:
    """Downgrades out of `first_grade` or worse are multiplied by 1 + alpha × Σ exp(-age / tau).

    The sum runs over the current unbroken run of such downgrades, and `tau` is in years.
    """

    alpha: float
    tau: float
    first_grade: str = "BBB"


@dataclass(frozen=True, eq=False)
class RatingProcess:
    """`intensities` is (state, state) or (segment, state, state) on `scale.held()`, per year; diagonals are ignored.

    `withdrawal_rates` are yearly rates, one for all states or one each.
    """

    scale: Scale
    intensities: Floats
    withdrawal_rates: Floats | float = 0.0
    segments: tuple[str, ...] = (ALL_OBLIGORS,)
    macro: MacroEffect | None = None
    cycle: LatentCycle | None = None
    momentum: Momentum | None = None


@dataclass(frozen=True, eq=False)
class Population:
    """By obligor: the day number on which it is first rated, the day its observation ends, its grade and segment.

    `excitation` is the sum of `Momentum` on that first day, for obligors that come with a run of downgrades.
    """

    entry: Floats
    exit: Floats
    grade: Ints
    segment: Ints
    excitation: Floats | float = 0.0

    @classmethod
    def draw(
        cls,
        obligors: int,
        start: DateLike,
        end: DateLike,
        grade_shares: Floats,
        segment_shares: Floats | None = None,
        late_share: float = 0.0,
        seed: int = 0,
    ) -> "Population":
        """Obligors observed to `end`. A share `late_share` enters evenly over the span, the rest on `start`."""
        require_at_most(obligors, MAX_SIMULATED_OBLIGORS, "The simulation", "obligors", "Simulate it in parts.")
        random = np.random.default_rng([seed, 1])
        first, last = to_day(start), to_day(end)
        late = random.random(obligors) < late_share
        shares = np.ones(1) if segment_shares is None else np.asarray(segment_shares)
        return cls(
            entry=np.where(late, np.floor(random.uniform(first, last, obligors)), first),
            exit=np.full(obligors, last),
            grade=random.choice(len(grade_shares), obligors, p=np.asarray(grade_shares) / np.sum(grade_shares)),
            segment=random.choice(len(shares), obligors, p=shares / shares.sum()),
        )
