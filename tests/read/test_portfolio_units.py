"""No column of a portfolio is dropped, and no unit taken, without a word."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.read.loans.portfolio import load_portfolio
from ratemig_core.study.files import File

pytestmark = pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")
SCALE = rm.Scale.of(["A", "B"])


def read(text, **arguments):
    return rm.read_portfolio(io.BytesIO(text.replace(" / ", "\n").encode()), SCALE, **arguments)


def serious(book):
    return " ".join(note for note in rm.reading_of(book).notes if note.serious)


def test_a_column_called_number_is_a_question_if_it_could_hold_ids():
    text = "Number,Rating / 1001,A / 1002,B"
    with pytest.raises(rm.InputError, match="number the loans"):
        read(text)
    assert read(text, columns={"count": ""}).obligors == 2
    assert read("Number,Rating / 1500,A / 40,B").obligors == 1540


def test_a_saved_study_keeps_the_earlier_answer_with_a_caution():
    book, record = File("book.csv", b"Number,Rating\n1001,A\n1002,B").read(load_portfolio, SCALE)
    assert book.obligors == 2003
    assert "as when the study was saved" in record.notes[0]


@pytest.mark.parametrize("header", ["Outstanding Balance", "Loan Amount", "EAD 2024"])
def test_an_amount_under_any_usual_header(header):
    assert read(f'Rating,{header} / A,"$2,000,000.50" / B,$-').exposure.tolist() == [2_000_000.5, 0]


def test_rival_or_unknown_amounts_are_named():
    with pytest.raises(rm.InputError, match="could each be the exposure"):
        read("Rating,Outstanding Balance,Loan Amount / A,5,9")
    assert "'Drawn'" in serious(read("Rating,Drawn / A,5000"))
    assert serious(read("Rating,Drawn / A,5000", columns={"exposure": ""})) == ""


@pytest.mark.parametrize(
    ("header", "cell"), [("Maturity (mths)", 36), ("Term (M)", 36), ("Tenor in days", 1095.75), ("Maturity", 3)]
)
def test_the_unit_of_a_maturity_is_a_decision(header, cell):
    book = read(f"Rating,{header} / A,{cell}")
    assert_allclose(book.maturity, 3)
    assert not rm.reading_of(book)["maturity_unit"].given


def test_bare_maturities_that_look_like_months():
    assert "read as years" in serious(read("Rating,Maturity / A,36 / B,24"))
    assert_allclose(read("Rating,Maturity / A,36 / B,24", maturity_unit="months").maturity, [3, 2])
    with pytest.raises(rm.InputError, match="set the unit"):
        read("Rating,Maturity / A,360")


def test_maturity_dates_count_from_the_books_date():
    text = "Rating,Maturity Date / A,2028-12-31 / B,"
    assert "as of" in serious(read(text))
    assert_allclose(read(text, as_of="2024-12-31").maturity, [4, np.nan])
    assert_allclose(read("Rating,Maturity Date,Reporting date / A,31/12/2028,31/12/2024").maturity, 4)


def test_merged_segment_cells_continue():
    text = "Segment,Rating / Retail,A / ,B / SME,A / ,B"
    assert read(text).frame()["segment"].tolist() == ["Retail", "Retail", "SME", "SME"]
    assert read(text, merged_segments=False).segments == ("Retail", "All", "SME")


def test_other_units_can_be_given():
    book = read("Rating,Count,Exposure,LGD / A,2,10,0.5", per_obligor=True, lgd_unit="percent")
    assert (book.exposure[0], book.lgd[0]) == (20, 0.005)
