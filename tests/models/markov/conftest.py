import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.simulation.process import Population, RatingProcess
from ratemig_core.simulation.simulator import simulate


@pytest.fixture(scope="session")
def truth():
    return generator_of(np.array([[0, 0.2, 0.06, 0.03], [0.15, 0, 0.2, 0.08], [0.06, 0.25, 0, 0.3], [0, 0, 0, 0]]))


@pytest.fixture(scope="session")
def simulated(truth):
    def history(obligors=400, seed=0, withdrawal_rates=0.0, **effects):
        population = Population.draw(obligors, "2009-12-31", "2015-12-31", np.ones(3), late_share=0.3, seed=seed)
        process = RatingProcess(rm.Scale.of("ABC"), truth, withdrawal_rates, **effects)
        return simulate(process, population, seed).history()

    return history


@pytest.fixture(scope="session")
def history_of():
    def read(rows, start=None, end=None, **options):
        frame = pd.DataFrame(rows, columns=["obligor", "date", "rating", "exposure"][: len(rows[0])])
        return rm.read_history(frame, rules=rm.CleaningRules(start, end), **options)

    return read
