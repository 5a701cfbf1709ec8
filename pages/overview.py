"""The study's story in one screen, and a way into each analysis."""

import streamlit as st

from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data.charts import composition_chart, default_rate_chart
from ratemig_core.analyses.overview.charts import matrix_through_time, pds_now
from ratemig_core.analyses.overview.results import STORY
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.shell import presenting
from ratemig_core.dashboard.shell.navigation import PAGES, page_path
from ratemig_core.study.headline import KeyFigure
from ratemig_core.text import span

show.question("How is the portfolio faring, and what could come?")
with st.sidebar:
    scope.controls()
    st.caption("Guided demos")
    presenting.demo_buttons()
study = session.study()
scope.thin_warning(study)

tiles = [column.empty() for column in st.container(key="story").columns(len(STORY))]
for tile, finding in zip(tiles, STORY, strict=True):
    show.key_figure(tile, KeyFigure(finding.label, "…", "estimating"))

with show.problems():
    show.text(portfolio.headline(study).sentence)
    series = study.rolling()
    left, right = st.columns([11, 9])
    with left, show.card("Defaults and downgrades through the cycle"):
        show.chart(default_rate_chart(series, study.recessions, 290), "Default and downgrade rates")
    usual = portfolio.usual_matrix(study.data, series.years)
    if series.has_defaults:
        with right, show.card("Today's PDs against the long run", "A grade with no default lately has no dot."):
            show.chart(pds_now(series, usual, 290), "Today's PDs")
    else:
        with right, show.card(f"Migration over {span(series.years)}, in the long run"):
            matrix = study.scale.collapse(study.scale.frame(usual), series.at_risk.sum(axis=0))
            show.chart(matrix_heatmap(matrix), "Long-run matrix")

for row in (PAGES[1:5], PAGES[5:]):
    for column, entry in zip(st.columns(4, border=True), row, strict=True):
        column.page_link(page_path(entry.name), label=f"**{entry.title}**", icon=f":material/{entry.icon}:")
        column.caption(entry.purpose)

with show.card("The portfolio") as card, show.problems():
    help = "An animation of the trailing one-year matrix."
    if card.header_extras.toggle("The matrix through the years", help=help, key="animation"):
        show.chart(matrix_through_time(study.rolling()), "The matrix through the years")
    else:
        show.headline(portfolio.headline(study), sentence=False)
        show.chart(composition_chart(portfolio.composition(study), study.scale), "Obligors by grade")

# Last, so that the charts do not wait for the slower models.
for tile, finding in zip(tiles, STORY, strict=True):
    for figure in finding.steps(study):
        show.key_figure(tile, figure or KeyFigure(finding.label, "…", "estimating"))
