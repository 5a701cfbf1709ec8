"""The numbers of a portfolio file, each in a unit that is shown: counts, exposures, LGDs and maturities."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, require_choice
from ratemig_core.projection.portfolio import MAX_MATURITY_YEARS, MAX_OBLIGORS
from ratemig_core.read.decisions import decided, decimal_decision, order_decision
from ratemig_core.read.loans.columns import plain
from ratemig_core.read.tables.dates import DateOrder, parse_dates
from ratemig_core.read.tables.numbers import MISSING, DecimalMark, is_number, parse_numbers, settled_mark
from ratemig_core.read.tables.table import Table

MaturityUnit = Literal["years", "months", "days", "date"]
LgdUnit = Literal["fraction", "percent"]
UNITS_A_YEAR = {"years": 1.0, "months": 12.0, "days": DAYS_PER_YEAR}
_UNIT_WORDS: dict[MaturityUnit, str] = {
    "date": r"(?<!up)date|datum",
    "months": r"month|monat|mois|mes|maand|mths?|mnths?|(?<![a-z])(m|mos?)(?![a-z])",
    "days": r"(?<!to)day|tage|jours|(?<![a-z])d(?![a-z'])",
    "years": r"year|yrs?|jahre|(?<![a-z])(y|ans)(?![a-z])",
}
MATURITY_UNITS = {name: name.capitalize() for name in _UNIT_WORDS}
_PER_OBLIGOR = r"(?i)\bper\b|_per_|(?-i:Per[A-Z])|mean|average|avg"
AS_OF_HEADER = r"asof(date)?|(reporting|report|reference|snapshot|valuation|cutoff)date|stichtag"


def stated_unit(header: str, texts: "pd.Series[str]") -> MaturityUnit | None:
    """The unit of a column of maturities, where its cells or its header show it."""
    if texts[texts != ""].str.contains(r"\d[-/. ]\w+[-/. ]\d").mean() > 0.5:
        return "date"
    named = {name: m.start() for name, words in _UNIT_WORDS.items() if (m := re.search(words, header.casefold()))}
    return min(named, key=named.__getitem__, default=None)


def could_be_months(years: Floats) -> bool:
    known = years[~np.isnan(years)]
    return len(known) > 0 and bool(known.max() > 50 or ((known % 6 == 0).all() and known.max() > 6))


@dataclass
class Amounts:
    """Reads the columns of `cells`, which are named by part, and collects what it decides and notes on the way."""

    table: Table
    cells: pd.DataFrame
    found: Mapping[str, str]
    decimal: DecimalMark | None
    decisions: list[Decision] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def place(self, part: str) -> Callable[[int], str]:
        return lambda at: f"Row {self.cells.index[at]} of {self.table.name}, column {self.found[part]!r}"

    def counts(self) -> Floats:
        count = self._numbers("count") if "count" in self.cells else np.ones(len(self.cells))
        self._require("count", (count >= 0) & (count <= MAX_OBLIGORS) & (count % 1 == 0), "a whole number of obligors")
        self.decisions.append(decimal_decision(self.decimal, self._mark))
        return count

    def exposures(self, count: Floats, per_obligor: bool | None) -> Floats:
        """Each row's total."""
        if np.isnan(values := self._numbers("exposure")).all():
            return count
        exposure, header = np.where(count == 0, 0.0, values), self.found["exposure"]
        self._require(
            "exposure", (exposure >= 0) & (exposure < 1e18), "an amount of zero or more, on every row or on none"
        )
        options = {False: "The row's total", True: "Per obligor"}
        each = decided("Exposure is", "per_obligor", per_obligor, bool(re.search(_PER_OBLIGOR, header)), options)
        self.decisions.append(each)
        self.notes += [f"{header!r} was read as an amount per obligor."] * (each.value and not each.given)
        return exposure * count if each.value else exposure

    def lgds(self, unit: LgdUnit | None) -> Floats:
        lgd, options = self._numbers("lgd"), {"fraction": "Fraction", "percent": "Percent"}
        require_choice("The unit of the LGDs", unit, (None, *options))
        if "lgd" not in self.cells:
            return lgd
        signed, stated = (
            self._texts["lgd"].str.contains("%").to_numpy(),
            re.search(r"(?i)%|pct|percent", self.found["lgd"]),
        )
        percent = bool(stated and (signed.any() or (lgd > 1).any()))
        if unit is None and not percent and (percent := bool((~signed & (lgd > 1)).any())):
            self._require("lgd", signed | ~((lgd > 0) & (lgd <= 1)), "all LGDs as fractions, or all as percentages")
            self.notes.append("The LGDs were read as percentages.")
        self.decisions.append(
            decided("LGD in", "lgd_unit", unit, "percent" if percent or signed.all() else "fraction", options)
        )
        lgd = np.where(signed | (self.decisions[-1].value == "percent"), lgd / 100, lgd)
        self._require("lgd", ~((lgd < 0) | (lgd > 1)), "an LGD from 0 to 100%")
        return lgd

    def maturities(self, unit: MaturityUnit | None, as_of: str | None, order: DateOrder | None) -> Floats:
        """In years."""
        require_choice("The unit of the maturities", unit, (None, *_UNIT_WORDS))
        if "maturity" not in self.cells:
            return self._numbers("maturity")
        header, texts = self.found["maturity"], self._texts["maturity"]
        stated, options = stated_unit(header, texts), MATURITY_UNITS
        self.decisions.append(taken := decided("Maturity in", "maturity_unit", unit, stated or "years", options))
        if taken.value == "date":
            years = self._years_to(as_of, order)
        else:
            self._require(
                "maturity", texts.map(lambda text: not text or is_number(text)).to_numpy(bool), "the years left"
            )
            years = self._numbers("maturity") / UNITS_A_YEAR[taken.value]
            like_months = not stated and could_be_months(years)
            if not unit and (like_months or taken.value != "years"):
                self.notes.append(Caution(f"{header!r} was read as {taken.value}. If not, set its unit.", like_months))
        if not unit and not stated and np.nanmax(years, initial=0) > MAX_MATURITY_YEARS:
            at = int(np.nanargmax(years))
            fault = f"{self.place('maturity')(at)} holds {texts.iloc[at]!r}, over {MAX_MATURITY_YEARS:g} years."
            raise OpenDecision(f"{fault} Give the years left, or set the unit.", replace(taken, value=None))
        wanted = f"the years left, above 0 and up to {MAX_MATURITY_YEARS:g}, or a date as far ahead"
        self._require("maturity", ~((years <= 0) | (years > MAX_MATURITY_YEARS)), wanted)
        return years

    def _years_to(self, as_of: str | None, order: DateOrder | None) -> Floats:
        stamps = (
            self.table.categories(name)[1] for name in self.table.columns if re.fullmatch(AS_OF_HEADER, plain(name))
        )
        shown = next((texts[-1] for texts in stamps if (texts != "").sum() == 1), None)
        about = "The day from which the maturity dates are counted, as YYYY-MM-DD."
        start = Decision("As of", "as_of", as_of or shown, {}, as_of is not None, about, typed=True)
        self.decisions += [start, order_decision(order)]
        if start.value is None:
            doubt = (
                f"{self.found['maturity']!r} holds dates, and no loan matures until the portfolio's own date is known."
            )
            self.notes.append(Caution(f"{doubt} Set the date that it is as of.", serious=True))
            return np.full(len(self.cells), np.nan)
        first = parse_dates([start.value], lambda _: "The portfolio's date", order).days[0]
        codes, texts = pd.factorize(self._texts["maturity"])
        days = parse_dates(list(texts), self._first_place("maturity", codes), order, open_ends=True).days
        return np.asarray((np.where(np.isinf(days), np.nan, days)[codes] - first) / DAYS_PER_YEAR)

    @cached_property
    def _texts(self) -> dict[str, pd.Series]:
        parts = (part for part in ("count", "exposure", "lgd", "maturity") if part in self.cells)
        return {part: self.cells[part].mask(self.cells[part].str.fullmatch(MISSING.pattern), "") for part in parts}

    @cached_property
    def _mark(self) -> DecimalMark | None:
        """The mark that some number needs. Counts are whole, so a count such as 25.855 settles it too."""
        mark = self.decimal or settled_mark([text for texts in self._texts.values() for text in texts.unique()[:2000]])
        counts = self._texts.get("count", pd.Series([], dtype="str"))
        if mark is None and not counts[counts != ""].str.fullmatch(r"\d+[.,]000").all():
            mark = (
                "," if counts.str.contains(".", regex=False).any() else "." if counts.str.contains(",").any() else None
            )
        return mark or self.table.decimal_hint

    def _numbers(self, part: str) -> Floats:
        if part not in self._texts:
            return np.full(len(self.cells), np.nan)
        codes, texts = pd.factorize(self._texts[part])
        # Only an exposure can be in the thousands, so only there is 1.250 a question.
        usual: DecimalMark = "," if texts.str.contains(",").any() else "."
        unsettled = self._mark or (None if part == "exposure" else "." if part == "count" else usual)
        return parse_numbers(list(texts), self._first_place(part, codes), unsettled, self.decimal)[codes]

    def _first_place(self, part: str, codes: Ints) -> Callable[[int], str]:
        return lambda text: self.place(part)(int(np.argmax(codes == text)))

    def _require(self, part: str, fine: Flags, wanted: str) -> None:
        if not fine.all():
            at = int(np.argmin(fine))
            raise InputError(f"{self.place(part)(at)} holds {self.cells[part].iloc[at]!r}. Give {wanted}.")
