import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.simulation.process import LatentCycle, Momentum


def labelled(rows):
    return pd.DataFrame(rows, list("ABCD"), list("ABCD"))


GOOD = labelled([[0.9, 0.07, 0.02, 0.01], [0.05, 0.85, 0.07, 0.03], [0.01, 0.09, 0.7, 0.2], [0, 0, 0, 1]])
BAD = labelled([[0.88, 0.02, 0.05, 0.05], [0.01, 0.9, 0.07, 0.02], [0.1, 0.05, 0.65, 0.2], [0, 0, 0, 1]])


def test_a_plausible_matrix_is_its_own_nearest():
    check = rm.check_plausibility(GOOD)
    assert check.plausible
    assert_allclose(check.nearest, GOOD[:3])


def test_offending_cells_are_marked():
    marked = [
        set(marks.stack().loc[lambda cell: cell].index) for marks in rm.check_plausibility(BAD).offending.values()
    ]
    assert marked == [
        {("A", "D")},
        {("A", "C"), ("C", "A")},
        {("A", "D"), ("C", "A")},
        {("A", "C"), ("A", "D"), ("B", "B")},
    ]


def test_the_nearest_plausible_matrix_agrees_with_a_general_solver():
    def slack(cells):
        m = cells.reshape(3, 4)
        tails = np.cumsum(m[:, ::-1], axis=1)[:, :3]
        rows = [m[0, 1] - m[0, 2], m[0, 2] - m[0, 3], m[1, 2] - m[1, 3], m[2, 1] - m[2, 0]]
        columns = [m[1, 0] - m[2, 0], m[1, 2] - m[0, 2], *np.diff(m[:, 3])]
        return np.concatenate([rows, columns, np.diff(tails, axis=0).ravel(), cells])

    given = BAD.to_numpy()[:3].ravel()
    sums = {"type": "eq", "fun": lambda cells: cells.reshape(3, 4).sum(axis=1) - 1}
    solved = scipy.optimize.minimize(
        lambda cells: ((cells - given) ** 2).sum(), given, constraints=[sums, {"type": "ineq", "fun": slack}], tol=1e-14
    )
    nearest = rm.check_plausibility(BAD).nearest
    assert_allclose(nearest.to_numpy().ravel(), solved.x, atol=1e-6)
    assert rm.check_plausibility(pd.concat([nearest, BAD[3:]])).plausible


def test_the_tests_of_assumptions_hold_their_size(simulated):
    histories = [simulated(seed=seed) for seed in range(200)]
    for check in (rm.check_homogeneity, rm.check_markov):
        assert 0.015 <= np.mean([check(history).p_value < 0.05 for history in histories]) <= 0.09


def test_the_tests_of_assumptions_find_a_cycle_and_momentum(simulated):
    cycle = LatentCycle(-0.5 * np.triu(np.ones((4, 4))))
    assert rm.check_homogeneity(simulated(2000, cycle=cycle)).p_value < 1e-6
    assert rm.check_markov(simulated(2000, momentum=Momentum(3, 1, "A"))).p_value < 1e-6


def test_too_few_moves_for_a_test(simulated):
    with pytest.raises(rm.EstimationError, match="enough moves"):
        rm.check_homogeneity(simulated(3))


def test_ecb_bandwidths_and_z_tests():
    found = rm.ecb_statistics([[70, 10, 15], [10, 70, 10], [2, 8, 60]], [100, 100, 100])
    assert [found.upper_bandwidth, found.lower_bandwidth] == pytest.approx([50 / 60, 22 / 30])
    assert [found.z.iloc[0, 2], found.z.iloc[2, 0]] == pytest.approx([-1.0050, 1.9325], abs=5e-5)


def test_pluto_and_tasches_bounds():
    assert_allclose(rm.low_default_bounds([100, 400, 300], [0, 0, 0], 0.9), [0.0029, 0.0033, 0.0076], atol=5e-5)
