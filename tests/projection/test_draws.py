import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ratemig_core import InputError, Scale
from ratemig_core.projection.distribution import risk_measures
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.stress_model import NoFactors

SCALE = Scale.of("AB", exit="C").held()


def one_step(count, row, paths):
    blank = np.full(1, np.nan)
    lines = Portfolio(SCALE, ("All",), np.array([0]), np.array([0]), np.array([count]), np.ones(1), blank, blank)
    model = NoFactors(SCALE, np.ones(4, bool), "year", {None: np.vstack([row, np.eye(4)[1:]])})
    ((book, matrices),) = ProjectionInputs(model, lines, Assumptions(), 1).matrices(None)
    flows, census = book.draw(matrices, np.random.default_rng(count), paths)
    return np.column_stack([census[:, 0, :2], flows[:, 0, 1], flows[:, 0, 0]])


@pytest.mark.parametrize("count", [1, 5, 9, 40, 150, 3000, 60_000, 900_000_000])
@pytest.mark.parametrize("row", [[0.9, 0.06, 0.039, 0.001], [0.1, 0.5, 0.1, 0.3]])
def test_each_destination_is_exactly_binomial(count, row):
    moves = one_step(count, row, 100_000)
    assert (moves.sum(axis=1) == count).all()
    for drawn, probability in zip(moves.T, row, strict=True):
        law = stats.binom(count, probability)
        edges = np.unique(law.ppf(stats.norm.cdf(np.linspace(-3.5, 3.5, 29))))
        edges = edges[edges < count]
        expected = np.diff(law.cdf(edges), prepend=0, append=1) * len(drawn)
        observed = np.bincount(np.searchsorted(edges, drawn), minlength=len(expected))
        assert stats.chisquare(observed, expected).pvalue > 1e-4
    probabilities = np.array(row)
    spread = np.sqrt(probabilities * (1 - probabilities))
    expected = (np.diag(probabilities) - np.outer(probabilities, probabilities)) / np.outer(spread, spread)
    assert_allclose(np.corrcoef(moves.T), expected, atol=0.015)


@pytest.mark.parametrize("row", np.eye(4).tolist())
def test_a_certain_move_takes_everyone(row):
    assert (one_step(100, row, 10) == np.multiply(row, 100)).all()


def test_var_and_cte_of_a_small_sample():
    assert risk_measures(np.arange(1.0, 101), 0.95)[:3].tolist() == pytest.approx([50.5, 95, 98])
    ties = np.array([0.0] * 90 + [1] * 8 + [6] * 2)
    assert risk_measures(ties, 0.95)[1:3].tolist() == pytest.approx([1, 3])
    with pytest.raises(InputError, match="fraction"):
        risk_measures(ties, 99.5)


def test_monte_carlo_errors_match_the_spread_of_repeated_runs():
    measures = risk_measures(np.random.default_rng(0).standard_normal((4000, 400)), 0.99)
    assert_allclose(measures[:, :3].mean(axis=0), [0, 2.3263, 2.6652], atol=0.015)
    assert_allclose(measures[:, 3:].mean(axis=0), measures[:, :3].std(axis=0), rtol=0.12)
