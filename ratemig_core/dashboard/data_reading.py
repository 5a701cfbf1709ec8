"""The form that confirms how a file is read: its columns, row filters, layout and scale."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import data_source, show
from ratemig_core.dashboard.controls import bound, pick, pick_several
from ratemig_core.data.columns import Columns, detect_columns
from ratemig_core.data.dates import DATE_ORDERS
from ratemig_core.data.mapping import Reading, spelling_counts
from ratemig_core.data.scale import Kind, Scale, State
from ratemig_core.data.scale_detection import PRESETS, resolve_scale
from ratemig_core.data.spellings import state_of
from ratemig_core.data.tables import Table
from ratemig_core.errors import InputError
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.ratings import table_of

Change = Callable[..., None]
_PARTS = {
    "obligor": ("Obligor", "Who is rated."),
    "date": ("Date", "From when the rating holds."),
    "rating": ("Rating", "The grade, default or withdrawal."),
    "end_date": ("End date", "For spells: until when the rating holds."),
    "segment": ("Segment", "A sector, region or other group to estimate apart."),
    "exposure": ("Exposure", "An amount by which estimates can be weighted."),
}
_KINDS = {kind.name.lower().replace("_", " "): kind for kind in Kind}
_MOST_FILTER_VALUES = 300
_detect_columns, _spelling_counts = cached(detect_columns), cached(spelling_counts)


def draw(file: File, reading: Reading) -> None:
    def change(**changes: Any) -> None:
        data_source.adopt(file, replace(reading, **changes))

    table = table_of(file)
    columns = _detect_columns(table, reading.columns)
    _columns(table, columns, change)
    _filters(table, reading, change)
    show.caption("The first rows of the file.")
    st.dataframe(table.frame.head(5).astype("str"))
    if columns.rating:
        _scale(_spelling_counts(table, columns.rating, reading.where), reading, change)


def _columns(table: Table, columns: Columns, change: Change) -> None:
    options = {"": "(none)"} | {name: name for name in table.columns}
    for place, (part, (label, help)) in zip(st.columns(len(_PARTS)), _PARTS.items(), strict=True):

        def store(name: str, part: str = part) -> None:
            change(columns=replace(columns, **{part: name}))

        with place:
            pick(f"column.{part}", label, options, getattr(columns, part) or "", store, help=help)


def _filters(table: Table, reading: Reading, change: Change) -> None:
    """A filter column with no values chosen yet lives in the session, since it changes nothing."""
    where = dict(reading.where)
    opened = [name for name in st.session_state.get("filter columns", ()) if name in table.columns]
    names = list(dict.fromkeys([*where, *opened]))

    def choose_columns(chosen: tuple[str, ...]) -> None:
        st.session_state["filter columns"] = chosen
        change(where=tuple((name, values) for name, values in where.items() if name in chosen))

    first, layout, order = st.columns([2, 1, 1])
    with first:
        help = "Keep only some rows, such as one agency or one type of rating."
        pick_several(
            "filters", "Filter rows by", table.columns, names, choose_columns, help=help, placeholder="No filter"
        )
        for name in names:

            def keep(values: tuple[str, ...], name: str = name) -> None:
                change(where=tuple((column, kept) for column, kept in (where | {name: values}).items() if kept))

            counts = sorted(table.value_counts(name).items(), key=lambda item: -item[1])[:_MOST_FILTER_VALUES]
            options = {value: f"{value or '(blank)'} ({rows:,})" for value, rows in counts}
            key = f"filter.{digest_of(name)[:8]}"
            pick_several(
                key, f"Keep {name}", options, where.get(name, ()), keep, help="Rows to keep.", placeholder="All"
            )
    with layout:
        layouts = {None: "Detect", "actions": "Rating actions", "spells": "Spells", "snapshots": "Snapshots"}
        help = "In snapshots, an obligor that is missing from a date counts as withdrawn."
        pick("layout", "Layout", layouts, reading.layout, lambda chosen: change(layout=chosen), help=help)
    with order:
        orders = {None: "Detect"} | {name: name.replace("-", " ").capitalize() for name in DATE_ORDERS}
        help = "Needed only if no date in the column settles it."
        pick(
            "date order", "Date order", orders, reading.date_order, lambda chosen: change(date_order=chosen), help=help
        )


def _scale(spellings: dict[str, int], reading: Reading, change: Change) -> None:
    edited = not (reading.scale is None or isinstance(reading.scale, str))
    try:
        scale = resolve_scale(reading.scale, spellings, reading.notches)
    except InputError:
        scale = Scale.of(list(spellings)[:20], None, None)
    presets: dict[Any, str] = {None: "Detect"} | PRESETS | ({"edited": "Edited below"} if edited else {})
    menu, notches, boundary = st.columns(3, vertical_alignment="bottom")
    with menu:
        chosen = "edited" if edited else reading.scale
        pick("scale", "Scale", presets, chosen, lambda name: change(scale=name), help=f"Now read as: {scale.name}.")
    with notches:
        fixed = "Only an agency's scale has notches." if edited or scale.name == PRESETS["internal"] else None
        help = "Keep BB+, BB and BB- apart."
        bound(
            st.toggle,
            "notches",
            "Keep notches",
            reading.notches,
            lambda on: change(notches=on),
            help=help,
            disabled=fixed,
        )
    with boundary:
        grades: dict[str | None, str] = {None: "(none)"} | {grade: grade for grade in scale.grades}

        def store(grade: str | None) -> None:
            change(scale=replace(scale, last_investment_grade=grade))

        pick(
            "boundary",
            "Last investment grade",
            grades,
            scale.last_investment_grade,
            store,
            help="Splits the scale in two.",
        )
    _scale_editor(scale, spellings, change)


def _scale_editor(scale: Scale, spellings: dict[str, int], change: Change) -> None:
    kind_names = {kind: name for name, kind in _KINDS.items()}
    states = pd.DataFrame(
        {"order": range(1, len(scale) + 1), "state": scale.names, "kind": [kind_names[s.kind] for s in scale.states]}
    )
    symbols = pd.DataFrame({"spelling": list(spellings), "rows": list(spellings.values())})
    symbols["state"] = pd.Series([state_of(spelling, scale) for spelling in spellings], dtype="str")
    version = digest_of(scale, spellings)[:8]
    with st.form(f"scale.{version}", border=False):
        left, right = st.columns(2)
        left.caption("The states, best grade first. Add, rename or reorder them.")
        kinds = {"kind": st.column_config.SelectboxColumn(options=list(_KINDS), default="grade", required=True)}
        states = left.data_editor(states, num_rows="dynamic", hide_index=True, column_config=kinds, height=280)
        right.caption("The state of each spelling in the file. A spelling with none is set aside.")
        symbols = right.data_editor(symbols, hide_index=True, disabled=["spelling", "rows"], height=280, placeholder="")
        if st.form_submit_button("Apply the edited scale"):
            with show.problems():
                change(scale=edited_scale(states, symbols, scale.last_investment_grade))
                st.rerun()


def edited_scale(states: pd.DataFrame, symbols: pd.DataFrame, last_investment_grade: str | None) -> Scale:
    """The scale that the editor's two tables describe."""
    named = states[states["state"].fillna("").str.strip() != ""].sort_values("order", kind="stable")
    listed = tuple(State(name.strip(), _KINDS[kind]) for name, kind in zip(named["state"], named["kind"], strict=True))
    mapped = zip(symbols["spelling"], symbols["state"].fillna(""), strict=True)
    boundary = last_investment_grade if State(str(last_investment_grade)) in listed else None
    return Scale(listed, tuple((spelling, state.strip() or None) for spelling, state in mapped), "Edited", boundary)
