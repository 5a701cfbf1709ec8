"""The cells of the workbook that a saved study gives."""

import tempfile

from python_calamine import CalamineWorkbook

import ratemig_core as rm
from tests.released.cells import FOLDER, cells_of, numbered

STUDIES = ("chosen", "defaults")
HEADER_ROW = 3


def sheets_of(study):
    with tempfile.TemporaryDirectory() as folder:
        path, _ = rm.run_study(FOLDER / f"{study}.ratemig", folder)
        with CalamineWorkbook.from_path(path) as book:
            return {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)[HEADER_ROW:]
                for name in book.sheet_names
            }


def label_columns(rows):
    """The fewest leading columns that tell the rows apart."""
    header, *body = rows
    width = next(
        (width for width in range(1, len(header)) if len({tuple(row[:width]) for row in body}) == len(body)), 1
    )
    return numbered(header)[:width]


def table_cells(rows, labels):
    """By column name, then by the row's cells in the columns `labels`."""
    header, *body = rows
    columns = {name: [row[place] for row in body] for place, name in enumerate(numbered(header))}
    parts = [[f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in columns[name]] for name in labels]
    names = numbered(map(", ".join, zip(*parts, strict=True)))
    return {name: cells_of(dict(zip(names, cells, strict=True))) for name, cells in columns.items()}


def headline_figures(rows):
    """The Summary sheet's figures by label. Its headings and sentences have nothing beside them."""
    figures = rows[: [row[0] for row in rows].index("How to replay this study")]
    labels, values = zip(*(row[:2] for row in figures if row[1] != ""), strict=True)
    return dict(zip(numbered(labels), values, strict=True))
