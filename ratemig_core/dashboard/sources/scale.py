"""The part of the reading form that chooses, edits, uploads and downloads the scale."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import reading as record
from ratemig_core.dashboard.widgets import bound, pick
from ratemig_core.data.reading import reading_of
from ratemig_core.data.scale import KIND_NAMES, Kind, Scale, State
from ratemig_core.errors import InputError
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.ratings.scale import read_scale, scale_table
from ratemig_core.read.ratings.scale_detection import PRESETS, resolve_scale, with_boundary
from ratemig_core.read.ratings.spellings import normalise, state_of
from ratemig_core.study.files import File

Change = Callable[..., None]
_FILE = "scale file.last"
_KINDS = {name: kind for kind, name in KIND_NAMES.items()}


def draw(spellings: dict[str, int], reading: Reading, change: Change) -> None:
    edited = not (reading.scale is None or isinstance(reading.scale, str))
    try:
        scale = resolve_scale(reading.scale, spellings, reading.notches)
    except InputError:
        scale = Scale.of(list(spellings)[:20] or ["(none)"], None, None)
    scale = with_boundary(scale, reading.last_investment_grade)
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
            lambda on: change(notches=on, last_investment_grade=None),
            help=help,
            disabled=fixed,
        )
    with boundary:
        grades: dict[str | None, str] = {None: "(none)"} | {grade: grade for grade in scale.grades}

        def store(grade: str | None) -> None:
            change(last_investment_grade=grade or "")

        pick(
            "boundary",
            "Last investment grade",
            grades,
            scale.last_investment_grade,
            store,
            help="Splits the scale in two.",
        )
    _scale_editor(scale, spellings, change)
    scale_file(replace(scale, symbols=tuple((text, state_of(text, scale)) for text in spellings)), change)


def scale_file(scale: Scale | None, change: Change) -> None:
    """The study keeps the scale and not its file, so the file can be read otherwise only while its scale is in use."""

    def store(file: File) -> None:
        read = file.read(read_scale, ask=True)[0]
        st.session_state[_FILE] = file, read
        change(scale=read, last_investment_grade=None)

    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        help = "A table with columns symbol, state and kind, best grade first."
        record.upload("scale file", "Upload a scale", store, help=help)
    if scale:
        with right:
            show.download(lambda: scale_table(scale), "scale", "Download this scale")
    file, read = st.session_state.get(_FILE, (None, None))
    if file and read is session.study().reading.scale:
        record.section("scale", file, lambda: reading_of(read), store)


def _scale_editor(scale: Scale, spellings: dict[str, int], change: Change) -> None:
    states = pd.DataFrame(
        {"order": range(1, len(scale) + 1), "state": scale.names, "kind": [KIND_NAMES[s.kind] for s in scale.states]}
    )
    symbols = pd.DataFrame({"spelling": list(spellings), "rows": list(spellings.values())})
    symbols["state"] = pd.Series([state_of(spelling, scale) for spelling in spellings], dtype="str")
    version = digest_of(scale.states, scale.symbols, spellings)[:8]
    with st.form(f"scale.{version}", border=False):
        left, right = st.columns(2)
        left.caption("The states, best grade first. Add, rename or reorder them.")
        kinds = {"kind": st.column_config.SelectboxColumn(options=list(_KINDS), default="grade", required=True)}
        states = left.data_editor(states, num_rows="dynamic", hide_index=True, column_config=kinds, height=280)
        right.caption("The state of each spelling in the file. A spelling with none is set aside.")
        symbols = right.data_editor(symbols, hide_index=True, disabled=["spelling", "rows"], height=280, placeholder="")
        if st.form_submit_button("Apply the edited scale"):
            with show.problems():
                change(scale=edited_scale(states, symbols, scale))
                st.rerun()


def edited_scale(states: pd.DataFrame, symbols: pd.DataFrame, before: Scale) -> Scale:
    """The scale that the editor's two tables describe. The index of `states` holds their positions on `before`."""
    named = states.assign(state=states["state"].fillna("").str.strip()).query("state != ''")
    named = named.sort_values("order", kind="stable")
    listed = [State(name, _KINDS[kind]) for name, kind in zip(named["state"], named["kind"], strict=True)]
    renamed = {before.names[at]: name for at, name in zip(named.index, named["state"], strict=True) if at < len(before)}
    own = [state.name for state in listed if state.kind == Kind.WITHDRAWAL and state.name != before.withdrawal]
    if own and State(str(before.withdrawal), Kind.WITHDRAWAL) in listed:  # The user's code takes the usual one's place.
        listed.remove(State(str(before.withdrawal), Kind.WITHDRAWAL))
        renamed[str(before.withdrawal)] = own[0]
    added = {normalise(state.name): state.name for state in listed if state.name not in before.names}

    def state_for(spelling: str, typed: str) -> str | None:
        if typed != (state_of(spelling, before) or ""):
            return typed if State(typed) in listed else renamed.get(typed, typed) or None
        return added.get(normalise(spelling)) or renamed.get(typed, typed) or None

    mapped = zip(symbols["spelling"], symbols["state"].fillna("").str.strip(), strict=True)
    boundary = renamed.get(str(before.last_investment_grade))
    boundary = boundary if State(str(boundary)) in listed else None
    return Scale(tuple(listed), tuple((text, state_for(text, typed)) for text, typed in mapped), "Edited", boundary)
