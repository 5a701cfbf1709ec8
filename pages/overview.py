"""The portfolio at a glance, and a way into each analysis."""

import streamlit as st

from ratemig_core.charts.portfolio import composition_chart, default_rate_chart
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.navigation import PAGES, page_path
from ratemig_core.study import portfolio

show.question("What is in the portfolio, and how is it faring?")
with st.sidebar:
    scope.controls()
study = session.study()

with show.problems():
    scope.thin_warning(study)
    show.headline(portfolio.headline(study))
    left, right = st.columns(2)
    with left, show.card("Defaults and downgrades"):
        show.chart(default_rate_chart(study.rolling(), study.recessions, 300), "Default and downgrade rates")
    with right, show.card("Obligors by grade"):
        show.chart(composition_chart(portfolio.composition(study), study.scale, 300), "Obligors by grade")

entries = [entry for entry in PAGES[1:] if __import__("os").path.exists(page_path(entry.name))]
for row in (entries[:4], entries[4:]):
    for column, entry in zip(st.columns(4, border=True), row, strict=False):
        column.page_link(page_path(entry.name), label=f"**{entry.title}**", icon=f":material/{entry.icon}:")
        column.caption(entry.purpose)
