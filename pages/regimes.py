"""Business-cycle regimes: the mixture of Markov chains."""

import streamlit as st

from ratemig_core.analyses.regimes import cards, tabs
from ratemig_core.analyses.regimes import sidebar as regimes_controls
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.widgets import folded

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

estimates = {
    **({"PDs": lambda: tabs.pd_table(found)} if found.has_default else {}),
    "Mobility and grades": lambda: tabs.by_phase(found),
    "Phase chain": lambda: tabs.phases(found),
    "Joint matrix": lambda: tabs.joint(found),
    "Parameters": lambda: tabs.estimates(found),
}
show.tabs(
    "regimes",
    {
        "Matrices": lambda: tabs.matrices(found),
        "Forecasts": lambda: tabs.forecasts(found),
        "Estimates": lambda: folded(estimates),
        "Checks": lambda: folded({"Difference": lambda: tabs.difference(found), "Simulation study": tabs.simulation}),
        "Method": tabs.method,
    },
)
