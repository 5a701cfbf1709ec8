"""The readers of macro series, counts and portfolios say which file of an archive they took."""

import pytest

import ratemig_core as rm
from ratemig_core.read.loans.portfolio import read_portfolio
from tests.data.plain import history_of, upload
from tests.read.test_files import zipped


@pytest.mark.parametrize(
    ("periods_in", "short", "more"),
    [
        (lambda *a, **k: len(rm.read_macro(*a, **k)), "year,gdp\n2019,1\n2020,2\n", "2021,3\n"),
        (
            lambda *a, **k: len(rm.read_counts(*a, **k).periods),
            "period,from,to,count\n2019,A,A,5\n2020,A,D,1\n",
            "2021,A,A,4\n",
        ),
    ],
    ids=["macro", "counts"],
)
def test_an_archived_file_is_chosen_or_named(periods_in, short, more):
    archive = upload(zipped(short=short, long=short + more))
    assert periods_in(archive, sheet="short") == 2
    with pytest.warns(rm.DataWarning, match="Read 'long'. The archive also has 'short'"):
        assert periods_in(archive) == 3
    with pytest.raises(rm.InputError, match="no sheet or file called 'shrot'"):
        periods_in(archive, sheet="shrot")


def test_an_archived_portfolio_is_named():
    archive = upload(zipped(short="rating,count\nA,5\n", long="rating,count\nA,5\nB,7\n"))
    with pytest.warns(rm.DataWarning, match="Read 'long'. The archive also has 'short'"):
        read_portfolio(archive, history_of("X 2020-01-01 A, X 2021-01-01 B").scale)
