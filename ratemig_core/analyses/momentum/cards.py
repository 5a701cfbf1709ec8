"""The charts at the top of the Momentum page."""

from collections.abc import Callable

import streamlit as st

from ratemig_core.analyses.momentum import charts
from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.momentum.tabs import bootstrapped, tally
from ratemig_core.dashboard import show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap
from ratemig_core.models.momentum.fit import MomentumFit
from ratemig_core.study.study import Study


def regions(study: Study) -> Callable[[], None]:
    """Draw the confidence regions, or the likelihood if there are none. Call the result to add the bootstrap."""
    settings, fit, model = study.read(MomentumSettings), momentum_fits.fitted(study), momentum_fits.model_of(study)
    what_if = None if isinstance(model, MomentumFit) else model
    if momentum_fits.why_no_region(study):
        with show.card("Likelihood of α and τ", "Darker is likelier."):
            show.chart(charts.likelihood_surface(fit, settings.level, what_if, height=300), "Likelihood")
        return lambda: None
    about = "Each dot is a refit on a simulated panel. A stronger effect that fades sooner fits about as well."
    with show.card(f"{settings.level:.0%} confidence regions for α and τ", about):
        place, progress = st.empty(), st.container()

    def draw(bootstrap: MomentumBootstrap | None) -> None:
        with place.container():
            show.chart(charts.confidence_regions(fit, settings.level, bootstrap, what_if), "Confidence regions")
            if bootstrap is not None and len(bootstrap) == settings.replications:
                show.caption(tally(bootstrap))
                with show.problems():
                    bootstrap.ellipse(settings.level)

    def add_bootstrap() -> None:
        with progress:
            bootstrapped(study, draw)

    if (finished := next(momentum_fits.bootstrap_steps(study))) is not None:
        draw(finished)
        return lambda: None
    with show.draft("before the bootstrap"):
        draw(None)
    return add_bootstrap


def pd_after_a_downgrade(study: Study) -> None:
    about = (
        "A Markov matrix gives all these obligors one risk. Even a stable obligor can lie above it, because it may "
        "start a run of downgrades later."
    )
    risk, curves = momentum.risk_curves(study)
    with show.card(f"{risk} after a downgrade", about) as card:
        with card.header_extras, st.container(width=130):
            grades = momentum_fits.fitted(study).excitable_grades
            grade = Controls(MomentumSettings).draw("grade", options=grades, default=momentum.grade_of(study))
        show.chart(charts.pds_since_downgrade(curves, grade, risk), "PD after a downgrade")
