"""All that a user sets on the Compare page."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.study.settings import Settings

MacroUse = Literal["forecast", "realised"]
MAX_ORIGINS = 60


@dataclass(frozen=True)
class CompareSettings(Settings):
    """`horizon` is in years. `models` are those that race the benchmark, or none for all. `shown` is one of them."""

    section: ClassVar[str] = "compare"
    horizon: float | None = None
    origins: int | None = None
    macro: MacroUse = "forecast"
    models: tuple[str, ...] = ()
    seed: int = 0
    shown: str | None = None
