"""The Overview's own charts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratemig_core.analyses.overview.story import StoryChart
from ratemig_core.arrays import Floats
from ratemig_core.charts.base import Chart, axis, bars, category_axis, chart, line, percent_axis, shaded
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.theme import ACCENT, BAD, DATA
from ratemig_core.data.recessions import Span
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.series import MatrixSeries
from ratemig_core.text import number, span

_MAX_FRAMES = 40


def story_chart(drawn: StoryChart, recessions: Iterable[Span], height: int) -> Chart:
    """Its title and unit are left to what stands above it."""
    labels = drawn.values.index
    if drawn.kind == "lines":
        columns = zip(drawn.values.items(), (ACCENT, BAD), strict=False)
        traces = [line(labels, values, str(name), colour, showlegend=True) for (name, values), colour in columns]
        up, shapes = axis(rangemode="tozero", hoverformat=".2f"), shaded(recessions, pd.DatetimeIndex(labels))
        return chart(traces, height, xaxis=axis(type="date"), yaxis=up, shapes=shapes)
    values, places = drawn.values.iloc[:, 0].to_numpy(), np.arange(len(labels))
    texts, colours = [number(value, drawn.digits) for value in values], np.where(labels == drawn.marked, BAD, ACCENT)
    base = np.zeros(len(values))
    if drawn.kind == "steps":
        base[1:-1], colours = values.cumsum()[:-2], np.array([DATA, *np.where(values[1:-1] > 0, BAD, ACCENT), DATA])
        texts[1:-1] = ["+" * bool(value > 0) + words for value, words in zip(values[1:-1], texts[1:-1], strict=True)]
    shown = {"base": base, "text": texts, "textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
    ends = np.concatenate([[0], base + values])
    along = axis(visible=False, range=[1.15 * ends.min(), 1.15 * ends.max() or 1])
    layout = {"showlegend": False, "margin": {"l": 8, "r": 8, "t": 8, "b": 8}}
    if drawn.kind != "columns":
        trace = bars(values, places, drawn.title, colours.tolist(), orientation="h", **shown)
        return chart([trace], height, xaxis=along, yaxis=category_axis(list(labels), autorange="reversed"), **layout)
    trace = bars(places, values, drawn.title, colours.tolist(), **shown)
    return chart([trace], height, xaxis=category_axis(list(labels)), yaxis=along, **layout)


def pds_now(series: MatrixSeries, usual: Floats, height: int = 300) -> Chart:
    """By grade: the PD over the latest span, with its 95% limits, beside that of the `usual` matrix."""
    grades = series.scale.grades
    now = series.pds.to_numpy()[-1]
    lower, upper = np.array([[limit[-1] for limit in series.pd_limits(grade)] for grade in grades]).T
    long_run = default_probabilities(usual, series.scale)
    lowest = max(min((pd for pd in (*now, *long_run) if pd > 0), default=0.01), 1e-5)
    points = {"type": "scatter", "mode": "markers", "x": list(range(len(grades)))}
    errors = {"array": upper - now, "arrayminus": now - lower, "color": BAD, "thickness": 1.2, "width": 0}
    bar = {"color": ACCENT, "symbol": "line-ew", "size": 24 if len(grades) < 12 else 10}
    return chart(
        [
            points
            | {"y": long_run, "name": "Through the cycle"}
            | {"marker": bar | {"line": {"color": ACCENT, "width": 3}}},
            points
            | {"y": now, "name": f"Last {span(series.years)}", "marker": {"color": BAD, "size": 9}, "error_y": errors},
        ],
        height,
        xaxis=category_axis(grades),
        yaxis=percent_axis("PD (log scale)", log=True, range=[np.log10(lowest) - 0.4, 0.1]),
    )


def matrix_through_time(series: MatrixSeries) -> Chart:
    """The trailing matrix as an animation, with about one frame a year."""
    stride = max(1, round(365 / float(np.median(np.diff(series.ends))))) if len(series.ends) > 20 else 1
    chosen = np.arange(len(series.ends))[::-stride][:_MAX_FRAMES][::-1]
    scale = series.scale
    charts = [
        matrix_heatmap(scale.shown.frame(scale.collapsed(series.matrices[at], series.at_risk[at]))) for at in chosen
    ]
    names = [f"{series.dates[at]:%b %Y}" for at in chosen]

    def playing(milliseconds: int) -> dict[str, object]:
        return {"frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}, "mode": "immediate"}

    buttons = [
        {"label": "Play", "method": "animate", "args": [None, playing(600) | {"fromcurrent": True}]},
        {"label": "Pause", "method": "animate", "args": [[None], playing(0)]},
    ]
    steps = [{"label": name, "method": "animate", "args": [[name], playing(0)]} for name in names]
    below = {"y": 0, "yanchor": "top", "xanchor": "left", "bordercolor": DATA}
    menu = {"type": "buttons", "direction": "left", "showactive": False, "font": {"color": ACCENT}}
    layout = charts[0]["layout"] | {
        "height": charts[0]["layout"]["height"] + 140,
        "updatemenus": [below | menu | {"x": 0, "buttons": buttons, "pad": {"t": 40}}],
        "sliders": [
            below | {"x": 0.16, "len": 0.82, "steps": steps, "currentvalue": {"prefix": f"{span(series.years)} to "}}
        ],
    }
    frames = [{"name": name, "data": one["data"]} for name, one in zip(names, charts, strict=True)]
    return {"data": charts[0]["data"], "layout": layout, "frames": frames}
