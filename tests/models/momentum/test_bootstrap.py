import numpy as np
import pytest
from scipy import stats

import ratemig_core as rm
from ratemig_core.models.momentum.drawing import alias_tables
from ratemig_core.models.momentum.fit import fit_momentum
from ratemig_core.models.momentum.normality import henze_zirkler
from ratemig_core.models.momentum.published import paper_panel
from ratemig_core.models.momentum.sample import MomentumSample


@pytest.fixture(scope="module")
def bootstrap(fit):
    return fit.bootstrap(1000, seed=0)


def test_alias_tables_hold_the_rates():
    random = np.random.default_rng(0)
    rates = random.random((50, 9)) * (random.random((50, 9)) < 0.6) + np.eye(1, 9)
    limit, choices = alias_tables(rates)
    shares, own = np.zeros(rates.shape), limit - np.arange(9)
    np.add.at(shares, (np.arange(50)[:, None, None], choices), np.stack([own, 1 - own], axis=-1) / 9)
    assert shares == pytest.approx(rates / rates.sum(axis=1, keepdims=True), abs=1e-14)


@pytest.mark.parametrize("cycle", [False, True])
def test_a_draw_has_the_likelihood_of_its_own_history(cycle, fit, cyclical, panel, offset_for):
    model = cyclical if cycle else fit
    direct = model.simulator().likelihood(np.random.default_rng(5))
    cleaned = MomentumSample.of(model.simulate(5), "BBB", offset_for(panel) if cycle else None).likelihood
    assert (direct.moves == cleaned.moves).all()
    assert direct.terms(0.0).at(2.0).gain == pytest.approx(cleaned.terms(0.0).at(2.0).gain, abs=1e-8)


def test_simulated_panels_have_the_real_size(corporate):
    twin = fit_momentum(corporate).simulate()
    assert twin.move_count == pytest.approx(corporate.move_count, rel=0.04)
    assert twin.spells["years"].sum() == pytest.approx(corporate.spells["years"].sum(), rel=0.04)


@pytest.mark.parametrize("which", ["fit", "cyclical"])
def test_the_cloud_agrees_with_the_curvature_of_its_panels(which, request, panel, offset_for):
    fit = request.getfixturevalue(which)
    draws = fit.bootstrap(300, seed=1).draws
    assert list(draws.mean()) == pytest.approx([fit.alpha, fit.tau], rel=0.02)
    cycle = offset_for(panel) if which == "cyclical" else None
    twins = [fit_momentum(fit.simulate(seed), cycle=cycle).covariance for seed in range(10)]
    assert list(draws.std()) == pytest.approx(np.sqrt(np.diag(np.mean(twins, axis=0))), rel=0.15)


def test_regions_hold_their_share_of_the_draws(bootstrap):
    draws, box = bootstrap.draws, bootstrap.rectangle(0.9)
    assert (list(draws.columns), len(draws), bootstrap.failed) == (["alpha", "tau"], 1000, 0)
    assert bootstrap.ellipse(0.9).contains(draws["alpha"], draws["tau"]).mean() == pytest.approx(0.9, abs=0.02)
    assert 0.89 < ((draws > box["lower"]) & (draws < box["upper"])).all(axis=1).mean() < 0.94
    outline = bootstrap.ellipse(0.9).outline()
    assert bootstrap.ellipse(0.901).contains(outline["alpha"], outline["tau"]).all()
    assert not bootstrap.ellipse(0.899).contains(outline["alpha"], outline["tau"]).any()


def test_intensity_intervals_of_both_models(fit, bootstrap):
    moves = fit.sample.likelihood.moves
    common, markov = moves > 100, fit.sample.markov_intensities
    for refits, rates, errors in (
        (bootstrap, fit.baseline, fit.generator_errors.to_numpy()),
        (fit.test(300), markov, markov / np.sqrt(moves.clip(1))),
    ):
        interval = refits.intensity_intervals()
        lower, upper = interval.lower.to_numpy()[common], interval.upper.to_numpy()[common]
        assert ((lower < rates[common]) & (rates[common] < upper)).all()
        assert upper - lower == pytest.approx(2 * 1.96 * errors[common], rel=0.2)


def test_pd_limits_hold_the_estimate(fit, bootstrap):
    lower, upper = bootstrap.pd_limits([1, 3], [None, "stable"], most=60)
    pds = np.array([rm.pd_term_structure(fit, [1, 3], conditions=condition) for condition in (None, "stable")])
    assert ((lower < pds) & (pds < upper))[..., 3:].all()


@pytest.mark.parametrize("method", ["bootstrap", "test"])
def test_draws_depend_on_the_seed_and_not_on_the_threads(fit, method):
    one, two, other = (getattr(fit, method)(110, seed, threads=n).table for seed, n in ((3, 1), (3, 2), (4, 2)))
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(one, other, equal_nan=True)


def test_partial_results_are_the_start_of_the_whole(fit, bootstrap):
    first = next(fit.bootstrap_steps(1000, 0))
    assert 0 < len(first) < 1000
    np.testing.assert_array_equal(first.table, bootstrap.table[: len(first)])


def test_strong_momentum_has_the_smallest_p_value(fit):
    test = fit.test(99)
    assert test.p_value == 0.01
    assert 2 < test.critical_value() < 8


def test_stray_refits_are_kept_and_counted():
    bootstrap = fit_momentum(paper_panel(seed=0, obligors=30)).bootstrap(200)
    outcomes = bootstrap.outcomes
    assert outcomes.sum() == len(bootstrap.draws) == 200
    assert bootstrap.draws["alpha"].isna().sum() == outcomes["failed"] > 0
    assert (bootstrap.draws["alpha"] == 0).sum() == outcomes["alpha at zero"]
    with pytest.raises(rm.EstimationError):
        bootstrap.ellipse()


def test_kolmogorov_smirnov_is_scipys_and_lilliefors_is_stricter(bootstrap):
    table, tau = bootstrap.normality(), bootstrap.draws["tau"]
    expected = stats.kstest((tau - tau.mean()) / tau.std(), "norm")
    assert list(table.loc[("Kolmogorov-Smirnov", "tau")]) == pytest.approx([expected.statistic, expected.pvalue])
    assert table.loc[("Lilliefors", "tau"), "p_value"] < expected.pvalue
    assert np.corrcoef(bootstrap.quantiles().reset_index().T)[0, 1:] == pytest.approx(1, abs=0.01)


def test_henze_zirkler_is_its_defining_integral():
    draws = np.random.default_rng(0).exponential(size=(30, 2))
    centred = draws - draws.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred / 30)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    points = np.stack(np.meshgrid(nodes, nodes), axis=-1) * (30 * 5 / 4) ** (1 / 6) / np.sqrt(2)
    empirical = np.exp(1j * points @ (centred @ vectors / np.sqrt(values)).T).mean(axis=-1)
    gap = np.abs(empirical - np.exp(-(points**2).sum(axis=-1) / 2)) ** 2
    assert henze_zirkler(draws)[0] == pytest.approx(30 * weights @ gap @ weights / (2 * np.pi), rel=1e-6)


def test_henze_zirkler_has_its_size_and_power():
    random = np.random.default_rng(0)
    p_values = [henze_zirkler(random.normal(size=(100, 2)) @ [[1, 2], [0, 1]])[1] for _ in range(600)]
    assert np.mean(np.array(p_values) < 0.05) == pytest.approx(0.05, abs=0.02)
    assert henze_zirkler(random.exponential(size=(300, 2)))[1] < 1e-6
