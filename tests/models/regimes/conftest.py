import numpy as np
import pandas as pd
import pytest

from ratemig_core.data.scale import Scale
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

CALM = np.array([[0, 0.1, 0.02, 0.01], [0.1, 0, 0.12, 0.03], [0.03, 0.2, 0, 0.15], [0, 0, 0, 0]])
WORSE = np.log(2) * np.sign(np.arange(4) - np.arange(4)[:, None])


class World:
    """Three grades over twenty years. A contraction doubles downgrades and halves upgrades."""

    scale = Scale.of("ABC")
    quarters = pd.period_range("2000Q1", "2019Q4", freq="Q")
    flags = pd.Series((np.arange(80) % 16 >= 10).astype(float), quarters)
    generators = generator_of(np.array([CALM, CALM * np.exp(WORSE)]))

    def draw(self, obligors, seed, shared_shock=0.0):
        cycle = LatentCycle(shared_shock * WORSE, persistence=0.0, step="quarter") if shared_shock else None
        process = RatingProcess(self.scale, CALM, macro=MacroEffect(self.flags.to_frame(), WORSE[None]), cycle=cycle)
        population = Population.draw(obligors, "1999-12-31", "2019-12-31", np.ones(3), late_share=0.6, seed=seed)
        return simulate(process, population, seed)


@pytest.fixture(scope="session")
def world():
    return World()


@pytest.fixture(scope="session")
def history(world):
    return world.draw(4000, seed=1).history()
