"""The parts of the Compare page."""

from contextlib import nullcontext
from dataclasses import fields

import pandas as pd
import streamlit as st

from ratemig_core.analyses.compare import charts
from ratemig_core.analyses.compare import results as compare
from ratemig_core.analyses.compare.settings import CompareSettings
from ratemig_core.dashboard import scope, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.study.settings import Settings
from ratemig_core.study.study import Study
from ratemig_core.validation.result import Backtest
from ratemig_core.validation.scores import UNIFORM_WEIGHT

_FORMATS = {
    "Log score": "%.5f",
    "Skill": "%.1f%%",
    "DM statistic": "%.2f",
    "p-value": "%.4f",
    "Adjusted p": "%.4f",
    "Mobility error": "%.4f",
    "Moves ruled out": "%.0f",
}
_LEADING = ("Log score", "Skill", "p-value", "Adjusted p", "MAE, defaults", "Mobility error", "Breaches")


def standings(study: Study, found: Backtest) -> None:
    """The headline and the leaderboard, of the models finished so far."""
    show.headline(compare.headline_of(found).with_cautions(compare.cautions(study, found)))
    left, right = st.columns(2)
    with left, show.card("Skill out of sample", "With 95% intervals from the Diebold-Mariano test."):
        show.chart(charts.skill_bars(found), "Skill by model")
    about = "The running sum of each model's lead in log score. Colours are those of the bars."
    with right, show.card("When the lead was won", about):
        show.chart(charts.running_lead(found, study.recessions), "Running lead")
    with show.card("Leaderboard", "Tested against the through-the-cycle matrix. The Method tab defines the columns."):
        show.caption(compare.design(study, found))
        # In the same place as a partial table, the last one would keep its column widths and cut longer names.
        with st.container() if found.waiting else nullcontext():
            _board(found, _LEADING, "leaderboard")
        by_reason: dict[str, list[str]] = {}
        for name, reason in found.remarks().items():
            by_reason.setdefault("Cannot be fitted. " * (name in found.failures) + reason, []).append(name)
        remarks = [f"{', '.join(names)}: {reason}" for reason, names in by_reason.items()]
        show.notes(remarks)


def in_sample(study: Study) -> None:
    about = "Each model is fitted to the whole window, so a close fit here does not show that it forecasts well."
    with show.card("In sample: every model against the data", about) as card, show.problems():
        with card.header_extras:
            grade = scope.grade_choice(study)
        count = len(compare.lineup_of(study))
        found = show.progressively(
            compare.in_sample_steps(study), "Fitting", lambda part: (len(part.models) + len(part.failures)) / count
        )
        show.chart(charts.against_the_data(found.data, found.models, grade, study.recessions), "Models in sample")
        if found.failures:
            show.caption(f"Not drawn, because they cannot be fitted: {', '.join(found.failures)}.")


def errors(found: Backtest) -> None:
    columns = compare.labelled(found.summary()).columns
    _board(found, tuple(name for name in columns if name.startswith(("MAE", "RMSE", "Mobility"))), "forecast errors")
    show.caption("Errors in each grade's rate of a type of move, averaged over starters and origins. Lower is better.")


def bounds(study: Study, found: Backtest, grade: str | None) -> None:
    if "breaches" not in found.summary():
        show.note("The scale has no default state, so there are no PDs to bound.")
        return
    with st.container(width=260):
        model = Controls(CompareSettings).draw("shown", options=found.ranking)
    show.chart(charts.bound_and_outcomes(found, model, grade, study.recessions), "PD forecasts and their bound")
    show.download(lambda: found.pds(model, grade), "PD forecasts")
    _board(found, ("Breaches", "Breaches by grade"), "breaches")
    tests = int((found.records[model].law.starters[:, :-1] > 0).sum())
    show.caption(
        f"The portfolio is tested {len(found.origins)} times and its grades {tests} times. A right model is in breach "
        "in at most about one test in a hundred."
        + " These bounds take the estimates as exact, so they are too low."
        * (not study.read(CompareSettings).draw_parameters)
    )


