"""Drive every control of every page to both ends: no traceback, no blank chart, no control without effect.

That takes a while: `make test` tries one control a page on 30 obligors, and `make test-all` tries them all.
"""

import json
import os
import random
import re
from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from ratemig_core.analyses.registry import PAGES
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

WHOLE = os.environ.get("RATEMIG_SWEEP") == "whole"
KINDS = ("slider", "select_slider", "selectbox", "segmented_control", "multiselect", "toggle", "number_input")


@cache
def study_of(data):
    if data != "30 obligors":
        return sample_study(data)
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz")
    few = rows[rows["Obligor"].isin(rows["Obligor"].unique()[:30])].to_csv(index=False)
    return Study(File("few.csv", few.encode()), macro_files=sample_study().macro_files)


def has_numbers(trace):
    cells = next((trace[name] for name in ("z", "y", "x") if name in trace), [])
    return any(cell is not None for cell in np.ravel(np.array(cells, dtype=object)))


@pytest.fixture
def shown(charts):
    def everything(app):
        """All that the page says and draws, after checking it."""
        assert not app.exception, "\n".join([app.exception[0].message, *app.exception[0].stack_trace])
        for name, chart in charts(app).items():
            assert any(map(has_numbers, json.loads(chart)["data"])), f"The chart {name} is blank"
        words = [part.value for kind in ("markdown", "caption", "warning", "info", "error") for part in app.get(kind)]
        units = [slider.proto.format for slider in app.slider]
        return words, units, charts(app), [part.proto.SerializeToString() for part in (*app.metric, *app.dataframe)]

    return everything


def controls_of(app):
    return {w.key: (kind, w) for kind in KINDS for w in app.get(kind) if w.key and not w.disabled}


def ends_of(kind, widget):
    if kind == "toggle":
        return [not widget.value]
    if kind == "multiselect":
        every = list(widget.format_func.__self__)  # The labels by value.
        return [[], every[:1], every[-1:], every[: widget.max_selections or 6]]
    if kind in ("slider", "number_input"):
        bounds = [widget.min, widget.max]
        if kind == "number_input":
            bounds = [bound if bound is not None and abs(bound) < 1e12 else 1e5 for bound in bounds]
        return [type(widget.value)(bound) for bound in bounds]
    if isinstance(widget.value, tuple):
        read = str if isinstance(widget.value[0], str) else lambda option: pd.Timestamp(option).date()
        first, second, *_, before_last, last = map(read, widget.options)
        return [(first, second), (before_last, last)]
    every = range(len(widget.options)) if isinstance(widget.value, int) else widget.options
    return list(every) if kind != "select_slider" and len(every) <= 6 else [every[0], every[-1]]


def identity(widget):
    """A control stays the same one when its options change."""
    return re.sub(r"\.[0-9a-f]{8}$", "", widget.key)


def views_of(page, study, render):
    """The session states that open each tab."""
    return [{f"tabs-{page}": tab.label} for tab in render(page, study).tabs] or [{}]


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("data", ["corporate", "insurer", "30 obligors"] if WHOLE else ["corporate", "30 obligors"])
def test_sweep(data, page, render, shown, charts):
    views, waiting = views_of(page, study_of(data), render)[: None if WHOLE else 1], {}

    def note_controls(app, view):
        for key, (_, widget) in controls_of(app).items():
            waiting.setdefault(identity(widget), (app.session_state["study"], view, key))

    for view in views:
        app = render(page, study_of(data), **view)
        shown(app)
        note_controls(app, view)
        for chart in charts(app).values() if WHOLE else ():
            go.Figure(json.loads(chart))

    tried, idle = set(), []
    while (untried := sorted(set(waiting) - tried)) and (WHOLE or not tried):
        tried.add(name := random.Random(page).choice(untried))
        study, view, key = waiting[name]
        app = render(page, study, **view)
        (kind, widget), before, has_result = controls_of(app)[key], shown(app), bool(app.metric)
        changed, has_effect = [], False
        for value in ends_of(kind, widget):
            if value != widget.value:
                app = controls_of(render(page, study, **view))[key][1].set_value(value).run()
                has_effect |= shown(app) != before
                changed.append(app.session_state["study"])
                note_controls(app, view)  # A choice may bring controls of its own, or enable others.
        elsewhere = (
            shown(render(page, other, **place)) != shown(render(page, study, **place))
            for other in changed
            for place in views
        )
        # Where the data supports no model, the page says so whatever its controls are set to.
        if has_result and data != "30 obligors" and not has_effect and not any(elsewhere):
            idle.append(widget.label)
    assert idle == []
