"""The Momentum page's charts."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses.momentum import fits as momentum_fits
from ratemig_core.analyses.momentum import results as momentum
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.charts.base import Chart, Trace, axis, bars, category_axis, chart, line, percent_axis, shaded, values
from ratemig_core.charts.pds import pd_and_mobility
from ratemig_core.charts.theme import DATA, MODELS, SERIES, faded
from ratemig_core.data.recessions import Span
from ratemig_core.errors import EstimationError
from ratemig_core.models.momentum.bootstrap import MomentumBootstrap, MomentumTest
from ratemig_core.models.momentum.fit import MomentumFit
from ratemig_core.models.momentum.model import MomentumModel
from ratemig_core.study.cache import finished
from ratemig_core.study.study import Study
from ratemig_core.text import chart_safe

MOMENTUM, MARKOV, STABLE, AMBER = MODELS["Momentum"], MODELS["Through the cycle"], SERIES[2], SERIES[4]
_ALPHA_TITLE, _TAU_TITLE = "α: extra risk, in multiples of the baseline", "τ: decay time (years)"
# Each dot costs the browser time at every redraw. The regions come from all the refits.
_MAX_DOTS = 400
_MAX_NAMES, _MAX_LETTERS = 8, 20
_SIDE_LEGEND = {"x": 1.0, "y": 1.0, "traceorder": "normal", "tracegroupgap": 0}
_TIGHT = {"l": 8, "r": 8, "t": 8, "b": 8}


def first_on_watch(listed: pd.DataFrame) -> Chart:
    """The top of the watch list: each name's PD and what its run adds, or with no PDs its risk of a downgrade."""
    top = listed.head(_MAX_NAMES)
    rows, across = np.arange(len(top)), {"orientation": "h"}
    if top["pd"].gt(0).any():
        scale = percent_axis("PD over 1 year")
        traces = [
            bars(top["stable_pd"], rows, "If stable", STABLE, **across),
            bars(top["added_pd"], rows, "Added by momentum", MOMENTUM, **across),
        ]
    else:
        scale = axis("Risk of a downgrade, in multiples of the usual")
        traces = [bars(top["multiplier"], rows, "Multiplier", MOMENTUM, **across)]
    short = [name if len(name) <= _MAX_LETTERS else f"{name[: _MAX_LETTERS - 1]}…" for name in map(str, top.index)]
    labels = [f"{name} ({grade})" for name, grade in zip(short, top["grade"], strict=True)]
    names = category_axis(labels, range=[len(top) - 0.5, -0.5])
    return chart(traces, 300, xaxis=scale, yaxis=names, barmode="relative", hovermode="y unified")


def confidence_regions(
    fit: MomentumFit, level: float, bootstrap: MomentumBootstrap | None, what_if: MomentumModel | None = None
) -> Chart:
    """The Wald ellipse and the likelihood contour; with a bootstrap, its cloud, ellipse and rectangle too."""
    wald = fit.wald_ellipse(level)
    traces: list[Trace] = []
    if bootstrap is not None:
        draws = bootstrap.draws.dropna()
        dots = draws.head(_MAX_DOTS)
        name = f"{len(dots)} of " * (len(dots) < len(draws)) + f"{len(draws):,} refits"
        traces.append(_points(dots["alpha"], dots["tau"], name, faded(DATA, 0.55), 4))
        # A cloud with too many strays is drawn without its regions; the page says why.
        with contextlib.suppress(EstimationError):
            outline, box = bootstrap.ellipse(level).outline(), bootstrap.rectangle(level).to_numpy()
            traces.append(line(outline["alpha"], outline["tau"], "Bootstrap ellipse", MOMENTUM))
            traces.append(line(box[0, [0, 1, 1, 0, 0]], box[1, [0, 0, 1, 1, 0]], "Bonferroni", AMBER, "dot", 1.6))
    outline = wald.outline()
    traces.append(line(outline["alpha"], outline["tau"], "Wald ellipse", MARKOV, "dash", 1.8))
    traces += [_contour(momentum.surface(fit), level, "Likelihood contour"), *_estimate(fit, what_if)]
    # Fixed ranges keep the axes still while the cloud fills in.
    reach = 4 * np.sqrt(np.diag(wald.covariance))
    marked = np.array([wald.centre - reach, wald.centre + 1.15 * reach, wald.centre]).clip(0)
    if what_if is not None and what_if.alpha > 0:
        marked[2] = what_if.alpha, what_if.tau
    low, high = np.minimum(marked[0], marked[2] * 0.93), np.maximum(marked[1], marked[2] * 1.05)
    return chart(
        traces,
        300,
        xaxis=axis(_ALPHA_TITLE, range=[low[0], high[0]], hoverformat=".3f"),
        yaxis=axis(_TAU_TITLE, range=[low[1], high[1]], hoverformat=".3f"),
        hovermode="closest",
        legend=_SIDE_LEGEND,
        margin=_TIGHT,
    )


