"""From a macro what-if to PDs, defaults and losses."""

from contextlib import suppress

import streamlit as st

from ratemig_core.charts import scenarios as charts
from ratemig_core.dashboard import macro_source, scenario_controls, scope, session, show
from ratemig_core.dashboard import scenario_editors as editors
from ratemig_core.dashboard import scenario_setup_controls as setup_controls
from ratemig_core.dashboard import scenario_tabs as tabs
from ratemig_core.dashboard.scenario_controls import controls
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError
from ratemig_core.scenarios.projection import FULL_PATHS
from ratemig_core.study import scenarios
from ratemig_core.study.scenario_choice import frame_of
from ratemig_core.study.scenario_setup import economy_inputs
from ratemig_core.study.scenarios import BAND, Results

show.question("What would a shock to the economy do?")
if not macro_source.required():
    st.stop()

# A control that cannot be drawn stays silent: the page gives the reason once, and the other controls can mend it.
with st.sidebar:
    leading, pins = st.container(), st.container()
    titles = ("Horizon and confidence", "Portfolio management", "Economy (VECM)", "Ratings")
    sections = [st.expander(title) for title in titles]
    drawers = (setup_controls.horizon, setup_controls.management, setup_controls.economy, setup_controls.migration)
    for place, draw in reversed([(leading, scenario_controls.draw), *zip(sections, drawers, strict=True)]):
        with place, suppress(RateMigError):
            draw()

study = session.study()
scope.thin_warning(study)
if isinstance(study.data, History) and (start := study.data.suggested_start):
    show.warning(
        f"The window opens with a long stretch that records no move, which distorts the fit. Start it on {start}."
    )
try:
    if controls.settings.source == "typed":
        editors.typed_path(frame_of(study))
    last = show.progressively(
        scenarios.result_steps(study),
        f"Drawing {FULL_PATHS:,} paths of each scenario",
        lambda step: step if isinstance(step, float) else 1.0,
    )
except RateMigError as problem:
    show.warning(str(problem))
    editors.reset_button()
    if controls.settings.exact_for:
        st.button("Back to the preview", on_click=lambda: controls.set(exact_for=None))
    with suppress(RateMigError):
        economy_inputs(study)
        tabs.economy(fitted=False)
    st.stop()
assert isinstance(last, Results)
found = last
with pins:
    scenario_controls.pins(found.choice.current)

show.headline(found.headline())
for caution in (*found.cautions(), *found.choice.problems):
    show.warning(caution)

places = st.columns([13, 7]) if found.has_defaults else [st.container()]
about = f"Lines after the history are means, and bands hold {BAND:.0%} of the economy's paths. Recessions are shaded."
with places[0], show.card("PD and mobility" if found.has_defaults else "Mobility", about):
    show.chart(charts.pd_and_mobility(found, study.recessions), "PD and mobility")
if found.has_defaults:
    with places[1], show.card("Distribution") as card:
        with card.header_extras, st.container(width=140):
            quantities = {name: name.capitalize() for name in found.current.quantities}
            controls.choice("quantity", "Distribution of", quantities, help="What is counted.", hide_label=True)
        show.chart(charts.distribution(found), "Distribution")
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width="stretch"):
            if found.current.method == "exact":
                show.caption(f"Full run: {found.current.paths:,} paths, with every move drawn exactly.")
            else:
                show.caption(
                    f"Preview: {found.current.paths:,} macro paths, with the obligors' own risk approximated from its "
                    "conditional moments."
                )
        help = "On: totals since the start. Off: what happens within the reported period alone."
        controls.toggle("cumulative", "Cumulative", help=help)
        st.button(
            f"Run {FULL_PATHS:,} paths",
            on_click=lambda: controls.set(exact_for=scenarios.run_digest(found.choice, found.settings)),
            disabled=found.current.method == "exact",
            help="Draw every move on every path, for each scenario. Changing the scenario stops it.",
        )
for note in found.notes(study.window[1]):
    show.caption(note)

with_defaults = {"Compare": lambda: tabs.comparison(found), "By horizon": lambda: tabs.through_time(found)}
show.tabs(
    "scenarios",
    {
        **(with_defaults if found.has_defaults else {}),
        "Macro paths": lambda: tabs.macro_paths(found),
        "PDs and grade mix": lambda: tabs.pds(found),
        "Matrices": lambda: tabs.matrices(found),
        **({"Lifetime loss": lambda: tabs.expected_loss(found)} if found.has_defaults else {}),
        "Portfolio": lambda: editors.portfolio(found.choice.setup),
        "Economy": tabs.economy,
        "Method": lambda: tabs.method(found),
    },
)
