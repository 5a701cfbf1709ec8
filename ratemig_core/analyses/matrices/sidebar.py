"""The sidebar of the Matrices page."""

from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import INTERVALS, MATRIX_FILE, METHODS, OWN_MATRIX, MatricesSettings
from ratemig_core.dashboard import scope, session
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import section
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.models.markov.published import PUBLISHED_YEARS
from ratemig_core.study.files import File


def methods_for(data: History | Counts) -> dict[str, str]:
    return {name: label for name, label in METHODS.items() if isinstance(data, History) or name != "aalen-johansen"}


def draw() -> None:
    controls = Controls(MatricesSettings)
    given = controls.draw("given", options=(OWN_MATRIX, *PUBLISHED_YEARS))
    controls.draw("horizon", options=matrices.HORIZONS)
    if given is None:
        _estimator(controls)
        return
    if given == OWN_MATRIX:
        _own_matrix(controls)
    chain = matrices.given_chain(session.study().with_settings(MatricesSettings, withdrawn="column"))[0]
    controls.draw("withdrawn", disabled=None if chain.scale.withdrawal else "This matrix has no column of withdrawals.")
    controls.draw("repair", disabled=matrices.why_no_repair(session.study()))


def _estimator(controls: Controls[MatricesSettings]) -> None:
    scope.controls()
    data = session.study().data
    history = data if isinstance(data, History) else None
    with section("Advanced"):
        usual = matrices.usual_method(data, controls.settings)
        method = controls.draw("method", options=methods_for(data), default=usual)
        unused = "Counts keep their own periods." if history is None else None
        unused = unused if method in ("cohort", "panel") else "Only the cohort and panel estimators work in periods."
        controls.draw("period", unset="Snapshots, or years" if method == "panel" else "Years", disabled=unused)
        unused = "Only the cohort estimator can show withdrawals as a column." if method != "cohort" else None
        unused = "Withdrawal is already a state of its own." if data.scale.withdrawal else unused
        controls.draw("withdrawn", disabled=unused)
        unused = None if history and history.actions.has_exposure else "The data has no column of exposures."
        controls.draw("by_exposure", disabled=unused)
        controls.draw("half_life")
        controls.draw("repair", disabled=matrices.why_no_repair(session.study()))
        kind = controls.draw("intervals", options=[kind for kind in INTERVALS if history or kind != "obligor"])
        controls.draw(
            "replications", disabled="Analytic intervals need no replications." if kind == "analytic" else None
        )
        controls.draw("level")


def _own_matrix(controls: Controls[MatricesSettings]) -> None:
    def store(file: File) -> None:
        matrices.matrix_in(file, ask=True)
        earlier = matrices.own_matrix(session.study())
        session.update(lambda study: study.with_file(MATRIX_FILE, file))
        # Another matrix does not inherit the last one's span.
        controls.set(pasted="", **({} if earlier is None or earlier.content == file.content else {"given_years": 1.0}))

    help = "CSV or a workbook: a row per origin, in fractions, percent or counts, or a list of from, to and rate."
    reading.upload("matrix", "Matrix file", store, help=help)
    controls.draw("pasted", store=lambda text: controls.set(pasted=text, given_years=1.0))
    controls.draw("given_years", options=matrices.HORIZONS)
    if file := matrices.own_matrix(session.study()):
        reading.section("matrix", file, lambda: matrices.matrix_in(file)[1], store)
