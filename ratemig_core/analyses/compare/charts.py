"""The Compare page's charts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.runs import entries
from ratemig_core.charts.base import Chart, Trace, axis, bars, category_axis, chart, line, percent_axis, shaded, values
from ratemig_core.charts.heatmaps import signed_heatmap
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.charts.theme import BAD, DATA, MODELS, SERIES
from ratemig_core.data.recessions import Span
from ratemig_core.models.series import MatrixSeries
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe, number, percent, span
from ratemig_core.validation.result import Backtest
from ratemig_core.validation.significance import SIGNIFICANCE

_HEIGHT = 300
_MIN_SKILL = -0.6


def colour_of(model: str) -> str:
    """The theme's colour, or a spare one for a model that it does not know."""
    spare = [one.name for one in entries() if one.name not in MODELS]
    return MODELS.get(model) or SERIES[-1 - spare.index(model) % len(SERIES)]


def skill_bars(found: Backtest) -> Chart:
    """Each model's skill with its 95% interval, best first."""
    board = found.summary()
    names, skill = list(board.index), board["skill"].fillna(0.0)
    hovers = [
        f"{chart_safe(name)}: {percent(value, 1)}"
        + ("" if np.isnan(lower) else f" ({percent(lower, 1)} to {percent(upper, 1)})")
        for name, value, lower, upper in board[["skill", "skill_lower", "skill_upper"]].itertuples()
    ]
    trace = bars(
        skill,
        np.arange(len(names)),
        "Skill",
        [colour_of(name) for name in names],
        orientation="h",
        error_x={"array": values((board["skill_upper"] - skill).fillna(0.0)), "color": DATA, "thickness": 1.2},
        hovertext=hovers,
        hoverinfo="text",
    )
    # One hopeless model must not squeeze the others, so its bar runs off the chart and its figure tells the rest.
    low = max(min(board["skill_lower"].fillna(skill).min(), 0.0), _MIN_SKILL) - 0.03
    high = min(max(board["skill_upper"].fillna(skill).max(), 0.05), 1.0)
    edge = high + 0.16 * (high - low)
    labels = {"mode": "text", "text": [percent(value, 0) for value in skill], "textposition": "middle left"}
    figures = line([edge] * len(names), np.arange(len(names)), "Skill", DATA, hoverinfo="skip") | labels
    # The benchmark's bar has no length, so a mark shows its place.
    mark = line([0.0], [names.index(found.benchmark)], found.benchmark, colour_of(found.benchmark), hoverinfo="name")
    return chart(
        [trace, figures, mark | {"marker": {"color": colour_of(found.benchmark), "size": 10, "symbol": "diamond"}}],
        _HEIGHT,
        xaxis=percent_axis(
            "Skill: 0% is through the cycle, 100% is hindsight", zeroline=True, showgrid=True, range=[low, edge]
        ),
        yaxis=category_axis(names, range=[len(names) - 0.5, -0.5]),
        hovermode="closest",
        showlegend=False,
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
    )


def running_lead(found: Backtest, recessions: Iterable[Span]) -> Chart:
    """The sum of each model's lead in log score over the benchmark: when it was won, and when lost.

    The worst third of the models may run off the chart.
    """
    dates = found.series().dates.insert(0, found.origins[0])
    leads = found.scores.sub(found.scores[found.benchmark], axis=0).cumsum() * 1000
    traces = [
        line(dates, np.append(0.0, leads[name]), name, colour_of(name), width=3.2 if place == 0 else 1.5)
        for place, name in enumerate(found.ranking)
    ]
    high = float(np.nanmax(leads.to_numpy(), initial=0.0))
    low = float(np.nanmin(leads[list(found.ranking[: max(len(found.ranking) * 2 // 3, 2)])].to_numpy(), initial=0.0))
    margin = max(0.15 * (high - low), 1e-3)
    return chart(
        traces,
        _HEIGHT,
        xaxis=axis(type="date"),
        yaxis=axis("Log score per 1,000 obligors", hoverformat=".2f", range=[low - 2 * margin, high + margin]),
        shapes=shaded(recessions, dates),
        showlegend=False,
        margin={"l": 8, "r": 8, "t": 8, "b": 8},
    )


def against_the_data(
    data: MatrixSeries, models: Mapping[str, MatrixSeries], grade: str | None, recessions: Iterable[Span]
) -> Chart:
    """`pd_and_mobility` for many models: their lines are thin, and the data's is dotted and on top."""
    drawn = pd_and_mobility(data, models, grade, recessions, height=380)
    colours = {chart_safe(name): colour_of(name) for name in models}
    traces: list[Trace] = []
    for trace in drawn["data"]:
        if "fill" in trace:
            traces.append(trace)
        elif trace["name"] in colours:
            traces.append(trace | {"line": {"color": colours[trace["name"]], "width": 1.4}})
        else:
            traces.append(trace | {"line": {"color": DATA, "width": 3, "dash": "dot"}, "zorder": 1})
    return drawn | {"data": traces}


def bound_and_outcomes(found: Backtest, model: str, grade: str | None, recessions: Iterable[Span]) -> Chart:
    """One model's PD forecasts and their 99% bound against the default rates that followed."""
    table, dates, colour = found.pds(model, grade), found.series().dates, colour_of(model)
    breached = table["breach"].to_numpy()
    dots: dict[str, Any] = {"mode": "lines+markers"}
    traces = [
        bars(dates, table["realised"], "Default rate", DATA, opacity=0.55),
        line(dates, table["forecast"], "Forecast PD", colour, **dots),
        line(dates, table["bound"], "99% bound", colour, "dash", 1.5, **dots),
    ]
    if breached.any():
        cross = {"mode": "markers", "marker": {"color": BAD, "symbol": "x", "size": 11}, "hoverinfo": "skip"}
        traces.append(line(dates[breached], table["realised"][breached], "Breach", BAD) | cross)
    return chart(
        traces,
        xaxis=axis("End of the horizon", type="date"),
        yaxis=percent_axis(f"PD of {grade or 'the portfolio'} over {span(found.years)}"),
        shapes=shaded(recessions, dates),
    )


def head_to_head(found: Backtest) -> Chart:
    """Diebold-Mariano statistics, framed where significant."""
    table = found.head_to_head()
    marked = np.array(
        [[found.lead(one, other).p_value < SIGNIFICANCE for other in table.columns] for one in table.columns]
    )
    return signed_heatmap(
        table,
        lambda statistic: number(statistic, 1),
        shade=np.clip(table.to_numpy() / 5, -1, 1),
        bad=-1.0,
        marked=marked,
        height=140 + 32 * len(table),
        x_title="Against",
        y_title="",
    )


def report_charts(study: Study) -> dict[str, Chart]:
    found, inside = compare.result(study), compare.in_sample(study)
    charts = {"Skill out of sample": skill_bars(found)}
    if "breaches" in found.summary():
        best = found.ranking[0]
        charts[f"PD forecasts: {best}"] = bound_and_outcomes(found, best, None, study.recessions)
    return charts | {"Every model in sample": against_the_data(inside.data, inside.models, None, study.recessions)}
