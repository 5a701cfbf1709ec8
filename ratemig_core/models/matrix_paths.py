"""The question that every model answers: which matrix does each path have in each period?"""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class PathRequest:
    """Consecutive periods after a model's window.

    years: by period, its length. For a model with factors each is one of its own periods, or a part of one.
    paths: how many are drawn.
    factors: (path or 1, period, factor) from the model's transform. None leaves them to the model's default.
    start: the day on which the first period opens. None is the window's end. It may be years later.
    segments: whose matrices are wanted; None is all together. They share each path's hidden state and parameters.
    draw_parameters: whether each path has its own draw of the parameters, in place of the estimates.
    """

    years: Floats
    paths: int = 1
    factors: Floats | None = None
    start: float | None = None
    segments: tuple[str | None, ...] = (None,)
    draw_parameters: bool = False


@dataclass(frozen=True, eq=False)
class PathStates:
    """The states that a model's paths run on: the scale's own, then any that it adds to hold an obligor's memory.

    origin: by path state, its state on the scale. Absorbing states are never copied.
    opening: (state, path state), how those who are in each state at the window's end are spread over its copies.
    """

    origin: Ints
    opening: Floats

    @classmethod
    def plain(cls, size: int) -> "PathStates":
        return cls(np.arange(size), np.eye(size))

    def on_scale(self, matrices: Floats) -> Floats:
        """(..., state, state) from (..., path state, path state) matrices that start at the window's end."""
        return np.asarray(self.opening @ matrices @ np.eye(len(self.opening))[self.origin])
