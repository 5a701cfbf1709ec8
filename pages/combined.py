"""The combined model."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.combined import cards, results, sidebar, tabs
from ratemig_core.dashboard import scope, session, show
from ratemig_core.errors import InputError

with st.sidebar, suppress(InputError):  # The fit below raises it again, where there is room to read it.
    sidebar.draw()
study = session.study().for_fitting

# The cycle needs only the fit, so it does not wait for the headline's simulations.
top = st.container()
left, right = st.columns([13, 7])
with left:
    cards.cycle(study)
with top:
    show.headline(results.headline(study))
with right:
    cards.fan(study)
about = "The model follows the cycle as it ran. Calibrated, it keeps the master scale's level and not the data's."
scope.through_time(study, lambda: results.through_time(study), about)

show.tabs(
    "combined",
    {
        "Priors": lambda: tabs.priors(study),
        "Reference": lambda: tabs.reference(study),
        "Master scale": lambda: tabs.master_scale(study),
        "Matrices": lambda: tabs.matrices(study),
        "Method": tabs.method,
    },
)
