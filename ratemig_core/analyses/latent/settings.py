"""All that a user sets on the Credit cycle page."""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.models.latent.specification import PRESETS, Dynamics, Loadings, Step
from ratemig_core.study.settings import Settings

Method = Literal["intensity", "log-intensity", "probit"]
METHODS: dict[Method, str] = {
    "intensity": "Latent intensity",
    "log-intensity": "Kalman log-intensity",
    "probit": "Kalman probit",
}


@dataclass(frozen=True)
class LatentSettings(Settings):
    """`method` leads the page. The fields up to `variables` are the intensity model's, and those of Table 4's G.

    `window`, `stride` (in months) and `factors` are the Gaussian approximations'. `persistence` serves all three.
    `block` is the cycle on display if there are several, and `what_if` the date whose level is held.
    """

    section: ClassVar[str] = "latent"
    method: Method = "intensity"
    loadings: Loadings = "blocks"
    dynamics: Dynamics = "ar1"
    cycles: int = 1
    spline: bool = False
    step: Step = "month"
    winsorise: int | None = None
    min_moves: int = 1
    boundary: str | None = None
    segments: bool = False
    estimation: Literal["laplace", "sampled", "refined"] = "laplace"
    variables: tuple[str, ...] = ()
    window: int | None = None
    stride: int | None = None
    factors: int = 1
    persistence: float | None = None
    block: str | None = None
    what_if: dt.date | None = None

    @property
    def preset(self) -> str | None:
        """The letter in Table 4, if the parts make one of its models."""
        same = (name for name, parts in PRESETS.items() if all(getattr(self, k) == v for k, v in parts.items()))
        return "A" if self.loadings == "none" and not self.spline else next(same, None)
