"""The tests of a rating system."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.validation import cards, sidebar, tabs
from ratemig_core.dashboard import session, show
from ratemig_core.errors import InputError

with st.sidebar, suppress(InputError):  # The headline raises it again, where there is room to read it.
    sidebar.draw()
study = session.study()

found = cards.headline(study)
cards.main_charts(found)
cards.traffic_lights(study, found)

show.tabs(
    "validation",
    {
        "Tests": lambda: tabs.tests(found),
        "Calibration": lambda: tabs.calibration(found),
        "Discrimination": lambda: tabs.discrimination(found),
        "Stability": lambda: tabs.stability(found),
        "Method": tabs.method,
    },
)
