"""The money of a loan tape: one currency, in whole units."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.decisions import decided
from ratemig_core.read.loans.tape_cells import AMOUNTS, CELL_MULTIPLES, CURRENCY_CODE, TapeCells
from ratemig_core.read.loans.tape_units import unit_doubts

_SYMBOLS = {"€": "EUR", "£": "GBP", "₹": "INR", "$": "$", "¥": "¥"}
_MAJOR = "EUR|USD|GBP|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|CNY|HKD|SGD|INR|BRL|MXN|ZAR|AED|SAR|KRW|TRY"
_CODES = (
    f"{_MAJOR}|RON|BGN|RSD|ISK|UAH|RUB|KZT|ILS|QAR|KWD|BHD|OMR|JOD|EGP|MAD|TND|NGN|KES|GHS|TZS|UGX|XOF|XAF|PKR|BDT|"
    "LKR|NPR|THB|MYR|IDR|PHP|VND|TWD|RMB|ARS|CLP|COP|PEN|UYU"
)
_NAMED = rf"(?<![A-Za-z])(?:{_CODES})(?![A-Z])|[€£$¥₹]"
_SHARED_SIGNS = {"$": "USD|CAD|AUD|NZD|HKD|SGD|TWD|MXN|BRL|ARS|CLP|COP|UYU", "¥": "JPY|CNY|RMB"}
_MULTIPLES = {1: "Units", 1000: "Thousands", 10**5: "Lakhs", 10**6: "Millions", 10**7: "Crores", 10**9: "Billions"}
_MULTIPLE_WORDS = {
    1_000_000_000: rf"billions?|milliard(s|en)?|[€£$¥]b\b|(?<![a-z])({_CODES})?(bn|bln|mrd)({_CODES})?(?![a-z])",
    # Cr with no rupees beside it may mean credit.
    10_000_000: r"crores?|((?<![a-z])(inr|rs)|₹)\W*(in )?crs?(?![a-z])",
    1_000_000: rf"million(s|en|es)?|000\W?000s?|(?<![a-z])({_CODES})?(m|mm|mn|mio|mil|mln)({_CODES})?(?![a-z/])",
    100_000: r"lakhs?|(?<![a-z])lacs?(?![a-z])",
    1000: rf"thousands?|tausend|(?<!\d)1?000('?s)?|(?<![a-z])(({_CODES})?(k|tsd)|[kt]({_CODES}|€))(?![a-z])",
}
_MONEY_WORDS = (
    rf"{_CODES}|(us|[acs]|hk|nz|r)(?=\$)|rs|(euro|dollar|pound|rupee|franc|unit)s?|currency|ccy|lcy|local|base|"
    "eq|equiv|equivalent|amount|value|book|market|mtm|ead|nominal|principal|outstanding|(un)?drawn|unused|unfunded|"
    "committed|closing|opening|previous|prior|monthly|quarterly|daily|x"
)
MAX_CURRENCY_CHARACTERS = 12


def currency_of(cells: TapeCells, given: str | None) -> str:
    """The one that is given, or else the tape's. Rows in another are set aside, since nothing is converted."""
    if given is not None and len(given) > MAX_CURRENCY_CHARACTERS:
        raise InputError(f"The currency is {given[:30]!r}; give a code or a sign, such as EUR.")
    in_header = _currency_in(cells.heading("balance"))
    role = "currency" if "currency" in cells.found else "balance"
    codes, texts = _currencies(cells, role)
    own, chosen = sorted(set(texts) - {""}), _code(given or "")
    # Any other three capitals beside an amount may be no currency, so they are a doubt and not a refusal.
    sure = [code for code in own if role == "currency" or re.fullmatch(f"{_MAJOR}|[$¥]", code)]
    # A header that names a currency holds amounts that were converted to it.
    found = in_header or (own[0] if len(own) == 1 else sure[0] if len(sure) == 1 else None)
    about = "It stands beside every amount. Nothing is converted."
    decision = Decision("Currency", "currency", given or found, {}, given is not None, about, typed=True)
    cells.decisions.append(decision)
    if len(own) > 1 and in_header:
        cells.notes.append(f"Loans in {listing(own)} are taken as converted to {found}, as the header says.")
    elif len(own) > 1 and chosen in own:
        cells.set_aside(~texts.isin(["", chosen]).to_numpy()[codes], "Another currency", "currency")
    elif len(sure) > 1:
        remedy = "Give the one to read, or, if the amounts are already converted, choose no column for the currency."
        message = f"{cells.table.name} has amounts in {listing(own)}, which cannot be added up. {remedy}"
        raise OpenDecision(message, replace(decision, value=None))
    elif len(own) > 1:
        doubt = f"{cells.table.name} has amounts in {listing(own)}, which are added up as they stand."
        cells.notes.append(Caution(f"{doubt} Convert them, or give the one currency to read.", serious=True))
    _compare_currencies(cells, in_header or (chosen if chosen in own else found))
    return str(decision.value or "")


