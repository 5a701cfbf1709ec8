"""The latent credit cycle."""

import streamlit as st

from ratemig_core.analyses.latent import cards, tabs
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent import sidebar as latent_controls
from ratemig_core.analyses.latent.settings import METHODS, LatentSettings
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.widgets import folded

with st.sidebar:
    latent_controls.draw()
study = session.study().for_fitting

with st.spinner("Estimating the cycle", show_time=True):
    fit = latent.fitted(study)
top = st.container()

# The cycle needs only the fit, so it does not wait for the headline's simulations.
lead = {METHODS[study.read(LatentSettings).method]: fit}
if fit.has_cycle:
    cards.cycle(lead)
with top:
    show.headline(latent.headline(study))
grade = scope.through_time(study, lambda: latent.through_time(study, lead))

estimates = {
    "Loadings": lambda: tabs.loadings(study),
    "Baselines": lambda: tabs.time_in_grade(study),
    "Cycle by date": lambda: tabs.cycle_table(study),
}
show.tabs(
    "latent",
    {
        "PDs ahead": lambda: tabs.ahead(study, grade),
        "Matrices ahead": lambda: tabs.matrices(study, grade),
        "Estimates": lambda: folded(estimates),
        "Other methods": lambda: tabs.other_methods(study, grade),
        "Method": tabs.method,
    },
)
