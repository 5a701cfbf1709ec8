"""The Federal Reserve's 2025 scenarios, imposed on any quarterly US economy that ends in 2024."""

import pandas as pd

from ratemig_core.built_in.tables import us_economy, us_scenario_paths
from ratemig_core.economy.derived import with_implied
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.scenario import Scenario
from ratemig_core.errors import InputError, listing, require_choice

# By the name that a user gives: the title under which the scenario is shown and saved.
US_SCENARIOS = {"Severely adverse": "Fed 2025 severely adverse", "Baseline": "Fed 2025 baseline"}
# By published series: its names in the corporate sample and at FRED, where growth rates are levels.
_ALSO_CALLED = {
    "Real GDP growth": ("Real GDP", "GDPC1"),
    "Real disposable income growth": ("Real disposable income", "DPIC96"),
    "CPI inflation rate": ("Consumer prices", "CPIAUCSL"),
    "Unemployment rate": ("UNRATE",),
    "3-month Treasury rate": ("Treasury bill rate", "TB3MS"),
    "10-year Treasury yield": ("GS10",),
    "Credit spread": ("BAA10YM", "BAA10Y"),
    "Dow Jones Total Stock Market Index (Level)": ("Equity index", "S&P 500"),
}
_GROWTH_RATES = ("Real GDP growth", "Real disposable income growth", "CPI inflation rate")


def us_scenario(economy: Economy, name: str = "Severely adverse") -> Scenario:
    """The Federal Reserve's path for 2025Q1 to 2028Q1, on the variables of `economy`.

    A variable with the published name takes the published values. One with its name in the corporate sample or at
    FRED continues from its own last value: a level at the published growth, and a rate by the published changes.
    The model infers the others. Source: 2025 stress test scenarios, Tables 2.A and 3.A.

    name: "Severely adverse" or "Baseline".

    >>> economy = rm.fit_economy(rm.us_economy()[["Real GDP growth", "Unemployment rate"]])
    >>> max(rm.us_scenario(economy).imposed, key=lambda entry: entry[2])
    ('Unemployment rate', '2026Q3', 10.0)
    """
    require_choice("The scenario", name, US_SCENARIOS)
    published, today = with_implied(us_scenario_paths()[name], economy.history), us_economy().iloc[-1]
    if economy.origin != today.name:
        raise InputError(
            f"The Federal Reserve's scenarios continue quarterly series that end in {today.name}, and this economy is "
            f"projected from {economy.origin}. Project from {today.name}, or use the built-in US economy."
        )
    paths = {series: published[series] for series in economy.names if series in published}
    for series, aliases in _ALSO_CALLED.items():
        for alias in (alias for alias in aliases if alias in economy.names):
            path, last = published[series], economy.history[alias].iloc[-1]
            if series in _GROWTH_RATES:
                paths[alias] = last * ((1 + path / 100) ** 0.25).cumprod()
            else:
                paths[alias] = last * path / today[series] if "Index" in series else last + path - today[series]
    if not paths:
        raise InputError(
            f"The Federal Reserve's scenarios have no path for {listing(economy.names)}. Add a series such as "
            "'Unemployment rate' to the economy, or use the built-in US economy."
        )
    return Scenario.of_paths(US_SCENARIOS[name], pd.DataFrame(paths))
