"""The Gaussian approximations: the Kalman filter against statsmodels, and recovery from simulation."""

import numpy as np
import pytest
from scipy.special import ndtri

import ratemig_core as rm
from benchmarks.latent_panels import END, INTENSITIES, START, agency_panel, by_direction
from ratemig_core.models.latent.gaussian import kalman
from ratemig_core.models.latent.gaussian.fitting import fit_latent_gaussian
from ratemig_core.models.latent.gaussian.windows import probit_series, windows_of
from ratemig_core.models.latent.intensity import fit_latent_intensity
from ratemig_core.simulation.corporate import SCALE
from ratemig_core.simulation.process import LatentCycle, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate

LINKS = ["log-intensity", "probit"]


def statsmodels_smoother(values, noise, intercepts, loadings, carried):
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    factors = len(carried)
    model = KalmanSmoother(values.shape[1], factors, tolerance=0)
    model.bind(np.ascontiguousarray(values))
    model["design"], model["obs_intercept"] = loadings, intercepts
    model["obs_cov"] = np.stack([np.diag(row) for row in noise], axis=-1)
    model["transition"], model["selection"], model["state_cov"] = (
        np.diag(carried),
        np.eye(factors),
        np.diag(1 - carried**2),
    )
    model.initialize_known(np.zeros(factors), np.eye(factors))
    return model.smooth()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("cycles", [1, 2, 3])
def test_the_kalman_filter_equals_statsmodels_and_its_gradient_central_differences(history, link, cycles):
    likelihood = fit_latent_gaussian(history, link, cycles=cycles, window=12, step=3).likelihood
    point = likelihood.search().start
    point = point + np.random.default_rng(0).normal(0, 0.05, len(point))
    values, *rest = likelihood.system(point)
    values = np.where(np.random.default_rng(1).random(values.shape) < 0.1, np.nan, values)
    ours, theirs = kalman.smooth(values, *rest), statsmodels_smoother(values, *rest)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-8)
    np.testing.assert_allclose(ours.filtered, theirs.filtered_state.T, atol=1e-9)
    np.testing.assert_allclose(ours.smoothed, theirs.smoothed_state.T, atol=1e-9)
    np.testing.assert_allclose(ours.smoothed_covariance, theirs.smoothed_state_cov.T, atol=1e-9)

    objective = likelihood.objective
    numeric = [(objective(point + h)[0] - objective(point - h)[0]) / 2e-6 for h in np.eye(len(point)) * 1e-6]
    np.testing.assert_allclose(objective(point)[1], numeric, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("link", LINKS)
def test_the_cycle_is_recovered_and_the_level_of_moves_is_kept(simulation, history, link):
    fit = fit_latent_gaussian(history, link, window=3)
    truth = simulation.cycle.to_numpy().reshape(-1, 3).mean(axis=1)
    assert np.corrcoef(fit.factor["smoothed"], truth)[0, 1] > 0.9
    assert fit.suggested_cycles == 1
    assert (fit.summary()["standard_error"] > 0).all()

    data = rm.rolling(history)
    model = data.of_model(fit)
    assert model.pd_of().mean() == pytest.approx(data.pd_of().mean(), rel=0.05)
    assert np.corrcoef(model.pd_of(), data.pd_of())[0, 1] > 0.85


def test_pooling_keeps_thin_data_from_shrinking_the_loadings():
    """Most move types here average under one move a quarter. The exact Poisson model is the yardstick."""
    ratios = []
    for seed in range(4):
        history = agency_panel(seed, 3000).history()
        loadings = fit_latent_gaussian(history, window=3).loadings["cycle"]
        exact = fit_latent_intensity(history, step="quarter").loadings["loading"]["Downgrades"]
        ratios.append(loadings[loadings < 0].mean() / exact)
    assert 0.85 < np.mean(ratios) < 1.1


def test_a_probit_observation_has_the_delta_method_variance(history):
    windows = windows_of(history, 12, None)
    series, size = probit_series(windows), windows.obligors[10, 6]
    share = (rm.fit_duration(history.window("1990-12-31", "1991-12-31")).matrix()["D"]["CCC"] * size + 0.5) / (size + 1)
    slope = (ndtri(share + 1e-6) - ndtri(share - 1e-6)) / 2e-6
    last = np.flatnonzero(series.group_of == series.groups.index("CCC"))[-1]
    assert series.values[10, last] == pytest.approx(ndtri(share))
    assert series.noise[10, last] == pytest.approx(slope**2 * share * (1 - share) / (size + 1))


def test_two_cycles_are_suggested_and_spanned():
    loadings = np.array([by_direction(0.0, -0.5), by_direction(0.5, 0.0)])
    process = RatingProcess(SCALE, INTENSITIES, cycle=LatentCycle(loadings, 0.4, "quarter"))
    simulation = simulate(process, Population.draw(15000, START, END, np.ones(7), late_share=0.6), 0)
    fit = fit_latent_gaussian(simulation.history(), cycles=2, window=3)
    assert fit.suggested_cycles == 2
    assert fit.components()["cumulative"].iloc[-1] == pytest.approx(1)
    design = np.column_stack([fit.factor.xs("smoothed", axis=1, level=1), np.ones(100)])
    residuals = np.linalg.lstsq(design, simulation.cycle)[1]
    assert (residuals / 100 < 0.2 * simulation.cycle.var()).all()


def test_overlapping_windows_are_counted_back_from_the_end_and_flagged(history):
    with pytest.warns(rm.DataWarning, match="windows overlap"):
        fit = fit_latent_gaussian(history.window("1997-12-31"), window=12, step=1, persistence=0.5)
    assert len(fit.factor) == 8 * 12 - 11
    assert str(fit.factor.index[-1].date()) == END
    np.testing.assert_allclose(fit.windows.moves[-2], rm.fit_duration(history.window("2004-11-30", "2005-11-30")).moves)
    assert fit.persistence.tolist() == [0.5]


@pytest.mark.parametrize("link", LINKS)
def test_overlap_does_not_invent_a_cycle(calm, link):
    with pytest.warns(rm.DataWarning, match="no evidence of a cycle"):
        fit = fit_latent_gaussian(calm, link, window=12, step=1)
    assert not fit.factor.to_numpy().any()
    np.testing.assert_allclose(fit.matrix(), rm.fit_duration(calm).matrix(), atol=0.01)


def test_data_that_cannot_support_it_is_refused(history):
    with pytest.raises(rm.EstimationError, match="too short"):
        fit_latent_gaussian(history.window("2001-12-31"))
    for link in LINKS:
        with pytest.raises(rm.EstimationError, match="Lengthen the window"):
            fit_latent_gaussian(agency_panel(0, 200).history(), link, window=3)
    with pytest.raises(rm.InputError, match="every 3 months"):
        fit_latent_gaussian(history.counts("quarter"), window=12, step=1)
    for settings in ({"cycles": 4}, {"window": 0}, {"window": 3, "step": 6}, {"link": "logit"}, {"persistence": 2}):
        with pytest.raises(rm.InputError):
            fit_latent_gaussian(history, **settings)
