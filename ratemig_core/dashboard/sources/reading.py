"""How a file was read, for every reader: each decision as a control, above the file's first rows."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import show, widgets
from ratemig_core.dashboard.widgets import bound, pick, pick_several
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord
from ratemig_core.errors import InputError, RateMigError
from ratemig_core.study.files import File
from ratemig_core.text import markdown_safe

# Takes the new values by argument. None hands a decision back to the reader.
Change = Callable[[dict[str, Any]], object]
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _CONTROL_WIDTH = 5, 100, 185


def upload(name: str, label: str, store: Callable[[File], object], *, help: str, several: bool = False) -> None:
    """A drop zone. If `store` raises an `OpenDecision`, the file waits below it until that is answered."""
    waiting: dict[str, tuple[File, OpenDecision]] = st.session_state.setdefault(f"{name}.waiting", {})

    def attempt(file: File) -> None:
        try:
            store(file)
        except OpenDecision as doubt:
            waiting[file.name] = file, doubt
        else:
            waiting.pop(file.name, None)

    def received(files: list[File]) -> None:
        waiting.clear()
        refusals = []
        for file in files:
            try:
                attempt(file)
            except RateMigError as problem:
                refusals.append(str(problem))
        if refusals:
            raise InputError(" ".join(refusals))

    widgets.upload(name, label, received, help=help, several=several)
    for file, doubt in list(waiting.values()):
        show.error(doubt)
        draw(f"{name}.waiting.{file.digest[:8]}", doubt.asked, _changing(file, attempt))


def section(name: str, file: File, read: Callable[[], ReadingRecord], store: Callable[[File], object]) -> None:
    """How a file of the study was read. `store` takes it with other decisions, or refuses them."""
    key = f"{name}.{digest_of(file.name)[:8]}"
    title = f"How {markdown_safe(file.name)} was read"
    with st.expander(title, icon=":material/tune:", key=f"{key}.open", on_change="rerun") as form:
        if form.open:
            try:
                record = read()
            except RateMigError as problem:
                show.error(problem)
                record = problem.asked if isinstance(problem, OpenDecision) else ReadingRecord()
            draw(key, record, _changing(file, store))


def _changing(file: File, store: Callable[[File], object]) -> Change:
    return lambda changes: store(file.with_arguments(changes))


def draw(name: str, record: ReadingRecord, change: Change) -> None:
    """`name` is unique on the page. If `change` raises a `RateMigError`, its message appears above the controls."""
    refused = f"{name}.refused change"

    def attempt(changes: dict[str, Any]) -> None:
        try:
            change(changes)
        except RateMigError as problem:
            st.session_state[refused] = str(problem)

    if refused in st.session_state:
        show.error(st.session_state.pop(refused))
    with st.container(horizontal=True):
        for decision in record.decisions:
            with st.container(width=_CONTROL_WIDTH * (1 + decision.several)):
                _control(f"{name}.{decision.argument}", decision, attempt)
    show.warning(*(note for note in record.notes if note.serious))
    show.small_print(note for note in record.notes if not note.serious)
    if record.preview is not None:
        st.dataframe(record.preview.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype("str").rename(columns=str))


def _control(key: str, decision: Decision, change: Change) -> None:
    def store(value: Any) -> None:
        change({decision.argument: value})

    name, value = decision.name, decision.value
    help = f"{decision.help} In Python: {decision.argument}.".strip()
    taken = (value or ()) if decision.several else () if value is None else (value,)
    options = dict(decision.alternatives) | {one: str(one) for one in taken if one not in decision.alternatives}
    if decision.several:
        pick_several(key, name, options, taken, store, help=help, placeholder="None")
    elif decision.typed:
        hint = {"placeholder": "Automatic" if value is None or decision.given else f"{options[value]} (detected)"}
        text = value if decision.given else ""
        bound(st.text_input, key, name, text, lambda text: store(text.strip() or None), help=help, arguments=hint)
    else:
        detect = "Automatic" if value is None or decision.given else f"{options[value]} (detected)"
        pick(key, name, {None: detect} | options, value if decision.given else None, store, help=help)
