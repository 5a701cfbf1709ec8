"""Charts of the Regimes page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.mixture import YEARS, Regimes
from ratemig_core.analyses.regimes.settings import Cut
from ratemig_core.charts.base import Chart, Trace, axis, band, bars, category_axis, chart, line, percent_axis
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import MOBILITY_TITLE
from ratemig_core.charts.theme import BAD, DATA, GOOD, SERIES, faded
from ratemig_core.data.clock import period_edges, to_dates
from ratemig_core.data.recessions import Span
from ratemig_core.models.measures import PdKind
from ratemig_core.models.regimes.recovery import ESTIMATORS, Recovery
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe, span

_BETWEEN = (SERIES[2], SERIES[4], SERIES[3], SERIES[6])
_FROZEN = "If the phase never ends"


def phase_colours(names: Sequence[str]) -> dict[str, str]:
    """Blue for the best phase and orange for the worst."""
    return dict(zip(names, (GOOD, *_BETWEEN[: len(names) - 2], BAD), strict=False))


def phase_spans(phases: pd.Series, name: str) -> list[Span]:
    """Each unbroken run of a phase as `(start, end]`."""
    turns = np.flatnonzero(np.diff((phases == name).to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    dates = to_dates(period_edges(pd.PeriodIndex(phases.index))[turns.ravel()])
    return list(zip(dates[::2], dates[1::2], strict=True))


def timeline(study: Study, phases: pd.Series, cut: Cut | None = None, height: int = 305) -> Chart:
    """The phases as bands behind the series that defines them, or else behind the data's rate of downgrades."""
    start, end = map(pd.Timestamp, study.window)
    colours = phase_colours(phases.cat.categories.tolist())
    shapes: list[dict[str, Any]] = []
    for position, (name, colour) in enumerate(colours.items()):
        spans = [(max(a, start), min(b, end)) for a, b in phase_spans(phases, name) if b > start and a < end]
        style = {"fillcolor": faded(colour, 0.24 if position else 0.1), "line": {"width": 0}, "layer": "below"}
        box = style | {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1, "name": chart_safe(name)}
        shapes += [box | {"x0": f"{a:%F}", "x1": f"{b:%F}", "showlegend": at == 0} for at, (a, b) in enumerate(spans)]
    if cut is None:
        series = study.rolling(0.25)
        title = f"Downgraded in {span(series.years)}"
        middles = series.dates - pd.Timedelta(days=round(series.years * 365 / 2))
        trace, y_axis = line(middles, series.summary()["downgrades"], title, DATA), percent_axis(title)
    else:
        periods = pd.PeriodIndex(cut.values.index)
        middles = periods.start_time + (periods.end_time - periods.start_time) / 2
        inside = periods.end_time.normalize() > start
        trace = line(middles[inside], cut.values[inside], str(cut.values.name), DATA)
        y_axis = axis(cut.unit, hoverformat=".3~r")
        rule = {"type": "line", "xref": "x domain", "x0": 0, "x1": 1}
        for name, level in zip(cut.names, cut.thresholds, strict=True):
            shapes.append(
                rule | {"y0": level, "y1": level, "line": {"color": colours[name], "dash": "dash", "width": 1.5}}
            )
    x_axis = axis(type="date", range=[f"{start:%F}", f"{end:%F}"])
    return chart([trace | {"showlegend": False}], height, xaxis=x_axis, yaxis=y_axis, shapes=shapes, showlegend=True)


