import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.simulation.process import LatentCycle, MacroEffect, Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

SCALE = rm.Scale.of("AB")
RATES = np.array([[0, 0.3, 0], [0, 0, 0.2], [0, 0, 0]])
DOWN = np.triu(np.ones((3, 3)), 1)


def run(obligors=40_000, end="2003-12-31", seed=0, **effects):
    return simulate(RatingProcess(SCALE, RATES, **effects), Population.draw(obligors, "1999-12-31", end, [1, 0]), seed)


def yearly_rates(simulation):
    counts = simulation.history().counts("year")
    return counts.moves[:, 0, 0, 1] / counts.years_at_risk[:, 0, 0]


def test_a_macro_factor_multiplies_its_periods_rates():
    factors = pd.DataFrame({"x": [0, 1, -1, 0.5]}, pd.period_range("2000", periods=4, freq="Y"))
    rates = yearly_rates(run(macro=MacroEffect(factors, 0.4 * DOWN[None])))
    assert rates == pytest.approx(0.3 * np.exp(0.4 * factors["x"].to_numpy()), rel=0.04)


def test_the_stored_cycle_is_the_one_that_drove_the_moves():
    simulation = run(cycle=LatentCycle(-0.4 * DOWN, step="year"))
    assert yearly_rates(simulation) == pytest.approx(0.3 * np.exp(-0.4 * simulation.cycle[0].to_numpy()), rel=0.04)


def test_the_cycle_has_unit_variance_and_its_persistence():
    path = run(1, "2199-12-31", cycle=LatentCycle(np.zeros((30, 3, 3)), 0.6, "year")).cycle.to_numpy()
    assert path.var() == pytest.approx(1, abs=0.07)
    assert (path[1:] * path[:-1]).mean() / path.var() == pytest.approx(0.6, abs=0.03)


def test_momentum_gives_the_survival_of_its_closed_form():
    spells = run(end="2019-12-31", momentum=Momentum(3.0, 0.5, "A")).history().spells
    early = spells[(spells["state"] == "B") & (spells["start"] < "2015")]
    assert (early["years"] > 1).mean() == pytest.approx(np.exp(-0.2 * (1 + 3.0 * 0.5 * (1 - np.exp(-2)))), abs=0.008)


def test_the_seed_fixes_the_history():
    assert run(50, seed=1).frame().equals(run(50, seed=1).frame())
    assert not run(50, seed=1).frame().equals(run(50, seed=2).frame())
