"""Rating momentum."""

from contextlib import suppress

import streamlit as st

from ratemig_core.charts import momentum as charts
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import momentum_controls, scope, session, show
from ratemig_core.dashboard import momentum_tabs as tabs
from ratemig_core.dashboard.controls import Controls
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.momentum.bootstrap import MomentumBootstrap
from ratemig_core.study import momentum
from ratemig_core.study.momentum import MomentumSettings

show.question("How much likelier does one downgrade make the next?")
with st.sidebar, suppress(InputError):  # The fit below raises it again, where there is room to read it.
    momentum_controls.draw()
study = session.study()
settings = study.read(MomentumSettings)

scope.thin_warning(study)
fit, model = momentum.fitted(study), momentum.model_of(study)
what_if = None if model is fit else model
lead = st.container()
try:
    fit.wald_ellipse(settings.level)
    no_region = None
except EstimationError as problem:
    no_region = str(problem)
    show.warning(no_region)

left, right = st.columns([11, 9])
about = (
    "A Markov matrix gives all these obligors one PD. Even a stable obligor can lie above it, because it may start a "
    "run of downgrades later."
)
with right, show.card("PD after a downgrade", about) as card:
    with card.header_extras, st.container(width=130):
        options = {grade: f"Grade {grade}" for grade in fit.excitable_grades}
        grade = Controls(MomentumSettings).choice(
            "grade",
            "Grade",
            options,
            default=momentum.grade_of(study),
            help="The obligor's grade now.",
            hide_label=True,
        )
    curves = momentum.term_structures(model, settings.months)
    if (curves[momentum.MARKOV][grade] > 0).any():
        show.chart(charts.pds_since_downgrade(curves, grade), "PD after a downgrade")
    else:
        show.note("There is no default to draw a PD curve from. The Matrices tab shows the effect on downgrades.")
with lead:
    show.headline(momentum.headline(session.study()))


def draw_regions(bootstrap: MomentumBootstrap | None, suffix: str) -> None:
    with regions.container():
        show.chart(charts.confidence_regions(fit, settings.level, bootstrap, what_if), f"Confidence regions{suffix}")
        if bootstrap is not None and len(bootstrap) == settings.replications:
            show.caption(tabs.tally(bootstrap))
            with show.problems():
                bootstrap.ellipse(settings.level)


pending = False
if no_region:
    with left, show.card("Likelihood of α and τ", "Darker is likelier."):
        show.chart(charts.likelihood_surface(fit, settings.level, what_if, height=300), "Likelihood")
else:
    about = "Each dot is a refit on a simulated panel. A stronger effect that fades sooner fits about as well."
    with left, show.card(f"{settings.level:.0%} confidence regions for α and τ", about):
        regions, progress = st.empty(), st.container()
    ready = next(momentum.bootstrap_steps(study))
    pending = ready is None
    draw_regions(ready, " so far" if pending else "")

about = "The momentum line follows the obligors' runs of downgrades, and the credit cycle when that is netted out."
with show.card("PD and mobility through time", about) as card, show.problems():
    with card.header_extras:
        followed = scope.grade_choice(study)
    show.chart(pd_and_mobility(*momentum.through_time(study), followed, study.recessions), "PD and mobility")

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

# Last, so that the rest of the page does not wait for the cloud.
if pending:
    with progress:
        tabs.bootstrapped(study, draw_regions)
