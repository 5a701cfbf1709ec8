"""All that a user sets on the Macro factors page."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from ratemig_core.data.clock import Frequency
from ratemig_core.models.factors.intensity import Slopes
from ratemig_core.models.factors.links import Link
from ratemig_core.study.settings import Settings

ModelName = Literal["intensity", "probit", "cumulative-link", "z-factor"]
MODEL_LABELS: dict[ModelName, str] = {
    "intensity": "Intensity",
    "probit": "Structural probit",
    "cumulative-link": "Cumulative link",
    "z-factor": "Z-factor",
}
FORMS = {
    "level": "As it is",
    "log": "Logarithm",
    "change": "Change",
    "percent-change": "% change",
    "mean": "Trailing mean",
    "annualised": "Annualised growth to % change of the level",
    "per-period": "Growth per period to % change of the level",
}


@dataclass(frozen=True)
class ObservableSettings(Settings):
    """Mostly the arguments of `fit_transform` and of the fitting functions. A model ignores those of the others.

    `forms` maps a column to one of `FORMS`; other columns get a suggested recipe. `every_series` takes principal
    components of all series without gaps. The fields from `clustered` on change what is shown, but not the fit.
    `selected` records variables that AIC chose on the whole window, so that a backtest can choose again.
    """

    section: ClassVar[str] = "observable"
    model: ModelName = "intensity"
    variables: tuple[str, ...] | None = None
    every_series: bool = False
    forms: Mapping[str, str | None] | None = None
    span: int | None = None
    lag: int = 0
    components: int | None = None
    shrinkage: float = 0.0
    min_moves: int | None = None
    slopes: Slopes = "move"
    link: Link = "logit"
    parallel: bool = True
    segment_effects: bool = True
    level_shift: str | None = None
    constant_below: int = 5
    frequency: Frequency | None = None
    products: bool = False
    clustered: bool = True
    what_if: Mapping[str, float] | None = None
    segment: str | None = None
    factor: str | None = None
    candidates: tuple[str, ...] | None = None
    selected: tuple[str, ...] | None = None
    grade: str | None = None
    z: float = -2.0

    def of_the_fit(self) -> "ObservableSettings":
        """Without what does not change the fit, to use as a cache key."""
        shown = ("clustered", "what_if", "segment", "factor", "candidates", "selected", "grade", "z")
        return replace(self, **{name: getattr(ObservableSettings, name) for name in shown})
