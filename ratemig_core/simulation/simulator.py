"""Simulate rating histories exactly, in continuous time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.actions import Actions
from ratemig_core.data.clock import DAYS_PER_YEAR, calendar_periods, period_edges, to_date, to_dates
from ratemig_core.data.history import History
from ratemig_core.data.rules import CleaningRules
from ratemig_core.errors import InputError
from ratemig_core.jit import kernel
from ratemig_core.simulation.process import LatentCycle, Momentum, Population, RatingProcess


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated actions, sorted by obligor and time, with states on `process.scale.with_withdrawal()`.

    `cycle` is the true latent factor, one column each, indexed by the last date of each step.
    """

    process: RatingProcess
    population: Population
    obligor: Ints
    day: Floats
    state: Ints
    cycle: pd.DataFrame | None

    def frame(self) -> pd.DataFrame:
        """The actions as a file would hold them: obligor, date, rating and segment."""
        return pd.DataFrame(
            {
                "obligor": self.obligor,
                "date": to_dates(self.day),
                "rating": pd.Index(self.process.scale.with_withdrawal().names)[self.state],
                "segment": pd.Index(self.process.segments)[self.population.segment[self.obligor]],
            }
        )

    def history(self, rules: CleaningRules | None = None, whole_days: bool = True) -> History:
        """The cleaned history. With `whole_days`, moves are dated as in a file, so two on one day merge."""
        size = len(self.day)
        actions = Actions(
            scale=self.process.scale.with_withdrawal(),
            obligor=self.obligor,
            day=np.ceil(self.day) if whole_days else self.day,
            state=self.state,
            exposure=np.full(size, np.nan),
            row=np.arange(size),
            obligors=pd.RangeIndex(len(self.population.entry)),
            segment=self.population.segment.copy(),
            segments=self.process.segments,
            row_lines=np.zeros(size, dtype=np.int8),
            last_day=float(np.ceil(self.population.exit.max())),
        )
        return History(actions, rules or CleaningRules())


def simulate(process: RatingProcess, population: Population, seed: int = 0) -> Simulation:
    """Draw one history. Obligors are independent given the factors, and a default or withdrawal ends a life."""
    random = np.random.default_rng(seed)
    held, declared = process.scale.held(), process.scale.with_withdrawal()
    states = len(held)
    if np.shape(process.intensities)[-2:] != (states, states):
        raise InputError(f"The intensities must be {states} by {states}, for the states {', '.join(held.names)}.")
    baseline = np.zeros((len(process.segments), states, states + 1))
    baseline[..., :-1] = process.intensities * held.possible_moves
    baseline[..., -1] = process.withdrawal_rates * ~held.absorbing
    if not (np.isfinite(baseline) & (baseline >= 0)).all():
        raise InputError("Intensities and withdrawal rates must be finite and not negative.")

    edges, effects, cycle = _effects(process, population.entry.min(), population.exit.max(), random)
    multipliers = np.exp(np.pad(effects, ((0, 0), (0, 0), (0, 1))))
    leaving = np.einsum("sij,tij->sit", baseline, multipliers) * np.diff(edges) / DAYS_PER_YEAR
    hazard = np.pad(np.cumsum(leaving, axis=2), ((0, 0), (0, 0), (1, 0)))

    momentum = process.momentum or Momentum(0.0, 1.0, held.grades[0])
    excitable = np.zeros((states, states + 1), dtype=bool)
    excitable[held.index(momentum.first_grade) :, :-1] = held.direction[held.index(momentum.first_grade) :] < 0

    obligor, day, state = _simulate(
        random,
        np.array(population.entry, dtype=np.float64),
        np.array(population.exit, dtype=np.float64),
        np.array(population.grade, dtype=np.int64),
        np.array(population.segment, dtype=np.int64),
        np.zeros(len(population.entry)) + population.excitation,
        edges,
        np.ascontiguousarray(hazard),
        baseline,
        multipliers,
        np.append(held.absorbing, True),
        excitable,
        float(momentum.alpha),
        momentum.tau * DAYS_PER_YEAR,
    )
    shown = np.array([declared.index(s.shown_name) for s in held.states] + [len(declared) - 1])
    return Simulation(process, population, obligor, day, shown[state], cycle)


