"""The form that confirms how a file is read: its columns, row filters, layout and scale."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from ratemig_core.arrays import digest_of, tally
from ratemig_core.dashboard.sources import ratings as data_source
from ratemig_core.dashboard.sources import reading as record
from ratemig_core.dashboard.sources import scale as data_scale
from ratemig_core.dashboard.sources.series import arranged
from ratemig_core.dashboard.widgets import pick_several
from ratemig_core.data.actions import Actions
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.errors import InputError
from ratemig_core.read.counts.columns import count_decisions
from ratemig_core.read.counts.counts import holds_counts
from ratemig_core.read.decisions import opening_decisions
from ratemig_core.read.ratings.mapping import spelling_counts
from ratemig_core.read.ratings.reading import PARTS, Reading, history_decisions
from ratemig_core.read.tables.table import Table
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.ratings import actions_of, table_of

Change = Callable[..., None]
_MAX_FILTER_VALUES = 300
_spelling_counts = cached(spelling_counts)


def draw(file: File, reading: Reading) -> None:
    def change(**changes: Any) -> None:
        data_source.adopt(file, replace(reading, **changes))

    def decide(changes: dict[str, Any]) -> None:
        if changes.keys() & {"sheet", "encoding"}:  # Another sheet or encoding has other columns.
            data_source.adopt(file, replace(Reading(sheet=reading.sheet, encoding=reading.encoding), **changes))
        else:
            named = {"period" if name == "frequency" else name: value for name, value in changes.items()}
            data_source.adopt(file, reading.with_arguments(named))

    try:
        table = table_of(file, reading)
    except InputError:
        reading = replace(reading, sheet=None, encoding=None)
        table = table_of(file, reading)
    if holds_counts(table):
        decisions = opening_decisions(table.sheets, bool(table.delimiter), reading.sheet, reading.encoding)
        decisions += count_decisions(
            table, dict(reading.count_columns), reading.period, reading.date_order, reading.decimal
        )
        record.draw("ratings", ReadingRecord(tuple(decisions), preview=table.frame), decide)
        data_scale.scale_file(None, change)
        return
    table, columns = arranged(file, reading)
    try:
        found = actions_of(file, reading).record
    except InputError:
        found = ReadingRecord(history_decisions(table, reading, columns))
    record.draw("ratings", replace(found, preview=table.frame), decide)
    _filters(table, reading, change)
    if columns.rating:
        data_scale.draw(_spelling_counts(table, columns.rating, reading.where), reading, change)


def summary(actions: Actions) -> str:
    """What was detected or chosen, in a sentence."""
    parts = [
        f"{label.lower()} “{name}”" for part, (label, _) in PARTS.items() if (name := getattr(actions.columns, part))
    ]
    return f"Read with {', '.join(parts)}; scale: {actions.scale.name}."


def _filters(table: Table, reading: Reading, change: Change) -> None:
    """A filter column with no values chosen yet lives in the session, since it changes nothing."""
    where = dict(reading.where)
    opened = [name for name in st.session_state.get("filter columns", ()) if name in table.columns]
    names = list(dict.fromkeys([*where, *opened]))

    def choose_columns(chosen: tuple[str, ...]) -> None:
        st.session_state["filter columns"] = chosen
        change(where=tuple((name, values) for name, values in where.items() if name in chosen))

    help = "Keep only some rows, such as one agency or one type of rating."
    pick_several("filters", "Filter rows by", table.columns, names, choose_columns, help=help, placeholder="No filter")
    for name in names:

        def keep(values: tuple[str, ...], name: str = name) -> None:
            change(where=tuple((column, kept) for column, kept in (where | {name: values}).items() if kept))

        options = {value: value or "(blank)" for value in where.get(name, ())} | _commonest(table, name)
        key = f"filter.{digest_of(name)[:8]}"
        pick_several(key, f"Keep {name}", options, where.get(name, ()), keep, help="Rows to keep.", placeholder="All")


@cached
def _commonest(table: Table, name: str) -> dict[str, str]:
    codes, texts = table.categories(name)
    rows = tally(codes, len(texts))
    commonest = np.argsort(-rows, kind="stable")[:_MAX_FILTER_VALUES]
    return {texts[code]: f"{texts[code] or '(blank)'} ({rows[code]:,})" for code in commonest}