def likelihood_surface(
    fit: MomentumFit, level: float, what_if: MomentumModel | None = None, height: int = 380
) -> Chart:
    """The profile log-likelihood below its peak. Only a fit with a confidence region gets its contour."""
    surface = momentum.surface(fit)
    depth = float(np.clip(-surface.to_numpy().min(), 1, 20))
    labelled = {"showlabels": True, "labelformat": ".2~r", "labelfont": {"color": DATA, "size": 11}}
    filled = _grid(surface) | {
        "colorscale": [[0, faded(MOMENTUM, 0.0)], [1, faded(MOMENTUM, 0.12)]],
        "contours": {"start": -depth, "end": -depth / 20, "size": depth / 10} | labelled,
        "line": {"color": faded(DATA, 0.5), "width": 0.6},
        "showscale": False,
        "hovertemplate": "α %{x:.3f}, τ %{y:.3f}: %{z:.2f}<extra></extra>",
    }
    region = [] if fit.caveat else [_contour(surface, level, f"{level:.0%} contour")]
    return chart(
        [filled, *region, *_estimate(fit, what_if)],
        height,
        xaxis=axis(_ALPHA_TITLE),
        yaxis=axis(_TAU_TITLE, **({"type": "log", "dtick": "D2", "tickformat": ".2~r"} if fit.caveat else {})),
        hovermode="closest",
        showlegend=True,
    )


def pds_since_downgrade(curves: Mapping[str, pd.DataFrame], grade: str, risk: str = "PD") -> Chart:
    """One grade's cumulative PD for an obligor just downgraded, downgraded earlier and stable, and the Markov one."""
    styles = {
        momentum.JUST_DOWNGRADED: (MOMENTUM, "solid"),
        momentum.STABLE: (STABLE, "solid"),
        momentum.MARKOV: (MARKOV, "dash"),
    }
    names = {momentum.MARKOV: momentum.PLAIN_MARKOV}
    traces = [
        line(pds.index, pds[grade], names.get(label, label), *styles.get(label, (AMBER, "solid")))
        for label, pds in curves.items()
        if label != momentum.BOOK
    ]
    return chart(
        traces,
        300,
        xaxis=axis("Horizon (years)", hoverformat=".3~r"),
        yaxis=percent_axis(f"{risk} of {grade}, cumulative"),
        legend={"x": 0.01, "y": 1.0, "tracegroupgap": 0, "bgcolor": "rgba(0,0,0,0)"},
        margin=_TIGHT,
    )


def intensity_path(path: pd.DataFrame, recessions: Iterable[Span]) -> Chart:
    """`MomentumModel.intensity_path`, with each new state named. Lines break where the obligor was not rated."""
    dates, opens = pd.DatetimeIndex(path.index), np.flatnonzero(np.diff(path["spell"], prepend=-1))
    gaps = opens[1:][dates[opens[1:]] > dates[opens[1:] - 1]]
    days = np.insert(dates.to_numpy(), gaps, dates.to_numpy()[gaps])
    styles = {"momentum": ("With momentum", MOMENTUM, "solid"), "stable": ("If stable", STABLE, "dot")}
    styles["markov"] = ("Markov", MARKOV, "dash")
    traces = [line(days, np.insert(path[name].to_numpy(), gaps, np.nan), *style) for name, style in styles.items()]
    names = {"mode": "markers+text", "text": list(map(chart_safe, path["state"].iloc[opens])), "cliponaxis": False}
    names |= {"textposition": "top center", "showlegend": False, "hoverinfo": "skip"}
    traces.append(_points(dates[opens], path["momentum"].iloc[opens], "State", MOMENTUM, 6) | names)
    y = axis("Downgrades per year", range=[0, 1.15 * max(path[list(styles)].to_numpy().max(), 1e-3)], hoverformat=".3f")
    return chart(traces, 300, xaxis=axis(type="date"), yaxis=y, shapes=shaded(recessions, dates))


