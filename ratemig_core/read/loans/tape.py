"""Loan tapes: a row for each loan or bond, as a bank exports it."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats, Ints
from ratemig_core.book.loans import ANNUITY, BULLET, LINEAR, MAX_LOANS, UNKNOWN, LoanBook
from ratemig_core.cautions import Caution
from ratemig_core.data.clock import to_date
from ratemig_core.data.limits import MAX_SEGMENTS, require_at_most
from ratemig_core.data.reading import OpenDecision, ReadingRecord, recorded, warning_reader
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.projection.inputs import ALL_SEGMENTS
from ratemig_core.read.decisions import decimal_decision, header_decisions, opening_decisions, order_decision
from ratemig_core.read.loans.amounts import MaturityUnit
from ratemig_core.read.loans.columns import plain
from ratemig_core.read.loans.portfolio import TOTAL, state_name
from ratemig_core.read.loans.tape_cells import SHARES, ShareUnit, TapeCells
from ratemig_core.read.loans.tape_columns import ROLES, doubtful_columns, tape_columns, unused_columns
from ratemig_core.read.loans.tape_money import amounts_of, currency_of
from ratemig_core.read.loans.tape_terms import TermStart, ages, days_past_due, maturities, reporting_day
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import MISSING, DecimalMark, is_number, parse_numbers
from ratemig_core.read.tables.table import Source, read_table

_REPAYMENTS = {
    BULLET: "bullet|interestonly|io|balloon|(at)?maturity|revolv.*|rcf|overdraft|nonamorti.*|endfallig|infine",
    LINEAR: "linear|straight(line)?|(equal|constant|level|fixed)principal|german|ratentilgung|lineaire",
    ANNUITY: "annuit.*|(level|equal|constant|fixed)(pay|payments?|instal+ments?)|french|mortgage(style)?|emi",
}
_NO_LOAN = "A total, a header or a remark"


def load_loans(
    source: Source,
    scale: Scale,
    as_of: str | dt.date | None = None,
    columns: Mapping[str, str] | None = None,
    *,
    units: Mapping[str, ShareUnit] | None = None,
    maturity_unit: MaturityUnit | None = None,
    term_from: TermStart | None = None,
    currency: str | None = None,
    multiple: int | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> LoanBook:
    """Read a loan tape. Each row is a loan, or is in `.ledger` with its reason; `.reconciliation()` ties the balances.

    Only a rating and a balance are needed. An argument left at None is told from the file, and `reading_of` says how.
    Doubts are issued as `DataWarning`.

    source: a path, an open file or a DataFrame. scale: the model's.
    as_of: the reporting date, as YYYY-MM-DD. Dates need it, unless a column gives it.
    columns: {role: header}, of loan, borrower, segment, rating, origination_rating, origination_date, balance, undrawn,
    limit, ccf, rate, margin, maturity, amortisation, lgd, recovery, collateral, days_past_due, stage, currency and
    as_of. An empty header means none.
    units: {role: "fraction", "percent" or "basis points"}, of rate, margin, lgd, recovery and ccf.
    maturity_unit: "date", "years", "months" or "days". term_from: whether a term runs from "as_of" or "origination".
    currency: its code. multiple: of the amounts: 1, 1000, 100000 (lakhs), 1000000, 10000000 (crores) or 1000000000.
    date_order, decimal, sheet, encoding: as for `read_history`.

    >>> tape = pd.DataFrame({"Loan": ["a", "b"], "Rating": ["A", "?"], "Balance": 100, "Maturity": "2026-06-30"})
    >>> book = rm.read_loans(tape, rm.Scale.of(["A", "B"]), "2024-12-31")
    >>> book.maturity.tolist(), book.ledger["reason"].tolist()
    ([1.5], ["Not on the scale: Rating is '?'"])
    """
    if not isinstance(scale, Scale):
        raise InputError(f"Give the model's scale, such as model.scale, and not a {type(scale).__name__}.")
    for role in units or {}:
        require_choice("The role of a unit", role, SHARES)
    table = read_table(source, sheet, encoding=encoding)
    require_at_most(len(table), MAX_LOANS, table.name, "rows", "Split the tape, and add up the results.")

    def book_of(found: Mapping[str, str], *doubts: Caution) -> LoanBook:
        cells = TapeCells(table, found, decimal, date_order, notes=[*table.notes, *doubts])
        cells.notes += doubtful_columns(table, found, columns or {})
        cells.decisions += opening_decisions(table.sheets, bool(table.delimiter), sheet, encoding)
        cells.decisions += [*header_decisions(table, ROLES, found, columns), order_decision(date_order)]
        cells.decisions.append(decimal_decision(decimal, cells.mark))
        return _book(cells, scale, as_of, columns or {}, units or {}, maturity_unit, term_from, currency, multiple)

    found = None
    try:
        return book_of(found := tape_columns(table, columns or {}))
    except InputError as problem:
        # A word in brackets never keeps a tape from being read: saved studies hold such tapes.
        with suppress(InputError):
            if (by_name := tape_columns(table, columns or {}, brackets=False)) != found:
                doubt = f"{problem} Until then, columns are taken by their names, whatever their brackets say."
                return book_of(by_name, Caution(doubt, serious=True))
        raise


read_loans = warning_reader(load_loans)


def _book(
    cells: TapeCells,
    scale: Scale,
    as_of: str | dt.date | None,
    columns: Mapping[str, str],
    units: Mapping[str, ShareUnit],
    maturity_unit: MaturityUnit | None,
    term_from: TermStart | None,
    currency: str | None,
    multiple: int | None,
) -> LoanBook:
    table, found = cells.table, cells.found
    _take_units_row(cells)
    totals = _set_aside_footers(cells, scale)
    try:
        values: dict[str, Any] = amounts_of(cells, multiple)
        day, code = reporting_day(cells, as_of), currency_of(cells, currency)
        values["age"] = ages(cells, day)
        values["maturity"] = maturities(cells, day, values["age"], maturity_unit, term_from)
    except OpenDecision as doubt:
        raise OpenDecision(
            str(doubt), doubt.decision, ReadingRecord(tuple(cells.decisions), (), (), table.frame.head())
        ) from None
    values |= {role: cells.shares(role, units.get(role)) for role in SHARES}
    values["lgd"] = np.where(np.isnan(values["lgd"]), 1 - values.pop("recovery"), values["lgd"])
    values["days_past_due"] = days_past_due(cells)
    values["amortisation"] = _amortisations(cells)
    values["stage"] = cells.categories("stage", _stage, "Not a stage")
    values["state"], values["origination_state"] = _states(cells, scale, values)
    ids = _ids(cells)
    ledger = _ledger(cells, values["balance"], totals)
    borrower, borrowers = _borrowers(cells, ids)
    segment, segments = _segments(cells)
    record = ReadingRecord(
        tuple(cells.decisions),
        tuple(unused_columns(table, found, columns)),
        tuple(cells.notes),
        table.frame.head(),
    )
    book = LoanBook(
        scale,
        ids,
        borrowers,
        segments,
        borrower,
        segment,
        **{name: own[cells.kept] for name, own in values.items()},
        as_of=None if day is None else to_date(day),
        currency=code,
        has_ids="loan" in found,
        ledger=ledger,
        notes=record.notes,
    )
    return recorded(book, record)


def _take_units_row(cells: TapeCells) -> None:
    """A first row with no id, rating or figure is the header's second line."""
    first = cells.table.frame.iloc[0].astype("str").fillna("")
    said = {str(header): cell.strip("()[] ") for header, cell in first.items() if not MISSING.fullmatch(cell)}
    named = any(cells.found.get(role) in said for role in ("loan", "rating"))
    if len(cells.kept) > 1 and not named and not any(re.search(r"[1-9]|^0(\D|$)", cell) for cell in said.values()):
        cells.units_row = said
        cells.set_aside(np.arange(len(cells.kept)) == 0, _NO_LOAN)


