"""The tabs of the Regimes page."""

import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.regimes import charts
from ratemig_core.analyses.regimes import results as regimes
from ratemig_core.analyses.regimes.mixture import PHASE_RATES, Regimes
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap, worse
from ratemig_core.dashboard import estimates as show_estimates
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.models.regimes.recovery import ESTIMATORS, Recovery


def matrices(found: Regimes) -> None:
    _abreast({f"One year in {name}": found.matrix(name) for name in found.fit.phases})


def by_phase(found: Regimes) -> None:
    left, right = st.columns(2)
    with left:
        show.chart(charts.mobility_by_horizon(found), "Mobility by phase and horizon")
        show.download(lambda: found.mobility, "mobility by phase")
    if found.has_default:
        with right:
            show.chart(charts.pd_by_grade(found), "PD by phase and grade")


def pd_table(found: Regimes) -> None:
    kind = Controls(RegimesSettings).draw("pd_kind", style="buttons")
    show.table(found.pd_table(kind), "PDs by phase", percent=True)


def phases(found: Regimes) -> None:
    formats = {"obligor-years": "%,.0f", "moves": "%,.0f", "mobility": "%.3f"}
    formats |= dict.fromkeys(["years in the window", "mean length, years"], "%.2f")
    show.table(found.phase_table(), "Phases", percent=PHASE_RATES, digits=3, formats=formats)
    show.text(f"The chance of each phase one {found.fit.step} later:")
    show.table(regimes.phase_chain(found.switching), "Phase chain", percent=True, digits=2)


def difference(found: Regimes) -> None:
    best, worst = found.fit.phases[0], found.fit.phases[-1]
    show.text(f"The one-year matrix of {worst} less that of {best}. Orange is more falls, or fewer stays and rises.")
    change = found.matrix(worst) - found.matrix(best)
    scale = found.fit.scale.shown
    bad = worse(scale)
    show.chart(signed_heatmap(change[~scale.absorbing], bad=bad[~scale.absorbing]), "Difference between phases")
    show.download(lambda: change, "difference between phases")


def forecasts(found: Regimes) -> None:
    _abreast(
        {f"{text.span(found.horizon)} from {name}, phases switching": found.forecast(name) for name in found.fit.phases}
    )


def joint(found: Regimes) -> None:
    show.text(f"One {found.fit.step}'s matrix between pairs of a phase and a state.")
    matrix = found.switching.joint_matrix()
    pairs = [f"{phase}: {state}" for phase, state in matrix.index]
    show.table(matrix.set_axis(pairs).set_axis(pairs, axis=1).rename_axis("from"), "Joint matrix", percent=True)


def estimates(found: Regimes) -> None:
    summary = found.fit.summary()
    show.text(
        f"Against one matrix for all phases, the likelihood ratio is {summary['likelihood_ratio']:,.1f} on "
        f"{summary['degrees_of_freedom']:.0f} degrees of freedom ({text.p_value(summary['p_value'])}). The test takes "
        "obligors as independent within a phase, and the phases as chosen in advance."
    )
    show_estimates.draw(found.fit, "Intensities")


def simulation() -> None:
    show.text(
        "Simulate ratings from known matrices along random paths of the phases, estimate the matrices again, and "
        "measure how far they are from the truth."
    )
    widths = {"simulate_own": 3.5, "obligors": 2.4, "steps": 2, "phase_paths": 2, "migration_paths": 2, "seed": 1.5}
    for field, column in zip(widths, st.columns(list(widths.values())), strict=True):
        with column:
            Controls(RegimesSettings).draw(field)

    def draw(so_far: Recovery) -> None:
        show.chart(charts.recovery_errors(so_far), "Errors of the simulation study")

    done = show.progressively(
        regimes.recovery(session.study()), "Simulating", lambda r: len(r.estimates) / r.planned, draw
    )
    show.caption(
        "The cohort estimator is off by sampling error alone. The duration estimator also misses moves within a step. "
        "The paper reports 0.66 and 0.77. Only taking a step's matrix for a year's gives errors of that order."
    )
    errors = done.summary().rename(columns={"phase_paths": "phase paths with this phase"})
    show.table(errors, "Simulation errors", formats=dict.fromkeys(ESTIMATORS, "%.4f"))
    phase = done.truth.phases[-1]
    show.text(f"The yearly matrix of {phase}, estimated again by the duration estimator:")
    show.chart(matrix_heatmap(done.truth.scale.collapse(done.matrix(phase))), "Matrix estimated again")
    show.download(
        lambda: pd.concat({name: done.matrix(name) for name in done.truth.phases}), "matrices estimated again"
    )


def method() -> None:
    st.markdown(
        r"""
Ratings follow one Markov chain in each phase, and the phases follow a chain of their own.

| Part | Formula |
| --- | --- |
| Phase $a$ | $q^a_{ij}$ = moves over years at risk in that phase; a step's matrix is $M_a = e^{\Delta Q_a}$ |
| Phase chain | $g_{ab}$ = switches from $a$ to $b$ over years in $a$; a step's matrix is $S = e^{\Delta G}$ |
| Joint matrix | Block $(a, b)$ is $S_{ab} M_b$: the phase switches, and then ratings move |
| Switching forecast | $M^a(n) = \sum_b S_{ab} M_b M^b(n - 1)$ |
| Frozen forecast | $M_a^n$, as if the phase never ended |

Intervals come from the delta method, and allow for the error in the lengths of the phases unless you set them.
The model is Fei, Fuertes and Kalotychou's, as set out by Abhinav, Singh and Bansal.
"""
    )


def _abreast(titled: dict[str, pd.DataFrame]) -> None:
    """Matrices side by side, unless the scale is notched and so too wide for that."""
    for position, (title, matrix) in enumerate(titled.items()):
        abreast = 2 if len(matrix) <= 12 else 1
        if position % abreast == 0:
            columns = st.columns(abreast)
        with columns[position % abreast], show.card(title) as card:
            with card.header_extras:
                show.download(matrix.copy, title, "CSV")
            show.chart(matrix_heatmap(matrix), title)
