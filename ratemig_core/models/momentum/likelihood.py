"""The profile likelihood of equation 3.6, with analytic derivatives, and its maximum.

With the baseline profiled out, the log-likelihood exceeds the Markov model's by the gain

    Σ_hits log(1 + α J) − Σ_moves N log(1 + α I / R),

where J is the excitation at a downgrade, and I and R are a move's excited and plain years at risk. Both sums have
the form Σ weight × log(1 + α × value), so one table of terms serves every α at a given τ.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.jit import kernel
from ratemig_core.models.momentum.runs import NO_RUN, Runs

MIN_TAU, MAX_TAU = 7 / DAYS_PER_YEAR, 50.0
MAX_ALPHA = 1e4
_LOG_TAUS = np.linspace(math.log(MIN_TAU), math.log(MAX_TAU), 13).tolist()
# A peak this far above the Markov model has no rival, so a refit that finds one need not search the whole range.
_UNRIVALLED_GAIN = 25.0
# Stops the decay short of subnormal numbers, which are slow.
_OLDEST = 100.0


class Point(NamedTuple):
    """The gain at (alpha, log tau), and its derivatives in those two. `excess` is I / R by move."""

    alpha: float
    log_tau: float
    gain: float
    by_alpha: float
    by_tau: float
    by_alpha_alpha: float
    by_alpha_tau: float
    by_tau_tau: float
    excess: Floats

    @property
    def tau(self) -> float:
        """In years. At alpha = 0 it has no meaning, and is NaN."""
        return math.exp(self.log_tau) if self.alpha > 0 else math.nan

    @property
    def tau_at_limit(self) -> bool:
        return self.alpha > 0 and not _LOG_TAUS[0] + 1e-4 < self.log_tau < _LOG_TAUS[-1] - 1e-4

    def stepped(self, alpha: float, log_tau: float) -> "Point":
        """The peak that lies a small Newton step away, by Taylor's series."""
        excess = self.excess.copy()
        excess[0] += log_tau * (excess[1] + log_tau / 2 * excess[2])
        gain = self.gain + self.by_tau * log_tau / 2
        return self._replace(alpha=self.alpha + alpha, log_tau=self.log_tau + log_tau, gain=gain, excess=excess)


class Terms(NamedTuple):
    """What depends on tau alone.

    table: (term, 4): weight, value, and the value's first two derivatives in log tau.
    excess: (3, origin, destination): I / R and the same derivatives.
    at_end: (entry of the runs, 3): Σ zⁿ exp(−z) at the end of each excited spell, where z is a downgrade's age / tau.
    """

    log_tau: float
    table: Floats
    excess: Floats
    at_end: Floats

    def at(self, alpha: float, climb: bool = False) -> Point:
        """The gain at `alpha`; with `climb`, at the best alpha, sought from there."""
        found, *derivatives = _gain(self.table, float(alpha), climb)
        return Point(found, self.log_tau, *derivatives, self.excess)  # type: ignore[call-arg, arg-type]


