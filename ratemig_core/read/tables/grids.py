"""Turn the bytes of a file into grids of text cells, one per sheet. Nothing is interpreted here."""

import codecs
import csv
import datetime as dt
import io
import json
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratemig_core.data.limits import ANY_GRID, GridLimit
from ratemig_core.errors import InputError
from ratemig_core.read.tables.workbooks import read_sheets

_DELIMITERS = (",", ";", "\t", "|")
_SNIFFED_CHARACTERS = 200_000
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code and is never read",
    rb"%PDF": "a PDF",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "a web page or XML, whatever its name says",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON",
    rb"RD[XA][23]\n|X\n\0\0": "an R data file",
    rb"7z\xbc\xaf|Rar!|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd": "an archive other than zip or gzip",
    rb"\x1f\x8b": "an archive inside an archive",
}
_INVISIBLE = "[\u200b-\u200f\u202a-\u202e\u2060\ufeff]"


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOKS)


def read_grids(
    content: bytes, name: str, wanted: str | None = None, limit: GridLimit = ANY_GRID
) -> tuple[dict[str, pd.DataFrame], set[str]]:
    """The cells of a workbook by sheet, and which sheets are hidden. The index counts rows from 1."""
    sheets = read_sheets(content, name, wanted)
    for sheet in sheets.values():
        limit.require(name, len(sheet.rows) - 1, len(sheet.rows[0]) if sheet.rows else 0)
    grids = {title: cell_grid(sheet.rows) for title, sheet in sheets.items()}
    return grids, {title for title, sheet in sheets.items() if sheet.hidden}


def cell_grid(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    """Rows of typed cells, all of one length, as text. The index counts rows from 1."""
    return _numbered(pd.DataFrame(rows, dtype=object).map(cell_text).astype("str"))


def cell_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if isinstance(value, float | np.floating):
        return str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, bytes):
        return value.hex() if re.search(rb"[\0-\x1f]", value.rstrip(b"\0")) else western_text(value).strip()
    return str(value).strip()


def tidied(texts: "pd.Series[str]") -> "pd.Series[str]":
    """Cells without padding and invisible marks, and without the ="007" by which exports keep leading zeros."""
    if texts.str.contains(f'^="|[\u00a0\u0300-\u036f]|{_INVISIBLE}').any():
        texts = texts.str.normalize("NFC")
        texts = texts.str.replace(_INVISIBLE, "", regex=True).str.replace("\u00a0", " ")
        texts = texts.str.replace(r'^="([^"]*)"$', r"\1", regex=True)
    return texts.str.strip()


def western_text(content: bytes) -> str:
    """UTF-8 where the bytes allow it, and otherwise the Windows code page of Western Europe."""
    if content.isascii():
        return content.decode()
    from bs4 import UnicodeDammit

    return UnicodeDammit(content, user_encodings=["utf-8", "cp1252", "latin-1"]).unicode_markup or ""


def recoded(block: bytes, decoder: codecs.IncrementalDecoder | None, name: str) -> bytes:
    """A file's next block in UTF-8, or as it is if the file needs no `decoder`."""
    try:
        return decoder.decode(block).encode() if decoder else block
    except UnicodeError as error:
        raise InputError(f"{name} is not in the encoding that was chosen ({error}). Choose another.") from None


def decoder_for(opening: bytes, encoding: str | None) -> codecs.IncrementalDecoder | None:
    """For `encoding`, or else for the UTF-16 or UTF-32 that a file opens in."""
    chosen = encoding or json.detect_encoding(opening)
    try:
        " ".encode(chosen)  # Unlike the look-up below, this refuses codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        raise InputError(f"{chosen!r} is no encoding. Give a name such as 'cp1250' or 'cp932'.") from None
    # Databases cut long names inside a UTF-16 character. Under a chosen encoding, a fault shows that it is wrong.
    decoder = codecs.getincrementaldecoder(chosen)("strict" if encoding else "replace")
    return decoder if encoding or not chosen.startswith("utf-8") else None


def decode(content: bytes, name: str, encoding: str | None) -> str:
    """The text of a file, with plain line ends."""
    for opening, what in _OTHER_FORMATS.items():
        if re.match(opening, content[:200]):
            raise InputError(f"{name} is {what}. Save the table as CSV, Excel or Parquet.")
    text = western_text(recoded(content, decoder_for(content, encoding), name)).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name} is not a table. Save it as CSV, Excel or Parquet.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def text_grid(text: str, name: str, limit: GridLimit = ANY_GRID) -> tuple[pd.DataFrame, str]:
    """The cells of delimited text, and its delimiter."""
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if declared := re.match(r'"?sep=([,;\t|:^~ ])"?\n', text):
        text = text[declared.end() - 1 :]
    delimiter, width = _sniff(text, (declared[1],) if declared else _DELIMITERS)
    limit.require(name, text.count("\n") - 1, width)
    try:
        grid = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            header=None,
            names=range(width),
            index_col=False,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        cause = str(error).split("C error:")[-1].strip()
        raise InputError(f"{name} is not a regular table: {cause}. Check that row's quotes and separators.") from None
    if '"' in text:
        require_closed_quotes(grid, delimiter, name)
    return _numbered(grid.fillna("")), delimiter


def _numbered(grid: pd.DataFrame) -> pd.DataFrame:
    tidy = pd.DataFrame({position: tidied(column) for position, column in grid.items()})
    return tidy.set_axis(pd.RangeIndex(1, len(tidy) + 1))


def require_closed_quotes(grid: pd.DataFrame, delimiter: str, name: str) -> None:
    """Two stray quotes swallow the rows between them without any parser noticing. The index counts rows from 0."""
    for _, column in grid.items():
        broken = column[column.str.contains("\n", regex=False)]
        swallowed = broken[broken.str.count(re.escape(delimiter)) >= broken.str.count("\n") * max(grid.shape[1] - 1, 2)]
        if len(swallowed):
            raise InputError(
                f"Row {swallowed.index[0] + 1} of {name} opens a quote that runs on through the next rows. Close or "
                "remove it."
            )


def _sniff(text: str, delimiters: tuple[str, ...]) -> tuple[str, int]:
    """The delimiter that splits the most rows alike, and the widest row under it."""
    # A footer is wider than the table when its prose holds the delimiter.
    sample = text[:_SNIFFED_CHARACTERS]
    last_lines = text[_SNIFFED_CHARACTERS:][-5000:].split("\n")[1:]
    best = (-1, 0, delimiters[0], 1)
    for delimiter in delimiters:
        rows = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=delimiter != "\t")
        try:
            widths = Counter(len(row) for row in rows)
        except csv.Error:
            continue
        usual, times = max(widths.items(), key=lambda item: (item[0] > 1, item[1]))
        widest = max([*widths, *(line.count(delimiter) + 1 for line in last_lines)])
        # Decimal commas split the rows of a semicolon file alike too, so a tie goes against the comma.
        best = max(best, (times if usual > 1 else 0, int(delimiter != "," and usual > 1), delimiter, widest))
    return best[2], max(best[3], 1)
