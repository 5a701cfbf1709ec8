"""Charts of scenarios: what follows the history, the distribution of outcomes, and the economy behind them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses.scenarios import checks
from ratemig_core.analyses.scenarios import projections as scenario_results
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.arrays import Floats
from ratemig_core.charts.base import Chart, Trace, axis, band, chart, line, percent_axis, shaded
from ratemig_core.charts.panels import in_panel, panel_grid
from ratemig_core.charts.theme import ACCENT, BAD, DATA, SERIES, faded, state_colours
from ratemig_core.data.recessions import Span
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.models.measures import PdKind
from ratemig_core.projection.distribution import risk_measures
from ratemig_core.projection.projection import NO_FACTORS
from ratemig_core.study.study import Study
from ratemig_core.text import amount, chart_safe

_BINS = 45
_LEVEL_UNITS = {"level": "points", "log": "%", "growth": "summed growth, points", "log-change": "points of growth"}
_TOP_RIGHT = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "bottom"}


def colours_of(found: Results) -> dict[str, str]:
    """The current scenario is orange and the baseline blue, whatever else is pinned. None is a hopeful green."""
    others = {s.name: SERIES[3 + at % (len(SERIES) - 3)] for at, s in enumerate(found.choice.others)}
    return others | {found.choice.current.name: BAD, BASELINE.name: ACCENT, NO_FACTORS: DATA}


def _fans(found: Results, tables: Mapping[str, pd.DataFrame], x: Any, panel: int = 1) -> list[Trace]:
    """A line for each scenario's mean, and bands around those of the current one and the baseline."""
    colours, traces = colours_of(found), []
    place: dict[str, Any] = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"} if panel > 1 else {}
    for rank, (name, table) in reversed(list(enumerate(tables.items()))):
        if name in (found.choice.current.name, BASELINE.name):
            traces.append(band(x, table["low"], table["high"], name, colours[name], 0.16, **place))
        dash, width = ("dash", 1.6) if name == NO_FACTORS else ("solid", 2.2 if rank else 2.8)
        traces.append(
            line(x, table["mean"], name, colours[name], dash, width, showlegend=panel == 1, legendrank=rank, **place)
        )
    return traces


def _after(table: pd.DataFrame, first: float) -> pd.DataFrame:
    """`table` behind a row that holds `first` in every column."""
    return pd.DataFrame(np.insert(table.to_numpy(), 0, first, axis=0), columns=table.columns)


def pd_and_mobility(found: Results, recessions: Iterable[Span] = (), height: int = 355) -> Chart:
    """The portfolio's default rate and the mobility by period: the history, the model's fit to it, and the fans."""
    inputs = found.choice.setup.inputs
    past = scenario_results.past(found.choice.setup)
    dates, spans = pd.PeriodIndex(past.index).to_timestamp(how="end"), tuple(recessions)
    panels = {"mobility": {name: run.outlook.mobility(BAND) for name, run in found.projections.items()}}
    titles = [axis(f"Mobility per {inputs.model.frequency}", rangemode="tozero", hoverformat=".3f")]
    if found.has_defaults:
        panels = {"default rate": {n: run.outlook.default_rate(BAND) for n, run in found.projections.items()}} | panels
        titles.insert(0, percent_axis("Default rate, annualised"))
    traces, layout, shapes = [], dict[str, Any](), []
    for panel, (measure, tables) in enumerate(panels.items(), 1):
        x, y = ("x", "y") if panel == 1 else ("x2", "y2")
        place: dict[str, Any] = {"xaxis": x, "yaxis": y, "showlegend": panel == 1}
        traces.append(line(past.index, past[f"data {measure}"], "Data", DATA, width=1.2, **place))
        traces.append(line(past.index, past[f"model {measure}"], "Fitted", ACCENT, "dot", 1.4, **place))
        if len(past) and past.index[-1] + 1 == inputs.periods[0]:  # The fans then open from the last fitted point.
            last = past[f"model {measure}"].iloc[-1]
            tables = {n: _after(table, np.nan if n == NO_FACTORS else last) for n, table in tables.items()}
            traces += _fans(found, tables, past.index[-1:].append(inputs.periods), panel)
        else:
            traces += _fans(found, tables, inputs.periods, panel)
        domain = [0, 1] if len(panels) == 1 else [0, 0.5] if panel == 1 else [0.62, 1]
        layout |= {f"xaxis{x[1:]}": axis(domain=domain, anchor=y, type="date")}
        layout |= {f"yaxis{y[1:]}": titles[panel - 1] | {"anchor": x}}
        shapes += [shape | {"showlegend": False} for shape in (shaded(spans, dates, x, y) if len(dates) else ())]
    return chart(traces, height, shapes=shapes + _crises(found), **layout)


