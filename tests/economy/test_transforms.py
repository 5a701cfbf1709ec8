import numpy as np
import pandas as pd
import pytest

from ratemig_core import EstimationError, InputError
from ratemig_core.economy.recipes import Recipe
from ratemig_core.economy.transforms import fit_transform
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.read.macro.series import read_macro

ECONOMY = read_macro(SAMPLE_FOLDER / "us_economy.csv").loc[:"2009Q3"]
QUARTERS = pd.period_range("1985Q1", "2004Q4", freq="Q")
RECIPES = [
    Recipe("Real GDP", log=True, change=4, lag=1),
    Recipe("Unemployment rate", change=2, average=3),
    Recipe("Treasury bill rate", growth="annualised"),
    Recipe("Treasury bill rate", growth="per-period", log=True, change=3),
]


def test_each_step_against_pandas():
    variables, rate = fit_transform(ECONOMY, QUARTERS, RECIPES).variables(), ECONOMY["Treasury bill rate"]
    expected = [
        100 * np.log(ECONOMY["Real GDP"]).diff(4).shift(1),
        ECONOMY["Unemployment rate"].diff(2).rolling(3).mean(),
        100 * ((1 + rate / 100) ** 0.25).cumprod(),
        100 * np.log((1 + rate / 100).cumprod()).diff(3),
    ]
    np.testing.assert_allclose(variables.T, expected, rtol=1e-9, atol=1e-10)
    assert variables.columns[0] == "Real GDP, % change over 4 quarters, 1 quarter earlier"


def test_principal_components():
    transform = fit_transform(ECONOMY, QUARTERS, list(ECONOMY), components=3)
    variables, factors = transform.variables().loc[QUARTERS], transform.factors().loc[QUARTERS]
    eigenvalues = np.linalg.eigvalsh(variables.corr())[::-1]
    np.testing.assert_allclose(transform.scree["eigenvalue"], eigenvalues)
    np.testing.assert_allclose(factors.cov(), np.eye(3), atol=1e-12)
    np.testing.assert_allclose(transform.loadings, np.corrcoef(variables.T, factors.T)[:7, 7:], atol=1e-12)
    np.testing.assert_allclose((transform.loadings**2).sum(), eigenvalues[:3])


@pytest.mark.parametrize("code", ["M", "Q", "Y"])
@pytest.mark.parametrize("after", ["2004Q4", "2005Q2"])
@pytest.mark.parametrize("components", [None, 2])
def test_replaying_the_real_future_gives_its_factors(code, after, components):
    periods = pd.period_range("1985", "2004", freq=code)
    transform = fit_transform(ECONOMY[:after], periods, RECIPES, components=components)
    future = ECONOMY.loc[after:, list(transform.columns)].to_numpy()[1:12]
    replayed = transform.replay(np.stack([future, 1.1 * future]))
    expected = transform.factors(ECONOMY).loc[transform.replay_periods(11)]
    assert len(expected) == {"M": 33, "Q": 11, "Y": 2 if after == "2004Q4" else 3}[code]
    np.testing.assert_allclose(replayed[0], expected, atol=1e-9)
    assert not np.allclose(replayed[1], expected)
    np.testing.assert_allclose(
        fit_transform(ECONOMY, periods, RECIPES, components=components).replay(future, after), expected, atol=1e-9
    )


def test_frequencies_are_converted_and_it_is_said():
    rate = ECONOMY["Unemployment rate"]
    yearly = fit_transform(ECONOMY, pd.period_range("1990", "2009", freq="Y"), [Recipe(rate.name)])
    assert yearly.variables().loc["1991"].item() == pytest.approx(rate["1991Q1":"1991Q4"].mean())
    assert "unknown in 2009" in yearly.notes[0]
    assert "mean of its quarters" in yearly.notes[1]
    monthly = fit_transform(ECONOMY, pd.period_range("1990-01", "1995-12", freq="M"), [Recipe(rate.name)])
    assert monthly.variables().loc["1991-04":"1991-06"].squeeze().tolist() == [rate["1991Q2"]] * 3


def test_gaps_are_reported_and_never_filled():
    transform = fit_transform(ECONOMY.drop(pd.Period("1990Q2")), QUARTERS, ["Real GDP"])
    assert transform.notes == ("Real GDP, % change over 4 quarters is unknown in 1990Q2, 1991Q2.",)
    assert transform.factors().loc[QUARTERS].isna().sum().item() == 2


def test_later_values_and_units_change_nothing():
    altered = ECONOMY * np.array([1e6, 0.01, 100, 3, 1e-3, 7, 2])
    altered.loc["2005Q1":] = -1.0
    first, second = (fit_transform(macro, QUARTERS, list(macro), components=3) for macro in (ECONOMY, altered))
    np.testing.assert_allclose(first.factors().loc[QUARTERS], second.factors().loc[QUARTERS], atol=1e-9)


def test_suggestions_for_the_sample():
    assert fit_transform(ECONOMY, QUARTERS).recipes == (
        Recipe("Real GDP", log=True, change=4),
        Recipe("Unemployment rate", change=4),
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("2025-Table_1A_Historic_Domestic.csv", Recipe("Real GDP growth", average=4)),
        ("FRED-QD.csv", Recipe("GDPC1", log=True, change=4)),
    ],
)
def test_suggestions_for_real_files(real, name, expected):
    recipes = fit_transform(read_macro(real(name)), pd.period_range("2012Q1", "2018Q4", freq="Q")).recipes
    assert (len(recipes), recipes[0], recipes[1].change, recipes[1].log) == (3, expected, 4, False)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fit_transform(ECONOMY, QUARTERS + 400), EstimationError, "share no period"),
        (lambda: fit_transform(ECONOMY, QUARTERS[:2]), EstimationError, "share only 2 quarters"),
        (lambda: fit_transform(ECONOMY, QUARTERS, ["Oil"]), InputError, "The macro series is 'Oil'"),
        (lambda: fit_transform(ECONOMY, QUARTERS, []), InputError, "at least one"),
        (lambda: fit_transform(ECONOMY, QUARTERS, lag=-1), InputError, "whole number of periods"),
        (lambda: fit_transform(ECONOMY, QUARTERS, components=3), InputError, "have 2 principal components"),
        (lambda: fit_transform(ECONOMY - 9000, QUARTERS, RECIPES[:1]), InputError, "no logarithm"),
        (lambda: fit_transform(ECONOMY * 0, QUARTERS, ["Real GDP"]), EstimationError, "does not vary"),
        (lambda: fit_transform(ECONOMY, QUARTERS).replay(np.ones((4, 3))), InputError, "shape"),
        (lambda: fit_transform(ECONOMY, QUARTERS).replay(-np.ones((4, 2))), InputError, "above zero"),
        (lambda: fit_transform(ECONOMY, QUARTERS).replay(np.ones((4, 2)), "2030Q1"), InputError, "not a quarter"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_level_read_as_a_growth_rate_is_refused():
    macro = read_macro(SAMPLE_FOLDER / "us_economy.csv")
    with pytest.raises(InputError, match="probably a level"):
        fit_transform(macro, macro.index[-60:], [Recipe("Real GDP", growth="annualised", log=True, change=4)])


def test_an_exchange_is_no_change():
    names = {"Treasury bill rate": "Exchange rate", "Real GDP": "Stock exchange index", "Unemployment rate": "Change"}
    assert fit_transform(ECONOMY.rename(columns=names), QUARTERS, list(names.values())).recipes == (
        Recipe("Exchange rate", change=4),
        Recipe("Stock exchange index", log=True, change=4),
        Recipe("Change", average=4),
    )
