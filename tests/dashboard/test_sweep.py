"""Drive every control of every page to both ends: no traceback, no blank chart, no control without effect.

That takes a while: `make test` tries one control a page on 30 obligors, and `make test-all` tries them all.
"""

import json
import os
import random
from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from ratemig_core.dashboard.navigation import PAGES
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

WHOLE = os.environ.get("RATEMIG_SWEEP") == "whole"
TRIED_PER_PAGE = 1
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
        return words, charts(app), [part.proto.SerializeToString() for part in (*app.metric, *app.dataframe)]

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


@pytest.mark.parametrize("page", [page.name for page in PAGES])
@pytest.mark.parametrize("data", ["corporate", "insurer", "30 obligors"] if WHOLE else ["30 obligors"])
def test_sweep(data, page, render, shown, charts):
    study, tabs_key = study_of(data), f"tabs-{page}"

    def opened(tab, study=study):
        return render(page, study, **({tabs_key: tab} if tab else {}))

    first = opened(None)
    tabs = [tab.label for tab in first.tabs] or [None]
    if not WHOLE:
        tabs = tabs[:1]
    views = {tab: opened(tab) for tab in tabs}
    before = {tab: shown(app) for tab, app in views.items()}
    for app in views.values():
        for chart in charts(app).values() if WHOLE else ():
            go.Figure(json.loads(chart))

    places = {key: tab for tab, app in reversed(views.items()) for key in controls_of(app)}
    keys = sorted(places)
    if not WHOLE:
        keys = random.Random(data).sample(keys, min(TRIED_PER_PAGE, len(keys)))
    idle = []
    for key in keys:
        kind, widget = controls_of(views[places[key]])[key]
        changed = []
        for value in ends_of(kind, widget):
            if value != widget.value:
                app = controls_of(opened(places[key]))[key][1].set_value(value).run()
                changed.append((shown(app) != before[places[key]], app.session_state["study"]))
        elsewhere = (shown(opened(tab, other)) != before[tab] for _, other in changed for tab in tabs)
        # Where the data supports no model, the page says so whatever its controls are set to.
        if first.metric and data != "30 obligors" and not any(at_once for at_once, _ in changed) and not any(elsewhere):
            idle.append(widget.label)
    assert idle == []
