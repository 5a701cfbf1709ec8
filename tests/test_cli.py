import io

import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.cli import main
from ratemig_core.models.markov.estimators import ESTIMATORS
from ratemig_core.paths import SAMPLE_FOLDER

SAMPLE = str(SAMPLE_FOLDER / "corporate_ratings.csv.gz")


def test_prints_the_sp_pds(real, capsys):
    window = ["--start", "2011-12-31", "--end", "2018-12-31", "--where", "RT=Issuer Credit Rating"]
    assert main(["matrix", str(real("sp_corporate.csv.gz")), *window]) == 0
    last_cells = {line.split()[0]: line.split()[-1] for line in capsys.readouterr().out.splitlines()}
    assert [last_cells[grade] for grade in ("BB", "B", "CCC")] == ["0.0663%", "1.6142%", "35.7744%"]


@pytest.mark.parametrize("method", ESTIMATORS)
def test_csv_holds_the_fractions(method, corporate, capsys):
    assert main(["matrix", SAMPLE, "--method", method, "--end", "2009-09-30", "--years", "2", "--format", "csv"]) == 0
    printed = capsys.readouterr()
    assert_allclose(rm.read_matrix(io.BytesIO(printed.out.encode())), ESTIMATORS[method](corporate).matrix(2))
    assert "note: Set aside as unmapped" in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["matrix", "absent.csv"], "absent.csv"),
        (["matrix", SAMPLE, "--where", "Sector"], "COL=VALUE"),
        (["matrix", SAMPLE, "--where", "Sector=Toys"], "never holds 'Toys'"),
        (["matrix", SAMPLE, "--start", "03/04/2001"], "YYYY-MM-DD"),
        (["matrix", SAMPLE, "--years", "-1"], "horizon"),
        (["matrix", SAMPLE, "--method", "cohort", "--start", "2024-06-30"], "No whole year"),
        (["--data", "absent.csv"], "not a file"),
    ],
)
def test_bad_input_exits_with_two(arguments, message, capsys):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""
