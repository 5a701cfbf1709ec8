"""All that a user sets on the Momentum page."""

from dataclasses import dataclass
from typing import ClassVar

from ratemig_core.study.study import Settings


@dataclass(frozen=True)
class MomentumSettings(Settings):
    """`alpha` and `tau` are what-if values; None keeps the estimate. `grade` and `obligor` are those on show."""

    section: ClassVar[str] = "momentum"
    first_grade: str | None = None
    net_of_cycle: bool = False
    level: float = 0.95
    replications: int = 1000
    seed: int = 0
    alpha: float | None = None
    tau: float | None = None
    months: int = 6
    grade: str | None = None
    obligor: str | None = None
