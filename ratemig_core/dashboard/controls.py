"""Widgets that show and change the study. The study is the only state, so settings survive pages and reloads."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, Literal, TypeVar

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session, show
from ratemig_core.errors import RateMigError
from ratemig_core.study.files import File
from ratemig_core.study.study import Chosen
from ratemig_core.text import markdown_safe

Option = TypeVar("Option")
Number = TypeVar("Number", int, float)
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
    widget(
        markdown_safe(label),
        key=key,
        on_change=lambda: store(st.session_state[key]),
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


class Controls(Generic[Chosen]):
    """The widgets of one page's `Settings`. Each method draws one field's widget and returns its value.

    `default` stands in while the field is None. A stored value that the data no longer allows is replaced, so read
    `settings` after drawing. With `entry`, the field is a mapping and the widget sets that entry of it. Labels and
    help are plain text.
    """

    def __init__(self, kind: type[Chosen]) -> None:
        self.kind = kind

    @property
    def settings(self) -> Chosen:
        return session.study().read(self.kind)

    def set(self, **changes: Any) -> None:
        """Change fields from code, such as a preset's button."""
        session.update(lambda study: study.with_settings(self.kind, **changes))

    def slider(
        self,
        field: str,
        label: str,
        low: Number,
        high: Number,
        step: Number,
        *,
        help: str,
        format: str | None = None,
        default: Number | None = None,
        entry: str | None = None,
        disabled: str | None = None,
        typed: bool = False,
    ) -> Number:
        """A slider, or with `typed` a box to type the number in."""
        stored = self._stored(field, entry)
        wanted = stored if isinstance(stored, int | float) else low if default is None else default
        value = type(low)(min(max(wanted, low), high))
        self._mend(field, entry, stored, value)
        if high <= low:
            high, disabled = low + step, disabled or "The data leaves only this value."
        arguments = {"min_value": low, "max_value": high, "step": step, "format": format}
        bound(
            st.number_input if typed else st.slider,
            self._name(field, entry),
            label,
            value,
            lambda moved: self._store(field, entry, moved),
            help=help,
            disabled=disabled,
            domain=arguments,
            arguments=arguments,
        )
        return value

    def choice(
        self,
        field: str,
        label: str,
        options: Options[Option],
        *,
        help: str,
        style: Literal["menu", "buttons", "slider"] = "menu",
        default: Option | None = None,
        entry: str | None = None,
        disabled: str | None = None,
        hide_label: bool = False,
    ) -> Option:
        """One of some options, which are values or `{value: label}`."""
        values, stored = list(options), self._stored(field, entry)
        fallbacks = (stored, default, None if entry else getattr(self.kind(), field), values[0])
        value = values[values.index(next(option for option in fallbacks if option in values))]
        self._mend(field, entry, stored, value)
        pick(
            self._name(field, entry),
            label,
            options,
            value,
            lambda chosen: self._store(field, entry, chosen),
            help=help,
            style=style,
            disabled=disabled,
            hide_label=hide_label,
        )
        return value

    def several(
        self,
        field: str,
        label: str,
        options: Options[Option],
        *,
        help: str,
        default: Sequence[Option] = (),
        disabled: str | None = None,
        **arguments: Any,
    ) -> tuple[Option, ...]:
        """Any number of options. Further keywords go to `st.multiselect`."""
        stored = self._stored(field, None)
        value = tuple(option for option in (default if stored is None else stored) if option in options)
        if stored and not value:
            self._store(field, None, getattr(self.kind(), field))
            value = tuple(default)
        else:
            self._mend(field, None, stored, value)
        name = self._name(field, None)
        pick_several(
            name,
            label,
            options,
            value,
            lambda v: self._store(field, None, v),
            help=help,
            disabled=disabled,
            **arguments,
        )
        return value

    def toggle(self, field: str, label: str, *, help: str, default: bool = False, disabled: str | None = None) -> bool:
        stored = self._stored(field, None)
        value = default if stored is None else bool(stored)
        name = self._name(field, None)
        bound(st.toggle, name, label, value, lambda on: self._store(field, None, on), help=help, disabled=disabled)
        return value

    def _name(self, field: str, entry: str | None) -> str:
        return f"{self.kind.section}.{field}" + ("" if entry is None else f".{digest_of(entry)[:8]}")

    def _stored(self, field: str, entry: str | None) -> Any:
        value = getattr(self.settings, field)
        return value if entry is None else (value or {}).get(entry)

    def _store(self, field: str, entry: str | None, value: object) -> None:
        self.set(**{field: value if entry is None else {**(getattr(self.settings, field) or {}), entry: value}})

    def _mend(self, field: str, entry: str | None, stored: object, value: object) -> None:
        if stored is not None and stored != value:
            self._store(field, entry, value)


def _labelled(options: Options[Option]) -> dict[Option, str]:
    return dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
