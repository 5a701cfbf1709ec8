"""All that a user sets on the Matrices page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from ratemig_core import text
from ratemig_core.data.clock import Frequency
from ratemig_core.models.markov.cohort import Withdrawn
from ratemig_core.models.markov.estimate import Resampling
from ratemig_core.models.markov.generators import Repair
from ratemig_core.models.measures import PD_KINDS, PdKind
from ratemig_core.study.settings import Settings, is_date, level_setting, seed_setting, setting

METHODS = {"duration": "Duration", "cohort": "Cohort", "aalen-johansen": "Aalen-Johansen", "panel": "Panel likelihood"}
OWN_MATRIX = "My own matrix"
MATRIX_FILE = "matrix"
REPAIR_NAMES: dict[Repair, str] = {
    "diagonal": "Diagonal",
    "weighted": "Weighted (Israel, Rosenthal and Wei)",
    "weighted-off-diagonal": "Weighted, diagonal kept",
    "least-squares": "Nearest valid row",
}
INTERVALS = {"analytic": "Analytic", "parametric": "Parametric bootstrap", "obligor": "Bootstrap by obligor"}
SIDES = {"estimator": "Estimators", "window": "Windows", "segment": "Segments"}
_WITHDRAWALS = {"removed": "Removed", "column": "Kept as a column"}
_HALF_LIVES = {years: text.span(years) if years else "none" for years in (0, 20, 10, 7, 5, 3, 2, 1)}
_SPANS = {years: text.span(years) for years in (0.25, 0.5, 1.0, 2.0, 3.0, 5.0)}
_YEARS = (1 / 12, 30)


@dataclass(frozen=True)
class MatricesSettings(Settings):
    """A backtest estimates from the ratings and scores obligors, so what is declared for the "page" stays out of it."""

    section: ClassVar[str] = "matrices"
    given: str | None = setting(None, "Start from", unset="The loaded ratings", fit="page", per_file=True)
    """Estimate from the ratings, or work on a matrix alone."""
    pasted: str = setting("", "Or paste it", style="text", own_data=True, fit="page")
    """Cells copied from a spreadsheet or a PDF, with their labels. It is used in place of the file."""
    given_years: float = setting(1.0, "The matrix spans", bounds=_YEARS, format=text.span, style="slider", fit="page")
    """The horizon of your matrix."""
    cohorts_as_cohorts: bool = setting(True, formerly=False)
    """Counts from start to end alone open on the cohort estimator."""
    method: Literal["duration", "cohort", "aalen-johansen", "panel"] | None = setting(
        None, "Estimator", options=METHODS
    )
    """Duration uses every move and its date. Cohort compares year ends, as agencies do. Aalen-Johansen does not assume
    constant rates. The panel likelihood suits ratings seen only now and then."""
    horizon: float = setting(1.0, "Horizon", bounds=_YEARS, format=text.span, style="slider", fit=False)
    """The time that the matrix spans."""
    period: Frequency | None = setting(None, "Periods", options={"quarter": "Quarters", "month": "Months"})
    """How often ratings are compared."""
    withdrawn: Withdrawn = setting("removed", "Withdrawals", options=_WITHDRAWALS, fit="page")
    """Removing them spreads them over the other outcomes in proportion."""
    by_exposure: bool = setting(False, "Weight by exposure", fit="page")
    """Count each obligor by its exposure at the time."""
    half_life: int = setting(0, "Half-life of old data", bounds=(0, 100), options=_HALF_LIVES, style="slider")
    """Data this old counts half."""
    repair: Repair = setting("diagonal", "Generator repair", options=REPAIR_NAMES)
    """How negative intensities are removed, for the generator and for horizons between whole periods."""
    intervals: Resampling | Literal["analytic"] = setting("analytic", "Intervals", options=INTERVALS, fit=False)
    """All three take obligors as independent."""
    replications: int = setting(500, "Replications", bounds=(100, 2000), step=100, fit=False)
    """Refits of the bootstrap."""
    level: float = level_setting()
    """Of all intervals and bounds."""
    seed: int = seed_setting()
    pd_kind: PdKind = setting("cumulative", "Kind of PD", options=PD_KINDS, format=str.capitalize, fit=False)
    """Cumulative: by that time. Marginal: in that step. Conditional: in that step, if not before."""
    rolling_years: float = setting(1.0, "Rolling span", bounds=(0.25, 10), options=_SPANS, style="buttons", fit=False)
    """The trailing span of each point, here and in the chart above."""


def _is_side(choices: Mapping[str, Any]) -> bool:
    window = choices.get("window", ("1700-01-01", "1700-01-02"))
    return choices.get("estimator", "duration") in METHODS and isinstance(window, tuple) and all(map(is_date, window))


_A_SIDE = (_is_side, "an estimator, a segment, and a window of two dates")


@dataclass(frozen=True)
class DifferenceSettings(Settings):
    """`first` and `second` hold each side's choice by what is compared. Windows are pairs of ISO dates."""

    section: ClassVar[str] = "difference"
    by: Literal["estimator", "window", "segment"] = setting("estimator", "Compare two", options=SIDES, style="buttons")
    """All else is as in the sidebar."""
    first: Mapping[str, str | tuple[str, str]] | None = setting(None, allowed=_A_SIDE)
    second: Mapping[str, str | tuple[str, str]] | None = setting(None, allowed=_A_SIDE)
