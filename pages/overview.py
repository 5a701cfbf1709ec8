"""The study's story in one screen, and a way into each analysis."""

from contextlib import suppress

import streamlit as st

from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.data.charts import composition_chart, default_rate_chart
from ratemig_core.analyses.overview.charts import matrix_through_time, pds_now
from ratemig_core.analyses.overview.results import STORY, awaited, figure_steps
from ratemig_core.analyses.registry import ANALYSES
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.shell import presenting
from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import Headline
from ratemig_core.text import span

with st.sidebar:
    scope.controls()
    st.caption("Guided demos")
    presenting.demo_buttons()
study = session.study()

tiles = [column.empty() for column in st.container(key="story").columns(len(STORY))]
for tile, name in zip(tiles, STORY, strict=True):
    show.key_figure(tile, *awaited(name).figures)

summary, lead = st.empty(), Headline((), "", study.cautions)
with suppress(RateMigError):  # The charts below give the reason.
    lead = portfolio.headline(study)
with summary.container(), show.draft("before the models"):
    show.summary(lead)

with show.problems():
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

across = -(-len(ANALYSES) // 2)
places = [place for _ in range(2) for place in st.columns(across)]
for place, page in zip(places, ANALYSES, strict=False):
    with place.container(border=True, height="stretch"):
        st.page_link(page.script, label=f"**{page.title}**", icon=f":material/{page.icon}:")
        st.caption(page.question)

with show.card("The portfolio") as card, show.problems():
    help = "An animation of the trailing one-year matrix."
    if card.header_extras.toggle("The matrix through the years", help=help, key="animation"):
        show.chart(matrix_through_time(study.rolling()), "The matrix through the years")
    else:
        show.figures(portfolio.headline(study))
        show.chart(composition_chart(portfolio.composition(study), study.scale), "Obligors by grade")

# Last, so that the charts do not wait for the slower models.
for tile, name in zip(tiles, STORY, strict=True):
    for step in figure_steps(name, study):
        show.key_figure(tile, *step.figures)
    if not set(step.cautions) <= set(lead.cautions):
        lead = lead.with_cautions(step.cautions)
        with summary.container(), show.draft(name):
            show.summary(lead)
