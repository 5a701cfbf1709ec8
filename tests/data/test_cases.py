"""Small inputs of the kinds that trip up tools in this field, with the right answers."""

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from tests.data.plain import history_of, ledger_of, moves_of, upload


def cohort_row(history, grade, frequency="year"):
    counts = history.counts(frequency).pooled()
    row = counts.scale.index(grade)
    found = dict(zip(counts.scale.names, counts.cohorts[:, 0, row].sum(axis=0), strict=True))
    return {state: n for state, n in (found | {"withdrawn": counts.withdrawn[:, 0, row].sum()}).items() if n}


def test_default_then_withdrawal_is_a_default():
    history = history_of(
        "X 2020-12-31 B, Y 2020-12-31 B, Z 2020-12-31 B, W 2020-12-31 B, X 2021-04-01 D, X 2021-09-01 NR,"
        "Y 2021-06-01 NR"
    ).window(end="2021-12-31")
    assert cohort_row(history, "B") == {"B": 2, "D": 1, "withdrawn": 1}
    assert rm.fit_cohort(history).matrix().loc["B", "D"] == pytest.approx(1 / 3)
    assert rm.fit_cohort(history.with_rules(withdrawal="state")).matrix().loc["B", "D"] == pytest.approx(1 / 4)


def test_default_after_a_withdrawal_counts_only_once_it_is_known():
    history = history_of("X 2019-12-31 B, X 2020-06-30 NR, X 2021-03-31 D")
    assert cohort_row(history.window(end="2020-12-31"), "B") == {"withdrawn": 1}
    later = history.window(end="2021-12-31")
    counts, b, d = later.counts("year"), later.scale.index("B"), later.scale.index("D")
    assert (counts.cohorts[0, 0, b, b], counts.cohorts[1, 0, b, d], counts.withdrawn.sum()) == (1, 1, 0)
    assert counts.years_at_risk.sum() == pytest.approx(456 / 365.25)


@pytest.mark.parametrize(("default", "line"), [("2021-06-30", "Default"), ("2021-07-01", "No grade before")])
def test_a_default_is_bridged_for_365_days(default, line):
    assert line in ledger_of(history_of(f"X 2019-12-31 B, X 2020-06-30 NR, X {default} D"))


def test_one_date_format_a_column():
    spells = history_of("X 04-03-2021 A, X 25-03-2021 B").spells
    assert (spells["end"] - spells["start"]).iloc[0].days == 21
    with pytest.raises(rm.InputError, match=r"row 1.*day-first or month-first"):
        history_of("X 04-03-2021 A, X 05-03-2021 B")
    assert str(history_of("X 04-03-2021 A, X 05-03-2021 B", date_order="month-first").end) == "2021-05-03"


def test_spellings():
    text = "id,date,rating\n" + "".join(
        f"X,2020-01-0{day},{rating}\n"
        for day, rating in enumerate(["(P)Baa2", "BBBu", "BBB *-", " bbb ", "BBB (Stable)", "P-2", "P-2"], 1)
    )
    with pytest.warns(rm.DataWarning, match=r"'P-2' \(2\)"):
        history = rm.read_history(upload(text))
    assert list(history.spells["state"]) == ["BBB"]
    assert history.unmapped == {"P-2": 2}
    assert ledger_of(history) == {"Unmapped rating": 2, "Repeated grade": 4, "Entry": 1}


def test_grades_are_in_credit_order():
    assert history_of("X 2020-01-01 10, X 2020-02-01 2, X 2020-05-01 1").scale.grades == ("1", "2", "10")
    assert history_of("X 2020-01-01 A, X 2020-02-01 AAA").scale.grades[:3] == ("AAA", "AA", "A")


def test_notches_are_grouped_before_counting():
    rows = [(n, "2020-12-31", "BB+" if n < 90 else "BB-") for n in range(100)]
    rows += [(98, "2021-05-01", "D"), (99, "2021-12-31", "D"), (0, "2021-03-01", "BB-")]
    frame = pd.DataFrame(rows, columns=["id", "date", "rating"])
    assert cohort_row(rm.read_history(frame), "BB") == {"BB": 98, "D": 2}
    assert cohort_row(rm.read_history(frame, notches=True), "BB-") == {"BB-": 8, "D": 2}


def test_entry_and_exit_between_snapshots():
    history = history_of(
        "X 2020-12-31 A, Y 2020-12-31 A, Z 2020-12-31 A, X 2021-12-31 A, Y 2021-12-31 B, W 2021-12-31 A"
    )
    assert history.actions.layout == "snapshots"
    assert cohort_row(history, "A") == {"A": 1, "B": 1, "withdrawn": 1}


