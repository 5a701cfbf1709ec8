import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratemig_core import InputError
from ratemig_core.economy.conditioning import macro_paths
from ratemig_core.economy.economy import Economy, fit_economy
from ratemig_core.economy.forms import guess_form
from ratemig_core.economy.regression import ErrorCorrection
from ratemig_core.economy.scenario import Scenario, Shock, paper_scenarios, replay
from ratemig_core.economy.vecm import Vecm
from ratemig_core.read.macro.series import read_macro


@pytest.fixture(scope="module")
def toy():
    """Δx = −0.5 (x − y) lagged + e₁ and Δy = e₂, at rest at zero."""
    values = np.vstack([np.random.default_rng(0).standard_normal((19, 2)), [0, 0]])
    data = pd.DataFrame(values, pd.period_range("2000Q1", periods=20, freq="Q"), ["x", "y"])
    parameters = ([[-0.5], [0.0]], [[1.0], [-1.0]], np.empty((2, 0)), [[1, 0.5], [0.5, 4]])
    vecm = Vecm(ErrorCorrection.of(data, 1, "none"), 1, "none", *map(np.array, parameters))
    return Economy(data, ("level", "level"), data, vecm)


@pytest.fixture(scope="module")
def every_form(us):
    macro = us[["Unemployment rate", "Real investment", "Consumer prices"]]
    macro = macro.assign(**{"Real GDP growth": 100 * ((us["Real GDP"].pct_change() + 1) ** 4 - 1)})
    return fit_economy(macro, 2, 1, forms={"Consumer prices": "log-change"})


def centre(economy, scenario, steps=3):
    return macro_paths(economy, scenario, steps).quantile()


def test_shock_units(toy):
    expected = [[0.25, 2], [1.125, 2], [1.5625, 2]]
    assert_allclose(toy.vecm.impulse_response("y", 1, 2), expected)
    assert_allclose(centre(toy, Scenario("", (Shock("y", 1),))), expected)
    assert_allclose(centre(toy, Scenario("", (Shock("y", 2, "own"),))), expected)
    assert_allclose(centre(toy, Scenario("", imposed=[("y", "2005Q1", 1)])).iloc[0], [0.125, 1])


def test_several_shocks_over_several_periods_are_each_met(toy):
    paths = macro_paths(toy, Scenario("", (Shock("x", -1, periods=2), Shock("y", 2, periods=2, start=2))), 4)
    assert_allclose(paths.surprises, [[-1, -0.25], [-1, 2], [0.5, 2], [0, 0]], atol=1e-12)


def test_holding_exactly_takes_the_conditional_covariance(toy):
    for exactly, expected in ((False, [[1, 0.5], [0.5, 4]]), (True, [[1 - 0.25 / 4, 0], [0, 0]])):
        loadings = macro_paths(toy, Scenario("", (Shock("y", 1),), exactly), 2).loadings[0]
        assert_allclose(loadings @ loadings.T, expected, atol=1e-12)


def test_simulated_moments_match_the_forecast_and_the_impulse_response(levels):
    economy = fit_economy(levels, 3, 2, forms=dict.fromkeys(levels, "level"))
    vecm, count = economy.vecm, 40_000
    base, shocked = (
        macro_paths(economy, scenario, 8).sample(np.random.default_rng(1), count)
        for scenario in (Scenario(), Scenario("", (Shock("gdp", -2.58),)))
    )
    covariance = vecm.forecast_covariance(8)
    spread = np.sqrt(np.einsum("sii->si", covariance))
    assert (np.abs(base.mean(axis=0) - vecm.forecast(8)) < 4 * spread / count**0.5).all(axis=None)
    for step in (0, 7):
        assert_allclose(
            (np.cov(base[:, step].T) - covariance[step]) / np.outer(spread[step], spread[step]), 0, atol=0.03
        )
    assert_allclose((shocked - base)[[0, -1]], [vecm.impulse_response("gdp", -2.58, 7)] * 2, atol=1e-9)


def test_paths_in_every_form_follow_the_recursion(every_form):
    economy, draws = every_form, np.random.default_rng(3).standard_normal((5, 4))
    assert economy.forms == ("level", "log", "log-change", "growth")
    past = economy.levels.to_numpy()
    for draw in draws:
        past = np.vstack([past, economy.vecm.mean_path(1, past) + np.linalg.cholesky(economy.vecm.sigma) @ draw])
    future, prices = past[-5:], economy.history["Consumer prices"].iloc[-1]
    growth = 100 * np.expm1(np.diff(past[-6:, 3]) / 100)
    expected = [future[:, 0], np.exp(future[:, 1] / 100), prices * np.exp(future[:, 2].cumsum() / 100), growth]
    assert_allclose(macro_paths(economy, steps=5).values(draws.reshape(1, -1))[0].T, expected, rtol=1e-9)


def test_imposed_values_are_met_on_every_path(every_form):
    table = every_form.forecast(6) * [1.1, 0.9, 1.01, -1]
    table.iloc[1:4, 0] = table.iloc[:5, 1] = table.iloc[[0, 5], 2] = np.nan
    scenario = replace(Scenario.of_paths("Typed", table), shocks=(Shock("Real investment", -1),))
    values = macro_paths(every_form, scenario, 8).sample(np.random.default_rng(0), 50)
    given = table.notna().to_numpy()
    assert_allclose(values[:, :6][:, given], np.tile(table.to_numpy()[given], (50, 1)), rtol=1e-10)
    assert (values[:, :6][:, ~given].std(axis=0) > 0.01).all()


