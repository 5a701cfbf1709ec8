"""Read the sheets of an xlsx, xls or ods workbook, once it is known that they fit in memory."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import python_calamine

from ratemig_core.data import limits
from ratemig_core.errors import InputError
from ratemig_core.read.tables.files import PACKING_ERRORS

_AS_CSV = "Clear stray cells far from the table, or save it as CSV."
# Cells that hold something: those that only carry a format close themselves.
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Za-z]+)(\d{1,12})[\"'][^>/]*>")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")
_ODS_REPEATS = re.compile(rb"-repeated=[\"'](\d{1,12})")
_ODS_PERCENTAGE = re.compile(rb'office:value-type="percentage" office:value="([^"]*)"')
_NUMBER_CELL = rb'(<(?:\w+:)?c (?![^>]*\bt=")[^>]*\bs="(?:%b)"[^>/]*)(>\s*(?:<[^>]*>[^<]*){0,2}?<(?:\w+:)?v>)([^<]+)'


class Sheet(NamedTuple):
    rows: list[list[object]]
    hidden: bool


def read_sheets(content: bytes, name: str, wanted: str | None = None) -> dict[str, Sheet]:
    """The rows of each sheet from cell A1, as its user sees them. A formula gives its stored value, unevaluated.

    A very hidden sheet, which Excel cannot show, is read only if it is the one `wanted`.
    """
    try:
        if content.startswith(b"PK"):
            _require_room(content, name)
            content = _with_percent_signs(content)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets: dict[str, Sheet] = {}
        cells = 0
        for about in book.sheets_metadata:
            known = about.visible != python_calamine.SheetVisibleEnum.VeryHidden or about.name == wanted
            if known and about.typ == python_calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                cells += (last_row + 1) * (last_column + 1)
                limits.require_at_most(cells, limits.MAX_CELLS, name, "cells", _AS_CSV)
                sheets[about.name] = Sheet(_rows(sheet), about.visible != python_calamine.SheetVisibleEnum.Visible)
    except InputError:
        raise
    except BaseException as error:
        # The reader is written in Rust, and its panics are not Exceptions.
        if not isinstance(error, (python_calamine.CalamineError, ValueError, *PACKING_ERRORS)) and not _is_panic(error):
            raise
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Remove any password, or save it as CSV."
        ) from None
    return sheets


def _rows(sheet: python_calamine.CalamineSheet) -> list[list[object]]:
    """A label that is merged over several rows stands in each of them. An amount does not, or it would count twice."""
    rows: list[list[object]] = [list(row) for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str | dt.date):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _with_percent_signs(content: bytes) -> bytes:
    """A cell that shows 7.5% stores 0.075, and calamine tells no formats. So such cells are first made text."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else b""
        if not styles and "content.xml" not in names:
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for name in dict.fromkeys(names):
                part = archive.read(name)
                if name == "content.xml":
                    part = _ODS_PERCENTAGE.sub(lambda cell: b'office:string-value="%b"' % _percent(cell[1]), part)
                elif name.startswith("xl/worksheets/"):
                    untyped = part.replace(b' t="n"', b"")
                    part = re.sub(_NUMBER_CELL % styles, lambda c: c[1] + b' t="str"' + c[2] + _percent(c[3]), untyped)
                rewritten.writestr(name, part)
    return copy.getvalue()


def _percent_styles(styles: bytes) -> bytes:
    """The numbers of the cell styles that multiply by 100, as alternatives. Formats 9 and 10 are built in."""
    percent = {b"9", b"10"}
    for tag in re.findall(rb"<(?:\w+:)?numFmt [^>]*>", styles.partition(b"cellXfs")[0]):
        if b"%" in re.sub(rb"&quot;.*?&quot;|[\\_*].", b"", tag):  # A quoted or escaped sign is only a label.
            percent.update(re.findall(rb'numFmtId="(\d+)"', tag))
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", styles.partition(b"cellXfs")[2])
    return b"|".join(b"%d" % at for at, tag in enumerate(tags) if percent & set(re.findall(rb'numFmtId="(\d+)"', tag)))


def _percent(stored: bytes) -> bytes:
    return f"{Decimal(repr(float(stored))).scaleb(2):f}%".encode()


def _is_panic(error: BaseException) -> bool:
    return type(error).__name__ == "PanicException"


def _require_room(content: bytes, name: str) -> None:
    """A sheet is laid out as a full rectangle, so one cell at its far corner would claim hundreds of gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.require_bytes_at_most(unpacked, limits.MAX_UNPACKED_BYTES, f"Unpacked, {name}", "Save it as CSV.")
        for part in parts:
            extent = _ods_cells if part.filename == "content.xml" else _xlsx_cells
            limits.require_at_most(extent(_whole_tags(archive, part)), limits.MAX_CELLS, name, "cells", _AS_CSV)


def _whole_tags(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(4 * limits.MEGABYTE):
            tags, _, rest = (rest[-10_000:] + block).rpartition(b">")
            yield tags + b">"


def _xlsx_cells(blocks: Iterator[bytes]) -> int:
    rows = columns = 0
    for block in blocks:
        if cells := _FILLED_CELL.findall(block):
            letters, numbers = (set(part) for part in zip(*cells, strict=True))
            rows = max(rows, *map(int, numbers))
            widest = max(letters, key=lambda column: (len(column), column)).upper()[:6]
            columns = max(columns, sum((letter - 64) * 26**power for power, letter in enumerate(widest[::-1])))
    return rows * columns


def _ods_cells(blocks: Iterator[bytes]) -> int:
    total = rows = columns = row = column = 0
    for block in blocks:
        for element, attributes in _ODS_PART.findall(block):
            repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
            if element == b"table":
                total, rows, columns, row = total + rows * columns, 0, 0, 0
            elif element == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in attributes:
                    rows, columns = row, max(columns, column)
    return total + rows * columns