def _effects(
    process: RatingProcess, start: float, end: float, random: np.random.Generator
) -> tuple[Floats, Floats, pd.DataFrame | None]:
    """The edges of the steps on which rates are constant, each step's log multipliers, and the latent path."""
    drivers: list[tuple[Floats, Floats, Floats]] = []
    cycle = None
    if process.macro is not None:
        macro_edges = period_edges(pd.PeriodIndex(process.macro.factors.index))
        if macro_edges[0] > start or macro_edges[-1] < end:
            raise InputError(f"The factors must cover the simulation, from {to_date(start)} to {to_date(end)}.")
        drivers.append((macro_edges, process.macro.factors.to_numpy(dtype=np.float64), process.macro.slopes))
    if process.cycle is not None:
        step = process.cycle.step
        cycle_edges = np.arange(np.floor(start), end + 1) if step == "day" else calendar_periods(start, end, step)[1]
        path = _cycle_path(process.cycle, np.diff(cycle_edges) / DAYS_PER_YEAR, random)
        cycle = pd.DataFrame(path, to_dates(cycle_edges[1:]))
        drivers.append((cycle_edges, path, process.cycle.loadings))

    edges = np.unique(np.clip(np.concatenate([[start, end], *(own for own, _, _ in drivers)]), start, end))
    states = np.shape(process.intensities)[-1]
    effects = np.zeros((len(edges) - 1, states, states))
    for own_edges, values, slopes in drivers:
        current = values[np.searchsorted(own_edges, edges[1:]) - 1]
        effects += np.tensordot(current, np.reshape(slopes, (-1, states, states)), axes=1)
    return edges, effects, cycle


def _cycle_path(cycle: LatentCycle, step_years: Floats, random: np.random.Generator) -> Floats:
    """(step, factor)."""
    shocks = random.standard_normal((len(step_years), len(cycle.loadings) if np.ndim(cycle.loadings) == 3 else 1))
    if cycle.persistence >= 1:
        return np.cumsum(shocks * np.sqrt(step_years)[:, None], axis=0)
    carried = cycle.persistence**step_years
    shocks[1:] *= np.sqrt(1 - carried[1:, None] ** 2)
    for step in range(1, len(shocks)):
        shocks[step] += carried[step] * shocks[step - 1]
    return shocks


@kernel
def _simulate(
    random: np.random.Generator,
    entry: Floats,
    exit: Floats,
    grade: Ints,
    segment: Ints,
    carried: Floats,
    edges: Floats,
    hazard: Floats,
    baseline: Floats,
    multipliers: Floats,
    final: Flags,
    excitable: Flags,
    alpha: float,
    tau_days: float,
) -> tuple[Ints, Floats, Ints]:
    """Invert the cumulative hazard for a candidate move, and thin it: excitation only decays between moves."""
    obligors, days, states = [], [], []
    for who in range(len(entry)):
        now, state, group, excitation = entry[who], grade[who], segment[who], carried[who]
        moved = True
        while True:
            if moved:
                obligors.append(who)
                days.append(now)
                states.append(state)
            if final[state]:
                break
            cumulative, bound = hazard[group, state], 1.0 + alpha * excitation
            step = min(np.searchsorted(edges, now, side="right"), len(edges) - 1) - 1
            share = (now - edges[step]) / (edges[step + 1] - edges[step])
            target = cumulative[step] + share * (cumulative[step + 1] - cumulative[step])
            target += random.standard_exponential() / bound
            if target >= cumulative[-1]:
                break
            step = np.searchsorted(cumulative, target, side="right") - 1
            length, mass = edges[step + 1] - edges[step], cumulative[step + 1] - cumulative[step]
            later = edges[step] + length * (target - cumulative[step]) / mass
            if later > exit[who]:
                break
            excitation *= np.exp((now - later) / tau_days)
            now = later

            draw = random.random() * bound * mass / length * DAYS_PER_YEAR
            moved = False
            for to in range(baseline.shape[2]):
                boost = 1.0 + alpha * excitation if excitable[state, to] else 1.0
                draw -= baseline[group, state, to] * multipliers[step, state, to] * boost
                if draw < 0.0:
                    excitation = excitation + 1.0 if excitable[state, to] else 0.0
                    state, moved = to, True
                    break
    return np.array(obligors), np.array(days), np.array(states)
