"""The sidebar of the Validation page."""

import datetime as dt
from dataclasses import fields
from typing import Any

import streamlit as st

from ratemig_core.analyses import models
from ratemig_core.analyses.validation import pds
from ratemig_core.analyses.validation.periods import periods_of
from ratemig_core.analyses.validation.settings import ValidationSettings
from ratemig_core.arrays import Floats
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import bound, section
from ratemig_core.data.clock import to_date
from ratemig_core.read.ratings.pd_column import further_columns
from ratemig_core.study.files import File
from ratemig_core.study.settings import declarations
from ratemig_core.validation.rating_system.cohorts import yearly_edges
from ratemig_core.validation.rating_system.lights import Thresholds


def draw() -> None:
    controls = Controls(ValidationSettings)
    scope.controls()
    study = session.study()
    edges, (tested, earlier) = yearly_edges(study.data), periods_of(study)
    _period("period", edges, tested)
    source = controls.draw("source")
    if source == "model":
        controls.draw("model", options=[entry.name for entry in models.MODELS])
        controls.draw("out_of_sample", disabled="No year comes before the tested period." if earlier is None else None)
    elif source == "typed":
        for grade in study.scale.grades:
            controls.draw("typed_percent", f"{grade}: {{}}", entry=grade, default=0.0)
    elif source == "file":
        _own_file()
    elif columns := further_columns(study.data):
        chosen = controls.draw("column", options=columns)
        controls.draw("unit", disabled=None if chosen else "No column is chosen.")
    else:
        show.caption("The ratings have no further column that could hold PDs.")
    with section("Thresholds"):
        for threshold in fields(Thresholds):
            controls.draw(threshold.name)
    with section("Advanced"):
        if earlier is not None:
            _period("earlier", edges[edges <= tested[0]], earlier)
        controls.draw("correlation")
        controls.draw("withdrawn")
        controls.draw("level")


def _period(field: str, edges: Floats, chosen: Floats) -> None:
    """A slider over the cohorts' edges. With both thumbs on one date, it takes the year that ends or starts there."""
    dates, declared = [to_date(edge) for edge in edges], declarations(ValidationSettings)[field]

    def store(period: tuple[dt.date, dt.date]) -> None:
        last = max(dates.index(period[1]), 1)
        first = min(dates.index(period[0]), last - 1)
        Controls(ValidationSettings).set(**{field: (str(dates[first]), str(dates[last]))})

    value = to_date(chosen[0]), to_date(chosen[-1])
    arguments = {"options": dates, "value": value, "format_func": lambda date: f"{date.day} {date:%b %Y}"}
    only = "The window leaves only this year." if len(dates) == 2 else None
    shown: dict[str, Any] = {"help": declared.help, "disabled": only, "domain": dates, "arguments": arguments}
    bound(st.select_slider, f"validation.{field}", declared.label, value, store, **shown)


def _own_file() -> None:
    def store(file: File) -> None:
        pds.read_file(file)
        session.update(lambda study: study.with_file(pds.PD_FILE, file))

    help = "CSV or a workbook: a header, the grades in the first column, and a column such as 'PD %'."
    reading.upload(pds.PD_FILE, "File of PDs", store, help=help)
    if file := session.study().files.get(pds.PD_FILE):
        reading.section(pds.PD_FILE, file, lambda: pds.read_file(file)[1], store)
