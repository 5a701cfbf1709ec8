"""The latent credit cycle."""

import streamlit as st

from ratemig_core.charts.latent import cycle_chart
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import latent_controls, scope, session, show
from ratemig_core.dashboard import latent_tabs as tabs
from ratemig_core.dashboard.controls import Controls
from ratemig_core.data.history import History
from ratemig_core.study import latent
from ratemig_core.study.latent_fits import LatentSettings

show.question("Where are we in the credit cycle?")
with st.sidebar:
    latent_controls.draw()
study = session.study()
scope.thin_warning(study)
if isinstance(study.data, History) and study.data.suggested_start:
    show.warning(
        "The window opens with a long stretch that records no move, which looks like a swing of the cycle. "
        f"Start it on {study.data.suggested_start}."
    )

with st.spinner("Estimating the cycle", show_time=True):
    fit, headline = latent.fitted(study), latent.headline(study)
    fits, failures = latent.all_fits(study)
show.headline(headline)

if fit.has_cycle:
    help = (
        "The thick line uses all the data, and its band holds 95%. The filtered line uses only the data up to each "
        "date. The sample's true cycle includes the economy's effect, unless macro factors are in the model."
    )
    with show.card("The credit cycle", help) as card:
        if len(fit.persistence) > 1:
            with card.header_extras, st.container(width=300):
                Controls(LatentSettings).choice(
                    "block",
                    "Cycle shown",
                    list(fit.persistence.index),
                    default=latent.main_cycle(fit),
                    help="Which of the model's cycles the chart and the headline follow.",
                    hide_label=True,
                )
        show.chart(cycle_chart(session.study(), fits), "The credit cycle")
        show.caption(latent.persistence_sentence(fit, session.study().read(LatentSettings).block))
for note in fit.notes:
    show.note(note)
for name, reason in failures.items():
    show.caption(f"{name} is not drawn. {reason}")

with show.card("PD and mobility through time", "The data's line is the Aalen-Johansen estimate.") as card:
    with card.header_extras:
        grade = scope.grade_choice(study)
    with show.problems():
        show.chart(pd_and_mobility(*latent.through_time(study, fits), grade, study.recessions), "PD and mobility")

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
