"""Undo and redo, and whether the study is kept in a file."""

from collections.abc import Callable

import streamlit as st

from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources.ratings import discard_draft
from ratemig_core.study.trail import Trail


def buttons() -> None:
    trail = session.trail()
    for label, move, steps in (("Undo", Trail.undone, trail.past), ("Redo", Trail.redone, trail.future)):
        icon, help = f":material/{label.lower()}:", f"{label} the last change of data or settings."
        st.button(label, icon=icon, type="tertiary", on_click=_move, args=(move,), disabled=not steps, help=help)


def saving() -> None:
    if (keeper := session.keeper()) is None:
        return
    if keeper.problem:
        show.error(f"The last change was not saved. {keeper.problem}")
    elif keeper.accepts(session.study()) and not session.trail().demo:
        show.caption(f"Kept saved in {keeper.path.name}")
    else:
        show.caption(f"This sample is not saved in {keeper.path.name}")


def _move(move: Callable[[Trail], Trail]) -> None:
    discard_draft()
    session.follow(move(session.trail()))
