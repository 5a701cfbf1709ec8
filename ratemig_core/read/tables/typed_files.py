"""Read the formats whose columns have types: Stata, SAS and small Parquet files."""

import datetime as dt
import io
import re
import struct
import warnings
from functools import partial
from typing import Any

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
_LONG_INTEGERS = {pyarrow.int64(): pd.Int64Dtype(), pyarrow.uint64(): pd.UInt64Dtype()}
_STATA_PERIODS = {"y": "Y", "q": "Q", "m": "M"}
_HEADER = b"HEADER RECORD*******"
_VERSION_5_HEADERS = {
    b"LIBV8   ": b"LIBRARY ",
    b"MEMBV8  ": b"MEMBER  ",
    b"DSCPTV8 ": b"DSCRPTR ",
    b"NAMSTV8 ": b"NAMESTR ",
}
# In nanoseconds, the 9999-12-31 of a Spark or Hive file overflows.
parquet_file = partial(pyarrow.parquet.ParquetFile, coerce_int96_timestamp_unit="ms")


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
    reader = parquet_file(pyarrow.BufferReader(content))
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
    # As floats, which a null would make of them, long ids would merge.
    frame: pd.DataFrame = reader.read().to_pandas(types_mapper=_LONG_INTEGERS.get)
    return frame


def _in_pieces(content: bytes, name: str) -> pd.DataFrame:
    """A header can claim any number of rows, so they are counted as they come."""
    content, long_names = _as_version_5(content) if content.startswith(_HEADER + b"LIBV8") else (content, [])
    stream = io.BytesIO(content)
    reader = (
        pd.read_stata(stream, convert_categoricals=False, chunksize=_ROWS_AT_A_TIME)
        if _STATA.match(content)
        else pd.read_sas(stream, format="sas7bdat" if content.startswith(_SAS) else "xport", chunksize=_ROWS_AT_A_TIME)
    )
    pieces, cells = [], 0
    with reader:
        for piece in reader:
            pieces.append(piece)
            cells += max(piece.size, _ROWS_AT_A_TIME)
            limits.require_at_most(cells, limits.MAX_CELLS, name, "cells or more", "Save it as CSV or Parquet.")
        frame = pd.concat(pieces or [pd.DataFrame()], ignore_index=True)
        if pieces and _STATA.match(content):
            return _as_stata_shows(frame, reader)
    if pieces and content.startswith(_SAS_TRANSPORT):
        # The transport format keeps no date type, and pandas reads its zero as the smallest IBM float.
        frame = frame.replace(5.397605346934028e-79, 0.0)
        for field in getattr(reader, "fields", ()):
            if re.match(rb"DATE$|YYMMDD|MMDDYY|DDMMYY|E8601DA|MONYY|YYQ", field["nform"].strip()):
                column = field["name"].decode()
                frame[column] = pd.to_datetime(frame[column], unit="D", origin="1960-01-01")
    return frame.rename(columns=dict(zip(frame.columns, long_names, strict=False)))


def _as_stata_shows(frame: pd.DataFrame, reader: Any) -> pd.DataFrame:
    """With labels for codes, which pandas refuses if two share one, and with periods as such, not their first days."""
    labels = reader.value_labels()
    for column, label_set, shown in zip(frame.columns, reader._lbllist, reader._fmtlist, strict=True):
        if label_set in labels:
            frame[column] = frame[column].map(labels[label_set]).astype(object).fillna(frame[column])
        elif period := re.match(r"%t([yqm])", shown):
            frame[column] = frame[column].dt.to_period(_STATA_PERIODS[period[1]])
        elif shown.startswith("%th"):
            frame[column] = frame[column].dt.to_period("M") + 5
    return frame


def _as_version_5(content: bytes) -> tuple[bytes, list[str]]:
    """A transport file of version 8 as pandas reads it, and its columns' names, which version 5 cuts to 8 letters."""
    head, first = content[:640], content.index(_HEADER + b"OBSV8") + 80
    for new, old in _VERSION_5_HEADERS.items():
        head = head.replace(_HEADER + new, _HEADER + old)
    count, size = int(head[614:618]), int(head[314:318])
    fields = [content[at : at + size] for at in range(640, 640 + count * size, size)]
    # Cut short, two names may be the same.
    described = b"".join(field[:8] + b"%-8d" % number + field[16:] for number, field in enumerate(fields))
    rows = (_HEADER + b"OBS     HEADER RECORD!!!!!!!" + b"0" * 30).ljust(80) + content[first:]
    names = [(field[88:120].strip(b" \0") or field[8:16].strip()).decode("latin-1") for field in fields]
    return head + described + b" " * (-len(described) % 80) + rows, names


def stamp_texts(stamps: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
    """Timestamps as dates. Those that could be another zone's midnight, stored in UTC, keep their time."""
    zone = stamps.dt.tz
    local = stamps.dt.tz_localize(None)
    texts = pd.Series(local.to_numpy().astype("datetime64[D]").astype(str), stamps.index, dtype="str")
    if zone is None or zone.utcoffset(None) == dt.timedelta(0):
        evening = (local.dt.hour >= 12) & (local.dt.minute % 30 == 0) & (local.dt.second == 0)
        texts[evening] += local[evening].dt.strftime(" %H:%M" + "Z" * (zone is not None))
    return texts.where(stamps.notna(), "")
