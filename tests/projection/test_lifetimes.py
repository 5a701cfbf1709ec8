"""Drawing lifetimes gives the law that drawing every move gives."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

import ratemig_core as rm
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.projection import simulation
from ratemig_core.study.cache import finished

STATES = ["A", "B", "Cancelled", "D"]
MATRIX = pd.DataFrame([[0.7, 0.2, 0.05, 0.05], [0.1, 0.4, 0.2, 0.3], [0, 0, 1, 0], [0, 0, 0, 1]], STATES, STATES)


@pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")
@pytest.mark.parametrize("quantity", ["defaults", "cancellations", "loss"])
def test_both_samplers_agree(quantity):
    chain = rm.from_matrix(MATRIX)
    lines = {
        "state": list("ABBAB"),
        "count": [3, 1, 4, 1, 2],
        "exposure": [9, 50, 8, 31, 14],
        "maturity": [9, 9, 1, 0.5, 9],
    }
    inputs = ProjectionInputs(
        rm.StressModel(chain), rm.read_portfolio(pd.DataFrame(lines), chain.scale), rm.Assumptions(), 8
    )
    moves, lifetimes = (
        finished(simulation(inputs, rm.Scenario("Baseline"), "exact", 40_000, by_lifetimes=way)).samples(quantity)
        for way in (False, True)
    )
    assert not np.array_equal(moves, lifetimes)
    for step in (0, 3, 7):
        assert ks_2samp(moves[:, step].round(6), lifetimes[:, step].round(6)).pvalue > 0.01
