"""The samples' loan tapes: simulated loans to the obligors of their rating histories, a year apart."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.errors import DataWarning
from ratemig_core.read.ratings.history import read_history

SEED = 2024
CORPORATE_DATES = ("2023-12-31", "2024-12-31")
_LOANS_MADE, _LOANS_SHOWN = 22_000, 5000
_MARGINS = {"AAA": 0.4, "AA": 0.6, "A": 0.9, "BBB": 1.4, "BB": 2.6, "B": 4.2, "CCC": 8.0}
_LIMITS = {"1": 400_000, "2": 250_000, "3": 120_000, "4": 70_000, "5": 40_000}


def write_tapes(folder: Path) -> None:
    """From the rating histories that `folder` already holds."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # Their blemishes are deliberate.
        tapes = corporate_tapes(read_history(folder / "corporate_ratings.csv.gz").spells)
        tapes["insurer_limits"] = insurer_limits(read_history(folder / "insurer_ratings.parquet").spells)
    for name, tape in tapes.items():
        text = tape.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d")
        (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def corporate_tapes(spells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each loan is made at its borrower's grade of that day, and stays for nine months after a default."""
    random, count = np.random.default_rng(SEED), _LOANS_MADE
    obligors = spells.loc[spells["end"] > "2016-12-31", "obligor"].astype("str").unique()
    made = pd.Timestamp("2016-01-01") + pd.to_timedelta(np.sort(random.integers(9 * 365, size=count)), "D")
    loans = pd.DataFrame({"obligor": random.choice(np.array(obligors), count), "made": made})
    loans = loans.assign(first=_grades_on(spells, loans["obligor"], loans["made"]), number=np.arange(count))
    years, kind = (
        random.choice([3, 5, 7, 10], count, p=[0.2, 0.4, 0.3, 0.1]),
        random.choice(3, count, p=[0.5, 0.3, 0.2]),
    )
    loans = loans.assign(
        due=made + pd.to_timedelta(365 * years, "D"),
        kind=np.array(["Bullet", "Linear", "Annuity"])[kind],
        limit=random.lognormal(np.log(1.6e6), 0.9, count),
        drawn=np.where((kind == 0) & (random.random(count) < 0.5), random.uniform(0.2, 0.9, count), 1.0),
        lgd=random.choice([25, 35, 45, 60], count, p=[0.25, 0.3, 0.35, 0.1]),
        rate=(3 + loans["first"].map(_MARGINS) + random.normal(0, 0.4, count)).round(2),
        lateness=random.random(count),
    )
    loans = loans[loans["first"].isin(list(_MARGINS)[:-1])]
    tapes = [_tape(loans, spells, pd.Timestamp(day)) for day in CORPORATE_DATES]
    order = pd.Series(random.random(count))
    cutoff = order[tapes[-1].index].nsmallest(_LOANS_SHOWN).max()
    return {
        f"corporate_loans_{day[:4]}": tape[order[tape.index] <= cutoff]
        for day, tape in zip(CORPORATE_DATES, tapes, strict=True)
    }


def _tape(loans: pd.DataFrame, spells: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    loans = loans[(loans["made"] <= day) & (loans["due"] > day)]
    grade = _grades_on(spells, loans["obligor"], pd.Series(day, loans.index))
    defaults = spells[(spells["to"] == "D") & (spells["end"] <= day)].groupby("obligor", observed=True)["end"].max()
    defaulted = loans["obligor"].map(defaults.rename(index=str)).where(lambda when: when > loans["made"])
    since = (day - defaulted).dt.days
    grade = grade.mask(since.notna(), "D").mask(since > 270)
    left = ((loans["due"] - day) / (loans["due"] - loans["made"])).where(loans["kind"] != "Bullet", 1.0)
    late = grade.map({"BB": 0.01, "B": 0.04, "CCC": 0.25}) > loans["lateness"]
    columns = {
        "Loan ID": "L" + (loans["number"] + 100_001).astype("str"),
        "Borrower": loans["obligor"],
        "Sector": loans["obligor"].map(spells.groupby("obligor", observed=True)["segment"].first().rename(index=str)),
        "Rating": grade,
        "Origination rating": loans["first"],
        "Origination date": loans["made"],
        "Maturity date": loans["due"],
        "Balance": (loans["limit"] * loans["drawn"] * left).round().astype("int64"),
        "Undrawn": (loans["limit"] * (1 - loans["drawn"])).round().astype("int64"),
        "CCF (%)": 50,
        "Rate (%)": loans["rate"],
        "Margin (%)": loans["first"].map(_MARGINS),
        "Amortisation": loans["kind"],
        "LGD (%)": loans["lgd"],
        "Days past due": since.add(30).fillna(late * (5 + loans["number"] % 80)).astype("int64"),
        "Currency": "USD",
        "Reporting date": day,
    }
    return pd.DataFrame(columns)[grade.notna()]


def _grades_on(spells: pd.DataFrame, obligors: "pd.Series[str]", days: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    asked = pd.DataFrame({"obligor": obligors, "day": days}).reset_index()
    both = asked.merge(spells.astype({"obligor": "str", "state": "str"}), on="obligor")
    holds = (both["start"] <= both["day"]) & ((both["day"] < both["end"]) | (both["outcome"] == "open"))
    return both[holds].drop_duplicates("index", keep="last").set_index("index")["state"].reindex(asked["index"])


def insurer_limits(spells: pd.DataFrame) -> pd.DataFrame:
    """The cover on some of the buyers that are in a class at the end, for three years at one premium rate."""
    random = np.random.default_rng(SEED)
    buyers = spells[(spells["outcome"] == "open") & spells["state"].isin(list(_LIMITS))].astype({"state": "str"})
    buyers = buyers.iloc[np.sort(random.choice(len(buyers), _LOANS_SHOWN, replace=False))]
    limits = buyers["state"].map(_LIMITS) * random.lognormal(0, 0.8, len(buyers))
    columns = {
        "Policy": [f"C{number}" for number in range(100_001, 100_001 + len(buyers))],
        "Buyer": buyers["obligor"],
        "Sector": buyers["segment"],
        "Class": buyers["state"],
        "Origination rating": buyers["state"],
        "Start date": "2014-12-31",
        "End date": "2017-12-31",
        "Limit": limits.round(-3).astype("int64"),
        "Rate": 0,
        "Premium (%)": 0.4,
        "Amortisation": "Bullet",
        "LGD (%)": 60,
        "Days past due": 0,
        "Currency": "EUR",
        "Reporting date": "2014-12-31",
    }
    return pd.DataFrame(columns)
