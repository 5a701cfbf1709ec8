"""Rating momentum."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.momentum import cards, tabs
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum import sidebar as momentum_controls
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.widgets import folded
from ratemig_core.errors import InputError

with st.sidebar, suppress(InputError):  # The fit below raises it again, where there is room to read it.
    momentum_controls.draw()
study = session.study().for_fitting

show.headline(momentum.headline(study))
left, right = st.columns([11, 9])
with left:
    cards.watch_list(study)
with right:
    cards.pd_after_a_downgrade(study)
about = "The momentum line follows the obligors' runs of downgrades, and the credit cycle when that is netted out."
scope.through_time(study, lambda: momentum.through_time(study), about)

checks = {
    "Test": lambda: tabs.significance(study),
    "Fit checks": lambda: tabs.fit_checks(study),
    "Robustness": lambda: tabs.robustness(study),
}
show.tabs(
    "momentum",
    {
        "One obligor": lambda: tabs.one_obligor(study),
        "PDs and matrices": lambda: tabs.migration(study),
        "Estimates": lambda: tabs.parameters(study),
        "Checks": lambda: folded(checks),
        "Method": tabs.method,
    },
)
