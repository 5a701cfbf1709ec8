import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from tests.read.test_files import zipped

EXPECTED = [[0.9, 0.095, 0.005], [0.1, 0.8, 0.1], [0, 0, 1]]


def read(text):
    return rm.read_matrix(io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,D\nA,0.9,0.095,0.005\nB,0.1,0.8,0.1\nD,0,0,1",
        "From/To;A;B;D\nA;90,0;9,5;0,5\nB;10;80;10",
        "One-year matrix\n\nfrom\tA\tB\tD\tTotal\nB\t10%\t80%\t10%\t100%\nA\t90%\t9.5%\t0.5%\t100%\n\nSource: us",
        "A B D\nA 90.0 9.5 0.5\nB 10.0 80.0 10.0\nD - - 100",
        "A B D\nA 90,0 % 9,5 % 0,5 %\nB 10,0 % 80,0 % 10,0 %",
        "from,A,B,D\nA,180,19,1\nB,5,40,5\nTotal,185,59,6",
        "A,B,D\n0.9,0.095,0.005\n0.1,0.8,0.1\n0,0,1",
        "0.9,0.095,0.005\n0.1,0.8,0.1\n0,0,1",
        ",1,2,3\n1,0.9,0.095,0.005\n2,0.1,0.8,0.1\n3,,,1",
        "class,1,2,D\n1,90,9.5,0.5\n2,10,80,10",
    ],
)
def test_usual_forms(text):
    matrix = read(text)
    assert_allclose(matrix, EXPECTED, atol=1e-15)
    assert_allclose(rm.pd_term_structure(rm.from_matrix(matrix), [1]), [[0.005, 0.1]])


def test_what_ratemig_writes_reads_back():
    matrix = pd.DataFrame([[0.9, 0, 0.1], [np.nan] * 3, [0, 0, 1]], list("ABD"), list("ABD"))
    for source in (matrix, io.BytesIO(matrix.to_csv().encode()), io.BytesIO(matrix.to_parquet())):
        assert_allclose(rm.read_matrix(source), matrix)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,B,D\nA,0.9,0.1,0\nB,0.1,0.7,0.1", r"Row 3 .* \(B\) sums to 0.9"),
        (",A,B,D\nA,0.9,0.1,0\nB,0.095,0.8,0\nD,0.005,0.1,1", "Transpose"),
        (",A,B,D\nA,-0.1,0.1,0\nB,0.1,-0.2,0.1", "Row 2.*generator"),
        (",A,B,D\nA,0.9,0.1,0\nX,0.1,0.8,0.1", "Row 3.*'X' is none of the columns"),
        (",A,B,D\nA,0.9,0.1,0\nA,0.1,0.8,0.1", "several rows"),
        (",A,B,D\nA,0.9,o.1,0\nB,0.1,0.8,0.1", "Row 2.*'o.1' is not a number"),
        ("from,A,B,D\n,0.9,0.1,0\n,0.1,0.8,0.1", "first column.*is empty"),
        ("just some words", "holds no matrix"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(rm.InputError, match=message):
        read(text)


def test_a_default_that_obligors_leave_is_refused():
    with pytest.raises(rm.InputError, match="leave the state 'D'"):
        rm.from_matrix(read(",A,D\nA,0.9,0.1\nD,0.2,0.8"))


def test_cerep(real):
    with pytest.warns(rm.DataWarning) as notes:
        matrix = rm.read_matrix(real("cerepCIR.csv"))
    assert "2 matrices" in str(notes[-1].message)
    assert matrix.loc["AAA"].isna().all()
    assert rm.pd_term_structure(rm.from_matrix(matrix, 10), [10]).loc[10, "A"] == pytest.approx(3 / 50)
    icap = rm.from_matrix(rm.read_matrix(real("cerepICAP.csv")), 3)
    assert icap.scale.grades == ("AA", "A", "BB", "B", "C", "D", "E", "F", "G", "H")
    assert icap.matrix(3).loc["D", "D"] == pytest.approx(8 / 31)


LONG = pd.DataFrame(EXPECTED, list("ABD"), list("ABD"))
SHORT = pd.DataFrame([[0.75, 0.25], [0, 1]], list("AD"), list("AD"))


def as_workbook(matrix):
    file = io.BytesIO()
    matrix.to_excel(file, sheet_name="Data", engine="xlsxwriter")
    return file.getvalue()


@pytest.mark.parametrize("written", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet, as_workbook])
def test_an_archived_matrix_is_chosen_or_named(written, recwarn):
    archive = io.BytesIO(zipped(short=written(SHORT), long=written(LONG)))
    assert_allclose(rm.read_matrix(archive, sheet="short"), SHORT)
    assert not [note for note in recwarn if note.category is rm.DataWarning]
    with pytest.warns(rm.DataWarning, match="Read 'long'. The archive also has 'short'"):
        assert_allclose(rm.read_matrix(archive), LONG)
    with pytest.raises(rm.InputError, match=r"no sheet .*'shrot'"):
        rm.read_matrix(archive, sheet="shrot")


