"""The tabs of the Matrices page that check a matrix, and the list behind a selected cell."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.charts import drift_and_indices
from ratemig_core.analyses.matrices.horizon import Matrices
from ratemig_core.analyses.matrices.settings import REPAIR_NAMES, MatricesSettings
from ratemig_core.charts.heatmaps import matrix_heatmap, signed_heatmap
from ratemig_core.dashboard import estimates, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.models.markov import assumptions, drilldown
from ratemig_core.models.markov.chains import GeneratorChain, MatrixChain
from ratemig_core.models.markov.cohort import CohortFit
from ratemig_core.models.markov.estimate import Estimate
from ratemig_core.models.markov.panel import PanelFit
from ratemig_core.models.markov.plausibility import check_plausibility
from ratemig_core.models.measures import default_probabilities
from ratemig_core.study.cache import cached
from ratemig_core.study.study import Study

_plausibility = cached(check_plausibility)


def behind_cell(history: History, found: Matrices, row: int, column: int) -> None:
    fit, origin, destination = found.chain, str(found.matrix.index[row]), str(found.matrix.columns[column])
    with show.card(f"Behind {origin} → {destination}"):
        if isinstance(fit, CohortFit | PanelFit):
            listed = drilldown.cohort_members(history, fit.edges, origin, destination)
            period = text.span(round(12 * (fit.edges[1] - fit.edges[0]) / DAYS_PER_YEAR) / 12)
            chained = f" The cell is for {text.span(found.horizon)}, and also counts paths through other grades."
            members = f"Cohort starters in {origin} that were in {destination} {period} later: {len(listed):,}."
            show.text(members + chained * (text.span(found.horizon) != period))
        elif origin == destination:
            show.text(f"Staying in {origin} is no move. Select a cell off the diagonal to list its moves.")
            return
        else:
            listed = drilldown.direct_moves(history, origin, destination)
            show.text(f"Direct moves: {len(listed):,}. The cell also counts paths through other grades.")
        show.table(listed, "moves behind the cell")


def pd_table(study: Study, found: Matrices) -> None:
    table = found.pds()
    if found.spread is not None and found.chain.scale.mask(Kind.DEFAULT).any():
        with show.problems():
            table = table.join(matrices.low_default_table(study))
        show.caption(
            f"PDs over {text.span(found.horizon)} with {found.level:.0%} limits. Where a grade has few defaults, rely "
            "on the upper bounds: from its own cohorts, or pooled with all worse grades (Pluto and Tasche)."
        )
    show.table(table, "PDs by grade", percent=[name for name in table.columns if not name.startswith("cohort")])
    show.caption("The term structure that the chart above draws.")
    show.table(found.term_structure(study.read(MatricesSettings).pd_kind)[0], "PD term structure", percent=True)


def matrix_table(found: Matrices) -> None:
    show.table(found.matrix, "migration matrix", percent=True)
    for name, limit in zip(("lower", "upper"), found.limits or (), strict=False):
        show.caption(f"The {name} limits of the {found.level:.0%} intervals.")
        show.table(found.chain.scale.shown.frame(limit), f"{name} limits", percent=True)


def rolling(study: Study) -> None:
    years = Controls(MatricesSettings).draw("rolling_years")
    series = study.rolling(years)
    show.chart(drift_and_indices(series, study.recessions), "Drift and mobility indices")
    table = series.summary().join(series.pds.add_prefix("PD of "))
    show.table(table, "rolling figures", percent=table.columns.drop(["mobility", "shorrocks"]).tolist())


def plausibility(found: Matrices) -> None:
    check = _plausibility(found.matrix, found.chain.scale.shown)
    show.table(check.summary(), "plausibility")
    if check.plausible:
        show.text("The matrix meets all four constraints.")
        return
    marked = np.any([marks.to_numpy() for marks in check.offending.values()], axis=0)
    left, right = st.columns(2)
    with left, show.card("Offending cells, framed"):
        show.chart(matrix_heatmap(check.matrix, marked=marked), "Offending cells")
    with right, show.card("Change to the nearest plausible matrix"):
        show.chart(signed_heatmap(check.nearest - check.matrix), "Change to the nearest plausible matrix")
    show.caption(
        "The nearest matrix, by least squares. A PD often exceeds the chance of reaching the worst grade, which the "
        "second constraint forbids: look at the PDs before you use it."
    )
    show.table(check.nearest, "nearest plausible matrix", percent=True)


def generator(found: Matrices) -> None:
    chain = found.chain
    if isinstance(chain, MatrixChain):
        check = chain.check_generator()
        if check.valid:
            show.text("The matrix has a valid generator: its logarithm has no negative intensity.")
        else:
            lowest = check.logarithm.where(check.negative).min().min()
            show.text(
                f"The matrix has no valid generator: {check.negative.to_numpy().sum()} intensities of its logarithm "
                f"are negative, down to {text.number(lowest, 6)} a year. This is how far each repair moves the PDs "
                f"over {text.span(chain.step_years)}."
            )
            versions = {"As given": chain} | {name: chain.repaired(repair) for repair, name in REPAIR_NAMES.items()}
            pds = {
                n: default_probabilities(v.matrix(chain.step_years).to_numpy(), chain.scale)
                for n, v in versions.items()
            }
            show.table(pd.DataFrame(pds, pd.Index(chain.scale.grades, name="grade")), "PDs by repair", percent=True)
    if isinstance(chain, MatrixChain | GeneratorChain):
        show.caption("The generator in use: moves per year at risk.")
        show.table(chain.generator, "generator", formats=dict.fromkeys(chain.scale.names, "%.6f"))
    if isinstance(chain, Estimate):
        estimates.draw(chain, "estimates", found.level)


def assumption_tests(study: Study) -> None:
    checks: dict[str, Callable[[], assumptions.AssumptionTest]] = {
        "Constant rates": lambda: assumptions.check_homogeneity(study.data),
        "No memory (the Markov property)": lambda: assumptions.check_markov(study.history),
    }
    for column, (title, check) in zip(st.columns(2), checks.items(), strict=True):
        with column, show.card(title), show.problems():
            test = check()
            show.text(
                f"{'Rejected' if test.p_value < 0.05 else 'Not rejected'} at 5%: “{test.null}”. Chi-squared is "
                f"{test.statistic:,.1f} on {test.degrees_of_freedom} degrees of freedom, {text.p_value(test.p_value)}."
            )
            show.table(test.detail.round(4).reset_index(), title)


def method() -> None:
    st.markdown(
        r"""
| Estimator | Formula | Use it |
| --- | --- | --- |
| Duration | $q_{ij} = N_{ij} / R_i$, moves over years at risk; $P(t) = e^{tQ}$ | With dated moves |
| Cohort | $p_{ij} = N_{ij} / N_i$, starters by where they end | To reconcile with agencies and supervisors |
| Aalen-Johansen | $P(s,t) = \prod_{s<u\le t} (I + \Delta A(u))$, averaged over years | When rates change |
| Panel likelihood | $\max_Q \sum N_{ij} \log [e^{\Delta Q}]_{ij}$ | With quarterly or yearly snapshots |

Intervals take obligors as independent, so they cover sampling error and not the credit cycle. Mobility is the mean
singular value of $P - I$, and the Shorrocks index is $(K - \operatorname{tr} P) / (K - 1)$.
"""
    )
