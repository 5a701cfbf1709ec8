"""All that a user sets on the Matrices page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.data.clock import Frequency
from ratemig_core.models.markov.cohort import Withdrawn
from ratemig_core.models.markov.estimate import Resampling
from ratemig_core.models.markov.generators import Repair
from ratemig_core.models.measures import PdKind
from ratemig_core.study.settings import Settings, setting

METHODS = {"duration": "Duration", "cohort": "Cohort", "aalen-johansen": "Aalen-Johansen", "panel": "Panel likelihood"}
OWN_MATRIX = "My own matrix"
MATRIX_FILE = "matrix"


@dataclass(frozen=True)
class MatricesSettings(Settings):
    """`given` names a published matrix or `OWN_MATRIX`; None estimates from the ratings. `half_life` 0 is no decay."""

    section: ClassVar[str] = "matrices"
    given: str | None = None
    pasted: str = setting("", own_data=True)
    given_years: float = 1.0
    method: Literal["duration", "cohort", "aalen-johansen", "panel"] | None = None
    horizon: float = 1.0
    period: Frequency | None = None
    withdrawn: Withdrawn = "removed"
    by_exposure: bool = False
    half_life: int = 0
    repair: Repair = "diagonal"
    intervals: Resampling | Literal["analytic"] = "analytic"
    replications: int = 500
    level: float = 0.95
    seed: int = 0
    pd_kind: PdKind = "cumulative"
    rolling_years: float = 1.0


@dataclass(frozen=True)
class DifferenceSettings(Settings):
    """`first` and `second` hold each side's choice by what is compared. Windows are pairs of ISO dates."""

    section: ClassVar[str] = "difference"
    by: Literal["estimator", "window", "segment"] = "estimator"
    first: Mapping[str, str | tuple[str, str]] | None = None
    second: Mapping[str, str | tuple[str, str]] | None = None
