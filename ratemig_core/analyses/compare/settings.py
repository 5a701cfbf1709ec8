"""All that a user sets on the Compare page."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core import text
from ratemig_core.study.settings import Settings, seed_setting, setting

MacroUse = Literal["forecast", "realised"]
MAX_ORIGINS = 60
_MACRO_USES = {"forecast": "Forecast", "realised": "As realised"}


@dataclass(frozen=True)
class CompareSettings(Settings):
    section: ClassVar[str] = "compare"
    horizon: float | None = setting(None, "Horizon", bounds=(1 / 12, 3), format=text.span)
    """How far ahead each forecast looks. A shorter horizon gives more origins, and so a sharper test."""
    origins: int | None = setting(None, "Origins", bounds=(1, MAX_ORIGINS), step=1)
    """The number of dates from which the models forecast: the latest ones, one horizon apart."""
    macro: MacroUse = setting("forecast", "Macro factors", options=_MACRO_USES, style="buttons")
    """Forecast them from what was known at each origin, or give the models their true later values. The second tests
    the link from the economy to ratings alone, and flatters those models."""
    models: tuple[str, ...] = setting((), "Models", style="several")
    """The models that race the benchmark. Fewer are quicker, and each one tried makes the test stricter."""
    # Whether "all models" includes it. A further model would move the adjusted p-values of a saved study.
    with_combined: bool = setting(True, formerly=False)
    draw_parameters: bool = setting(True, "Unknown parameters", formerly=False)
    """Let each 99% bound allow for the errors of its model's parameters. Scores do not change."""
    seed: int = seed_setting()
    """For the simulated paths of the economy, the phases and the cycle."""
    shown: str | None = setting(None, "Model", fit=False)
    """Whose forecasts are drawn."""
