"""What the labels of a matrix stand for: which is the default, which are exits, and the order of the grades."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ratemig_core.data.scale import KIND_NAMES, Kind, Scale, State
from ratemig_core.read.ratings.scale_detection import scale_from_names
from ratemig_core.read.ratings.spellings import is_state_code, kind_of, normalise, notch_of

# The entry of `DataFrame.attrs` with each state's kind, from best to worst, where the labels alone do not tell.
KINDS = "ratemig_kinds"


def scale_of(matrix: pd.DataFrame) -> Scale:
    """The scale that `read_matrix` settled, or else the one that the labels and the rows show."""
    kinds = matrix.attrs.get(KINDS, {})
    if set(kinds) != set(map(str, matrix.columns)):
        scale, ends = scale_by_labels(matrix)
        return scale if scale.mask(Kind.DEFAULT).any() else with_kinds(scale, dict.fromkeys(ends[-1:], Kind.DEFAULT))
    by_name = {name: kind for kind, name in KIND_NAMES.items()}
    return with_kinds(Scale.of(kinds, None, None), {state: by_name[kind] for state, kind in kinds.items()})


def with_kinds(scale: Scale, kinds: dict[str, Kind], order: Sequence[str] = ()) -> Scale:
    """With the states of `order` first, in that order."""
    of = {state.name: state.kind for state in scale.states} | kinds
    states = tuple(State(name, of[name]) for name in dict.fromkeys([*order, *scale.names]))
    grades = [state.name for state in states if state.kind == Kind.GRADE]
    return replace(scale_from_names(grades or ["none"]), states=states)


def scale_by_labels(matrix: pd.DataFrame) -> tuple[Scale, list[str]]:
    """The scale by the usual codes, and its other states that obligors never leave, which may be defaults or exits."""
    frame = matrix.rename(index=str, columns=str)
    names = list(frame.columns)
    values = frame.reindex(names).to_numpy(dtype=float) if frame.index.is_unique else np.eye(len(names)) * np.nan
    stays = dict(zip(names, np.diag(values) == 1, strict=True))
    closed = {name: stays[name] or bool(np.isnan(row).all()) for name, row in zip(names, values, strict=True)}
    entered = dict(zip(names, np.nansum(values * (1 - np.eye(len(names))), axis=0) > 0, strict=True))
    scale = scale_from_names(_in_order(names))
    grades = list(scale.grades)
    last_open = max((at for at, name in enumerate(grades) if not closed[name]), default=0)
    trailing = grades[last_open + 1 :]
    # D is a grade on a scale that runs on to E, but not before a state such as Repaid.
    lettered = any(normalise(name) == "E" for name in names)
    codes = {n: Kind.DEFAULT for n in grades[1:] if normalise(n) == "D" and closed[n] and not lettered}
    scale = with_kinds(scale, codes)
    first_default = min((names.index(s.name) for s in scale.states if s.kind == Kind.DEFAULT), default=None)

    def ends(name: str) -> bool:
        if is_state_code(name):
            return first_default is None and stays[name] and name in trailing and (entered[name] or name == grades[-1])
        rowless = closed[name] and entered[name] and names.index(name) > (first_default or 0)
        return rowless or (stays[name] and (entered[name] or name in trailing[-1:]))

    found = [name for name in scale.grades if ends(name)]
    return scale, found[len(found) == len(scale.grades) :]


def _in_order(names: list[str]) -> list[str]:
    """Agency grades by notch, and numbers that were sorted as text by size. Other labels stay as they stand."""
    grades = [name for name in names if kind_of(normalise(name)) is None]
    notches = {name: notch_of(re.split(r"(?<=\w)(?:[-/_]|TO)(?=C)", normalise(name))[0]) for name in grades}
    rank: dict[str, int] = {}
    if None not in notches.values():
        rank = {name: notch or 0 for name, notch in notches.items()}
    elif all(name.isdecimal() for name in grades) and grades == sorted(grades):
        rank = {name: int(name) for name in grades}
    return sorted(names, key=lambda name: rank.get(name, np.inf))
