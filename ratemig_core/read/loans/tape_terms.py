"""The times of a loan tape: its reporting date, and each loan's age and what is left of its life."""

import datetime as dt
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import DAYS_PER_YEAR, to_date, to_day
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import require_choice
from ratemig_core.projection.portfolio import MAX_MATURITY_YEARS
from ratemig_core.read.decisions import decided
from ratemig_core.read.loans.amounts import MATURITY_UNITS, UNITS_A_YEAR, MaturityUnit, could_be_months, stated_unit
from ratemig_core.read.loans.columns import plain
from ratemig_core.read.loans.tape_cells import TapeCells
from ratemig_core.read.loans.tape_units import unit_doubts, whole_words

TermStart = Literal["as_of", "origination"]
_STARTS = {"as_of": "The reporting date", "origination": "Origination"}
_TERM_UNITS: dict[MaturityUnit, str] = {
    "years": r"y|yrs?|years?",
    "months": r"m|mos?|mths?|months?",
    "days": r"d|days?",
}
_TERM_WORDS = "|".join([*_TERM_UNITS.values(), "monate?n?|mois|meses|tagen?|jours|jahren?|ans|remaining|residual|left"])


def calendar_years(start: float, days: Floats) -> Floats:
    """Twelfths of a year for each whole calendar month after `start`, and the rest as a share of its month.

    A month's last day leads to last days, so that a loan due on a month's end has a whole number of months left.
    """
    first = np.datetime64(int(start), "D")
    months = first.astype("M8[M]") + np.arange(-12 * 200, 12 * 200 + 2)
    begins = months.astype("M8[D]").astype(np.float64)
    day = 31 if (first + 1).astype("M8[M]") > first.astype("M8[M]") else to_date(start).day
    edges = np.minimum(begins[:-1] + day, begins[1:]) - 1
    return np.asarray(np.interp(days, edges, np.arange(len(edges)) - 12.0 * 200) / 12)


def reporting_day(cells: TapeCells, as_of: str | dt.date | None) -> float | None:
    """The one that is given, or else the tape's own. A tape of several dates keeps one, and sets the others aside."""
    about = "The reporting date, as YYYY-MM-DD. Maturities and ages are counted from it."
    given, days = None if as_of is None else to_day(as_of), cells.days("as_of")
    own = np.unique(days[cells.kept & ~np.isnan(days)])
    day = float(own[0]) if given is None and len(own) == 1 else given
    decision = Decision("As of", "as_of", day and str(to_date(day)), {}, given is not None, about, typed=True)
    cells.decisions.append(decision)
    if len(own) > 1 and day not in own:
        dates = f"{len(own):,} reporting dates, from {to_date(own[0])} to {to_date(own[-1])}"
        raise OpenDecision(f"{cells.table.name} has {dates}. Give the one to read.", replace(decision, value=None))
    if len(own) > 1:
        cells.set_aside(~np.isnan(days) & (days != day), "Another reporting date", "as_of")
    elif len(own) and day != own[0]:
        doubt = f"The tape says that it is as of {to_date(own[0])}, and is read as of {decision.value}."
        cells.notes.append(Caution(f"{doubt} Check the date.", serious=True))
    return day


def ages(cells: TapeCells, day: float | None) -> Floats:
    """In years."""
    if "origination_date" not in cells.found:
        return np.full(len(cells.kept), np.nan)
    age = -calendar_years(_required(cells, day, "origination_date"), cells.days("origination_date"))
    cells.set_aside(age > MAX_MATURITY_YEARS, "Out of range", "origination_date")
    if (later := cells.kept & (age < 0)).any():
        doubt = f"In {cells.rows(later)} the loan starts after the reporting date, and counts as made on it."
        cells.notes.append(Caution(f"{doubt} Check the date.", serious=later.mean() > 0.01))
    return age.clip(0)


