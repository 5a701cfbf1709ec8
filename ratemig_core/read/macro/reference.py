"""`read_reference`: a long record of default, insolvency or delinquency rates, by year or by quarter."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord, recorded, warning_reader
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.macro.series import gap_notes, load_macro
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Source, read_table

RateUnit = Literal["percent", "fraction", "basis points"]
UNITS: dict[RateUnit, float] = {"percent": 100.0, "fraction": 1.0, "basis points": 10_000.0}
_EVENTS = r"defaults|defaulters|insolvencies|bankruptcies|failures"
_COUNT = r"number|count|(?<![a-z])(no|n|nr)(?![a-z])|#|issuers|obligors|firms|companies"
_RATE = r"rate|ratio|frequency|%|percent|pct|(?<![a-z])(pd|dr|bps?)(?![a-z])"
# With no word on the unit, rates that all lie below the first are fractions, and rates that pass the second percent.
_SURELY_FRACTIONS, _SURELY_PERCENT = 0.25, 1.0


def load_reference(
    source: Source,
    column: str | None = None,
    *,
    defaults: str | None = None,
    unit: RateUnit | None = None,
    date: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a reference record for `fit_combined`: by period, its `rate` as a fraction and any number of `defaults`.

    Gaps stay NaN, and months are averaged by quarter. `reading_of` says what was decided.

    column: the rates. None takes the only such column, or else the one that the numbers of defaults belong to.
    defaults: the column of the numbers of defaults behind those rates. None detects it, and "" takes none.
    unit: "percent", "fraction" or "basis points". None tells from the header, percent signs or the rates' size.
    source, date, date_order, decimal, sheet, encoding: as in `read_macro`.

    >>> table = pd.DataFrame({"Year": range(2001, 2013), "Default rate (%)": [2, 4, 9] * 4})
    >>> rm.read_reference(table)["rate"].head(3).round(2).tolist()
    [0.02, 0.04, 0.09]
    """
    require_choice("The unit", unit, (None, *UNITS))
    table = source if isinstance(source, pd.DataFrame) else read_table(source, sheet, encoding=encoding)
    series = load_macro(table, date=date, date_order=date_order, decimal=decimal)
    frame, cells = series.frame, table if isinstance(table, pd.DataFrame) else table.frame
    listed = {name: name for name in frame.columns}
    choice = Decision("Column of rates", "column", None, listed, column is not None)
    rates, counted, chosen = _columns(frame, series.name, column, defaults, choice)
    decisions = (
        replace(choice, value=rates),
        Decision("Numbers of defaults", "defaults", counted or "", {"": "None"} | listed, defaults is not None),
    )
    so_far, values = ReadingRecord(decisions, preview=cells.head()), frame[rates].dropna()
    if len(values) < 3:
        message = f"Column {rates!r} of {series.name} holds fewer than three rates. Bring a longer record."
        raise OpenDecision(message, choice, so_far)
    # A table in long form, or with a row for each series, has no column of that name.
    written = (cells[[rates]] if rates in cells else cells).astype("str").to_numpy().ravel()
    stated = unit or stated_unit(rates, any("%" in str(cell) for cell in written))
    if stated is None and _SURELY_FRACTIONS < values.max() <= _SURELY_PERCENT:
        raise unit_doubt(f"The rates of column {rates!r}", values.max(), so_far)
    taken = unit_decision(stated or ("percent" if values.max() > _SURELY_PERCENT else "fraction"), unit is not None)
    if not (inside := (values / UNITS[taken.value]).between(0, 1, "left")).all():
        message = (
            f"Column {rates!r} of {series.name} holds {values[~inside].iloc[0]:g} in {values.index[~inside][0]}, which "
            f"is no rate in {taken.value}. Choose a column of rates, or set the unit."
        )
        raise OpenDecision(message, unit_decision(None), so_far)
    record = pd.DataFrame(
        {"rate": frame[rates] / UNITS[taken.value]} | ({"defaults": frame[counted]} if counted else {})
    )
    if counted and (record["defaults"] < 0).any():
        message = f"Column {counted!r} of {series.name} holds a negative number of defaults. Correct it."
        raise OpenDecision(message, replace(decisions[1], value=None), so_far)
    if series.frequency == "month":
        quarters = record.groupby(pd.PeriodIndex(record.index).asfreq("Q"))
        record = (quarters.sum(min_count=3) / np.array([3, 1])[: record.shape[1]]).rename_axis("period")
    if record["rate"].isna().all():
        raise InputError(f"Column {rates!r} of {series.name} covers no whole quarter. Bring rates for every month.")
    record = record.loc[record["rate"].first_valid_index() : record["rate"].last_valid_index()]
    mean = text.percent(record["rate"].mean())
    guess = f"The reference's rates are taken from column {rates!r}, in {taken.value}, which gives a mean of {mean}."
    doubtful = chosen or (stated is None and rates != "rate" and values.max() <= _SURELY_PERCENT)
    kept = [note for note in series.notes if note not in gap_notes(frame)]
    cautions = (*kept, *[guess] * bool(doubtful), *gap_notes(record[["rate"]]))
    return recorded(record, replace(so_far, decisions=(*decisions, taken), cautions=cautions))


