"""Next quarter: bring in the new files, and see what changed."""

import streamlit as st

from ratemig_core.analyses.book.results import earlier_study
from ratemig_core.analyses.update import cards, changes, charts
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import previous

with st.sidebar:
    previous.controls("update")

study = session.study()
if earlier := earlier_study(study):
    with show.problems():
        show.headline(changes.headline(study, earlier))
        drawn = charts.report_charts(study, earlier)
        for place, (name, chart) in zip(st.columns([3, 2][: len(drawn)] or 1), drawn.items(), strict=False):
            with place, show.card(name):
                show.chart(chart, name)
else:
    show.text("Give next quarter's files below. They are read as the study's own were, and all its settings stay.")

with show.card("Update the data", "The study as it is now is kept to compare with, and Undo brings it back."):
    cards.form()

if earlier:
    with show.problems():
        left, right = st.columns(2)
        with left:
            show.table(changes.data_changes(study, earlier), "changes in the data")
        with right:
            show.table(changes.pd_changes(study, earlier), "changes in PDs", percent=True, digits=3)
