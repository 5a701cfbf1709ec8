"""The kinds of move, and what is believed of each parameter before the data. docs/combined.md lists the priors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.scale import Kind, Scale

MIN_PRIOR_WEIGHT, MAX_PRIOR_WEIGHT = 0.1, 100.0
REFERENCE = "the reference"
Link = Literal["value", "log", "logit"]
# By kind of move: the mean and the standard deviation of its loading on the cycle.
_LOADINGS = {
    "upgrades": (0.3, 0.2),
    "downgrades": (-0.6, 0.25),
    "defaults": (-0.7, 0.25),
    "protracted defaults": (-0.7, 0.25),
    "cures": (0.3, 0.2),
    "cancellations": (0.0, 0.25),
}
_FREE_REFERENCE = (-1.0, 0.5)
_ALL_SLOPES, _SLOPE_SPREAD = 0.35, 0.12
_HIDDEN_SIZE, _NOISE, _REFERENCE_NOISE = 0.45, 0.15, 0.1


@dataclass(frozen=True)
class Prior:
    """A normal law for a parameter, or for its logarithm or logit. With no `spread` it is fixed."""

    name: str
    mean: float
    spread: float
    of: Link = "value"

    def link(self, values: Floats) -> Floats:
        """From the normal scale to the parameter's own."""
        return np.exp(values) if self.of == "log" else expit(values) if self.of == "logit" else values


@dataclass(frozen=True)
class Priors:
    """`loadings` and `noises` have an entry for each kind of move, and then one for any reference."""

    slopes: tuple[Prior, ...]
    loadings: tuple[Prior, ...]
    noises: tuple[Prior, ...]
    hidden: tuple[Prior, ...]
    momentum: tuple[Prior, ...]

    @classmethod
    def of(
        cls, signs: dict[str, int], kinds: Sequence[str], free_reference: bool, momentum: bool, weight: float
    ) -> "Priors":
        """`signs` is by driver. A `weight` of four halves every standard deviation."""

        def prior(name: str, mean: float, spread: float, of: Link = "value") -> Prior:
            return Prior(name, mean, spread / math.sqrt(weight), of)

        share = _ALL_SLOPES / max(sum(map(abs, signs.values())), 1)
        loadings = _LOADINGS | {REFERENCE: _FREE_REFERENCE if free_reference else (-1.0, 0.0)}
        noises = [_REFERENCE_NOISE if kind == REFERENCE else _NOISE for kind in kinds]
        # With no driver the hidden cycle also stands for the economy.
        size = _HIDDEN_SIZE if any(signs.values()) else math.hypot(_HIDDEN_SIZE, _ALL_SLOPES)
        return cls(
            tuple(prior(f"Slope of {name}", share * abs(sign), _SLOPE_SPREAD) for name, sign in signs.items()),
            tuple(prior(f"Loading of {kind}", *loadings[kind]) for kind in kinds),
            tuple(prior(f"Noise of {k}", math.log(n), 0.5, "log") for k, n in zip(kinds, noises, strict=True)),
            (
                prior("Yearly persistence", 0.0, 1.0, "logit"),
                prior("Size of the hidden cycle", math.log(size), 0.4, "log"),
            ),
            (prior("Momentum", 0.0, 1.0, "log"), prior("Years of momentum", 0.0, 0.7, "log")) * momentum,
        )

    @property
    def every(self) -> tuple[Prior, ...]:
        return (*self.slopes, *self.loadings, *self.noises, *self.hidden, *self.momentum)


def moments(priors: Sequence[Prior]) -> tuple[Floats, Floats]:
    """The means and the standard deviations."""
    return np.array([prior.mean for prior in priors]), np.array([prior.spread for prior in priors])


def move_kinds(scale: Scale) -> tuple[tuple[str, ...], Ints]:
    """The kinds of move that the scale has, and each (origin, destination)'s place among them.

    It is -1 for a move that the cycle leaves alone: a withdrawal, or one from a protracted default that is no cure.
    """
    grade = scale.mask(Kind.GRADE)
    cells = (
        scale.direction > 0,
        (scale.direction < 0) & grade,
        np.outer(grade, scale.mask(Kind.DEFAULT)),
        np.outer(grade, scale.mask(Kind.CURABLE_DEFAULT)),
        np.outer(scale.mask(Kind.CURABLE_DEFAULT), grade),
        np.outer(grade, scale.mask(Kind.EXIT)),
    )
    present = {name: chosen for name, chosen in zip(_LOADINGS, cells, strict=True) if chosen.any()}
    places = np.full((len(scale), len(scale)), -1)
    for place, chosen in enumerate(present.values()):
        places[chosen] = place
    return tuple(present), places
