"""The counts layout: written, read back, and built by the SQL query."""

import io

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.read.counts.counts import holds_counts, read_counts
from ratemig_core.read.counts.layout import counts_table, write_counts
from ratemig_core.read.ratings.scale import read_scale, scale_table
from ratemig_core.read.tables.table import read_table
from tests.data import plain
from tests.data.plain import assert_same_counts, upload

SHORT = "period,from,to,count\n2020,A,A,90\n2020,A,BBB,6\n2020,A,NR,4\n2020,BBB,BBB,45\n2020,BBB,D,5\n2021,A,A,80\n"
FULL = "period,from_state,to_state,moves,cohort,years_at_risk\n2021Q1,A,A,0,9,2.5\n2021Q1,A,BBB,1,1,0\n"


@pytest.mark.parametrize("frequency", ["month", "quarter", "year"])
@pytest.mark.parametrize("withdrawal", ["censor", "state"])
def test_counts_survive_a_round_trip(frequency, withdrawal, tmp_path):
    rules = rm.CleaningRules(start="2016-02-10", withdrawal=withdrawal)
    counts = rm.read_history(plain.random_actions(1), scale=plain.SCALE, rules=rules).counts(frequency)
    for name in ("counts.csv", "counts.parquet"):
        write_counts(counts, tmp_path / name)
        assert_same_counts(read_counts(tmp_path / name), counts)
    assert_same_counts(read_counts(counts_table(counts).sample(frac=1, random_state=0)), counts)


def test_models_give_the_same_from_a_counts_file(corporate):
    table = counts_table(corporate.counts("year"))
    for frame in (table, table.drop(columns=["from_kind", "from_rank"])):
        counts = read_counts(upload(frame.to_csv(sep=";", decimal=",", index=False)))
        assert counts.scale.last_investment_grade == "BBB"
        for fit in (rm.fit_duration, rm.fit_cohort):
            pd.testing.assert_frame_equal(fit(counts).matrix(), fit(corporate).matrix(), rtol=1e-9)


def test_written_names_are_no_formulas_and_come_back():
    frame = plain.random_actions(2).replace({"segment": {"a": "=1+1", "b": "'@x"}})
    counts, file = rm.read_history(frame, scale=plain.SCALE).counts("year"), io.BytesIO()
    write_counts(counts, file)
    assert set(pd.read_csv(io.BytesIO(file.getvalue()))["segment"]) == {"'=1+1", "''@x"}
    assert_same_counts(read_counts(file), counts)


def test_start_to_end_counts_are_enough():
    with pytest.warns(rm.DataWarning, match="start-to-end counts only"):
        counts = read_counts(upload(SHORT))
    assert (counts.frequency, counts.withdrawn.sum()) == ("year", 4)
    assert rm.fit_cohort(counts).matrix().loc["A", "BBB"] == pytest.approx(6 / 176)
    assert counts.years_at_risk[0, 0, counts.scale.index("BBB")] == pytest.approx(50 * 366 / 365.25)
    assert holds_counts(read_table(upload(SHORT)))
    assert not holds_counts(read_table(upload("id,from,to,rating\nX,2020-01-01,2021-01-01,A\n")))


def test_notches_are_grouped_in_counts_too():
    text = "period,from,to,n\n2021-03,BB+,BB-,3\n2021-03,BB+,BB+,87\n2021-03,BB-,BB-,8\n2021-03,BB-,D,2\n"
    counts = read_counts(upload(text))
    assert (counts.frequency, counts.moves.sum(), counts.cohorts.sum()) == ("month", 2, 100)
    assert read_counts(upload(text), notches=True).moves.sum() == 5


def test_a_curable_default_follows_its_grade():
    text = "period,from,to,n\n2021,1,1,9\n2021,2,P,1\n2021,P after 2,I,1\n"
    counts = read_counts(upload(text))
    assert counts.cohorts[0, 0, counts.scale.index("2"), counts.scale.index("P after 2")] == 1
    with pytest.raises(rm.InputError, match=r"row 4.*'P after 1'"):
        read_counts(upload(text.replace("P after 2", "P")))


