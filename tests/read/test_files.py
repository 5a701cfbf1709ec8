"""Files as people save them give the same history as a clean one."""

import datetime as dt
import gzip
import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import ratemig_core as rm
from ratemig_core.read.tables.numbers import parse_numbers
from ratemig_core.read.tables.table import read_table
from tests.data.plain import history_of, moves_of, upload

ROWS = [
    ("007", "2019-03-25", "A"),
    ("007", "2020-05-04", "BBB"),
    ("7", "2019-03-04", "BB"),
    ("7", "2021-08-13", "D"),
    ("Société", "2019-12-01", "B"),
    ("Société", "2020-02-17", "CCC"),
]
MOVES = [("007", "A", "BBB", "2020-05-04"), ("7", "BB", "D", "2021-08-13"), ("Société", "B", "CCC", "2020-02-17")]
FRAME = pd.DataFrame(ROWS, columns=["obligor", "date", "rating"])
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
    return file.getvalue()


def open_document(rows, before=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    content = (
        '<?xml version="1.0" encoding="UTF-8"?><office:document-content><office:body><office:spreadsheet>'
        f'<table:table table:name="Data">{before}{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(**{"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def sas_transport():
    """Version 5 of the format: 80-byte records, and numbers as IBM floats."""

    def record(text):
        return text.encode("cp1252").ljust(80)

    def header(kind, digits="0" * 30):
        return record(f"HEADER RECORD*******{kind:<8}HEADER RECORD!!!!!!!{digits}")

    def padded(content):
        return content + b" " * (-len(content) % 80)

    def variable(number, name, size, position, form=""):
        names = (name.encode().ljust(8), b" " * 40, form.encode().ljust(8))
        fields = (1 if form else 2, 0, size, number, *names, 0, 0, 0, b"  ", b" " * 8, 0, 0, position, bytes(52))
        return struct.pack(">hhhh8s40s8shhh2s8shhl52s", *fields)

    def ibm_date(date):
        return b"\x44" + (dt.date.fromisoformat(date) - dt.date(1960, 1, 1)).days.to_bytes(2) + bytes(5)

    stamp = "01JAN21:00:00:00"
    variables = variable(1, "OBLIGOR", 16, 0) + variable(2, "DATE", 8, 16, "DATE") + variable(3, "RATING", 8, 24)
    rows = b"".join(who.encode().ljust(16) + ibm_date(date) + rating.encode().ljust(8) for who, date, rating in ROWS)
    return b"".join(
        [
            *(header("LIBRARY"), record(f"{'SAS     SAS     SASLIB  9.4     Linux':<64}{stamp}"), record(stamp)),
            *(header("MEMBER", "000000000000000001600000000140"), header("DSCRPTR")),
            *(record(f"{'SAS     RATINGS SASDATA 9.4     Linux':<64}{stamp}"), record(stamp)),
            *(header("NAMESTR", "0000000003" + "0" * 20), padded(variables), header("OBS"), padded(rows)),
        ]
    )


TYPED = FRAME.assign(date=pd.to_datetime(FRAME["date"]))
TYPED_ROWS = [list(FRAME.columns), *((who, dt.date.fromisoformat(date), rating) for who, date, rating in ROWS)]
FORMS = {
    "semicolons": lambda: CLEAN.replace(",", ";"),
    "tabs": lambda: CLEAN.replace(",", "\t"),
    "bars and padding": lambda: CLEAN.replace(",", " | "),
    "declared separator": lambda: "sep=;\n" + CLEAN.replace(",", ";"),
    "windows": lambda: CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda: CLEAN.replace("\n", "\r"),
    "utf-8 with a mark": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16": lambda: CLEAN.encode("utf-16"),
    "utf-16 without a mark": lambda: CLEAN.encode("utf-16-be"),
    "titles and footers": lambda: f"Ratings, long term\nAs of 2021-12-31\n\n{CLEAN}\nSource: Risk, 2021\nTotal,,6\n",
    "empty rows and columns": lambda: "".join(f",{line.replace(',', ',,')},\n,,,,,,\n" for line in CLEAN.splitlines()),
    "two files in one": lambda: CLEAN.replace("7,2019-03-04", "obligor,date,rating\n7,2019-03-04"),
    "ids kept as text": lambda: CLEAN.replace("007", '="007"'),
    "invisible marks": lambda: CLEAN.replace(",A", "\u200b,A\u00a0"),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "zip": lambda: zipped(**{"__MACOSX/._r.csv": "x" * 999, "README.md": "x" * 999, "data/r.csv": CLEAN}),
    "xlsx": lambda: workbook(Cover=[[f"Remark {n}"] for n in range(20)], Data=[["Ratings"], [], *TYPED_ROWS]),
    "zipped xlsx": lambda: zipped(**{"r.xlsx": workbook(Data=TYPED_ROWS)}),
    "xls": Path(__file__).with_name("ratings.xls").read_bytes,
    "accents in two forms": lambda: CLEAN.replace("é", "e\u0301", 2),
    "ods": lambda: open_document([FRAME.columns, *ROWS]),
    "parquet": lambda: saved(TYPED.to_parquet),
    "stata": lambda: saved(lambda f: TYPED.astype({"rating": "category"}).to_stata(f, write_index=False, version=118)),
    "old stata": lambda: saved(lambda f: TYPED.to_stata(f, convert_dates={"date": "td"}, write_index=False)),
    "sas transport": sas_transport,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_file_gives_the_same_history(form):
    history = rm.read_history(upload(FORMS[form]()))
    assert moves_of(history) == MOVES
    assert history.ledger["rows"].sum() == len(ROWS)


@pytest.mark.parametrize(
    "header",
    [
        "obligor_name,rating_action_date,rating",
        "gvkey,datadate,splticrm",
        "entity_id,ratingdate,currentratingsymbol",
        "CompanyName,Date,CurrRtg",
        " CLIENT ID ,DATE (YYYY-MM-DD),GRADE",
        "Kundennummer,Stichtag,Bonität",
        "Émetteur,Date de notation,Note",
        "Código de cliente,Fecha,Calificación",
        "Ragione sociale,Data,Giudizio",
        "Klantnummer,Peildatum,Beoordeling",
        "Devedor,Data,Classificação",
    ],
)
def test_headers_are_known_among_decoys(header):
    rows = "".join(f"c{number},2000-01-01,AAA,{','.join(row)}\n" for number, row in enumerate(ROWS))
    assert moves_of(rm.read_history(upload(f"ref,loaded,LastRtg,{header}\n{rows}"))) == MOVES


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1.234,5", "2"], [1234.5, 2]),
        (["1,234.5", ""], [1234.5, np.nan]),
        (["1 234,50 €", "1'000"], [1234.5, 1000]),
        (["12,5 %", "(3)", "−1e3"], [12.5, -3, -1000]),
    ],
)
def test_numbers(texts, values):
    np.testing.assert_array_equal(parse_numbers(texts, str), values)


def test_a_number_that_could_be_either_is_a_question():
    text = "id;date;rating;ead\nX;2020-01-01;A;1.234\nX;2021-01-01;BB;500\n"
    with pytest.raises(rm.InputError, match=r"'ead', row 2: '1.234' could hold decimals or thousands"):
        rm.read_history(upload(text), exposure="ead")
    assert rm.read_history(upload(text), exposure="ead", decimal=",").spells["exposure"][0] == 1234
    assert rm.read_history(upload(text.replace(";", ",")), exposure="ead").spells["exposure"][0] == 1.234


@pytest.mark.parametrize(
    "rating", ["BBB+/*-", "Baa1 (sf)", "BBB+ RWN", "BBB/Negative", "BBB (high)", "BBB+ Negative Outlook"]
)
def test_marks_around_a_rating(rating):
    assert moves_of(history_of(f"X 2020-01-01 AA, X 2021-01-01 {rating}")) == [("X", "AA", "BBB", "2021-01-01")]


def test_a_sheet_or_an_archived_file_can_be_chosen():
    book = workbook(Long=TYPED_ROWS, Short=TYPED_ROWS[:3])
    archive = zipped(Long=CLEAN, Short="".join(CLEAN.splitlines(keepends=True)[:3]))
    for content in (book, archive):
        assert read_table(upload(content)).sheets == ("Long", "Short")
        assert moves_of(rm.read_history(upload(content), sheet="Short")) == MOVES[:1]
        with pytest.raises(rm.InputError, match="no sheet"):
            rm.read_history(upload(content), sheet="Other")


def test_names_that_differ_only_in_case_get_a_warning():
    with pytest.warns(rm.DataWarning, match="'ACME', 'Acme'"):
        assert history_of("Acme 2020-01-01 A, ACME 2021-01-01 BB").move_count == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"id,date,rating\n", "no rows"),
        (CLEAN.partition("\n")[2], "Add a header"),
        (CLEAN.replace("Société,2019", "Soc, SA,2019"), "Row 6 .* more cells"),
        (CLEAN.replace("007,2020", '"007,2020').replace("7,2021", '7",2021'), "Row 3 .* opens a quote"),
        (CLEAN.replace("2020-05-04", "soon"), "'date', row 3: 'soon'"),
        (saved(FRAME.to_pickle), "pickle"),
        (gzip.compress(saved(FRAME.to_pickle)), "pickle"),
        (FRAME.to_html(), "web page"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged"),
        (saved(TYPED.to_parquet)[:-20], "damaged Parquet"),
        (workbook(Data=TYPED_ROWS)[:-30], "damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_the_cause(content, message):
    with pytest.raises(rm.InputError, match=message):
        rm.read_history(upload(content))


@pytest.mark.parametrize("name", ["Total", "Suma"])
def test_an_obligor_named_like_a_total_is_no_footer(name):
    text = f"{CLEAN}{name},2019-01-01,AA\n{name},2020-01-01,A\n"
    for footer in ("", "Total,,8\n", "Total,8 rows,\n"):
        history = rm.read_history(upload(text + footer))
        assert (name, "AA", "A", "2020-01-01") in moves_of(history)
        assert history.ledger["rows"].sum() == 8
    wide = rm.read_history(upload(f"obligor,2019,2020\nAcme,B,B\n{name},AA,A\n"))
    assert moves_of(wide) == [(name, "AA", "A", "2020-12-31")]


def test_an_archive_never_gives_another_file_than_the_one_asked_for():
    content = zipped(long=FRAME.to_parquet(), short=FRAME.head(2).to_parquet())
    assert read_table(upload(content)).sheets == ("long", "short")
    assert moves_of(rm.read_history(upload(content), sheet="short")) == MOVES[:1]
    with pytest.raises(rm.InputError, match="no sheet or file called 'shrot'"):
        rm.read_history(upload(content), sheet="shrot")


def test_an_archive_says_which_of_its_workbooks_a_sheet_is_from():
    header = [tuple(FRAME.columns)]
    content = zipped(long=workbook(Data=header + ROWS * 9), short=workbook(Data=header + ROWS[:2]))
    assert "Read 'long'" in read_table(upload(content), "Data").notes[0]
