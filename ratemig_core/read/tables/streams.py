"""Read some columns of a large Parquet or text file in one pass, as codes, without holding the file in memory."""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import IO

import pandas as pd
import pyarrow
import pyarrow.csv

from ratemig_core.data import limits
from ratemig_core.errors import InputError
from ratemig_core.read.tables.coding import Coded, Coder
from ratemig_core.read.tables.files import ByteSource
from ratemig_core.read.tables.grids import decode, decoder_for, recoded, require_closed_quotes, text_grid, western_text
from ratemig_core.read.tables.headers import distinct_names, find_header, footer_note, under_header, without_blanks
from ratemig_core.read.tables.typed_files import parquet_file

Progress = Callable[[float, str], None]
Batches = Iterator[tuple[pyarrow.Table, float]]

SAMPLE_ROWS = 20_000
SAMPLE_BYTES = limits.MEGABYTE
BATCH_ROWS = 2**19
BLOCK_BYTES = 8 * limits.MEGABYTE
_FEW_VALUES = 1_000
_MAX_FOOTER_LINES = 20


@dataclass(frozen=True, eq=False)
class Stream:
    """A file too large to parse at once. `sample` holds its first rows, and `batches(names)` reads those columns.

    `rows` is None for a text file. `notes` gains a line on its footer once it has been read through.
    """

    name: str
    sample: pd.DataFrame
    batches: Callable[[Sequence[str]], Batches]
    rows: int | None = None
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def read(self, names: Sequence[str], progress: Progress | None = None) -> dict[str, Coded]:
        """Code the columns of one batch on other threads while this one reads the next."""
        coders = {name: Coder(name) for name in names}
        rows = 0
        try:
            with ThreadPoolExecutor(min(len(names), 4)) as pool:
                running: list[Future[None]] = []
                for batch, share in self.batches(names):
                    rows += batch.num_rows
                    limits.require_at_most(rows, limits.MAX_ROWS, self.name, "rows or more", limits.USE_COUNTS)
                    for task in running:
                        task.result()
                    running = [pool.submit(_add, *pair) for pair in zip(coders.values(), batch.columns, strict=True)]
                    if progress:
                        progress(min(share, 1.0), f"Read {rows:,} rows")
                for task in running:
                    task.result()
                return dict(zip(names, pool.map(Coder.finish, coders.values()), strict=True))
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f"{self.name} is damaged after row {rows:,} ({error}). Export it again.") from None


def _add(coder: Coder, column: pyarrow.ChunkedArray) -> None:
    for chunk in column.chunks:
        coder.add(chunk)


