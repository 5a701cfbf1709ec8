"""The top of the Scenarios page: the projections and their charts."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.combined import fits as combined
from ratemig_core.analyses.scenarios import charts, economy_tabs, shock_grid
from ratemig_core.analyses.scenarios import editor_tabs as scenario_editors
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.choice import frame_of, shock_sizes
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.setup import economy_inputs, setup
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.dashboard import session, show, sketch
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import Headline
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe


def offer_published() -> None:
    """For a rating file alone: one click brings the built-in economy, reference, master scale and scenarios."""

    def chosen(study: Study) -> Study:
        return combined.with_built_in(study).with_settings(ScenarioSettings, source="published", uploaded=None)

    if not session.study().macro_files and session.study().recessions:
        help = "It uses the built-in US economy and, where they fit your scale, S&P's default rates and long-run PDs."
        label = "Run the Fed's 2025 severely adverse scenario"
        st.button(label, on_click=lambda: session.update(chosen), type="primary", help=help)


def result_or_stop(study: Study) -> Results:
    """The projections. Without them, say why, offer the ways back, and end the page."""
    try:
        if controls.settings.source == "typed":
            scenario_editors.typed_path(frame_of(study))
        last = show.progressively(
            scenarios.result_steps(study),
            "Drawing the paths of each scenario",
            lambda step: step if isinstance(step, float) else 1.0,
        )
    except RateMigError as problem:
        show.refusal(str(problem))
        try:
            setup(study).inputs.books  # noqa: B018
        except RateMigError:
            scenario_editors.reset_button()
        if controls.settings.source == "published":
            macro_source.offer_built_in()
        if controls.settings.exact_for:
            st.button("Back to the preview", on_click=lambda: controls.set(exact_for=None))
        with suppress(RateMigError):
            economy_inputs(study)
            economy_tabs.draw()
        st.stop()
    assert isinstance(last, Results)
    return last


def headline(study: Study, found: Results) -> Headline:
    with st.container(key=sketch.HEADLINE_KEY):
        show.headline(lead := scenarios.headline_of(study, found))
    return lead


def paths(study: Study, found: Results, lead: Headline) -> None:
    about = (
        f"Lines after the history are means. Bands hold {BAND:.0%} of the paths, before chance defaults. A grey strip "
        "is this portfolio's long-run rate, raised as much as the reference's was in its worst years."
    )
    about += " Past default rates are weighted by this portfolio's grades." * (not found.choice.setup.is_closing)
    with show.card("PD and mobility" if found.has_defaults else "Mobility", f"{about} Recessions are shaded."):
        show.chart(charts.pd_and_mobility(found, study.recessions), "PD and mobility", sketch=_sketch(found, lead))


def _sketch(found: Results, lead: Headline) -> object:
    """Lets the chart and the leading figures follow the main shock while it is dragged."""
    if found.settings.source != "shocks":
        return None
    variable, current = shock_grid.main_shock(found), found.choice.current.name
    return sketch.offer(
        lambda: charts.sketch_grid(found, variable),
        shock_grid.inputs_of(found, variable),
        slider=controls.widget_name("shocks", variable),
        value=shock_sizes(found.settings, found.choice.setup)[variable],
        replaces="" if current in (BASELINE.name, *found.choice.kept) else chart_safe(current),
        figures=[figure.value for figure in lead.figures],
    )


def distribution(found: Results) -> None:
    with show.card("Outcomes") as card:
        with card.header_extras, st.container(width=140):
            controls.draw("quantity", options=list(found.current.quantities), default=found.quantity)
        show.chart(charts.distribution(found), "Distribution")
