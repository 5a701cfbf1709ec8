"""Spells, snapshots, default columns and several agencies in a rating history."""

import pandas as pd
import pytest

import ratemig_core as rm
from tests.data.plain import ledger_of, moves_of, upload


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
