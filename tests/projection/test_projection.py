from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratemig_core import EstimationError, InputError, Scale, fit_duration
from ratemig_core.economy.economy import fit_economy
from ratemig_core.economy.scenario import BASELINE, Scenario, Shock
from ratemig_core.economy.transforms import fit_transform
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.factors.probit import fit_probit
from ratemig_core.models.factors.z_factor import fit_z_factor
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.projection.book import DEFAULTS
from ratemig_core.projection.inputs import ProjectionInputs
from ratemig_core.projection.moments import COVARIANCE, MEAN, VARIANCE
from ratemig_core.projection.portfolio import Assumptions, Portfolio
from ratemig_core.projection.projection import project, weighted_results
from ratemig_core.projection.reverse import expected_measure, reverse_stress
from ratemig_core.projection.stress_model import NoFactors, StressModel
from ratemig_core.read.loans.portfolio import load_portfolio
from ratemig_core.read.macro.scenario import read_scenario
from ratemig_core.read.macro.series import read_macro
from ratemig_core.simulation.insurer_tables import CAJA_BUYER_MONTHS, CAJA_MOVES, CAJA_PORTFOLIO, SCALE

RECESSION = Scenario("Recession", (Shock("Real GDP", -1.5, periods=4),))
ABD = Scale.of("AB").held()
YEARLY = NoFactors(ABD, np.ones(3, bool), "year", {None: np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0, 0, 1]])})


def preview(model, portfolio, scenario=BASELINE, **options):
    return project(model, portfolio, scenario, **{"method": "moments", "paths": 400} | options)


def lines(scale=ABD, **columns):
    return load_portfolio(pd.DataFrame(columns), scale)


def maturing(portfolio):
    return replace(portfolio, maturity=0.5 + np.arange(len(portfolio.count)) % 4 * 0.5)


@pytest.mark.parametrize("method", ["exact", "moments"])
def test_a_zero_shock_equals_the_baseline_exactly(stress, book, method):
    zero = Scenario("Zero", (Shock("Real GDP", 0), Shock("Unemployment rate", 0.0, "own", 4)))
    base, same = (project(stress, book, s, paths=100, method=method) for s in (BASELINE, zero))
    assert_array_equal(base.flows, same.flows)
    assert_array_equal(base.outlook.cumulative_pds, same.outlook.cumulative_pds)


def test_results_depend_on_the_seed_but_not_on_threads(insured):
    done = []
    one, three = (project(*insured, paths=1100, threads=n, progress=done.append) for n in (1, 3))
    assert_array_equal(one.flows, three.flows)
    assert not np.array_equal(one.flows, project(*insured, paths=1100, seed=1).flows)
    assert 0 < done[0] < done[1] < done[-1] == 1
    assert_array_equal(one.outlook.cumulative_pds, preview(*insured, paths=1100).outlook.cumulative_pds)


@pytest.mark.parametrize("fit", [fit_intensity, fit_probit, fit_cumulative_link, fit_z_factor])
def test_an_adverse_shock_raises_pds_in_every_model(stress, book, corporate, fit):
    model = replace(stress, model=fit(corporate.counts("quarter"), stress.transform.factors()))
    base, shocked = (preview(model, book, s, paths=100).outlook for s in (BASELINE, RECESSION))
    assert (shocked.pds().iloc[3, 3:] > 1.1 * base.pds().iloc[3, 3:]).all()
    assert shocked.mobility()["mean"].iloc[3] > base.mobility()["mean"].iloc[3]
    assert shocked.grade_mix()["mean", "CCC"].iloc[3] > base.grade_mix()["mean", "CCC"].iloc[3]


@pytest.mark.parametrize("constant_size", [False, True])
def test_obligors_are_conserved_on_every_path(insured, constant_size):
    model, portfolio = insured
    assumptions = Assumptions(constant_size, cancellation_scale=1.5, count_curable=False)
    inputs, random = ProjectionInputs(model, maturing(portfolio), assumptions, 12), np.random.default_rng(0)
    for book, matrices in inputs.matrices(model.macro_paths(RECESSION, 12).sample(random, 200)):
        flows, census = book.draw(matrices, random, 200)
        gone = 0 if constant_size else np.cumsum(flows[..., 0] + flows[..., 1] + census[..., -1], axis=1)
        assert (census[..., :-1].sum(axis=-1) + gone == book.opening.sum()).all()
        assert census.min() == 0 < flows[..., 1].sum()
        assert census[..., -1].any() != constant_size


def test_no_factors_reproduce_the_cancellations_of_table_14():
    scale, monthly = SCALE.held(), np.vstack([CAJA_MOVES / CAJA_BUYER_MONTHS[:, None], np.zeros((2, 8))])
    to_own_copy = scale.possible_moves * (scale.membership @ monthly @ scale.membership.T)
    quarterly = exponential(3 * generator_of(to_own_copy))
    model = NoFactors(scale, np.ones(12, bool), "quarter", {None: quarterly})
    run = project(model, lines(scale, state=list("12345P"), count=CAJA_PORTFOLIO), paths=4000)
    flows = run.summary().loc["cancellations", "within the period"]
    assert_allclose(flows["mean"], [4300, 3860, 3150, 2590], rtol=0.005)
    assert_allclose(flows["mean"], [4472, 3941, 3128, 2537], rtol=0.04)
    assert_allclose(flows["VaR"] - flows["mean"], [169, 159, 142, 129], rtol=0.1)


