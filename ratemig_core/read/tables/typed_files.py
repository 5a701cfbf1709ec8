"""Read the formats whose columns have types: Stata, SAS and small Parquet files."""

import io
import re
import struct
import warnings

import pandas as pd
import pyarrow
import pyarrow.compute
import pyarrow.parquet

from ratemig_core.data import limits
from ratemig_core.errors import InputError

PARQUET = b"PAR1"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0")
_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_SAS_TRANSPORT = b"HEADER RECORD*******LIB"
# What the readers of pandas raise on a damaged file.
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError, AttributeError, AssertionError, StopIteration)
_ROWS_AT_A_TIME = 50_000


def typed_format(opening: bytes) -> str | None:
    """The name of the format, if the file opens like one."""
    if opening.startswith(PARQUET):
        return "Parquet"
    return "Stata" if _STATA.match(opening) else "SAS" if opening.startswith((_SAS, _SAS_TRANSPORT)) else None


def read_typed(content: bytes, name: str) -> pd.DataFrame:
    """The table in a file for which `typed_format` has a name. Stata's value labels replace its codes."""
    kind = typed_format(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _parquet(content, name) if kind == "Parquet" else _in_pieces(content, name)
    except InputError:
        raise
    except (*_DAMAGE, OSError, MemoryError, struct.error, pyarrow.ArrowException) as error:
        raise InputError(f"{name} is a damaged {kind} file ({error}). Export it again, or save it as CSV.") from None


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    remedy = "Aggregate it, or remove unused columns."
    reader = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
    about = reader.metadata
    limits.require_at_most(about.num_rows * about.num_columns, limits.MAX_CELLS, name, "cells", remedy)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.require_bytes_at_most(size, limits.MAX_UNPACKED_BYTES, f"Unpacked, {name}", remedy)
    # The file holds a repeated text once, however long it is.
    coded = pyarrow.parquet.read_table(pyarrow.BufferReader(content), read_dictionary=reader.schema_arrow.names)
    for chunk in (chunk for column in coded.columns for chunk in column.chunks):
        if pyarrow.types.is_dictionary(chunk.type) and not pyarrow.types.is_primitive(chunk.type.value_type):
            size += pyarrow.compute.binary_length(chunk.dictionary).take(chunk.indices).fill_null(0).to_numpy().sum()
    limits.require_bytes_at_most(size, limits.MAX_UNPACKED_BYTES, f"Unpacked, {name}", remedy)
    frame: pd.DataFrame = reader.read().to_pandas()
    return frame


def _in_pieces(content: bytes, name: str) -> pd.DataFrame:
    """A header can claim any number of rows, so they are counted as they come."""
    stream = io.BytesIO(content)
    reader = (
        pd.read_stata(stream, chunksize=_ROWS_AT_A_TIME)
        if _STATA.match(content)
        else pd.read_sas(stream, format="sas7bdat" if content.startswith(_SAS) else "xport", chunksize=_ROWS_AT_A_TIME)
    )
    pieces, cells = [], 0
    with reader:
        for piece in reader:
            pieces.append(piece)
            cells += max(piece.size, _ROWS_AT_A_TIME)
            limits.require_at_most(cells, limits.MAX_CELLS, name, "cells or more", "Save it as CSV or Parquet.")
    if not pieces:
        return pd.DataFrame()
    frame = pd.concat(pieces, ignore_index=True)
    if content.startswith(_SAS_TRANSPORT):
        # The transport format keeps no date type, and pandas reads its zero as the smallest IBM float.
        frame = frame.replace(5.397605346934028e-79, 0.0)
        for field in getattr(reader, "fields", ()):
            if re.match(rb"DATE$|YYMMDD|MMDDYY|DDMMYY|E8601DA|MONYY|YYQ", field["nform"].strip()):
                column = field["name"].decode()
                frame[column] = pd.to_datetime(frame[column], unit="D", origin="1960-01-01")
    return frame
