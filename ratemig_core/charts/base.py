"""The parts that charts are built from.

A chart is a plain plotly specification. Plotly's own objects check every property, which costs more than most fits
do; the tests check the specifications instead. Names given to these functions are escaped by them.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.charts.theme import SHADE, faded
from ratemig_core.data.recessions import Span
from ratemig_core.text import chart_safe

Chart = dict[str, Any]
Trace = dict[str, Any]


def chart(traces: Iterable[Trace], height: int = 340, **layout: Any) -> Chart:
    """A chart with the common frame. Keywords are plotly's layout properties."""
    frame = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 28, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "dragmode": False,
    }
    return {"data": list(traces), "layout": frame | layout}


def axis(title: str = "", **properties: Any) -> dict[str, Any]:
    return {"title": {"text": chart_safe(title), "standoff": 16}, "automargin": True, "zeroline": False} | properties


def percent_axis(title: str, log: bool = False, **properties: Any) -> dict[str, Any]:
    """An axis that shows fractions as percent."""
    low, high = properties.get("range", (-4, 0))
    scale = {"type": "log", "dtick": 1 if high - low > 2 else "D2"} if log else {"rangemode": "tozero"}
    return axis(title, tickformat=".3~p", hoverformat=".3p", **(scale | properties))


def category_axis(labels: Sequence[object], title: str = "", **properties: Any) -> dict[str, Any]:
    """An axis with these labels at 0, 1, 2 and so on, so that grades such as 1, 2, 10 are not read as numbers."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [chart_safe(label) for label in labels]}
    return axis(title, **({"tickmode": "array", "showgrid": False, "fixedrange": True} | ticks | properties))


def values(data: Any) -> Any:
    """Numbers as an array, and dates or periods as ISO text."""
    if isinstance(data, pd.PeriodIndex):
        data = data.to_timestamp(how="end")
    array = np.asarray(data)
    return np.datetime_as_string(array, unit="D").tolist() if array.dtype.kind == "M" else array


def line(x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2.2, **properties: Any) -> Trace:
    """A line; with a single point, a marker."""
    trace = {"type": "scatter", "x": values(x), "y": values(y), "mode": "lines" if len(y) > 1 else "markers"}
    style = {"line": {"color": colour, "dash": dash, "width": width}, "marker": {"color": colour}}
    return trace | style | {"name": chart_safe(name), "legendgroup": chart_safe(name)} | properties


def band(x: Any, lower: Any, upper: Any, name: str, colour: str, opacity: float = 0.18, **properties: Any) -> Trace:
    """An interval around the line of the same name, with which it is shown and hidden. Points of NaN are left out."""
    lower, upper = np.asarray(lower), np.asarray(upper)
    known = np.flatnonzero(np.isfinite(lower + upper))
    around = np.asarray(values(x))[np.concatenate([known, known[::-1]])]
    outline = {"x": around.tolist(), "y": np.concatenate([upper[known], lower[known][::-1]])}
    style = {"type": "scatter", "mode": "none", "fill": "toself", "fillcolor": faded(colour, opacity)}
    return outline | style | {"legendgroup": chart_safe(name), "showlegend": False, "hoverinfo": "skip"} | properties


def bars(x: Any, y: Any, name: str, colour: str | Sequence[str], **properties: Any) -> Trace:
    trace = {"type": "bar", "x": values(x), "y": values(y), "name": chart_safe(name), "marker": {"color": colour}}
    return trace | properties


def shaded(spans: Iterable[Span], dates: pd.DatetimeIndex, xref: str = "x", yref: str = "y") -> list[dict[str, Any]]:
    """Layout shapes for the recessions, cut to the range of `dates`."""
    first, last = dates[0], dates[-1]
    cut = [(max(start, first), min(end, last)) for start, end in spans if end > first and start < last]
    box = {"type": "rect", "xref": xref, "yref": f"{yref} domain", "y0": 0, "y1": 1, "layer": "below"}
    style = {"fillcolor": SHADE, "line": {"width": 0}, "name": "US recession", "legendgroup": "recession"}
    return [
        box | style | {"x0": f"{start:%Y-%m-%d}", "x1": f"{end:%Y-%m-%d}", "showlegend": position == 0 and xref == "x"}
        for position, (start, end) in enumerate(cut)
    ]


def enlarged(specification: Chart, factor: float = 1.15, size: int = 15) -> Chart:
    """The chart with text that a room can read."""
    font = {"font": {"size": size}}
    layout = specification["layout"] | font
    layout |= {"legend": layout.get("legend", {}) | font}
    for name in {"xaxis", "yaxis", *(name for name in layout if name[1:5] == "axis")}:
        old = layout.get(name, {})
        layout[name] = old | {"tickfont": font["font"], "title": old.get("title", {}) | font}
    traces = [
        trace | {"textfont": trace["textfont"] | {"size": trace["textfont"].get("size", 12) * factor}}
        if "textfont" in trace
        else trace
        for trace in specification["data"]
    ]
    return specification | {"data": traces, "layout": layout}


def chart_json(specification: Chart) -> str:
    """The specification as plotly.js reads it, with null for NaN."""
    from plotly.io.json import to_json_plotly

    return str(to_json_plotly(specification))
