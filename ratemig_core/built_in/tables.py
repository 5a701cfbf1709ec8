"""The built-in tables. Saved studies refer to them by name, so a table never changes: a new edition is a new file."""

from pathlib import Path

import pandas as pd

from ratemig_core.economy.derived import usual_derived, with_derived

FOLDER = Path(__file__).parent
ECONOMY_FILE = FOLDER / "us_economy_2024.csv"
ECONOMY_TITLE = "US economy 1976-2024 (Federal Reserve)"
DEFAULT_RATES_TITLE = "S&P global corporates 1981-2024"


def us_economy() -> pd.DataFrame:
    """Quarterly US series from 1976 to 2024, as `read_macro` gives them, and the "Credit spread" derived from them.

    Names and units are the source's, so its scenario files continue this table. Growth is annualised, in percent.
    Source: Board of Governors of the Federal Reserve System, 2025 stress test scenarios, Table 1.A.

    >>> rm.us_economy().loc["2020Q2", ["Real GDP growth", "Unemployment rate"]].to_dict()
    {'Real GDP growth': -28.1, 'Unemployment rate': 13.0}
    """
    table = _on_periods(pd.read_csv(ECONOMY_FILE, index_col="Quarter"), "Q")
    return with_derived(table, usual_derived(table))


def sp_default_rates() -> pd.DataFrame:
    """By year from 1981 to 2024: the `rate` at which speculative-grade companies defaulted, and their `defaults`.

    Rates are fractions, and obligors withdrawn during a year stay in its denominator.
    Source: S&P Global Ratings, 2024 annual global corporate default and rating transition study, Table 1.

    >>> print(f"{rm.sp_default_rates().loc['2009', 'rate']:.1%}")
    9.9%
    """
    table = _default_rates()
    return pd.DataFrame({"rate": table["rate"] / 100, "defaults": table["defaults"]})


def sp_default_rates_by_grade() -> pd.DataFrame:
    """By year from 1981 to 2024: the one-year default rate of each grade from AAA to CCC (with CC and C), a fraction.

    `.mean()` is the long-run PD by grade, and `.loc[:"2007"].mean()` what was known of it at the end of 2007.
    Source: as `sp_default_rates`, Table 3.

    >>> rm.sp_default_rates_by_grade().mean()[["BB", "B", "CCC"]].round(3).to_dict()
    {'BB': 0.008, 'B': 0.039, 'CCC': 0.245}
    """
    return _default_rates().loc[:, "AAA":] / 100


def us_scenario_paths() -> dict[str, pd.DataFrame]:
    """The Federal Reserve's 2025 scenarios (Tables 2.A and 3.A) by name, in the columns of `us_economy`."""
    table = pd.read_csv(FOLDER / "us_scenarios_2025.csv", index_col="Quarter")
    paths = {str(name): _on_periods(rows.drop(columns="Scenario"), "Q") for name, rows in table.groupby("Scenario")}
    return {name: with_derived(own, usual_derived(own)) for name, own in paths.items()}


def _default_rates() -> pd.DataFrame:
    return _on_periods(pd.read_csv(FOLDER / "default_rates_2024.csv", index_col="Year"), "Y")


def _on_periods(table: pd.DataFrame, code: str) -> pd.DataFrame:
    return table.set_axis(pd.PeriodIndex(table.index.astype(str), freq=code, name="period"))
