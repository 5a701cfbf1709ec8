import itertools
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm, expm_frechet

from ratemig_core.errors import InputError
from ratemig_core.models.measures import pd_term_structure
from ratemig_core.models.regimes.fitting import fit_regimes
from ratemig_core.models.series import rolling


@pytest.fixture(scope="module", params=[2, 3, 4])
def fit(request, world, history):
    pattern = np.array([0, 0, 0, 1, 1, 2, 2, 3, 1, 0, 2, 3, 3]) % request.param
    return fit_regimes(history, pd.Series(np.resize(pattern, 80), world.quarters))


@pytest.fixture(scope="module")
def two(world, history):
    return fit_regimes(history, world.flags)


def test_the_theorem_equals_a_sum_over_all_phase_paths(fit):
    switching, moving = expm(fit.chain.generator / 4), expm(fit.generators / 4)
    for start, phase in enumerate(fit.phases):
        total = sum(
            switching[(start, *path[:-1]), path].prod() * reduce(np.matmul, moving[list(path)])
            for path in itertools.product(range(len(fit.phases)), repeat=4)
        )
        np.testing.assert_allclose(fit.forecast([1], phase), total, atol=1e-13)


def test_powers_of_the_joint_matrix_give_the_forecast(fit):
    joint, count = fit.joint_matrix(), len(fit.phases)
    blocks = np.linalg.matrix_power(joint.to_numpy(), 12).reshape(count, 4, count, 4).sum(axis=2)
    np.testing.assert_allclose(fit.from_each_phase(np.array([3.0]))[0], blocks, atol=1e-13)
    first, second = fit.phases[:2]
    probability = fit.chain.matrix().loc[first, second]
    np.testing.assert_allclose(joint.loc[first, second], probability * fit.phase_matrix(second, 0.25))


def test_forecasts_are_valid_and_continuous_at_any_horizon(fit):
    horizons = np.array([7.3, 0, 1 - 1e-7, 1, 1 + 1e-7, 0.1, 200])
    matrices = fit.forecast_array(horizons)
    assert (matrices >= 0).all()
    np.testing.assert_allclose(matrices.sum(axis=-1), 1)
    np.testing.assert_allclose(matrices[1], np.eye(4))
    np.testing.assert_allclose(matrices[[2, 4]], matrices[[3, 3]], atol=1e-6)


def test_a_frozen_phase_gives_powers_of_its_matrix(two):
    yearly = two.phase_matrix("Contraction").to_numpy()
    np.testing.assert_allclose(two.frozen().forecast([5], "Contraction"), np.linalg.matrix_power(yearly, 5))
    frozen, switching = (model.term_structure([5])["pd"] for model in (two.frozen(), two))
    assert (frozen["Expansion"] < switching["Expansion"]).all()
    assert (switching["Expansion"] < switching["Contraction"]).all()
    assert (switching["Contraction"] < frozen["Contraction"]).all()


def test_the_default_forecast_starts_in_the_last_phase(two):
    assert two.current.to_dict() == {"Expansion": 0, "Contraction": 1}
    np.testing.assert_allclose(two.matrix(2), two.forecast([2], "Contraction"))
    mixed = 0.25 * two.forecast([2], "Expansion") + 0.75 * two.forecast([2], "Contraction")
    np.testing.assert_allclose(two.forecast([2], {"Expansion": 0.25, "Contraction": 0.75}), mixed)


def test_between_follows_the_phases_that_occurred(two):
    expected = expm(two.generators[0] * 181 / 365.25) @ expm(two.generators[1] * 184 / 365.25)
    np.testing.assert_allclose(two.between("2001-12-31", "2002-12-31"), expected)
    np.testing.assert_allclose(two.between("2020-12-31", "2021-12-31"), expm(two.pooled * 365 / 365.25))


def test_longer_contractions_raise_pds(two):
    longer = two.with_durations({"Contraction": 6.0})
    assert longer.chain.durations.tolist() == pytest.approx([2.5, 6.0])
    assert (longer.matrix(3)["D"] > two.matrix(3)["D"]).iloc[:3].all()
    np.testing.assert_allclose(two.with_durations(two.chain.durations.to_dict()).matrix(3), two.matrix(3))


@pytest.mark.parametrize("kind", ["cumulative", "marginal", "conditional"])
def test_term_structure_agrees_with_the_common_one(two, kind):
    ours = two.term_structure([1, 2, 4], kind)["pd"].xs("Expansion").unstack()
    np.testing.assert_allclose(ours, pd_term_structure(two, [1, 2, 4], kind, "Expansion"))


def test_bands_match_the_exact_derivative(two, history):
    variance = 0.0
    for (phase, origin, destination), error in zip(two.cells, two.coefficients["standard_error"], strict=True):
        change = np.outer(np.eye(4)[origin], np.eye(4)[destination] - np.eye(4)[origin]) * (phase == 0)
        variance += (expm_frechet(two.generators[0], change)[1][2, 3] * error) ** 2
    band = two.frozen().term_structure([1], clustered=False).loc["Expansion", 1.0, "C"]
    assert band["upper"] - band["lower"] == pytest.approx(2 * 1.96 * np.sqrt(variance), rel=0.02)
    lower, upper = two.fitted_limits(rolling(history).of_model(two), "C", clustered=False)
    assert [lower[0], upper[0]] == pytest.approx([band["lower"], band["upper"]], rel=0.005)


def test_a_guessed_length_of_phases_widens_the_bands(two):
    given = two.with_durations(two.chain.durations.to_dict())
    assert (two.term_structure([5])["upper"] > given.term_structure([5])["upper"] + 1e-3).all()


@pytest.mark.parametrize("conditions", ["Slump", {"Expansion": 0.5}, {"Expansion": "half"}, 7, [1, 2]])
def test_bad_conditions_are_refused(two, conditions):
    with pytest.raises(InputError):
        two.forecast([1], conditions)


@pytest.mark.parametrize("length", [0, -1, np.nan, "long"])
def test_bad_durations_are_refused(two, length):
    with pytest.raises(InputError, match="cannot last"):
        two.with_durations({"Expansion": length})
