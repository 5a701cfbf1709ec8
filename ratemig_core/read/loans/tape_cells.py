"""`TapeCells`: the columns of a loan tape as values. A cell that cannot be used sets its row aside, with the reason."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.decisions import decided
from ratemig_core.read.loans.tape_units import unit_doubts
from ratemig_core.read.tables.dates import DateOrder, parse_dates
from ratemig_core.read.tables.numbers import MISSING, DecimalMark, is_number, parse_numbers, settled_mark
from ratemig_core.read.tables.table import Table

ShareUnit = Literal["fraction", "percent", "basis points"]
AMOUNTS = ("balance", "undrawn", "limit", "collateral")
# By role: its name, its range, and the size above which the usual value is taken for a percentage.
SHARES = {
    "rate": ("Rate", -0.1, 1.0, 0.25),
    "margin": ("Margin", 0.0, 1.0, 0.1),
    "lgd": ("LGD", 0.0, 1.0, 1.0),
    "recovery": ("Recovery", 0.0, 1.0, 1.0),
    "ccf": ("CCF", 0.0, 1.0, 1.0),
}
_DIVISORS: dict[ShareUnit, int] = {"fraction": 1, "percent": 100, "basis points": 10_000}
_SHARE_WORDS = (
    r"pct|per ?cent(age)?|bps?|basis|points?|fraction|decimal|0\W+1(00)?|p\.? ?a|(per )?(annum|year)|yearly|"
    "annual(i[sz]ed)?|effective|nominal|fixed|floating|all.in|eir|apr|downturn|expected|pit|ttc|lgd|ccf"
)
CELL_MULTIPLES = {"TSD": 1000, "LAC": 10**5, "MIO|MLN|MIL": 10**6, "MRD|BLN": 10**9}
# Any three capitals beside an amount, unless they are a multiple.
_CODE = f"(?!{'|'.join(CELL_MULTIPLES)})[A-Z]{{3}}"
CURRENCY_CODE = rf"^{_CODE}(?=\s*[-(\d])|(?<=[\d)\s]){_CODE}$"
_BESIDE_AMOUNT = r"^[A-Z]{3}(?=\s*[-(\d])|(?<=[\d)\s])[A-Z]{3}$"
# Beyond this many unreadable dates the fault is the column's, and not some rows'.
_FEW_BAD_DATES = 20
_SAMPLED = 2000


@dataclass
class TapeCells:
    """`reasons` is empty for a row that is kept. Each distinct text of a column is interpreted once."""

    table: Table
    found: Mapping[str, str]
    decimal: DecimalMark | None
    date_order: DateOrder | None
    decisions: list[Decision] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    units_row: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.reasons = np.full(len(self.table), "", dtype=object)
        self.kept = np.ones(len(self.table), dtype=bool)

    def coded(self, role: str) -> tuple[Ints, "pd.Series[str]"]:
        """Codes into the texts that rows still kept hold. The first is blank, and stands for all others too."""
        if role not in self.found:
            return np.zeros(len(self.kept), dtype=np.int64), pd.Series([""], dtype="str")
        codes, texts = self.table.categories(self.found[role])
        used = np.bincount(codes[self.kept], minlength=len(texts)) > 0
        blank = texts == "" if role == "loan" else texts.str.fullmatch(MISSING.pattern)
        used &= np.asarray(~blank | (texts == "NA") if role == "segment" else ~blank)  # North America.
        return np.where(used, np.cumsum(used), 0)[codes], pd.Series(["", *texts[used].tolist()], dtype="str")

    def heading(self, role: str) -> str:
        """The header, and in brackets what a row of units says under it. Empty for a role with no column."""
        header = self.found.get(role, "")
        return f"{header} ({self.units_row[header]})" if header in self.units_row else header

    def set_aside(self, rows: Flags, reason: str, role: str | None = None) -> None:
        """A row keeps its first reason. With a `role`, the reason quotes that cell."""
        at = np.flatnonzero(rows & self.kept)
        self.kept[at] = False
        self.reasons[at] = reason
        if role and role in self.found:
            codes, texts = self.table.categories(self.found[role])
            self.reasons[at] = [f"{reason}: {self.found[role]} is {text[:60]!r}" for text in texts[codes[at]]]

    def rows(self, chosen: Flags) -> str:
        numbers = self.table.row_numbers[chosen]
        return f"row{'s' * (len(numbers) > 1)} {listing(numbers, 5)}".replace("'", "")

    def numbers(self, role: str, low: float = 0.0, high: float = 1e18, unit: str = "", whole: bool = False) -> Floats:
        """By row, NaN where blank. `unit` is a pattern that may follow a number. `whole` is for counts, as of days."""
        codes, texts = self.coded(role)
        if not (plain := texts.str.fullmatch(r"(-?[0-9]+(\.[0-9]+)?)?")).all():
            texts = texts.str.normalize("NFKC").str.replace(_BESIDE_AMOUNT if role in AMOUNTS else unit, "", regex=True)
            bad = ~plain & ~texts.map(is_number)
            if role in AMOUNTS:
                bad |= self._stray_percentages(role, texts)
            texts = texts.mask(bad, "")
            self.set_aside(bad.to_numpy()[codes], "Not a number", role)
        # Where nothing settles it, 1.250 is a question in an amount, thousands in a count, and else has decimals.
        usual: DecimalMark = "," if texts.str.contains(",").any() else "."
        grouped = texts.str.fullmatch(r"[1-9][.,]\d{3}\s*").to_numpy() if whole else np.zeros(len(texts), dtype=bool)
        if grouped.any() and (grouped == texts.str.contains("[.,]")).all():
            usual = "." if usual == "," else ","
        unsettled = self.mark or (None if role in AMOUNTS else usual)
        values = parse_numbers(texts.tolist(), self._place(role, codes), unsettled, self.decimal)[codes]
        if self.decimal is None and (odd := grouped[codes] & ((values % 1 > 0) | (self.mark is None))).any():
            first = int(np.argmax(odd))
            doubt = f"{self._place(role, codes)(codes[first])}: {texts[codes[first]]!r} is read as {values[first]:g}"
            remedy = "If that is wrong, set the decimal mark, or save it without a thousands separator."
            self.notes.append(Caution(f"{doubt}, and could hold decimals or thousands. {remedy}", serious=True))
        self.set_aside((values < low) | (values > high), "Out of range", role)
        return values

    def shares(self, role: str, unit: ShareUnit | None) -> Floats:
        """By row, as fractions. A cell that says % or bps is in that unit, whatever the column's."""
        name, low, high, usual_limit = SHARES[role]
        require_choice(f"The unit of the {name}", unit, (None, *_DIVISORS))
        codes, texts = self.coded(role)
        in_points = bool(re.search(r"(?i)(?<![a-z])bps?(?![a-z])|basis.?p", self.heading(role)))
        values = self.numbers(role, -np.inf, np.inf, r"(?i)\s*(bps?|p\.?a\.?)$", in_points)
        if role not in self.found:
            return values
        yearly = role in ("rate", "margin")
        self.notes += unit_doubts(self.heading(role), _SHARE_WORDS, "as yearly" if yearly else "as it stands")
        percent, points = (texts.str.contains(sign).to_numpy()[codes] for sign in ("%", "(?i)bp"))
        header, bare = self.heading(role), self.kept & ~percent & ~points & (values > 0)
        middle = float(np.median(values[bare])) if bare.any() else np.inf if (percent | points).any() else 0.0
        found: ShareUnit = "percent" if middle > usual_limit else "fraction"
        if yearly and 100 < middle < np.inf:
            found = "basis points"
        unclear = yearly and (middle > 200 * usual_limit or 0.5 < middle / usual_limit < 2)
        against_header = found == "fraction" and self.table.delimiter and re.search(r"(?i)%|pct|percent", header)
        if in_points or (points.any() and middle > 10):
            found = "basis points"
        elif unit is None and bare.any() and (unclear or against_header):
            doubt = f"{header!r} was read as {found}, which makes its usual value {middle / _DIVISORS[found]:.2%}."
            self.notes.append(Caution(f"{doubt} If not, set its unit.", serious=True))
        options = {one: one.capitalize() for one in _DIVISORS}
        self.decisions.append(taken := decided(f"{name} in", f"units.{role}", unit, found, options))
        odd = bare & (values <= usual_limit) & (taken.value == "percent")
        if unit is None and odd.any():
            doubt = f"{header!r} is read in percent, but {self.rows(odd)} could hold a fraction."
            self.notes.append(Caution(f"{doubt} Correct the tape, or set the unit.", serious=True))
        values = values / np.select([percent, points], [100, 10_000], _DIVISORS[taken.value])
        self.set_aside((values < low) | (values > high), "Out of range", role)
        return np.asarray(values)

    def categories(self, role: str, meaning: Callable[[str], int | None], reason: str | None) -> Ints:
        """By row: the code that `meaning` gives, or -1 for a blank. With no `reason`, a text it lacks is -2."""
        codes, texts = self.coded(role)
        meanings = [meaning(text) for text in texts.str.normalize("NFKC")[1:]]
        values = np.array([-1, *(-2 if one is None else one for one in meanings)])[codes]
        if reason:
            self.set_aside(values == -2, reason, role)
        return np.asarray(values)

    def days(self, role: str) -> Floats:
        """By row: day numbers. A column whose own dates do not settle the order takes that of the tape's others."""
        try:
            return self._days(role, self.date_order)
        except OpenDecision:
            for other in {"maturity", "origination_date", "as_of"} - {role}:
                try:
                    texts = self.coded(other)[1].tolist()
                    order = parse_dates(texts, str, None, open_ends=True).order
                except InputError:
                    continue
                if order in ("day-first", "month-first"):
                    return self._days(role, order)
            raise

    @cached_property
    def mark(self) -> DecimalMark | None:
        """The decimal mark that some number of the tape needs."""
        texts = [text for role in (*AMOUNTS, *SHARES) for text in self.coded(role)[1][:_SAMPLED]]
        return self.decimal or settled_mark(texts) or self.table.decimal_hint

    def _stray_percentages(self, role: str, texts: "pd.Series[str]") -> "pd.Series[bool]":
        """Of a column of amounts. One that has nothing else is a doubt, since no row of the tape might be left."""
        percent = texts.str.contains("%")
        if not percent.any() or (~percent & texts.str.contains("[1-9]")).any():
            return percent
        doubt = f"{self.found[role]!r} holds percentages, which are read as money."
        self.notes.append(Caution(f"{doubt} Give amounts, or choose another column.", serious=True))
        return percent & False

    def _days(self, role: str, order: DateOrder | None) -> Floats:
        codes, column = self.coded(role)
        texts, named, errors = column.tolist(), list[int](), list[InputError]()

        def place(text: int) -> str:
            named.append(text)
            return self._place(role, codes)(text)

        while len(errors) <= min(_FEW_BAD_DATES, (len(texts) - 2) // 2 + 1):
            try:
                dates = parse_dates(texts, place, order, open_ends=True)
            except OpenDecision:
                raise
            except InputError as problem:
                if len(named) <= len(errors) or sum(map(bool, texts)) == 1:
                    raise
                errors.append(problem)
                texts[named[-1]] = ""
            else:
                if dates.elapsed:
                    raise InputError(f"Column {self.found[role]!r} of {self.table.name} holds numbers, and not dates.")
                self.set_aside(np.isin(codes, named[: len(errors)]), "Not a date", role)
                return np.where(np.isinf(dates.days), np.nan, dates.days)[codes]
        raise errors[0]

    def _place(self, role: str, codes: Ints) -> Callable[[int], str]:
        def place(text: int) -> str:
            row = self.table.row_numbers[int(np.argmax(codes == text))]
            return f"Row {row} of {self.table.name}, column {self.found[role]!r}"

        return place
