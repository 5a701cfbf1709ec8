"""`Spells`: the cleaned history as flat arrays, which is what counting kernels read."""

from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, freeze

# How a spell ends when it does not end in a move.
STILL_OPEN = -1
WITHDRAWN = -2
CONTINUED = -3


@dataclass(frozen=True, eq=False)
class Spells:
    """One entry per stay in a state, sorted by obligor and time. Days run from `begin` to `end`.

    Spells before the window's start are included, and none is cut at the start: they give the opening state, the
    time in grade and the momentum. `to` is the state moved to on day `end`, `STILL_OPEN` at the window's end, or
    `WITHDRAWN`. It is `CONTINUED` only in spells split where the exposure changes. `exposure` is the spell's latest.
    """

    obligor: Ints
    state: Ints
    begin: Floats
    end: Floats
    to: Ints
    exposure: Floats

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.state)

    def moves_after(self, day: float) -> Flags:
        """Which spells end in a move dated after `day`."""
        return (self.to >= 0) & (self.end > day)

    def rated_on(self, day: float) -> Flags:
        """Which spells hold at the close of `day`."""
        return np.asarray((self.begin <= day) & ((self.end > day) | (self.to == STILL_OPEN)))

    @property
    def previous_state(self) -> Ints:
        """The state from which each spell was entered by a move, or -1."""
        moved_in = (np.diff(self.obligor) == 0) & (self.to[:-1] == self.state[1:]) & (self.end[:-1] == self.begin[1:])
        return np.append(-1, np.where(moved_in, self.state[:-1], -1))[: len(self)]
