"""Widgets for the fields of a page's settings. The study is the only state, so they survive a reload."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, Unpack

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import session
from ratemig_core.dashboard.widgets import bound, pick, pick_several
from ratemig_core.study.settings import Chosen, Control, Declaration, declarations


class Units(Protocol):
    def shown(self, values: Any) -> Any: ...
    def held(self, values: Any) -> Any: ...


class Controls(Generic[Chosen]):
    """The widgets of one page's `Settings`. Labels and help are plain text.

    A stored value that the data no longer allows is replaced, so read `settings` after drawing.
    """

    def __init__(self, kind: type[Chosen]) -> None:
        self.kind = kind

    @property
    def settings(self) -> Chosen:
        return session.study().read(self.kind)

    def set(self, **changes: Any) -> None:
        """Change fields from code, such as a preset's button."""
        session.update(lambda study: study.with_settings(self.kind, **changes))

    def widget_name(self, field: str, entry: str | None = None) -> str:
        """What the key of the field's widget starts with."""
        return f"{self.kind.section}.{field}" + ("" if entry is None else f".{digest_of(entry)[:8]}")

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
        units: Units | None = None,
        **changes: Unpack[Control],
    ) -> Any:
        """Draw a field as it is declared, and return its value. Give only what depends on the data.

        label: in place of the declared one, for which `{}` stands.
        default: stands in while the field is None.
        entry: the field is a mapping, and the widget sets this entry of it.
        disabled: the reason why the control has no effect.
        store: called with the new value in place of setting the field, where others change with it.
        arguments: further keywords of `st.multiselect`.
        units: converts a number that is shown in other units than it is held in.
        changes: to the declared control. Options that are given as a list keep their declared labels.
        """
        declared, stored = declarations(self.kind)[field], getattr(self.settings, field)
        control, name = declared.control | changes, self.widget_name(field, entry)
        if entry is not None:
            stored = (stored or {}).get(entry)

        if units and stored is not None:
            stored = round(float(units.shown(stored)), 9)

        def keep(new: object) -> None:
            new = float(units.held(new)) if units else new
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
