"""Presenting: the large layout, and the guided demos."""

from dataclasses import replace

import streamlit as st

from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.registry import PAGES
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.streamlit_internals import DEMO_STYLE, PRESENTING_STYLE
from ratemig_core.study.trail import Demonstration
from ratemig_core.study.view import View
from ratemig_core.text import markdown_safe

_GOING = "demo.going"


def switch() -> None:
    if Controls(View).draw("presenting"):
        st.html(PRESENTING_STYLE)


def demo_buttons() -> None:
    for number, demo in enumerate(DEMOS):
        help = f"{len(demo.steps)} guided steps on a simulated sample. Its end brings your study back."
        st.button(demo.title, on_click=_go, args=(number, 0), icon=":material/play_arrow:", width="stretch", help=help)


def guide(page: str) -> None:
    """The current demo's step, above the page that it is about."""
    if (place := session.trail().demo) is None:
        return
    number, position = place.number, place.position
    demo, study = DEMOS[number], session.study()
    step, is_last = demo.steps[position], position == len(demo.steps) - 1
    if st.session_state.pop(_GOING, False) and step.page != page:
        st.switch_page(PAGES[step.page].script)
    if study.sample != demo.sample:
        session.switch_to(study)
        return
    if step.page == page:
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
    trail, demo = session.trail(), DEMOS[number]
    if trail.demo and trail.demo.number == number:
        study = demo.moved(trail.study, trail.demo.position, position)
    else:
        study = demo.study_at(position).with_settings(View, presenting=trail.study.read(View).presenting)
    before = trail.demo.before if trail.demo else trail.study
    session.follow(replace(trail, demo=Demonstration(number, position, before)).stepped_to(study))
    st.session_state[_GOING] = True


def _end() -> None:
    if place := session.trail().demo:
        session.switch_to(place.before.with_settings(View, presenting=session.study().read(View).presenting))