def test_time_in_years_shuffled():
    history = history_of("X 1.5 D, X 0 A, X 1 B")
    counts = history.counts("year")
    moves, years, index = counts.moves.sum(axis=(0, 1)), counts.years_at_risk.sum(axis=(0, 1)), counts.scale.index
    assert moves[index("A"), index("B")] / years[index("A")] == pytest.approx(1)
    assert moves[index("B"), index("D")] / years[index("B")] == pytest.approx(2)


def test_a_grade_that_nobody_holds_has_no_estimate():
    history = history_of("X 2020-01-01 A, X 2021-01-01 B, X 2022-01-01 D", scale=["A", "B", "C", "D"])
    assert rm.fit_duration(history).matrix().loc["C"].isna().all()


def test_a_window_holds_its_end_and_not_its_start():
    history = history_of("X 2019-01-01 A, X 2020-01-01 BBB, X 2021-01-01 BB").window("2020-01-01", "2021-01-01")
    assert moves_of(history) == [("X", "BBB", "BB", "2021-01-01")]


def test_the_first_row_of_a_day_stands_in_a_file_that_runs_newest_first():
    rows = "X 2022-01-01 BB, X 2022-01-01 B, X 2021-01-01 A, X 2020-03-01 A"
    assert moves_of(history_of(rows)) == [("X", "A", "BB", "2022-01-01")]


def test_only_a_counted_default_absorbs():
    rows = "X 2018-01-01 D, X 2019-01-01 B, X 2020-03-01 D, X 2021-01-01 B"
    absorbing = history_of(rows, rules=rm.CleaningRules(default="absorbing"))
    assert ledger_of(absorbing) == {"No grade before": 1, "Entry": 1, "Default": 1, "After default": 1}
    assert ledger_of(history_of(rows))["Entry"] == 2


def test_firms_that_move_in_step_are_counted_once():
    path = "{0} 2015-01-01 A, {0} 2016-02-03 BBB, {0} 2017-04-05 BB, {0} 2018-06-07 B"
    history = history_of(f"{path.format('X')}, {path.format('Y')}, Z 2015-01-01 A, Z 2016-02-03 BBB")
    assert (history.move_count, history.with_rules(coincident_moves=3).move_count) == (7, 4)
    assert ledger_of(history.with_rules(coincident_moves=3))["Merged firm"] == 3


def test_sp_counts(sp):
    counts = sp.counts("year").pooled()
    moves, index = counts.moves.sum(axis=(0, 1)), counts.scale.index
    assert (sp.move_count, moves.sum(), moves[:, index("D")].sum()) == (3397, 3397, 542)
    assert counts.years_at_risk.sum() == pytest.approx(31_926.631, abs=5e-4)
    np.testing.assert_array_equal(moves[index("B")], [0, 1, 0, 11, 456, 0, 701, 39])
    assert cohort_row(sp, "CCC") == {"BBB": 1, "BB": 3, "B": 113, "CCC": 443, "D": 311, "withdrawn": 142}
    assert sp.ledger["rows"].sum() == 68_771


def test_sp_opens_with_a_quiet_stretch(sp_whole):
    assert str(sp_whole.suggested_start) == "2011-12-31"


def test_moodys_defaults_are_in_its_pd_series(real):
    with pytest.warns(rm.DataWarning) as warned:
        history = rm.read_history(real("moodys_corporate.parquet"))
    assert all(any(words in str(w.message) for w in warned) for words in ("mixes rating types", "moodys-pd"))
    assert "Default" not in ledger_of(history)
    series = rm.read_history(history.actions.table, where={"rating_type": "Organization"}, scale="moodys-pd")
    assert ledger_of(series)["Default"] > 100
    assert series.ledger["rows"].sum() == 164_043


def test_sovereigns_need_a_choice_of_agency(real):
    with pytest.raises(rm.InputError, match="several agencies"):
        rm.read_history(real("sovereigns.csv"))
    history = rm.read_history(real("sovereigns.csv"), where={"Agency": "S&P"})
    assert ("argentina", "CCC", "D", "2001-11-06") in moves_of(history)
    assert rm.read_history(real("sovereigns.csv"), combine="worst").ledger["rows"].sum() == 5156


def test_a_segment_chosen_twice_counts_once():
    history = history_of("X 2019-12-31 B, X 2020-06-30 CCC")
    assert history.counts().select(["All", "All"]).moves.sum() == 1
    assert history.select(["All", "All"]).segments == ("All",)


@pytest.mark.parametrize("year", [2020, 2020.0, np.int64(2020), np.float32(2020)])
def test_a_number_is_no_date(year):
    with pytest.raises(rm.InputError, match="is not a date"):
        rm.CleaningRules(start=year)
