"""Rating histories drawn from each compared model with a strong effect, and from a plain Markov chain."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, logit, ndtr, ndtri

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import period_edges
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import Simulation, simulate

MARKOV = "Through the cycle"
SCALE = Scale.of(["A", "BBB", "BB", "B"], last_investment_grade="BBB")
START, END = "1989-12-31", "2009-12-31"
QUARTERS = pd.period_range("1990Q1", "2009Q4", freq="Q")
INTENSITIES = np.array(
    [
        [0.0, 0.10, 0.01, 0.004, 0.002],
        [0.09, 0.0, 0.10, 0.01, 0.004],
        [0.01, 0.12, 0.0, 0.12, 0.015],
        [0.005, 0.02, 0.15, 0.0, 0.08],
        [0.0, 0.0, 0.0, 0.0, 0.0],
    ]
)
# What good times of one standard deviation add to the log intensities.
GOOD_TIMES = np.select([SCALE.held().direction < 0, SCALE.held().direction > 0], [-0.5, 0.3])
SPREAD = "Credit spread"


def world(model: str, seed: int = 0, obligors: int = 4000) -> tuple[History, pd.DataFrame]:
    """Twenty years of ratings from one model, and a macro series that drives them if that model says so."""
    random = np.random.default_rng([seed, 7])
    macro = pd.DataFrame({SPREAD: _persistent(random, 200)}, pd.period_range(end=QUARTERS[-1], periods=200))
    economy = -macro[SPREAD].loc[QUARTERS]
    economy = (economy - economy.mean()) / economy.std()
    cycle = _persistent(random, len(QUARTERS))
    # A phase lasts two years on average.
    phases = pd.Series((random.random(len(macro)) < 1 / 8).cumsum() % 2 * 1.0, macro.index)
    if model == "Regimes":
        macro["Phase"] = phases

    plain = RatingProcess(SCALE, INTENSITIES)
    population = Population.draw(obligors, START, END, np.ones(4), late_share=0.4, seed=seed)
    processes = {
        MARKOV: plain,
        "Regimes": replace(plain, macro=MacroEffect(phases.to_frame() - 0.5, -2 * GOOD_TIMES[None])),
        "Intensity": replace(plain, macro=MacroEffect(economy.to_frame(), GOOD_TIMES[None])),
        "Latent intensity": replace(plain, cycle=LatentCycle(GOOD_TIMES, persistence=0.7)),
        "Kalman log-intensity": replace(plain, cycle=LatentCycle(GOOD_TIMES, persistence=0.7, step="quarter")),
        "Momentum": replace(
            plain, intensities=INTENSITIES * 0.7, momentum=Momentum(alpha=12.0, tau=0.5, first_grade="A")
        ),
        "Combined": replace(
            plain,
            intensities=INTENSITIES * 0.8,
            macro=MacroEffect(economy.to_frame(), 0.7 * GOOD_TIMES[None]),
            cycle=LatentCycle(0.7 * GOOD_TIMES, persistence=0.5, step="quarter"),
            momentum=Momentum(alpha=3.0, tau=0.7),
        ),
    }
    if model in processes:
        return simulate(processes[model], population, seed).history(), macro

    quarter = exponential(generator_of(INTENSITIES) / 4)
    worse = np.cumsum(quarter[:4, ::-1], axis=1)[:, ::-1][:, 1:]
    seen, hidden = economy.to_numpy()[:, None, None], cycle[:, None, None]
    by_grade = np.array([0.6, 0.8, 1.0, 1.4])[:, None]
    thresholds = np.array([0.5, 1.5, 2.5, 3.55])
    z = 0.9 * seen + np.sqrt(1 - 0.9**2) * random.standard_normal(seen.shape)
    tails = {
        "Structural probit": ndtr((np.arange(4)[:, None] - thresholds) / 0.26 - 0.25 * by_grade * seen),
        "Cumulative link": expit(logit(worse) - 0.5 * by_grade * seen),
        "Z-factor": ndtr((ndtri(worse) - np.sqrt(0.06) * z) / np.sqrt(1 - 0.06)),
        "Kalman probit": ndtr(ndtri(worse) - 0.25 * hidden),
    }
    return _by_quarter(tails[model], plain, population, random), macro


def _persistent(random: np.random.Generator, size: int) -> Floats:
    """Quarters of an autoregression with unit variance, and a correlation of 0.7 after a year."""
    carried = 0.7**0.25
    return np.asarray(lfilter([np.sqrt(1 - carried**2)], [1, -carried], random.standard_normal(size + 50))[50:])


def _by_quarter(tails: Floats, process: RatingProcess, population: Population, random: np.random.Generator) -> History:
    """One draw a quarter from (quarter, grade, state) chances of a state worse than each, on a random day in it."""
    edges, state = period_edges(QUARTERS), population.grade.copy()
    rows = [(np.arange(len(state)), population.entry, state.copy())]
    for at, probabilities in enumerate(tails):
        active = np.flatnonzero((population.entry <= edges[at]) & (state < 4))
        reached = (random.random((len(active), 1)) < probabilities[state[active]]).sum(axis=1)
        moved = reached != state[active]
        state[active] = reached
        rows.append((active[moved], random.uniform(edges[at], edges[at + 1], moved.sum()), reached[moved]))
    obligor, day, states = (np.concatenate(column) for column in zip(*rows, strict=True))
    order = np.lexsort((day, obligor))
    return Simulation(process, population, obligor[order], day[order], states[order], None).history()
