"""The charts of the Validation page."""

import numpy as np
import pandas as pd

from ratemig_core.analyses.validation import results
from ratemig_core.arrays import ratio
from ratemig_core.charts.base import Chart, Trace, bars, category_axis, chart, line, percent_axis
from ratemig_core.charts.heatmaps import signed_heatmap
from ratemig_core.charts.theme import ACCENT, DATA, faded
from ratemig_core.models.markov.binomial import binomial_limits
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe
from ratemig_core.validation.rating_system.lights import CALIBRATION, LIGHTS, TESTS
from ratemig_core.validation.rating_system.result import RatingValidation

# Okabe and Ito's, which the colour-blind can tell apart. Each light also has its word or its shape.
_COLOURS = dict(zip(LIGHTS, ("#009e73", "#e69f00", "#d5301e", DATA, DATA), strict=True))
_SHAPES = dict(zip(LIGHTS, ("circle", "diamond", "x", "circle-open", "square-open"), strict=True))
_LOWEST_RATE = 1e-5
_WORST_GRADE = "By grade"
_LABELS = {"Population stability": "Stability"}


def has_pds(found: RatingValidation) -> bool:
    return not np.isnan(found.overall["pd"])


def calibration_chart(found: RatingValidation) -> Chart:
    """On a logarithmic axis, on whose floor stand rates too small to draw."""
    grades = found.grades
    held = grades[["pd", "default_rate"]].to_numpy()
    floor = max(10 ** np.floor(np.log10(held[held > 0].min(initial=0.01))), _LOWEST_RATE)
    log = percent_axis("One-year default rate", log=True, range=(np.log10(floor) - 0.2, 0.1))
    x_axis = category_axis(list(grades.index), "Grade", range=(-0.5, len(grades) - 0.5))
    return chart(_rates(grades, found.level, floor), 300, xaxis=x_axis, yaxis=log, hovermode="closest")


def years_chart(found: RatingValidation) -> Chart:
    tests = found.tests
    own = tests[(tests["by"] == "year") & (tests["test"] == CALIBRATION) & (tests["grade"] == "")]
    years = _years(found).assign(light=own["light"].to_numpy())
    x_axis, y_axis = category_axis(found.cohorts.years, "Year"), percent_axis("One-year default rate")
    return chart(_rates(years, found.level, 0.0), 300, xaxis=x_axis, yaxis=y_axis, hovermode="closest")


def _years(found: RatingValidation) -> pd.DataFrame:
    return found.statistics.iloc[1 : 1 + len(found.cohorts.years)]


def _rates(table: pd.DataFrame, level: float, floor: float) -> list[Trace]:
    """The PDs as a line, and the rates that came with their exact intervals, marked by their lights."""
    places, rates, pds = np.arange(len(table)), table["default_rate"].to_numpy(), table["pd"].to_numpy()
    lower, upper = (end.clip(floor) for end in binomial_limits(rates, table["obligors"].to_numpy(), level))
    hover: Trace = {"hovertemplate": "%{customdata:.3p}<extra>%{fullData.name}</extra>"}
    traces = [line(places, pds.clip(floor), "Assigned PD", ACCENT, customdata=pds, mode="lines+markers", **hover)]
    for light in LIGHTS:
        if (own := (table["light"].to_numpy() == light) & ~np.isnan(rates)).any():
            shown, colour = rates[own].clip(floor), _COLOURS[light]
            reach = {"array": upper[own] - shown, "arrayminus": shown - lower[own], "color": colour, "thickness": 1.2}
            style = {"mode": "markers", "marker": {"color": colour, "symbol": _SHAPES[light], "size": 10}} | hover
            traces.append(
                line(places[own], shown, light.capitalize(), colour, customdata=rates[own], error_y=reach) | style
            )
    return traces


