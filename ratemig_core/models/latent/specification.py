"""The parts of a latent factor intensity model, and the presets of Koopman, Lucas and Monteiro's Table 4."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from ratemig_core.arrays import Ints
from ratemig_core.cautions import Caution
from ratemig_core.checks import require_whole
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, require_choice

Loadings = Literal["none", "common", "up-down", "blocks"]
Dynamics = Literal["ar1", "random-walk"]
Step = Literal["year", "quarter", "month", "day", "event"]
LOADINGS: tuple[Loadings, ...] = get_args(Loadings)
STEPS: tuple[Step, ...] = get_args(Step)
MIN_PERSISTENCE, MAX_PERSISTENCE = 0.001, 0.99
# Where upgrades and downgrades rise together, it is mainly the downgrades that say which way is good.
DOWNGRADE_WEIGHT = 4
_MAX_COUNT = 1_000_000

# Each block's name, and whether its moves are upgrades (+1) or downgrades and defaults (-1).
TWO_BLOCKS = {"Upgrades": 1, "Downgrades": -1}
SIX_BLOCKS = {
    "Upgrades within investment grade": 1,
    "Downgrades within investment grade": -1,
    "Downgrades out of investment grade": -1,
    "Upgrades into investment grade": 1,
    "Upgrades below investment grade": 1,
    "Downgrades below investment grade": -1,
}

PRESETS: dict[str, dict[str, Any]] = {
    name: {"loadings": loadings, "dynamics": dynamics, "cycles": cycles, "spline": spline}
    for name, loadings, dynamics, cycles, spline in (
        ("A", "none", "random-walk", 1, False),
        ("B", "common", "random-walk", 1, False),
        ("C", "up-down", "random-walk", 1, False),
        ("D", "blocks", "random-walk", 1, False),
        ("E", "blocks", "random-walk", 6, False),
        ("F", "common", "ar1", 1, False),
        ("G", "blocks", "ar1", 1, False),
        ("H", "blocks", "ar1", 6, False),
        ("I", "blocks", "ar1", 6, True),
    )
}


@dataclass(frozen=True)
class Specification:
    """Everything that defines a fit but the data. `fit_latent_intensity` explains each part."""

    loadings: Loadings = "up-down"
    dynamics: Dynamics = "ar1"
    step: Step = "month"
    cycles: int = 1
    spline: bool = False
    persistence: float | None = None
    segments: bool = False
    winsorise: int | None = None
    min_moves: int = 1
    last_investment_grade: str | None = None
    anchored: bool = False
    require_evidence: bool = True
    noise: bool = False

    def __post_init__(self) -> None:
        require_choice("The loadings", self.loadings, LOADINGS)
        require_choice("The dynamics", self.dynamics, get_args(Dynamics))
        require_choice("The step", self.step, STEPS)
        require_choice("The number of cycles", self.cycles, (1, 6))
        for name in ("spline", "segments", "anchored", "require_evidence", "noise"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is {getattr(self, name)!r}; give True or False.")
        if self.winsorise is not None:
            require_whole("The winsorising limit", self.winsorise, 1, _MAX_COUNT)
        require_whole("The minimum count per move type", self.min_moves, 0, _MAX_COUNT)
        if self.persistence is not None:
            require_persistence(self.persistence)
            if self.dynamics == "random-walk":
                raise InputError("A random walk's persistence is 1. Leave it out, or choose dynamics='ar1'.")

    def preset(self, model: str) -> "Specification":
        """This specification with the loadings, dynamics, cycles and spline of one of the models A to I."""
        require_choice("The model", model, PRESETS)
        parts = PRESETS[model]
        return replace(self, **parts, persistence=self.persistence if parts["dynamics"] == "ar1" else None)

    @property
    def blocks(self) -> dict[str, int]:
        """The groups of moves that share a loading, a cycle and noise."""
        six = self.loadings == "blocks" or self.noise or (self.cycles == 6 and self.loadings != "none")
        return SIX_BLOCKS if six else TWO_BLOCKS

    def investment_grades(self, scale: Scale) -> int:
        """How many grades count as investment grade: the better half, if neither the user nor the scale says."""
        last = self.last_investment_grade or scale.last_investment_grade
        if last is None:
            return (len(scale.grades) + 1) // 2
        require_choice("The last investment grade", last, scale.grades)
        return scale.index(last) + 1

    def block_of(self, scale: Scale) -> Ints:
        """(origin, destination): each move's position in `blocks`, or -1 if it is neither up nor down."""
        up, down = scale.direction > 0, scale.direction < 0
        high = np.arange(len(scale)) < self.investment_grades(scale)
        if self.blocks is TWO_BLOCKS:
            return np.select([up, down], [0, 1], -1)
        origin, to = high[:, None], high[None, :]
        return np.select([up & origin, down & to, down & origin, up & to, up, down], list(range(6)), -1)


def require_persistence(value: object) -> None:
    if not (isinstance(value, Real) and MIN_PERSISTENCE <= float(value) <= MAX_PERSISTENCE):
        raise InputError(
            f"The persistence is {value!r}; give a yearly autocorrelation from {MIN_PERSISTENCE} to "
            f"{MAX_PERSISTENCE}. A persistence of 1 is the intensity model's dynamics='random-walk'."
        )


def boundary_note(persistence: float, cycle: str = "the cycle") -> Caution | None:
    """What it means that an estimated persistence lies on a limit of its range, if it does."""
    if persistence <= MIN_PERSISTENCE * 1.001:
        return Caution(
            f"The persistence of {cycle} is at its lower limit of {MIN_PERSISTENCE}: moves come in short bursts "
            "rather than a slow swing. Use the intensity model's noise term, a longer step, or a fixed persistence.",
            serious=True,
        )
    if persistence >= MAX_PERSISTENCE - 1e-5:
        return Caution(
            f"The persistence of {cycle} is at its upper limit of {MAX_PERSISTENCE}: it drifts and does not return "
            "to a mean in this window. Use a random walk, widen the window, or fix the persistence.",
            serious=True,
        )
    return None