def _set_aside_footers(cells: TapeCells, scale: Scale) -> list[str]:
    """Totals, repeated headers, and remarks that fill one cell. It returns the balances that the totals state."""
    (codes, texts), table, rating = cells.coded("rating"), cells.table, cells.found["rating"]
    unrated = ~np.array([bool(one and state_name(one, scale)) for one in texts])[codes]
    rows = pd.concat([table.frame[unrated], table.footer]).astype("str").fillna("")
    labelled = rows.apply(lambda own: own.str.match(rf"{TOTAL}\b")).astype(bool)
    total = (labelled.any(axis=1) & ((rows[rating] == "") | labelled[rating])).to_numpy(bool)
    other = (((rows != "").sum(axis=1) <= (rows.shape[1] > 2)) | (rows[rating] == rating)).to_numpy(bool)
    unrated[unrated] = (total | other)[: unrated.sum()]
    cells.set_aside(unrated, _NO_LOAN)
    return [stated for stated in rows[cells.found["balance"]][total] if is_number(stated)]


def _amortisations(cells: TapeCells) -> Ints:
    def kind(word: str) -> int | None:
        return next((code for code, words in _REPAYMENTS.items() if re.fullmatch(words, plain(word))), None)

    kinds = cells.categories("amortisation", kind, None)
    if (unknown := cells.kept & (kinds < UNKNOWN)).any():
        codes, texts = cells.coded("amortisation")
        words = listing(texts[np.unique(codes[unknown])], 4)
        doubt = f"The amortisation {words} is none of bullet, linear and annuity, so it counts as blank."
        cells.notes.append(Caution(f"{doubt} Write one of these in the tape.", serious=True))
    return kinds.clip(UNKNOWN)


