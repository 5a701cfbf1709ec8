"""What is in the cleaned data: its size, its make-up over time, and what each optional rule does to its PDs."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import DAYS_PER_YEAR, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.ledger import KEPT, SET_ASIDE
from ratemig_core.data.scale import Kind
from ratemig_core.errors import EstimationError
from ratemig_core.models.markov.estimate import Estimate
from ratemig_core.models.markov.estimators import ESTIMATORS, default_method
from ratemig_core.models.measures import default_probabilities, move_rates, portfolio_pd
from ratemig_core.read.ratings.mapping import map_actions
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.tables.table import read_table
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.samples import sample_study
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import rejected_pds

# By rule: its values, and how each is called.
RULE_CHOICES: dict[str, dict[Any, str]] = {
    "withdrawal": {
        "censor": "Withdrawals end observation",
        "state": "Withdrawal is a state",
        "ignore": "Withdrawals are ignored",
    },
    "default": {"reborn": "A new life after default", "absorbing": "Default is final"},
    "same_day": {
        "default": "Same day: a default wins",
        "last": "Same day: the last wins",
        "worst": "Same day: the worst wins",
    },
    "default_within_days": {365: "Defaults within a year of exit count", 0: "Defaults after an exit do not count"},
    "coincident_moves": {None: "Merged firms are kept", 3: "Merged firms are dropped"},
}


def natural_counts(study: Study) -> Counts:
    """Counts by quarter, by month if the window is short, or as the file has them."""
    data, (start, end) = study.data, study.window
    return data if isinstance(data, Counts) else study.counts("month" if (end - start).days < 3 * 365 else "quarter")


def composition(study: Study) -> pd.DataFrame:
    """The mean number of obligors in each period, by the displayed states that they can be in."""
    counts = natural_counts(study)
    scale = counts.scale
    mean = counts.years_at_risk.sum(axis=1) @ scale.membership / np.diff(counts.edges)[:, None] * DAYS_PER_YEAR
    table = pd.DataFrame(mean, to_dates(counts.edges[1:]).rename("date"), list(scale.shown.names))
    return table.loc[:, ~scale.shown.absorbing]


def by_segment(study: Study) -> pd.DataFrame:
    """By segment: years at risk, moves, defaults, and defaults per year at risk."""
    counts = natural_counts(study)
    years = counts.years_at_risk.sum(axis=(0, 2))
    defaults = counts.moves[..., counts.scale.mask(Kind.DEFAULT)].sum(axis=(0, 2, 3))
    columns = {"obligor-years": years.round(1), "moves": counts.moves.sum(axis=(0, 2, 3)), "defaults": defaults}
    table = pd.DataFrame(columns, pd.Index(counts.segments, name="segment"))
    return table.assign(**{"default rate": table["defaults"] / np.where(years > 0, years, np.nan)})


def headline(study: Study) -> Headline:
    """The portfolio at a glance."""
    return _glance(study).with_cautions(cautions(study))


def cautions(study: Study) -> tuple[Caution, ...]:
    """The data's, and those of the through-the-cycle PDs that this page and the Overview show."""
    with suppress(EstimationError):
        return gathered(study.cautions, _usual_cautions(study.data))
    return study.cautions


