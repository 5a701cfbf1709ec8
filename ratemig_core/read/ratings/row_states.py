"""The state that each row of a table gives, from its rating and from a default flag if there is one."""

from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.arrays import Flags, Ints, look_up
from ratemig_core.cautions import Caution
from ratemig_core.data import limits
from ratemig_core.data.ledger import Line
from ratemig_core.data.scale import Kind, Scale, State
from ratemig_core.errors import InputError, listing
from ratemig_core.read.ratings.columns import FALSE, TRUE, Columns, flag_words
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.ratings.scale_detection import resolve_scale, with_boundary
from ratemig_core.read.ratings.selection import RowSelection
from ratemig_core.read.ratings.spellings import state_of


@dataclass(frozen=True, eq=False)
class RowStates:
    """`state` is by row of the table, and -1 where the row is set aside. `spellings` counts the rows of each."""

    scale: Scale
    state: Ints
    spellings: dict[str, int]
    unmapped: dict[str, int]
    flagged: int
    doubt: Caution | None


def spellings_in(selection: RowSelection, column: str) -> dict[str, int]:
    """Selected rows per spelling."""
    texts, counts = selection.table.categories(column)[1], selection.counts(column)
    used = (counts > 0) & (texts != "")
    remedy = "Check that it is the rating column, and group scores into grades."
    limits.require_at_most(int(used.sum()), limits.MAX_SPELLINGS, f"Column {column!r}", "different ratings", remedy)
    return dict(zip(texts[used].tolist(), counts[used].tolist(), strict=True))


def row_states(selection: RowSelection, column: str, columns: Columns, reading: Reading, strict: bool) -> RowStates:
    """Settle the scale, and set aside the rows whose rating is blank or not on it. `strict` refuses an odd flag."""
    codes, texts = selection.table.categories(column)
    flagged, doubt = _flagged(selection, columns.default_flag, strict) if columns.default_flag else (None, None)
    selection.set_aside_blanks(column, np.asarray(texts == ""), unless=flagged)
    spellings = spellings_in(selection, column)
    try:
        scale = with_boundary(resolve_scale(reading.scale, spellings, reading.notches), reading.last_investment_grade)
        scale = scale.with_withdrawal("NR" if "NR" not in scale.names else "Withdrawn")
    except InputError as error:
        raise InputError(f"Column {column!r}: {error}") from None
    if (columns.default_flag or columns.default_date) and not scale.mask(Kind.DEFAULT).any():
        scale = replace(scale, states=(*scale.states, State("Default" if "D" in scale.names else "D", Kind.DEFAULT)))

    states = {spelling: state_of(spelling, scale) for spelling in spellings}
    unmapped = {spelling: rows for spelling, rows in spellings.items() if states[spelling] is None}
    unmapped = dict(sorted(unmapped.items(), key=lambda item: -item[1]))
    mostly_unmapped = reading.scale is None and sum(unmapped.values()) > sum(spellings.values()) / 2
    if mostly_unmapped or not set(states.values()) & set(scale.grades):
        first = selection.place(column, int(np.argmax(texts == next(iter(unmapped or spellings), ""))))
        raise InputError(
            f"{first}: most ratings, such as {listing(unmapped or spellings, 4)}, are no grade of the scale "
            f"({scale.name}). Check the rating column, or choose or edit the scale."
        )
    index = np.full(len(texts), -1, dtype=np.int8)
    index[texts.isin(list(states))] = [-1 if name is None else scale.names.index(name) for name in states.values()]
    state = look_up(index, codes)
    if flagged is not None:
        state[flagged] = default_state(scale)
    if unmapped:
        selection.set_aside(state < 0, Line.UNMAPPED)
    if selection.chosen is not None:
        state[~selection.chosen] = -1
    return RowStates(
        scale, state, spellings, unmapped, 0 if flagged is None else int((flagged & (state >= 0)).sum()), doubt
    )


def default_state(scale: Scale) -> int:
    return int(np.argmax(scale.mask(Kind.DEFAULT)))


def _flagged(selection: RowSelection, column: str, strict: bool) -> tuple[Flags, Caution | None]:
    codes, texts = selection.table.categories(column)
    words, doubt = flag_words(texts), None
    if (odd := ~words.isin(TRUE | FALSE) & (selection.counts(column) > 0)).any():
        fault = f"{selection.place(column, int(odd.argmax()))}: {texts[int(odd.argmax())]!r} is no default flag."
        if strict:
            raise InputError(f"{fault} Write 1 or 0, or yes or no.")
        doubt = Caution(f"{fault} Such rows are read as not in default. Write 1 or 0, or yes or no.", serious=True)
    return look_up(words.isin(TRUE), codes), doubt
