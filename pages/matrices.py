"""Through-the-cycle matrices."""

import streamlit as st

from ratemig_core.analyses.matrices import cards, tabs
from ratemig_core.analyses.matrices import difference_tabs as matrices_difference
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices import sidebar as matrices_controls
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.widgets import folded
from ratemig_core.data.history import History

with st.sidebar:
    matrices_controls.draw()
study = session.study().for_fitting
given = study.read(MatricesSettings).given

found = cards.headline(study)

left, right = st.columns([11, 9]) if len(found.matrix) <= 12 else (st.container(), st.container())
with left:
    cell = cards.matrix(found, not given and isinstance(study.data, History))
with right:
    cards.pd_by_horizon(found)

of_ratings, checks = {}, {"Generator": lambda: tabs.generator(found)}
if not given:
    if cell and isinstance(study.data, History):
        tabs.behind_cell(study.data, found, *cell)
    scope.through_time(study, lambda: matrices.through_time(study))
    of_ratings = {"Compare": lambda: matrices_difference.draw(study)}
    checks = {"Drift": lambda: tabs.rolling(study), "Assumptions": lambda: tabs.assumption_tests(study)} | checks
show.tabs(
    "matrices",
    {
        "PDs": lambda: tabs.pd_table(study, found),
        "Matrix": lambda: tabs.matrix_table(found),
        **of_ratings,
        "Checks": lambda: folded({"Plausibility": lambda: tabs.plausibility(found)} | checks),
        "Method": tabs.method,
    },
)
