"""The earlier studies that this one holds: the one that it is compared with, and the one that it is frozen at."""

from dataclasses import replace

import streamlit as st

from ratemig_core.dashboard import session
from ratemig_core.dashboard.widgets import upload
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import SUFFIX, open_study


def controls(name: str) -> None:
    """`name` is unique on the page."""

    def received(files: list[File]) -> None:
        earlier = open_study(files[0]).study
        session.update(lambda study: study.with_previous(earlier))

    upload(
        f"{name}.previous", "Compare with a saved study", received, help=f"A {SUFFIX} file. It is kept in this study."
    )
    with st.container(horizontal=True):
        keep, forget = (lambda study: study.with_previous(study)), (lambda study: study.with_previous(None))
        help = "All that you change from here on is compared with the study as it is now."
        st.button("Keep this run to compare with", on_click=session.update, args=(keep,), help=help, key=f"{name}.keep")
        if session.study().previous:
            st.button("Stop comparing", on_click=session.update, args=(forget,), key=f"{name}.forget")


def frozen_note() -> None:
    """On every page, since the window and the rules then no longer reach the models."""
    if frozen := session.study().frozen:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                f"The parameters are frozen: models are fitted on the data up to {frozen.window[1]}.", width="content"
            )
            st.button(
                "Refit", on_click=session.update, args=(lambda study: replace(study, frozen=None),), type="tertiary"
            )
