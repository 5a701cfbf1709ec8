"""Find the matrices among a file's cells: their labels, their figures and the title above them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from ratemig_core.errors import InputError
from ratemig_core.read.ratings.spellings import normalise
from ratemig_core.read.tables.numbers import is_number

_MAX_CELLS = 200_000
_NO_FIGURE = frozenset({"", "-", "–", "—", "−", ".", "no data", "n/a", "na", "nan"})
_DEVIATION = r"[(\[] *[\d.,]+ *%? *[)\]]"
_DELIMITED = re.compile(r"[;\t|]|\D,|,\D|,\d+,|\.\d+,|,\d+\.")


@dataclass(frozen=True, eq=False)
class Block:
    """`figures` has a column for each state and a row for each origin. Its index holds the file's row numbers."""

    title: str
    origins: list[str]
    states: list[str]
    figures: pd.DataFrame


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_FIGURE


def _is_figure(cell: str) -> bool:
    return is_blank(cell) or is_number(cell)


def spaced_rows(text: str) -> tuple[list[list[str]], list[int]] | None:
    """The cells of text that has only spaces between them, as from a PDF, and the rows that are short of cells."""
    lines = re.sub(rf" +(?=%)|{_DEVIATION}", "", text).splitlines()
    rows = [[] if _DELIMITED.search(line) else _label_and_figures(line.split()) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1 and _is_figure(row[-1]))
    if widths.total() <= sum(bool(_DELIMITED.search(line)) for line in lines):
        return None
    width, short = max(widths, key=lambda width: (widths[width], width)), []
    labelled = any(len(row) == width and (not _is_figure(row[0]) or _counts_up(row)) for row in rows)
    for at, (line, row) in enumerate(zip(lines, rows, strict=True)):
        words, states = line.split(), width - labelled
        if len(row) > 2 and _is_figure(row[-1]) and not _counts_up(row):
            short += [at + 1] * (len(row) < width)
        elif len(words) < states or not row:
            rows[at] = [line.strip()]
        else:  # A header: its last words are the states, and the rest stands above the row labels.
            rows[at] = [" ".join(words[:-states]), *words[-states:]] if labelled else words
    widest = max(map(len, rows))
    return [row + [""] * (widest - len(row)) for row in rows], short


def _label_and_figures(words: list[str]) -> list[str]:
    label = max((at + 1 for at, word in enumerate(words) if not _is_figure(word)), default=0)
    return [" ".join(words[:label])] * bool(label) + words[label:]


