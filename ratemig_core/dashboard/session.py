"""Each visitor's study: kept in the session, and with its trail under a cookie, so that it outlives a reload."""

import os
import threading
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from pathlib import Path

import streamlit as st

from ratemig_core.dashboard.shell.visitor import visitor_name
from ratemig_core.study.cache import BoundedStore
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.keeper import Keeper
from ratemig_core.study.study import Study
from ratemig_core.study.trail import Trail

_KEY, _TRAIL, _WATCHER = "study", "study.trail", "study.watcher"
_by_visitor = BoundedStore(int(os.environ.get("RATEMIG_STUDIES_MB", "1024")) << 20)
# Streamlit runs a control's callback and then the page on one new thread. All that they change is one step.
_action = threading.local()
_imagined: ContextVar[Study | None] = ContextVar("imagined", default=None)


def study() -> Study:
    """The visitor's study, as the last control left it."""
    if pretended := _imagined.get():
        return pretended
    if _KEY not in st.session_state:
        st.session_state[_KEY] = (_kept_trail() or Trail(opening_study())).study
    current: Study = st.session_state[_KEY]
    return current


def trail() -> Trail:
    """All of a browser's tabs share one. What another tab did last becomes a step before this tab's study."""
    return (_kept_trail() or Trail(study())).stepped_to(study())


def update(change: Callable[[Study], Study]) -> None:
    """Replace the study by `change` of it."""
    changed = change(study())
    if _imagined.get():
        _imagined.set(changed)
    else:
        follow(trail().amended_to(changed) if getattr(_action, "stepped", False) else trail().stepped_to(changed))


def imagined(action: Callable[[], object]) -> Study:
    """The study that `action` would leave by its calls of `update`. The visitor's own stays as it is."""
    token = _imagined.set(study())
    try:
        action()
        return study()
    finally:
        _imagined.reset(token)


def follow(new: Trail) -> None:
    """Take up a trail's study."""
    _action.stepped = True
    st.session_state[_KEY], st.session_state[_TRAIL] = new.study, new
    if visitor := visitor_name():
        _by_visitor.put(visitor, new)
    if (file := keeper()) and new.demo is None:
        file.keep(new.study)
    if watcher := st.session_state.get(_WATCHER):
        watcher(new.study)


def end_action() -> None:
    _action.stepped = False


def switch_to(other: Study) -> None:
    """Take up another study, which ends any demo."""
    now = trail()
    left = replace(now, study=now.demo.before, demo=None) if now.demo else now
    follow(left.stepped_to(other))


def watch(watcher: Callable[[Study], object]) -> None:
    """Have `watcher` called at each change, even in a fragment, where the frame does not run."""
    st.session_state[_WATCHER] = watcher


def opening_study() -> Study:
    """The study that `ratemig --study` keeps, the file that `--data` named, or the corporate sample."""
    return file.study if (file := keeper()) else _new_study()


@cache
def keeper() -> Keeper | None:
    path = os.environ.get("RATEMIG_STUDY")
    return Keeper(Path(path), _new_study()) if path else None


def _new_study() -> Study:
    path = os.environ.get("RATEMIG_DATA")
    return Study(File.at(Path(path))) if path else sample_study()


def _kept_trail() -> Trail | None:
    kept = _by_visitor.get(visitor_name()) or st.session_state.get(_TRAIL)
    return kept if isinstance(kept, Trail) else None
