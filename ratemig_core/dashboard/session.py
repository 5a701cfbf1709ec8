"""Each visitor's study: kept in the session, and under a cookie so that it outlives a reload."""

import os
from collections.abc import Callable
from pathlib import Path

import streamlit as st

from ratemig_core.dashboard.shell.visitor import visitor_name
from ratemig_core.study.cache import BoundedStore
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.view_address import holds_own_data
from ratemig_core.study.study import Study

_KEY, _SET_ASIDE, _WATCHER = "study", "study.set aside", "study.watcher"
_by_visitor = BoundedStore(int(os.environ.get("RATEMIG_STUDIES_MB", "1024")) << 20)


def study() -> Study:
    """The visitor's study, as the last control left it."""
    if _KEY not in st.session_state:
        st.session_state[_KEY] = _by_visitor.get(visitor_name()) or opening_study()
    current: Study = st.session_state[_KEY]
    return current


def update(change: Callable[[Study], Study]) -> None:
    """Replace the study by `change` of it."""
    st.session_state[_KEY] = changed = change(study())
    if visitor := visitor_name():
        _by_visitor.put(visitor, changed)
    if watcher := st.session_state.get(_WATCHER):
        watcher(changed)


def watch(watcher: Callable[[Study], object]) -> None:
    """Have `watcher` called at each change, even in a fragment, where the frame does not run."""
    st.session_state[_WATCHER] = watcher


def switch_to(other: Study) -> None:
    """Take up another study. One with the visitor's own data is set aside, so that a link cannot cost them it."""
    current, aside = study(), None if other is set_aside() else set_aside()
    # Own ratings count for more than a file that was added to a sample.
    if holds_own_data(current) and not (current.sample and aside and aside.sample is None):
        aside = current
    st.session_state[_SET_ASIDE] = aside
    if visitor := visitor_name():
        _by_visitor.put((visitor, _SET_ASIDE), aside)
    update(lambda _: other)


def set_aside() -> Study | None:
    """The study that `switch_to` last set aside."""
    if _SET_ASIDE not in st.session_state:
        st.session_state[_SET_ASIDE] = _by_visitor.get((visitor_name(), _SET_ASIDE))
    aside: Study | None = st.session_state[_SET_ASIDE]
    return aside


def opening_study() -> Study:
    """The file that `ratemig --data` named, or the corporate sample."""
    path = os.environ.get("RATEMIG_DATA")
    return Study(File.at(Path(path))) if path else sample_study()
