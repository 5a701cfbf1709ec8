"""The tabs of the Scenarios page."""

import pandas as pd
import streamlit as st

from ratemig_core.analyses.combined import fits as combined
from ratemig_core.analyses.scenarios import charts, checks, sampling
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.analyses.scenarios.settings import COMBINED
from ratemig_core.analyses.scenarios.sidebar import controls
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap, worse
from ratemig_core.charts.pds import pd_curves
from ratemig_core.dashboard import session, show
from ratemig_core.data.scale import Kind
from ratemig_core.projection.distribution import RISK_COLUMNS
from ratemig_core.study.study import Study

_BANDS = f"Bands hold {BAND:.0%} of the paths, before chance defaults."


def _risk_formats(table: pd.DataFrame) -> dict[str, str]:
    return dict.fromkeys(RISK_COLUMNS, "%,.1f" if table["mean"].max() >= 10 else "%,.3f")


def comparison(found: Results) -> None:
    _full_run(found)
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


def _full_run(found: Results) -> None:
    """How the figures were drawn, and the button that draws them exactly."""
    exact, count = found.current.method == "exact", found.current.paths
    paths = sampling.full_run(found.choice.setup, found.settings.quickest_sampler).paths
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(width="stretch"):
            show.caption(
                f"{'Full run' if found.is_full_run else 'Preview'}: {count:,} paths, with every outcome drawn exactly."
                if exact
                else f"Preview: {count:,} paths, with the obligors' own risk approximated from its conditional moments."
            )
        controls.draw("cumulative")
        st.button(
            f"Run {paths:,} paths",
            on_click=lambda: controls.set(exact_for=scenarios.run_digest(found.choice, found.settings)),
            disabled=found.is_full_run,
            help="Draw every move on every path, for each scenario. Changing the scenario stops it.",
        )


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
    mobility = found.peak_mobility()
    show.caption(f"{mobility.label} {mobility.value}, {mobility.note}. {mobility.help}")
    left, right = st.columns(2)
    with left:
        show.caption(f"The mean matrix over {found.span} under “{found.current.name}”.")
        show.chart(matrix_heatmap(stressed), "Stressed matrix")
        show.download(lambda: stressed, "stressed matrix")
    with right:
        show.caption("Its difference from the baseline's. Orange is for the worse.")
        show.chart(signed_heatmap(stressed - usual, bad=worse(scale)), "Change in the matrix")
        show.download(lambda: usual, "baseline matrix", "Download the baseline's")


def checks_and_method(study: Study, found: Results) -> None:
    """The checks are filled in last, so that nothing waits for the other models or the backtest."""
    labels = checks.LABELS if found.has_defaults else ()
    tiles = {label: column.empty() for label, column in zip(labels, st.columns(len(checks.LABELS)), strict=False)}
    for label, tile in tiles.items():
        show.key_figure(tile, checks.awaited(label))
    _basis(study, found)
    _method(found)
    for figure in checks.figure_steps(study, found) if tiles else ():
        show.key_figure(tiles[figure.label], figure)


def _basis(study: Study, found: Results) -> None:
    """Name what the Combined model rests on, and offer what it lacks."""
    if found.choice.setup.fitted.name != COMBINED:
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        with st.container(width="stretch"):
            show.caption(combined.sources(study))
        if combined.with_built_in(study).settings != study.settings:
            help = "For corporate portfolios: their recessions since 1981 and, on an agency's grades, long-run PDs."
            st.button("Use S&P's record", on_click=lambda: session.update(combined.with_built_in), help=help)


def _method(found: Results) -> None:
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