def _crises(found: Results) -> list[dict[str, Any]]:
    """A strip across the default rate, from the mildest to the worst of the reference's chief episodes."""
    episodes = checks.episodes(found, found.choice.setup.model.model)
    if episodes.empty:
        return []
    rates, name = episodes["on this portfolio"], chart_safe(f"Like {', '.join(episodes.index)}")
    label = {"text": name, "textposition": "top left", "yanchor": "bottom", "font": {"size": 11, "color": DATA}}
    box = {"type": "rect", "xref": "x domain", "x0": 0, "x1": 1, "y0": rates.min(), "y1": rates.max(), "label": label}
    return [
        box | {"fillcolor": faded(DATA, 0.12), "line": {"color": DATA, "width": 1, "dash": "dot"}, "layer": "below"}
    ]


def distribution(found: Results, height: int = 330, legend: bool = False) -> Chart:
    """Each scenario's distribution of one quantity at the headline's period, with a mark at its VaR."""
    quantity, cumulative, colours = found.quantity, found.settings.cumulative, colours_of(found)
    samples = {name: run.samples(quantity, cumulative)[:, found.step - 1] for name, run in found.projections.items()}
    tails = {name: float(risk_measures(own, found.settings.level)[1]) for name, own in samples.items()}
    edges = _edges(list(samples.values()), max(tails.values()), whole=quantity != "loss")
    size, word = (1e6, "millions") if edges[-1] > 2e6 else (1.0, "")
    unit = f"{found.currency} {word}".strip() if quantity == "loss" else word
    middles, traces = (edges[:-1] + edges[1:]) / 2 / size, list[Trace]()
    for name, own in reversed(samples.items()):
        shares = np.histogram(own, edges)[0] / len(own)
        filled = {"fill": "tozeroy", "fillcolor": faded(colours[name], 0.16)} if name != NO_FACTORS else {}
        curve = line(middles, shares, name, colours[name], "dot" if name == NO_FACTORS else "solid", 1.6, **filled)
        curve["line"]["shape"] = "hvh"
        mark = {"mode": "markers", "showlegend": False, "cliponaxis": False, "hoverinfo": "text"}
        mark |= {"marker": {"color": colours[name], "size": 12, "symbol": "triangle-up"}}
        mark |= {"hovertext": chart_safe(f"{name}: VaR at {found.level} is {amount(tails[name])}")}
        traces += [curve, line([tails[name] / size], [0.0], name, colours[name]) | mark]
    when = f"within {found.span}" if cumulative else f"in {found.choice.setup.inputs.periods[found.step - 1]}"
    title = f"{quantity.capitalize()} {when}{f', {unit}' * bool(unit)}"
    return chart(
        traces,
        height,
        xaxis=axis(title, hoverformat=",.4~r", tickformat=",~r"),
        yaxis=percent_axis("Share of outcomes"),
        annotations=[{"text": f"▲ 1 chance in {1 / (1 - found.settings.level):,.0f}", "showarrow": False} | _TOP_RIGHT],
        showlegend=legend,
    )


def _edges(samples: Sequence[Floats], reach: float, whole: bool) -> Floats:
    """Bins over nearly all outcomes. Counts get bins of whole numbers, so that no bin holds more of them."""
    low, high = np.quantile(np.concatenate(samples), [0.0002, 0.9995])
    width = (max(high, reach) - low) / _BINS or 1.0
    width, low = (np.ceil(width), np.floor(low) - 0.5) if whole else (width, low - width / 2)
    return np.asarray(low + width * np.arange(int((max(high, reach) - low) / width) + 3))