def cap_chart(found: RatingValidation) -> Chart:
    curve, rate = found.cap, found.overall["default_rate"]
    names = ["", *(f"{chart_safe(grade)} or worse" for grade in curve.index)]
    points = {"mode": "lines+markers", "text": names, "hovertemplate": "%{text}: %{y:.0%} in %{x:.1%}<extra></extra>"}
    traces = [
        line([0, *curve["obligors"]], [0, *curve["defaults"]], "The grades", ACCENT) | points,
        line([0, rate, 1], [0, 1, 1], "Perfect", DATA, "dot", 1.4, hoverinfo="skip"),
        line([0, 1], [0, 1], "Chance", DATA, "dash", 1.4, hoverinfo="skip"),
    ]
    x_axis, y_axis = percent_axis("Share of obligors, worst grades first"), percent_axis("Share of defaults")
    return chart(traces, 300, xaxis=x_axis, yaxis=y_axis, hovermode="closest")


def mix_chart(found: RatingValidation) -> Chart:
    traces = []
    for cohorts, colour in ((found.earlier, DATA), (found.cohorts, ACCENT)):
        if cohorts:
            starters = cohorts.starters.sum(axis=(0, 1))
            traces.append(bars(np.arange(len(starters)), ratio(starters, starters.sum()), cohorts.span, colour))
    x_axis = category_axis(found.cohorts.grades, "Grade")
    return chart(traces, 300, xaxis=x_axis, yaxis=percent_axis("Share of obligors"), showlegend=True)


def lights_chart(found: RatingValidation) -> Chart:
    """A row for the period, each year and each segment. The grades share one column, which shows their worst light."""
    tests, size = found.tests, len(found.cohorts.grades)
    light, finding, grade, group = (
        tests[name].to_numpy().reshape(len(found.ranking), -1) for name in ("light", "finding", "grade", "group")
    )
    gravity = {name: place for place, name in enumerate((LIGHTS[4], LIGHTS[3], *LIGHTS[:3]))}
    rank = np.vectorize(gravity.get)(light)
    rows, columns = np.arange(len(light))[:, None], np.tile([0, 1, *range(size + 1, light.shape[1])], (len(light), 1))
    columns[:, 1] += rank[:, 1 : size + 1].argmax(axis=1)
    words, hovers = light[rows, columns], finding[rows, columns]
    for row, column in enumerate(columns[:, 1]):
        if rank[row, column] > gravity[LIGHTS[0]]:
            words[row, 1] += f": {grade[row, column]}"
        hovers[row, 1] = f"{grade[row, column]}: {hovers[row, 1]}"
    colours = [faded(_COLOURS[name], 0.12 if place < 2 else 0.2 * place - 0.1) for name, place in gravity.items()]
    cells = {
        "type": "heatmap",
        "z": rank[rows, columns].tolist(),
        "text": [list(map(chart_safe, row)) for row in words],
        "hovertext": [list(map(chart_safe, row)) for row in hovers],
        "texttemplate": "%{text}",
        "hovertemplate": "%{hovertext}<extra></extra>",
        "colorscale": [[place / 4, colour] for place, colour in enumerate(colours)],
    } | {"zmin": 0, "zmax": 4, "showscale": False, "xgap": 3, "ygap": 3}
    titles = [_LABELS.get(name, name) for name in (TESTS[0], _WORST_GRADE, *TESTS[1:])]
    x_axis, y_axis = category_axis(titles, side="top"), category_axis(list(group[:, 0]), autorange="reversed")
    return chart([cells], 50 + 26 * len(light), xaxis=x_axis, yaxis=y_axis, hovermode="closest")


def migration_chart(found: RatingValidation) -> Chart:
    migration = found.migration
    broken, shade = (migration.p_values < found.thresholds.amber_p).to_numpy(), migration.z.to_numpy() / 4
    return signed_heatmap(
        migration.z, lambda z: f"{z:.2f}", shade=shade.clip(-1, 0.3), bad=-1.0, marked=broken, x_title="To (z)"
    )


def report_charts(study: Study) -> dict[str, Chart]:
    found = results.result(study)
    charts = {"Traffic lights": lights_chart(found)}
    if has_pds(found):
        charts["Assigned PDs and default rates"] = calibration_chart(found)
    if not np.isnan(found.auc):
        charts["CAP curve"] = cap_chart(found)
    return charts | {"Mix of grades": mix_chart(found)}