def maturities(
    cells: TapeCells, day: float | None, age: Floats, unit: MaturityUnit | None, start: TermStart | None
) -> Floats:
    """The years left. A loan that is past its maturity and still owes has a month."""
    require_choice("The unit of the maturities", unit, (None, *MATURITY_UNITS))
    require_choice("The start of a term", start, (None, *_STARTS))
    if "maturity" not in cells.found:
        return np.full(len(cells.kept), np.nan)
    header, (codes, texts) = cells.heading("maturity"), cells.coded("maturity")
    own = {
        name: texts.str.fullmatch(rf"(?i)[\d.,]+ ?({words})").to_numpy()[codes] for name, words in _TERM_UNITS.items()
    }
    in_header = stated_unit(header, texts)
    stated = in_header or next((name for name, rows in own.items() if rows.any()), None)
    if stated is None and texts[1:].str.fullmatch(r"(19|20|21)\d\d(\d{4}|\D\d\d?)?|[3-7]\d{4}(\.0+)?").mean() > 0.5:
        stated = "date"
    cells.decisions.append(taken := decided("Maturity in", "maturity_unit", unit, stated or "years", MATURITY_UNITS))
    if taken.value == "date":
        years = calendar_years(_required(cells, day, "maturity"), cells.days("maturity"))
        # A year of two digits lies in the century that is nearest to the reporting date.
        years += 100 * ((years < -50) & ~texts.str.contains(r"\d{4}").to_numpy()[codes])
    else:
        suffix = rf"(?i)(?<=[\d ])({'|'.join(_TERM_UNITS.values())})$"
        numbers = cells.numbers("maturity", -np.inf, unit=suffix, whole=taken.value == "days")
        if unit is None:
            cells.notes += unit_doubts(header, f"{_TERM_WORDS}|maturity|term", f"in {taken.value}")
        years = numbers / np.select(list(own.values()), [UNITS_A_YEAR[name] for name in own], UNITS_A_YEAR[taken.value])
        if not (unit or stated) and (could_be_months(years[cells.kept]) or np.nanmedian([*years, 0]) > 15):
            doubt = f"{header!r} gives no unit, and could hold months."
            if np.nanmedian(years) > 35 or np.nanmax(years) > MAX_MATURITY_YEARS:
                raise OpenDecision(f"{doubt} Set the unit of the maturities.", replace(taken, value=None))
            cells.notes.append(Caution(f"{doubt} It was read as years; if not, set its unit.", serious=True))
        bare = cells.kept & (codes > 0) & ~np.any(list(own.values()), axis=0)
        if stated and bare.any() and not (unit or in_header):
            doubt = f"{header!r} gives no unit in {cells.rows(bare)}, which is read as {stated}."
            cells.notes.append(Caution(f"{doubt} If not, set the unit.", serious=True))
        years = years - _elapsed(cells, age, start)
    cells.set_aside(years > MAX_MATURITY_YEARS, f"Over {MAX_MATURITY_YEARS:g} years left", "maturity")
    if (due := cells.kept & (years <= 0)).any():
        doubt = f"In {cells.rows(due)} the loan has matured, and is taken as due within a month."
        cells.notes.append(Caution(f"{doubt} Check the reporting date.", serious=due.mean() > 0.01))
    return np.where(years <= 0, 1 / 12, years)


def days_past_due(cells: TapeCells) -> Floats:
    """A blank is none, if the tape has the column."""
    overdue = cells.numbers("days_past_due", -np.inf, unit=r"(?i)\s*days?$", whole=True)
    if not (header := cells.heading("days_past_due")):
        return overdue
    # A count of months, as in "worst in 12 months", is no unit.
    months = whole_words(r"(?<!\d[ -])(months|mths|mos)|(?<=\()(month|mth|m)(?=\))")
    if (rest := re.sub(months, " ", spaced := header.replace("_", " "))) != spaced:
        doubt = f"{header!r} is read in months of {DAYS_PER_YEAR / 12:.1f} days, so 1 is over 30 days and 3 is over 90."
        cells.notes.append(Caution(f"{doubt} If not, give the days.", serious=True))
        overdue = overdue * DAYS_PER_YEAR / 12
    cells.notes += unit_doubts(
        header, "d|days?|dpd|past|due|calendar", f"in {'days' if rest == spaced else 'months'}", rest
    )
    return np.nan_to_num(overdue)


def _elapsed(cells: TapeCells, age: Floats, start: TermStart | None) -> Floats | float:
    """The part of each term that has gone."""
    header, dated = re.sub("[^a-z]", "", cells.found["maturity"].casefold()), "origination_date" in cells.found
    named = plain(cells.found["maturity"]).startswith("maturity") and "orig" not in header
    left = named or re.search("rem|resid|left|tomat|rest", header)
    if start is None and not (left or dated) and "orig" in header:
        doubt = f"{cells.found['maturity']!r} may be the whole term, but is read as what is left."
        cells.notes.append(Caution(f"{doubt} Add the origination date, or say from when it runs.", serious=True))
    found = "as_of" if left or not dated else "origination" if "orig" in header else None
    cells.decisions.append(taken := decided("Term runs from", "term_from", start, found, _STARTS))
    if taken.value is None or (taken.value == "origination" and not dated):
        doubt = f"{cells.found['maturity']!r} could be what is left, or the whole term from an origination date."
        raise OpenDecision(f"{doubt} Say from when it runs.", replace(taken, value=None))
    return age if taken.value == "origination" else 0.0


def _required(cells: TapeCells, day: float | None, role: str) -> float:
    if day is None:
        message = f"{cells.found[role]!r} holds dates, and {cells.table.name} does not give its own."
        asked = next(one for one in cells.decisions if one.argument == "as_of")
        raise OpenDecision(f"{message} Give the reporting date (as_of), as YYYY-MM-DD.", asked)
    return day
