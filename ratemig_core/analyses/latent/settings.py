"""All that a user sets on the Credit cycle page."""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar, Literal

from ratemig_core.models.latent.specification import PRESETS, Dynamics, Loadings, Step
from ratemig_core.study.settings import A_DATE, Settings, setting

Method = Literal["intensity", "log-intensity", "probit"]
METHODS: dict[Method, str] = {
    "intensity": "Latent intensity",
    "log-intensity": "Kalman log-intensity",
    "probit": "Kalman probit",
}
_LOADINGS = {"none": "None", "common": "One for all moves", "up-down": "Up and down", "blocks": "Six blocks"}
_DYNAMICS = {"ar1": "Mean-reverting, AR(1)", "random-walk": "Random walk"}
_CYCLES = {1: "One", 6: "One per block"}
_STEPS = {"year": "Year", "quarter": "Quarter", "month": "Month", "day": "Day", "event": "Event times"}
_CAPS = {None: "Off"} | {most: f"{most} a day" for most in (20, 10, 5, 4, 3, 2, 1)}
_MINIMA = (1, 5, 10, 20, 50, 100)
ESTIMATIONS = {"laplace": "Laplace", "sampled": "Importance sampling", "refined": "Sampling, estimates refined"}
_PERSISTENCES = {None: "Estimated"} | {at: f"{at:g}" for at in (0.05, *(n / 10 for n in range(1, 10)), 0.95, 0.99)}


@dataclass(frozen=True)
class LatentSettings(Settings):
    section: ClassVar[str] = "latent"
    method: Method = setting("intensity", "Method", options=METHODS, fit=False)
    """Which one leads the page. The tab “Other methods” draws all three."""
    loadings: Loadings = setting("blocks", "Loadings", options=_LOADINGS, fit="intensity")
    """Which moves share their response to the cycle."""
    dynamics: Dynamics = setting("ar1", "Dynamics", options=_DYNAMICS, fit="intensity")
    """A random walk gives wider forecasts."""
    cycles: Literal[1, 6] = setting(1, "Cycles", options=_CYCLES, fit="intensity")
    """Six are independent."""
    spline: bool = setting(False, "Time in grade", fit="intensity")
    """Let the rate of moves follow a spline in the time since the last move."""
    noise: bool = setting(True, "Noise that does not persist", fit="intensity", formerly=False)
    """Keeps bursts of moves, as on review dates, from passing for the cycle. The paper's models have none."""
    step: Step = setting("month", "Step", options=_STEPS, fit="intensity")
    """How often the cycle moves."""
    winsorise: int | None = setting(
        None, "Winsorising", bounds=(1, 1000), options=_CAPS, style="slider", fit="intensity"
    )
    """Count at most this many moves of one type on one day, so that a mass review does not look like a crisis. It
    shapes the intensity model's cycle; its average rates still count every move."""
    min_moves: int = setting(
        1, "Minimum moves per type", bounds=(1, 1000), options=_MINIMA, style="slider", fit="intensity"
    )
    """A move type with fewer moves keeps a constant rate."""
    boundary: str | None = setting(None, "Last investment grade", fit="intensity")
    """It divides the six blocks and the two splines."""
    segments: bool = setting(False, "Segment effects", fit="intensity")
    """Give each segment its own level of upgrades and of downgrades."""
    estimation: Literal["laplace", "sampled", "refined"] = setting(
        "laplace", "Likelihood", options=ESTIMATIONS, fit="intensity"
    )
    """Sampling 1,000 paths corrects the likelihood and the smoothed cycle. Refining takes some seconds."""
    variables: tuple[str, ...] = setting((), "Macro factors", style="several", fit="intensity")
    """Each enters the intensity model as its change over a year, or its mean. The latent cycle is what is left."""
    window: int | None = setting(None, "Months per observation", bounds=(1, 24), style="slider", fit="kalman")
    """Each observation is estimated from a window of this length. The paper takes 12."""
    stride: int | None = setting(None, "Months between observations", bounds=(1, 24), style="slider", fit="kalman")
    """Windows overlap if this is less than their length. The paper takes 1."""
    factors: int = setting(1, "Factors", bounds=(1, 3), options=(1, 2, 3), style="buttons", fit="kalman")
    """“Kalman”, in the tab “Other methods”, suggests a number."""
    persistence: float | None = setting(None, "Persistence", bounds=(0.01, 0.99), options=_PERSISTENCES, style="slider")
    """The share of a swing in the cycle that is left after a year."""
    block: str | None = setting(None, "Cycle shown", hide_label=True, fit=False)
    """Which of the model's cycles the chart and the headline follow."""
    what_if: dt.date | None = setting(None, "Repeat the year to", allowed=A_DATE, style="slider", fit=False)
    """The cycle, and any macro factors, run as they did in those twelve months."""

    @property
    def preset(self) -> str | None:
        """The letter in Table 4, if the parts make one of its models."""
        same = (name for name, parts in PRESETS.items() if all(getattr(self, k) == v for k, v in parts.items()))
        return "A" if self.loadings == "none" and not self.spline else next(same, None)
