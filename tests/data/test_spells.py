"""Spells whose bounds are months, quarters or years."""

import pytest

import ratemig_core as rm
from tests.data.plain import moves_of, upload


def two_spells(start, end, next_start):
    return rm.read_history(upload(f"id,valid from,valid to,rating\nX,{start},{end},A\nX,{next_start},,BB\n"))


@pytest.mark.parametrize(
    ("start", "end", "next_start", "moved"),
    [
        ("2019-01", "2020-06", "2020-07", "2020-07-31"),
        ("2019-01", "2020-06", "2020-06", "2020-06-30"),
        ("201901", "201912", "202001", "2020-01-31"),
        ("Jan 2019", "Jan 2020", "Feb 2020", "2020-02-29"),
        ("2019Q1", "2019Q4", "2020Q1", "2020-03-31"),
        ("T1 2019", "T2 2020", "T3 2020", "2020-09-30"),
        ("2012", "2015", "2016", "2016-12-31"),
        ("2019-01", "2020-06-30", "2020-07", "2020-07-31"),
        ("2019-01-01", "2020-06", "2020-07-15", "2020-07-15"),
    ],
)
def test_a_spell_from_the_next_period_is_a_move(start, end, next_start, moved):
    history = two_spells(start, end, next_start)
    assert moves_of(history) == [("X", "A", "BB", moved)]
    assert not any("Withdrawals implied" in note for note in history.notes)


@pytest.mark.parametrize(
    ("start", "end", "next_start", "withdrawn"),
    [
        ("2019-01", "2020-06", "2020-08", "2020-06-30"),
        ("2019-03", "2020-03", "2020-06", "2020-03-31"),
        ("2019Q1", "2019Q4", "2020Q2", "2019-12-31"),
        ("2012", "2015", "2017", "2015-12-31"),
        ("2019-01-31", "2020-06-30", "2020-07-31", "2020-06-30"),
    ],
)
def test_a_period_between_two_spells_is_a_withdrawal(start, end, next_start, withdrawn):
    first = two_spells(start, end, next_start).spells.iloc[0]
    assert (first["outcome"], str(first["end"])[:10]) == ("withdrawn", withdrawn)
