"""Loading and cleaning the data."""

import streamlit as st

from ratemig_core.charts.portfolio import ledger_waterfall, rule_effects_heatmap
from ratemig_core.dashboard import data_reading, data_rules, data_source, data_tabs, macro_source, scope, session, show
from ratemig_core.study import portfolio

show.question("What did cleaning do to the data?")
study, draft = session.study(), data_source.draft()
with st.sidebar:
    data_source.controls()

if draft:
    show.error(draft.problem)
    if draft.file is not study.ratings or draft.reading != study.reading:
        st.button("Keep the loaded data as it was", on_click=data_source.discard_draft)
    with show.card(f"How to read {draft.file.name}"):
        data_reading.draw(draft.file, draft.reading)
    st.stop()

with st.sidebar:
    data_rules.controls()
with st.expander("Columns, row filters and scale", icon=":material/tune:", key="reading", on_change="rerun") as form:
    if form.open:
        data_reading.draw(study.ratings, study.reading)

history = study.history
scope.thin_warning(study)
show.headline(portfolio.cleaning_headline(history))
if history.notes:
    show.caption(" ".join(history.notes))
if start := history.suggested_start:
    st.button(f"Start the window on {start}", on_click=data_rules.setter("start"), args=(start,), type="primary")

left, right = st.columns([9, 11])
with left, show.card("Where each row went", "Click a bar to see its rows."):
    bar = show.selectable_chart(ledger_waterfall(history.ledger), "Ledger")
with (
    right,
    show.card("What another rule would do to each PD", "Each rule changed alone; duration estimator."),
    show.problems(),
):
    show.chart(rule_effects_heatmap(portfolio.rule_effects(history)), "Effect of each rule")
if bar and bar["y"] > 0:
    data_tabs.ledger_line(history, int(bar["y"]) - 1)

show.tabs(
    "data",
    {
        "Composition": lambda: data_tabs.composition(study),
        "One obligor": lambda: data_tabs.one_obligor(history),
        "Cleaned history": lambda: data_tabs.cleaned(history),
        "Macro data": macro_source.panel,
    },
)
