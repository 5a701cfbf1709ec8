"""`read_matrix`: a migration matrix as agencies, supervisors and papers print it."""

import io
import re
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.scale import Kind
from ratemig_core.errors import DataWarning, InputError, listing
from ratemig_core.read.ratings.scale_detection import scale_from_names
from ratemig_core.read.ratings.spellings import normalise
from ratemig_core.read.tables.grids import cell_text, decode, is_workbook, read_grids, text_grid
from ratemig_core.read.tables.numbers import is_number, parse_numbers
from ratemig_core.read.tables.table import Source, Table, open_file, read_table
from ratemig_core.read.tables.typed_files import typed_format

# Printed matrices are rounded, so their rows miss one by up to this much.
ROW_SLACK = 0.005
_MAX_CELLS = 200_000
_NOTHING = frozenset({"", "-", "–", "—", "."})
_NO_DATA = frozenset({"no data", "n/a", "na", "nan"})
_TOTAL = re.compile(r"(?i)(row |grand )?(totals?|sum|summe|all)")


def read_matrix(source: Source, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Read a matrix of fractions, percentages or counts, with origins as rows. The result is square, in fractions.

    Rounded rows are left as printed. A state with no row stays put if it is a default or a withdrawal, and is NaN
    otherwise. Of several matrices in a file the first is read, with a `DataWarning`.

    sheet: the sheet of a workbook, or the file of a zip archive. `encoding` is as in `read_history`.
    """
    matrix, notes = load_matrix(source, sheet, encoding)
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return matrix


def load_matrix(
    source: Source, sheet: str | None = None, encoding: str | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`read_matrix`, with its notes in place of warnings."""
    grids, name, file_notes = _grids(source, sheet, encoding)
    blocks = [block for grid in grids for block in _blocks(grid)]
    if not blocks:
        raise InputError(f"{name} holds no matrix. Give each origin a row and each destination a column, with numbers.")
    matrix, notes = _matrix(*blocks[0], name)
    if len(blocks) > 1:
        notes.append(f"{name} holds {len(blocks)} matrices. The first was read, from row {blocks[0][1].index[0]}.")
    return matrix, (*file_notes, *notes)


def _grids(source: Source, sheet: str | None, encoding: str | None) -> tuple[list[pd.DataFrame], str, tuple[str, ...]]:
    """The cells of each sheet to search, a name for messages, and notes on the choice of file."""
    if isinstance(source, pd.DataFrame | Table):
        return [_cells(source if isinstance(source, pd.DataFrame) else source.frame)], "The table", ()
    file, sheet, notes = open_file(source, sheet)
    content = file.content()
    if typed_format(content):
        typed = io.BytesIO(content)
        typed.name = file.name
        return [_cells(read_table(typed).frame)], file.name, notes
    if content.isascii() and not re.search(rb"[;\t|]|\D,|,\D|,\d+,|\.\d+,|,\d+\.|\0", content):
        content = _tabbed(content)
    text = None if is_workbook(content) else decode(content, file.name, encoding)
    grids = read_grids(content, file.name, sheet)[0] if text is None else {"": text_grid(text, file.name)[0]}
    if sheet is not None and sheet not in grids:
        raise InputError(f"{file.name} has no sheet {sheet!r}. Its sheets are {listing(grids)}.")
    return [grid for title, grid in grids.items() if sheet in (None, title)], file.name, notes


def _cells(frame: pd.DataFrame) -> pd.DataFrame:
    cells = [[cell_text(cell) for cell in row] for row in [frame.columns, *frame.to_numpy(dtype=object)]]
    if not isinstance(frame.index, pd.RangeIndex):
        cells = [[label, *row] for label, row in zip(["", *map(cell_text, frame.index)], cells, strict=True)]
    return pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype="str")


def _tabbed(content: bytes) -> bytes:
    """Text copied from a PDF has only spaces between its cells."""
    return b"\n".join(b"\t".join(line.split()) for line in re.sub(rb" +%", b"%", content).splitlines())


def _blocks(grid: pd.DataFrame) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """Each run of rows of numbers, with the cells of the row above it. Blank rows do not end a run."""
    if grid.size > _MAX_CELLS:
        raise InputError(f"The file has over {_MAX_CELLS:,} cells, so it is no matrix. Is it a rating history?")
    grid = grid.loc[(grid != "").any(axis=1)]
    rows = [[cell for cell in row if cell] for row in grid.to_numpy().tolist()]
    in_block = [False] * len(rows)
    for position, row in enumerate(rows):
        figures = sum(is_number(cell) or cell.lower() in _NO_DATA or cell in _NOTHING for cell in row)
        # A state with no data may have nothing but its label.
        bare_label = len(row) == 1 and len(row[0]) <= 4 and position > 0 and len(rows[position - 1]) > 1
        in_block[position] = figures >= max(1, len(row) / 2) or bare_label
    edges = np.flatnonzero(np.diff([False, *in_block, False]))
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        body, header = grid.iloc[first:last], np.full(grid.shape[1], "", dtype=object)
        if _counts_up(rows[first]):
            header, body = body.iloc[0].to_numpy(), body.iloc[1:]
        elif first and len(rows[first - 1]) > 1:
            header = grid.iloc[first - 1].to_numpy()
        used = (body != "").any().to_numpy() | (header != "")
        if used.sum() > 1 and sum(map(is_number, body.to_numpy().ravel())) > 1:
            yield header[used].tolist(), body.loc[:, used]


