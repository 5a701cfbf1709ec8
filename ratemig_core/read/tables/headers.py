"""Find the table inside a grid of cells: titles above it, its header, and footers below it."""

import re

import numpy as np
import pandas as pd

from ratemig_core.errors import InputError
from ratemig_core.read.ratings.spellings import normalise, notch_of
from ratemig_core.read.tables.numbers import is_number

_HEADER_SEARCH_ROWS = 60
_MAX_FOOTER_ROWS = 20
_DATE = re.compile(r"\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-]\d\d?[./-]\d{4}")
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt|somme|suma)( général)?:?")


def without_blanks(grid: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold anything."""
    return grid[(grid != "").any(axis=1)]


def find_header(grid: pd.DataFrame) -> tuple[int, "pd.Series[str]"]:
    """In a grid without blank rows: the position of the header's last row, and each column's name."""
    position = _first_full_row(grid)
    for top in range(min(position, len(grid) - 3), max(position - 3, -1), -1):
        names, below = _merged_names(grid.iloc[top], grid.iloc[top + 1]), grid.iloc[top + 2]
        if names is not None and below.str.contains(r"\d").any() and (names != "").sum() >= (below != "").sum():
            return top + 1, names
    return position, grid.iloc[position]


def _merged_names(upper: "pd.Series[str]", lower: "pd.Series[str]") -> "pd.Series[str] | None":
    """The names, if two rows are one header: a cell above spans columns, or a cell spans both rows."""
    group = (upper != "").cumsum()
    spanned = (upper == "") & (lower != "") & (group > 0)
    tall = (upper != "") & ((lower == "") | (lower == upper))
    repeats = lower[lower != ""].duplicated().any()
    merged = (spanned.any() and (tall.any() or repeats)) or (tall & (lower != "")).any()
    if not merged or group.iloc[-1] < 2 or (upper == lower).all() or any(map(_DATE.match, upper)):
        return None
    # Figures below are data, unless the first column is bare there, as over a row of years.
    if not tall[group == 1].iloc[0] and any(is_number(cell) or _DATE.match(cell) for cell in lower):
        return None
    above = upper.groupby(group).transform("first")
    alone = group.isin(group[spanned]) & (not repeats)
    return (above + " " + lower).str.strip().mask(alone, lower).mask(tall | ((lower == "") & (upper == "")), upper)


def _first_full_row(grid: pd.DataFrame) -> int:
    """The rows above it are titles."""
    filled = (grid.head(_HEADER_SEARCH_ROWS) != "").sum(axis=1).to_numpy()
    usual = int(np.median(filled[len(filled) // 2 :])) if len(filled) > 2 else int(filled.max())
    # The cell above the row labels may be blank, in however narrow a table.
    header = int(np.argmax(filled >= min(usual, max(2, min(usual - 1, int(np.ceil(0.7 * usual)))))))
    # A title such as "Ratings, long term, 2021" splits into cells too, but a fuller row without digits follows it.
    for later in range(header + 1, min(header + 6, len(filled) - 1)):
        if filled[later] > filled[header:later].max() and not grid.iloc[later].str.contains(r"\d").any():
            return later
    return header


def under_header(grid: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[str], pd.DataFrame]:
    """The named rows of a grid without blank rows, and a note for each kind of row that was left out."""
    header, cells = find_header(grid)
    grid = pd.concat([cells.to_frame(grid.index[header]).T.astype("str"), grid.iloc[header + 1 :]])
    footer = _footer_rows(grid)
    notes = []
    if footer:
        notes.append(footer_note(int(grid.index[-footer]), footer))
    grid, below = grid.iloc[: len(grid) - footer], grid.iloc[len(grid) - footer :]
    grid = grid.loc[:, (grid != "").any()]
    names, body = list(grid.iloc[0]), grid.iloc[1:]
    repeated = body.index[body.iloc[:, 0] == names[0]]
    repeated = repeated[(body.loc[repeated] == names).all(axis=1).to_numpy()]
    if len(repeated):
        notes.append(f"Left out as repeats of the header: {len(repeated):,}, starting at row {repeated[0]}.")
        body = body.drop(repeated)
    if body.empty:
        raise InputError(f"{name} has a header but no rows.")
    if any(_DATE.fullmatch(cell) and _DATE.fullmatch(below) for cell, below in zip(names, body.iloc[0], strict=True)):
        raise InputError(f"Row {grid.index[0]} of {name} holds dates where column names are expected. Add a header.")
    if not names[-1] and 0 < (spilled := body.iloc[:, -1] != "").sum() < len(body) / 2:
        raise InputError(
            f"Row {spilled.idxmax()} of {name} has more cells than the header. Put quotes around any text that "
            "holds the separator, or name the extra column."
        )
    names = distinct_names(names)
    return body.set_axis(names, axis=1), notes, below[grid.columns].set_axis(names, axis=1)


def footer_note(first_row: int, rows: int) -> str:
    return f"Left out as a footer: row {first_row}{' and those below it' * (rows > 1)}."


def distinct_names(names: list[str]) -> list[str]:
    """Column names made unique, with a name for those that have none."""
    distinct: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        label = " ".join(name.split()) or f"column {position}"
        while label in distinct:
            label = f"{label} ({position})"
        distinct[label] = None
    return list(distinct)


def _footer_rows(grid: pd.DataFrame) -> int:
    """How many of the last rows are notes or totals. `grid` starts at the header."""
    width = int((grid.iloc[0] != "").sum())
    tail = grid.iloc[1:].tail(_MAX_FOOTER_ROWS)
    numbers = grid.index[-len(tail) - 1 :]
    footer = 0
    for back in range(1, min(len(tail), len(grid) - 2) + 1):
        cells = [cell for cell in tail.iloc[-back] if cell]
        set_apart = numbers[-back] - numbers[-back - 1] > 1
        prose = len(cells) == 1 < width and (set_apart or bool(re.search(r"[ :*#©]", cells[0])))
        if prose or _is_total(cells) or re.match(r"(?i)(sources?|notes?|quelle|fuente|fonte)\s*:", cells[0]):
            footer = back
        elif len(cells) > max(1, width / 2):
            break
        elif set_apart:
            footer = back
    return footer


def _is_total(cells: list[str]) -> bool:
    """Total is also a company, whose rows hold a date or a rating."""
    return bool(_TOTAL.fullmatch(cells[0])) and not any(
        _DATE.search(cell) or notch_of(normalise(cell)) is not None for cell in cells[1:]
    )
