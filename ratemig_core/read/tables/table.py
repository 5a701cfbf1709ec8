"""Read any supported file or a DataFrame as a `Table`: named columns and numbered rows."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import IO

import numpy as np
import pandas as pd
import pyarrow

from ratemig_core.arrays import Floats, Ints, digest_of, look_up, tally
from ratemig_core.cautions import Caution
from ratemig_core.data import limits
from ratemig_core.errors import InputError, listing
from ratemig_core.read.tables.coding import Coded, code_type, sorted_texts
from ratemig_core.read.tables.files import ByteSource, FileSource
from ratemig_core.read.tables.grids import cell_text, decode, is_workbook, read_grids, text_grid
from ratemig_core.read.tables.headers import distinct_names, under_header, without_blanks
from ratemig_core.read.tables.numbers import DecimalMark, parse_numbers, settled_mark
from ratemig_core.read.tables.streams import Progress, Stream, parquet_stream, text_stream
from ratemig_core.read.tables.typed_files import read_typed, stamp_texts, typed_format

_SAMPLED_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file. `frame`'s index holds the row numbers that a spreadsheet would show.

    A large file has a `stream`: `frame` is then only its first rows, and a column is read when it is first asked
    for. `delimiter` is None unless the file is text. `sheets` lists a workbook's or an archive's tables, this first.
    `dated_columns` says that the rows were stacked from a column per date.
    """

    frame: pd.DataFrame
    name: str
    digest: str
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    sheets: tuple[str, ...] = ()
    stream: Stream | None = None
    dated_columns: bool = False
    footer: pd.DataFrame | None = None
    _coded: dict[str, Coded] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        if self.stream is None:
            return len(self.frame)
        return self.stream.rows or len(self.categories(next(iter(self._coded), self.columns[0]))[0])

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def all_notes(self) -> tuple[str, ...]:
        """`notes`, and those that a large file gives only once a column has been read."""
        return (*self.notes, *self.stream.notes) if self.stream else self.notes

    @property
    def row_numbers(self) -> "pd.Index[int]":
        first = self.frame.index[0]
        return self.frame.index if self.stream is None else pd.RangeIndex(first, first + len(self))

    @cached_property
    def sample(self) -> "Table":
        """The rows that are at hand without reading: all of a small table, the first of a large one."""
        return self if self.stream is None else Table(self.frame, self.name, self.digest, delimiter=self.delimiter)

    def column(self, name: str) -> str:
        """The column that `name` means, whatever its case."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if column.casefold() == " ".join(str(name).split()).casefold()]
        if len(matches) != 1:
            raise InputError(f"{self.name} has no column {name!r}. Its columns are {listing(self.columns, 20)}.")
        return matches[0]

    def load(self, names: Iterable[str], progress: Progress | None = None) -> None:
        """Code these columns now. For a large file, that is one pass over it for all of them."""
        wanted = dict.fromkeys(map(self.column, names))
        with self.stream.lock if self.stream else nullcontext():
            missing = [name for name in wanted if name not in self._coded]
            streamed = self.stream.read(missing, progress) if missing and self.stream else {}
            for name in missing:
                codes, texts = streamed.get(name) or _coded(self.frame[name], name)
                longest, subject = int(texts.str.len().max()), f"A cell of column {name!r}"
                limits.require_at_most(longest, limits.MAX_CELL_CHARACTERS, subject, "characters", "Shorten it.")
                codes.flags.writeable = False
                self._coded[name] = codes, texts

    def categories(self, name: str) -> Coded:
        """A column as the narrowest codes into its sorted distinct texts. A blank, if any, is the first text."""
        name = self.column(name)
        if name not in self._coded:
            self.load([name])
        return self._coded[name]

    def coded(self, name: str) -> tuple[Ints, list[str]]:
        """A column as codes into its sorted distinct texts, so that each text is interpreted only once."""
        codes, texts = self.categories(name)
        return codes.astype(np.int64), texts.tolist()

    def value_counts(self, name: str) -> dict[str, int]:
        """Rows per distinct text of a column."""
        codes, texts = self.categories(name)
        return dict(zip(texts.tolist(), tally(codes, len(texts)).tolist(), strict=True))

    def rows(self, positions: Ints) -> pd.DataFrame:
        """Some rows by position, indexed by their numbers. A large file gives the columns that have been read."""
        if self.stream is None:
            return self.frame.iloc[positions].rename_axis("row")
        read = {name: self._coded[name] for name in self.columns if name in self._coded}
        cells = {name: texts.take(codes[positions]) for name, (codes, texts) in read.items()}
        return pd.DataFrame(cells).set_axis(self.row_numbers[positions].rename("row"))

    def with_column(self, name: str, codes: Ints, texts: list[str]) -> "Table":
        """This table and one more column, in which row i holds `texts[codes[i]]`."""
        used = tally(codes, len(texts)) > 0
        position, distinct = sorted_texts(pd.Series(texts, dtype="str")[used])
        codes = look_up(position[np.cumsum(used) - 1].astype(code_type(len(distinct))), codes)
        table = replace(self, frame=self.frame.assign(**{name: distinct[codes[: len(self.frame)]]}))
        table._coded.update(self._coded, **{name: (codes, distinct)})
        return table

    def place(self, name: str) -> Callable[[int], str]:
        """For messages: where the distinct text i of a column first stands."""
        codes = self.categories(name)[0]
        return lambda text: f"Column {self.column(name)!r}, row {self.row_numbers[int(np.argmax(codes == text))]}"

    def numbers(self, name: str, decimal: DecimalMark | None = None) -> Floats:
        """A column's numbers by row, NaN where blank. Asks for `decimal` if nothing in the file settles 1,234."""
        codes, texts = self.categories(name)
        return look_up(parse_numbers(texts.tolist(), self.place(name), self.decimal_hint, decimal), codes)

    @cached_property
    def decimal_hint(self) -> DecimalMark | None:
        """The decimal mark that the file shows. Only typed cells and comma-separated text imply a point."""
        if self.delimiter is None:
            return "."
        cells = pd.unique(self.frame.head(_SAMPLED_ROWS).to_numpy().ravel())
        shown = settled_mark([cell for cell in cells if re.search(r"\d[.,]\d", cell)])
        return shown or ("." if self.delimiter == "," else None)


