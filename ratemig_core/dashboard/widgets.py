"""Widgets that show a value and report its change, and hold no state of their own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, TypeVar

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import neighbours, show
from ratemig_core.errors import RateMigError
from ratemig_core.study.files import File
from ratemig_core.text import markdown_safe

Option = TypeVar("Option")
Options = Mapping[Option, str] | Sequence[Option]
_DEFAULT_ARGUMENTS = {"selectbox": "index", "multiselect": "default", "segmented_control": "default"}
_hidden = ContextVar("hidden", default=False)


@contextmanager
def section(title: str) -> Iterator[None]:
    """A collapsed group of controls. While it is closed they give their values, but the browser is spared them."""
    box = st.expander(title, key=f"section.{title}", on_change="rerun")
    token = _hidden.set(not box.open)
    try:
        with box:
            yield
    finally:
        _hidden.reset(token)


def is_folded_away() -> bool:
    """Whether this is inside a closed section, where no control is drawn."""
    return _hidden.get()


def folded(parts: Mapping[str, Callable[[], object]]) -> None:
    """The lesser parts of a tab, each under its title. Only those that the user opens are computed."""
    for title, draw in parts.items():
        with section(title), show.problems():
            if not _hidden.get():
                draw()


def bound(
    widget: Callable[..., Any],
    name: str,
    label: str,
    value: Any,
    store: Callable[[Any], object],
    *,
    help: str,
    disabled: str | None = None,
    domain: object = None,
    arguments: Mapping[str, Any] | None = None,
) -> None:
    """Draw `widget` showing `value`, and call `store` with what the user changes it to.

    `disabled` is the reason why the control has no effect. A new `domain` makes a new widget.
    """
    if _hidden.get():
        return
    key = name if domain is None else f"{name}.{digest_of(domain)[:8]}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    # After `st.stop`, Streamlit keeps the state of a widget that was skipped, but redraws it at its default.
    default = {_DEFAULT_ARGUMENTS.get(widget.__name__, "value"): value}
    if "index" in default and arguments:
        default["index"] = list(arguments["options"]).index(value)
    is_slider = widget.__name__.endswith("slider")
    if is_slider and arguments and not disabled:
        neighbours.note_slider(name, neighbours.Slider(value, arguments, store))

    def changed() -> None:
        if is_slider:
            neighbours.note_move(name, value, st.session_state[key])
        store(st.session_state[key])

    widget(
        markdown_safe(label),
        key=key,
        on_change=changed,
        help=markdown_safe(disabled or help),
        disabled=bool(disabled),
        **(default | dict(arguments or {})),
    )


def pick(
    name: str,
    label: str,
    options: Options[Option],
    value: Option,
    store: Callable[[Option], object],
    *,
    help: str,
    style: Literal["menu", "buttons", "slider"] = "menu",
    disabled: str | None = None,
    hide_label: bool = False,
) -> None:
    """`bound` for one of some options, which are values or `{value: label}`. A value may be None."""
    labels = _labelled(options)
    values = list(labels)
    # A menu shows its options as plain text; the others read Markdown.
    shown = list(labels.values()) if style == "menu" else [markdown_safe(text) for text in labels.values()]
    position = values.index(value)
    arguments: dict[str, Any] = {"options": range(len(values)), "format_func": shown.__getitem__}
    arguments["label_visibility"] = "collapsed" if hide_label else "visible"
    widget: Callable[..., Any] = st.selectbox
    if style == "buttons":
        widget, arguments["required"] = st.segmented_control, True
    elif style == "slider" and len(values) > 1:
        widget = st.select_slider
    if len(values) == 1:
        disabled = disabled or "The data leaves only this choice."
    bound(
        widget,
        name,
        label,
        position,
        lambda chosen: store(values[chosen]),
        help=help,
        disabled=disabled,
        domain=(values, shown),
        arguments=arguments,
    )


def pick_several(
    name: str,
    label: str,
    options: Options[Option],
    chosen: Sequence[Option],
    store: Callable[[tuple[Option, ...]], object],
    *,
    help: str,
    disabled: str | None = None,
    **arguments: Any,
) -> None:
    """`bound` for any number of options. Further keywords go to `st.multiselect`."""
    labels = _labelled(options)
    arguments |= {"options": list(labels), "format_func": labels.__getitem__}
    bound(
        st.multiselect,
        name,
        label,
        list(chosen),
        lambda values: store(tuple(values)),
        help=help,
        disabled=disabled,
        domain=labels,
        arguments=arguments,
    )


def upload(name: str, label: str, store: Callable[[list[File]], object], *, help: str, several: bool = False) -> None:
    """A drop zone that hands its files to `store` and then empties, since the study holds them from there on.

    If `store` raises a `RateMigError`, its message appears below.
    """
    used, refused = f"{name}.used", f"{name}.refused"
    key = f"{name}.{st.session_state.get(used, 0)}"

    def received() -> None:
        given = st.session_state[key]
        if files := [File(file.name, file.getvalue()) for file in (given if several else [given]) if file]:
            st.session_state[used] = st.session_state.get(used, 0) + 1
            try:
                store(files)
            except RateMigError as problem:
                st.session_state[refused] = str(problem)

    st.file_uploader(label, accept_multiple_files=several, key=key, help=help, on_change=received)
    if refused in st.session_state:
        show.error(st.session_state.pop(refused))


def _labelled(options: Options[Option]) -> dict[Option, str]:
    return dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
