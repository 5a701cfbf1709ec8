"""The tab of the Matrices page that compares two estimators, windows or segments."""

import datetime as dt

import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.matrices.differences import halves, matrix_of, side
from ratemig_core.analyses.matrices.results import cautions
from ratemig_core.analyses.matrices.settings import SIDES, DifferenceSettings
from ratemig_core.analyses.matrices.sidebar import methods_for
from ratemig_core.charts.heatmaps import signed_heatmap, worse
from ratemig_core.dashboard import scope, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.models.measures import mobility
from ratemig_core.study.study import Study

_SIDES = ("first", "second")


def draw(study: Study) -> None:
    controls = Controls(DifferenceSettings)
    head, *columns = st.columns(3, gap="medium")
    with head:
        by = controls.draw("by", options=[by for by in SIDES if by != "segment" or len(study.whole.segments) > 1])
    sides = []
    for position, column in enumerate(columns):
        with column:
            sides.append(side(study, by, _choice(study, controls, by, position)))
    for name, compared in zip(_SIDES, sides, strict=True):
        own = [caution for caution in cautions(compared) if caution.serious and caution not in cautions(study)]
        show.warning(*(f"The {name}: {caution}" for caution in own))
    first, second = map(matrix_of, sides)
    difference = second - first
    show.text(
        f"The second less the first. Mobility goes from {text.number(mobility(first), 3)} to "
        f"{text.number(mobility(second), 3)}. Orange is a change for the worse, and blue for the better."
    )
    show.chart(signed_heatmap(difference, bad=worse(study.scale.shown)), "Difference of two matrices")
    show.download(lambda: difference, "difference of two matrices")


def _choice(study: Study, controls: Controls[DifferenceSettings], by: str, position: int) -> object:
    field, help = _SIDES[position], f"The {_SIDES[position]} side of the comparison."
    label = f"{field.capitalize()} {by}"
    if by != "window":
        options = methods_for(study.data) if by == "estimator" else {name: name for name in study.whole.segments}
        return controls.draw(field, label, options=options, default=list(options)[position], entry=by, help=help)
    stored = getattr(controls.settings, field) or {}
    start, end = stored.get(by) or halves(study)[position]

    def store(window: scope.Window) -> None:
        controls.set(**{field: {**stored, by: tuple(map(str, window))}})

    window = (dt.date.fromisoformat(start), dt.date.fromisoformat(end))
    scope.window_slider(f"difference.{field}", label, study, window, store, help)
    return start, end
