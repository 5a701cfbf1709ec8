"""A table is read as its user sees it: merged cells, percent formats and hidden sheets."""

import io

import pytest
import xlsxwriter

import ratemig_core as rm
from ratemig_core.data import limits
from ratemig_core.read.tables.numbers import parse_numbers
from ratemig_core.read.tables.table import read_table
from tests.data.plain import moves_of, upload
from tests.read.test_files import open_document


def written(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        fill(book, book.add_worksheet("Data"))
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Obligor,Rating action,\n,Date,Rating", "Obligor|Date|Rating"),
        ("Title\nObligor,Rating action,\nObligor,Date,Rating", "Obligor|Date|Rating"),
        ("Obligor,Rating,Rating\nObligor,date,symbol", "Obligor|Rating date|Rating symbol"),
        ("Obligor,Rating at,\n,2019-12-31,2020-12-31", "Obligor|2019-12-31|2020-12-31"),
        (",2020,,2021,\nSeries,Q3,Q4,Q3,Q4", "Series|2020 Q3|2020 Q4|2021 Q3|2021 Q4"),
        ("Who,,What,\nName,Country,Date,Rating", "Name|Country|Date|Rating"),
        ("Title,,\n,Date,Rating", "column 1|Date|Rating"),
    ],
)
@pytest.mark.parametrize("large", [False, True])
def test_a_header_over_two_rows(header, names, large, monkeypatch):
    monkeypatch.setattr(limits, "STREAM_FROM_BYTES", 1 if large else 10**6)
    names = names.split("|")
    rows = "".join(f"\nX{row}" + f",{row}" * (len(names) - 1) for row in range(4))
    table = read_table(upload(header + rows), stream=True)
    assert (table.columns, table.numbers(names[-1]).tolist()) == (names, [0, 1, 2, 3])


def test_merged_labels_hold_for_all_their_rows_and_amounts_do_not():
    def fill(book, sheet):
        for cells, value in {"A1:A2": "Obligor", "B1:D1": "Action", "A3:A4": "X", "D3:D4": 5}.items():
            sheet.merge_range(cells, value)
        sheet.write_row("B2", ["Date", "Rating", "Limit"])
        sheet.write_column("B3", ["2020-01-01", "2021-01-01"])
        sheet.write_column("C3", ["A", "BBB"])

    assert moves_of(rm.read_history(written(fill))) == [("X", "A", "BBB", "2021-01-01")]
    assert read_table(written(fill)).frame["Limit"].tolist() == ["5", ""]


def test_a_percentage_is_read_as_it_is_shown():
    def fill(book, sheet):
        sheet.write_row("A1", list("abcdef"))
        for column, shown in enumerate(["0%", "0.0%;[Red]-0.0%", '0.0"%"', "0.000"]):
            sheet.write(1, column, 0.075, book.add_format({"num_format": shown}))
        sheet.write_formula("E2", "=A2*2", book.add_format({"num_format": 10}), 0.15)
        sheet.write("F2", "n/a", book.add_format({"num_format": 10}))

    assert read_table(written(fill)).frame.iloc[0].tolist() == ["7.5%", "7.5%", "0.075", "0.075", "15%", "n/a"]
    cell = (
        '<table:table-cell office:value-type="percentage" office:value="0.075"><text:p>8%</text:p></table:table-cell>'
    )
    document = open_document([["x"]], f"<table:table-row>{cell}</table:table-row>")
    assert read_table(io.BytesIO(document)).columns == ["7.5%"]


@pytest.mark.parametrize(("hide", "chosen"), [("very_hidden", "Data"), ("hide", "Old")])
def test_a_hidden_sheet_is_never_chosen_in_silence(hide, chosen):
    def fill(book, sheet):
        old = book.add_worksheet("Old")
        for target, rows in ((sheet, 2), (old, 5)):
            for row in range(rows):
                target.write_row(row, 0, [f"a{row}", f"b{row}"])
        getattr(old, hide)()

    table = read_table(written(fill))
    assert (table.sheets[0], [note.serious for note in table.notes]) == (chosen, [True] * (chosen == "Old"))
    assert len(read_table(written(fill), "Old")) == 4


def test_the_accounting_zero():
    assert parse_numbers(["$-", " $ -   ", "- €", "$(5)", "$1,200.50"], str).tolist() == [0, 0, 0, -5, 1200.5]
