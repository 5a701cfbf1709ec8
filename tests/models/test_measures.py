import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.models.markov.exponential import exponential, generator_of, running_product
from ratemig_core.models.measures import default_probabilities, mobilities, move_rates, pd_of_kind

MATRIX = pd.DataFrame([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0, 0, 1]], list("ABD"), list("ABD"))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("cumulative", [1, 2.8, 5.149]), ("marginal", [1, 1.8, 2.349]), ("conditional", [1, 1.8182, 2.4167])],
)
def test_three_kinds_of_pd(kind, expected):
    assert_allclose(rm.pd_term_structure(rm.from_matrix(MATRIX), [1, 2, 3], kind)["A"] * 100, expected, atol=5e-5)


def test_rates_that_change():
    steps = exponential(generator_of(np.array([[[0, 0.1], [0, 0]], [[0, 0.3], [0, 0]]])))
    cumulative = default_probabilities(running_product(steps), rm.Scale.of("A").held())
    assert_allclose(pd_of_kind(cumulative, "conditional")[:, 0], [0.095163, 0.259182], atol=5e-7)
    assert cumulative[1, 0] == pytest.approx(0.329680, abs=5e-7)


def test_mobility_of_an_even_spread_is_about_its_chance_to_move():
    even = np.full((5, 5), 0.025) + 0.875 * np.eye(5)
    assert rm.mobility(even) == pytest.approx(0.1)
    assert rm.mobility(even, "shorrocks") == pytest.approx(0.125)


def test_mobility_leaves_out_a_state_with_no_data():
    wider = MATRIX.reindex(index=list("ABCD"), columns=list("ABCD")).fillna({"C": 0})
    assert rm.mobility(wider) == pytest.approx(rm.mobility(MATRIX))


def test_mobility_refuses_percentages():
    with pytest.raises(rm.InputError, match="Divide percentages"):
        rm.mobility(MATRIX * 100)


def test_upgrade_and_downgrade_rates():
    assert move_rates(MATRIX.to_numpy(), rm.Scale.of("AB").held(), np.array([3, 1, 9])) == pytest.approx((0.025, 0.1))


def test_a_curable_default_is_one_state_on_display():
    scale = rm.Scale.of("12", curable_default="P").held()
    held = np.array([[0.9, 0, 0.1, 0, 0], [0, 0.8, 0, 0.2, 0], [1, 0, 0, 0, 0], [0, 0.5, 0, 0, 0.5], [0, 0, 0, 0, 1]])
    shown = scale.collapse(scale.frame(held), np.array([0, 0, 3, 1, 0]))
    assert shown["P"].tolist() == [0.1, 0.2, 0, 0]
    assert shown.loc["P"].tolist() == [0.75, 0.125, 0, 0.125]
    assert mobilities(held, scale) == pytest.approx(rm.mobility(scale.collapse(scale.frame(held))))
