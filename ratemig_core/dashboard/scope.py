"""The controls that all pages share: the window, the segments, and the grade that PD charts follow."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import replace

import streamlit as st

from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import bound, pick_several
from ratemig_core.data.clock import Frequency, calendar_periods, to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.study import Study, window_of
from ratemig_core.study.view import View

Window = tuple[dt.date, dt.date]


def controls() -> None:
    """The window slider and the choice of segments."""
    study = session.study()
    first, last = window_of(study.whole)

    def store(window: Window) -> None:
        start, end = window
        session.update(
            lambda s: s.with_rules(start=None if start == first else start, end=None if end == last else end)
        )

    chosen = tuple(to_date(to_day(date)) for date in (study.rules.start or first, study.rules.end or last))
    help = "Estimates use the moves after the first date, up to the second. The Data page takes exact dates."
    window_slider("window", "Window", study, (chosen[0], chosen[1]), store, help)
    segment_choice()


def segment_choice() -> None:
    study = session.study()
    segments = study.whole.segments
    if len(segments) > 1:
        pick_several(
            "segments",
            "Segments",
            segments,
            study.segments,
            lambda names: session.update(lambda s: replace(s, segments=names)),
            help="Estimate on these segments only. Every page follows this choice.",
            placeholder="All segments",
        )


def window_slider(
    name: str, label: str, study: Study, window: Window, store: Callable[[Window], object], help: str
) -> None:
    """A slider over the period ends of the study's ratings."""
    whole = study.whole
    first, last = window_of(whole)
    frequency: Frequency = "month" if (last - first).days < 4 * 365 else "quarter"
    edges = whole.edges if isinstance(whole, Counts) else calendar_periods(to_day(first), to_day(last), frequency)[1]
    dates = sorted({first, last, *window, *map(to_date, edges[1:-1])})
    arguments = {"options": dates, "value": window, "format_func": lambda date: f"{date.day} {date:%b %Y}"}
    bound(st.select_slider, name, label, window, store, help=help, domain=dates, arguments=arguments)


def grade_choice(study: Study) -> str | None:
    """A small menu, for a card's header, of the grade whose PD is drawn. None is the whole portfolio."""
    with st.container(width=170):
        grade: str | None = Controls(View).draw("grade", options=study.scale.grades)
    return grade


def through_time(
    study: Study, series: Callable[[], tuple[MatrixSeries, Mapping[str, MatrixSeries]]], about: str = ""
) -> str | None:
    """The card of PD and mobility, from the data's series and the models'. Returns the grade that the user follows."""
    with show.card("PD and mobility through time", about) as card:
        with card.header_extras:
            grade = grade_choice(study)
        with show.problems():
            show.chart(pd_and_mobility(*series(), grade, study.recessions), "PD and mobility")
    return grade
