"""The latent model's noise: against an exact filter on scipy's distributions, on simulated panels, on real ratings."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ratemig_core as rm
from benchmarks.latent_panels import agency_panel, reviewed, with_noise
from ratemig_core.models.latent.filtering import filtered
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.noise import drawn_noise
from ratemig_core.models.latent.specification import Specification

NOISY = Specification(noise=True)


@pytest.fixture(scope="module")
def noisy():
    """Loadings of 0.22 and -0.42 and a persistence of 0.37, under noise of 0.1 shared and 0.06 own."""
    simulation = with_noise(0, 0.1, 0.06)
    return simulation, fit_specification(simulation.history(), NOISY)


def test_the_cycle_and_the_noise_are_told_apart(noisy):
    simulation, fit = noisy
    table = fit.parameter_table(0.99).iloc[:5]
    assert ((table["lower"] < [0.22, -0.42, 0.37, 0.1, 0.06]) & (table["upper"] > [0.22, -0.42, 0.37, 0.1, 0.06])).all()
    assert (table["standard_error"] < [0.08, 0.12, 0.2, 0.012, 0.008]).all()
    plain, truth = fit_specification(simulation.history(), Specification()), np.ravel(simulation.cycle)
    assert plain.persistence.iloc[0] < 0.05
    assert np.corrcoef(fit.factor["smoothed"], truth)[0, 1] > np.corrcoef(plain.factor["smoothed"], truth)[0, 1] + 0.05


def test_the_likelihood_and_the_filter_match_an_exact_grid_filter(noisy):
    fit, (grid, width) = noisy[1], np.linspace(-7, 7, 200, retstep=True)
    problem, (shared, own) = fit.mode.problem, fit.parameters[-2:]
    total, law, means = 0.0, stats.norm.pdf(grid) * width, []
    for step, years in enumerate(fit.likelihood.panel.step_years):
        if step:
            carried = fit.persistence.iloc[0] ** years
            law = law @ stats.norm.pdf(grid, carried * grid[:, None], np.sqrt(1 - carried**2)) * width
        counts, by_block = problem.counts[:, step], problem.base[:, step] * np.exp(np.outer(grid, problem.loadings))
        expected, shape = by_block.sum(axis=1), years / shared**2
        law *= stats.nbinom.pmf(counts.sum(), shape, shape / (shape + expected))
        law *= stats.dirichlet_multinomial.pmf(counts, by_block / expected[:, None] * years / own**2, counts.sum())
        total, law = total + np.log(law.sum()), law / law.sum()
        means.append(law @ grid)
    exact = total - (special.xlogy(problem.counts, problem.base) - special.gammaln(problem.counts + 1)).sum()
    assert fit.mode.log_likelihood == pytest.approx(exact, abs=0.001 * len(means))
    sampling = fit.sampled(2000).sampling
    assert fit.mode.log_likelihood + sampling.correction == pytest.approx(exact, abs=3 * sampling.error)
    assert_allclose(filtered(problem)[0][0], means, atol=0.03)


@pytest.mark.parametrize("parts", [{"loadings": "blocks", "winsorise": 1}, {"cycles": 6}, {"loadings": "none"}])
def test_the_gradient_equals_central_differences(noisy, parts):
    fit = fit_specification(noisy[0].history().window("1997-12-31"), replace(NOISY, require_evidence=False, **parts))
    objective, point = fit.likelihood.objective(), fit.parameters + 0.04
    numeric = [(objective(point + h)[0] - objective(point - h)[0]) / 2e-4 for h in np.eye(len(point)) * 1e-4]
    assert_allclose(objective(point)[1], numeric, rtol=1e-3, atol=1e-3)


def test_drawn_noise_has_the_moments_of_a_gamma_times_a_dirichlet():
    shares, sizes = np.array([0.7, 0.3]), np.tile([0.1, 0.2], (100_000, 1))
    draws = drawn_noise(np.random.default_rng(0), sizes, np.array([0.25]), shares, 2)[:, 0]
    assert_allclose(draws.mean(axis=0), 1, atol=0.01)
    assert_allclose((draws**2).mean(axis=0), 1.04 * (1 + (1 - shares) / shares / (6.25 + 1)), rtol=0.02)


def test_six_reviews_a_year_are_no_cycle_and_are_refused_without_noise():
    history = reviewed(agency_panel(1, 2000, up=0.0, down=0.0))
    fit, usual = fit_specification(history, NOISY), rm.fit_duration(history).matrix()["D"]
    assert not fit.has_cycle
    assert fit.matrix()["D"]["AAA"] < 0.001
    assert_allclose(fit.matrix()["D"]["B":], usual["B":], rtol=0.15)
    assert "yearly step" in fit.cautions[0]
    assert_allclose(fit_specification(history, replace(NOISY, step="year")).matrix()["D"], usual, rtol=0.02)
    with pytest.raises(rm.EstimationError, match=r"times the data's own average.*Turn on the noise term"):
        fit_specification(history, Specification())


def test_a_cycle_shows_through_six_reviews_a_year(simulation):
    smoothed = fit_specification(reviewed(simulation), NOISY).factor["smoothed"]
    assert np.corrcoef(smoothed, np.ravel(simulation.cycle))[0, 1] > 0.8


def test_sp_has_a_cycle_with_its_trough_in_the_oil_slump(sp):
    plain, fit = (fit_specification(sp, Specification("blocks", noise=noise)) for noise in (False, True))
    assert plain.persistence.iloc[0] == pytest.approx(0.001)
    assert fit.persistence.iloc[0] > 0.1
    assert "2015-10" < f"{fit.factor['smoothed'].idxmin():%Y-%m}" < "2016-06"
