"""The charts that every model page shares: PD and mobility through time, and PD by horizon."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.charts.base import Chart, Trace, axis, band, chart, line, percent_axis, shaded
from ratemig_core.charts.theme import DATA, MODELS, PLAIN_MODELS, SERIES, state_colours
from ratemig_core.data.recessions import Span
from ratemig_core.data.scale import Scale
from ratemig_core.models.series import MatrixSeries
from ratemig_core.text import span

MOBILITY_TITLE = "Mobility (0 = no moves)"
_COLOURS = MODELS | PLAIN_MODELS
_MIN_PD = 1e-5
_MAX_BANDS = 10


def pd_and_mobility(
    data: MatrixSeries,
    models: Mapping[str, MatrixSeries],
    grade: str | None = None,
    recessions: Iterable[Span] = (),
    bands: Mapping[str, tuple[Floats, Floats]] | None = None,
    height: int = 320,
) -> Chart:
    """Models against the data, side by side in one chart, since each further chart slows a redraw.

    A grade of None is the whole portfolio. `bands` gives a model's PD limits. The theme's names have their colour.
    With no default in the data, downgrades take the place of PDs.
    """
    spans, traces = tuple(recessions), list[Trace]()
    if any(series.has_defaults for series in (data, *models.values())):
        risk, title, (lower, upper) = MatrixSeries.pd_of, "PD of", data.pd_limits(grade)
        # A span with a handful of obligors has a band that would flatten every line.
        highest = max(np.nan_to_num(series.pd_of(grade)).max() for series in (data, *models.values()))
        traces.append(band(data.dates, lower, np.minimum(upper, 1.6 * highest or 1.0), "Data", DATA))
    else:
        risk, title, bands = MatrixSeries.downgrades_of, "Downgrades of", None
    for position, (name, series) in enumerate({"Data": data, **models}.items()):
        colour, width = _COLOURS.get(name, SERIES[(position - 1) % len(SERIES)]), 1.4 if name == "Data" else 2.2
        if bands and name in bands:
            traces.append(band(series.dates, *bands[name], name, colour))
        traces.append(line(series.dates, risk(series, grade), name, colour, width=width))
        right = {"xaxis": "x2", "yaxis": "y2", "showlegend": False, "hovertemplate": "%{y:.3f} (SVD index)"}
        traces.append(line(series.dates, series.mobility, name, colour, width=width) | right)
    return chart(
        traces,
        height,
        xaxis=axis(domain=[0, 0.46], type="date"),
        yaxis=percent_axis(f"{title} {grade or 'the portfolio'} over {span(data.years)}"),
        xaxis2=axis(domain=[0.55, 1], anchor="y2", type="date"),
        yaxis2=axis(MOBILITY_TITLE, anchor="x2", rangemode="tozero", hoverformat=".3f"),
        shapes=shaded(spans, data.dates) + shaded(spans, data.dates, "x2", "y2"),
    )


def pd_curves(
    pds: pd.DataFrame,
    scale: Scale,
    title: str = "Cumulative PD",
    limits: tuple[Floats, Floats] | None = None,
    reference: pd.DataFrame | None = None,
    height: int = 300,
) -> Chart:
    """PDs by horizon in years (rows) and grade (columns), on a log scale. `reference` is drawn dotted beside them."""
    colours = state_colours(scale)
    traces: list[Trace] = []
    for position, grade in enumerate(pds.columns):
        if limits is not None and len(pds.columns) <= _MAX_BANDS and (pds[grade] > 0).any():
            lower, upper = (np.maximum(limit[:, position], _MIN_PD / 10) for limit in limits)
            traces.append(band(pds.index, lower, upper, grade, colours[grade], 0.14))
        if reference is not None:
            traces.append(line(reference.index, reference[grade], grade, colours[grade], "dot", 1.4, showlegend=False))
        traces.append(line(pds.index, pds[grade], grade, colours[grade]))
    drawn = pds.to_numpy()[pds.to_numpy() > 0]
    decades = np.log10([max(drawn.min(), _MIN_PD), max(drawn.max(), 10 * _MIN_PD)] if drawn.size else [1e-4, 1])
    return chart(
        traces,
        height,
        xaxis=axis("Horizon (years)", hoverformat=".3~r"),
        yaxis=percent_axis(f"{title} (log scale)", log=True, range=[decades[0] - 0.2, min(decades[1] + 0.3, 0.05)]),
        legend={"x": 1.0, "y": 1.0, "traceorder": "reversed", "tracegroupgap": 0},
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
    )
