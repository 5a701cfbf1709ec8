"""Loading and cleaning the data."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.data import cards as data_counts
from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data import sidebar as data_rules
from ratemig_core.analyses.data import tabs as data_tabs
from ratemig_core.analyses.data.charts import ledger_waterfall
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.sources import history as data_reading
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.dashboard.sources import ratings as data_source
from ratemig_core.dashboard.sources import series as data_series
from ratemig_core.data.counts import Counts
from ratemig_core.errors import InputError

data_source.load_with_progress()
study, draft = session.study(), data_source.draft()
with st.sidebar:
    data_source.controls()

if draft:
    show.error(draft.problem)
    data_series.offer(draft.file, draft.reading)
    if draft.file is not study.ratings or draft.reading != study.reading:
        st.button("Keep the loaded data as it was", on_click=data_source.discard_draft)
    if data_source.opens(draft.file):
        with show.card(f"How to read {draft.file.name}"), suppress(InputError):
            data_reading.draw(draft.file, draft.reading)
    st.stop()

with st.sidebar:
    if isinstance(study.whole, Counts):
        scope.controls()
    else:
        data_rules.controls()
with st.expander("Columns, row filters and scale", icon=":material/tune:", key="reading", on_change="rerun") as form:
    if form.open:
        data_reading.draw(study.ratings, study.reading)
if isinstance(study.data, Counts):
    data_counts.draw(study, study.data)
    st.stop()

data_series.offer(study.ratings, study.reading)
history = study.history
show.headline(portfolio.cleaning_headline(history).with_cautions(portfolio.cautions(study)))
data_series.offer_default_series(study.ratings, study.reading, history)
if start := history.suggested_start:
    st.button(f"Start the window on {start}", on_click=data_rules.setter("start"), args=(start,), type="primary")
if end := history.suggested_end:
    st.button(f"End the window on {end}", on_click=data_rules.setter("end"), args=(end,), type="primary")

left, right = st.columns([9, 11])
with left, show.card("Where each row went", "Click a bar to see its rows."):
    bar = show.chart(ledger_waterfall(history.ledger), "Ledger", selectable=True)
with (
    right,
    show.card("What another rule would do to each PD", "Each rule is changed alone."),
    show.problems(),
):
    data_tabs.rule_effects(history)
show.caption(data_reading.summary(history.actions))
if bar and 0 < bar["y"] <= len(history.ledger):
    data_tabs.ledger_line(history, int(bar["y"]) - 1)

show.tabs(
    "data",
    {
        "Composition": lambda: data_tabs.composition(study),
        "One obligor": lambda: data_tabs.one_obligor(history),
        "Cleaned history": lambda: data_tabs.cleaned(history),
        "Counts": lambda: data_tabs.counts(study),
        "Macro data": macro_source.panel,
    },
)