def hazard_by_months(table: pd.DataFrame) -> Chart:
    """`MomentumFit.hazard_by_months`. The last place, obligors with no run, stands apart from the lines."""
    places = np.arange(len(table))
    above, below = (table["upper"] - table["observed"]).to_numpy(), (table["observed"] - table["lower"]).to_numpy()
    errors = {"type": "data", "array": above, "arrayminus": below, "color": DATA, "thickness": 1.2}
    traces = [bars(places, table["observed"], "Data", faded(DATA, 0.4), error_y=errors)]
    apart = np.flatnonzero(table.index == "no run")
    for name, colour in (("momentum", MOMENTUM), ("markov", MARKOV)):
        x, y = (np.insert(np.asarray(data, dtype=float), apart, np.nan) for data in (places, table[name]))
        traces.append(line(x, y, name.capitalize(), colour, mode="lines+markers"))
    return chart(
        traces,
        xaxis=category_axis(list(table.index), "Months since the last downgrade"),
        yaxis=axis("Downgrades per year at risk", rangemode="tozero", hoverformat=".3f"),
    )


def quantile_plot(points: pd.DataFrame, colours: Mapping[str, str], x_title: str, y_title: str) -> Chart:
    """Each column against the index, with the line on which they should lie. Long samples are thinned evenly."""
    points = points.iloc[np.unique(np.linspace(0, len(points) - 1, 1000).round().astype(int))]
    ends = points.index[[0, -1]]
    traces = [line(ends, ends, "Expected", DATA, "dot", 1.4)]
    named = zip(colours.items(), points.columns, strict=True)
    traces += [_points(points.index, points[column], name, colour, 4) for (name, colour), column in named]
    return chart(traces, xaxis=axis(x_title), yaxis=axis(y_title), hovermode="closest")


def null_distribution(test: MomentumTest, level: float) -> Chart:
    """The likelihood ratios of panels without momentum, their critical value, and the data's if it is near."""
    counts, edges = np.histogram(test.simulated[~np.isnan(test.simulated)], 40)
    traces = [bars((edges[:-1] + edges[1:]) / 2, counts, "Panels without momentum", faded(MARKOV, 0.6))]
    marks = [(test.critical_value(level), f"Critical value at {1 - level:.0%}", DATA, "dot")]
    if test.statistic < 4 * edges[-1]:
        marks.append((test.statistic, "The data", MOMENTUM, "solid"))
    traces += [line([at, at], [0, counts.max()], name, colour, dash) for at, name, colour, dash in marks]
    return chart(traces, 300, xaxis=axis("Likelihood ratio"), yaxis=axis("Panels"), hovermode="closest", bargap=0.05)


def report_charts(study: Study) -> dict[str, Chart]:
    settings, fit = study.read(MomentumSettings), momentum_fits.fitted(study)
    charts = {"Downgrades by months since the last": hazard_by_months(fit.hazard_by_months(settings.level))}
    risk, curves = momentum.risk_curves(study)
    charts[f"{risk} after a downgrade"] = pds_since_downgrade(curves, momentum.grade_of(study), risk)
    if not momentum_fits.why_no_region(study):
        bootstrap = finished(momentum_fits.bootstrap_steps(study))
        charts[f"{settings.level:.0%} confidence regions"] = confidence_regions(fit, settings.level, bootstrap)
    with contextlib.suppress(EstimationError):  # A window of under a quarter has no series.
        charts["PD and mobility"] = pd_and_mobility(*momentum.through_time(study), None, study.recessions)
    return charts


def _points(x: Any, y: Any, name: str, colour: str, size: int, symbol: str = "circle") -> Trace:
    marker = {"color": colour, "size": size, "symbol": symbol}
    return {"type": "scatter", "mode": "markers", "x": values(x), "y": values(y), "name": name, "marker": marker}


def _estimate(fit: MomentumFit, what_if: MomentumModel | None) -> list[Trace]:
    """At alpha = 0, where tau has no value, the mark stands at the tau that the model holds idle."""
    marks = [(fit, "Estimate", MOMENTUM, "diamond")] + ([(what_if, "What if", SERIES[6], "x")] if what_if else [])
    return [
        _points([m.alpha], [np.exp(m.point.log_tau)], name, colour, 10, symbol) for m, name, colour, symbol in marks
    ]


def _grid(surface: pd.DataFrame) -> Trace:
    return {"type": "contour", "x": values(surface.columns), "y": values(surface.index), "z": surface.to_numpy()}


def _contour(surface: pd.DataFrame, level: float, name: str) -> Trace:
    height = float(np.log1p(-level))
    style = {"name": name, "showscale": False, "showlegend": True, "hoverinfo": "skip"}
    contours = {"coloring": "none", "start": height, "end": height, "size": 1}
    return _grid(surface) | style | {"contours": contours, "line": {"color": STABLE, "width": 1.8}}
