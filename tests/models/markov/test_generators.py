import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.models.markov.exponential import exponential, exponential_at, generator_of, logarithm
from ratemig_core.models.markov.generators import REPAIRS, repaired_generator
from ratemig_core.models.markov.published import COUSIN_INTENSITIES, PUBLISHED_YEARS, published_matrix

generators = st.integers(2, 7).flatmap(lambda n: arrays(float, (n, n), elements=st.floats(0, 5))).map(generator_of)
years = st.floats(0, 30)
COUSIN = published_matrix("Cousin and Kheliouen (2015), S&P 2006-2013")


def labelled(rows):
    return pd.DataFrame(rows, list("ABD"), list("ABD"))


@given(generators, years, years)
def test_a_generator_gives_a_semigroup_of_migration_matrices(generator, first, second):
    both, one, other = exponential_at(generator, np.array([first + second, first, second]))
    assert (both >= 0).all()
    assert_allclose(both.sum(axis=1), 1, atol=1e-11)
    assert_allclose(one @ other, both, atol=1e-11)
    assert_allclose(one, scipy.linalg.expm(generator * first), atol=1e-11)


def test_the_logarithm_of_a_defective_matrix():
    generator = np.array([[-0.2, 0.2, 0], [0, -0.2, 0.2], [0, 0, 0]])
    assert_allclose(logarithm(exponential(generator)), generator, atol=1e-12)


def test_horizons_of_a_matrix_with_no_generator():
    chain = rm.from_matrix(labelled([[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]]))
    assert chain.matrix(2).loc["A", "D"] == pytest.approx(0.02)
    assert not chain.check_generator().valid
    assert chain.check_generator().logarithm.loc["A", "D"] == pytest.approx(-0.012423, abs=5e-7)
    assert chain.matrix().loc["A", "D"] == 0
    assert chain.repaired("diagonal").matrix().loc["A", "D"] == pytest.approx(0.011742, abs=5e-7)
    assert_allclose(chain.matrix(1.5), chain.matrix() @ chain.repaired().matrix(0.5).to_numpy(), atol=1e-12)


def test_a_matrix_with_no_logarithm_still_has_whole_horizons():
    chain = rm.from_matrix(labelled([[0.2, 0.7, 0.1], [0.7, 0.2, 0.1], [0, 0, 1]]))
    assert chain.matrix(2).loc["A", "D"] == pytest.approx(0.19)
    with pytest.raises(rm.EstimationError, match="no real logarithm"):
        chain.matrix(0.5)


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_repair_gives_a_valid_generator_and_leaves_a_valid_one(repair, truth):
    generator = repaired_generator(COUSIN.to_numpy(), repair=repair)
    assert (generator[~np.eye(8, dtype=bool)] >= 0).all()
    assert_allclose(exponential(generator), COUSIN, atol=0.003)
    assert_allclose(repaired_generator(exponential(truth / 4), 0.25, repair), truth, atol=1e-12)


def test_the_two_weighted_repairs_differ_on_the_diagonal():
    logs = logarithm(COUSIN.to_numpy())
    assert_allclose(np.diag(repaired_generator(COUSIN.to_numpy(), repair="weighted-off-diagonal")), np.diag(logs))
    negative = np.minimum(logs, 0).sum(axis=1) - np.diag(logs)
    share = (-negative[:7]) / (np.abs(logs).sum(axis=1) + negative)[:7]
    weighted = np.diag(repaired_generator(COUSIN.to_numpy(), repair="weighted"))[:7]
    assert_allclose(weighted, np.diag(logs)[:7] * (1 + share))


def test_the_least_squares_repair_is_the_nearest_valid_row():
    repaired = repaired_generator(COUSIN.to_numpy(), repair="least-squares")
    for state, row in enumerate(logarithm(COUSIN.to_numpy())):
        to_row = np.delete(np.eye(8) - np.eye(8)[:, [state]], state, axis=1)
        assert_allclose(repaired[state], to_row @ scipy.optimize.nnls(to_row, row)[0], atol=1e-12)


def test_the_logarithm_of_jarrow_lando_and_turnbulls_matrix(real):
    matrix = rm.read_matrix(real("JLT.csv"))
    logs = logarithm(matrix.to_numpy())
    assert [logs[0, 1], logs[0, 5], logs[6, 6]] == pytest.approx([0.107466, -0.000409, -0.435344], abs=5e-7)
    assert rm.pd_term_structure(rm.from_matrix(matrix), [1]).iloc[0, 6] == pytest.approx(0.2319 / 1.0001)


def test_published_matrices():
    assert rm.mobility(COUSIN) == pytest.approx(0.173365, abs=5e-7)
    assert_allclose(exponential(generator_of(COUSIN_INTENSITIES)), COUSIN, atol=0.0115)
    for name, span in PUBLISHED_YEARS.items():
        matrix = rm.from_matrix(published_matrix(name), span).matrix()
        assert "NR" not in matrix
        assert 0.5 < matrix.iloc[3, 3] < 0.96


def test_withdrawals_are_spread_in_proportion():
    states = ["A", "D", "NR"]
    matrix = pd.DataFrame([[0.72, 0.08, 0.2], [0, 1, 0], [0, 0, 1]], states, states)
    assert rm.from_matrix(matrix).matrix().loc["A"].tolist() == pytest.approx([0.9, 0.1])
    assert rm.from_matrix(matrix, withdrawn="column").matrix().loc["A", "NR"] == pytest.approx(0.2)
