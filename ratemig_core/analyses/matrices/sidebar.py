"""The sidebar of the Matrices page."""

import streamlit as st

from ratemig_core import text
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import MATRIX_FILE, METHODS, OWN_MATRIX, MatricesSettings
from ratemig_core.dashboard import scope, session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.widgets import bound, section, upload
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.models.markov.estimators import default_method
from ratemig_core.models.markov.generators import Repair
from ratemig_core.models.markov.published import PUBLISHED_YEARS
from ratemig_core.study.files import File

REPAIR_NAMES: dict[Repair, str] = {
    "diagonal": "Diagonal",
    "weighted": "Weighted (Israel, Rosenthal and Wei)",
    "weighted-off-diagonal": "Weighted, diagonal kept",
    "least-squares": "Nearest valid row",
}


def methods_for(data: History | Counts) -> dict[str, str]:
    return {name: label for name, label in METHODS.items() if isinstance(data, History) or name != "aalen-johansen"}


def draw() -> None:
    controls = Controls(MatricesSettings)
    sources: dict[str | None, str] = {None: "The loaded ratings"} | {
        name: name for name in (OWN_MATRIX, *PUBLISHED_YEARS)
    }
    given = controls.choice(
        "given", "Start from", sources, help="Estimate from the ratings, or work on a matrix alone."
    )
    horizons = {years: text.span(years) for years in matrices.HORIZONS}
    controls.choice("horizon", "Horizon", horizons, style="slider", help="The time that the matrix spans.")
    if given is None:
        _estimator(controls)
        return
    if given == OWN_MATRIX:
        _own_matrix(controls, horizons)
    chain = matrices.given_chain(session.study().with_settings(MatricesSettings, withdrawn="column"))[0]
    _withdrawn(controls, None if chain.scale.withdrawal else "This matrix has no column of withdrawals.")
    _repair(controls)


def _estimator(controls: Controls[MatricesSettings]) -> None:
    scope.controls()
    data = session.study().data
    history = data if isinstance(data, History) else None
    method = controls.choice(
        "method",
        "Estimator",
        methods_for(data),
        default=default_method(data),
        help="Duration uses every move and its date. Cohort compares year ends, as agencies do. Aalen-Johansen does "
        "not assume constant rates. The panel likelihood suits ratings seen only now and then.",
    )
    with section("Advanced"):
        periods = {
            None: "Snapshots, or years" if method == "panel" else "Years",
            "quarter": "Quarters",
            "month": "Months",
        }
        unused = "Counts keep their own periods." if history is None else None
        unused = unused if method in ("cohort", "panel") else "Only the cohort and panel estimators work in periods."
        controls.choice("period", "Periods", periods, help="How often ratings are compared.", disabled=unused)
        censored = "Only the cohort estimator can show withdrawals as a column." if method != "cohort" else None
        _withdrawn(controls, "Withdrawal is already a state of its own." if data.scale.withdrawal else censored)
        controls.toggle(
            "by_exposure",
            "Weight by exposure",
            help="Count each obligor by its exposure at the time.",
            disabled=None if history and history.actions.has_exposure else "The data has no column of exposures.",
        )
        half_lives = {years: text.span(years) if years else "none" for years in (0, 20, 10, 7, 5, 3, 2, 1)}
        controls.choice(
            "half_life", "Half-life of old data", half_lives, style="slider", help="Data this old counts half."
        )
        _repair(controls)
        kinds = {"analytic": "Analytic", "parametric": "Parametric bootstrap"}
        kinds |= {"obligor": "Bootstrap by obligor"} if history else {}
        intervals = controls.choice("intervals", "Intervals", kinds, help="All three take obligors as independent.")
        analytic = "Analytic intervals need no replications." if intervals == "analytic" else None
        controls.slider(
            "replications", "Replications", 100, 2000, 100, help="Refits of the bootstrap.", disabled=analytic
        )
        levels = {level: f"{level:.0%}" for level in (0.8, 0.9, 0.95, 0.99)}
        controls.choice("level", "Confidence level", levels, style="slider", help="Of all intervals and bounds.")


def _withdrawn(controls: Controls[MatricesSettings], disabled: str | None) -> None:
    options = {"removed": "Removed", "column": "Kept as a column"}
    help = "Removing them spreads them over the other outcomes in proportion."
    controls.choice("withdrawn", "Withdrawals", options, help=help, disabled=disabled)


def _repair(controls: Controls[MatricesSettings]) -> None:
    disabled = matrices.why_no_repair(session.study())
    help = "How negative intensities are removed, for the Generator tab and for horizons between whole periods."
    controls.choice("repair", "Generator repair", REPAIR_NAMES, help=help, disabled=disabled)


def _own_matrix(controls: Controls[MatricesSettings], horizons: dict[float, str]) -> None:
    def received(files: list[File]) -> None:
        matrices.matrix_in(files[0])
        session.update(lambda s: s.with_file(MATRIX_FILE, files[0]).with_settings(MatricesSettings, pasted=""))

    upload(
        "matrix", "Matrix file", received, help="CSV or a workbook: a row per origin, in fractions, percent or counts."
    )
    pasted, file = controls.settings.pasted, session.study().files.get(MATRIX_FILE)
    if file and not pasted.strip():
        show.caption(f"Using {file.name}")
    help = "Cells copied from a spreadsheet or a PDF, with their labels. It is used in place of the file."
    bound(st.text_area, "matrices.pasted", "Or paste it", pasted, lambda cells: controls.set(pasted=cells), help=help)
    controls.choice("given_years", "The matrix spans", horizons, style="slider", help="The horizon of your matrix.")