read_reference = warning_reader(load_reference)


def unit_decision(unit: RateUnit | None, given: bool = False) -> Decision:
    return Decision("Unit", "unit", unit, {name: name.capitalize() for name in UNITS}, given)


def unit_doubt(subject: str, highest: float, so_far: ReadingRecord) -> OpenDecision:
    doubt = f"{subject} reach {highest:g}, which could be {highest:g}% or {highest:.0%}."
    return OpenDecision(f"{doubt} Set the unit to percent or fraction.", unit_decision(None), so_far)


def _columns(
    frame: pd.DataFrame, name: str, column: str | None, defaults: str | None, choice: Decision
) -> tuple[str, str | None, bool]:
    """The columns of the rates and of their defaults, and whether the first was picked among several."""
    for what, given in (("The column of rates", column), ("The column of defaults", defaults)):
        if given:
            require_choice(what, given, frame.columns)
    whole = [own for own in frame.columns if (frame[own].dropna() % 1 == 0).all() and own != column]
    counts = [own for own in whole if _has(f"{_EVENTS}|{_COUNT}", own) and not _has(_RATE, own)]
    events = [own for own in counts if _has(f"{_EVENTS}|default", own)]
    rates = [own for own in frame.columns if own not in counts and own != defaults]
    rates = (
        [own for own in rates if _has(_RATE, own) or own == column] if any(_has(_RATE, own) for own in rates) else rates
    )

    def belongs(count: str, rate: str) -> bool:
        return _subject(count) == _subject(rate) or (rates == [rate] and not _subject(count))

    paired = [rate for rate in rates if any(belongs(count, rate) for count in events)]
    found = [column] if column else rates if len(rates) == 1 else paired
    if len(found) != 1:
        has = f"could hold its rates in {listing(rates)}. Choose one" if rates else "has no column of rates. Add one"
        raise OpenDecision(f"{name} {has}.", choice)
    own = [count for count in events if belongs(count, found[0])]
    counted = (own[0] if len(own) == 1 else None) if defaults is None else defaults or None
    return found[0], counted, not column and len(frame.columns) - len(counts) > 1


def _has(pattern: str, header: str) -> bool:
    return re.search(pattern, header, re.IGNORECASE) is not None


def _subject(header: str) -> list[str]:
    """Whom a column is about: its words, without those that say what is measured."""
    measures = rf"{_EVENTS}|{_COUNT}|{_RATE}|rates|default(ed)?|insolvency|bankruptcy|failure|annual|yearly|of|in"
    return [word for word in re.findall(r"[^\W_]+", header.casefold()) if not re.fullmatch(measures, word)]


def stated_unit(header: str, has_signs: bool) -> RateUnit | None:
    """The unit that a header, or percent signs in its cells, give."""
    if _has("fraction", header) and not has_signs:
        return "fraction"
    if _has(r"basis point|(?<![a-z])bps?(?![a-z])", header):
        return "basis points"
    return "percent" if has_signs or _has(r"%|per ?cent|pct", header) else None
