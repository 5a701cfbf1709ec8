"""The scale of a counts file, and the state that each of its labels stands for."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.cautions import Caution
from ratemig_core.data import limits
from ratemig_core.data.scale import Kind, Scale, State
from ratemig_core.errors import InputError, listing
from ratemig_core.read.counts.layout import WITHDRAWN_LABEL
from ratemig_core.read.ratings.scale import kind_named
from ratemig_core.read.ratings.scale_detection import ScaleLike, resolve_scale, usual_last_investment_grade
from ratemig_core.read.ratings.spellings import state_of

_AFTER = " after "


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of a counts file: `codes` by row into `texts`, and the file's row `numbers`."""

    name: str
    codes: Ints
    texts: list[str]
    numbers: Ints

    def place(self, code: int) -> str:
        return f"Column {self.name!r}, row {self.numbers[np.argmax(self.codes == code)]}"


def stated_scale(origins: Labels, kinds: Labels, ranks: Floats) -> Scale:
    """The scale that the columns from_kind and from_rank state, as it is before curable defaults are split."""
    limits.require_at_most(len(origins.texts), limits.MAX_STATES, f"Column {origins.name!r}", "states", "Group them.")
    kind_of = [kind_named(word, kinds.place(code)) for code, word in enumerate(kinds.texts)]
    states: dict[str, Kind] = {}
    for code in np.argsort([ranks[origins.codes == code].min() for code in range(len(origins.texts))], kind="stable"):
        found = {kind_of[word] for word in np.unique(kinds.codes[origins.codes == code])}
        if len(found) > 1:
            raise InputError(f"{origins.place(code)}: {origins.texts[code]!r} has several kinds. Give it one.")
        name, kind = origins.texts[code], found.pop()
        states[name.partition(_AFTER)[0] if kind == Kind.CURABLE_DEFAULT else name] = kind
    grades = tuple(name for name, kind in states.items() if kind == Kind.GRADE)
    listed = tuple(State(name, kind) for name, kind in states.items())
    return Scale(listed, last_investment_grade=usual_last_investment_grade(grades))


def detected_scale(origins: Labels, destinations: Labels, given: ScaleLike, notches: bool) -> Scale:
    rows: dict[str, int] = {}
    for labels in (origins, destinations):
        limits.require_at_most(
            len(labels.texts), limits.MAX_SPELLINGS, f"Column {labels.name!r}", "states", "Check it."
        )
        for text, count in zip(labels.texts, np.bincount(labels.codes).tolist(), strict=True):
            for part in text.split(_AFTER) if text != WITHDRAWN_LABEL else ():
                rows[part] = rows.get(part, 0) + count
    return resolve_scale(given, rows, notches)


def state_positions(labels: Labels, scale: Scale, held: Scale, origin: Ints | None = None) -> Ints:
    """Each row's state on `held`, or `len(held)` for withdrawn. A plain curable default follows its `origin`."""
    position = held.positions
    grade_of = [state.after or state.name for state in held.states] + [""]
    scale = scale.with_withdrawal(WITHDRAWN_LABEL)
    found = np.empty(len(labels.codes), dtype=np.int64)
    for code, text in enumerate(labels.texts):
        rows = labels.codes == code
        symbol, _, before = (text, "", "") if text in scale.names else text.partition(_AFTER)
        name = scale.withdrawal if text == WITHDRAWN_LABEL else state_of(symbol, scale)
        key = (name or "", state_of(before, scale) or "?" if before else None)
        if key in position:
            found[rows] = position[key]
        elif name == scale.withdrawal:
            found[rows] = len(held)
        elif name is None or before:
            raise InputError(f"{labels.place(code)}: {text!r} is not on the scale. Correct it, or give the scale.")
        else:
            by_origin = np.array([position.get((name, grade), -1) for grade in grade_of])
            if origin is None or (by_origin[origin[rows]] < 0).any():
                raise InputError(
                    f"{labels.place(code)}: {text!r} is a default that can cure, which is counted by the grade "
                    f"before it. Write it like {f'{name}{_AFTER}{scale.grades[0]}'!r}."
                )
            found[rows] = by_origin[origin[rows]]
    return found


def with_leavers(scale: Scale, origins: Labels, destinations: Labels, notes: list[str]) -> Scale:
    """A word such as "Closed", in which nobody starts, is a withdrawal if another label is the default."""
    states = {text: state_of(text, scale) for text in destinations.texts}
    words = [text for text, state in states.items() if state is None and text not in (*origins.texts, WITHDRAWN_LABEL)]
    words = [text for text in words if _AFTER not in text and len(text) > 3]
    if not words or not any(
        state and scale.states[scale.index(state)].kind == Kind.DEFAULT for state in states.values()
    ):
        return scale
    taken = f"{listing(words)} was read as a withdrawal, which leaves the cohort."
    notes.append(Caution(f"{taken} If it is a default, give a scale that says so.", serious=True))
    scale = scale.with_withdrawal()
    return replace(scale, symbols=tuple((dict(scale.symbols) | dict.fromkeys(words, scale.withdrawal)).items()))