def _stage(word: str) -> int | None:
    number = re.fullmatch(r"(?i)(?:stage|stufe|s)?[ _-]?([123])(?:[.,]0+|[a-c])?", word)
    return int(number[1]) if number else 3 if plain(word) == "poci" else None


def _states(cells: TapeCells, scale: Scale, values: Mapping[str, Any]) -> tuple[Ints, Ints]:
    """Today's and at origination. A curable default that names no previous grade comes after the worst."""
    positions = {state.shown_name: at for at, state in enumerate(scale.states)} | dict(
        zip(scale.names, range(len(scale)), strict=True)
    )

    def position(word: str) -> int | None:
        name = state_name(word, scale)
        return None if name is None else UNKNOWN if name == scale.withdrawal else positions.get(name, UNKNOWN)

    state, first = (cells.categories(role, position, None) for role in ("rating", "origination_rating"))
    if scale.mask(Kind.DEFAULT).any():  # A loan that has defaulted needs no grade.
        defaulted = (state == UNKNOWN) & ((values["days_past_due"] > 90) | (values["stage"] == 3))
        state = np.where(defaulted, np.argmax(scale.mask(Kind.DEFAULT)), state)
    cells.set_aside(state < UNKNOWN, "Not on the scale", "rating")
    cells.set_aside((state == UNKNOWN) | scale.mask(Kind.EXIT)[state], "Not rated", "rating")
    if (unknown := cells.kept & (first < UNKNOWN)).any():
        cells.notes.append(
            f"In {cells.rows(unknown)} the origination rating is not on the scale, so it counts as blank."
        )
    return state, np.where((first >= 0) & (first < len(scale.grades)), first, UNKNOWN)


def _ids(cells: TapeCells) -> pd.Index:
    """A row that repeats another in full is set aside. Other rows with one id are told apart by a number."""
    codes, texts = cells.coded("loan")
    if (shared := cells.kept & (codes > 0) & (np.bincount(codes[cells.kept], minlength=len(texts))[codes] > 1)).any():
        shared[shared] = cells.table.frame[shared].duplicated().to_numpy()
        cells.set_aside(shared, "Repeats an earlier row", "loan")
    ids = texts.take(codes[cells.kept]).reset_index(drop=True)
    if (blank := ids == "").any():
        ids = ids.mask(blank, "Row " + pd.Series(cells.table.row_numbers[cells.kept]).astype("str"))
    if len(texts) <= len(ids) and (again := ids.duplicated()).any():
        doubt = f"Ids such as {ids[again].iloc[0]!r} come again, in {again.sum():,} rows that count as further loans."
        cells.notes.append(Caution(f"{doubt} Check the column of ids.", serious=True))
        while (again := ids.duplicated()).any():
            ids = ids.mask(again, ids + " (" + (ids.groupby(ids).cumcount() + 1).astype("str") + ")")
    return pd.Index(ids, name="loan")


