"""Turn the bytes of a file into grids of text cells, one per sheet. Nothing is interpreted here."""

import codecs
import csv
import datetime as dt
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter

import pandas as pd
import python_calamine

from ratemig_core.errors import InputError

_DELIMITERS = (",", ";", "\t", "|")
_SNIFFED_CHARACTERS = 200_000


def unpack(content: bytes, name: str) -> bytes:
    """Undo gzip, if the file has it."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}). Export or download it again.") from None


def read_grids(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    """The cells of a workbook or a delimited text file, by sheet. The index counts rows from 1."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = _workbook_grids(content, name)
    else:
        grids = {"": _text_grid(_decode(content, name), name)}
    return {sheet: grid.set_axis(pd.RangeIndex(1, len(grid) + 1)) for sheet, grid in grids.items()}


def cell_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    return str(value).strip()


def _workbook_grids(content: bytes, name: str) -> dict[str, pd.DataFrame]:
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False) for sheet in book.sheet_names}
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Unpack it if it is an archive, remove any password, "
            "or save it as CSV."
        ) from None
    return {sheet: pd.DataFrame(rows, dtype=object).map(cell_text).astype("str") for sheet, rows in sheets.items()}


def _decode(content: bytes, name: str) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings: tuple[str, ...] = ("utf-16",)
    elif content[1:8:2] == b"\0\0\0\0":
        encodings = ("utf-16-le",)
    else:
        encodings = ("utf-8-sig", "cp1252", "latin-1")
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{name} is not a table. Save it as CSV, Excel or Parquet.")


def _text_grid(text: str, name: str) -> pd.DataFrame:
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if declared := re.match(r"sep=(.)\n", text):
        text = text[declared.end() - 1 :]
    try:
        delimiter, width = _sniff(text, (declared[1],) if declared else _DELIMITERS)
        grid = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except (pd.errors.ParserError, csv.Error) as error:
        cause = str(error).split("C error:")[-1].strip()
        raise InputError(f"{name} is not a regular table: {cause}. Check that row's quotes and separators.") from None
    return pd.DataFrame({name: column.str.strip() for name, column in grid.fillna("").items()})


def _sniff(text: str, delimiters: tuple[str, ...]) -> tuple[str, int]:
    """The delimiter that splits the most rows alike, and the widest row under it."""
    best = (-1, 0, delimiters[0], 1)
    for delimiter in delimiters:
        rows = csv.reader(io.StringIO(text[:_SNIFFED_CHARACTERS]), delimiter=delimiter, skipinitialspace=True)
        try:
            widths = Counter(len(row) for row in rows)
        except csv.Error:
            continue
        usual, times = max(widths.items(), key=lambda item: (item[0] > 1, item[1]))
        # Decimal commas split the rows of a semicolon file alike too, so a tie goes against the comma.
        best = max(best, (times if usual > 1 else 0, int(delimiter != "," and usual > 1), delimiter, max(widths)))
    return best[2], max(best[3], 1)
