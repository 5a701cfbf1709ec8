"""Histories drawn from the combined model, and a sampler of its posterior that shares no code with the fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, logsumexp

from benchmarks.compare_worlds import INTENSITIES, SCALE
from ratemig_core.arrays import Floats
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.simulation.process import MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

DRIVER, END = "Credit spread", "2019-12-31"


@dataclass(frozen=True)
class Truth:
    """`loadings` are of upgrades, downgrades and defaults, and `persistence` is yearly."""

    slope: float = 0.5
    loadings: tuple[float, float, float] = (0.35, -0.7, -0.9)
    noise: float = 0.12
    size: float = 0.35
    persistence: float = 0.5
    alpha: float = 2.0

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "Truth":
        """From ranges that are not the priors."""
        between = random.uniform
        loadings = (between(0.1, 0.6), between(-1.0, -0.3), between(-1.2, -0.4))
        return cls(between(0.1, 0.6), loadings, between(0.05, 0.3), between(0.2, 0.7), between(0.2, 0.8), between(0, 3))


def world(
    truth: Truth, years: int, seed: int, obligors: int = 3000, scale: Scale = SCALE, intensities: Floats = INTENSITIES
) -> tuple[History, pd.DataFrame, "pd.Series[float]"]:
    """Ratings up to `END`, fifty years of a macro series, and the true cycle."""
    random, periods = np.random.default_rng([seed, years]), pd.period_range(end="2019Q4", periods=200, freq="Q")
    driver = _autoregression(random, 0.4, len(periods))
    cycle = truth.slope * np.arcsinh(driver) + truth.size * _autoregression(random, truth.persistence, len(periods))
    logs = np.outer(cycle, truth.loadings) + truth.noise * random.standard_normal((len(periods), 3))
    direction = scale.held().direction
    defaults = np.arange(len(direction)) == len(direction) - 1
    kinds = np.array([direction > 0, (direction < 0) & ~defaults, (direction < 0) & defaults]) * 1.0
    momentum = Momentum(truth.alpha, 0.8, scale.grades[1]) if truth.alpha else None
    process = RatingProcess(
        scale, intensities, macro=MacroEffect(pd.DataFrame(logs, periods), kinds), momentum=momentum
    )
    shares = np.ones(len(scale.grades))
    population = Population.draw(obligors, f"{2019 - years}-12-31", END, shares, late_share=0.4, seed=seed)
    macro = pd.DataFrame({DRIVER: 2 * np.exp(-0.3 * driver)}, periods)
    return simulate(process, population, seed).history().window(end=END), macro, pd.Series(cycle, periods)


def metropolis(moves: Floats, years: Floats, driver: Floats, chains: int, steps: int) -> pd.DataFrame:
    """A draw from each chain, for (quarter, kind) Poisson counts under the priors of docs/combined.md.

    Everything is held as standard normals, and proposals leave that law alone (Cotter et al., 2013). The levels have
    flat priors, so they integrate out and leave each kind's moves multinomial over the quarters.
    """
    random, quarters = np.random.default_rng(0), len(driver)
    centre = np.array([0.35, 0.3, -0.6, -0.7, *np.log([0.15] * 3), 0.0, np.log(0.45)])
    spread = np.array([0.12, 0.2, 0.25, 0.25, 0.5, 0.5, 0.5, 1.0, 0.4])

    def unpacked(normals: Floats) -> tuple[Floats, Floats, Floats]:
        values = centre + spread * normals[:, :9]
        values[:, [4, 5, 6, 8]], values[:, 7] = np.exp(values[:, [4, 5, 6, 8]]), expit(values[:, 7])
        carried, hidden = values[:, 7] ** 0.25, normals[:, 9 : 9 + quarters].copy()
        for quarter in range(1, quarters):
            hidden[:, quarter] = carried * hidden[:, quarter - 1] + np.sqrt(1 - carried**2) * hidden[:, quarter]
        cycle = values[:, :1] * driver + values[:, 8:] * hidden
        noise = normals[:, 9 + quarters :].reshape(-1, quarters, 3) * values[:, None, 4:7]
        return values, cycle, cycle[..., None] * values[:, None, 1:4] + noise + np.log(years)

    def density(normals: Floats) -> Floats:
        logs = unpacked(normals)[2]
        return np.asarray((moves * (logs - logsumexp(logs, axis=1, keepdims=True))).sum(axis=(1, 2)))

    state = random.standard_normal((chains, 9 + 4 * quarters))
    current = density(state)
    for _ in range(steps):
        turn = 0.6 * (random.random(state.shape[1]) < 0.15)
        proposal = np.sqrt(1 - turn**2) * state + turn * random.standard_normal(state.shape)
        taken = np.log(random.random(chains)) < (proposed := density(proposal)) - current
        state[taken], current[taken] = proposal[taken], proposed[taken]
    values, cycle, _ = unpacked(state)
    return pd.DataFrame(np.column_stack([values, cycle[:, -1]]))


def _autoregression(random: np.random.Generator, yearly: float, size: int) -> Floats:
    carried = yearly**0.25
    return np.asarray(lfilter([np.sqrt(1 - carried**2)], [1, -carried], random.standard_normal(size + 100))[100:])
