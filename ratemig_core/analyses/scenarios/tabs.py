"""The tabs of the Scenarios page."""

from collections.abc import Iterable, Mapping
from functools import partial

import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.scenarios import charts, editor_tabs, weights
from ratemig_core.analyses.scenarios.choice import WEIGHTED
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.arrays import digest_of
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap, worse
from ratemig_core.charts.pds import pd_curves
from ratemig_core.dashboard import show
from ratemig_core.dashboard.widgets import bound, pick, pick_several
from ratemig_core.data.scale import Kind
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.projection.distribution import RISK_COLUMNS
from ratemig_core.study.settings import declarations

_BANDS = f"Bands hold {BAND:.0%} of the paths, before chance defaults."


def _risk_formats(table: pd.DataFrame) -> dict[str, str]:
    return dict.fromkeys(RISK_COLUMNS, "%,.1f" if table["mean"].max() >= 10 else "%,.3f")


def comparison(found: Results) -> None:
    quantity, cumulative = found.quantity, found.settings.cumulative
    when = f"within {found.span}" if cumulative else f"in {found.choice.setup.inputs.periods[found.step - 1]} alone"
    show.caption(
        f"{quantity.capitalize()} {when}. VaR is not exceeded in {found.level} of outcomes, and CTE is the mean of the "
        "rest. Errors are one Monte Carlo standard error."
    )
    table = found.risk_table(quantity, cumulative)
    show.table(table, "risk by scenario", formats=_risk_formats(table))
    show.caption(f"Lines are means; bands reach up to the VaR at {found.level}.")
    show.chart(charts.through_time(found), "Outcomes through time")
    table = found.table_14().reset_index().sort_values(["quantity", "basis", "periods ahead"], kind="stable")
    chosen = (table["quantity"] == found.quantity) & ((table["basis"] == "cumulative") == found.settings.cumulative)
    shown = table[chosen].drop(columns=["quantity", "basis"]).reset_index(drop=True)
    show.table(shown, "risk by horizon", formats=_risk_formats(shown))
    show.download(lambda: found.table_14(every_period=True), "risk in full", "Download every quantity and period")


def macro_paths(found: Results) -> None:
    show.caption(f"Lines are medians. Bands hold {BAND:.0%} of the paths.")
    show.chart(charts.macro_fans(found), "Macro fan charts")
    if law := found.current.macro:
        left, right = st.columns(2)
        with left:
            show.caption(f"The central path under “{found.current.name}”.")
            show.table(law.quantile(), "central path", floats="%,.2f")
        with right:
            show.caption(f"Its surprises in σ, which together lie {law.distance:.1f}σ from the baseline.")
            show.table(law.surprises, "surprises", floats="%+.2f")


def migration(found: Results) -> None:
    _pds(found)
    _matrices(found)


def portfolio(found: Results) -> None:
    editor_tabs.portfolio(found.choice.setup)
    if found.has_defaults:
        _expected_loss(found)


def _pds(found: Results) -> None:
    outlook, inputs = found.current.outlook, found.choice.setup.inputs
    scale = outlook.scale
    if scale.mask(Kind.DEFAULT).any() and found.has_defaults:
        grades = [grade for grade, seen in zip(scale.grades, inputs.model.observed, strict=False) if seen]
        with st.container(horizontal=True):
            kind = controls.draw("pd_kind")
            grade = controls.draw("grade", options=grades, default=grades[max(len(grades) - 2, 0)])
        years = pd.Index([inputs.step_years * (step + 1) for step in range(inputs.steps)])
        curves, usual_curves = (run.outlook.pds(kind).set_axis(years) for run in (found.current, found.baseline))
        show.caption(f"Terminal defaults. Left: “{found.current.name}”, with the baseline dotted. {_BANDS}")
        left, right = st.columns(2)
        with left:
            show.chart(pd_curves(curves, scale, f"{kind.capitalize()} PD", None, usual_curves, 320), "PDs by grade")
        with right:
            show.chart(charts.pd_term_structure(found, grade, kind), "PD of one grade")
        show.table(outlook.pds(kind), "stressed PDs", percent=True, digits=3)
    show.caption(f"The grade mix under “{found.current.name}”, with the baseline dotted. {_BANDS}")
    show.chart(charts.grade_mix(found), "Grade mix")
    show.download(lambda: outlook.grade_mix(BAND), "grade mix")


def _matrices(found: Results) -> None:
    stressed, usual = (run.outlook.matrix(found.step) for run in (found.current, found.baseline))
    scale = found.current.outlook.scale.shown
    left, right = st.columns(2)
    with left:
        show.caption(f"The mean matrix over {found.span} under “{found.current.name}”.")
        show.chart(matrix_heatmap(stressed), "Stressed matrix")
        show.download(lambda: stressed, "stressed matrix")
    with right:
        show.caption("Its difference from the baseline's. Orange is for the worse.")
        show.chart(signed_heatmap(stressed - usual, bad=worse(scale)), "Change in the matrix")
        show.download(lambda: usual, "baseline matrix", "Download the baseline's")


