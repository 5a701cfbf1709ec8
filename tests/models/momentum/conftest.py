import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.models.momentum.cycle import CycleOffset
from ratemig_core.models.momentum.fit import fit_momentum
from ratemig_core.models.momentum.published import paper_panel


@pytest.fixture(scope="session")
def panel():
    """Its window opens late, so that runs are carried in."""
    return paper_panel(seed=2, obligors=6000).window("2004-12-31")


@pytest.fixture(scope="session")
def fit(panel):
    return fit_momentum(panel)


@pytest.fixture(scope="session")
def offset_for():
    """A rough cycle for a history, with its own multiplier for every step and move."""

    def offset(history, steps=9, seed=0):
        random, states = np.random.default_rng(seed), len(history.scale)
        edges = np.round(np.linspace(history.start_day - 40, history.end_day + 40, steps + 1))
        return CycleOffset(edges, random.normal(0, 0.4, (steps, 1, 1)) + random.normal(0, 0.2, (steps, states, states)))

    return offset


@pytest.fixture(scope="session")
def cyclical(panel, offset_for):
    return fit_momentum(panel, cycle=offset_for(panel))


@pytest.fixture(scope="session")
def history_of():
    """A history from lines such as "X 2010-01-01 BBB 2011-03-05 BB"."""

    def history(*lines, scale="sp", **rules):
        words = [line.split() for line in lines]
        rows = [(w[0], date, rating) for w in words for date, rating in zip(w[1::2], w[2::2], strict=True)]
        frame = pd.DataFrame(rows, columns=["obligor", "date", "rating"])
        return rm.read_history(frame, scale=scale, rules=rm.CleaningRules(**rules), layout="actions")

    return history
