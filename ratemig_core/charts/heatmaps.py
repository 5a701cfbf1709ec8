"""Annotated heatmaps: of a migration matrix, and of signed differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats
from ratemig_core.charts.base import Chart, category_axis, chart
from ratemig_core.charts.theme import ACCENT, BAD, GOOD, faded
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.text import NO_DATA, chart_safe, percent

# The palest cell is 0.001%, so that a small PD still shows beside a diagonal of 90%.
_DECADES = 5


def matrix_heatmap(
    matrix: pd.DataFrame,
    limits: tuple[Floats, Floats] | None = None,
    marked: Flags | None = None,
    height: int | None = None,
) -> Chart:
    """A matrix of fractions in percent, coloured on a log scale. `limits` show on hover; `marked` cells get a frame."""
    cells = matrix.to_numpy()
    shade = np.clip(1 + np.log10(np.maximum(cells, 1e-12)) / _DECADES, 0, 1) ** 1.5
    digits = 2 if len(matrix.columns) <= 12 else 1
    labels = [[_cell(value, digits) for value in row] for row in cells]
    hovers = [[percent(value, 4) for value in row] for row in cells]
    if limits is not None:
        for (row, column), lower in np.ndenumerate(limits[0]):
            if not np.isnan(lower):
                upper = float(limits[1][row, column])
                hovers[row][column] += f"<br>interval {percent(float(lower), 4)} to {percent(upper, 4)}"
    colours = {"colorscale": [[0, faded(ACCENT, 0.02)], [1, faded(ACCENT, 0.62)]], "zmin": 0, "zmax": 1}
    return _heatmap(matrix, shade, labels, hovers, colours, marked, height, "To (%)", "From")


def signed_heatmap(
    table: pd.DataFrame,
    label: Callable[[float], str] = lambda difference: f"{difference * 100:+.2f}",
    *,
    shade: Floats | None = None,
    bad: Floats | float = 1.0,
    marked: Flags | None = None,
    height: int | None = None,
    x_title: str = "To (percentage points)",
    y_title: str = "From",
) -> Chart:
    """Signed values: orange where value × `bad` is positive, blue where negative. `shade`, in ±1, sets the depth."""
    cells = table.to_numpy(dtype=np.float64)
    if shade is None:
        shade = np.sign(cells) * np.sqrt(np.abs(cells) / max(np.abs(np.nan_to_num(cells)).max(initial=0.0), 1e-12))
    hovers = [[NO_DATA if np.isnan(value) else label(value).replace("-", "−") for value in row] for row in cells]
    labels = [[text if any(digit in text for digit in "123456789") else "·" for text in row] for row in hovers]
    stops = [[0, faded(GOOD, 0.65)], [0.4999, faded(GOOD, 0.02)], [0.5001, faded(BAD, 0.02)], [1, faded(BAD, 0.65)]]
    colours = {"colorscale": stops, "zmin": -1, "zmax": 1}
    return _heatmap(table, shade * bad, labels, hovers, colours, marked, height, x_title, y_title)


def worse(scale: Scale) -> Floats:
    """`bad` for moves on a scale: 1 for a downgrade, an exit, or being in default, and otherwise -1."""
    lost = scale.mask(Kind.DEFAULT, Kind.CURABLE_DEFAULT, Kind.EXIT)
    return np.where((scale.direction < 0) | lost, 1.0, -1.0)


def _cell(value: float, digits: int) -> str:
    smallest = 10.0**-digits
    if value == 0 or np.isnan(value):
        return "·"
    return f"&lt;{smallest:g}" if value * 100 < smallest / 2 else f"{value * 100:.{digits}f}"


def _heatmap(
    table: pd.DataFrame,
    shade: Floats,
    labels: list[list[str]],
    hovers: list[list[str]],
    colours: dict[str, Any],
    marked: Flags | None,
    height: int | None,
    x_title: str,
    y_title: str,
) -> Chart:
    """The labels are markers of their own, because plotly reports clicks on those and not a heatmap's cells."""
    rows, columns = table.shape
    for row in np.flatnonzero(table.isna().to_numpy().all(axis=1)):
        labels[row] = [NO_DATA if column == columns // 2 else "" for column in range(columns)]
    y, x = np.indices(table.shape).reshape(2, -1).tolist()
    names = [f"{chart_safe(origin)} → {chart_safe(to)}: " for origin in table.index for to in table.columns]
    cells = {"type": "heatmap", "z": shade, "xgap": 2, "ygap": 2, "showscale": False, "hoverinfo": "skip"} | colours
    texts = {
        "type": "scatter",
        "mode": "markers+text",
        "x": x,
        "y": y,
        "text": [label for row in labels for label in row],
        "textfont": {"size": 12 if columns <= 10 else 10 if columns <= 16 else 8},
        "meta": {"columns": columns},  # By which the dashboard fits the labels to the cells' width.
        "hovertext": [name + text for name, text in zip(names, (t for row in hovers for t in row), strict=True)],
        "hoverinfo": "text",
        "marker": {"size": 28, "symbol": "square", "opacity": 0, "color": ACCENT},
    }
    frames = [
        {"type": "rect", "x0": j - 0.46, "x1": j + 0.46, "y0": i - 0.44, "y1": i + 0.44, "line": {"color": BAD}}
        for i, j in ([] if marked is None else np.argwhere(marked).tolist())
    ]
    return chart(
        [cells, texts],
        height or min(max(300, 60 + 26 * rows), 700),
        xaxis=category_axis(list(table.columns), x_title, side="top", range=[-0.5, columns - 0.5]),
        yaxis=category_axis(list(table.index), y_title, range=[rows - 0.5, -0.5]),
        shapes=frames,
        showlegend=False,
        hovermode="closest",
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
    )
