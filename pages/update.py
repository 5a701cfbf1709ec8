"""Next quarter: bring in the new files, and see what changed."""

from dataclasses import replace

import streamlit as st

from ratemig_core.analyses.book.results import earlier_study
from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data.charts import default_rate_chart
from ratemig_core.analyses.update import cards, changes, charts
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources import previous
from ratemig_core.study.view import View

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
    invitation = "This is the study as it stands. Give next quarter's files: they are read as its own were."
    with show.problems():
        show.headline(replace(portfolio.headline(study), sentence=invitation))

if not study.read(View).presenting:
    with show.card("Update the data", "All settings stay. The study is kept to compare with, and Undo brings it back."):
        cards.form()

if not earlier:
    with show.card("Defaults and downgrades so far"), show.problems():
        show.chart(default_rate_chart(study.rolling(), study.recessions), "Default and downgrade rates")
else:
    with show.problems():
        left, right = st.columns(2)
        with left:
            show.table(changes.data_changes(study, earlier), "changes in the data")
        with right:
            show.table(changes.pd_changes(study, earlier), "changes in PDs", percent=True, digits=3)