def test_a_curable_default_returns_to_the_grade_before_it():
    scale, matrix = Scale.of("AB", curable_default="P").held(), np.eye(5)[[2, 3, 0, 4, 4]]
    model = NoFactors(scale, np.ones(5, bool), "year", {None: matrix})
    portfolio = lines(scale, state=["A", "B"], count=[7, 3], lgd=[1, 1])
    for method in ("exact", "moments"):
        run = project(model, portfolio, steps=3, paths=2, method=method, assumptions=Assumptions(curable_loss=0.5))
        assert run.samples("defaults", cumulative=False)[0].tolist() == [10, 3, 7]
        assert_allclose(run.samples("loss", cumulative=False)[0], [5, 3, 3.5])


@pytest.mark.parametrize("constant_size", [False, True])
def test_conditional_moments_match_exact_draws(insured, constant_size):
    model, portfolio = insured
    portfolio = replace(maturing(portfolio), exposure=portfolio.count * (1.0 + portfolio.state))
    assumptions = Assumptions(constant_size, cancellation_scale=3, curable_loss=0.4)
    run = project(model.without_factors, portfolio, steps=6, paths=11000, assumptions=assumptions)
    moments = run.outlook.moments[0]
    assert (np.abs(run.flows.mean(axis=0) - moments[:, MEAN]) < 4 * np.sqrt(moments[:, VARIANCE] / 6000)).all()
    assert_allclose(run.flows.var(axis=0), moments[:, VARIANCE], rtol=0.09)
    totals = np.cumsum(moments[:, VARIANCE] + 2 * moments[:, COVARIANCE], axis=0)
    assert_allclose(run.flows.cumsum(axis=1).var(axis=0), totals, rtol=0.09)


@pytest.mark.parametrize("constant_size", [False, True])
def test_the_preview_matches_the_exact_tail(stress, book, insured, constant_size):
    for model, portfolio in ((stress, book), insured):
        options = {"steps": 4, "paths": 8000, "assumptions": Assumptions(constant_size)}
        exact, quick = (
            project(model, portfolio, RECESSION, method=m, **options).summary() for m in ("exact", "moments")
        )
        exact, quick = (table.drop("loss") if model is not stress else table for table in (exact, quick))
        for measure in ("mean", "VaR", "CTE"):
            error = np.hypot(exact[f"{measure} error"], quick[f"{measure} error"])
            one_default = 1.0 * (measure == "VaR")
            assert (np.abs(quick[measure] - exact[measure]) <= 3.5 * error + one_default).all()


def test_three_kinds_of_pd_and_expected_loss():
    outlook = preview(YEARLY, lines(state=["A"], exposure=[1000], lgd=[0.4], maturity=[3]), steps=3).outlook
    expected = {"cumulative": [1, 2.8, 5.149], "marginal": [1, 1.8, 2.349], "conditional": [1, 1.8182, 2.4167]}
    for kind, percent in expected.items():
        assert_allclose(100 * outlook.pd_term_structure("A", kind).T, [percent] * 3, atol=5e-5)
    assert_allclose(outlook.expected_credit_loss()[["12-month", "lifetime"]], [[4, 20.596]])
    discounted = 400 * (0.01 / 1.05 + 0.018 / 1.05**2 + 0.02349 / 1.05**3)
    assert outlook.expected_credit_loss(0.05)["lifetime"].sum() == pytest.approx(discounted)
    assert_allclose(outlook.matrix(2), np.linalg.matrix_power(YEARLY.by_segment[None], 2))
    assert_allclose(outlook.default_rate()["mean"], [0.01, 0.018 / 0.99, 0.02349 / 0.972])


def test_lifetime_loss_reverts_to_the_ttc_matrix(stress, book, corporate):
    outlook = preview(stress, book, RECESSION, steps=4).outlook
    ttc = fit_duration(corporate.counts("quarter").window("1984-12-31")).matrix(4)
    assert_allclose(outlook.lifetime_pds(5).loc[5.0], (outlook.matrix(4).to_numpy() @ ttc.to_numpy())[:-1, -1], 1e-9)
    losses = outlook.expected_credit_loss(lifetime=5)
    assert_allclose(losses["lifetime"], 0.45 * book.exposure * outlook.lifetime_pds(5).loc[5.0].to_numpy()[book.state])
    assert losses["12-month"].sum() == pytest.approx(outlook.moments[:, :, MEAN, 2].sum(axis=1).mean())


