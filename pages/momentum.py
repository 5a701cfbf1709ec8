"""Rating momentum."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.momentum import cards, tabs
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum import sidebar as momentum_controls
from ratemig_core.dashboard import scope, session, show
from ratemig_core.errors import InputError

with st.sidebar, suppress(InputError):  # The fit below raises it again, where there is room to read it.
    momentum_controls.draw()
study = session.study().for_fitting

show.headline(momentum.headline(study))
left, right = st.columns([11, 9])
with left:
    add_bootstrap = cards.regions(study)
with right:
    cards.pd_after_a_downgrade(study)
about = "The momentum line follows the obligors' runs of downgrades, and the credit cycle when that is netted out."
scope.through_time(study, lambda: momentum.through_time(study), about)

show.tabs(
    "momentum",
    {
        "Watch list": lambda: tabs.watch_list(study),
        "Likelihood": lambda: tabs.likelihood(study),
        "PDs": lambda: tabs.pds(study),
        "Matrices": lambda: tabs.matrices(study),
        "Test": lambda: tabs.significance(study),
        "Fit checks": lambda: tabs.fit_checks(study),
        "Bootstrap": lambda: tabs.bootstrap_details(study),
        "Intensities": lambda: tabs.intensities(study),
        "Robustness": lambda: tabs.robustness(study),
        "Method": tabs.method,
    },
)
add_bootstrap()  # Last, so that the rest of the page does not wait for it.
