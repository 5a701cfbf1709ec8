"""Scale files: one row per spelling, with columns symbol, state and kind."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ratemig_core.data import limits
from ratemig_core.data.reading import OpenDecision, ReadingRecord, recorded
from ratemig_core.data.scale import KIND_NAMES, Kind, Scale, State
from ratemig_core.errors import InputError, listing
from ratemig_core.read.decisions import header_decisions, opening_decisions
from ratemig_core.read.ratings.columns import FALSE, TRUE, columns_by_header, header_key
from ratemig_core.read.ratings.scale_detection import usual_kinds, usual_last_investment_grade
from ratemig_core.read.tables.table import Source, Table, read_table

SET_ASIDE = "set aside"
_KINDS = {
    Kind.GRADE: "grade|rating|rated|performing",
    Kind.CURABLE_DEFAULT: "curable(default)?|protracted(default)?",
    Kind.EXIT: "exit|cancell?(ed|ation)",
    Kind.DEFAULT: "(terminal)?default(ed)?|insolvency",
    Kind.WITHDRAWAL: "withdraw(al|n)|notrated|nr",
}
_HEADERS = {
    "symbol": "(rating)?symbol|symbole|simbolo|spelling|rating|code|raw|note",
    "state": "state|grade|class|classe|klasse|group|mapsto|zustand|etat|estado|stato",
    "kind": "kind|type|typ|art|tipo",
    "rank": "rank|order|position|rang",
    "investment grade": "investmentgrade|ig",
}


def read_scale(
    source: Source, *, sheet: str | None = None, encoding: str | None = None, columns: Mapping[str, str] | None = None
) -> Scale:
    """Read a scale from a table with columns symbol, state and kind, best grade first.

    A blank state repeats the symbol. A kind is grade, curable default, exit, default, withdrawal or set aside; where
    it is blank, usual codes such as D and NR keep their meaning. A column rank gives the order in place of the rows',
    and a column investment grade marks those grades with yes. A symbol such as 6-89 or 90+ also takes the whole
    numbers in that band. `columns` is `{part: header}` for headers that are not recognised.

    source, sheet, encoding: as in `read_history`.

    >>> table = pd.DataFrame({"symbol": ["1", "2", "X"], "kind": ["grade", "grade", "default"]})
    >>> rm.read_scale(table).grades
    ('1', '2')
    """
    table = read_table(source, sheet, encoding=encoding)
    limits.require_at_most(len(table), limits.MAX_SPELLINGS, table.name, "rows", "Give each spelling one row.")
    named = columns_by_header(table, _HEADERS, columns)
    decisions = opening_decisions(table.sheets, bool(table.delimiter), sheet, encoding)
    decisions += header_decisions(table, _HEADERS, named, columns)
    record = ReadingRecord(tuple(decisions), table.notes, preview=table.frame.head())
    if not {"symbol", "state"} & set(named):
        message = f"{table.name} needs the columns symbol, state and kind. It has {listing(table.columns, 20)}."
        raise OpenDecision(message, replace(record["columns.state"], value=None), record)
    rows = pd.DataFrame({part: _texts(table, named.get(part)) for part in _HEADERS}, table.row_numbers)
    rows["state"] = rows["state"].where(rows["state"] != "", rows["symbol"])
    rows["symbol"] = rows["symbol"].where(rows["symbol"] != "", rows["state"])
    if "rank" in named:
        rows = rows.assign(rank=table.numbers(named["rank"])).sort_values("rank", kind="stable")
    # A rule of dashes or a fence is no state.
    rows = rows[[any(map(str.isalnum, text)) for text in rows["state"] + rows["kind"]]]

    kinds: dict[str, Kind | None] = {}
    symbols: dict[str, str | None] = {}
    for number, symbol, state, word in rows.loc[rows["state"] != "", ["symbol", "state", "kind"]].itertuples():
        place = f"Row {number} of {table.name}"
        target = None if header_key(word) in ("setaside", "ignore", "unmapped") else state
        if symbols.setdefault(symbol, target) != target:
            raise InputError(f"{place}: {symbol!r} is already mapped to {symbols[symbol]!r}. Give it one row.")
        if target is not None:
            kind, earlier = kind_named(word, place) if word else None, kinds.get(state)
            if None not in (kind, earlier) and kind != earlier:
                raise InputError(f"{place}: the state {state!r} already has another kind. Give it one kind.")
            kinds[state] = earlier if kind is None else kind
    limits.require_at_most(len(kinds), limits.MAX_STATES, table.name, "states", "Group them.")

    usual = usual_kinds(list(kinds))
    states = tuple(State(name, usual[name] if kind is None else kind) for name, kind in kinds.items())
    scale = Scale(states, tuple(symbols.items()))
    scale = Scale(states, scale.symbols, last_investment_grade=_last_investment_grade(rows, scale, table.name))
    return recorded(scale, record)


def scale_table(scale: Scale) -> pd.DataFrame:
    """A `scale` as `read_scale` reads it. `counts_query` takes the same table.

    >>> rm.scale_table(rm.Scale.of(["A", "B"]))[["state", "kind"]].to_numpy().tolist()
    [['A', 'grade'], ['B', 'grade'], ['D', 'default'], ['NR', 'withdrawal']]
    """
    state_of = dict(zip(scale.names, scale.names, strict=True)) | dict(scale.symbols)
    last = scale.names.index(scale.last_investment_grade) if scale.last_investment_grade else -1
    rows = [
        (symbol, state.name, KIND_NAMES[state.kind], rank, "yes" if rank <= last + 1 else "no")
        for rank, state in enumerate(scale.states, 1)
        for symbol, target in state_of.items()
        if target == state.name
    ]
    rows += [(symbol, "", SET_ASIDE, len(scale) + 1, "no") for symbol, target in state_of.items() if target is None]
    return pd.DataFrame(rows, columns=["symbol", "state", "kind", "rank", "investment_grade"])


def kind_named(word: str, place: str) -> Kind:
    for kind, pattern in _KINDS.items():
        if re.fullmatch(pattern, header_key(word)):
            return kind
    raise InputError(f"{place}: {word!r} is no kind of state. Choose one of {listing(KIND_NAMES.values())}.")


def _texts(table: Table, name: str | None) -> list[str]:
    if name is None:
        return [""] * len(table)
    codes, texts = table.categories(name)
    return texts[codes].tolist()


def _last_investment_grade(rows: pd.DataFrame, scale: Scale, name: str) -> str | None:
    marks = rows["investment grade"].str.casefold()
    if len(odd := marks[~marks.isin(TRUE | FALSE)]):
        raise InputError(f"Row {odd.index[0]} of {name}: write yes or no for investment grade, not {odd.iloc[0]!r}.")
    if (marks == "").all():
        return usual_last_investment_grade(scale.grades)
    marked = set(rows.loc[marks.isin(TRUE), "state"])
    return next((grade for grade in reversed(scale.grades) if grade in marked), None)
