"""The Compare page: every model of a study, in sample and out of sample."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.compare import runs as compare_runs
from ratemig_core.analyses.compare.runs import InSample, Lineup, entries
from ratemig_core.analyses.compare.settings import MAX_ORIGINS, CompareSettings
from ratemig_core.analyses.scenarios.settings import COMBINED, EconomySettings
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.read.macro.series import MacroData
from ratemig_core.study.cache import cached, finished
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.bounds import BOUND_LEVEL
from ratemig_core.validation.origins import Schedule, horizons_of, schedule_of, usual_horizon
from ratemig_core.validation.result import Backtest

LABELS = {
    "log_score": "Log score",
    "skill": "Skill",
    "skill_lower": "Skill, lower",
    "skill_upper": "Skill, upper",
    "dm_statistic": "DM statistic",
    "p_value": "p-value",
    "adjusted_p_value": "Adjusted p",
    "mobility_error": "Mobility error",
    "breaches": "Breaches",
    "grade_breaches": "Breaches by grade",
    "ruled_out": "Moves ruled out",
    "origins_fitted": "Origins fitted",
}


def horizon_of(study: Study) -> float:
    chosen, data = study.read(CompareSettings).horizon, study.data
    return chosen if chosen is not None and chosen in horizons_of(data) else usual_horizon(data)


def lineup_of(study: Study) -> Lineup:
    """The models that take part, each with the settings of its own page."""
    settings, names = study.read(CompareSettings), [one.name for one in entries()]
    chosen = [name for name in names if name in settings.models]
    every = [name for name in names if settings.with_combined or name != COMBINED]
    return {one.name: one.settings_in(study) for one in entries(chosen or every)}


def uses_macro(study: Study) -> bool:
    """Whether any model that takes part has macro factors."""
    lineup = lineup_of(study)
    return bool(study.macro_files) and any(one.uses_macro(lineup[one.name]) for one in entries(list(lineup)))


def reference_of(study: Study) -> pd.DataFrame | None:
    """The reference record, if a model that takes part has one."""
    records = (one.reference(study) for one in entries(list(lineup_of(study))))
    return next((record for record in records if record is not None), None)


def result_steps(study: Study) -> Iterator[Backtest]:
    """The backtest as it grows. Forecasts are cached by model and origin, so a change refits only what it touches."""
    settings = study.read(CompareSettings)
    origins = None if settings.origins is None else min(max(settings.origins, 1), MAX_ORIGINS)
    schedule = _schedule(study.data, study.macro_data if study.macro_files else None, horizon_of(study), origins)
    future = study.macro if settings.macro == "realised" and uses_macro(study) else study.read(EconomySettings)
    lineup, reference = lineup_of(study), reference_of(study)
    return compare_runs.backtest_steps(schedule, lineup, future, settings.seed, reference, settings.draw_parameters)


def result(study: Study) -> Backtest:
    return finished(result_steps(study))


def in_sample_steps(study: Study) -> Iterator[InSample]:
    return compare_runs.in_sample_steps(
        study.data, study.macro_or_none, study.rolling(), lineup_of(study), reference_of(study)
    )


def in_sample(study: Study) -> InSample:
    return finished(in_sample_steps(study))


def cautions(study: Study, found: Backtest) -> tuple[Caution, ...]:
    macro = study.macro_cautions if uses_macro(study) else ()
    return gathered(study.cautions, macro, found.notes)


def design(study: Study, found: Backtest) -> str:
    """What was tested, and how macro factors were treated."""
    dates, count = found.origins, len(found.origins)
    when = f"1 origin, {dates[0]:%b %Y}" if count == 1 else f"{count} origins, {dates[0]:%b %Y} to {dates[-1]:%b %Y}"
    sentence = f"Forecasts {text.span(found.years)} ahead from {when}, each refitted on earlier data only."
    if found.realised:
        return sentence + " Macro factors are taken as realised, which no forecaster could have known."
    return sentence + " Macro factors are forecast." * uses_macro(study)


def headline(study: Study) -> Headline:
    found = result(study)
    return headline_of(found).with_cautions(cautions(study, found))


def headline_of(found: Backtest) -> Headline:
    """Of the models finished so far."""
    board, best, count = found.summary(), found.ranking[0], len(found.origins)
    rows = board.to_dict("index")
    top, usual = rows[best], rows[found.benchmark]
    rival = rows[board.index[min(1, len(board) - 1)]] if best == found.benchmark else top
    ranked = f"of {len(board)}{' so far' * bool(found.waiting)}, on {count} origin{'s' * (count != 1)}"
    interval = f"95% interval {text.percent(rival['skill_lower'], 0)} to {text.percent(rival['skill_upper'], 0)}"
    figures = [
        KeyFigure("Best forecaster", best, ranked + ", macro known" * found.realised, "By multinomial log score."),
        KeyFigure(
            "Runner-up's skill" if rival is not top and len(board) > 1 else "Its skill",
            text.percent(rival["skill"], 0),
            "" if np.isnan(rival["skill_lower"]) else interval,
            "The share of the gap in log score between the through-the-cycle matrix and perfect hindsight that the "
            "model closes. Below zero it does worse than that matrix.",
        ),
    ]
    kind = next((name for name in ("defaults", "downgrades") if usual.get(f"mae_{name}", 0) > 0), None)
    if kind:
        figures.append(
            KeyFigure(
                f"Error in {kind[:-1]} rates",
                _points(top[f"mae_{kind}"]),
                f"{_points(usual[f'mae_{kind}'])} through the cycle",
                "The best model's mean absolute error in a grade's rate, in percentage points, over all starters.",
            )
        )
    if "breaches" in board and kind == "defaults":
        figures.append(
            KeyFigure(
                f"Breaches of the {BOUND_LEVEL:.0%} PD bound",
                f"{top['breaches']:.0f} of {count}",
                f"{usual['breaches']:.0f} through the cycle",
                "The origins after which the portfolio had more defaults than the best model allowed for. A right "
                "model has about one in a hundred.",
            )
        )
    waiting = f"Still to come: {', '.join(found.waiting)}."
    known = " Macro factors are taken as realised." * found.realised
    return Headline(tuple(figures), waiting if found.waiting else found.verdict + known)


def labelled(board: pd.DataFrame) -> pd.DataFrame:
    """A leaderboard with its columns in words."""
    return board.rename(columns=lambda name: LABELS.get(name) or "{}, {}".format(*_kind_and_type(name)))


def fractions_in(board: pd.DataFrame) -> list[str]:
    """Which columns of a `labelled` leaderboard are fractions."""
    return [name for name in board.columns if name.startswith(("Skill", "MAE", "RMSE"))]


def pd_forecasts(found: Backtest) -> pd.DataFrame:
    """By model and origin: the portfolio's PD forecast, its bound and the outcome."""
    return pd.concat({name: found.pds(name) for name in found.ranking}, names=["model"])


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    board = labelled(found.summary())
    errors = [name for name in board.columns if name.startswith(("MAE", "RMSE", "Mobility"))]
    ranks, about = board.drop(columns=errors), " ".join([design(study, found), *found.notes])
    inside = in_sample(study).errors()
    sheets = {
        "Leaderboard": sheet(ranks, about, fractions_in(ranks)),
        "Forecast errors": sheet(board[errors], "Errors of each grade's rates.", fractions_in(board[errors])),
        "Log scores": sheet(found.scores, "The multinomial log score per starter; higher is better."),
        "Head to head": sheet(found.head_to_head(), "Diebold-Mariano statistics; positive if the row is ahead."),
        "In-sample errors": sheet(inside, "RMSE of trailing PDs and mobility.", list(inside.columns[:-1])),
    }
    if "Breaches" in board:
        about = "The portfolio's PD, its 99% bound and the default rate that followed."
        sheets["PD forecasts"] = sheet(pd_forecasts(found), about, ["forecast", "bound", "realised"])
    if remarks := found.remarks():
        reasons = pd.Series(remarks, name="reason").rename_axis("model").to_frame()
        sheets["Models not fitted"] = sheet(reasons, "Why a model has no forecast at some origins, or at any.")
    return sheets


def _kind_and_type(column: str) -> tuple[str, str]:
    kind, moves = column.split("_")
    return kind.upper(), moves


def _points(error: float) -> str:
    return f"{error * 100:.{2 if error >= 0.001 else 3}f} pp"


@cached
def _schedule(data: History | Counts, macro: MacroData | None, years: float, origins: int | None) -> Schedule:
    return schedule_of(data, macro.frame if macro else None, years, origins)
