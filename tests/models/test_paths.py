"""Paths of matrices, from every model."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import ratemig_core as rm
from ratemig_core.data.clock import to_day
from ratemig_core.models.matrix_paths import PathRequest, positive_draws
from ratemig_core.models.model import MigrationModel

QUARTERS, YEARS = np.full(20, 0.25), np.ones(5)
END = to_day("2009-09-30")


def pds_of(model, request, seed=0):
    """(path, grade) over all the periods."""
    paths = model.matrix_paths(request, None if seed is None else np.random.default_rng(seed))[0]
    assert paths.min() >= 0
    assert_allclose(paths.sum(axis=-1), 1, atol=1e-9)
    return model.path_states.on_scale(reduce(np.matmul, paths.swapaxes(0, 1)))[:, :-1, -1]


@pytest.mark.parametrize("seed", [0, None], ids=["drawn", "averaged"])
def test_paths_give_each_models_own_five_year_pds(any_fit, seed):
    """Added states approximate a memory. Other models differ by simulation error at most."""
    own = any_fit.matrix(5)["D"].to_numpy()[:-1]
    pds = pds_of(any_fit, PathRequest(YEARS, 2000, draw_parameters=any_fit.draws_parameters), seed)
    assert seed is not None or len(pds) == 1
    if len(any_fit.path_states.origin) > len(any_fit.scale):
        assert_allclose(pds.mean(axis=0), own, rtol=0.05, atol=2e-4)
    else:
        # Noise is drawn anew for the average, which is then one more simulation of 2,000 paths.
        noisy = getattr(getattr(any_fit, "specification", None), "noise", False)
        spread = (pds_of(any_fit, PathRequest(YEARS, 2000)) if noisy else pds).std(axis=0)
        assert (np.abs(pds.mean(axis=0) - own) <= 3 * spread * np.sqrt(2 / 2000) + 1e-3 * own).all()


def test_quarters_give_the_same_pds_as_years(any_fit):
    """A yearly matrix has no exact root, which shows in PDs of a few basis points."""
    by_quarter, by_year = (pds_of(any_fit, PathRequest(years, 100)).mean(axis=0) for years in (QUARTERS, YEARS))
    assert_allclose(by_quarter, by_year, rtol=0.01, atol=5e-4)


def test_drawn_parameters_widen_the_paths_and_keep_their_centre(any_fit):
    plain, drawn = (pds_of(any_fit, PathRequest(YEARS[:2], 1000, draw_parameters=draw))[:, 3] for draw in (False, True))
    assert drawn.var() > plain.var() + (0.02 * plain.mean()) ** 2
    assert np.median(drawn) == pytest.approx(np.median(plain), rel=0.1)


@pytest.mark.parametrize("name", ["duration", "cohort", "Aalen-Johansen", "panel"])
def test_a_chains_draws_have_its_analytic_limits(fit_of, name):
    fit = fit_of(name)
    drawn = np.quantile(pds_of(fit, PathRequest(YEARS, 4000, draw_parameters=True)), [0.025, 0.975], axis=0)
    assert_allclose(drawn[:, 3:], np.array(fit.pd_limits(np.array([5.0])))[:, 0, 3:], rtol=0.03)


@pytest.mark.parametrize("name", ["intensity", "probit", "cumulative link", "Z-factor"])
def test_a_factor_models_draws_have_its_analytic_limits(fit_of, name):
    fit = fit_of(name)
    request = PathRequest(QUARTERS[:4], 4000, fit.factors.to_numpy()[None, -4:], draw_parameters=True)
    drawn = np.quantile(pds_of(fit, request), [0.025, 0.975], axis=0)
    assert_allclose(drawn.T[-2:], fit.fitted_pds()[["lower", "upper"]].iloc[-2:], rtol=0.03)


def test_factor_models_and_chains_draw_nothing_and_keep_their_matrices(fit_of):
    random, model = np.random.default_rng(0), fit_of("cumulative link")
    factors, segments = np.random.default_rng(1).normal(size=(7, 20, 2)), (None, model.segments[1])
    paths = model.matrix_paths(PathRequest(QUARTERS, 7, factors, segments=segments), random)
    for segment, matrices in zip(segments, paths, strict=True):
        assert_array_equal(matrices, model.step_matrices(factors, segment))
    for fit in map(fit_of, ("duration", "cohort", "intensity", "probit")):
        (matrices,) = fit.matrix_paths(PathRequest(QUARTERS, 7), random)
        assert_array_equal(matrices, np.tile(fit.forecast_array(QUARTERS[:1]), (1, 20, 1, 1)))
    assert random.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("seed", [0, None], ids=["drawn", "averaged"])
@pytest.mark.parametrize("name", ["regimes", "latent", "latent, macro", "Kalman probit"])
def test_a_later_start_forgets_the_state_at_the_windows_end(fit_of, name, seed):
    fit = fit_of(name)
    before, now, later = (
        pds_of(fit, PathRequest(YEARS[:1], 2000, start=END + days), seed).mean(axis=0)[-1] for days in (-99, 0, 7305)
    )
    assert before == now != pytest.approx(later, rel=0.05)
    assert later == pytest.approx(fit_of("duration").matrix()["D"]["CCC"], rel=0.15)


def test_a_latent_model_follows_given_factors_as_its_forecast_does(fit_of):
    fit = fit_of("latent, macro")
    slump = fit_of("intensity").factors.iloc[-4:]
    ahead = slump.set_axis(slump.index + 4)
    conditions = rm.CycleConditions(factors=ahead.reindex(ahead.index.union(ahead.index + 1)).ffill(), segment="Energy")
    request = PathRequest(QUARTERS[:4], 2000, slump.to_numpy()[None], segments=("Energy",))
    assert_allclose(pds_of(fit, request).mean(axis=0), fit.forecast([1], conditions)["D"].iloc[:-1], rtol=0.02)


@dataclass(frozen=True)
class Own(MigrationModel):
    """A user's model: a mixture of chains whose clocks run at `speeds` and slow down with time."""

    scale = rm.Scale.of("AB", "D").held()
    observed = np.ones(3, bool)
    speeds: tuple

    def forecast_array(self, horizons, conditions=None):
        generator = np.array([[-0.2, 0.2, 0], [0.1, -0.4, 0.3], [0, 0, 0]])
        return np.mean([[expm(generator * speed * years**0.7) for years in horizons] for speed in self.speeds], axis=0)

    def between_days(self, start, end):
        raise NotImplementedError


@pytest.mark.parametrize(("speeds", "miss"), [((1.0,), 1e-12), ((0.2, 3.0), 2e-3)], ids=["a chain", "no chain"])
def test_a_model_with_forecasts_alone_gets_its_own_matrices(speeds, miss):
    model = Own(speeds)
    for periods in (1, 2, 7, 20):
        own = model.forecast_array([periods / 4])[0, :-1, -1]
        assert_allclose(pds_of(model, PathRequest(QUARTERS[:periods]))[0], own, atol=miss)


def test_positive_draws_have_the_given_means_and_covariance():
    values, directions = np.array([2.0, 0.1, 0.0]), np.array([[0.2, 0.01, 0], [0.1, -0.05, 0]])
    draws = positive_draws(values, directions, np.random.default_rng(0), 200_000)
    assert_allclose(draws.mean(axis=0), values, rtol=0.005)
    assert_allclose(np.cov(draws.T), directions.T @ directions, rtol=0.08)
