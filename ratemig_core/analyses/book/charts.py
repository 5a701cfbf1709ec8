"""The charts of the Loan book page."""

from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.analyses.book import results
from ratemig_core.analyses.book.results import BookResults
from ratemig_core.book.allowance import STAGE_NAMES, Allowance
from ratemig_core.book.attribution import AllowanceChange
from ratemig_core.book.revaluation import MigrationRisk
from ratemig_core.charts.base import Chart, axis, bars, category_axis, chart, line, percent_axis
from ratemig_core.charts.pds import pd_curves
from ratemig_core.charts.theme import ACCENT, BAD, DATA, GOOD, SERIES, faded
from ratemig_core.study.study import Study
from ratemig_core.text import amount, chart_safe

_STAGE_COLOURS = (GOOD, SERIES[4], BAD)
_HEIGHT, _PD_YEARS, _BINS = 290, 10, 60


def _money(largest: float, currency: str, title: str = "") -> tuple[float, dict[str, Any]]:
    """What to divide amounts by, and their axis."""
    size, word = next(((s, w) for s, w in ((1e9, "billions"), (1e6, "millions")) if largest >= 3 * s), (1.0, ""))
    unit = chart_safe(" ".join(filter(None, (currency, word))))
    return size, axis(", ".join(filter(None, (title, unit))) or "Amount", hoverformat=",.2f", tickformat=",~r")


def by_grade(run: Allowance) -> Chart:
    shown = run.book.scale.shown
    state = run.book.scale.membership.argmax(axis=1)[run.book.state]
    held = np.flatnonzero(np.bincount(state))
    amounts = [np.bincount(state, run.amounts * (run.stages == stage))[held] for stage in (1, 2, 3)]
    size, money = _money(np.sum(amounts, axis=0).max(), run.book.currency)
    traces = [
        bars(np.arange(len(held)), own / size, name, colour)
        for own, name, colour in zip(amounts, STAGE_NAMES, _STAGE_COLOURS, strict=True)
    ]
    return chart(
        traces, _HEIGHT, barmode="stack", xaxis=category_axis(np.array(shown.names)[held].tolist()), yaxis=money
    )


def under_stress(found: BookResults) -> Chart:
    path = found.stressed.path
    size, money = _money(path["allowance"].max(), found.basis.book.currency)
    flows = path.iloc[1:] / size
    traces = [
        bars(flows.index, flows["provision_charge"], "Provision charge", BAD),
        bars(flows.index, flows["write_offs"], "Write-offs", DATA),
        line(path.index, path["allowance"] / size, "Allowance", ACCENT),
    ]
    return chart(traces, _HEIGHT, xaxis=axis("Quarters ahead", dtick=1), yaxis=money)


def stage_mix(found: BookResults) -> Chart:
    exposures = found.stressed.path[["stage_1", "stage_2", "stage_3"]]
    shares = exposures.div(exposures.sum(axis=1), axis=0)[exposures["stage_1"] > 0]
    traces = [bars(shares.index, shares.iloc[:, at], STAGE_NAMES[at], _STAGE_COLOURS[at]) for at in (2, 1)]
    return chart(
        traces, _HEIGHT, barmode="stack", xaxis=axis("Quarters ahead", dtick=1), yaxis=percent_axis("Share of exposure")
    )


def weighted_pds(found: BookResults) -> Chart:
    return pd_curves(found.allowance.pds(_PD_YEARS), found.basis.book.scale, "Weighted cumulative PD", height=_HEIGHT)


def waterfall(change: AllowanceChange, currency: str) -> Chart:
    steps = change.steps[change.steps != 0]
    values = np.array([change.opening, *steps, change.closing])
    size, money = _money(max(change.opening, change.closing), currency, "Allowance")
    starts = np.array([0, *values.cumsum()[:-2], 0]) / size
    labels = [
        chart_safe("+" * bool(value > 0 and 0 < at <= len(steps)) + amount(value)) for at, value in enumerate(values)
    ]
    colours = [DATA, *np.where(steps > 0, BAD, GOOD), DATA]
    shown = {"base": starts, "text": labels, "textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
    names = [name.capitalize() for name in ("before", *steps.index, "now")]
    trace = bars(np.arange(len(values)), values / size, "Allowance", colours, **shown)
    return chart([trace], _HEIGHT + 30, xaxis=category_axis(names), yaxis=money, showlegend=False)


def loss_distribution(risk: MigrationRisk, level: float) -> Chart:
    losses = [values.mean() - values for values in (risk.values, risk.default_only_values)]
    edges = np.histogram_bin_edges(np.quantile(losses[0], [0.0005, 0.9995]), _BINS)
    size, money = _money(edges[-1], risk.book.currency, "Loss against the mean value")
    middles, (both, defaults) = (
        (edges[1:] + edges[:-1]) / 2 / size,
        (np.histogram(own, edges)[0] / len(own) for own in losses),
    )
    at = risk.summary(level)["VaR"] / size
    traces = [
        bars(middles, both, "With migration", faded(ACCENT, 0.6)),
        line(middles, defaults, "Defaults only", DATA),
        line([at, at], [0, both.max()], f"VaR at {100 * level:g}%", BAD, "dash"),
    ]
    return chart(traces, _HEIGHT, bargap=0.05, xaxis=money, yaxis=percent_axis("Share of paths"))


def policies(table: pd.DataFrame, currency: str) -> Chart:
    """Of `compare_policies` under one scenario."""
    size, money = _money(table[["losses_saved", "income_lost"]].to_numpy().max(), currency, "Over three years")
    at = np.arange(len(table))
    traces = [
        bars(at, table["losses_saved"] / size, "Losses saved", GOOD),
        bars(at, table["income_lost"] / size, "Margin or premium lost", BAD),
    ]
    return chart(traces, _HEIGHT, bargap=0.5, xaxis=category_axis(list(table.index)), yaxis=money)


def report_charts(study: Study) -> dict[str, Chart]:
    found = results.result(study)
    charts = {
        "Allowance by grade and stage": by_grade(found.allowance),
        f"The book under “{found.basis.stress}”": under_stress(found),
    }
    if found.settings.policies:
        charts["Policies"] = policies(found.pinned.loc[[found.basis.stress]].droplevel(0), found.basis.book.currency)
    return charts
