"""Business-cycle regimes: the mixture of Markov chains."""

from functools import partial

import streamlit as st

from ratemig_core.charts import regimes as charts
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import macro_source, regimes_controls, scope, session, show
from ratemig_core.dashboard import regimes_tabs as tabs
from ratemig_core.dashboard.controls import Controls
from ratemig_core.errors import EstimationError, InputError
from ratemig_core.study import regimes
from ratemig_core.study.regime_phases import RegimesSettings

show.question("How much worse is a recession?")
with st.sidebar:
    regimes_controls.draw()
study = session.study()
settings, macro = study.read(RegimesSettings), regimes.macro_or_none(study)
source = regimes.source_of(study)

try:
    phases, cut = regimes.phasing(study)
except InputError as problem:
    show.note(str(problem))
    macro_source.uploader()
    st.stop()

shortfall = None
if cut and settings.source is None:
    shortfall = regimes.shortfall(study.data, macro, settings, "nber")
    show.note(f"{shortfall} So a threshold on {cut.column} sets the phases, in place of the NBER's dates.")
elif not cut and (shortfall := regimes.shortfall(study.data, macro, settings, source)):
    show.warning(f"{shortfall} A threshold on a macro series can tell the weaker periods from the stronger ones.")
    if macro_source.required():
        st.button(
            "Use a threshold instead",
            type="primary",
            on_click=partial(Controls(RegimesSettings).set, source="threshold"),
        )

try:
    found = regimes.result(study)
except EstimationError as problem:
    say = show.caption if shortfall and not cut else show.warning
    say(f"{problem} Or move the threshold." if cut else str(problem))
    with show.card("Phases"):
        show.chart(charts.timeline(study, phases, cut), "Phases through time")
    st.stop()

show.headline(found.headline())
for note in found.fit.notes:
    if "too thin" in note:
        show.warning(note)

left, right = st.columns(2)
with left, show.card(f"Phases, by {cut.column}" if cut else "Phases"), show.problems():
    show.chart(charts.timeline(study, phases, cut), "Phases through time")
with right, show.card("PD by starting phase", "Solid lines let phases switch, and have 95% bands.") as card:
    with card.header_extras:
        grade = scope.grade_choice(study)
    if found.has_default:
        show.chart(charts.pd_by_horizon(found, grade, settings.pd_kind), "PD by phase and horizon")
    else:
        show.note("The scale has no default to draw a PD curve from.")
for note in found.fit.notes:
    if "too thin" not in note:
        show.caption(note)

with show.card("PD and mobility through time"), show.problems():
    data = study.rolling()
    model, limits = regimes.fitted_series(found.fit, data, grade, settings.clustered)
    chart = pd_and_mobility(data, {"Regimes": model}, grade, study.recessions, {"Regimes": limits})
    show.chart(chart, "PD and mobility")

show.tabs(
    "regimes",
    {
        "Matrices": lambda: tabs.matrices(found),
        "Mobility and grades": lambda: tabs.by_phase(found),
        **({"PDs": lambda: tabs.pd_table(found)} if found.has_default else {}),
        "Phase chain": lambda: tabs.phases(found),
        "Difference": lambda: tabs.difference(found),
        "Forecasts": lambda: tabs.forecasts(found),
        "Joint matrix": lambda: tabs.joint(found),
        "Estimates": lambda: tabs.estimates(found),
        "Simulation study": tabs.simulation,
        "Method": tabs.method,
    },
)