def test_a_sheet_of_an_archived_workbook():
    archive = io.BytesIO(zipped(short=as_workbook(SHORT), long=as_workbook(LONG)))
    with pytest.warns(rm.DataWarning, match="Read 'long'"):
        assert_allclose(rm.read_matrix(archive, sheet="Data"), LONG)


def pds(text, **arguments):
    matrix = rm.read_matrix(io.BytesIO(text.replace(" / ", "\n").encode()), **arguments)
    return rm.pd_term_structure(rm.from_matrix(matrix), [1]).iloc[0].tolist()


def doubts(text, **arguments):
    notes = rm.reading_of(rm.read_matrix(io.BytesIO(text.replace(" / ", "\n").encode()), **arguments)).notes
    return " ".join(note for note in notes if note.serious)


@pytest.mark.parametrize(
    "text",
    [
        "Initial rating A B Default / A 90 9.5 0.5 / B 10 80 10",
        "Rates, in percent / From A B D / A 90 9.5 0.5 / B 10 80 10 / D – – 100",
        "From A CCC–C D / A 90 9.5 0.5 / CCC–C 10 80 10",
        "A B D / Investment grade / A 90 9.5 0.5 / Speculative grade / B 10 80 10",
        ",A,B,D / Investment grade / A,90,9.5,0.5 / Speculative grade / B,10,80,10",
        "A B D / A 90 9.5 0.5 / (3.1) (2.0) (0.4) / B 10 80 10 / (4.0) (6.2) (5.5)",
        ",A,B,D / A,90 (3.1),9.5 (2.0),0.5 (0.4) / B,10,80,10 / ,(4.0),(6.2),(5.5)",
        "From,Issuers,A,B,D / A,200,180,19,1 / B,100,10,80,10",
        "From,A,B,D,Issuers,Insgesamt / A,90,9.5,0.5,731,100 / B,10,80,10,55,100",
        "From,Anzahl,A,B,D / Anzahl,300,190,99,11 / A,200,180,19,1 / B,100,10,80,10",
        "Von;A;B;D / A;1.800;190;10 / B;400;3.200;400",
        "from,to,rate / A,A,0.9 / A,B,0.095 / A,D,0.005 / B,A,0.1 / B,B,0.8 / B,D,0.1",
        "to,from,n / A,A,180 / B,A,19 / D,A,1 / A,B,1 / B,B,8 / D,B,1",
        "1,1,0.9 / 1,2,0.095 / 1,3,0.005 / 2,1,0.1 / 2,2,0.8 / 2,3,0.1 / 3,3,1",
        ",A,B,D,Withdrawals / A,180,19,1,30 / B,1,8,1,2 / D,0,0,3,4",
        ",D,B,A / D,100,0,0 / B,10,80,10 / A,0.5,9.5,90",
        ",A,B,D,Repaid / A,70,9.5,0.5,20 / B,10,70,10,10 / D,0,0,100,0 / Repaid,0,0,0,100",
        ",A,B,D,Repaid / A,70,9.5,0.5,20 / B,10,70,10,10",
        ",Current,Late,Charged Off / Current,90,9.5,0.5 / Late,10,80,10",
    ],
)
@pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")
def test_printed_forms_give_the_same_pds(text):
    assert_allclose(pds(text), [0.005, 0.1])


