"""Read a CSV file, a workbook, a Parquet file or a DataFrame as a `Table`: named columns and numbered rows."""

import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow

from ratemig_core.arrays import Ints, digest_of
from ratemig_core.data.grids import cell_text, read_grids, unpack
from ratemig_core.errors import InputError, listing

_HEADER_SEARCH_ROWS = 60


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file. `frame`'s index holds the row numbers that a spreadsheet would show."""

    frame: pd.DataFrame
    name: str
    digest: str
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def column(self, name: str) -> str:
        """The column that `name` means, whatever its case."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if column.casefold() == str(name).strip().casefold()]
        if len(matches) != 1:
            raise InputError(f"{self.name} has no column {name!r}. Its columns are {listing(self.columns, 20)}.")
        return matches[0]

    def coded(self, name: str) -> tuple[Ints, list[str]]:
        """A column as codes into its sorted distinct texts, so that each text is interpreted only once."""
        try:
            codes, values = pd.factorize(self.frame[self.column(name)])
        except (TypeError, pyarrow.ArrowException):
            raise InputError(f"Column {name!r} holds lists or records. Choose a column of plain values.") from None
        is_text = isinstance(values.dtype, pd.StringDtype)
        texts = list(values.str.strip()) if is_text else [cell_text(value) for value in values]
        if (codes < 0).any():
            texts.append("")  # The code of a missing value is -1.
        recoded, distinct = pd.factorize(pd.Index(texts, dtype="str"), sort=True)
        return recoded[codes], distinct.tolist()

    def value_counts(self, name: str) -> dict[str, int]:
        """Rows per distinct text of a column."""
        codes, texts = self.coded(name)
        return dict(zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True))


Source = str | os.PathLike[str] | IO[bytes] | pd.DataFrame | Table


def read_bytes(source: str | os.PathLike[str] | IO[bytes]) -> tuple[bytes, str]:
    """The unpacked content of a path or a binary file object, and a name for messages."""
    if isinstance(source, str | os.PathLike):
        name = Path(source).name
        try:
            content = Path(source).read_bytes()
        except OSError as error:
            raise InputError(f"{os.fspath(source)} cannot be read: {error.strerror}.") from None
    elif hasattr(source, "read"):
        name = Path(str(getattr(source, "name", "The file"))).name
        if source.seekable():
            source.seek(0)
        content = source.read()
        content = content.encode() if isinstance(content, str) else content
    else:
        raise InputError(f"Give a path, a binary file object or a DataFrame, not a {type(source).__name__}.")
    return unpack(content, name), name


def read_table(source: Source, sheet: str | None = None) -> Table:
    """Read `source`. Cells of text files and workbooks stay text; the longest sheet is taken unless one is named."""
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return _typed_table(source, "The table")
    content, name = read_bytes(source)
    if content.startswith(b"PAR1"):
        try:
            return _typed_table(pd.read_parquet(io.BytesIO(content)), name, digest_of(content))
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None
    grids = {title: grid[(grid != "").any(axis=1)] for title, grid in read_grids(content, name).items()}
    grids = {title: grid for title, grid in grids.items() if len(grid)}
    if not grids:
        raise InputError(f"{name} is empty.")
    if sheet is not None and sheet not in grids:
        raise InputError(f"{name} has no sheet {sheet!r} with data. Its sheets are {listing(grids)}.")
    chosen = sheet or max(grids, key=lambda title: len(grids[title]))
    notes = []
    if sheet is None and len(grids) > 1:
        others = [title for title in grids if title != chosen]
        notes.append(f"Read the longest sheet, {chosen!r}. The workbook also has {listing(others)}.")
    return Table(_under_header(grids[chosen], name), name, digest_of(content, chosen), tuple(notes))


def _typed_table(frame: pd.DataFrame, name: str, digest: str | None = None) -> Table:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    frame = frame.set_axis(_distinct([str(column).strip() for column in frame.columns]), axis=1)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if digest is None:
        plain = frame.astype(dict.fromkeys(frame.columns[frame.dtypes == np.dtype(object)], "str"))
        digest = digest_of(list(frame.columns), pd.util.hash_pandas_object(plain).to_numpy())
    return Table(frame, name, digest)


def _under_header(grid: pd.DataFrame, name: str) -> pd.DataFrame:
    """Take the first well-filled row as the header; the rows above it are titles."""
    grid = grid.loc[:, (grid != "").any()]
    filled = (grid.head(_HEADER_SEARCH_ROWS) != "").sum(axis=1).to_numpy()
    usual = int(np.median(filled[len(filled) // 2 :]))
    header = int(np.argmax(filled >= min(usual, max(2, int(np.ceil(0.7 * usual))))))
    names, body = list(grid.iloc[header]), grid.iloc[header + 1 :]
    if body.empty:
        raise InputError(f"{name} has a header but no rows.")
    if any(re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}", cell) for cell in names):
        raise InputError(
            f"Row {grid.index[header]} of {name} holds dates where column names are expected. Add a header row, "
            "and give each date a row of its own."
        )
    if not names[-1] and 0 < (spilled := body.iloc[:, -1] != "").sum() < len(body) / 2:
        raise InputError(
            f"Row {spilled.idxmax()} of {name} has more cells than the header. Put quotes around any text that "
            "holds the separator, or name the extra column."
        )
    return body.set_axis(_distinct(names), axis=1)


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for position, name in enumerate(names, 1):
        label = name or f"column {position}"
        distinct.append(f"{label} ({position})" if label in distinct else label)
    return distinct
