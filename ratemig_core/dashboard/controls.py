"""Widgets for the fields of a page's settings. The study is the only state, so they survive a reload."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, Literal, TypeVar, Unpack

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session
from ratemig_core.dashboard.widgets import Option, Options, bound, pick, pick_several
from ratemig_core.study.settings import Chosen, Control, Declaration, declarations

Number = TypeVar("Number", int, float)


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

    def draw(
        self,
        field: str,
        label: str | None = None,
        *,
        default: Any = None,
        entry: str | None = None,
        disabled: str | None = None,
        help: str | None = None,
        store: Callable[[Any], object] | None = None,
        arguments: Mapping[str, Any] | None = None,
        **changes: Unpack[Control],
    ) -> Any:
        """Draw a field as it is declared, and return its value. Give only what depends on the data.

        label: in place of the declared one, for which `{}` stands.
        default: stands in while the field is None.
        entry: the field is a mapping, and the widget sets this entry of it.
        disabled: the reason why the control has no effect.
        store: called with the new value in place of setting the field, where others change with it.
        arguments: further keywords of `st.multiselect`.
        changes: to the declared control. Options that are given as a list keep their declared labels.
        """
        declared, stored = declarations(self.kind)[field], getattr(self.settings, field)
        control, name = declared.control | changes, f"{self.kind.section}.{field}"
        if entry is not None:
            stored, name = (stored or {}).get(entry), f"{name}.{digest_of(entry)[:8]}"

        def keep(new: object) -> None:
            self.set(**{field: new if entry is None else {**(getattr(self.settings, field) or {}), entry: new}})

        label = declared.label if label is None else label.replace("{}", declared.label)
        common: dict[str, Any] = {"store": store or keep, "help": help or declared.help, "disabled": disabled}
        value, style = default if stored is None else stored, control.get("style")
        if style == "several":
            options = _labelled(control, declared)
            value = tuple(option for option in value or () if option in options)
            if stored and not value:
                keep(declared.default)
                stored, value = None, tuple(default or ())
            pick_several(name, label, options, value, **common, **(arguments or {}))
        elif "options" in control:
            options = _labelled(control, declared)
            values = list(options)
            wanted = (stored, default, None if entry else declared.default, values[0])
            value = values[values.index(next(option for option in wanted if option in values))]
            common |= {"style": style or "menu", "hide_label": control.get("hide_label", False)}
            pick(name, label, options, value, **common)
        elif "step" in control:
            step, (low, high) = control["step"], declared.bounds or control["offered"]
            low, high = (type(step)(min(max(end, low), high)) for end in control.get("offered", (low, high)))
            value = type(step)(low if value is None else min(max(value, low), high))
            if high <= low:
                high, common["disabled"] = low + step, disabled or "The data leaves only this value."
            ends = {"min_value": low, "max_value": high, "step": step, "format": control.get("format")}
            widget = st.number_input if style == "typed" else st.slider
            bound(widget, name, label, value, **common, domain=ends, arguments=ends)
        else:
            value = value if style == "text" else bool(value)
            bound(st.text_area if style == "text" else st.toggle, name, label, value, **common)
        if stored is not None and stored != value:
            keep(value)
        return value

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


def _labelled(control: Control, declared: Declaration) -> dict[Any, str]:
    labels: dict[Any, str] = {None: control["unset"]} if "unset" in control else {}
    options, known, format = control["options"], declared.control.get("options"), control.get("format", str)
    for option in options:
        if isinstance(options, Mapping):
            labels[option] = options[option]
        elif isinstance(known, Mapping):
            labels[option] = known[option]
        else:
            labels[option] = format(option) if callable(format) else format % option
    return labels