def blocks(grid: pd.DataFrame) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Each run of rows of figures: the words above it, its header and its cells."""
    if grid.size > _MAX_CELLS:
        raise InputError(f"The file has over {_MAX_CELLS:,} cells, so it is no matrix. Is it a rating history?")
    grid = grid.replace(rf"(?<=[\d%])\s*{_DEVIATION}$", "", regex=True)
    grid = grid[~grid.apply(lambda cells: cells.str.fullmatch(f"{_DEVIATION}|[-–—]?")).all(axis=1)]
    rows = [[cell for cell in row if cell] for row in grid.to_numpy().tolist()]
    figured = [sum(map(_is_figure, row)) >= max(1, len(row) / 2) for row in rows]
    kept = [not label for label in _label_rows(rows, figured)]
    grid, rows, figured = grid[kept], list(compress(rows, kept)), list(compress(figured, kept))
    # A state with no data may have nothing but its label.
    bare = [at > 0 and len(row) == 1 < len(rows[at - 1]) and len(row[0]) <= 4 for at, row in enumerate(rows)]
    edges = np.flatnonzero(np.diff([False, *np.logical_or(figured, bare), False]))
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        body, header, above = grid.iloc[first:last], np.full(grid.shape[1], "", dtype=object), first
        if _counts_up(rows[first]) and not _is_list(body):
            header, body = body.iloc[0].to_numpy(), body.iloc[1:]
        elif first and len(rows[first - 1]) > 1:
            header, above = grid.iloc[first - 1].to_numpy(), first - 1
        used = (body != "").any().to_numpy() | (header != "")
        if used.sum() > 1 and sum(map(is_number, body.to_numpy().ravel())) > 1:
            title = " ".join([*(cell for row in rows[:above] for cell in row), header[0]])
            yield title, header[used].tolist(), body.loc[:, used]


def _label_rows(rows: list[list[str]], figured: list[bool]) -> Iterator[bool]:
    """Which rows only head a group of grades, such as "Speculative grade". A title of a next matrix does not."""
    seen: set[str] | None = None
    for at, row in enumerate(rows):
        follows = at + 1 < len(rows) and figured[at + 1]
        yield len(row) == 1 and len(row[0]) > 4 and follows and seen is not None and rows[at + 1][0] not in seen
        if len(row) > 1:
            seen = {*(seen or ()), row[0]} if figured[at] else set()


def listed(grid: pd.DataFrame, name: str) -> list[Block]:
    """The matrix, if the cells are a list with a row for each pair of states."""
    grid = grid[(grid != "").sum(axis=1) > 1]
    grid = grid.loc[:, (grid != "").any()]
    if grid.shape[1] != 3 or grid.size > _MAX_CELLS:
        return []
    swapped = re.search(r"(?i)from|origin|initial", str(grid.iloc[0, 1])) and not is_number(str(grid.iloc[0, 2]))
    pairs = grid.set_axis(["to", "from", "figure"] if swapped else ["from", "to", "figure"], axis=1)
    if not _is_list(pairs := pairs.loc[pairs["figure"].map(is_number), ["from", "to", "figure"]]):
        return []
    if (twice := pairs.duplicated(["from", "to"])).any():
        raise InputError(f"Row {twice.idxmax()} of {name} repeats a pair of states. Keep one row for each.")
    origins, states = list(pairs["from"].unique()), list(dict.fromkeys([*pairs["from"], *pairs["to"]]))
    figures = pairs.pivot(index="from", columns="to", values="figure").reindex(index=origins, columns=states)
    return [Block("", origins, states, figures.fillna("").set_axis(pairs.drop_duplicates("from").index))]


def _is_list(body: pd.DataFrame) -> bool:
    if body.shape[1] != 3:
        return False
    origins, destinations = body.iloc[:, 0], body.iloc[:, 1]
    worded = not all(map(_is_figure, destinations))
    return not origins.is_unique and bool(origins.isin(destinations).all()) and (worded or len(body) > 3)


def _counts_up(cells: list[str]) -> bool:
    """Whether cells are labels of numbered states, such as 1, 2, 3, D."""
    numbers = [cell for cell in cells if is_number(cell)]
    return any(numbers == [str(n) for n in range(first, max(first + len(numbers), 3))] for first in (0, 1))


def labelled(title: str, header: list[str], body: pd.DataFrame, name: str) -> Block:
    """A block's origins and states, of which a file may give either, both or neither."""
    if header[0] and not header[-1] and normalise(str(body.iloc[0, 0])) in map(normalise, header):
        header = ["", *header[:-1]]  # The header has no cell above the row labels.
    firsts = body.iloc[:, 0].tolist()
    if not any(firsts):
        raise InputError(f"The first column of {name}, {header[0]!r}, is empty. Label each row, or remove the column.")
    worded = not all(map(_is_figure, firsts))
    if worded or (any(header) and set(firsts) <= set(header[1:])) or _counts_up(firsts):
        origins, states, body = firsts, header[1:], body.iloc[:, 1:]
        if worded and not any(states) and len(origins) != len(states):
            raise InputError(
                f"The header of {name} is missing. Add a first row that names the state of each of its "
                f"{len(states)} columns of numbers."
            )
        states = states if any(states) else origins if worded else [str(n + 1) for n in range(len(states))]
    else:
        states = header if any(header) else [str(n + 1) for n in range(len(header))]
        origins = states[: len(body)]
    if "" in states or len(origins) < len(body):
        raise InputError(
            f"{name} has {len(body)} rows and {len(states)} columns of numbers that do not pair up with its labels. "
            "Label each column with its state, and give each state at most one row."
        )
    return Block(title, origins, states, body)