def test_own_units_are_percent_of_a_logged_variable_and_points_of_a_rate(every_form):
    base = centre(every_form, Scenario()).iloc[0]
    moved = centre(every_form, Scenario("", tuple(Shock(name, -3, "own") for name in every_form.names))).iloc[0]
    assert_allclose(moved, base * [1, 0.97, 0.97, 1] - [3, 0, 0, 3])
    for name, sigma in every_form.summary()["sigma"].items():
        own, standard = (centre(every_form, Scenario("", (s,))) for s in (Shock(name, sigma, "own"), Shock(name, 1)))
        assert_allclose(own, standard)


def test_a_replay_repeats_an_episode_from_today(every_form):
    history, path = every_form.history, centre(every_form, replay(every_form, "2008Q1", 4), 4)
    then, before, now = history.loc["2008Q4"], history.loc["2007Q4"], history.iloc[-1]
    expected = now * then / before
    expected.iloc[[0, 3]] = now.iloc[0] + then.iloc[0] - before.iloc[0], then.iloc[3]
    assert_allclose(path.iloc[-1], expected)
    with pytest.raises(InputError, match="cannot be replayed"):
        replay(every_form, "1950Q1")


@pytest.mark.parametrize(
    ("name", "form"),
    [("Corporate profits", "log"), ("Stock exchange index", "log"), ("Exchange rate", "level"), ("Change", "level")],
)
def test_a_form_is_not_guessed_from_part_of_another_word(name, form):
    assert guess_form(pd.Series([100.0, 110.0], name=name)) == form


def test_billions_are_no_treasury_bill():
    assert [preset.shocks[0].size for preset in paper_scenarios(["Real GDP (billions)"])] == [-2.58]
    assert [preset.shocks[0].size for preset in paper_scenarios(["tbill"])] == [2.58]


def test_paper_presets_and_plain_values(economy):
    names = ["Industrial production", "Nominal GDP", "Real GDP", "3-month Treasury rate", "10-year yield", "VIX"]
    presets = paper_scenarios(names)
    assert [(s.shocks[0].variable, s.shocks[0].size) for s in presets] == [
        ("Real GDP", -2.58),
        ("Industrial production", -2.58),
        ("10-year yield", 2.58),
        ("VIX", 2.58),
    ]
    for scenario in (*presets, replay(economy, "2008Q1")):
        assert Scenario.from_plain(json.loads(json.dumps(scenario.as_plain()))) == scenario


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (Scenario("S", (Shock("Oil", 1),)), "'Oil', which is not a variable of the economy"),
        (Scenario("S", imposed=[("Real GDP", "2009Q3", 1e4)]), "must start where the history ends, in 2009Q4"),
        (Scenario("S", imposed=[("Real GDP", "2025Q1", 1e4)]), "starts after the projection ends"),
        (Scenario("S", imposed=[("Real GDP", "2010-01", 1e4)]), "not a quarter"),
        (Scenario("S", imposed=[("Real GDP", "2009Q4", -2.0)]), "must stay above 0"),
        (Scenario("S", imposed=[("Real GDP", "2009Q4", 2.0)]), "Check its unit"),
        (Scenario("S", (Shock("Real GDP", 1),), imposed=[("Real GDP", "2009Q4", 13e3)]), "same thing twice"),
    ],
)
def test_bad_scenarios_get_a_clear_message(economy, scenario, message):
    with pytest.raises(InputError, match=message):
        macro_paths(economy, scenario)


def test_a_forecast_ignores_what_comes_after_its_origin(us):
    macro = us[["Real GDP", "Unemployment rate"]]
    forecast = fit_economy(macro, origin="1999Q4").forecast(4)
    assert_array_equal(forecast, fit_economy(macro.loc[:"1999Q4"]).forecast(4))
    errors = (forecast - macro.loc["2000Q1":"2000Q4"]).abs().max()
    # Repeating the origin's GDP would miss by twice as much.
    assert errors["Real GDP"] < (macro["Real GDP"]["2000Q4"] - macro["Real GDP"]["1999Q4"]) / 2
    assert errors["Unemployment rate"] < 0.3
    assert str(forecast.index[0]) == "2000Q1"


def test_an_earlier_window_still_projects_from_the_end_of_history(us):
    macro = us[["Real GDP", "Unemployment rate"]]
    early = fit_economy(macro, 2, 1, start="1970Q1", end="2005Q4")
    extended = macro.loc[:"2005Q4"]
    extended = pd.concat([extended, fit_economy(extended, 2, 1, start="1970Q1").forecast(8)])
    resumed = fit_economy(extended.iloc[:-3], 2, 1, start="1970Q1", end="2005Q4")
    assert_allclose(resumed.forecast(3), extended.iloc[-3:], rtol=1e-10)
    assert str(early.periods(1)[0]) == "2009Q4"


def test_2020_inflates_sigma_unless_it_is_dummied_out(real):
    macro = read_macro(real("2025-Table_1A_Historic_Domestic.csv"))[["Real GDP growth", "Unemployment rate"]]
    plain, dummied = (fit_economy(macro, 2, outliers=q) for q in ((), ("2020Q1", "2020Q2", "2020Q3", "2020Q4")))
    assert plain.summary()["sigma"].iloc[1] > 2.5 * dummied.summary()["sigma"].iloc[1]
    assert "2020Q2" in plain.notes[-1]
