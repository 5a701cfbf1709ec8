"""The top of the Scenarios page: the projections, their charts, and the switch between preview and full run."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.scenarios import charts, economy_tabs
from ratemig_core.analyses.scenarios import editor_tabs as scenario_editors
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.choice import frame_of
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.analyses.scenarios.setup import economy_inputs
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.dashboard import show
from ratemig_core.errors import RateMigError
from ratemig_core.projection.projection import FULL_PATHS
from ratemig_core.study.study import Study


def result_or_stop(study: Study) -> Results:
    """The projections. Without them, say why, offer the ways back, and end the page."""
    try:
        if controls.settings.source == "typed":
            scenario_editors.typed_path(frame_of(study))
        last = show.progressively(
            scenarios.result_steps(study),
            f"Drawing {FULL_PATHS:,} paths of each scenario",
            lambda step: step if isinstance(step, float) else 1.0,
        )
    except RateMigError as problem:
        show.refusal(str(problem))
        scenario_editors.reset_button()
        if controls.settings.exact_for:
            st.button("Back to the preview", on_click=lambda: controls.set(exact_for=None))
        with suppress(RateMigError):
            economy_inputs(study)
            economy_tabs.draw(fitted=False)
        st.stop()
    assert isinstance(last, Results)
    return last


def paths(study: Study, found: Results) -> None:
    about = f"Lines after the history are means, and bands hold {BAND:.0%} of the economy's paths."
    with show.card("PD and mobility" if found.has_defaults else "Mobility", f"{about} Recessions are shaded."):
        show.chart(charts.pd_and_mobility(found, study.recessions), "PD and mobility")


def distribution(found: Results) -> None:
    with show.card("Distribution") as card:
        with card.header_extras, st.container(width=140):
            controls.draw("quantity", options=list(found.current.quantities))
        show.chart(charts.distribution(found), "Distribution")


def full_run(found: Results) -> None:
    """How the figures were drawn, and the button that draws them exactly."""
    exact, count = found.current.method == "exact", found.current.paths
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width="stretch"):
            show.caption(
                f"Full run: {count:,} paths, with every move drawn exactly."
                if exact
                else f"Preview: {count:,} macro paths, with the obligors' own risk approximated from its conditional "
                "moments."
            )
        controls.draw("cumulative")
        st.button(
            f"Run {FULL_PATHS:,} paths",
            on_click=lambda: controls.set(exact_for=scenarios.run_digest(found.choice, found.settings)),
            disabled=exact,
            help="Draw every move on every path, for each scenario. Changing the scenario stops it.",
        )
