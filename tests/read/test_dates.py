"""Dates and periods in a rating history, however they are written."""

import datetime as dt

import pytest

import ratemig_core as rm
from ratemig_core.data.clock import to_date
from ratemig_core.read.tables.dates import parse_dates
from tests.data.plain import ledger_of, moves_of, upload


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
