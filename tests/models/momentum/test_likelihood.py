import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import minimize

from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.models.momentum.fit import fit_momentum, fit_sample
from ratemig_core.models.momentum.published import paper_panel
from ratemig_core.models.momentum.sample import MomentumSample


def double_sum(history, first_grade, intensities, alpha, tau, edges, multipliers):
    """Equation 3.2 as written: each downgrade's own exponential, in each spell and each step."""
    spells, scale, first = history.arrays, history.scale, history.scale.index(first_grade)
    total, run, last = 0.0, [], None
    for who, state, begin, end, to in zip(
        spells.obligor, spells.state, spells.begin, spells.end, spells.to, strict=True
    ):
        run = run if last == (who, state, begin) else []
        exciting = [
            first <= state < len(scale.grades) and j > state and scale.direction[state, j] < 0
            for j in range(len(scale))
        ]
        for step, (opens, closes) in enumerate(pairwise(edges)):
            a, b = max(begin, opens) / DAYS_PER_YEAR, min(end, closes) / DAYS_PER_YEAR
            if b <= a:
                continue
            rates = intensities[state] * multipliers[step, state]
            excited = sum(tau * (math.exp((t - a) / tau) - math.exp((t - b) / tau)) for t in run)
            total -= rates.sum() * (b - a) + alpha * excited * rates[exciting].sum()
            if to >= 0 and end <= closes:
                total += math.log(rates[to] * (1 + alpha * exciting[to] * sum(math.exp((t - b) / tau) for t in run)))
        run, last = [*run, end / DAYS_PER_YEAR] if to >= 0 and exciting[to] else [], (who, to, end)
    return total


def brute_force(model, intensities=None, alpha=None, tau=None):
    data = model.sample.likelihood
    parameters = (model.baseline if intensities is None else intensities, alpha or model.alpha, tau or model.tau)
    return double_sum(model.sample.history, model.first_grade, *parameters, data.edges, data.multipliers)


@pytest.mark.parametrize("cycle", [False, True])
@pytest.mark.parametrize("rules", [{}, {"start": "2008-06-30", "end": "2017-03-31"}, {"withdrawal": "state"}])
@pytest.mark.parametrize("first_grade", ["AAA", "BBB", "B"])
def test_likelihood_equals_the_double_sum(first_grade, rules, cycle, offset_for):
    history = paper_panel(seed=1, obligors=200).with_rules(**rules)
    fit = fit_sample(MomentumSample.of(history, first_grade, offset_for(history, 5) if cycle else None))
    for model in (fit, fit.at(0.7, 0.05), fit.at(12.0, 9.0)):
        assert model.log_likelihood == pytest.approx(brute_force(model), abs=1e-9)


def test_what_starts_and_ends_a_run(history_of):
    history = history_of(
        "long 2010-01-01 BBB 2011-01-01 BB 2011-07-01 B 2012-01-01 CCC 2012-03-01 D 2013-01-01 B 2013-02-01 CCC",
        "from_above 2010-01-01 A 2011-01-01 BB 2011-02-01 B",
        "upgraded 2010-01-01 BB 2011-01-01 CCC 2011-02-01 B 2011-03-01 CCC",
        "withdrawn 2010-01-01 BB 2011-01-01 B 2011-02-01 NR 2011-03-01 B 2011-04-01 CCC",
        end="2015-01-01",
    )
    sample = MomentumSample.of(history, "BBB")
    hits = history.arrays.obligor[sample.likelihood.runs.hit[sample.run_entry]]
    assert list(history.actions.obligors[hits]) == ["long"] * 3
    model = fit_sample(sample).at(2.0, 0.5)
    assert model.log_likelihood == pytest.approx(brute_force(model), abs=1e-10)


def test_the_baseline_is_the_best_for_its_alpha_and_tau(offset_for):
    history = paper_panel(seed=1, obligors=200)
    fit = fit_momentum(history, cycle=offset_for(history, 4))
    for move in ((4, 5), (6, 7), (5, 4)):
        for factor in (0.99, 1.01):
            nudged = fit.baseline
            nudged[move] *= factor
            assert brute_force(fit, nudged) < fit.log_likelihood


@pytest.mark.parametrize("which", ["fit", "cyclical"])
def test_derivatives_match_differences(which, request):
    likelihood, h = request.getfixturevalue(which).sample.likelihood, 1e-5

    def slopes(name):
        by_alpha = [getattr(likelihood.terms(0.2).at(3 + d), name) for d in (h, -h)]
        by_tau = [getattr(likelihood.terms(0.2 + d).at(3), name) for d in (h, -h)]
        return [(up - down) / (2 * h) for up, down in (by_alpha, by_tau)]

    point = likelihood.terms(0.2).at(3)
    assert [point.by_alpha, point.by_tau] == pytest.approx(slopes("gain"), rel=1e-6)
    assert [point.by_alpha_alpha, point.by_alpha_tau] == pytest.approx(slopes("by_alpha"), rel=1e-6)
    assert [point.by_alpha_tau, point.by_tau_tau] == pytest.approx(slopes("by_tau"), rel=1e-6)


def test_the_peak_is_that_of_a_general_optimiser(fit):
    found = minimize(lambda x: -fit.at(*np.exp(x)).point.gain, [0.7, -0.7], method="Nelder-Mead", tol=1e-9)
    assert [fit.alpha, fit.tau] == pytest.approx(np.exp(found.x), rel=1e-5)


def test_without_momentum_the_search_still_finds_the_highest_point(fit):
    simulator, random = fit.simulator(markov=True), np.random.default_rng(0)
    for _ in range(25):
        likelihood = simulator.likelihood(random)
        finest = max(likelihood.terms(x).at(0.0, climb=True).gain for x in np.linspace(np.log(0.02), np.log(50), 80))
        assert likelihood.maximum().gain >= finest - 0.01


def test_a_quick_refit_ends_at_the_peak(fit):
    simulator, random = fit.simulator(), np.random.default_rng(0)
    for _ in range(20):
        likelihood = simulator.likelihood(random)
        quick, full = likelihood.maximum(fit.point, reach=0.01), likelihood.maximum()
        assert [quick.alpha, quick.tau, quick.gain] == pytest.approx([full.alpha, full.tau, full.gain], rel=2e-4)
        assert likelihood.baseline(quick) == pytest.approx(likelihood.baseline(full), rel=2e-4)