Source = str | os.PathLike[str] | IO[bytes] | pd.DataFrame | Table


def open_file(source: FileSource, sheet: str | None) -> tuple[ByteSource, str | None, tuple[str, ...]]:
    """The file to read, `sheet` unless it named an archive's file, and a note if that file was guessed."""
    file = ByteSource.of(source, sheet)
    if sheet == file.member:
        return file, None, ()
    if sheet is not None and not is_workbook(file.head(8)):
        raise InputError(f"{file.name} has no sheet or file called {sheet!r}.")
    return file, sheet, (f"Read {file.member!r}. The archive also has {listing(file.others)}.",) if file.others else ()


def read_table(
    source: Source,
    sheet: str | None = None,
    *,
    encoding: str | None = None,
    stream: bool = False,
    limit: limits.GridLimit = limits.ANY_GRID,
) -> Table:
    """Read `source`. Cells of text files and workbooks stay text.

    sheet: a workbook's sheet or an archive's file; None takes the largest.
    encoding: that of a text file, if it is neither Unicode nor Windows-1252.
    stream: whether a large file may be left on disk, in which case `frame` holds only its first rows.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return _typed_table(source, "The table")
    file, sheet, notes = open_file(source, sheet)
    members = (file.member or "", *file.others) if file.others else ()
    if stream and (large := _large(file, encoding)):
        return Table(large.sample, file.name, file.digest() + (encoding or ""), notes, large.delimiter, members, large)
    content = file.content()
    if typed_format(content):
        table = _typed_table(read_typed(content, file.name), file.name, digest_of(content))
        return replace(table, notes=notes, sheets=members)
    if is_workbook(content):
        return _best_sheet(content, file.name, sheet, notes, limit)
    grid, delimiter = text_grid(decode(content, file.name, encoding), file.name, limit)
    if (grid := without_blanks(grid)).empty:
        raise InputError(f"{file.name} is empty.")
    frame, left_out, footer = under_header(grid, file.name)
    return Table(
        frame, file.name, digest_of(content, encoding or ""), (*notes, *left_out), delimiter, members, footer=footer
    )


def _large(file: ByteSource, encoding: str | None) -> Stream | None:
    opening = file.head(64)
    if typed_format(opening) == "Parquet":
        content = file.content() if file.packed else None
        return parquet_stream(file if content is None else ByteSource(file.name, content, len(content)))
    if typed_format(opening) or is_workbook(opening):
        return None
    size = len(file.head(limits.STREAM_FROM_BYTES + 1)) if file.packed else file.size
    return text_stream(file, encoding) if size > limits.STREAM_FROM_BYTES else None


def _best_sheet(content: bytes, name: str, sheet: str | None, notes: tuple[str, ...], limit: limits.GridLimit) -> Table:
    grids, hidden = read_grids(content, name, sheet, limit)
    grids = {title: without_blanks(grid) for title, grid in grids.items() if grid.size}
    grids = {title: grid for title, grid in grids.items() if len(grid)}
    if not grids:
        raise InputError(f"{name} is empty.")
    if sheet is not None and sheet not in grids:
        raise InputError(f"{name} has no sheet {sheet!r} with data. Its sheets are {listing(grids)}.")
    # A cover sheet can have more rows than a short table, but it has one cell in each.
    chosen = sheet or max(grids, key=lambda title: int(((grids[title] != "").sum(axis=1) > 1).sum()))
    others = [title for title in grids if title != chosen]
    if sheet is None and others:
        unseen = " It is hidden: check that it is the one meant, or choose another." * (chosen in hidden)
        note = f"Read the longest sheet, {chosen!r}.{unseen} The workbook also has {listing(others)}."
        notes += (Caution(note, serious=chosen in hidden),)
    frame, left_out, footer = under_header(grids[chosen], name)
    return Table(frame, name, digest_of(content, chosen), (*notes, *left_out), sheets=(chosen, *others), footer=footer)


def _typed_table(frame: pd.DataFrame, name: str, digest: str | None = None) -> Table:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    limits.require_at_most(len(frame), limits.MAX_ROWS, name, "rows", limits.USE_COUNTS)
    frame = frame.set_axis(distinct_names([cell_text(column) for column in frame.columns]), axis=1)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    if digest is None:
        plain = frame.assign(**{c: frame[c].map(repr) for c in frame.columns[frame.dtypes == np.dtype(object)]})
        digest = digest_of(list(frame.columns), pd.util.hash_pandas_object(plain).to_numpy())
    return Table(frame, name, digest)


def _coded(column: "pd.Series[str]", name: str) -> Coded:
    try:
        if isinstance(column.dtype, pd.CategoricalDtype) and not column.hasnans:
            # Its codes are narrow already, and a stacked panel has no room for wide ones.
            own: Ints = np.asarray(column.cat.codes)
            used = tally(own, len(column.cat.categories)) > 0
            of_used, distinct = _coded(pd.Series(column.cat.categories[used]), name)
            return look_up(of_used[np.cumsum(used) - 1], own), distinct
        codes, values = pd.factorize(column)
    except (TypeError, pyarrow.ArrowException):
        raise InputError(f"Column {name!r} holds lists or records. Choose a column of plain values.") from None
    if isinstance(values.dtype, pd.StringDtype) or pd.api.types.is_integer_dtype(values.dtype):
        texts = pd.Series(values.astype("str"))
    elif isinstance(values, pd.DatetimeIndex):
        texts = stamp_texts(pd.Series(values))
    else:
        texts = pd.Series([cell_text(value) for value in values], dtype="str")
    if (codes < 0).any():
        texts = pd.concat([texts, pd.Series([""], dtype="str")])  # The code of a missing value is -1.
    position, distinct = sorted_texts(texts)
    return position.astype(code_type(len(distinct)))[codes], distinct