def macro_fans(found: Results) -> Chart:
    """Each variable's recent history, and its median and band under each scenario."""
    economy, laws = found.choice.setup.economy, {n: run.macro for n, run in found.projections.items() if run.macro}
    levels = {"mean": 0.5, "low": (1 - BAND) / 2, "high": (1 + BAND) / 2}
    quantiles = {name: {part: law.quantile(level) for part, level in levels.items()} for name, law in laws.items()}
    steps = laws[BASELINE.name].steps
    past, traces = economy.history.tail(2 * steps), []
    periods = past.index[-1:].append(economy.periods(steps))
    for at, variable in enumerate(economy.names):
        last = past[variable].iloc[-1]
        tables = {
            name: pd.DataFrame({part: np.append(last, table[variable]) for part, table in parts.items()})
            for name, parts in quantiles.items()
        }
        traces += [line(past.index, past[variable], "Data", DATA, width=1.6, **in_panel(at))]
        traces += _fans(found, tables, periods, at + 1)
    return panel_grid(economy.names, traces, axis(type="date"), hoverformat=",.5~r")


def impulse_responses(economy: Economy, responses: pd.DataFrame) -> Chart:
    """`Vecm.impulse_response`, with each variable's unit in its title."""
    titles = [f"{name} ({_LEVEL_UNITS[form]})" for name, form in zip(economy.names, economy.forms, strict=True)]
    traces = [
        line(responses.index, responses[name], name, BAD, fill="tozeroy", fillcolor=faded(BAD, 0.1), **in_panel(at))
        | {"showlegend": False}
        for at, name in enumerate(economy.names)
    ]
    return panel_grid(titles, traces, axis(f"{economy.frequency.capitalize()}s after the shock"), hoverformat=".3f")


def residuals(economy: Economy) -> Chart:
    """The VECM's residuals in standard deviations."""
    table = economy.vecm.residuals.div(np.sqrt(np.diag(economy.vecm.sigma)))
    traces = [line(table.index, table[n], n, SERIES[at % len(SERIES)], width=1.2) for at, n in enumerate(table.columns)]
    return chart(traces, 280, xaxis=axis(type="date"), yaxis=axis("Residual (σ)", hoverformat=".2f"))


def pd_term_structure(found: Results, grade: str, kind: PdKind) -> Chart:
    """One grade's PD by horizon under each scenario."""
    inputs = found.choice.setup.inputs
    tables = {name: run.outlook.pd_term_structure(grade, kind, BAND) for name, run in found.projections.items()}
    traces = _fans(found, tables, np.arange(1, inputs.steps + 1) * inputs.step_years)
    axes = {"xaxis": axis("Horizon (years)"), "yaxis": percent_axis(f"{kind.capitalize()} PD of {grade}")}
    return chart(traces, 320, **axes)


def grade_mix(found: Results) -> Chart:
    """Each state's share of the remaining obligors: the current scenario with its band, and the baseline dotted."""
    mix, usual = (run.outlook.grade_mix(BAND) for run in (found.current, found.baseline))
    colours, traces = state_colours(found.current.outlook.scale), []
    for state in mix["mean"].columns:
        traces += [
            band(mix.index, mix["low", state], mix["high", state], state, colours[state]),
            line(
                mix.index, usual["mean", state], state, colours[state], "dot", 1.3, showlegend=False, hoverinfo="skip"
            ),
            line(mix.index, mix["mean", state], state, colours[state]),
        ]
    return chart(traces, 360, xaxis=axis(type="date"), yaxis=percent_axis("Share of remaining obligors"))


def through_time(found: Results) -> Chart:
    """The chosen quantity's mean by period under each scenario, with a band up to its VaR."""
    quantity, cumulative = found.quantity, found.settings.cumulative
    risks = {n: run.risk(quantity, found.settings.level, cumulative=cumulative) for n, run in found.projections.items()}
    tables = {name: risk.assign(low=risk["mean"], high=risk["VaR"]) for name, risk in risks.items()}
    inputs = found.choice.setup.inputs
    title = f"{quantity.capitalize()} {'to date' if cumulative else f'per {inputs.model.frequency}'}"
    y_axis = axis(title, rangemode="tozero", hoverformat=",.4~r")
    return chart(_fans(found, tables, inputs.periods), 300, xaxis=axis(type="date"), yaxis=y_axis)


def report_charts(study: Study) -> dict[str, Chart]:
    found = scenarios.result(study)
    charts = {"Default rate and mobility under each scenario": pd_and_mobility(found, study.recessions)}
    if found.has_defaults:
        charts[f"Distribution of {found.quantity}"] = distribution(found, legend=True)
    return charts | {"The economy under each scenario": macro_fans(found)}
