"""Forecasts over paths of the cycle, against quadrature and exact propagation, and on unusual scales."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.stats import norm

import ratemig_core as rm
from benchmarks.latent_panels import END, START
from ratemig_core.models.latent.forecast import CycleConditions
from ratemig_core.models.latent.gaussian.fitting import fit_latent_gaussian
from ratemig_core.models.latent.intensity import fit_latent_intensity
from ratemig_core.models.latent.obligors import simulate_obligors
from ratemig_core.models.latent.panel import AGE_BANDS
from ratemig_core.simulation.corporate import corporate_process
from ratemig_core.simulation.process import LatentCycle, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate


def generator_at(fit, level):
    loadings = np.where(fit.scale.direction > 0, *fit.loadings["loading"])
    rates = np.nan_to_num(np.exp(fit.intercepts.to_numpy() + loadings * level))
    return rates - np.diag(rates.sum(axis=1))


def test_the_matrix_at_a_level_is_the_exponential_of_its_generator(fitted):
    fit = fitted()
    np.testing.assert_allclose(fit.matrix_at(-2.0, 1.7), expm(generator_at(fit, -2.0) * 1.7), atol=1e-12)
    np.testing.assert_allclose(fit.step_matrices([[[0.5]]])[0, 0], expm(generator_at(fit, 0.5) / 12), atol=1e-12)
    level = fit.factor["smoothed"]["1990-03-31"]
    assert fit.level_on("1990-03-01") == fit.level_on("1990-03-31") == level
    np.testing.assert_allclose(
        fit.between("1990-03-05", "1990-03-25"), expm(generator_at(fit, level) * 20 / 365.25), atol=1e-12
    )


def test_a_yearly_step_has_the_mean_and_quantile_of_a_normal_level(history):
    fit = fit_latent_intensity(history, step="year")
    persistence, many = fit.persistence.iloc[0], CycleConditions(paths=50_000)
    mean = persistence * fit.factor["filtered"].iloc[-1]
    spread = np.sqrt(persistence**2 * fit.outlook.covariance[0, 0] + 1 - persistence**2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    expected = np.average([expm(generator_at(fit, mean + spread * node)) for node in nodes], 0, weights)
    np.testing.assert_allclose(fit.forecast([1.0], many), expected, rtol=0.02)
    worst = expm(generator_at(fit, mean + spread * norm.ppf(0.01)))[:7, 7]
    np.testing.assert_allclose(fit.pd_quantiles(1.0, 0.99, many).iloc[0], worst, rtol=0.03)


@pytest.mark.parametrize("model", [None, "C"])
def test_the_expected_matrix_equals_a_chain_on_a_grid_of_levels(fitted, model):
    fit, grid = fitted(model), np.linspace(-7, 7, 281)
    carried = fit.persistence.iloc[0] ** (1 / 12)
    moves = norm.pdf(grid, carried * grid[:, None], np.sqrt(1 - carried**2 if carried < 1 else 1 / 12)) * 0.05
    months = np.array([expm(generator_at(fit, level) / 12) for level in grid])
    joint = (np.abs(grid + 2) < 1e-9)[:, None, None] * np.eye(8)
    for _ in range(24):
        joint = np.tensordot(moves, joint, (0, 0)) @ months
    np.testing.assert_allclose(fit.forecast([2.0], CycleConditions(level=-2, paths=6000)), joint.sum(axis=0), rtol=0.02)


def test_horizons_share_their_paths_and_come_back_in_the_order_given(fitted):
    forecast = fitted().forecast([2.0, 0.0, 0.3, 1.0])
    pd.testing.assert_frame_equal(forecast.loc[1.0], fitted().matrix())
    np.testing.assert_allclose(forecast.loc[0.0], np.eye(8))
    assert forecast["D"][0.3, "B"] < forecast["D"][1.0, "B"] < forecast["D"][2.0, "B"]


def test_simulated_obligors_equal_an_exact_semi_markov_calculation():
    """Grade 0 is left for grade 1, whose default hazard is 3 in the first half year there and 0.2 afterwards."""
    rates = np.tile([[0, 0.8, 0], [0, 0, 1.0], [0, 0, 0]], (400, 1, 1))
    baselines = np.array([np.ones(len(AGE_BANDS)), np.where(AGE_BANDS < 0.5, 3.0, 0.2), np.ones(len(AGE_BANDS))])
    standing, absorbing = (np.zeros(0), np.array([0.25, 4.0]), np.zeros(0)), np.array([False, False, True])
    (matrices,) = simulate_obligors(
        [rates] * 12, 1 / 12, np.ones(1), np.zeros((3, 3)), baselines, standing, absorbing, 0
    )

    def hazard(age):
        return 3 * np.minimum(age, 0.5) + 0.2 * np.maximum(age - 0.5, 0)

    survival = np.exp(hazard(standing[1]) - hazard(standing[1] + 1)).mean()
    assert matrices[:, 1, 2] == pytest.approx(1 - survival, abs=1e-6)
    when = np.arange(0.0005, 1, 0.001)
    assert matrices[:, 0, 2].mean() == pytest.approx(
        (0.8 * np.exp(-0.8 * when) * -np.expm1(-hazard(1 - when))).mean(), abs=0.005
    )
    np.testing.assert_allclose(matrices.sum(axis=2), 1.0)


def test_model_i_with_a_flat_spline_forecasts_as_a_markov_chain(fitted):
    spline, plain = fitted("I"), fitted("H")
    rows = len(plain.layout.row_origin)
    flat = replace(spline, parameters=np.insert(plain.parameters, rows, np.zeros(6)))
    np.testing.assert_allclose(flat.forecast([0.4, 1.0]), plain.forecast([0.4, 1.0]), atol=0.005)
    np.testing.assert_allclose(flat.matrix_at(-2.0), plain.matrix_at(-2.0), atol=0.005)
    np.testing.assert_allclose(flat.pd_quantiles().iloc[0, 3:], plain.pd_quantiles().iloc[0, 3:], rtol=0.05)


def test_macro_paths_and_segments_move_the_forecast(corporate):
    factors = corporate_process().macro.factors
    fit = fit_latent_intensity(corporate, factors=factors, segments=True)
    ahead = pd.period_range("2009Q3", periods=6, freq="Q")

    def forecast_pd(**conditions):
        return fit.forecast([1.0], CycleConditions(paths=100, **conditions))["D"][1.0, "B"]

    good, bad = (pd.DataFrame([factors.loc[quarter]] * 6, ahead) for quarter in ("1999Q4", "2009Q2"))
    assert forecast_pd(factors=good) < forecast_pd() < forecast_pd(factors=bad)
    assert forecast_pd(segment="Utilities") < forecast_pd() < forecast_pd(segment="Technology")
    with pytest.raises(rm.InputError, match="Extend them"):
        forecast_pd(factors=bad.iloc[:3])

    # Macro values after the window's end must not reach the forecast.
    early = corporate.window(end="2007-12-31")
    cut, whole = (fit_latent_intensity(early, factors=own).matrix(0.25) for own in (factors.loc[:"2007Q4"], factors))
    pd.testing.assert_frame_equal(cut, whole)


@pytest.mark.parametrize(
    ("scale", "withdrawal"),
    [
        (rm.Scale.of("12345", "I", curable_default="P", exit="C"), "censor"),
        (rm.Scale.of("12345", None), "state"),
    ],
    ids=["curable default and exit", "withdrawal and no default"],
)
def test_unusual_scales_give_valid_matrices(scale, withdrawal):
    held = scale.held()
    rates = np.full((len(held), len(held)), 0.06)
    rates[:, [0, 5] if len(held) > 5 else 0] = 0.0
    process = RatingProcess(scale, rates, 0.05, cycle=LatentCycle(0.4 * held.direction))
    population = Population.draw(2500, START, END, np.array([0.0, 1, 1, 1, 1]), late_share=0.8)
    rules = rm.CleaningRules() if withdrawal == "censor" else rm.CleaningRules(withdrawal="state")
    history = simulate(process, population).history(rules)
    fits = [fit_latent_intensity(history, model=model) for model in "GI"]
    for fit in [*fits, fit_latent_gaussian(history), fit_latent_gaussian(history, "probit")]:
        assert fit.has_cycle
        few = fit.forecast([1.5], CycleConditions(paths=70))
        for matrix in (few, fit.matrix_at(-30.0, 0.4), fit.between("1990-01-15", "1992-03-31")):
            assert matrix.iloc[0].isna().all()
            known = matrix[[not name.endswith("1") for name in fit.scale.names]]
            assert (known >= 0).all(axis=None)
            np.testing.assert_allclose(known.sum(axis=1), 1.0)


def test_bad_conditions_are_refused(fitted):
    fit = fitted()
    for ask in (
        lambda: fit.forecast([1.0], {"level": 1}),
        lambda: fit.matrix_at([1.0, 2.0]),
        lambda: fit.matrix_at(float("nan")),
        lambda: fit.matrix_at(0.0, segment="Energy"),
        lambda: fit.pd_quantiles([1.0], [99.0]),
        lambda: fit.level_on("2020-01-01"),
        lambda: fit.between("2005-01-01", "2007-01-01"),
        lambda: fit.forecast([1.0], CycleConditions(factors=corporate_process().macro.factors)),
        lambda: CycleConditions(paths=0),
        lambda: fit.sampled(draws=1),
        lambda: fit.baselines(),
    ):
        with pytest.raises(rm.InputError):
            ask()
