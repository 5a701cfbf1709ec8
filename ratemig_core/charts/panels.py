"""One chart as a grid of small ones, which costs the browser less than as many charts."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ratemig_core.charts.base import Chart, Trace, axis, chart, shaded
from ratemig_core.data.recessions import Span
from ratemig_core.text import chart_safe


def panel_grid(
    titles: Sequence[str], traces: list[Trace], x_axis: dict[str, Any], most_across: int = 3, **y_axis: Any
) -> Chart:
    """A titled panel for each title. `in_panel` puts a trace in one, and further keywords are of every y axis."""
    columns = min(len(titles), most_across) if len(titles) != most_across + 1 else (most_across + 2) // 2
    rows, layout, headings = -(-len(titles) // columns), dict[str, Any](), []
    for at, title in enumerate(titles):
        row, column, number = *divmod(at, columns), axis_number(at)
        across = [column / columns + 0.05 * (column > 0), (column + 1) / columns - 0.01]
        down = [1 - (row + 1) / rows + 0.14 / rows * (row < rows - 1), 1 - (row + 0.16) / rows]
        layout[f"xaxis{number}"] = x_axis | {"domain": across, "anchor": f"y{number}"}
        layout[f"yaxis{number}"] = axis(domain=down, anchor=f"x{number}") | y_axis
        where = {"x": across[0], "y": down[1], "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        headings.append(where | {"text": f"<b>{chart_safe(title)}</b>", "showarrow": False})
    return chart(traces, 70 + 220 * rows, annotations=headings, **layout)


def axis_number(at: int) -> str:
    """What plotly appends to the names of this panel's axes."""
    return str(at + 1) if at else ""


def in_panel(at: int) -> dict[str, Any]:
    """A trace's properties. Only the first panel's traces enter the legend."""
    return {"xaxis": f"x{at + 1}", "yaxis": f"y{at + 1}", "showlegend": False} if at else {}


def shaded_panels(recessions: Iterable[Span], dates: pd.DatetimeIndex, count: int) -> list[dict[str, Any]]:
    spans, numbers = tuple(recessions), map(axis_number, range(count))
    return [shape for number in numbers for shape in shaded(spans, dates, f"x{number}", f"y{number}")]
