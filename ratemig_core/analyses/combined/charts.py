"""The charts of the Combined page."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratemig_core.analyses.combined import results
from ratemig_core.analyses.combined.fits import fitted
from ratemig_core.analyses.combined.results import YearsAhead
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.charts.base import Chart, Trace, axis, band, bars, category_axis, chart, line, percent_axis, shaded
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.charts.theme import ACCENT, BAD, DATA, MODELS, SERIES, faded
from ratemig_core.data.recessions import Span
from ratemig_core.errors import EstimationError
from ratemig_core.models.combined.fit import CombinedFit
from ratemig_core.study.study import Study

COMBINED = MODELS["Combined"]
_MAX_NAME = 24


def cycle_chart(fit: CombinedFit, level: float, recessions: Iterable[Span]) -> Chart:
    """The cycle's parts as stacked bars, its total with a band, and its fan ahead."""
    parts, table = results.cycle_parts(fit), results.cycle_ahead(fit, level)
    reach = ndtri((1 + level) / 2) * fit.cycle["sd"]
    colours = [*(SERIES[at % len(SERIES)] for at in range(parts.shape[1] - 1)), DATA]
    traces = [
        bars(parts.index, part, _short(str(name)), faded(colour, 0.75))
        for (name, part), colour in zip(parts.items(), colours, strict=True)
    ]
    periods, total = pd.PeriodIndex(fit.cycle.index.append(table.index)), fit.cycle["total"]
    limits = (np.append(total + sign * reach, table[name]) for sign, name in ((-1, "cycle_lower"), (1, "cycle_upper")))
    traces += [
        band(periods, next(limits), next(limits), "Cycle", COMBINED),
        line(parts.index, total, "Cycle", COMBINED, width=1.8),
        line(periods[len(total) - 1 :], [total.iloc[-1], *table["cycle"]], "Cycle", COMBINED, "dot", showlegend=False),
    ]
    return chart(
        traces,
        290,
        barmode="relative",
        bargap=0,
        xaxis=axis(type="date"),
        yaxis=axis("Cycle (positive is good)", hoverformat=".2f"),
        shapes=[shape | {"showlegend": False} for shape in shaded(recessions, periods.to_timestamp())],
    )


def fan_chart(ahead: YearsAhead, level: float) -> Chart:
    """The share of today's obligors that have defaulted, quarter by quarter."""
    months = 3 * np.arange(len(ahead.periods) + 1)
    table, half = (
        ahead.table(share).reset_index(drop=True).reindex(months // 3 - 1, fill_value=0) for share in (level, 0.5)
    )
    traces = [
        band(months, table["lower"], table["upper"], "Range", COMBINED, showlegend=True)
        | {"name": f"{level:.0%} range"},
        band(months, half["lower"], half["upper"], "Range", COMBINED),
        line(months, table["rate"], "Expected", COMBINED),
        line(months, table["tail"], "1 chance in 100", BAD, "dash", 1.6),
    ]
    return chart(traces, 290, xaxis=axis("Months ahead", dtick=6), yaxis=percent_axis(f"{ahead.risk} rate to date"))


def priors_chart(summary: pd.DataFrame) -> Chart:
    """Each parameter's prior and estimate with their intervals. Momentum has another scale, and is left out."""
    shown = summary[(summary["prior_upper"] > summary["prior_lower"]) & ~summary.index.str.contains("(?i)momentum$")]
    traces = []
    for name, colour, shift, columns in (
        ("Prior", DATA, -0.17, ["prior", "prior_lower", "prior_upper"]),
        ("Estimate", COMBINED, 0.17, ["estimate", "lower", "upper"]),
    ):
        centre, lower, upper = shown[columns].to_numpy().T
        errors = {"array": upper - centre, "arrayminus": centre - lower, "color": colour, "width": 0}
        traces.append(_points(centre, np.arange(len(shown)) + shift, name, colour, error_x=errors, hoverinfo="x+name"))
    return chart(
        traces,
        70 + 28 * len(shown),
        xaxis=axis("Value", zeroline=True, zerolinecolor=faded(DATA, 0.6), hoverformat=".3f"),
        yaxis=category_axis([_short(name, 64) for name in shown.index], range=[len(shown) - 0.5, -0.5]),
        hovermode="closest",
    )


def reference_chart(reference: pd.DataFrame, recessions: Iterable[Span]) -> Chart:
    """The record, the fit, and what the economy alone would have said."""
    periods = pd.period_range(reference.index[0], reference.index[-1])
    table = reference.reindex(periods)
    traces = [
        band(periods, table["lower"], table["upper"], "From the economy alone", ACCENT),
        line(periods, table["economy"], "From the economy alone", ACCENT, "dash", 1.6),
        line(periods, table["fitted"], "Fitted", COMBINED),
        _points(periods, table["rate"], "Record", DATA),
    ]
    shapes = shaded(recessions, periods.to_timestamp(how="end"))
    return chart(traces, 320, xaxis=axis(type="date"), yaxis=percent_axis("Rate of the reference"), shapes=shapes)


def calibration_chart(pds: pd.DataFrame) -> Chart:
    """Long-run PDs by grade: from the ratings alone, the master scale's, and the model's."""
    places, positive = np.arange(len(pds)), pds.where(pds > 0)
    traces = [line(places, positive["uncalibrated"], "From your ratings", DATA, "dot")]
    if pds["target"].notna().any():
        traces.append(line(places, positive["pd"], "Calibrated", COMBINED))
        traces.append(_points(places, positive["target"], "Master scale", BAD))
    lowest = np.log10(max(np.nanmin(positive.to_numpy(), initial=1e-3), 1e-6))
    yaxis = percent_axis("Long-run PD (log scale)", log=True, range=[lowest - 0.2, 0])
    return chart(traces, 320, xaxis=category_axis(list(pds.index), "Grade"), yaxis=yaxis)


def report_charts(study: Study) -> dict[str, Chart]:
    fit, ahead, level = fitted(study), results.years_ahead(study), study.read(CombinedSettings).level
    charts = {
        "What drives the credit cycle": cycle_chart(fit, level, study.recessions),
        f"{ahead.risk}s ahead": fan_chart(ahead, level),
        "Priors against estimates": priors_chart(fit.summary(level)),
    }
    if len(fit.reference):
        charts["The reference record"] = reference_chart(fit.reference, study.recessions)
    with contextlib.suppress(EstimationError):  # A window of under a quarter has no series.
        charts["PD and mobility"] = pd_and_mobility(*results.through_time(study), None, study.recessions)
    return charts


def _points(x: Any, y: Any, name: str, colour: str, **properties: Any) -> Trace:
    return line(x, y, name, colour, mode="markers", marker={"color": colour, "size": 7}, **properties)


def _short(name: str, length: int = _MAX_NAME) -> str:
    return name if len(name) <= length else f"{name[: length - 1].rstrip()}…"
