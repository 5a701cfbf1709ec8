"""All that a user sets on the Validation page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.models.markov.cohort import Withdrawn
from ratemig_core.read.macro.reference import UNITS, RateUnit
from ratemig_core.study.settings import Settings, is_date, level_setting, setting
from ratemig_core.validation.rating_system.lights import Thresholds
from ratemig_core.validation.rating_system.validate import MAX_CORRELATION

_SOURCES = {"model": "A model", "typed": "Typed", "file": "My file", "column": "A column of the history"}
_WITHDRAWN = {"removed": "Left out", "column": "Count as survivors (ECB)"}
_UNITS = {unit: unit.capitalize() for unit in UNITS}
_A_PERIOD = (lambda pair: all(map(is_date, pair)) and pair[0] < pair[1], "two dates as YYYY-MM-DD, the earlier first")


def _threshold(default: float, label: str, step: float = 0.01) -> float:
    return setting(default, label, bounds=(0, 1), step=step, style="typed", format="%.3f", fit=False)


@dataclass(frozen=True)
class ValidationSettings(Settings):
    section: ClassVar[str] = "validation"
    period: tuple[str, str] | None = setting(None, "Tested period", allowed=_A_PERIOD, per_file=True)
    """The years whose cohorts are tested. Until you move it, it is the window's last five years, or its later half."""
    earlier: tuple[str, str] | None = setting(None, "Earlier period", allowed=_A_PERIOD, per_file=True)
    """What the AUC and the mix of grades are compared with. Until you move it, it is as many years just before."""
    source: Literal["model", "typed", "file", "column"] = setting("model", "PDs from", options=_SOURCES)
    """Where the one-year PD that you assign to each grade comes from."""
    model: str = setting("Through the cycle", "Model")
    """It is fitted with the settings of its own page."""
    out_of_sample: bool = setting(True, "Fit on earlier years only")
    """Refit the model when each year opens, on what was known then. Otherwise it is fitted on the whole window."""
    typed_percent: Mapping[str, float] | None = setting(
        None, "PD in percent", bounds=(0, 99.9), step=0.01, style="typed", format="%.3f", own_data=True
    )
    """The one-year PD that you assign to the grade, in percent. Zero leaves the grade untested."""
    column: str | None = setting(None, "Column of PDs", unset="Choose one", per_file=True)
    """Each obligor has the PD of its latest row when a year opens."""
    unit: RateUnit | None = setting(None, "Unit", options=_UNITS, unset="Tell from the column", per_file=True)
    """Of the column's figures."""
    correlation: float = setting(0.0, "Asset correlation", bounds=(0, MAX_CORRELATION), step=0.01, format="%.2f")
    """How far obligors share their bad years. Zero is the ECB's test; Basel's corporate formula has 0.12 to 0.24."""
    withdrawn: Withdrawn = setting("removed", "Obligors withdrawn in the year", options=_WITHDRAWN)
    """The models leave them out. The ECB counts every obligor that opens the year, which lowers default rates."""
    level: float = level_setting()
    """Of the intervals and the low-default bounds."""
    amber_p: float = _threshold(Thresholds.amber_p, "Amber below a p-value of", 0.005)
    """A test of something sound turns amber or red this often."""
    red_p: float = _threshold(Thresholds.red_p, "Red below a p-value of", 0.001)
    """A test of something sound turns red this often."""
    amber_auc: float = _threshold(Thresholds.amber_auc, "Amber below an AUC of")
    """Grades drawn by lot have an AUC of 0.5."""
    red_auc: float = _threshold(Thresholds.red_auc, "Red below an AUC of")
    """Grades drawn by lot have an AUC of 0.5."""
    amber_psi: float = _threshold(Thresholds.amber_psi, "Amber above a PSI of")
    """The population stability index is 0 where the mix of grades has not changed."""
    red_psi: float = _threshold(Thresholds.red_psi, "Red above a PSI of")
    """The population stability index is 0 where the mix of grades has not changed."""
    amber_herfindahl: float = _threshold(Thresholds.amber_herfindahl, "Amber above a Herfindahl index of")
    """It is 0 where all grades are equally full, and 1 where one holds everybody."""
    red_herfindahl: float = _threshold(Thresholds.red_herfindahl, "Red above a Herfindahl index of")
    """It is 0 where all grades are equally full, and 1 where one holds everybody."""
    minimum_defaults: int = setting(
        int(Thresholds.minimum_defaults),
        "Defaults needed for green",
        bounds=(1, 1000),
        step=1,
        style="typed",
        fit=False,
    )
    """A test with fewer says "too few". For calibration these are the defaults that the PDs expect."""
