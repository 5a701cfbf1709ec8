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
from ratemig_core.data.clock import to_date
from ratemig_core.read.tables.dates import parse_dates
from ratemig_core.read.tables.numbers import parse_numbers
from ratemig_core.read.tables.table import read_table
from tests.data.plain import history_of, ledger_of, moves_of, upload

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
    ("texts", "first"),
    [
        (["04/03/2021", "25/03/2021"], "2021-03-04"),
        (["3/4/21", "3/25/21"], "2021-03-04"),
        (["04.03.21", "25.03.21"], "2021-03-04"),
        (["04/03/65", "25/03/21"], "1965-03-04"),
        (["04032021", "25032021"], "2021-03-04"),
        (["20210304"], "2021-03-04"),
        (["04MAR2021"], "2021-03-04"),
        (["04MAR2021:13:00:00"], "2021-03-04"),
        (["2021-03-04T23:30:00+01:00"], "2021-03-04"),
        (["Thursday, March 4th, 2021 1:05 PM"], "2021-03-04"),
        (["4. März 2021"], "2021-03-04"),
        (["1er août 2021", "4 juillet 2021"], "2021-08-01"),
        (["4 de diciembre de 2021"], "2021-12-04"),
        (["04-mrt-21"], "2021-03-04"),
        (["44259"], "2021-03-04"),
        (["2021 Q1"], "2021-03-31"),
        (["T2 2021"], "2021-06-30"),
        (["2021m3"], "2021-03-31"),
        (["202102"], "2021-02-28"),
        (["Feb-21"], "2021-02-28"),
        (["2021"], "2021-12-31"),
    ],
)
def test_dates(texts, first):
    assert str(to_date(parse_dates(texts, str).days[0])) == first


@pytest.mark.parametrize(
    "texts", [["01/02/2021"], ["21-03-04", "20-12-25"], ["2021-03-04", "04/03/2021"], ["2021-02-30"]]
)
def test_doubtful_dates_are_a_question(texts):
    with pytest.raises(rm.InputError, match=r"date order|cannot be read as a date"):
        parse_dates(texts, str)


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


def test_spells_with_open_ends():
    text = (
        "id,valid from,valid to,rating\nX,2019-01-01,2019-12-31,A\nX,2020-01-01,9999-12-31,BB\n"
        "Y,2019-01-01,2020-06-30,A\nZ,2021-01-01,,B\n"
    )
    history = rm.read_history(upload(text))
    assert list(history.spells["outcome"]) == ["move", "open", "withdrawn", "open"]
    with pytest.raises(rm.InputError, match=r"row 2: the spell ends after"):
        rm.read_history(upload(text.replace("2019-12-31", "2020-03-31")))


@pytest.mark.parametrize(
    "dates",
    [
        "2019-12-31,2020-12-31,2021-12-31",
        "2019,2020,2021",
        "Rating 2019,Rating 2020,Rating 2021",
        "Dec-19,Dec-20,Dec-21",
    ],
)
def test_a_column_per_date(dates):
    history = rm.read_history(upload(f"Company,Sector,{dates}\nX,a,A,A,BBB\nY,b,B,,\nZ,b,,BB,D\nW,a,A,A,A\n"))
    assert moves_of(history) == [("X", "A", "BBB", "2021-12-31"), ("Z", "BB", "D", "2021-12-31")]
    assert (history.segments, history.counts("year").withdrawn.sum()) == (("a", "b"), 1)
    assert list(history.ledger_rows("Default").index) == [4]


def test_a_wide_file_is_snapshots_even_if_everyone_moves():
    history = rm.read_history(upload("id,2019,2020,2021\nX,A,BB,\nY,B,BB,B\n"))
    assert history.counts("year").withdrawn.sum() == 1


def test_a_date_in_two_columns():
    text = "id,year,quarter,rating\nX,2020,4,A\nX,2021,1,A\nX,2021,2,BB\n"
    assert moves_of(rm.read_history(upload(text))) == [("X", "A", "BB", "2021-06-30")]
    assert moves_of(rm.read_history(upload(text.replace("quarter", "month"))))[0][3] == "2021-02-28"


def test_plain_periods():
    text = "id,{},rating\nX,0,A\nX,6,BB\n"
    years = [
        rm.read_history(upload(text.format(header)), period=period).spells["years"].sum()
        for header, period in (("period", None), ("month", None), ("period", "quarter"))
    ]
    assert years == pytest.approx([6, 0.5, 1.5])


def test_a_default_flag():
    text = "id,date,grade,default\nX,2020-01-01,1,0\nX,2021-03-01,,1\nY,2020-01-01,2,no\nY,2020-06-01,2,yes\n"
    assert moves_of(rm.read_history(upload(text))) == [("X", "1", "D", "2021-03-01"), ("Y", "2", "D", "2020-06-01")]
    with pytest.raises(rm.InputError, match="row 3: '7' is no default flag"):
        rm.read_history(upload(text.replace(",,1", ",,7")), default_flag="default")


def test_a_default_date_between_snapshots():
    rows = [(who, f"{year}-12-31", "2", "") for who in "YZ" for year in (2019, 2020, 2021)]
    rows += [("X", "2019-12-31", "1", "2021-05-06"), ("X", "2020-12-31", "1", "2021-05-06")]
    history = rm.read_history(pd.DataFrame(rows, columns=["id", "date", "grade", "default date"]))
    assert moves_of(history) == [("X", "1", "D", "2021-05-06")]
    assert (history.counts("year").withdrawn.sum(), history.ledger["rows"].sum()) == (0, 8)


