"""The Macro factors page's own charts."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable.settings import MODEL_LABELS, ObservableSettings
from ratemig_core.analyses.observable.what_if import WhatIf, what_if
from ratemig_core.charts.base import Chart, axis, band, bars, chart, line, percent_axis, shaded
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap, worse
from ratemig_core.charts.panels import axis_number, in_panel, panel_grid, shaded_panels
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.charts.theme import ACCENT, DATA, MODELS, SERIES, state_colours
from ratemig_core.data.recessions import Span
from ratemig_core.data.scale import Scale
from ratemig_core.models.factors.intensity import IntensityFit
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe, span

_PANELS_A_ROW = 4
_MAX_COMPONENTS = 12
_BORROWED = {"own": "", "shared": " (s)", "none": " (n)"}


def against_the_data(study: Study, grade: str | None = None) -> Chart:
    """The model's PD, with its band, and its mobility against the data's."""
    settings, past = study.read(ObservableSettings), observable.backcast(study)
    name = "Macro model" if settings.model == "intensity" else MODEL_LABELS[settings.model]
    lower, upper = past.bands([grade], settings.clustered)
    return pd_and_mobility(past.data, {name: past.fitted}, grade, study.recessions, {name: (lower[:, 0], upper[:, 0])})


def pds_by_grade(table: pd.DataFrame, scale: Scale, years: float, recessions: Iterable[Span]) -> Chart:
    """A panel for each grade of `observable.pd_table` that has any PD, each on an axis of its own."""
    panels = {grade: table.xs(grade, level="grade") for grade in scale.grades}
    panels = {grade: pds for grade, pds in panels.items() if (pds["model"] > 0).any()}
    colours, traces = state_colours(scale), []
    for at, (grade, pds) in enumerate(panels.items()):
        traces.append(band(pds.index, pds["lower"], pds["upper"], grade, colours[grade], 0.25, **in_panel(at)))
        traces.append(line(pds.index, pds["data"], "Data", DATA, width=1.2, **in_panel(at)))
        traces.append(line(pds.index, pds["model"], "Model", colours[grade], **in_panel(at)))
    titles = [f"{grade}: PD over {span(years)}" for grade in panels]
    grid = panel_grid(titles, traces, axis(type="date", nticks=4), _PANELS_A_ROW, **percent_axis(""))
    for at, pds in enumerate(panels.values()):
        highest = max(pds["data"].max(), min(pds["upper"].max(), 3 * pds["model"].max()))
        grid["layout"][f"yaxis{axis_number(at)}"]["range"] = [0, 1.15 * highest]
    grid["layout"]["shapes"] = shaded_panels(recessions, pd.DatetimeIndex(pds.index), len(panels))
    return grid


def two_matrices(result: WhatIf) -> Chart:
    """Both heatmaps in one chart, since each further chart slows a redraw."""
    left, right = matrix_heatmap(result.point_in_time), matrix_heatmap(result.through_the_cycle)
    layout, untitled = left["layout"], {"title": {"text": ""}}
    titles = {"x domain": "This economy (%)", "x2 domain": "Through the cycle (%)"}
    data = [*left["data"], *(trace | {"xaxis": "x2"} for trace in right["data"])]
    size = 11 if len(result.point_in_time) <= 9 else 8
    return {
        "data": [trace | {"textfont": {"size": size}} if "textfont" in trace else trace for trace in data],
        "layout": layout
        | {
            "xaxis": layout["xaxis"] | untitled | {"domain": [0, 0.485]},
            "xaxis2": layout["xaxis"] | untitled | {"domain": [0.515, 1], "anchor": "y"},
            "annotations": [_title(name, side, "paper", 1.0) | {"yshift": 34} for side, name in titles.items()],
            "margin": layout["margin"] | {"t": 58},
            "height": layout["height"] + 20,
        },
    }


def sensitivity_heatmap(model: FactorModel, table: pd.DataFrame, factor: str) -> Chart:
    """The % change in each move's rate per standard deviation. Cells that are significant at 5% have a frame."""
    scale, grades, rows = model.scale.shown, len(model.scale.grades), table.loc[factor].reset_index()
    cells = tuple([scale.index(name) for name in rows[side]] for side in ("from", "to"))
    effects, significant = np.zeros((grades, len(scale))), np.zeros((grades, len(scale)), dtype=bool)
    effects[cells], significant[cells] = rows["effect"], rows["p_value"] < 0.05
    changes = np.where(model.observed[:grades, None], np.expm1(effects), np.nan)
    heatmap = signed_heatmap(
        pd.DataFrame(changes, scale.grades, scale.names),
        lambda change: f"{change:+.0%}",
        shade=np.sign(effects) * np.sqrt(np.minimum(np.abs(effects) / 0.7, 1.0)) * np.where(significant, 1.0, 0.35),
        bad=worse(scale)[:grades],
        marked=significant,
        x_title="To (change in the rate of the move)",
    )
    for frame in heatmap["layout"]["shapes"]:
        frame["line"] = {"color": DATA, "width": 2}
    if isinstance(model, IntensityFit):
        labels, shown_as = heatmap["data"][1]["text"], model.scale.membership.argmax(axis=1)
        for origin, destination, source in zip(model.origins, model.destinations, model.treatments, strict=True):
            if origin < grades:
                labels[origin * len(scale) + shown_as[destination]] += _BORROWED[source]
    return heatmap


