"""From a migration matrix to a valid generator: the test, and four repairs."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.errors import require_choice
from ratemig_core.models.markov.exponential import generator_of, logarithm

Repair = Literal["diagonal", "weighted", "weighted-off-diagonal", "least-squares"]
REPAIRS: tuple[Repair, ...] = get_args(Repair)
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class GeneratorCheck:
    """The logarithm of a matrix, per year. It is a valid generator if nothing off its diagonal is negative."""

    logarithm: pd.DataFrame

    @property
    def negative(self) -> pd.DataFrame:
        """Which intensities are negative."""
        return (self.logarithm < -_ROUNDING) & ~np.eye(len(self.logarithm), dtype=bool)

    @property
    def valid(self) -> bool:
        return not self.negative.to_numpy().any()


def repaired_generator(matrices: Floats, years: float = 1.0, repair: Repair = "diagonal") -> Floats:
    """A valid yearly generator for each of (..., state, state) matrices over `years`. Valid rows stay as they are.

    Each repair sets negative intensities to zero, and takes what that adds to the row from:
    "diagonal": the diagonal;
    "weighted": every other cell in proportion to its size (Israel, Rosenthal and Wei 2001);
    "weighted-off-diagonal": the positive intensities in proportion, as R's ctmcd does;
    "least-squares": every other cell alike, which gives the nearest valid row.
    """
    require_choice("The repair", repair, REPAIRS)
    logs = logarithm(matrices) / years
    off = ~np.eye(logs.shape[-1], dtype=bool)
    positive = np.maximum(logs, 0.0) * off
    excess = (np.maximum(-logs, 0.0) * off).sum(axis=-1, keepdims=True)
    leaving = positive.sum(axis=-1, keepdims=True)
    if repair == "weighted":
        positive *= 1 - ratio(excess, leaving + np.abs(np.einsum("...ii->...i", logs))[..., None])
    elif repair == "weighted-off-diagonal":
        positive *= np.maximum(1 - ratio(excess, leaving), 0.0)
    elif repair == "least-squares":
        positive = np.maximum(logs - _common_cut(logs), 0.0)
    return generator_of(positive)


def _common_cut(logs: Floats) -> Floats:
    """By row, the amount whose removal from the diagonal and from each intensity that can bear it leaves sum zero."""
    size = logs.shape[-1]
    ranked = -np.sort(-np.where(np.eye(size, dtype=bool), np.inf, logs), axis=-1)
    ranked[..., 0] = np.einsum("...ii->...i", logs)
    return np.asarray((np.cumsum(ranked, axis=-1) / np.arange(1, size + 1)).max(axis=-1, keepdims=True))
