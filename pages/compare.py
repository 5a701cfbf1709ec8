"""Every model on the same data, out of sample and in sample."""

import streamlit as st

from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare import sidebar as compare_controls
from ratemig_core.analyses.compare import tabs
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.widgets import folded
from ratemig_core.study.view import View

with st.sidebar:
    compare_controls.draw()
study = session.study()

found = show.progressively(
    compare.result_steps(study),
    "Refitting every model at each origin",
    lambda partial: partial.share_done,
    lambda partial: tabs.standings(study, partial),
)
tabs.in_sample(study)

grade = session.study().read(View).grade
scores = {
    "Head to head": lambda: tabs.head_to_head(found),
    "Every score": lambda: tabs.scores(found),
    "In-sample errors": lambda: tabs.in_sample_errors(study),
    "Each model's settings": lambda: tabs.settings(study),
}
show.tabs(
    "compare",
    {
        "Errors": lambda: tabs.errors(found),
        "PD bound": lambda: tabs.bounds(study, found, grade),
        "Forecasts": lambda: tabs.forecasts(study, found, grade),
        "Details": lambda: folded(scores),
        "Method": tabs.method,
    },
)
