"""Simulated panels with a known cycle, after Koopman, Lucas and Monteiro (2008). The tests use them too."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, to_day
from ratemig_core.data.history import History
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification
from ratemig_core.models.markov.published import KOOPMAN_MOVES, KOOPMAN_YEARS
from ratemig_core.read.ratings.history import read_history
from ratemig_core.simulation.corporate import SCALE
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import Simulation, simulate

START, END = "1980-12-31", "2005-12-31"
INTENSITIES = ratio(KOOPMAN_MOVES, KOOPMAN_YEARS[:, None])

# Table 1's true log intensities. The moves that it leaves out never happen.
_NEVER = -np.inf
TABLE_1 = np.array(
    [
        [_NEVER, -3.47, -5.88, -8.38, -7.55, _NEVER, _NEVER, _NEVER],
        [-5.04, _NEVER, -3.04, -5.84, -8.47, -7.59, -9.63, _NEVER],
        [-7.06, -3.96, _NEVER, -3.38, -6.18, -6.89, _NEVER, -7.75],
        [-8.78, -5.88, -3.08, _NEVER, -3.41, -5.81, -7.94, -6.51],
        [-7.62, -6.75, -5.20, -2.61, _NEVER, -3.02, -5.83, -5.51],
        [_NEVER, -7.06, -6.14, -5.37, -2.64, _NEVER, -3.14, -3.97],
        [_NEVER, _NEVER, -5.24, -4.84, -4.12, -1.74, _NEVER, -1.24],
        [_NEVER] * 8,
    ]
)
TABLE_1_MOVES = (("A", "BBB"), ("BBB", "A"), ("BB", "B"), ("B", "BB"), ("CCC", "D"))


def by_direction(up: float, down: float) -> Floats:
    """(origin, destination)."""
    direction = SCALE.held().direction
    return np.asarray((direction > 0) * up + (direction < 0) * down)


def agency_panel(
    seed: int,
    obligors: int = 7000,
    up: float = 0.22,
    down: float = -0.42,
    end: str = END,
    macro: MacroEffect | None = None,
) -> Simulation:
    """By default the size of the paper's data, with a monthly cycle like its model G's and about 8,000 moves."""
    process = RatingProcess(
        SCALE, INTENSITIES, 0.06, cycle=LatentCycle(by_direction(up, down), persistence=0.37), macro=macro
    )
    shares = np.array([3.0, 9, 20, 22, 19, 25, 2])
    return simulate(process, Population.draw(obligors, START, end, shares, late_share=0.8, seed=seed), seed)


def with_noise(seed: int, shared: float, own: float, obligors: int = 7000, end: str = END) -> Simulation:
    """`agency_panel` with monthly gamma noise on all moves, and Dirichlet shares for the six blocks."""
    block, random = Specification("blocks").block_of(SCALE.held()), np.random.default_rng([seed, 3])
    months, members = pd.period_range("1981-01", end, freq="M"), np.arange(6)[:, None, None] == block
    shares = (members * KOOPMAN_MOVES).sum(axis=(1, 2)) / KOOPMAN_MOVES.sum()
    multipliers = random.dirichlet(shares / 12 / own**2, len(months)) / shares
    multipliers *= random.gamma(1 / 12 / shared**2, 12 * shared**2, (len(months), 1))
    return agency_panel(
        seed, obligors, end=end, macro=MacroEffect(pd.DataFrame(np.log(multipliers), months), 1.0 * members)
    )


def reviewed(simulation: Simulation, reviews: int = 6) -> History:
    """The same moves, each dated at the first of a year's `reviews` that follows it."""
    rows = simulation.frame()
    days = pd.date_range(START, END, freq=f"{12 // reviews}ME")
    return read_history(rows.assign(date=days[days.searchsorted(rows["date"])]), scale=SCALE, layout="actions")


def table_1_panel(obligors: int, persistence: float, seed: int) -> History:
    """§5: equal grades, 25 years, and a daily cycle from zero with loadings of 1.6 and -3.2 on the paper's scale."""
    days = pd.period_range("1981-01-01", END, freq="D")
    carried = persistence ** (1 / DAYS_PER_YEAR)
    variance = 260 / DAYS_PER_YEAR if persistence == 1 else (1 - carried**2) / (1 - persistence ** (2 / 260))
    shocks = np.random.default_rng([seed, 2]).normal(0, np.sqrt(variance), len(days))
    cycle = MacroEffect(pd.DataFrame(lfilter([1], [1, -carried], shocks), days), by_direction(0.016, -0.032))
    entry, exit = (np.full(obligors, to_day(date)) for date in (START, END))
    population = Population(entry, exit, np.arange(obligors) % 7, np.zeros(obligors, np.int64))
    return simulate(RatingProcess(SCALE, np.exp(TABLE_1), macro=cycle), population, seed).history()


def table_1_estimates(obligors: int, persistence: float, seed: int) -> dict[str, float]:
    """One replication, fitted at event times."""
    wanted = Specification(
        "up-down", "ar1" if persistence < 1 else "random-walk", "event", anchored=True, require_evidence=False
    )
    fit = fit_specification(table_1_panel(obligors, persistence, seed), wanted)
    loadings, intercepts = fit.paper_loadings, fit.intercepts.to_numpy()
    estimates = {"α up": loadings["Upgrades"], "α down": loadings["Downgrades"], "ρ": fit.persistence.iloc[0]}
    return estimates | {f"η {i} to {j}": intercepts[SCALE.index(i), SCALE.index(j)] for i, j in TABLE_1_MOVES}


def recovery(seed: int) -> tuple[float, float]:
    """The smoothed cycle's correlation with the true one, and the share of months in which its 95% band holds it."""
    simulation = agency_panel(seed)
    factor, truth = (
        fit_specification(simulation.history(), Specification()).factor,
        np.ravel(np.array(simulation.cycle)),
    )
    covered = np.abs(factor["smoothed"] - truth) < 1.96 * factor["smoothed_sd"]
    return float(np.corrcoef(factor["smoothed"], truth)[0, 1]), float(covered.mean())