AGENCIES = (
    "id,date,agency,rating\nX,2018-01-01,S&P,A\nX,2019-01-01,Moody's,Baa2\nX,2020-01-01,Fitch,BB\n"
    "X,2021-01-01,S&P,NR\nX,2022-01-01,Fitch,D\nX,2022-01-01,Fitch,WD\nX,2023-01-01,Moody's,WR\n"
)


@pytest.mark.parametrize(
    ("how", "path"),
    [
        ("best", [("BBB", 2021), ("D", 2023)]),
        ("worst", [("BBB", 2019), ("BB", 2020), ("D", 2022)]),
        ("second-best", [("BBB", 2019), ("BB", 2021), ("D", 2022)]),
    ],
)
def test_combining_agencies(how, path):
    history = rm.read_history(upload(AGENCIES), combine=how)
    assert [(to, int(date[:4])) for _, _, to, date in moves_of(history)] == path
    assert sum(ledger_of(history).values()) == 7


def test_a_column_per_agency():
    text = "id,date,S&P,Moody's\nX,2019-01-01,A,Baa1\nX,2020-01-01,BB,Baa1\n"
    with pytest.raises(rm.InputError, match="holds the rating"):
        rm.read_history(upload(text))
    assert moves_of(rm.read_history(upload(text), combine="worst")) == [("X", "BBB", "BB", "2020-01-01")]


def test_series_are_never_blended_silently():
    with pytest.raises(rm.InputError, match="row 3: one obligor is rated by several agencies"):
        rm.read_history(upload(AGENCIES))
    for header, words in (("rating_type_term", "mixes rating types"), ("ISIN", "instruments"), ("x", "mixes Moody's")):
        with pytest.warns(rm.DataWarning, match=words):
            rm.read_history(upload(AGENCIES.replace("agency", header)))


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


@pytest.mark.parametrize(
    "text",
    [
        "id,year,qtr,rating\nX,2020,1,A\nX,2020,2,BBB\nY,2020,1,A\nY,2020,2,A\n",
        "id,year,quarter,month,rating\nX,2020,2,5,A\nX,2020,2,6,BBB\nY,2020,2,5,A\nY,2020,2,6,A\n",
    ],
)
def test_the_finest_part_of_a_date_is_joined_to_the_year(text):
    history = rm.read_history(upload(text))
    assert moves_of(history) == [("X", "A", "BBB", "2020-06-30")]
    assert history.start < dt.date(2020, 6, 30)


def test_a_month_with_a_two_digit_year_is_in_the_past():
    assert [str(to_date(day)) for day in parse_dates(["Mar-65", "Mar-21"], str).days] == ["1965-03-31", "2021-03-31"]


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


@pytest.mark.parametrize(
    ("part", "rows"),
    [
        ("end_date", "X,2015.5,A,2016\nX,2016,BBB,\nY,2015.5,A,\nY,2018.5,B,\n"),
        ("default_date", "X,1995-01-01,A,3\nX,2016-01-01,BBB,3\n"),
    ],
)
def test_dates_and_plain_times_are_not_mixed(part, rows):
    with pytest.raises(rm.InputError, match=r"Column 'other', row 2: .* in the same way"):
        rm.read_history(upload("obligor,date,rating,other\n" + rows), **{part: "other"})


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("year,month,day", "2020,5,4", "2020,5,12"),
        ("Day,Month,Year", "04,May,2020", "12,May,2020"),
        ("Jahr,Monat,Tag", "2020,5,4.0", "2020,5,12.0"),
        ("year,quarter,month,day", "2020,2,5,4", "2020,2,5,12"),
        ("year,month,day", "2020,5,2020-05-04", "2020,5,2020-05-12"),
    ],
)
def test_a_day_column_is_joined_to_the_year_and_month(header, first, second):
    text = f"id,{header},rating\nX,{first},A\nX,{second},BBB\n"
    history = rm.read_history(upload(text))
    assert moves_of(history) == [("X", "A", "BBB", "2020-05-12")]
    assert moves_of(rm.read_history(upload(text), date=history.actions.columns.date)) == moves_of(history)


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("2021,2,29", "row 3: '2021-02-29' .* no such day"),
        ("2021,13,1", "row 3: '2021-13-01' .* no such day"),
        ("2021,4,0", "row 3: '2021-04-00' .* no such day"),
        ("2021,4,x", "row 3: .* cannot be read as a date"),
        ("21,2,3", "'year', row 3: .* four digits"),
    ],
)
def test_an_impossible_date_in_three_columns_is_refused(date, message):
    with pytest.raises(rm.InputError, match=message):
        rm.read_history(upload(f"id,year,month,day,rating\nX,2020,5,4,A\nX,{date},BBB\n"))


def test_a_row_with_a_blank_day_is_set_aside():
    history = rm.read_history(upload("id,year,month,day,rating\nX,2020,5,4,A\nX,2020,6,,B\nX,2020,7,9,BBB\n"))
    assert ledger_of(history) == {"Blank cell": 1, "Entry": 1, "Move": 1}


@pytest.mark.parametrize(
    ("header", "cell", "date"),
    [("day", "Mon", None), ("day", "", None), ("tag", "3", None), ("day", "3", "year and month")],
)
def test_a_column_that_is_not_the_day_of_the_month_is_left_alone(header, cell, date):
    text = f"id,year,month,{header},rating\nX,2020,5,{cell},A\nX,2020,6,{cell},BBB\n"
    assert moves_of(rm.read_history(upload(text), date=date)) == [("X", "A", "BBB", "2020-06-30")]