def _counts_up(cells: list[str]) -> bool:
    """Whether cells are labels of numbered states, such as 1, 2, 3, D."""
    numbers = [cell for cell in cells if is_number(cell)]
    return any(numbers == [str(n) for n in range(first, max(first + len(numbers), 3))] for first in (0, 1))


def _matrix(header: list[str], body: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[str]]:
    if header[0] and not header[-1] and normalise(header[0]) == normalise(str(body.iloc[0, 0])):
        header = ["", *header[:-1]]  # The header has no cell above the row labels.
    firsts = body.iloc[:, 0].tolist()
    if not any(firsts):
        raise InputError(f"The first column of {name}, {header[0]!r}, is empty. Label each row, or remove the column.")
    worded = any(cell not in _NOTHING and not is_number(cell) and cell.lower() not in _NO_DATA for cell in firsts)
    labelled = worded or (any(header) and firsts == header[1 : len(firsts) + 1]) or _counts_up(firsts)
    if labelled:
        body = body[[not _TOTAL.fullmatch(label) for label in firsts]]
        origins, header, body = body.iloc[:, 0].tolist(), header[1:], body.iloc[:, 1:]
    kept = [not _TOTAL.fullmatch(label) for label in header]
    states, body = [label for label, keep in zip(header, kept, strict=True) if keep], body.loc[:, kept]
    if not any(states):
        states = origins if labelled and len(origins) == len(states) else [str(n + 1) for n in range(len(states))]
    if not labelled:
        origins = states[: len(body)]
    if "" in states or len(origins) < len(body):
        raise InputError(
            f"{name} has {len(body)} rows and {len(states)} columns of numbers that do not pair up with its labels. "
            "Label each column with its state, and give each state at most one row."
        )

    scale = scale_from_names(states)
    position = {normalise(state): index for index, state in enumerate(states)} | {s: i for i, s in enumerate(states)}
    rows = [position.get(origin, position.get(normalise(origin), -1)) for origin in origins]
    for number, origin, row in zip(body.index, origins, rows, strict=True):
        if row < 0 or rows.count(row) > 1:
            fault = f"is none of the columns ({listing(states, 12)})" if row < 0 else "has several rows"
            raise InputError(f"Row {number} of {name}: {origin!r} {fault}. Give each state one row and one column.")

    fractions, note = _fractions(_numbers(body, name), body.index, origins, name)
    matrix = np.full((len(states), len(states)), np.nan)
    matrix[rows] = fractions
    for index, state in enumerate(states):
        if np.isnan(matrix[index, 0]) and scale.states[scale.index(state)].kind > Kind.CURABLE_DEFAULT:
            matrix[index] = np.eye(len(states))[index]
    return pd.DataFrame(matrix, pd.Index(states, name="from"), pd.Index(states, name="to")), [note] if note else []


def _numbers(body: pd.DataFrame, name: str) -> Floats:
    cells = ["" if cell in _NOTHING or cell.lower() in _NO_DATA else cell for cell in body.to_numpy().ravel()]

    def place(cell: int) -> str:
        return f"Row {body.index[cell // body.shape[1]]} of {name}"

    values = np.nan_to_num(parse_numbers(cells, place), posinf=-1.0)
    if (values < 0).any():
        bad = int(np.argmax(values < 0))
        raise InputError(f"{place(bad)}: {cells[bad]!r} is no probability or count. A generator cannot be read here.")
    return values.reshape(body.shape)


def _fractions(values: Floats, numbers: pd.Index, origins: list[str], name: str) -> tuple[Floats, str | None]:
    sums = values.sum(axis=1, keepdims=True)
    filled = sums[:, 0] > 0
    if not filled.any():
        raise InputError(f"{name} holds only zeros.")
    misses = {unit: filled & (np.abs(sums[:, 0] / unit - 1) > ROW_SLACK) for unit in (1.0, 100.0)}
    unit = min(misses, key=lambda unit: misses[unit].sum())
    whole = bool((values == np.round(values)).all())
    if not misses[unit].any() and not (whole and (sums[filled] != unit).any()):
        return np.where(sums > 0, values / unit, np.nan), None
    if whole:
        return ratio(values, sums, np.nan), f"The cells of {name} were read as counts, and each row divided by its sum."
    if any((np.abs(values.sum(axis=0) / size - 1) <= ROW_SLACK).all() for size in misses):
        raise InputError(f"The columns of {name} sum to 100%, not its rows. Transpose it, so that rows are origins.")
    bad = int(np.argmax(misses[unit]))
    raise InputError(
        f"Row {numbers[bad]} of {name} ({origins[bad]}) sums to {sums[bad, 0]:.6g}, not to 1 or 100. Correct it. If "
        "withdrawals were left out, add their column as NR."
    )
