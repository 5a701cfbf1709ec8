"""The latent credit cycle."""

import streamlit as st

from ratemig_core.analyses.latent import cards, tabs
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.latent import sidebar as latent_controls
from ratemig_core.dashboard import scope, session, show

with st.sidebar:
    latent_controls.draw()
study = session.study().for_fitting

with st.spinner("Estimating the cycle", show_time=True):
    fit, headline = latent.fitted(study), latent.headline(study)
    fits, failures = latent.all_fits(study)
show.headline(headline)

if fit.has_cycle:
    cards.cycle(fits)
show.small_print(f"{name} is not drawn. {reason}" for name, reason in failures.items())
grade = scope.through_time(study, lambda: latent.through_time(study, fits))

show.tabs(
    "latent",
    {
        "PDs ahead": lambda: tabs.ahead(study, grade),
        "Matrices ahead": lambda: tabs.matrices(study, grade),
        "Loadings": lambda: tabs.loadings(study),
        "Baselines": lambda: tabs.time_in_grade(study),
        "Kalman": lambda: tabs.approximations(study),
        "Models A to I": lambda: tabs.models(study),
        "Cycle by date": lambda: tabs.cycle_table(study),
        "Formulas": tabs.method,
    },
)
