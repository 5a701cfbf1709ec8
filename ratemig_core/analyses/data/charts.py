"""Charts of the data itself: the ledger, the rules' effects, the portfolio's make-up, and one obligor's path."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ratemig_core.analyses.data.results import composition
from ratemig_core.arrays import ratio
from ratemig_core.charts.base import Chart, axis, band, bars, category_axis, chart, line, percent_axis, shaded, values
from ratemig_core.charts.heatmaps import signed_heatmap
from ratemig_core.charts.theme import ACCENT, BAD, DATA, faded, state_colours
from ratemig_core.data.clock import to_dates
from ratemig_core.data.history import History
from ratemig_core.data.ledger import KEPT, MERGED, SET_ASIDE
from ratemig_core.data.recessions import Span
from ratemig_core.data.scale import Scale
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.study import Study
from ratemig_core.text import span

_OUTCOME_COLOURS = {SET_ASIDE: BAD, MERGED: DATA, KEPT: ACCENT}


def ledger_waterfall(ledger: pd.DataFrame) -> Chart:
    """From all rows down to none. The bar at height n is line n - 1 of the ledger."""
    rows = ledger["rows"].to_numpy()
    left, total = rows.sum() - np.cumsum(rows), int(rows.sum())
    lying = {"orientation": "h", "width": 0.8, "hoverinfo": "text", "textposition": "none"}
    traces = [bars([total], [0], "Rows read", faded(DATA, 0.4), showlegend=False, hovertext="Rows read", **lying)]
    for outcome, colour in _OUTCOME_COLOURS.items():
        at = np.flatnonzero(ledger["outcome"] == outcome)
        about = {"base": left[at].tolist(), "hovertext": ledger["reason"].iloc[at].tolist()}
        traces.append(bars(rows[at], at + 1, outcome.capitalize(), colour, **about, **lying))
    # A line of a few rows has no bar to click, so each count is a marker too.
    counts = {"type": "scatter", "mode": "markers+text", "textposition": "middle right", "showlegend": False}
    places = {"x": [total, *(left + rows).tolist()], "y": list(range(len(rows) + 1)), "cliponaxis": False}
    labels = {"text": [f"{count:,}" for count in (total, *rows)], "hoverinfo": "none"}
    traces.append(counts | places | labels | {"marker": {"size": 6, "opacity": 0}})
    return chart(
        traces,
        xaxis=axis("Rows", range=[0, total * 1.18], tickformat="~s"),
        yaxis=category_axis(["Rows read", *ledger["line"]], autorange="reversed"),
        barmode="overlay",
        hovermode="closest",
    )


def rule_effects_heatmap(pds: pd.DataFrame) -> Chart:
    """Each changed rule's PDs less those of the first row, in points, coloured by the relative change."""
    change = pds.iloc[1:] - pds.iloc[0]
    relative = ratio(change.to_numpy(), np.maximum(pds.iloc[0].to_numpy(), 1e-4))
    shade = np.sign(relative) * np.sqrt(np.minimum(np.abs(relative) * 2, 1))
    return signed_heatmap(change, shade=shade, height=340, x_title="Change in the one-year PD (points)", y_title="")


def composition_chart(table: pd.DataFrame, scale: Scale, height: int = 320) -> Chart:
    """Obligors by state over time, stacked with the best grade on top."""
    colours = state_colours(scale)
    traces = [
        line(
            table.index,
            table[name],
            name,
            colours[name],
            width=0.5,
            stackgroup="all",
            fillcolor=faded(colours[name], 0.8),
        )
        for name in reversed(table.columns)
    ]
    return chart(
        traces,
        height,
        xaxis=axis(type="date"),
        yaxis=axis("Obligors", hoverformat=",.0f"),
        legend={"x": 1.0, "y": 1.0, "traceorder": "reversed", "tracegroupgap": 0},
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
    )


def default_rate_chart(series: MatrixSeries, recessions: Iterable[Span], height: int = 320) -> Chart:
    """The portfolio's trailing default and downgrade rates."""
    dates, downgrades = series.dates, series.summary()["downgrades"]
    lower, upper = series.pd_limits()
    # A span with a handful of obligors has a band that would flatten both lines.
    defaults = [band(dates, lower, np.minimum(upper, downgrades.max() or 1.0), "Defaults", BAD)]
    defaults.append(line(dates, series.pd_of(), "Defaults", BAD))
    name = "Downgrades and defaults" if series.has_defaults else "Downgrades"
    return chart(
        [*defaults * series.has_defaults, line(dates, downgrades, name, ACCENT, showlegend=True)],
        height,
        xaxis=axis(type="date"),
        yaxis=percent_axis(f"Share of obligors over {span(series.years)}"),
        shapes=shaded(recessions, dates),
    )


def obligor_path(history: History, obligor: int) -> Chart:
    """The obligor's actions as the file has them, and the spells that cleaning made of them."""
    actions, spells, declared = history.actions, history.arrays, history.actions.scale
    place = np.array([declared.index(state.shown_as or state.name) for state in history.scale.states])
    days: list[float] = []
    heights: list[float] = []
    for spell in np.flatnonzero(spells.obligor == obligor):
        reached = place[spells.to[spell]] if spells.to[spell] >= 0 else np.nan
        days += [spells.begin[spell], *[spells.end[spell]] * 3]
        heights += [place[spells.state[spell]]] * 2 + [reached, np.nan]
    own = actions.obligor == obligor
    raw = {"type": "scatter", "mode": "markers", "name": "In the file", "hoverinfo": "x"}
    raw_points = {"x": values(to_dates(actions.day[own])), "y": actions.state[own].tolist()}
    return chart(
        [
            line(to_dates(np.array(days)), np.array(heights), "Cleaned", ACCENT, width=3, hoverinfo="skip"),
            raw | raw_points | {"marker": {"color": BAD, "size": 9, "symbol": "circle-open", "line": {"width": 2}}},
        ],
        300,
        xaxis=axis(type="date"),
        yaxis=category_axis(declared.names, "Rating", range=[len(declared) - 0.5, -0.5], showgrid=True),
        hovermode="closest",
    )


def report_charts(study: Study) -> dict[str, Chart]:
    return {
        "Defaults and downgrades": default_rate_chart(study.rolling(), study.recessions, 280),
        "Obligors by grade": composition_chart(composition(study), study.scale, 280),
    }
