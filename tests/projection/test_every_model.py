"""Any fit can be projected, and then gives its own PDs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.projection.moments import MEAN
from tests.models.conftest import FITS, fit_of  # noqa: F401

RECESSION = rm.Scenario("Recession", (rm.Shock("Real GDP", -1.5, periods=4),))
WITH_SHARED_RISK = ("regimes", "latent", "Kalman", "combined")


@pytest.fixture(scope="module")
def closing(corporate):
    return rm.Portfolio.closing(corporate.window(end="2009-09-30"))


@pytest.fixture(scope="module")
def economy_then(us):
    return rm.fit_economy(us[["Real GDP", "Unemployment rate"]], 2, 1, origin="2009Q3")


@pytest.mark.parametrize("name", FITS)
def test_five_year_pds_are_the_models_own_and_shared_risk_gives_a_band(fit_of, closing, name):  # noqa: F811
    fit = fit_of(name)
    outlook = rm.project(fit, closing, steps=20, paths=600, method="moments").outlook
    own = fit.matrix(5)
    assert_allclose(outlook.pds().iloc[-1]["BBB":], own["D"]["BBB":"CCC"], rtol=0.06)
    assert_allclose(outlook.matrix(20), own, atol=0.02)
    low, mean, high = outlook.pd_term_structure("BB").iloc[-1][["low", "mean", "high"]]
    assert high - low > 0.2 * mean if name.startswith(WITH_SHARED_RISK) else high == low


@pytest.mark.parametrize("constant_size", [False, True])
def test_exact_draws_with_memory_match_the_moments(fit_of, closing, constant_size):  # noqa: F811
    fit, assumptions = fit_of("momentum"), rm.Assumptions(constant_size)
    assert len(fit.path_states.origin) > len(fit.scale)
    exact, quick = (
        rm.project(fit, closing, steps=6, paths=4000, method=method, assumptions=assumptions)
        for method in ("exact", "moments")
    )
    risk = exact.risk(cumulative=False)
    assert (np.abs(risk["mean"] - exact.outlook.moments[0, :, MEAN, 0]) < 4 * risk["mean error"]).all()
    assert_allclose(exact.samples().std(axis=0), quick.samples().std(axis=0), rtol=0.05)
    assert list(exact.outlook.grade_mix()["mean"]) == list(fit.scale.grades)
    if not constant_size:
        assert_allclose(exact.outlook.lifetime_pds(5).iloc[-1]["BBB":], fit.matrix(5)["D"]["BBB":"CCC"], rtol=0.06)


def test_drawn_parameters_give_a_chain_the_band_of_its_own_intervals(corporate, closing):
    fit = rm.fit_duration(corporate.window("2005-12-31", "2009-09-30"))
    outlook = rm.project(fit, closing, steps=4, method="moments", draw_parameters=True).outlook
    limits = fit.intervals(level=0.9)
    band = outlook.pd_term_structure("B").iloc[-1]
    assert_allclose(band[["low", "high"]], [limits.lower.loc["B", "D"], limits.upper.loc["B", "D"]], rtol=0.04)


def test_a_latent_fit_follows_the_economy_and_keeps_a_band_on_an_imposed_path(fit_of, closing, us, economy_then):  # noqa: F811
    fit = fit_of("latent, macro")
    transform = rm.fit_transform(us, fit_of("intensity").sample.counts.periods, ["Real GDP", "Unemployment rate"])
    with pytest.raises(rm.InputError, match="Pass their transform"):
        rm.StressModel(fit, economy=economy_then)
    model = rm.StressModel(fit, transform, economy_then)
    book = rm.read_portfolio(closing.frame().assign(segment="All"), fit.scale)
    base, stressed = (rm.project(model, book, s, steps=4, method="moments") for s in (rm.Scenario(), RECESSION))
    assert stressed.samples()[:, -1].mean() > 1.2 * base.samples()[:, -1].mean()

    target = 1.5 * base.samples()[:, -1].mean() / book.obligors
    found = rm.project(model, book, rm.reverse_stress(model, book, target).scenario, steps=4, method="moments")
    assert found.samples()[:, -1].mean() / book.obligors == pytest.approx(target, rel=0.015)
    assert (found.outlook.default_rate().eval("high / low") > 1.2).all()


def test_a_fit_without_factors_says_that_it_ignores_the_economy(fit_of, closing, economy_then):  # noqa: F811
    model = rm.StressModel(fit_of("latent"), economy=economy_then)
    base, stressed = (rm.project(model, closing, s, steps=4, paths=300) for s in (rm.Scenario(), RECESSION))
    assert (base.flows == stressed.flows).all()
    assert str(base.periods[0]) == "2009Q4"
    assert "ignores the economy" in model.cautions(RECESSION, 4)[0]
    with pytest.raises(rm.EstimationError, match="ignores the economy"):
        rm.reverse_stress(model, closing, 0.1)
    with pytest.raises(rm.InputError, match="as economy="):
        rm.StressModel(fit_of("latent"), economy_then)
