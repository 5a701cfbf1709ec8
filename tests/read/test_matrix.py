import io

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
