import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import adfuller

from ratemig_core import EstimationError, InputError
from ratemig_core.economy.critical_values import critical_values
from ratemig_core.economy.diagnostics import unit_roots
from ratemig_core.economy.johansen import johansen, lag_criteria
from ratemig_core.economy.regression import DETERMINISTIC_CASES
from ratemig_core.economy.vecm import fit_vecm

URCA = json.loads((Path(__file__).parent / "reference" / "johansen.json").read_text())
SMALL = pd.DataFrame({"x": [0, 1, 3, 2, 4, 5, 4, 6, 8, 7, 9, 10], "y": [1, 0, 2, 3, 3, 6, 5, 5, 7, 9, 8, 11]})


@pytest.mark.parametrize("urca", URCA, ids=lambda case: f"{case['deterministic']}-{case['lags']}")
def test_statistics_and_relations_match_urca(levels, urca):
    test = johansen(levels, urca["lags"], urca["deterministic"])
    assert_allclose(test.trace, urca["trace"], atol=1e-6)
    assert_allclose(test.max_eigenvalue, urca["max_eigenvalue"], atol=1e-6)
    assert_allclose(fit_vecm(levels, urca["lags"], 1, urca["deterministic"]).relations[:, 0], urca["relation"], 1e-6)
    if urca["deterministic"] != "constant":  # For that case urca's table assumes data with no drift.
        assert_allclose(test.critical_values(), urca["trace_limits"])


@pytest.mark.parametrize(
    ("deterministic", "lags", "trace"),
    [
        ("constant", 1, [31.540136, 0.109586]),
        ("constant", 2, [6.193245, 0.036549]),
        ("trend", 2, [18.185424, 3.857596]),
    ],
)
def test_worked_example(deterministic, lags, trace):
    assert_allclose(johansen(SMALL, lags, deterministic).trace, trace, atol=1e-6)
    assert_allclose(johansen(SMALL.to_numpy(), lags, deterministic).trace, trace, atol=1e-6)


def test_critical_values_are_those_of_table_12():
    trace, largest = (critical_values("restricted-trend", name, 7) for name in ("trace", "max-eigenvalue"))
    assert trace[[0, 4]].tolist() == [[141.01, 146.76, 158.49], [39.06, 42.44, 48.45]]
    assert largest[[0, 3]].tolist() == [[46.32, 49.42, 54.71], [29.12, 31.46, 36.65]]


@pytest.mark.parametrize("case", DETERMINISTIC_CASES)
def test_each_case_rejects_a_true_null_about_one_time_in_ten(case):
    random, time = np.random.default_rng(1), np.arange(300.0)[:, None]
    drift = {"constant": 1.0, "restricted-trend": 1.0, "trend": 1 + 0.05 * time}.get(case, 0.0)
    tests = [johansen((random.standard_normal((300, 2)) + drift).cumsum(axis=0), 1, case) for _ in range(250)]
    for name, statistic in (("trace", "trace"), ("max-eigenvalue", "max_eigenvalue")):
        limit = critical_values(case, name, 2)[0, 0]
        assert 0.05 < np.mean([getattr(test, statistic)[0] > limit for test in tests]) < 0.17


def test_a_known_rank_is_found():
    noise = np.random.default_rng(2).standard_normal((400, 3))
    walks = noise.cumsum(axis=0)
    tied = np.column_stack([walks[:, 0], walks[:, 1], walks[:, 0] - walks[:, 1] + noise[:, 2]])
    assert [johansen(values, 1, "restricted-constant").rank(0.01) for values in (walks, tied, noise)] == [0, 1, 3]
    assert johansen(tied, 1, "restricted-constant").rank(0.01, "max-eigenvalue") == 1
    assert list(johansen(tied).summary().columns[:3]) == ["eigenvalue", "trace", "trace 10%"]


def test_units_do_not_matter(levels):
    assert_allclose(johansen(levels * [1e9, 1, 1e-6, 1]).trace, johansen(levels).trace, rtol=1e-7)


def test_lag_criteria_match_statsmodels(levels):
    theirs, ours = VAR(levels.to_numpy()).select_order(5, "ct").ics, lag_criteria(levels, 5, "trend")
    for name, own in (("aic", "AIC"), ("hqic", "HQ"), ("bic", "BIC")):
        assert_allclose(ours[own], theirs[name][-5:], atol=1e-8)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_unit_roots_tell_levels_from_differences(levels):
    table = unit_roots(levels[["gdp"]]).loc["gdp"]
    assert table.loc["level", "p-value"] > 0.1 > 0.01 > table.loc["difference", "p-value"]
    assert table.loc["level", "statistic"] == pytest.approx(adfuller(levels["gdp"], 10, "ct")[0])


@pytest.mark.parametrize("fit", [johansen, fit_vecm])
@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda data: data.head(12), EstimationError, "Too few observations"),
        (lambda data: data.head(0), EstimationError, "Too few observations"),
        (lambda data: data.assign(flat=3.0), EstimationError, "'flat' is constant"),
        (lambda data: data.assign(line=np.arange(len(data))), EstimationError, "'line' is constant or follows"),
        (lambda data: data.assign(twin=data.gdp - 2 * data.rate), EstimationError, "'gdp', 'rate', 'twin' are coll"),
        (lambda data: data.mask(data > 940), InputError, "'gdp' has no value in"),
        (lambda data: data.drop(data.index[50]), InputError, "consecutive"),
        (lambda data: data.assign(name="x"), InputError, "table of numbers"),
    ],
)
def test_bad_series_get_a_clear_message(levels, fit, spoil, error, message):
    with pytest.raises(error, match=message):
        fit(spoil(levels))
