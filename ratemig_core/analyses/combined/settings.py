"""All that a user sets on the Combined page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.study.settings import Settings, level_setting, setting

_WEIGHTS = {weight: f"{weight:g}×" for weight in (0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0)}
_FLOORS = {0.0: "None"} | {floor: f"{100 * floor:g}%" for floor in (0.0001, 0.0002, 0.0003, 0.0005, 0.001, 0.003)}
_REFERENCES = {"none": "None", "built-in": "S&P default rates, built in", "file": "My file"}
_MASTER_SCALES = {"none": "None", "built-in": "S&P long-run PDs, built in", "typed": "Typed", "file": "My file"}


@dataclass(frozen=True)
class CombinedSettings(Settings):
    section: ClassVar[str] = "combined"
    drivers: tuple[str, ...] | None = setting(None, "Drivers", style="several")
    """The macro series that move the cycle. With none, the whole cycle is hidden."""
    prior_weight: float = setting(1.0, "Weight of the priors", bounds=(0.1, 100), options=_WEIGHTS, style="slider")
    """How much general experience counts against your data. Four times halves the width of every prior."""
    momentum: bool = setting(True, "Momentum")
    """Let one downgrade make the next likelier, beyond what the cycle explains."""
    by_segment: bool = setting(True, "Rates by segment")
    """Give each segment its own rates, shrunk towards those of all. The segments share one cycle."""
    reference: Literal["none", "built-in", "file"] = setting("none", "Reference record", options=_REFERENCES)
    """A long series of default rates of a like population. It lends its recessions, and never its level."""
    free_loading: bool = setting(False, "The reference is smoother than defaults")
    """Estimate how strongly it follows the cycle. Use this for a stock, such as a delinquency rate."""
    master_scale: Literal["none", "built-in", "typed", "file"] = setting("none", "Master scale", options=_MASTER_SCALES)
    """Long-run one-year PDs that the model is to meet, averaged over the cycle. A backtest cuts the built-in ones at
    each origin, and leaves out your own, which may know what came later."""
    typed_percent: Mapping[str, float] | None = setting(
        None, "PD in percent", bounds=(0, 95), step=0.01, style="typed", format="%.3f", own_data=True
    )
    """The grade's long-run one-year PD, in percent. Zero leaves it as estimated."""
    floor: float = setting(0.0, "PD floor", bounds=(0, 0.05), options=_FLOORS, style="slider")
    """No grade's long-run PD stays below this."""
    level: float = level_setting(0.9)
    """Of all bands and intervals."""