def _glance(study: Study) -> Headline:
    totals, (start, end), scale = by_segment(study).sum(), study.window, study.scale
    graded = study.portfolio[: len(scale.grades)]
    series = study.rolling()
    latest = float(series.pd_of()[-1])
    average = usual_matrix(study.data, series.years)
    usual = float(portfolio_pd(average, scale, series.at_risk[-1]))
    quality = ""
    if scale.last_investment_grade and graded.any():
        quality = f"{graded[: scale.index(scale.last_investment_grade) + 1].sum() / graded.sum():.0%} investment grade"
    figures = (
        KeyFigure("Obligors at the end", text.number(graded.sum()), quality, f"Rated on {end}."),
        KeyFigure("Moves", text.number(totals["moves"]), f"in {text.number(totals['obligor-years'])} obligor-years"),
        KeyFigure("Defaults", text.number(totals["defaults"]), f"{start.year} to {end.year}"),
        KeyFigure(
            f"Default rate, last {text.span(series.years)}",
            text.percent(latest),
            f"{text.percent(usual)} through the cycle",
            "The portfolio's latest default rate, against the average rates of the window for the same mix of grades.",
        ),
    )
    if np.isnan(usual) and totals["defaults"]:
        return Headline(figures, "Nobody is rated at the window's end, so there is no latest default rate.")
    if not usual > 0:
        down, long_run = series.downgrades_of()[-1], move_rates(average, scale, series.at_risk[-1])[1]
        label = f"Downgrade rate, last {text.span(series.years)}"
        rate = KeyFigure(label, text.percent(float(down)), f"{text.percent(float(long_run))} through the cycle")
        return Headline((*figures[:3], rate), "The window records no default, so the pages show migration but no PDs.")
    lower, upper = (limit[-1] for limit in series.pd_limits())
    verdict = "above" if usual < lower else "below" if usual > upper else "in line with"
    worst = series.dates[int(np.nanargmax(series.pd_of()))]
    sentence = (
        f"Defaults are running {verdict} their long-run level for this mix of grades. The worst stretch ended in "
        f"{worst:%B %Y}, at {text.percent(float(np.nanmax(series.pd_of())))}."
    )
    return Headline(figures, sentence)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    data, sheets = study.data, {}
    if isinstance(data, History):
        sheets["Ledger"] = sheet(data.ledger, "What became of each row of the file. The lines add up to its rows.")
    about = "Time at risk and events in the window. The default rate is per obligor-year."
    return sheets | {
        "Segments": sheet(by_segment(study), about, ["default rate"]),
        "Obligors by grade": sheet(composition(study), "The mean number of obligors in the period up to each date."),
    }


def warm_up(study: Study) -> None:
    """Snapshots, and the ratings of several agencies, have kernels of their own."""
    headline(sample_study("insurer"))
    rows = {"obligor": "X", "date": ["2000-01-31", "2001-01-31"], "rating": ["A", "BBB"], "agency": ["Fitch", "S&P"]}
    map_actions(read_table(pd.DataFrame(rows)), Reading(combine="worst"))


def cleaning_headline(history: History) -> Headline:
    ledger = history.ledger
    rows, by_outcome = int(ledger["rows"].sum()), ledger.groupby("outcome")["rows"].sum()
    kept, aside = int(by_outcome.get(KEPT, 0)), int(by_outcome.get(SET_ASIDE, 0))
    defaults = int(ledger.loc[ledger["line"] == "Default", "rows"].sum())
    figures = (
        KeyFigure("Rows read", f"{rows:,}", f"as {history.actions.layout}"),
        KeyFigure("Rows set aside", f"{aside:,}", f"{rows - kept - aside:,} more were merged"),
        KeyFigure("Obligors", f"{history.obligor_count:,}", f"{history.start} to {history.end}"),
        KeyFigure("Moves", f"{history.move_count:,}", f"{defaults:,} of them defaults"),
    )
    others = ledger[ledger["outcome"] != KEPT]
    sentence = f"{kept:,} of {rows:,} rows are entries, moves, defaults or exits in the window."
    if len(others):
        largest = others.iloc[int(others["rows"].to_numpy().argmax())]
        sentence += f" The largest other group is “{largest['line']}”, with {largest['rows']:,}."
    return Headline(figures, sentence)


@cached
def rule_effects(history: History) -> pd.DataFrame:
    """One-year PDs by grade: first under the rules as set, then with each rule changed alone."""
    versions = {"As set": history}
    for rule, choices in RULE_CHOICES.items():
        for value, name in choices.items():
            if value != getattr(history.rules, rule):
                versions[name] = replace(history, rules=replace(history.rules, **{rule: value}))
    fit = ESTIMATORS[default_method(history)]
    pds = [default_probabilities(fit(other).matrix().to_numpy(), other.scale) for other in versions.values()]
    return pd.DataFrame(pds, pd.Index(list(versions), name="rule"), list(history.scale.grades))


def usual_matrix(data: History | Counts, years: float) -> Floats:
    return _usual(data).matrix(years).to_numpy()


@cached
def _usual(data: History | Counts) -> Estimate:
    return ESTIMATORS[default_method(data)](data)


@cached
def _usual_cautions(data: History | Counts) -> tuple[Caution, ...]:
    return gathered(_usual(data).cautions, rejected_pds(_usual(data), data))
