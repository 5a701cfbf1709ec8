"""`read_matrix`: a migration matrix as agencies, supervisors and papers print it."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ratemig_core.cautions import Caution
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord, recorded, warning_reader
from ratemig_core.data.scale import KIND_NAMES, Kind, Scale
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.decisions import decimal_decision, opening_decisions
from ratemig_core.read.matrices.figures import Figures, MatrixUnit, figures_of, fractions_of, span_in, unit_decision
from ratemig_core.read.matrices.layout import Block, blocks, labelled, listed, spaced_rows
from ratemig_core.read.matrices.states import KINDS, scale_by_labels, scale_of, with_kinds
from ratemig_core.read.ratings.spellings import normalise, state_of
from ratemig_core.read.tables.grids import cell_grid, cell_text, decode, is_workbook, read_grids, text_grid
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Source, Table, open_file, read_table
from ratemig_core.read.tables.typed_files import typed_format

SET_THE_SPAN = "Set the years that the matrix spans."
_ROLES = {"default": Kind.DEFAULT, "exits": Kind.EXIT, "withdrawal": Kind.WITHDRAWAL}
Names = str | Sequence[str] | None


def load_matrix(
    source: Source,
    *,
    default: Names = None,
    exits: Names = None,
    withdrawal: Names = None,
    scale: Scale | Sequence[str] | None = None,
    unit: MatrixUnit | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a matrix with origins as rows, or a list of from, to and rate. The result is square, in fractions.

    Rounded rows are left as printed. A grade with no row is NaN, and any other state stays put. Of several matrices
    in a file the first is read. Doubts are issued as `DataWarning`, and `reading_of` says what was decided.

    default, exits, withdrawal: the labels of those states. An exit, such as Repaid, ends a life without a default.
    scale: a `Scale`, or the grades from best to worst. None orders agency grades by notch, and others as they stand.
    unit: "fraction", "percent" or "counts". None tells from the rows' sums.
    source, decimal, sheet, encoding: as in `read_history`.

    >>> table = pd.DataFrame({"From": ["A", "B"], "A": [90, 10], "B": [9, 85], "D": [1, 5]})
    >>> rm.read_matrix(table)["D"].round(2).to_dict()
    {'A': 0.01, 'B': 0.05, 'D': 1.0}
    """
    require_choice("The unit", unit, (None, *get_args(MatrixUnit)))
    roles = zip(_ROLES, (default, exits, withdrawal), strict=True)
    given = {role: (names,) if isinstance(names, str) else tuple(names) for role, names in roles if names is not None}
    named = {
        *(name for names in given.values() for name in names),
        *(scale.names if isinstance(scale, Scale) else scale or ()),
    }
    block, name, record = _first_block(source, sheet, encoding)
    figures = figures_of(block, name, decimal, named)
    rows = _rows(figures, name)
    fractions, found = fractions_of(figures, name, unit)
    matrix = pd.DataFrame(np.nan, pd.Index(figures.states, name="from"), pd.Index(figures.states, name="to"))
    matrix.iloc[rows] = fractions
    notes = [f"The cells of {name} were read as counts, and each row divided by its sum."] * (found == "counts")
    if span := span_in(block.title):
        notes.append(Caution(f"The title of {name} says “{span}”, so it may not be for one year. {SET_THE_SPAN}", True))
    taken = (*record.decisions, unit_decision(found, unit is not None), decimal_decision(decimal, figures.decimal))
    states, decisions, doubts = _states(matrix, given, scale, name, replace(record, decisions=taken))
    notes += doubts + _close(matrix, states)
    if states != scale_of(matrix):
        matrix.attrs[KINDS] = {state.name: KIND_NAMES[state.kind] for state in states.states}
    cautions = (*notes, *record.cautions)
    return recorded(matrix, ReadingRecord((*decisions, *taken), tuple(figures.left_out), cautions, record.preview))


read_matrix = warning_reader(load_matrix)


def _first_block(source: Source, sheet: str | None, encoding: str | None) -> tuple[Block, str, ReadingRecord]:
    grids, name, notes, is_text = _grids(source, sheet, encoding)
    found = [
        (title, block) for title, grid in grids.items() if grid.size for block in [*listed(grid, name)] or blocks(grid)
    ]
    if not found:
        raise InputError(f"{name} holds no matrix. Give each origin a row and each destination a column, with numbers.")
    title, first = found[0]
    block = first if isinstance(first, Block) else labelled(*first, name)
    if len(found) > 1:
        notes += (f"{name} holds {len(found)} matrices. The first was read, from row {block.figures.index[0]}.",)
    decisions = opening_decisions(tuple(dict.fromkeys([title, *grids])), is_text, sheet, encoding)
    return block, name, ReadingRecord(tuple(decisions), (), notes, grids[title].head())