def test_periods_may_be_given_from_their_first_day():
    text = "start,end,from,to,n\n2021-01-01,2021-03-31,A,BBB,1\n2021-04-01,2021-06-30,A,A,1\n"
    counts = read_counts(upload(text))
    assert (list(map(str, counts.periods)), counts.whole.all()) == (["2021Q1", "2021Q2"], True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT.replace("count", "share"), "lacks 'cohort'"),
        (SHORT.replace(",6", ",-6"), "'count', row 3: '-6' is no count"),
        (SHORT.replace(",6", ",6%"), "is no count"),
        (SHORT.replace(",D,", ",Z9Z,"), "row 6: 'Z9Z' is not on the scale"),
        (SHORT + "2020,A,A,1\n", "Row 8 .* repeats"),
        (SHORT + "2020,D,A,1\n", "from 'D' to 'A' in 2020"),
        (SHORT.replace("2020", "1").replace("2021", "2"), "is no period"),
        (FULL.replace("2.5", "0"), "no years at risk"),
        (FULL.replace("years_at_risk", "time"), "lacks 'years_at_risk'"),
        ("start,end,from,to,n\n2006-06-30,2016-06-30,A,BBB,1\n2005-06-30,2006-06-30,A,A,1\n", "calendar year"),
        ("start,end,from,to,n\n2010-12-31,2015-12-31,A,BBB,1\n", "calendar year"),
        (SHORT.replace(",", ";").replace(";90", ";1.090"), "decimals or thousands"),
    ],
)
def test_bad_counts_are_refused_with_the_cause(text, message):
    with pytest.raises(rm.InputError, match=message):
        read_counts(upload(text))


def test_counts_can_be_windowed_and_pooled(corporate):
    counts = corporate.counts("quarter")
    window = counts.window("1999-12-31", "2004-12-31")
    assert (str(window.periods[0]), len(window.periods)) == ("2000Q1", 20)
    np.testing.assert_allclose(window.pooled().moves[:, 0], window.moves.sum(axis=1))
    with pytest.raises(rm.InputError, match="Widen"):
        counts.window("2000-01-15", "2000-02-15")


def test_a_scale_survives_a_round_trip(corporate):
    for scale in (plain.SCALE, corporate.actions.scale):
        found = read_scale(upload(scale_table(scale).sample(frac=1, random_state=0).to_csv(index=False)))
        assert (found.states, found.last_investment_grade) == (scale.states, scale.last_investment_grade)
        assert dict(scale.symbols).items() <= dict(found.symbols).items()


def test_a_scale_file_maps_internal_codes():
    text = "Symbol;State;Kind\n01;Good;grade\n02;Good;\n03;Weak;Grade\n"
    text += "98;Gone;withdrawn\n99;Lost;default\n00;;set aside\n-;-;-\n"
    history = plain.history_of(
        "X 2020-01-01 01, X 2020-06-01 02, X 2021-01-01 00, X 2022-01-01 99", scale=read_scale(upload(text))
    )
    assert history.scale.names == ("Good", "Weak", "Lost")
    assert (plain.moves_of(history), history.unmapped) == ([("X", "Good", "Lost", "2022-01-01")], {"00": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "needs the columns"),
        ("symbol,state,kind\n1,A,grade\n1,B,grade\n", "Row 3.*already mapped"),
        ("symbol,state,kind\n1,A,grade\n2,A,default\n", "Row 3.*another kind"),
        ("symbol,state,kind\n1,A,good\n", "Row 2.*no kind of state"),
        ("symbol,state,kind\n1,A,default\n", "no grade"),
    ],
)
def test_bad_scales_are_refused_with_the_cause(text, message):
    with pytest.raises(rm.InputError, match=message):
        read_scale(upload(text))
