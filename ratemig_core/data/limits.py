"""The largest inputs that RateMig takes. Each is checked before the memory for it is claimed."""

from typing import NamedTuple

from ratemig_core.errors import InputError

MEGABYTE = 2**20

# A file that is parsed in one piece: a workbook, a Stata or SAS file, or anything but a rating history.
MAX_BYTES = 200 * MEGABYTE
MAX_UNPACKED_BYTES = 400 * MEGABYTE
MAX_CELLS = 35_000_000
MAX_COLUMNS = 5_000

# Beyond these sizes a text or Parquet file is streamed, and only the columns in use are kept.
STREAM_FROM_BYTES = 32 * MEGABYTE
STREAM_FROM_CELLS = 4_000_000
MAX_UPLOADED_BYTES = 1_024 * MEGABYTE
MAX_STREAMED_BYTES = 30_000 * MEGABYTE
# Rating panels pack about 5 to 40 times; only a file made to exhaust memory packs far more.
MAX_PACKING_RATIO = 200

MAX_ROWS = 100_000_000
MAX_DISTINCT_VALUES = 8_000_000
MAX_DISTINCT_TEXT_BYTES = 400 * MEGABYTE
MAX_CELL_CHARACTERS = 10_000
MAX_ACTIONS = 20_000_000
MAX_DATES = 2_000_000
MAX_SPELLINGS = 5_000
MAX_STATES = 100
MAX_SEGMENTS = 200
MAX_PERIODS = 2_400
MAX_COUNT_CELLS = 40_000_000

USE_COUNTS = "Split it, or count it in your database and load the counts."


def require_at_most(count: int, limit: int, subject: str, unit: str, remedy: str) -> None:
    """Raise `InputError` if `subject` has more than `limit` of `unit`."""
    if count > limit:
        raise InputError(f"{subject} has {count:,} {unit}; the limit is {limit:,}. {remedy}")


def require_bytes_at_most(size: int, limit: int, subject: str, remedy: str) -> None:
    if size > limit:
        raise InputError(f"{subject} is larger than the limit of {limit // MEGABYTE:,} MB. {remedy}")


def require_countable(periods: int, segments: int, states: int, subject: str) -> None:
    """Refuse counts whose arrays of periods × segments × states × states would not fit."""
    require_at_most(periods, MAX_PERIODS, subject, "periods", "Use longer periods or a shorter window.")
    require_at_most(segments, MAX_SEGMENTS, subject, "segments", "Group them.")
    remedy = "Use longer periods, or fewer segments or states."
    require_at_most(periods * segments * states**2, MAX_COUNT_CELLS, subject, "cells of counts", remedy)


class GridLimit(NamedTuple):
    """How large a kind of file may be. It is checked before the cells are read, so that a refusal is quick."""

    columns: int = MAX_COLUMNS
    cells: int = MAX_CELLS
    remedy: str = "Remove the columns that are not needed."

    def require(self, name: str, rows: int, columns: int) -> None:
        require_at_most(columns, self.columns, name, "columns", self.remedy)
        require_at_most(rows * columns, self.cells, name, "cells", self.remedy)


ANY_GRID = GridLimit()