def _grids(
    source: Source, sheet: str | None, encoding: str | None
) -> tuple[dict[str, pd.DataFrame], str, tuple[str, ...], bool]:
    """The cells by sheet, a name for messages, notes, and whether the file is text."""
    if isinstance(source, pd.DataFrame | Table):
        return {"": _cells(source if isinstance(source, pd.DataFrame) else source.frame)}, "The table", (), False
    file, inner, notes = open_file(source, sheet)
    content = file.content()
    if typed_format(content):
        typed = io.BytesIO(content)
        typed.name = file.name
        return {"": _cells(read_table(typed).frame)}, file.name, notes, False
    if is_workbook(content):
        grids = read_grids(content, file.name, inner)[0]
        if inner is not None and inner not in grids:
            raise InputError(f"{file.name} has no sheet {inner!r}. Its sheets are {listing(grids)}.")
        wanted = {title: grid if inner in (None, title) else grid.iloc[:0] for title, grid in grids.items()}
        return wanted, file.name, notes, False
    text = decode(content, file.name, encoding)
    if (spaced := spaced_rows(text)) is None:
        return {"": text_grid(text, file.name)[0]}, file.name, notes, True
    if spaced[1]:
        short = f"Row {spaced[1][0]} of {file.name} is short of cells, and its last were taken as the blank ones."
        notes += (Caution(f"{short} Write 0 or a dash in each empty cell.", serious=True),)
    return {"": cell_grid(spaced[0])}, file.name, notes, True


def _cells(frame: pd.DataFrame) -> pd.DataFrame:
    cells = [[cell_text(cell) for cell in row] for row in [frame.columns, *frame.to_numpy(dtype=object)]]
    if not isinstance(frame.index, pd.RangeIndex):
        cells = [[label, *row] for label, row in zip(["", *map(cell_text, frame.index)], cells, strict=True)]
    return pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype="str")


def _rows(figures: Figures, name: str) -> list[int]:
    """The position of each origin among the states."""
    states = figures.states
    Scale.of(states, None, None)  # It refuses a label that stands twice, and too many states.
    position = {normalise(state): index for index, state in enumerate(states)} | {s: i for i, s in enumerate(states)}
    rows = [position.get(origin, position.get(normalise(origin), -1)) for origin in figures.origins]
    for number, origin, row in zip(figures.numbers, figures.origins, rows, strict=True):
        if row < 0 or rows.count(row) > 1:
            fault = f"is none of the columns ({listing(states, 12)})" if row < 0 else "has several rows"
            raise InputError(f"Row {number} of {name}: {origin!r} {fault}. Give each state one row and one column.")
    return rows


def _states(
    matrix: pd.DataFrame,
    given: dict[str, tuple[str, ...]],
    scale: Scale | Sequence[str] | None,
    name: str,
    so_far: ReadingRecord,
) -> tuple[Scale, list[Decision], list[str]]:
    """The scale, the decisions behind it, and doubts about them."""
    labels, (found, ends) = list(matrix.columns), scale_by_labels(matrix)
    stays = dict(zip(labels, np.diag(matrix), strict=True))
    kinds, order = dict[str, Kind](), [] if isinstance(scale, Scale) else list(scale or ())
    if isinstance(scale, Scale):
        shown = scale.shown.with_withdrawal()
        on_scale = {label: shown.index(state_of(label, shown) or label) for label in labels}
        kinds, order = (
            {s: shown.states[at].kind for s, at in on_scale.items()},
            sorted(labels, key=on_scale.__getitem__),
        )
    for label in [*order, *(label for names in given.values() for label in names)]:
        require_choice("The state", label, labels)
    # A role that the user filled has no other holder.
    freed = {state.name for state in found.states if state.kind in map(_ROLES.get, given)}
    ends = [*ends, *(label for label in labels if label in freed and not stays[label] < 1)]
    kinds = dict.fromkeys(freed, Kind.GRADE) | kinds | {s: _ROLES[role] for role, names in given.items() for s in names}
    ends = [label for label in ends if kinds.get(label, Kind.GRADE) == Kind.GRADE and not isinstance(scale, Scale)]
    settled = with_kinds(found, kinds, order)

    def decisions(states: Scale) -> list[Decision]:
        options = {label: label for label in labels}
        held = {role: tuple(s.name for s in states.states if s.kind == kind) for role, kind in _ROLES.items()}
        roles = [Decision(role.capitalize(), role, held[role], options, role in given, several=True) for role in held]
        return [*roles, Decision("Grades, best first", "scale", states.grades, options, bool(order), several=True)]

    doubts: list[str] = []
    if ends and "default" not in given and not settled.mask(Kind.DEFAULT).any():
        if len(ends) > 1:
            earlier = tuple(label for label in ends[-1:] if stays[label] == 1)
            question = f"Obligors never leave {listing(ends)} in {name}. Name the default; the others are exits."
            raise OpenDecision(question, replace(decisions(settled)[0], value=earlier), so_far)
        doubts.append(f"{ends[0]!r} was read as the default, since obligors never leave it.")
        settled = with_kinds(settled, {ends[0]: Kind.DEFAULT})
    elif ends and "exits" not in given:
        doubt = f"Obligors never leave {listing(ends)}, read as an exit without a loss. If it is a default, name it so."
        doubts += [Caution(doubt, serious=True)] * ("default" not in given)
        settled = with_kinds(settled, dict.fromkeys(ends, Kind.EXIT))
    return settled, decisions(settled), doubts


def _close(matrix: pd.DataFrame, scale: Scale) -> list[str]:
    """Make the states that end a life absorbing, where they have no row or lose obligors only to withdrawal."""
    notes = []
    for state in (state.name for state in scale.states if state.kind > Kind.CURABLE_DEFAULT):
        elsewhere = matrix.loc[state].drop(state)
        if elsewhere[elsewhere.index != scale.withdrawal].sum() == 0:
            notes += [f"Moves from {state!r} to {scale.withdrawal!r} stay in {state!r}."] * bool(elsewhere.sum() > 0)
            matrix.loc[state] = (matrix.columns == state).astype(float)
    return notes
