"""Draw histories over the real obligors' observation windows, quickly enough to refit a thousand of them.

`simulation.simulator` draws whole populations with withdrawals and segments, and starts every obligor afresh. Here
the windows are given, runs are carried in from before the window, and the result goes straight to the likelihood.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.counting import count_moves
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.data.spells import STILL_OPEN, WITHDRAWN, Spells
from ratemig_core.models.momentum.drawing import STAY, Stays, alias_tables, choose, move, wait_calm, wait_excited
from ratemig_core.models.momentum.likelihood import ProfileLikelihood
from ratemig_core.models.momentum.runs import NO_RUN, Runs
from ratemig_core.models.momentum.sample import MomentumSample

_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class ObservationWindows:
    """One entry per life in the window: its opening spell in the history, and the day its observation ends.

    `episode` numbers every spell of the history with its life, or -1 if that life ended before the window.
    """

    sample: MomentumSample
    opening: Ints
    until: Floats
    episode: Ints

    @classmethod
    def of(cls, sample: MomentumSample) -> "ObservationWindows":
        """A life that defaulted or exited would have been watched for longer, so its twin is.

        The extra time is exponential at the panel's withdrawal rate. It comes from evenly spread quantiles, so that
        the windows are the same in every replication.
        """
        history, spells = sample.history, sample.history.arrays
        chain = np.cumsum(spells.previous_state < 0) - 1
        inside = np.flatnonzero(spells.end > history.start_day)
        opening = inside[np.diff(chain[inside], prepend=-1) > 0]
        closing = inside[np.diff(chain[inside], append=len(spells)) > 0]
        withdrawals = np.count_nonzero(spells.to[closing] == WITHDRAWN)
        until, cut_short = spells.end[closing], spells.to[closing] >= 0
        quantiles = (np.arange(1, cut_short.sum() + 1) * _GOLDEN) % 1
        mean_days = sample.years_at_risk.sum() * DAYS_PER_YEAR / withdrawals if withdrawals else np.inf
        until[cut_short] = np.minimum(until[cut_short] - np.log(quantiles) * mean_days, history.end_day)
        number = np.full(len(spells), -1)
        number[chain[opening]] = np.arange(len(opening))
        return cls(sample, opening, until, number[chain])


class Simulator:
    """Draws from one model. It reuses its arrays, so each thread needs its own, and a draw lasts until the next.

    Under a cycle, candidate moves come at the rates of its peak and are thinned.
    """

    def __init__(self, windows: ObservationWindows, intensities: Floats, alpha: float, tau: float) -> None:
        sample, likelihood = windows.sample, windows.sample.likelihood
        scale, exciting = sample.history.scale, likelihood.exciting
        self._windows, self._tau_days = windows, tau * DAYS_PER_YEAR
        peak = likelihood.multipliers.max(axis=0)
        rates = intensities * peak
        self._acceptance = likelihood.multipliers / peak
        self._mean_days = ratio(np.array(DAYS_PER_YEAR), rates.sum(axis=1), np.inf)
        self._added = alpha * tau * (rates * exciting).sum(axis=1)
        # The first rows serve the baseline's moves, and the rest those that excitation adds.
        self._tables = alias_tables(np.concatenate([rates, rates * exciting]))
        stirs = exciting & scale.mask(Kind.GRADE)
        self._kinds = np.stack([exciting, ~stirs & ~scale.absorbing, stirs], axis=-1).astype(np.int64)

        # The runs begun before the window are the same in every draw, and stand first in the arrays.
        spells, runs, start, opening = sample.history.arrays, likelihood.runs, sample.history.start_day, windows.opening
        kept = np.append(NO_RUN, np.flatnonzero(runs.begin[1:] <= start) + 1)
        renumbered = np.zeros(len(runs), dtype=np.int32)
        renumbered[kept] = np.arange(len(kept))
        self._carried = len(kept)
        self._runs = Runs(
            renumbered[runs.parent[kept]], runs.state[kept], runs.begin[kept], runs.end[kept], runs.hit[kept]
        )
        entry, stays = sample.run_entry[opening], np.zeros(len(opening), STAY)
        stays["now"], stays["until"] = np.maximum(spells.begin[opening], start), windows.until
        stays["episode"], stays["entry"] = np.arange(len(opening)), renumbered[entry]
        stays["state"] = stays["row"] = spells.state[opening]
        stays["excitation"] = likelihood.excitation(entry, stays["now"], likelihood.terms(math.log(tau)))
        self._openings = stays[entry == NO_RUN], stays[entry != NO_RUN]
        self._calm, self._excited, self._movers = (np.zeros(len(opening) + 1, STAY) for _ in range(3))
        self._numbers = np.empty(2 * len(opening))

    def likelihood(self, random: np.random.Generator) -> ProfileLikelihood:
        """The likelihood of a new draw."""
        real = self._windows.sample.likelihood
        log: list[Stays] | None = [] if len(real.multipliers) > 1 else None
        runs, moves, years = self._draw(random, log)
        if log is None:
            exposure = np.repeat(years[:, None], len(years), axis=1)
        else:
            exposure = np.einsum("ti,tij->ij", self._years_by_step(np.concatenate(log)), real.multipliers)
        return ProfileLikelihood.of(runs, real.edges, real.multipliers, real.exciting, moves, exposure)

    def history(self, random: np.random.Generator) -> History:
        """A new draw as a history. Up to its opening spell, each life is its real twin's."""
        windows, history = self._windows, self._windows.sample.history
        real, declared = history.arrays, history.actions.scale
        log: list[Stays] = []
        self._draw(random, log)
        drawn = np.concatenate(log)
        before = np.flatnonzero((windows.episode >= 0) & (np.arange(len(real)) <= windows.opening[windows.episode]))
        leaves = windows.until < history.end_day
        leaves[drawn["episode"][history.scale.absorbing[drawn["to"]]]] = False
        names = np.array([declared.index(state.shown_as or state.name) for state in history.scale.states])
        obligor = np.concatenate([windows.episode[before], drawn["episode"], np.flatnonzero(leaves)])
        day = np.concatenate([real.begin[before], drawn["now"], windows.until[leaves]])
        state = np.concatenate(
            [names[real.state[before]], names[drawn["to"]], np.full(leaves.sum(), len(declared) - 1)]
        )
        order = np.lexsort((day, obligor))
        actions = replace(
            history.actions,
            obligor=obligor[order],
            day=day[order],
            state=state[order],
            exposure=np.full(len(order), np.nan),
            row=np.arange(len(order)),
            obligors=pd.RangeIndex(len(windows.opening)),
            segment=history.actions.segment[real.obligor[windows.opening]],
            row_lines=np.zeros(len(order), dtype=np.int8),
            last_day=history.end_day,
            layout="actions",
            table=None,
            unmapped=(),
            notes=(),
        )
        return History(actions, replace(history.rules, coincident_moves=None), history.only)

    def _draw(self, random: np.random.Generator, log: list[Stays] | None) -> tuple[Runs, Floats, Floats]:
        """The runs, the moves and the years at risk. Each round's moves are added to `log`, if there is one."""
        edges, states = self._windows.sample.likelihood.edges, len(self._mean_days)
        moves, days = np.zeros((states, states)), np.zeros(states)
        (calm, excited), entries, runs = self._openings, self._carried, self._runs
        runs.hit[:entries] = False
        while len(calm) or len(excited):
            numbers = random.standard_exponential(out=self._numbers[: len(calm) + 2 * len(excited)])
            shared = (self._mean_days, days, self._movers)
            count = wait_calm(calm, numbers, *shared, 0)
            count = wait_excited(excited, numbers[len(calm) :], *shared, count, self._added, self._tau_days, runs.end)
            movers = self._movers[:count]
            choose(movers, random.random(out=self._numbers[:count]), *self._tables)
            if len(self._acceptance) > 1:
                probability = self._acceptance[
                    np.searchsorted(edges[1:-1], movers["now"]), movers["state"], movers["to"]
                ]
                movers["to"] = np.where(random.random(count) < probability, movers["to"], movers["state"])
            if log is not None:
                log.append(movers.compress(movers["to"] != movers["state"]))
            if entries + count >= len(runs):
                runs = self._runs = runs.resized(2 * (entries + count))
            lists = (self._calm, self._excited, runs.parent, runs.state, runs.begin, runs.hit)
            calmed, stirred, entries = move(movers, self._kinds, moves, *lists, entries)
            calm, excited = self._calm[:calmed], self._excited[:stirred]
        return runs.resized(entries), moves, days / DAYS_PER_YEAR

    def _years_by_step(self, drawn: Stays) -> Floats:
        """(step, state). A move takes the rest of a life's window from one state and gives it to another."""
        sample, stays = self._windows.sample, (*self._openings, drawn, drawn)
        state = np.concatenate([*(part["state"] for part in stays[:-1]), drawn["to"]]).astype(np.int16)
        begin, end = (np.concatenate([part[name] for part in stays]) for name in ("now", "until"))
        weight = np.repeat([1.0, 1.0, -1.0, 1.0], [len(part) for part in stays])
        spells = Spells(state, state, begin, end, np.full(len(state), STILL_OPEN, dtype=np.int16), begin)
        return count_moves(spells, sample.history.scale, sample.likelihood.edges, weight=weight)[1][:, 0]
