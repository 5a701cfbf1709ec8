"""Through-the-cycle matrices."""

import streamlit as st

from ratemig_core import text
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import pd_and_mobility, pd_curves
from ratemig_core.dashboard import matrices_controls, matrices_difference, scope, session, show
from ratemig_core.dashboard import matrices_tabs as tabs
from ratemig_core.dashboard.controls import Controls
from ratemig_core.data.history import History
from ratemig_core.markov.estimate import Bootstrap
from ratemig_core.measures import PD_KINDS
from ratemig_core.study import matrices
from ratemig_core.study.matrices import Matrices, MatricesSettings

show.question("How do ratings move, on average?")
with st.sidebar:
    matrices_controls.draw()
study = session.study()
settings = study.read(MatricesSettings)

if settings.given:
    for note in matrices.given_chain(study)[1]:
        show.note(note)
else:
    scope.thin_warning(study)


def share_done(partial: Matrices) -> float:
    return len(partial.spread) / settings.replications if isinstance(partial.spread, Bootstrap) else 1.0


found = show.progressively(
    matrices.result_steps(study), "Bootstrapping", share_done, lambda partial, _: show.headline(partial.headline())
)

left, right = st.columns([11, 9])
with (
    left,
    show.card(f"Migration over {text.span(found.horizon)}", "Hover for a cell's interval; click for its obligors."),
):
    cell = show.chart(matrix_heatmap(found.matrix, found.limits), "Migration matrix", selectable=True)
with right, show.card("PD by horizon") as card:
    with card.header_extras, st.container(width=150):
        kind = Controls(MatricesSettings).choice(
            "pd_kind",
            "Kind of PD",
            {kind: kind.capitalize() for kind in PD_KINDS},
            help="Cumulative: by that time. Marginal: in that step. Conditional: in that step, if not before.",
            hide_label=True,
        )
    pds, limits = found.term_structure(kind)
    if (pds > 0).any(axis=None):
        show.chart(pd_curves(pds, found.chain.scale, f"{kind.capitalize()} PD", limits), "PD by horizon")
    else:
        show.note("There is no default to draw a PD curve from.")

if settings.given:
    contents = {}
else:
    if cell and isinstance(study.data, History) and max(cell.values()) < len(found.matrix):
        tabs.behind_cell(study.data, found, int(cell["y"]), int(cell["x"]))
    with show.card("PD and mobility through time") as card, show.problems():
        with card.header_extras:
            grade = scope.grade_choice(study)
        data, constant = matrices.through_time(study)
        show.chart(pd_and_mobility(data, {"Through the cycle": constant}, grade, study.recessions), "PD and mobility")
    contents = {
        "Compare": lambda: matrices_difference.draw(study),
        "Drift": lambda: tabs.rolling(study),
        "Assumptions": lambda: tabs.assumption_tests(study),
        "ECB statistics": lambda: tabs.ecb(study),
    }
show.tabs(
    "matrices",
    {
        "PDs": lambda: tabs.pd_table(study, found),
        "Matrix": lambda: tabs.matrix_table(found),
        "Plausibility": lambda: tabs.plausibility(found),
        "Generator": lambda: tabs.generator(found),
        **contents,
        "Method": tabs.method,
    },
)