def forecasts(study: Study, found: Backtest, grade: str | None) -> None:
    models = {name: found.series(name) for name in found.records}
    show.chart(charts.against_the_data(found.series(), models, grade, study.recessions), "Models out of sample")
    show.caption("Each forecast is drawn at the end of its horizon. The grade is the one chosen above.")
    show.download(lambda: pd.concat({name: found.forecasts(name) for name in models}, names=["model"]), "forecasts")


def scores(found: Backtest) -> None:
    show.table(found.scores, "log scores", formats=dict.fromkeys(found.records, "%.5f"))
    _board(found, ("DM statistic", "Origins fitted", "Moves ruled out"), "test details")
    show.caption(
        f"A move is ruled out if the model gave it next to no chance. A uniform weight of {UNIFORM_WEIGHT:g}, the "
        "same for every model, keeps its score finite."
    )


def head_to_head(found: Backtest) -> None:
    if found.head_to_head().isna().all(axis=None):
        show.note("The test needs at least two models and three origins.")
        return
    show.chart(charts.head_to_head(found), "Head to head")
    show.caption("Diebold-Mariano statistics. Blue: the row is ahead. Framed: p < 0.05 for that pair taken alone.")
    show.download(found.head_to_head, "head to head")


def in_sample_errors(study: Study) -> None:
    found = compare.in_sample(study)
    table = found.errors()
    show.table(table, "in-sample errors", percent=list(table.columns[:-1]), digits=3, formats={"Mobility": "%.4f"})
    show.caption("The root mean squared error of each grade's trailing one-year PD, and of the mobility index.")
    for name, reason in found.failures.items():
        show.caption(f"{name}: {reason}")


def settings(study: Study) -> None:
    changes = {name: _changes(chosen) or "Defaults" for name, chosen in compare.lineup_of(study).items()}
    show.table(pd.Series(changes, name="Settings from its page").rename_axis("Model").to_frame(), "model settings")
    show.caption(
        "Whatever you left open, such as thresholds, series and lengths of windows, is chosen again at each origin. "
        "What you set holds at every origin, so a choice made after seeing these years flatters its model."
    )


def method() -> None:
    st.markdown(
        r"""
At each origin the ratings are cleaned again as they stood that day, the macro series are cut there, and every model
is refitted, transforms and principal components included. US recessions count only once they were announced. Each
forecast $P$ is scored on the $N_{ij}$ obligors that went from $i$ to $j$ over the horizon, withdrawals removed:

$$S = \frac{1}{N}\sum_{ij} N_{ij} \ln P_{ij}$$

| Column | Meaning |
| --- | --- |
| Log score | The mean of $S$ over origins. Higher is better. |
| Skill | The share closed of the gap in log score from through the cycle to hindsight ($P_{ij} = N_{ij}/N_i$). |
| DM statistic, p-value | Diebold and Mariano's two-sided test on the differences in $S$ by origin. |
| Adjusted p | The same, allowing for the number of models tried (Holm). |
| Breaches | Origins after which the portfolio's defaults exceeded the model's 99% bound. |
| Origins fitted | At the other origins the through-the-cycle forecast stands in. |

After Caja, Guibert and Planchet (2015, §5.2) and Koopman, Lucas and Monteiro (2008, §6.4). The in-sample chart follows
Cousin and Kheliouen (2015, §5.5).
"""
    )


def _board(found: Backtest, columns: tuple[str, ...], name: str) -> None:
    board = compare.labelled(found.summary()).rename_axis("Model")
    part = board[[column for column in columns if column in board]]
    formats = {column: pattern for column, pattern in _FORMATS.items() if column in part}
    show.table(part, name, percent=compare.fractions_in(part), digits=3, formats=formats, blank="–")


def _changes(chosen: Settings) -> str:
    changed = (part.name for part in fields(chosen) if getattr(chosen, part.name) != part.default)
    return "; ".join(f"{name.replace('_', ' ')}: {getattr(chosen, name)}" for name in changed)