def pd_by_horizon(found: Regimes, grade: str | None = None, kind: PdKind = "cumulative", height: int = 290) -> Chart:
    """From each phase: switching, with its interval, and frozen. A grade of None is the closing portfolio."""
    column = -1 if grade is None else found.fit.scale.index(grade)
    (pds, lower, upper), frozen = found.pds(False, kind), found.pds(True, kind)[0]
    traces: list[Trace] = []
    for at, (name, colour) in enumerate(phase_colours(found.fit.phases).items()):
        traces.append(band(YEARS, lower[at, :, column], upper[at, :, column], name, colour, 0.14))
        traces += _pair(name, colour, pds[at, :, column], frozen[at, :, column])
    title = f"{kind.capitalize()} PD of {grade or 'the portfolio'}"
    return chart([*traces, _frozen_key()], height, xaxis=axis("Horizon (years)", dtick=1), yaxis=percent_axis(title))


def mobility_by_horizon(found: Regimes) -> Chart:
    traces: list[Trace] = []
    for name, colour in phase_colours(found.fit.phases).items():
        traces += _pair(name, colour, found.mobility["switching", name], found.mobility["frozen", name])
    y_axis = axis(MOBILITY_TITLE, rangemode="tozero", hoverformat=".3f")
    return chart([*traces, _frozen_key()], 320, xaxis=axis("Horizon (years)", dtick=1), yaxis=y_axis)


def pd_by_grade(found: Regimes) -> Chart:
    """The PD at the page's horizon from each phase, with its interval, on a log scale."""
    pds, lower, upper = (part[:, found.horizon - 1, :-1] for part in found.pds(False))
    grades, traces = found.fit.scale.grades, []
    for at, (name, colour) in enumerate(phase_colours(found.fit.phases).items()):
        places = np.arange(len(grades)) + 0.5 * (at / (len(pds) - 1) - 0.5) * 0.6
        errors = {"array": upper[at] - pds[at], "arrayminus": pds[at] - lower[at], "width": 0, "color": colour}
        point: Trace = {"mode": "markers", "marker": {"color": colour, "size": 9}, "hoverinfo": "y+name"}
        traces.append(line(places, pds[at], name, colour, error_y=errors, **point))
    drawn = pds[pds > 0]
    decades = np.log10([max(drawn.min() / 3, 1e-6), min(max(drawn.max(), 1e-5) * 2, 1.1)] if drawn.size else [1e-4, 1])
    y_axis = percent_axis(f"PD over {span(found.horizon)} (log scale)", log=True, range=decades.tolist())
    return chart(traces, 320, xaxis=category_axis(grades, "Grade"), yaxis=y_axis, hovermode="closest")


def recovery_errors(recovery: Recovery) -> Chart:
    errors, places = recovery.summary(), np.arange(len(ESTIMATORS))
    traces = [
        bars(places, errors.loc[name, list(ESTIMATORS)].astype(float), name, colour, texttemplate="%{y:.4f}")
        | {"textposition": "outside", "cliponaxis": False, "hoverinfo": "y+name"}
        for name, colour in phase_colours(recovery.truth.phases).items()
    ]
    x_axis = category_axis([name.capitalize() for name in ESTIMATORS], "Estimator")
    y_axis = axis("Error of the yearly matrix (2-norm)", hoverformat=".4f")
    return chart(traces, 300, xaxis=x_axis, yaxis=y_axis, hovermode="closest")


def report_charts(study: Study) -> dict[str, Chart]:
    found = regimes.result(study)
    charts = {"Phases": timeline(study, *regimes.phasing(study))}
    if found.has_default:
        charts["PD by starting phase"] = pd_by_horizon(found)
    return charts | {f"One year, {phase}": matrix_heatmap(found.matrix(phase)) for phase in found.fit.phases}


def _pair(name: str, colour: str, switching: Any, frozen: Any) -> list[Trace]:
    same_group = {"legendgroup": chart_safe(name), "showlegend": False}
    return [
        line(YEARS, switching, name, colour),
        line(YEARS, frozen, f"{name}, frozen", colour, "dot", 1.6, **same_group),
    ]


def _frozen_key() -> Trace:
    """An entry in the legend that explains the dotted lines."""
    return line(YEARS[:2], [np.nan, np.nan], _FROZEN, DATA, "dot", 1.6, hoverinfo="skip")