def test_words_above_the_row_labels_shift_no_column():
    assert_allclose(pds("Initial rating Ba B Default WR / Ba 80 10 1 9 / B 5 75 5 15"), [1 / 91, 5 / 85])


LOANS = ",Current,Late,Charged Off,Fully Paid / Current,80,5,1,14 / Late,20,40,35,5"


@pytest.mark.parametrize("rows", ["", " / Charged Off,0,0,100,0 / Fully Paid,0,0,0,100"])
def test_two_ends_with_no_known_code_are_a_question(rows):
    with pytest.raises(rm.InputError, match=r"'Charged Off', 'Fully Paid'.*Name the default"):
        pds(LOANS + rows)
    scale = rm.Scale.of(["Current", "Late"], "Charged Off", exit="Fully Paid")
    for arguments in ({"default": "Charged Off"}, {"exits": ["Fully Paid"]}, {"scale": scale}):
        with warnings.catch_warnings(action="ignore"):
            assert_allclose(pds(LOANS + rows, **arguments), [0.01, 0.35])
    assert_allclose(pds(LOANS + rows, default="Charged Off", withdrawal="Fully Paid"), [1 / 86, 35 / 95])


def test_the_order_of_grades_can_be_given():
    assert_allclose(pds(",Late,Current,D / Late,60,20,20 / Current,9,90,1", scale=["Current", "Late"]), [0.01, 0.2])


@pytest.mark.parametrize("text", [",A,B,D / A,90,9,1 / B,5,75,10", ",A,B,D / A,40%,9%,1% / B,5%,35%,10%"])
def test_whole_percentages_that_do_not_add_up_are_not_rescaled(text):
    with pytest.raises(rm.InputError, match="sums to"):
        pds(text)


@pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")
def test_doubts_are_named():
    rows = "A,B,D / A,90,9.5,0.5 / B,10,80,10"
    assert "Ten-year" in doubts(f"Ten-year migration / ,{rows}")
    assert "1 Jul 2006 - 30 Jun 2016" in doubts(f"Period 1 Jul 2006 - 30 Jun 2016 / ,{rows}")
    assert doubts(f"Average one-year rates 1981-2020 / ,{rows}") == ""
    assert "'Issuers'" in doubts("From,Issuers,A,B,D / A,210,180,19,1 / B,130,10,80,10")
    assert "short of cells" in doubts("A B C D / A 90 9 0.5 0.5 / B 10 80 10 / C 1 9 70 20")
    assert "'Repaid'" in doubts(",A,D,Repaid / A,80,1,19")
    with pytest.raises(rm.InputError, match=r"header .* is missing"):
        pds("A,90,9.5,0.5 / B,10,80,10")


@pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")
def test_other_functions_take_what_was_read():
    plain, printed = read(",A,B,D\nA,90,9,1\nB,10,80,10"), read(",B,A,D,NR\nB,40,5,5,50\nA,4.5,45,0.5,50")
    stressed = rm.conditional_matrix(printed, -2, 0.1).loc[["A", "B"]]
    assert_allclose(stressed["NR"], 0.5)
    assert_allclose(2 * stressed[["A", "B", "D"]], rm.conditional_matrix(plain, -2, 0.1).iloc[:2])
    assert_allclose(rm.check_plausibility(printed).matrix, rm.check_plausibility(plain).matrix)
    with pytest.raises(rm.InputError, match="not fractions"):
        rm.ecb_statistics(plain)
