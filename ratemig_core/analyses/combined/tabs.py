"""The tabs of the Combined page."""

import streamlit as st

from ratemig_core.analyses.combined import charts, results
from ratemig_core.analyses.combined.fits import fitted
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import pd_curves
from ratemig_core.dashboard import show
from ratemig_core.study.study import Study


def priors(study: Study) -> None:
    fit, level = fitted(study), study.read(CombinedSettings).level
    show.caption(
        f"Bars are {level:.0%} intervals. Where an estimate's bar is much shorter than its prior's, your data have "
        "decided. Where the two are alike, the figure rests on the prior."
    )
    show.chart(charts.priors_chart(fit.summary(level)), "Priors against estimates")
    show.table(fit.summary(level), "Parameters", floats="%.3f")
    if fit.transform:
        show.caption("Each driver is scaled on all its macro history up to the window's end, not on the window alone.")
        show.table(fit.drivers.drop(columns="name"), "Drivers", floats="%.3f")
    show.download(lambda: results.tables(study)["Combined cycle"], "cycle", "Download the cycle")


def reference(study: Study) -> None:
    if (fit := fitted(study)).reference.empty:
        show.note("No reference record is in use. Choose one in the sidebar to lend the model recessions.")
        return
    left, right = st.columns([13, 7])
    with left:
        show.chart(charts.reference_chart(fit.reference, study.recessions), "The reference record")
        show.caption("The band holds 90% of the rates that the economy leaves possible.")
        show.download(lambda: fit.reference, "reference")
    with right:
        show.caption("Its worst episodes, with each peak as a multiple of its mean.")
        episodes = fit.episodes.astype(dict.fromkeys(["first", "last", "peak"], str))
        show.table(episodes, "Episodes", percent=["rate"], digits=2, floats="%.1f")


def master_scale(study: Study) -> None:
    if results.years_ahead(study).risk != "Default":
        show.note("The ratings hold no default. If the scale has a default state, a master scale gives it PDs.")
        return
    pds = fitted(study).long_run_pds
    left, right = st.columns([11, 9])
    with left:
        show.chart(charts.calibration_chart(pds), "Long-run PDs")
    with right:
        names = {"uncalibrated": "From your ratings", "target": "Master scale", "pd": "In use"}
        show.table(pds.rename(columns=names), "Long-run PDs", percent=True, digits=3, blank="none")
    show.caption("One-year PDs averaged over the cycle. Calibration changes each grade's rate of default alone.")


def matrices(study: Study) -> None:
    for column, (name, matrix) in zip(st.columns(2), results.matrices(study).items(), strict=True):
        with column, show.card(name):
            show.chart(matrix_heatmap(matrix), f"Matrix, {name}")
            show.download(lambda matrix=matrix: matrix, f"matrix, {name}")  # type: ignore[misc]
    if results.years_ahead(study).risk == "Default":
        pds = results.pd_curves(fitted(study))
        show.chart(pd_curves(pds, study.scale), "PDs by horizon")
        show.download(lambda: pds, "PDs")
    show.download(lambda: results.tables(study)["Combined outlook"], "outlook", "Download the fan")


def method() -> None:
    st.latex(
        r"c_t = \beta' x_t + u_t \qquad q_{ij}(t) = \bar q_{ij} \, e^{\lambda_b c_t + e_{b,t}} \times \text{momentum}"
    )
    show.text(
        "One quarterly cycle c is the scaled macro drivers x plus a hidden part u that fades. Each kind of move b, "
        "such as upgrades, downgrades and defaults, follows it with its own loading λ and has noise e that does not "
        "persist. The logarithm of a reference's rate is a level of its own less the cycle, so it lends its "
        "recessions and never its level. Priors keep a short history from giving wild slopes. Every figure averages "
        "over draws of all that is unknown. Calibration then solves for each grade's rate of default."
    )
