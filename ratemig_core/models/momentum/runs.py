"""Runs of downgrades: which moves excite, and the spells that they leave excited."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.scale import Scale
from ratemig_core.data.spells import Spells
from ratemig_core.errors import InputError, require_choice
from ratemig_core.read.ratings.spellings import letter_grade, normalise, notch_of

NO_RUN = 0


def best_notch(scale: Scale, letter: str) -> str | None:
    """The best grade of an agency's scale within a letter grade, such as Baa1 within BBB. None on any other scale."""
    notches = [notch_of(normalise(grade)) for grade in scale.grades]
    letters = [letter_grade(notch) for notch in notches if notch is not None]
    return scale.grades[letters.index(letter)] if len(letters) == len(notches) and letter in letters else None


def usual_first_grade(scale: Scale) -> str:
    """Where momentum starts unless the user chooses: the best BBB notch, or else the middle of the scale."""
    middle = max(min(len(scale.grades) // 2, len(scale.grades) - 2), 0)
    return best_notch(scale, "BBB") or scale.grades[middle]


def checked_first_grade(scale: Scale, first_grade: str | None) -> str:
    """A grade of `scale`. A letter grade that the scale spells otherwise stands for its best notch."""
    if len(scale.grades) < 2:
        raise InputError("Momentum needs a scale with two grades or more, so that one downgrade can follow another.")
    if first_grade is None:
        return usual_first_grade(scale)
    name = str(first_grade)
    grade = name if name in scale.grades else best_notch(scale, name) or name
    require_choice("The first grade of momentum", grade, scale.grades)
    return grade


def exciting_moves(scale: Scale, first_grade: str) -> Flags:
    """(origin, destination): downgrades and defaults out of `first_grade` or worse. They excite and are excited."""
    return np.asarray((scale.direction < 0) & (np.arange(len(scale)) >= scale.index(first_grade))[:, None])


@dataclass(frozen=True, eq=False)
class Runs:
    """One entry per excited spell: a stay in a grade that was entered by an exciting downgrade.

    `parent` is the earlier entry that the downgrade ended, or `NO_RUN` if it began a run. Entry `NO_RUN` itself is a
    placeholder. `begin` and `end` are day numbers and may precede the window. `hit` marks the spells that end in a
    further downgrade inside the window. Indices are int32, so that kernels compile once.
    """

    parent: Ints
    state: Ints
    begin: Floats
    end: Floats
    hit: Flags

    def __len__(self) -> int:
        return len(self.parent)

    def resized(self, size: int) -> "Runs":
        """A view of the first `size` entries, or a copy padded to that size."""
        columns = (self.parent, self.state, self.begin, self.end, self.hit)
        sized: list[Any] = [c[:size] if size <= len(c) else np.pad(c, (0, size - len(c))) for c in columns]
        return Runs(*sized)


def find_runs(spells: Spells, scale: Scale, exciting: Flags, start: float) -> tuple[Runs, Ints]:
    """The runs that last beyond day `start`, and for each spell its entry among them, or `NO_RUN`."""
    previous = spells.previous_state
    excited = (previous >= 0) & exciting[previous, spells.state] & (spells.state < len(scale.grades))
    run = np.cumsum(~excited)
    lasting = np.zeros(len(spells) + 1, dtype=bool)
    lasting[run[excited & (spells.end > start)]] = True
    chosen = np.flatnonzero(excited & lasting[run])
    entry = np.full(len(spells), NO_RUN, dtype=np.int32)
    entry[chosen] = np.arange(1, len(chosen) + 1)
    hit = spells.moves_after(start) & exciting[spells.state, np.maximum(spells.to, 0)]
    runs = Runs(
        parent=np.append(NO_RUN, entry[chosen - 1]).astype(np.int32),
        state=np.append(0, spells.state[chosen]).astype(np.int32),
        begin=np.append(start, spells.begin[chosen]),
        end=np.append(start, spells.end[chosen]),
        hit=np.append(False, hit[chosen]),
    )
    return runs, entry
