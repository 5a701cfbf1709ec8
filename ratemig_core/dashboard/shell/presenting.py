"""Presenting: the large layout, and the guided demos."""

import streamlit as st

from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.registry import PAGES
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.streamlit_internals import DEMO_STYLE, PRESENTING_STYLE
from ratemig_core.study.view import View
from ratemig_core.text import markdown_safe

_PLACE, _GOING = "demo.place", "demo.going"


def switch() -> None:
    if Controls(View).draw("presenting"):
        st.html(PRESENTING_STYLE)


def demo_buttons() -> None:
    for number, demo in enumerate(DEMOS):
        help = f"{len(demo.steps)} guided steps on a simulated sample. Your own data is kept."
        st.button(demo.title, on_click=_go, args=(number, 0), icon=":material/play_arrow:", width="stretch", help=help)


def guide(page: str) -> None:
    """The current demo's step, above the page that it is about."""
    if _PLACE not in st.session_state:
        return
    number, position = st.session_state[_PLACE]
    demo, study = DEMOS[number], session.study()
    step, is_last = demo.steps[position], position == len(demo.steps) - 1
    if st.session_state.pop(_GOING, False) and step.page != page:
        st.switch_page(PAGES[step.page].script)
    if study.sample != demo.sample:
        _end()
        return
    st.html(DEMO_STYLE)
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="demo"):
        with st.container(width="stretch"), show.problems():
            words = step.narration(study) if step.page == page else "You have left the demo's page."
            st.markdown(f"**{position + 1} of {len(demo.steps)}: {step.title}** &ensp; {markdown_safe(words)}")
        st.button("Back", on_click=_go, args=(number, position - 1), disabled=position == 0)
        if not is_last:
            st.button("Next", on_click=_go, args=(number, position + 1), type="primary")
        st.button("End the demo", on_click=_end, type="primary" if is_last else "tertiary")


def _go(number: int, position: int) -> None:
    view = session.study().read(View)
    study = DEMOS[number].study_at(position).with_settings(View, presenting=view.presenting)
    session.switch_to(study)
    st.session_state[_PLACE], st.session_state[_GOING] = (number, position), True


def _end() -> None:
    st.session_state.pop(_PLACE, None)