def test_results_are_weighted_not_paths():
    results = {"a": pd.DataFrame({"state": ["A"], "loss": [10.0]}), "b": pd.DataFrame({"state": ["A"], "loss": [50.0]})}
    assert weighted_results(results, {"a": 75, "b": 25}).iloc[0].tolist() == ["A", 20.0]
    with pytest.raises(InputError, match="weight of zero"):
        weighted_results(results, {"a": 0})


def test_cancellations_absorb_defaults(insured):
    def expected(scenario, **assumptions):
        outlook = preview(*insured, scenario, paths=50, assumptions=Assumptions(**assumptions)).outlook
        assert_allclose(outlook.matrix(12).dropna().sum(axis=1), 1)
        return outlook.moments[:, :, MEAN].mean(axis=0)

    free, held, none = (expected(RECESSION, **a) for a in ({}, {"hold_cancellations": True}, {"cancellation_scale": 0}))
    assert free[:, DEFAULTS].sum() < held[:, DEFAULTS].sum() < none[:, DEFAULTS].sum()
    assert none[:, 1].sum() == 0
    assert held[0, 1] == pytest.approx(expected(BASELINE, hold_cancellations=True)[0, 1])
    assert expected(RECESSION, cancellation_scale=2)[0, 1] == pytest.approx(2 * free[0, 1])


@pytest.mark.parametrize(("measure", "target"), [("default rate", 0.035), ("loss", 1500.0), ("default rate", 0.015)])
def test_the_reverse_stress_run_forward_hits_its_target(stress, book, measure, target):
    found = reverse_stress(stress, book, target, measure)
    run = project(stress, book, found.scenario, steps=4, paths=1000)
    at, size = (2, 1) if measure == "loss" else (0, book.obligors)
    assert_allclose(run.outlook.moments[:, :, MEAN, at].sum(axis=1) / size, target, rtol=1e-6)
    drawn = run.risk("loss" if at else "defaults").iloc[-1] / size
    assert abs(drawn["mean"] - target) < 4 * drawn["mean error"]
    assert run.macro.distance == pytest.approx(abs(found.distance))
    assert (found.distance > 0) == (target > found.baseline)


def test_the_reverse_stress_is_the_likeliest_path_and_says_how_unlikely(stress, book):
    found, law = reverse_stress(stress, book, 0.028), stress.macro_paths(BASELINE, 4)
    draws = np.random.default_rng(0).standard_normal((6000, 12))
    beyond = (
        expected_measure(ProjectionInputs(stress, book, Assumptions(), 4), law.values(draws), "default rate") >= 0.028
    )
    assert beyond.mean() == pytest.approx(found.probability, rel=0.25)
    assert np.linalg.norm(draws[beyond], axis=1).min() > found.distance
    with pytest.raises(EstimationError, match="No economy within"):
        reverse_stress(stress, book, 0.9)


@pytest.mark.parametrize(
    ("frequency", "steps", "first", "last"), [("month", 7, "2009-10", "2010-04"), ("year", 2, "2010", "2011")]
)
def test_ratings_and_economy_may_differ_in_frequency(corporate, us, economy, book, frequency, steps, first, last):
    counts = corporate.counts(frequency)
    transform = fit_transform(us, counts.periods, ["Real GDP"])
    run = preview(StressModel(fit_intensity(counts, transform.factors()), transform, economy), book, steps=steps)
    assert [str(period) for period in run.periods[[0, -1]]] == [first, last]


def test_the_federal_reserve_scenario_on_a_history_with_little_cycle(sp, real):
    macro, counts = read_macro(real("2025-Table_1A_Historic_Domestic.csv")), sp.counts("quarter")
    transform = fit_transform(macro, counts.periods)
    economy = fit_economy(macro[list(transform.columns)], end="2019Q4")
    model = StressModel(fit_intensity(counts, transform.factors()), transform, economy)
    file = real("2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv")
    severe = read_scenario(file, economy)
    run = preview(model, Portfolio.closing(sp), severe, steps=13)
    assert severe.name == "Supervisory Severely Adverse"
    assert_allclose(run.macro.quantile(0.99), read_macro(file)[list(economy.names)], rtol=1e-8)
    assert "too little of a cycle" in model.cautions(severe, 13)[0]


def test_a_history_with_cycles_supports_a_recession(stress):
    assert stress.cautions(RECESSION, 12) == ()


def test_bad_projections_get_a_clear_message(stress, book, insured):
    with pytest.raises(InputError, match="different scales"):
        project(stress, insured[1])
    with pytest.raises(InputError, match="no segment 'Mining'"):
        project(insured[0], lines(insured[0].scale, segment=["Mining"], state=["3"]))
    with pytest.raises(InputError, match="1,000,000"):
        project(stress, book, paths=10**9)
    with pytest.raises(InputError, match="does not respond"):
        project(stress.without_factors, book, RECESSION)
    with pytest.raises(InputError, match="which the economy lacks"):
        replace(stress, economy=fit_economy(stress.economy.history[["Real GDP"]]))
    with pytest.raises(EstimationError, match="'B', where the history has no data"):
        project(replace(YEARLY, observed=np.array([True, False, True])), lines(state=["B"]))