def _currencies(cells: TapeCells, role: str) -> tuple[Ints, "pd.Series[str]"]:
    """Codes into the currencies that a column's cells name. Several codes may have the same."""
    codes, texts = cells.coded(role)
    if role != "currency":
        texts = texts.mask(texts.str.fullmatch(r"[-\d.,]*"), "")
        if (texts != "").any():
            texts = texts.str.normalize("NFKC").str.extract(f"({CURRENCY_CODE}|{_NAMED})", expand=False).fillna("")
    own, names = pd.factorize(texts)
    return own[codes], pd.Series([_code(name) for name in names], dtype="str")


def _code(name: str) -> str:
    code = unicodedata.normalize("NFKC", name).upper().rstrip(".")
    return _SYMBOLS.get(code, code)[:MAX_CURRENCY_CHARACTERS]


def _compare_currencies(cells: TapeCells, home: str | None) -> None:
    """Doubts each column of amounts whose header or cells name another currency than `home`, or than each other."""
    for role in (role for role in AMOUNTS if role in cells.found):
        codes, texts = _currencies(cells, role)
        named = [one for one in (_currency_in(cells.heading(role)), *texts[np.unique(codes[cells.kept])]) if one]
        home = home or next(iter(named), "")
        others = sorted({one for one in named if not _could_be_same(one, home)})
        if others and (role != "balance" or "currency" in cells.found or _currency_in(cells.heading(role))):
            rows = cells.kept & texts.isin(others).to_numpy()[codes]
            where = f"{listing(others)} in {cells.rows(rows)}" if rows.any() else listing(others)
            doubt = f"{cells.found[role]!r} is in another currency than the book's {home}: {where}."
            cells.notes.append(Caution(f"{doubt} Nothing is converted, so convert it in the tape.", serious=True))


def _could_be_same(*pair: str) -> bool:
    """$ may be USD."""
    first, second = sorted(pair, key=len)
    return first == second or second in _SHARED_SIGNS.get(first, "").split("|")


def _currency_in(header: str) -> str | None:
    named = re.search(_NAMED, header.upper())
    return _SYMBOLS.get(named[0], named[0]) if named else None


def _multiple_in(header: str) -> tuple[int | None, str]:
    """The multiple that a header states, and the rest of the header."""
    spaced = re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", header)  # BalanceMn, but not MtM.
    for size, words in _MULTIPLE_WORDS.items():
        if (rest := re.sub(words, " ", spaced, flags=re.IGNORECASE)) != spaced:
            return size, rest
    return None, header


def _amounts(cells: TapeCells, role: str, multiple: int) -> Floats:
    """A cell such as 2 MIO has its own multiple, whatever the column's."""
    codes, texts = cells.coded(role)
    own = [texts.str.contains(words).to_numpy() for words in CELL_MULTIPLES]
    return np.asarray(cells.numbers(role, -1e18) * np.select(own, list(CELL_MULTIPLES.values()), multiple)[codes])


def amounts_of(cells: TapeCells, multiple: int | None) -> dict[str, Floats]:
    """Balance, undrawn and collateral by row. A header may say that its column is in thousands or more."""
    require_choice("The multiple of the amounts", multiple, (None, *_MULTIPLES))
    stated: dict[str, int | None] = {}
    for role in (role for role in AMOUNTS if role in cells.found):
        stated[role], rest = _multiple_in(header := cells.heading(role))
        if multiple is None:
            cells.notes += unit_doubts(header, _MONEY_WORDS, f"in {_MULTIPLES[stated[role] or 1].lower()}", rest)
    cells.decisions.append(decided("Amounts in", "multiple", multiple, stated["balance"] or 1, _MULTIPLES))
    if multiple is None and len(set(stated.values())) > 1:
        units = ", ".join(
            f"{cells.heading(role)!r} in {_MULTIPLES[size or 1].lower()}" for role, size in stated.items()
        )
        cells.notes.append(Caution(f"Read as their headers say: {units}. If not, set one unit for all.", serious=True))
    read = {role: _amounts(cells, role, multiple or stated.get(role) or 1) for role in AMOUNTS}
    for role in AMOUNTS:
        cells.set_aside(read[role] < 0, "Negative amount", role)
    cells.set_aside(np.isnan(read["balance"]) & np.isnan(read["undrawn"]) & np.isnan(read["limit"]), "No balance")
    empty = np.isnan(read["balance"]) & ~(read["undrawn"] > 0) & ~(read["limit"] > 0)
    if empty[cells.kept].all():
        doubt = f"{cells.found['balance']!r} is blank, so every balance counts as zero."
        cells.notes.append(Caution(f"{doubt} Choose another column.", serious=True))
    else:
        cells.set_aside(empty, "No balance")
    balance, limit = np.nan_to_num(read["balance"]), read.pop("limit")
    undrawn = np.nan_to_num(np.where(np.isnan(read["undrawn"]), (limit - balance).clip(0), read["undrawn"]))
    return read | {"balance": balance, "undrawn": undrawn}