def _borrowers(cells: TapeCells, ids: pd.Index) -> tuple[Ints, pd.Index]:
    """Case and spacing make no other borrower. A loan that names none is its own."""
    codes, texts = cells.coded("borrower")
    names = texts.take(codes[cells.kept]).reset_index(drop=True)
    blank = names == ""
    own = pd.Series(ids)[blank]
    labels = own.mask(pd.Index(texts).get_indexer(pd.Index(own)) >= 0, "Loan " + own)
    # No folded name has a line break, so such a loan meets no other borrower.
    return _grouped(names.mask(blank, labels), _folded(names).mask(blank, "\n" + own), "borrower")


def _segments(cells: TapeCells) -> tuple[Ints, tuple[str, ...]]:
    codes, texts = cells.coded("segment")
    names = texts.replace("", ALL_SEGMENTS)
    own, segments = _grouped(names, _folded(names), "segment")
    used, segment = np.unique(own[codes[cells.kept]], return_inverse=True)
    require_at_most(len(used), MAX_SEGMENTS, cells.table.name, "segments", "Group them, or choose another column.")
    return segment, tuple(segments[used])


def _folded(names: "pd.Series[str]") -> "pd.Series[str]":
    return names.str.lower().str.replace(r"\s+", " ", regex=True)


def _grouped(names: "pd.Series[str]", keys: "pd.Series[str]", label: str) -> tuple[Ints, pd.Index]:
    """Codes of the distinct `keys`, and the first name of each."""
    codes = pd.factorize(keys)[0]
    return codes, pd.Index(names.take(np.unique(codes, return_index=True)[1]), name=label)


def _ledger(cells: TapeCells, balance: Floats, totals: list[str]) -> pd.DataFrame:
    """The rows that were set aside. It says so in a caution, and refuses a tape that is mostly such rows."""
    aside, name, footer = ~cells.kept, cells.table.name, cells.reasons == _NO_LOAN
    ids = cells.table.frame[cells.found["loan"]][aside].astype("str") if "loan" in cells.found else ""
    rows = pd.Index(cells.table.row_numbers[aside], name="row")
    ledger = pd.DataFrame({"loan": np.asarray(ids), "reason": cells.reasons[aside], "balance": balance[aside]}, rows)
    if (bad := aside & ~footer).any() or not cells.kept.any():
        first = f"Row {cells.table.row_numbers[bad][0]}: {cells.reasons[bad][0]}." if bad.any() else ""
        if not cells.kept.any():
            raise InputError(f"No row of {name} can be read as a loan. {first} Check the columns and the scale.")
        amount = f"a balance of {text.number(balance[bad].sum())}"
        lost = f"Set aside {cells.rows(bad)} of {name}, with {amount}, which is in no figure."
        cells.notes.append(Caution(f"{lost} {first} The ledger has each reason.", serious=True))
    if footer.any():
        cells.notes.append(f"Left out {cells.rows(footer)}: {_NO_LOAN.lower()}.")
    multiple = next(one.value for one in cells.decisions if one.argument == "multiple")
    sums = parse_numbers(totals, lambda _: f"The total of {name}", cells.mark or ".") * multiple
    if len(sums) and not np.isclose([sums[-1], sums.sum()], balance.sum(), rtol=1e-5, atol=multiple).any():
        doubt = f"The tape's total is {text.number(sums[-1])}, but its rows add up to {text.number(balance.sum())}."
        cells.notes.append(Caution(f"{doubt} Check that the file is whole.", serious=True))
    return ledger
