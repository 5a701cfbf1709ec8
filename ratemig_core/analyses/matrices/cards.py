"""The top of the Matrices page: the matrix, and the PDs that follow from it."""

import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.horizon import Matrices
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.charts.heatmaps import matrix_heatmap
from ratemig_core.charts.pds import pd_curves
from ratemig_core.dashboard import show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.models.markov.estimate import Bootstrap
from ratemig_core.study.study import Study


def headline(study: Study) -> Matrices:
    """Show the headline, whose intervals settle while a bootstrap runs, and return the finished result."""
    total = study.read(MatricesSettings).replications
    return show.progressively(
        matrices.result_steps(study),
        "Bootstrapping",
        lambda partial: len(partial.spread) / total if isinstance(partial.spread, Bootstrap) else 1.0,
        lambda partial: show.headline(partial.headline().with_cautions(matrices.cautions(study))),
    )


def matrix(found: Matrices, has_obligors: bool) -> tuple[int, int] | None:
    """Returns the row and column of the cell that the user clicked."""
    about = "Hover for a cell's interval." * (found.spread is not None) + " Click for its obligors." * has_obligors
    with show.card(f"Migration over {text.span(found.horizon)}", about.strip()):
        cell = show.chart(matrix_heatmap(found.matrix, found.limits), "Migration matrix", selectable=has_obligors)
    return (int(cell["y"]), int(cell["x"])) if cell and max(cell.values()) < len(found.matrix) else None


def pd_by_horizon(found: Matrices) -> None:
    if not found.has_defaults:
        with show.card("Downgrades by horizon", "There is no default to draw a PD curve from."):
            show.chart(pd_curves(found.downgrades(), found.chain.scale, "Standing lower"), "Downgrades by horizon")
        return
    with show.card("PD by horizon") as card:
        with card.header_extras, st.container(width=150):
            kind = Controls(MatricesSettings).draw("pd_kind", hide_label=True)
        pds, limits = found.term_structure(kind)
        show.chart(pd_curves(pds, found.chain.scale, f"{kind.capitalize()} PD", limits), "PD by horizon")
