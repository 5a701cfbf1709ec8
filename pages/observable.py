"""Models with observable macro factors."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable import sidebar as observable_controls
from ratemig_core.analyses.observable import tabs
from ratemig_core.analyses.observable.charts import against_the_data
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.dashboard.widgets import folded
from ratemig_core.models.factors.z_factor import ZFactorFit

if not macro_source.required():
    st.stop()
with st.sidebar:
    observable_controls.draw()
study = session.study().for_fitting
found = observable.fitted(study)
model = found.model

show.headline(observable.headline(study))
with show.card("PD and mobility: the model against the data") as card:
    with card.header_extras:
        grade = scope.grade_choice(study)
    show.chart(against_the_data(study, grade), "PD and mobility")
tabs.what_if()

estimates: dict[str, Callable[[], object]] = {
    "Factors": lambda: tabs.factors(study, model, found.transform),
    "Coefficients": lambda: tabs.coefficients(model),
}
if isinstance(model, ZFactorFit):
    estimates["Z"] = partial(tabs.z_factor, study, model)
show.tabs(
    "observable",
    {
        "Sensitivity": lambda: tabs.sensitivity(study, model),
        "PD by grade": lambda: tabs.by_grade(study),
        "Estimates": lambda: folded(estimates),
        "Choose a model": tabs.search,
        "Method": tabs.method,
    },
)