@dataclass(frozen=True, eq=False)
class ProfileLikelihood:
    """The data as the likelihood sees them. `moves` and `exposure` (R, in years) are (origin, destination)."""

    runs: Runs
    first_step: Ints
    last_step: Ints
    edges: Floats
    multipliers: Floats
    exciting: Flags
    moves: Floats
    exposure: Floats

    @classmethod
    def of(
        cls, runs: Runs, edges: Floats, multipliers: Floats, exciting: Flags, moves: Floats, exposure: Floats
    ) -> "ProfileLikelihood":
        """`multipliers` is (step, origin, destination) on `edges`. Without a cycle it is one step of ones."""
        if len(multipliers) == 1:
            first = last = np.zeros(0, dtype=np.intp)
        else:
            first, last = np.searchsorted(edges[1:-1], runs.begin, "right"), np.searchsorted(edges[1:-1], runs.end)
        return cls(runs, first, last, edges, multipliers, exciting, moves, exposure)

    def terms(self, log_tau: float) -> Terms:
        runs, tau = self.runs, math.exp(log_tau)
        spells = (runs.parent, runs.state, runs.begin, runs.end, runs.hit, self.first_step, self.last_step)
        table, impulses, at_end = _excite(*spells, self.edges, len(self.moves), tau * DAYS_PER_YEAR)
        moves = (self.multipliers, self.exciting, self.moves, self.exposure)
        return Terms(log_tau, *_integrate(table, impulses, self.edges, *moves, tau), at_end)

    def excitation(self, entry: Ints, day: Floats | float, terms: Terms) -> Floats:
        """Σ exp(−age / tau) on days within these entries of the runs; zero for `NO_RUN`."""
        age = np.maximum(day - self.runs.begin[entry], 0.0) / (math.exp(terms.log_tau) * DAYS_PER_YEAR)
        return np.where(entry == NO_RUN, 0.0, (1 + terms.at_end[self.runs.parent[entry], 0]) * np.exp(-age))

    def baseline(self, point: Point) -> Floats:
        """(origin, destination): the best intensities at that point, N / (R + α I)."""
        return ratio(self.moves, self.exposure * (1 + point.alpha * point.excess[0]))

    def maximum(self, near: Point | None = None, reach: float = 0.0) -> Point | None:
        """The highest point with alpha ≥ 0 and tau within its limits, or None if the search does not settle.

        `near` is a likely place. A last Newton step that changes alpha and tau by less than the share `reach` is taken
        on trust, which saves a pass over the data and leaves an error of the order of its square.
        """
        if near is not None and near.alpha > 0:
            start = self.terms(near.log_tau).at(near.alpha, climb=True)
            if start.gain > _UNRIVALLED_GAIN and (peak := self._climb(start, _LOG_TAUS[0], _LOG_TAUS[-1], reach, 8)):
                return peak
        grid = [self.terms(log_tau).at(0.0, climb=True) for log_tau in _LOG_TAUS]
        peaks = []
        for place, point in enumerate(grid):
            left, right = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
            if point.alpha > 0 and point.gain >= max(left.gain, right.gain):
                if (peak := self._climb(point, left.log_tau, right.log_tau, reach, 100)) is None:
                    return None
                peaks.append(peak)
        return max(peaks, key=lambda peak: peak.gain, default=grid[len(grid) // 2])

    def _climb(self, best: Point, low: float, high: float, reach: float, steps: int) -> Point | None:
        """Newton's method in log tau, with alpha at its best, kept inside a bracket that holds the peak."""
        for _ in range(steps):
            low, high = (best.log_tau, high) if best.by_tau > 0 else (low, best.log_tau)
            free = best.alpha < MAX_ALPHA and best.by_alpha_alpha < 0
            drift = -best.by_alpha_tau / best.by_alpha_alpha if free else 0.0
            curvature = best.by_tau_tau + drift * best.by_alpha_tau
            step = -best.by_tau / curvature if curvature < 0 else math.inf
            inside = low < best.log_tau + step < high
            if high - low < 1e-7 or (curvature < 0 and best.by_tau * step < 1e-12):
                return best
            if inside and abs(step) < reach and abs(drift * step) < reach * best.alpha:
                return best.stepped(drift * step, step)
            log_tau = best.log_tau + step if inside else (low + high) / 2
            trial = self.terms(log_tau).at(max(best.alpha + drift * (log_tau - best.log_tau), 0.0), climb=True)
            if trial.alpha > 0 and trial.gain > best.gain - 1e-9:
                best = trial
            else:
                low, high = (low, log_tau) if log_tau > best.log_tau else (log_tau, high)
        return None


@kernel
def _aged(zeroth: float, first: float, second: float, age: float) -> tuple[float, float, float]:
    """The sums Σ zⁿ exp(−z), for n = 0, 1, 2, after every z has grown by `age`."""
    age = min(age, _OLDEST)
    decay = math.exp(-age)
    return decay * zeroth, decay * (first + age * zeroth), decay * (second + age * (2 * first + age * zeroth))


@kernel
def _excite(
    parent: Ints,
    state: Ints,
    begin: Floats,
    end: Floats,
    hit: Flags,
    first_step: Ints,
    last_step: Ints,
    edges: Floats,
    states: int,
    tau_days: float,
) -> tuple[Floats, Floats, Floats]:
    """One pass over the excited spells. Returns the hits' terms, the impulses, and the sums at each spell's end.

    `impulses` is (step, state, 6): the sums that spells bring into a state less those they take out, at the time
    and then aged to the step's end.
    """
    steps, start, speed = len(edges) - 1, edges[0], 1.0 / tau_days
    table, impulses = np.empty((len(parent), 4)), np.zeros((steps, states, 6))
    at_end = np.empty((len(parent), 3))
    at_end[0, 0] = at_end[0, 1] = at_end[0, 2] = 0.0
    hits = np.uint64(0)  # Unsigned indices spare the check for negative ones.
    for spell in range(1, len(parent)):
        before, grade, since, until = np.uint32(parent[spell]), np.uint32(state[spell]), begin[spell], end[spell]
        opening = (at_end[before, 0] + 1.0, at_end[before, 1], at_end[before, 2])
        if since < start:
            since = min(start, until)
            opening = _aged(*opening, (since - begin[spell]) * speed)
        closing = _aged(*opening, (until - since) * speed)
        at_end[spell, 0], at_end[spell, 1], at_end[spell, 2] = closing
        # Always written and kept only for a hit: a branch here would be mispredicted.
        table[hits, 0], table[hits, 1], table[hits, 2] = 1.0, closing[0], closing[1]
        table[hits, 3] = closing[2] - closing[1]
        hits += np.uint64(hit[spell])
        if steps == 1:
            impulses[0, grade, 0] += opening[0] - closing[0]
            impulses[0, grade, 1] += opening[1] - closing[1]
            impulses[0, grade, 2] += opening[2] - closing[2]
        elif until > since:
            for step, day, sums, sign in (
                (first_step[spell], since, opening, 1.0),
                (last_step[spell], until, closing, -1.0),
            ):
                carried = _aged(sums[0], sums[1], sums[2], (edges[step + 1] - day) * speed)
                for order in range(3):
                    impulses[step, grade, order] += sign * sums[order]
                    impulses[step, grade, 3 + order] += sign * carried[order]
    return table[: int(hits)], impulses, at_end


@kernel
def _integrate(
    hits: Floats,
    impulses: Floats,
    edges: Floats,
    multipliers: Floats,
    exciting: Flags,
    moves: Floats,
    exposure: Floats,
    tau: float,
) -> tuple[Floats, Floats]:
    """The whole table of terms, and I / R. Excitation decays at the rate 1 / τ, so its integral is τ × what is lost."""
    states = len(moves)
    excess, table = np.zeros((3, states, states)), np.empty((len(hits) + states * states, 4))
    count = len(hits)
    for term in range(count):
        for column in range(4):
            table[term, column] = hits[term, column]
    for origin in range(states):
        level = (0.0, 0.0, 0.0)
        for step in range(len(impulses)):
            brought = impulses[step, origin]
            kept = _aged(*level, (edges[step + 1] - edges[step]) / (tau * DAYS_PER_YEAR))
            kept = (kept[0] + brought[3], kept[1] + brought[4], kept[2] + brought[5])
            lost = 0.0
            for order in range(3):
                lost += tau * (level[order] + brought[order] - kept[order])
                for to in range(origin + 1, states):
                    excess[order, origin, to] += lost * multipliers[step, origin, to]
            level = kept
        for to in range(states):
            counted = exciting[origin, to] and moves[origin, to] > 0
            for order in range(3):
                excess[order, origin, to] = excess[order, origin, to] / exposure[origin, to] if counted else 0.0
                table[count, order + 1] = excess[order, origin, to]
            table[count, 0] = -moves[origin, to]
            count += counted
    return table[:count], excess


@kernel
def _gain(table: Floats, alpha: float, climb: bool) -> tuple[float, float, float, float, float, float, float]:
    """Alpha, the gain and its five derivatives. `climb` first moves alpha to its best, by bracketed Newton steps."""
    low, high = -1.0, np.inf
    alpha = min(alpha, MAX_ALPHA) if climb else alpha
    for _ in range(200 if climb else 0):
        slope = curvature = 0.0
        for term in range(len(table)):
            share = table[term, 1] / (1.0 + alpha * table[term, 1])
            slope += table[term, 0] * share
            curvature -= table[term, 0] * share * share
        if (alpha == 0.0 and slope <= 1e-12) or (alpha == MAX_ALPHA and slope >= 0.0):
            break
        if slope > 0.0:
            low = alpha
        else:
            high = alpha
        trial = alpha - slope / curvature
        if not (curvature < 0.0 and low <= trial <= high):
            trial = 2.0 * alpha + 1.0 if high == np.inf else (low + high) / 2.0
        trial = min(max(trial, 0.0), MAX_ALPHA)
        moved, alpha = abs(trial - alpha), trial
        if moved <= 1e-6 * alpha:
            break
    gain = by_alpha = by_tau = by_alpha_alpha = by_alpha_tau = by_tau_tau = 0.0
    for term in range(len(table)):
        weight, boost = table[term, 0], 1.0 + alpha * table[term, 1]
        inverse = 1.0 / boost
        share, change = table[term, 1] * inverse, table[term, 2] * inverse
        gain += weight * math.log(boost)
        by_alpha += weight * share
        by_tau += weight * alpha * change
        by_alpha_alpha -= weight * share * share
        by_alpha_tau += weight * change * inverse
        by_tau_tau += weight * alpha * (table[term, 3] * inverse - alpha * change * change)
    return alpha, gain, by_alpha, by_tau, by_alpha_alpha, by_alpha_tau, by_tau_tau