def factor_lines(factors: pd.DataFrame, recessions: Iterable[Span]) -> Chart:
    dates = pd.PeriodIndex(factors.index).to_timestamp(how="end")
    traces = [
        line(dates, factors[name], str(name), SERIES[n % len(SERIES)], width=1.8) for n, name in enumerate(factors)
    ]
    yaxis = axis("Standard deviations", zeroline=True, hoverformat=".2f")
    return chart(traces, 320, xaxis=axis(type="date"), yaxis=yaxis, shapes=shaded(recessions, dates))


def scree(table: pd.DataFrame, kept: int | None) -> Chart:
    shown = table.head(_MAX_COMPONENTS)
    colours = [ACCENT if number <= (kept or 0) else DATA for number in shown.index]
    traces = [
        bars(shown.index, shown["share"], "Each component", colours),
        line(shown.index, shown["cumulative"], "Running total", SERIES[1], mode="lines+markers"),
    ]
    return chart(traces, 300, xaxis=axis("Component", dtick=1), yaxis=percent_axis("Share of the variance"))


def loadings(table: pd.DataFrame) -> Chart:
    """The variables that the components follow most closely."""
    closest = table.abs().rank(ascending=False).min(axis=1).nsmallest(_MAX_COMPONENTS).index
    shown = table[table.index.isin(closest)].rename(columns=lambda name: name.removeprefix("Component "))
    return signed_heatmap(
        shown, lambda value: f"{value:+.2f}", shade=shown.to_numpy(), bad=-1.0, x_title="Component", y_title=""
    )


def z_path(z: pd.DataFrame, recessions: Iterable[Span]) -> Chart:
    dates, reach = pd.PeriodIndex(z.index).to_timestamp(how="end"), 1.96 * z["standard_error"]
    traces = [
        band(dates, z["z"] - reach, z["z"] + reach, "Z", DATA),
        line(dates, z["z"], "Z", DATA, width=1.6),
        line(dates, z["explained"], "Explained by the factors", MODELS["Z-factor"]),
    ]
    yaxis = axis("Z (above zero is good times)", zeroline=True, hoverformat=".2f")
    return chart(traces, 320, xaxis=axis(type="date"), yaxis=yaxis, shapes=shaded(recessions, dates))


def report_charts(study: Study) -> dict[str, Chart]:
    settings, model = study.read(ObservableSettings), observable.fitted(study).model
    table, imagined = observable.sensitivities(study), what_if(study)
    factor = settings.factor if settings.factor in model.factor_names else observable.clearest_factor(table)
    return {
        "PD and mobility, model against data": against_the_data(study),
        " ".join(("What if: the one-year matrix.", *imagined.warnings)): two_matrices(imagined),
        f"Effect of one standard deviation more in {factor}": sensitivity_heatmap(model, table, factor),
    }


def _title(text: str, xref: str, yref: str, y: float) -> dict[str, Any]:
    place = {"xref": xref, "yref": yref, "x": 0.5, "y": y, "yanchor": "bottom"}
    return place | {"text": f"<b>{chart_safe(text)}</b>", "showarrow": False}
