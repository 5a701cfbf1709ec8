"""The Overview's layout, which is filled in as the story's answers arrive."""

import streamlit as st

from ratemig_core.analyses.data.results import usual_matrix
from ratemig_core.analyses.overview.charts import matrix_through_time, pds_now, story_chart
from ratemig_core.analyses.overview.story import TOPICS, Answer, Topic, cautions_of, caveat_of
from ratemig_core.analyses.registry import PAGES
from ratemig_core.cautions import Caution
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.dashboard import show
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.study import Study
from ratemig_core.study.view import View
from ratemig_core.text import markdown_safe

VIEWS = ("matrices", "regimes", "observable", "latent", "momentum", "scenarios")
_ROWS: tuple[tuple[Topic, ...], ...] = (("cycle", "stress"), ("loss", "change"), ("names",))
_HEIGHT = 250


class Board:
    """A figure and a card for each question. It opens with the cycle as the ratings alone show it."""

    def __init__(self, study: Study, first: Answer) -> None:
        self._study, self._answers = study, {first.topic: first}
        tiles = st.container(key="story").columns(len(TOPICS))
        self._tiles = {topic: column.empty() for topic, column in zip(TOPICS, tiles, strict=True)}
        for topic, (_, label) in TOPICS.items():
            show.key_figure(self._tiles[topic], KeyFigure(label, "…", "estimating"))
        self._summary = st.empty()
        if not study.read(View).presenting:
            _links()
        self._charts, self._words = {}, {}
        for row in _ROWS:
            columns = st.columns(2)
            for topic, column in zip(row, columns, strict=False):
                with column, show.card(TOPICS[topic][0]):
                    self._charts[topic], self._words[topic] = st.empty(), st.empty()
        self._others = st.empty()
        self._draw(first)
        with columns[1]:
            _grades(study)

    def add(self, answer: Answer) -> None:
        is_drawn = answer.topic in self._answers
        self._answers[answer.topic] = answer
        show.key_figure(self._tiles[answer.topic], answer.figure)
        if not is_drawn:
            self._draw(answer)
        # In a presentation the first row's charts take the whole screen, and the presenter speaks their words.
        if not (self._study.read(View).presenting and answer.chart and answer.topic in _ROWS[0]):
            with self._words[answer.topic].container():
                show.text(answer.sentence)
                show.small_print(filter(None, [answer.basis]))
        self._caveats(answer.topic)

    def _draw(self, answer: Answer) -> None:
        if drawn := answer.chart:
            with self._charts[answer.topic].container(gap=None):
                show.caption(f"{drawn.title} ({drawn.unit})")
                show.chart(story_chart(drawn, self._study.recessions, _HEIGHT), drawn.title)

    def _caveats(self, step: str) -> None:
        """The main one stands beside the figures. Other serious ones follow the charts, and so push none down."""
        cautions = cautions_of(*self._answers.values())
        others = [one for one in cautions[1:] if one.serious]
        flagged = others if self._study.read(View).presenting else []
        more = f" There {'is one' if len(others) == 1 else f'are {len(others)}'} more below the charts."
        more *= bool(others) and not flagged
        caveat = Caution(f"Main caveat: {caveat_of(cautions)}{more}", serious=True)
        notes = tuple(one for one in cautions[1:] if not one.serious)
        lead = self._answers["loss" if self._answers["loss"].chart else "cycle"].sentence
        with self._summary.container(), show.draft(step):
            show.summary(Headline((), lead, (caveat, *flagged, *notes)))
        with self._others.container():
            show.warning(*others)


def _links() -> None:
    with st.container(horizontal=True, key="views"):
        for page in map(PAGES.__getitem__, VIEWS):
            icon, help = f":material/{page.icon}:", markdown_safe(page.question)
            st.page_link(page.script, label=page.title, icon=icon, help=help)


def _grades(study: Study) -> None:
    with show.card("How is each grade faring?", "A grade with no default lately has no dot.") as card, show.problems():
        series, help = study.rolling(), "An animation of the trailing one-year matrix."
        usual = usual_matrix(study.data, series.years)
        if card.header_extras.toggle("The matrix through the years", help=help, key="animation"):
            show.chart(matrix_through_time(series), "The matrix through the years")
        elif series.has_defaults:
            show.chart(pds_now(series, usual, _HEIGHT + 90), "Today's PDs")
        else:
            matrix = study.scale.collapse(study.scale.frame(usual), series.at_risk.sum(axis=0))
            show.chart(matrix_heatmap(matrix), "Long-run matrix")
