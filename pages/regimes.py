"""Business-cycle regimes: the mixture of Markov chains."""

import streamlit as st

from ratemig_core.analyses.regimes import cards, tabs
from ratemig_core.analyses.regimes import sidebar as regimes_controls
from ratemig_core.dashboard import session, show

with st.sidebar:
    regimes_controls.draw()
study = session.study().for_fitting

found = cards.result_or_stop(study)

left, right = st.columns(2)
with left:
    cards.phases(study)
with right:
    grade = cards.pd_by_phase(study, found)
cards.through_time(study, found, grade)

show.tabs(
    "regimes",
    {
        "Matrices": lambda: tabs.matrices(found),
        "Mobility and grades": lambda: tabs.by_phase(found),
        **({"PDs": lambda: tabs.pd_table(found)} if found.has_default else {}),
        "Phase chain": lambda: tabs.phases(found),
        "Difference": lambda: tabs.difference(found),
        "Forecasts": lambda: tabs.forecasts(found),
        "Joint matrix": lambda: tabs.joint(found),
        "Estimates": lambda: tabs.estimates(found),
        "Simulation study": tabs.simulation,
        "Method": tabs.method,
    },
)
