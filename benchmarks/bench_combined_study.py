"""Whether the combined model forecasts: backtests on real histories, 2009 held out, and the coverage of its bands.

The real histories are not ours to ship. `RATEMIG_REAL_DATA` names their folder.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ratemig_core as rm
from benchmarks.combined_worlds import Truth, world
from benchmarks.harness import HERE, Result, Unavailable, seconds, within
from ratemig_core.analyses.combined.results import ahead_of
from ratemig_core.study.samples import sample_study

REAL = Path(os.environ.get("RATEMIG_REAL_DATA", HERE.parents[1] / "shared" / "real"))
HISTORIES = 400
MIX = {"BB": 0.42, "B": 0.51, "CCC": 0.07}


def real(name: str) -> Path:
    if not (REAL / name).exists():
        raise Unavailable(f"{name} is not in {REAL}")
    return REAL / name


def sp_history() -> rm.History:
    whole = rm.read_history(real("sp_corporate.csv.gz"), where={"RT": "Issuer Credit Rating"})
    return whole.window("2011-12-31", "2018-12-31")


def moodys_history() -> rm.History:
    whole = rm.read_history(real("moodys_corporate.parquet"), where={"rating_type": "Organization"}, scale="moodys-pd")
    return whole.window(end="2022-12-31")


def sovereign_history() -> rm.History:
    return rm.read_history(real("sovereigns.csv"), where={"Agency": "S&P"}).window("1994-12-31", "2021-12-31")


def tested(history: rm.History, macro: pd.DataFrame, reference: pd.DataFrame | None, realised: bool) -> pd.Series:
    found = rm.backtest(
        history, macro, models={"Combined": rm.fit_combined}, years=1.0, realised=realised, reference=reference
    )
    return pd.Series(found.summary().T["Combined"], name=f"{len(found.origins)} origins to {found.origins[-1].date()}")


def detail(row: pd.Series) -> str:
    return f"{row['skill_lower']:.2f} to {row['skill_upper']:.2f}; {row['origins_fitted']:.0f} of {row.name}"


def backtests() -> Iterator[Result]:
    macro, reference = rm.us_economy(), rm.sp_default_rates()
    for name, history, goal in (("S&P", sp_history(), 0.18), ("Moody's", moodys_history(), 0.40)):
        for realised, economy in ((True, "realised macro"), (False, "forecast macro")):
            row = tested(history, macro, reference, realised)
            yield Result(f"Skill, {name}, {economy}", row["skill"], detail(row), at_least=goal if realised else 0.10)
            yield Result(f"Breaches, {name}, {economy}", row["breaches"], "of the 99% bound", at_most=1)
            row = tested(history, macro, None, realised)
            yield Result(f"Skill, {name}, {economy}, no reference", row["skill"], detail(row), at_least=0)
    folder = HERE.parent / "sample_data"
    insurer = rm.read_history(folder / "insurer_ratings.parquet"), rm.read_macro(folder / "insurer_economy.csv")
    for name, history, series, record in (
        ("sovereigns", sovereign_history(), macro, reference),
        ("insurer sample", *insurer, None),
    ):
        for realised, economy in ((True, "realised macro"), (False, "forecast macro")):
            row = tested(history, series, record, realised)
            found = f"skill {row['skill']:.2f}, {detail(row)}"
            yield Result(f"Upper limit of skill, {name}, {economy}", row["skill_upper"], found, at_least=0)


def held_out_2009() -> Iterator[Result]:
    """The reference and the master scale know nothing of 2008 to 2010."""
    crisis, macro = pd.period_range("2008", "2010", freq="Y"), rm.us_economy()
    published = rm.sp_default_rates_by_grade()
    fit = rm.fit_combined(sp_history(), macro, rm.sp_default_rates().drop(crisis))
    fit = fit.calibrated(published.drop(crisis).mean())
    for name, mix in (("the mix", MIX), *((grade, {grade: 1.0}) for grade in ("A", "BBB", "BB", "B", "CCC"))):
        rates, seen = fit.default_rates(mix, macro, "2008-12-31", "2009-12-31"), published.loc["2009", list(mix)]
        low, high = np.quantile(rates, [0.05, 0.95])
        truth = float(np.ravel(seen) @ list(mix.values()))
        goals = {"the mix": (0.7, 1.3), "A": (None, None), "BB": (None, None)}.get(name, (0.5, 2.0))
        found = f"{rates.mean():.2%} ({low:.2%} to {high:.2%}) against {truth:.2%}"
        yield Result(f"2009 over published, {name}", rates.mean() / truth, found, *goals)

    neutral, stress = (dict.fromkeys(fit.factor_names, value) for value in (0.0, -1.5))
    calm, stressed = (fit.forecast([1.0], drivers).to_numpy()[: len(fit.scale.grades)] for drivers in (neutral, stress))
    down, up = (np.triu(stressed - calm, 1).sum(axis=1), np.tril(stressed - calm, -1).sum(axis=1)[1:])
    found = f"smallest rise of downgrades {down.min():.2%}, smallest fall of upgrades {-up.max():.3%}"
    yield Result("Wrong signs under stress", (down <= 0).sum() + (up >= 0).sum(), found, at_most=0)


def coverage() -> Iterator[Result]:
    """The page's own band, against the defaults of the year that the fit did not see."""
    for years in (7, 25):
        inside = beyond = 0
        for seed in range(HISTORIES):
            history, macro, _ = world(Truth.drawn(np.random.default_rng(seed)), years + 1, seed)
            known = history.window(end="2018-12-31")
            year = ahead_of(rm.fit_combined(known, macro), known.closing_counts, 4, 1000).table(0.9).iloc[-1]
            cohort = history.window("2018-12-31").counts("year").cohorts.sum(axis=(0, 1))[:4]
            rate = cohort[:, history.scale.index("D")].sum() / cohort.sum()
            inside, beyond = inside + (year["lower"] <= rate <= year["upper"]), beyond + (rate > year["tail"])
        found = f"{inside} of {HISTORIES}; {beyond} passed the rate with 1 chance in 100"
        yield Result(f"Coverage of 90% bands, {years} years", inside / HISTORIES, found, 0.86, 0.94)


def speed() -> Iterator[Result]:
    study = sample_study()
    ours = seconds(lambda: rm.fit_combined(study.history, study.macro, rm.sp_default_rates()))
    latent = seconds(lambda: rm.fit_latent_intensity(study.history, loadings="blocks"))
    yield within("Fit on the sample, over the latent intensity fit", ours, latent, 5)


def run() -> Iterator[Result]:
    yield from speed()
    yield from held_out_2009()
    yield from backtests()
    yield from coverage()