def _weights(found: Results) -> None:
    """The first change fixes the set, every weight and the horizon as they stand, so that none moves by itself."""
    names, current = weights.offered(found.choice, found.settings), found.weights
    kept = [name for name in current if name in (*found.choice.kept, BASELINE.name)]

    def fix(members: Iterable[str], changes: Mapping[str, float]) -> None:
        # A pin that does not fit today's economy keeps its place for when it does again.
        absent = (name for name in found.settings.weighted or () if name not in names)
        typed = dict.fromkeys(members, 0.0) | dict(found.settings.weights or {}) | current | dict(changes)
        controls.set(weighted=(*members, *absent), weights=typed, steps=found.choice.setup.inputs.steps)

    def choose_baseline(name: str) -> None:
        earlier = weights.baseline_of(found.choice, found.settings)
        if found.settings.weighted is not None and earlier in kept:
            fix([*(one for one in kept if one not in (earlier, name)), name], {name: current[earlier]})
        controls.set(baseline=name)

    left, right = st.columns([3, 1])
    with left:
        declared = declarations(ScenarioSettings)["weighted"]
        pick_several(
            "scenarios.weighted", declared.label, names, list(current), lambda new: fix(new, {}), help=declared.help
        )
    with right:
        usual = weights.baseline_of(found.choice, found.settings)
        declared = declarations(ScenarioSettings)["baseline"]
        pick("scenarios.baseline", declared.label, names, usual, choose_baseline, help=declared.help)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name, weight in current.items():
            # A placeholder stands in an empty field, so that typing the same number is a change.
            bound(
                st.number_input,
                f"scenarios.weights.{digest_of(name)[:8]}",
                f"Weight of {name}",
                float(weight) if name in (found.settings.weights or {}) else None,
                partial(lambda name, typed: fix(kept, {name: typed or 0.0}), name),
                help=declarations(ScenarioSettings)["weights"].help,
                arguments={"min_value": 0.0, "max_value": 100.0, "step": 5.0, "placeholder": f"{weight:g}"},
            )


def _expected_loss(found: Results) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.draw("discount_rate")
        controls.draw("lifetime")
    _weights(found)
    table, pds, inputs = found.loss_table(), found.lifetime_pds(), found.choice.setup.inputs
    show.caption(
        f"Scenario-weighted cumulative PDs. After {text.span(inputs.steps * inputs.step_years)} every scenario "
        "reverts to the through-the-cycle matrix."
    )
    left, right = st.columns([2, 3])
    with left:
        if pds.gt(0).any(axis=None):
            show.chart(pd_curves(pds, inputs.model.scale, "Weighted PD", height=390), "Weighted lifetime PDs")
    with right:
        show.table(pds, "lifetime PDs", percent=True, digits=3)
    show.caption("Expected credit loss of the opening portfolio. Coverage is the loss over the exposure.")
    formats = {"12-month": "%,.1f", "lifetime": "%,.1f"}
    show.table(table, "expected credit loss", percent=list(table.columns[2:]), digits=2, formats=formats, blank="–")
    show.caption("The weighted loss by line.")
    show.table(found.losses()[WEIGHTED], "loss by line", formats=formats | {"count": "%,d", "exposure": "%,.0f"})


def method(found: Results) -> None:
    st.markdown(
        r"""
The economy is a vector error-correction model (Caja, Guibert and Planchet 2015):

$$\Delta y_t = \alpha\beta^\top y_{t-1} + \sum_i \Gamma_i \Delta y_{t-i} + b_0 + b_1 t + \zeta_t,
\qquad \zeta_t \sim N(0, \Sigma)$$

A shock of $k$ standard deviations to variable $f$ gives $\zeta$ the mean $k\,\Sigma_{\cdot f} / \sqrt{\Sigma_{ff}}$, so
the other variables move with it. Imposed paths are the same Gaussian conditioning. On each path the migration model
gives a matrix per period, and the obligors of each segment and state move by a multinomial draw.

Each path also draws the model's hidden cycle, if it has one, and its parameters; the economy's own are taken as known.
The preview draws each result from its mean, variance and skew given the path, unless a few unequal exposures make
the loss. The full run draws every obligor's outcome.
"""
    )
    frame = found.choice.setup
    if frame.model.transform:
        show.caption("How far the scenario takes each factor, in standard deviations, against the range in the fit.")
        show.table(frame.model.reach(found.choice.current, frame.inputs.steps), "reach", floats="%.1f")