def parquet_stream(file: ByteSource) -> Stream | None:
    """The file as a stream, or None if it is small enough to read whole."""
    try:
        with file.raw() as raw:
            reader = parquet_file(raw)
            about, stored = reader.metadata, reader.schema_arrow.names
            limits.require_at_most(about.num_rows, limits.MAX_ROWS, file.name, "rows", limits.USE_COUNTS)
            limits.require_at_most(about.num_columns, limits.MAX_COLUMNS, file.name, "columns", "Remove some.")
            unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            limits.require_bytes_at_most(unpacked, limits.MAX_STREAMED_BYTES, file.name, limits.USE_COUNTS)
            if about.num_rows * about.num_columns <= limits.STREAM_FROM_CELLS and unpacked <= limits.STREAM_FROM_BYTES:
                return None
            sample = _parquet_sample(raw, stored, min(SAMPLE_ROWS, limits.STREAM_FROM_CELLS // about.num_columns + 1))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, StopIteration) as error:
        raise InputError(f"{file.name} is a damaged Parquet file ({error}). Export it again.") from None
    source_of = dict(zip(sample.columns, stored, strict=True))
    sample = sample.drop(columns=[name for name in sample.columns if name.startswith("__index_level_")])

    def batches(names: Sequence[str]) -> Batches:
        columns = [source_of[name] for name in names]
        coded = [source_of[name] for name in names if _has_few_texts(sample[name])]
        with file.raw() as raw:
            # Without pre_buffer=False the reader keeps every page that it has read.
            reader = parquet_file(raw, read_dictionary=coded, pre_buffer=False)
            done = 0
            for batch in reader.iter_batches(BATCH_ROWS, columns=columns, use_threads=False):
                done += batch.num_rows
                yield pyarrow.Table.from_batches([batch]).select(columns), done / about.num_rows

    return Stream(file.name, sample, batches, about.num_rows)


def _parquet_sample(raw: IO[bytes], stored: list[str], rows: int) -> pd.DataFrame:
    # Read as dictionaries, a long text that fills a column is held once.
    reader = parquet_file(raw, read_dictionary=stored, pre_buffer=False, buffer_size=2**16)
    batch = next(reader.iter_batches(rows, use_threads=False))
    sample: pd.DataFrame = batch.to_pandas(ignore_metadata=True, date_as_object=False)
    return sample.set_axis(distinct_names(stored), axis=1).set_axis(pd.RangeIndex(1, len(sample) + 1))


def _has_few_texts(sample: "pd.Series[str]") -> bool:
    if isinstance(sample.dtype, pd.CategoricalDtype):
        return len(sample.dtype.categories) <= _FEW_VALUES
    return isinstance(sample.dtype, pd.StringDtype) and sample.nunique() <= min(_FEW_VALUES, len(sample) // 100)


def text_stream(file: ByteSource, encoding: str | None) -> Stream:
    """A large delimited file. Its first megabyte settles the delimiter and the header."""
    opening = next(_lines(file, SAMPLE_BYTES, encoding))[0]
    grid, delimiter = text_grid(decode(opening, file.name, None), file.name)
    grid = without_blanks(grid)
    if grid.empty:
        raise InputError(f"{file.name} opens with a megabyte of blank rows. Remove them.")
    position, header = find_header(grid)
    header_row = int(grid.index[position])
    sample = under_header(grid, file.name)[0].head(SAMPLE_ROWS)
    kept = grid.columns[(grid.loc[header_row:] != "").any() | (header != "")]
    position_of = dict(zip(distinct_names(list(header[kept])), map(str, kept), strict=True))
    last_line = re.split(rb"\r*\n|\r", opening.rstrip())[-1]
    width = _width(last_line, delimiter, int(kept[-1]) + 1)
    notes: list[str] = []

    def batches(names: Sequence[str]) -> Batches:
        columns = [position_of[name] for name in names]
        few = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
        types = {position_of[name]: few if _has_few_texts(sample[name]) else pyarrow.string() for name in names}
        converting = pyarrow.csv.ConvertOptions(include_columns=columns, column_types=types, check_utf8=False)
        done = header_row
        for number, (block, share, last) in enumerate(_lines(file, BLOCK_BYTES, encoding)):
            block, footer = _split_footer(block, delimiter, width) if last else (block, [])
            parsing = pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=b'"' in block, ignore_empty_lines=False
            )
            reading = pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(block) + 1,
                column_names=[str(position) for position in range(width)],
                skip_rows=0 if number else header_row,
            )
            try:
                if block:
                    batch = pyarrow.csv.read_csv(pyarrow.BufferReader(block), reading, parsing, converting)
                    if parsing.newlines_in_values and block.count(b"\n") > reading.skip_rows + batch.num_rows:
                        require_closed_quotes(_all_cells(block, reading, parsing, done), delimiter, file.name)
                    done += batch.num_rows
                    yield batch, share
            except pyarrow.ArrowInvalid as error:
                found = re.search(r"Row #(\d+): (.*)", str(error))
                row, cause = (int(found[1]) + (done if number else 0), found[2][:200]) if found else (done, error)
                raise InputError(
                    f"Row {row} of {file.name} does not fit the table ({cause}). Check its quotes and separators."
                ) from None
            if filled := [at for at, line in enumerate(footer, done + 1) if line.strip()]:
                notes[:] = [footer_note(filled[0], len(filled))]

    return Stream(file.name, sample, batches, delimiter=delimiter, notes=notes)


def _all_cells(
    block: bytes, reading: pyarrow.csv.ReadOptions, parsing: pyarrow.csv.ParseOptions, rows_before: int
) -> pd.DataFrame:
    """The unused columns too, since a stray quote in any of them swallows rows."""
    converting = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(reading.column_names, pyarrow.string()))
    grid = pyarrow.csv.read_csv(pyarrow.BufferReader(block), reading, parsing, converting).to_pandas()
    # A quote that is never closed takes the block's last line end with it.
    cells = pd.DataFrame({name: column.str.rstrip("\r\n") for name, column in grid.items()})
    return cells.set_axis(pd.RangeIndex(rows_before, rows_before + len(cells)))


def _width(line: bytes, delimiter: str, at_least: int) -> int:
    """Cells in a row of data, counting those that a delimiter at the line's end leaves empty."""
    return max(at_least, re.sub(rb'"[^"]*"', b"", line).count(delimiter.encode()) + 1)


def _lines(file: ByteSource, size: int, encoding: str | None) -> Iterator[tuple[bytes, float, bool]]:
    """Blocks of whole rows in UTF-8, with the share read and whether the block is the last."""
    decoder = decoder_for(file.head(8), encoding)
    rest, ready = b"", None
    for block, share in file.blocks(size):
        block = rest + recoded(block, decoder, file.name)
        cut = _last_row_end(block)
        limits.require_bytes_at_most(len(block) - cut, BLOCK_BYTES, f"A row of {file.name}", "Check its line ends.")
        if ready and cut:
            yield ready
            ready = None
        if cut:
            ready = (_utf8(block[:cut]), share, False)
        rest = block[cut:]
    yield (ready[0] if ready else b"") + _utf8(rest), 1.0, True


def _last_row_end(block: bytes) -> int:
    end = b"\n" if b"\n" in block else b"\r"
    last = cut = block.rfind(end) + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut
        earlier = block.rfind(end, 0, max(cut - 1, 0)) + 1
        quotes, cut = quotes - block.count(b'"', earlier, cut), earlier
    return last  # A lone quote inside a cell, such as an inch mark.


def _utf8(block: bytes) -> bytes:
    return block if block.isascii() else western_text(block).encode()


def _split_footer(block: bytes, delimiter: str, width: int) -> tuple[bytes, list[bytes]]:
    """The rows, and the last lines if they are blank or prose. A row that is merely cut short stays, and is refused."""
    rows = block = block.rstrip(b"\r\n\x1a\0 ")
    end = b"\n" if b"\n" in block else b"\r"
    for _ in range(_MAX_FOOTER_LINES):
        body, _, line = rows.rpartition(end)
        cells = _width(line, delimiter, 0)
        if cells == width or (cells > 1 and not re.match(rb"[^,;|\t]*: ", line)):
            break
        rows = body.rstrip(b"\r\n")
    below = block[len(rows) :].split(end)
    return (rows + b"\n", below[1:]) if rows else (b"", below)
