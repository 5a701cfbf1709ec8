"""The form that updates the data. Files wait in it, and enter the study together or not at all."""

from functools import partial

import streamlit as st

from ratemig_core.analyses.update.new_data import Misfit, NewData, updated
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.widgets import upload
from ratemig_core.errors import RateMigError
from ratemig_core.study.files import File

_WAITING, _OUTCOME = "update.waiting", "update.outcome"
_ROLES = {
    "ratings": ("New ratings", "The whole history, with the columns of the study's file."),
    "macro": ("New macro data", "Each file takes the place of the one that holds the same series."),
    "loans": ("New loan tape", "With the columns of the study's tape."),
    "scenarios": ("New scenario files", "They take the place of the study's. Weights go by the scenarios' names."),
}


def form() -> None:
    waiting: dict[str, list[File]] = st.session_state.setdefault(_WAITING, {})
    for place, (role, (label, help)) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):
        with place:
            upload(
                f"update.{role}",
                label,
                partial(waiting.__setitem__, role),
                help=help,
                several=role in ("macro", "scenarios"),
            )
            show.small_print(f"Ready: {file.name}" for file in waiting.get(role, ()))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help = "The new end of the window, and the date of the tape. Without it, the window ends with the new ratings."
        as_of = st.text_input("As of", placeholder="YYYY-MM-DD", key="update.as_of", help=help, width=160).strip()
        help = "The models keep their parameters, and only the portfolio, the economy and the scenarios are new."
        ready = bool(waiting or as_of)
        help = help if ready else "Give a file or a date first."
        st.toggle("Keep the parameters", key="update.freeze", help=help, disabled=not ready)
        st.button("Update the data", on_click=_update, type="primary", disabled=not ready)
        if waiting:
            st.button("Clear", on_click=waiting.clear, type="tertiary")
    outcome = st.session_state.pop(_OUTCOME, ())
    if isinstance(outcome, RateMigError):
        show.error(f"Nothing was changed. {outcome}")
        if isinstance(outcome, Misfit):
            st.button("Accept these changes, and update", on_click=_update, args=(str(outcome),))
    else:
        show.warning(*outcome)


def _update(accepted: str = "") -> None:
    """`accepted` is the misfit that the user has read, and need not read again."""
    state, old = st.session_state, session.study()
    files = state[_WAITING]
    ratings, loans = (next(iter(files.get(role, ())), None) for role in ("ratings", "loans"))
    new = NewData(
        ratings, files.get("macro", ()), loans, files.get("scenarios", ()), state["update.as_of"].strip() or None
    )
    try:
        study, notes = updated(old, new, state["update.freeze"], bool(accepted))
    except RateMigError as problem:
        state[_OUTCOME] = problem
        return
    session.update(lambda _: study.with_previous(old))
    state.update({_OUTCOME: [note for note in notes if note not in accepted], _WAITING: {}, "update.as_of": ""})
