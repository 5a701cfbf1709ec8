"""Portfolio files: a line per group of obligors, or a row per obligor."""

import datetime as dt
import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ratemig_core.arrays import Ints
from ratemig_core.data.limits import MAX_SEGMENTS, require_at_most
from ratemig_core.data.reading import ReadingRecord, recorded, warning_reader
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError, listing
from ratemig_core.projection.inputs import ALL_SEGMENTS
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.read.decisions import decided, header_decisions, opening_decisions
from ratemig_core.read.loans.amounts import Amounts, LgdUnit, MaturityUnit
from ratemig_core.read.loans.columns import HEADERS, plain, portfolio_columns, unused_columns
from ratemig_core.read.ratings.spellings import state_of
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Source, Table, read_table

MAX_LINES = 2_000_000
TOTAL = r"(?i)(grand |sub)?(totals?|totaal|totale|sum|summe|gesamt|somme)"


def load_portfolio(
    source: Source,
    scale: Scale,
    *,
    columns: Mapping[str, str] | None = None,
    per_obligor: bool | None = None,
    lgd_unit: LgdUnit | None = None,
    maturity_unit: MaturityUnit | None = None,
    as_of: str | dt.date | None = None,
    merged_segments: bool | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Portfolio:
    """Read a portfolio on a model's `scale`. Doubts are issued as `DataWarning`; `reading_of` says what was decided.

    Only `state` is needed. Without `count` each row is one obligor. An argument left at None is told from the file.

    columns: `{part: header}`, of state, segment, count, exposure, lgd and maturity. An empty header means none.
    per_obligor: whether an exposure is each obligor's, and not the row's total.
    lgd_unit: "fraction" or "percent".
    maturity_unit: "years", "months" or "days" left, or "date", counted from the day `as_of`.
    merged_segments: whether a blank segment continues the one above, as under merged cells.
    source, date_order, decimal, sheet, encoding: as in `read_history`.

    >>> lines = pd.DataFrame({"state": ["A", "B"], "count": [300, 200], "exposure": [9000, 4000]})
    >>> rm.read_portfolio(lines, rm.Scale.of(["A", "B"]).held())
    Portfolio(500 obligors in 2 lines)
    """
    table = read_table(source, sheet, encoding=encoding)
    require_at_most(len(table), MAX_LINES, table.name, "rows", "Group like rows into lines with a count.")
    found, notes = portfolio_columns(table, columns or {}), list(table.notes)
    cells = pd.DataFrame({part: _texts(table, name) for part, name in found.items()}, table.frame.index)
    cells = _without_footers(cells, scale, notes)
    decisions = opening_decisions(table.sheets, bool(table.delimiter), sheet, encoding)
    decisions += header_decisions(table, HEADERS, found, columns)
    read = Amounts(table, cells, found, decimal, decisions, notes)
    amounts = {"count": (count := read.counts()), "exposure": read.exposures(count, per_obligor)}
    amounts["lgd"] = read.lgds(lgd_unit)
    amounts["maturity"] = read.maturities(
        maturity_unit, str(as_of)[:10] if isinstance(as_of, dt.date) else as_of, date_order
    )
    state, kinds = _states(cells["state"], scale, read.place("state"))
    labels = cells["segment"] if "segment" in cells else pd.Series(ALL_SEGMENTS, cells.index)
    if (blank := labels == "").any():
        once = not blank.iloc[0] and labels[~blank].is_unique
        options = {True: "The one above", False: ALL_SEGMENTS}
        decisions.append(merged := decided("A blank segment is", "merged_segments", merged_segments, once, options))
        labels = (labels.mask(blank).ffill() if merged.value else labels.mask(blank)).fillna(ALL_SEGMENTS)
        notes.append(f"Blank segments were read as {'the one above' if merged.value else repr(ALL_SEGMENTS)}.")
    segment = pd.factorize(pd.Index(labels).str.casefold())[0]
    segments = pd.Index(labels)[np.unique(segment, return_index=True)[1]]
    require_at_most(len(segments), MAX_SEGMENTS, table.name, "segments", "Group them.")
    lines = pd.DataFrame({"segment": segment, "state": state, **amounts})
    rated = np.isin(kinds, (Kind.GRADE, Kind.CURABLE_DEFAULT))
    if gone := int(lines["count"][~rated].sum()):
        notes.append(f"Set aside {gone:,} obligors that are already in default, cancelled or not rated.")
    if "count" not in found:
        notes.append("No column gives a count, so each row is one obligor.")
    left_out = tuple(unused_columns(table, found, columns or {}))
    lines = _with_previous_grades(lines[rated & (lines["count"] > 0)], scale, notes)
    whole = (lines[part].to_numpy(np.int64, copy=True) for part in ("segment", "state", "count"))
    real = (lines[part].to_numpy(np.float64, copy=True) for part in ("exposure", "lgd", "maturity"))
    record = ReadingRecord(tuple(decisions), left_out, tuple(notes), table.frame.head())
    return recorded(Portfolio(scale, tuple(segments), *whole, *real, notes=record.notes), record)  # type: ignore[misc, arg-type]


read_portfolio = warning_reader(load_portfolio)


def _texts(table: Table, column: str) -> pd.Index:
    codes, texts = table.coded(column)
    return pd.Index(texts, dtype="str").str.normalize("NFKC")[codes]


def _without_footers(cells: pd.DataFrame, scale: Scale, notes: list[str]) -> pd.DataFrame:
    """Drop totals, repeated headers, and remarks that fill one cell of a row."""
    labels = cells[[part for part in ("segment", "state") if part in cells]]
    texts = cells["state"].unique()
    rated = cells["state"].isin([text for text in texts if text and state_name(text, scale)])
    header = cells["state"].isin([text for text in texts if re.fullmatch(HEADERS["state"], plain(text))])
    totals = [own.str.fullmatch(TOTAL) | (own.str.match(rf"{TOTAL}\b") & ~rated) for _, own in labels.items()]
    total = pd.concat(totals, axis=1).any(axis=1)
    remark = ((cells != "").sum(axis=1) <= (cells.shape[1] > 1)) & ~rated
    # Under the header there may be a row of units, which has no digit in it.
    header.iloc[:1] |= cells.shape[1] > 2 and not re.search(r"\d", "".join(cells.iloc[0])) and len(cells) > 1
    if (dropped := total | remark | (header & ~rated)).any():
        notes.append(f"Left out rows that hold a total, units or a remark: {listing(cells.index[dropped], 4)}.")
    return cells[~dropped]


def state_name(text: str, scale: Scale) -> str | None:
    return text if text in scale.names else state_of(text, scale.shown.with_withdrawal())


def _states(texts: pd.Series, scale: Scale, place: Callable[[int], str]) -> tuple[Ints, Ints]:
    """Each row's position on the scale and its kind. A curable default with no previous grade has position -1."""
    codes, distinct = pd.factorize(texts)
    kind_of = {state.name: state.kind for state in (*scale.states, *scale.shown.with_withdrawal().states)}
    positions, kinds = [], []
    for code, text in enumerate(distinct):
        if not text or (name := state_name(text, scale)) is None:
            raise InputError(
                f"{place(int(np.argmax(codes == code)))}: {text!r} is not a state of the model, which has "
                f"{listing(scale.shown.names, 12)}. Correct it, or remove the row."
            )
        positions.append(scale.names.index(name) if name in scale.names else -1)
        kinds.append(kind_of[name])
    return np.array(positions, dtype=np.int64)[codes], np.array(kinds, dtype=np.int64)[codes]


def _with_previous_grades(lines: pd.DataFrame, scale: Scale, notes: list[str]) -> pd.DataFrame:
    """Share obligors in a curable default among its previous grades, as the portfolio's other obligors are shared."""
    vague, grades = lines["state"] < 0, len(scale.grades)
    if not vague.any():
        return lines
    notes.append("Obligors in a curable default with no previous grade were given grades in the portfolio's mix.")
    mix = np.bincount(lines["state"][~vague], lines["count"][~vague], len(scale))[:grades]
    edges = np.cumsum(mix if mix.any() else np.ones(grades))
    # Rounding the running total keeps the mix even where each row is one obligor.
    running = np.cumsum(np.append(0, lines["count"][vague]))
    edges = np.rint(np.append(0, edges) / edges[-1] * running[-1])
    shares = (np.minimum.outer(running[1:], edges[1:]) - np.maximum.outer(running[:-1], edges[:-1])).clip(0)
    row, grade = np.nonzero(shares)
    split, count = lines[vague].iloc[row], shares[row, grade]
    first = int(np.argmax(scale.mask(Kind.CURABLE_DEFAULT)))
    split = split.assign(state=first + grade, count=count, exposure=split["exposure"] * count / split["count"])
    return pd.concat([lines[~vague], split])
