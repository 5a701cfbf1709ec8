"""Rating histories and counts that could give a plausible wrong figure: the right one, or a named doubt."""

import datetime as dt
import io
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ratemig_core as rm

pytestmark = pytest.mark.filterwarnings("ignore::ratemig_core.DataWarning")


def upload(text, name="file.csv"):
    file = io.BytesIO(text.replace(" / ", "\n").encode() if isinstance(text, str) else text)
    file.name = name
    return file


def read(text, name="file.csv", **arguments):
    return rm.read_history(upload(text, name), **arguments)


def serious(history):
    return " ".join(note for note in rm.reading_of(history).notes if note.serious)


def one_year_pd(history, grade="B"):
    return rm.fit_duration(history).matrix(1).loc[grade, "D"]


def days(history):
    return sorted({str(day)[:10] for day in pd.to_datetime(history.actions.day, unit="D")})


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(*arguments, file, **options)
    return file.getvalue()


@pytest.mark.parametrize("far", ["2099-12-31", "2050-01-01", "2199-12-31", "2999-12-31", "9999-12-31"])
def test_a_far_placeholder_is_an_open_end(far):
    rows = f"Ash,2019-01-15,{far},B / Elm,2019-03-01,2021-02-28,B / Elm,2021-03-01,{far},D"
    assert one_year_pd(read(f"Obligor,Valid from,Valid to,Rating / {rows}")) == pytest.approx(0.215, abs=5e-4)


def busy_rows():
    return [f"F{n},{2010 + k * 2 + n % 2}-{n % 12 + 1:02}-15,{'AB'[k % 2]}" for n in range(100) for k in range(4)]


def test_a_mistyped_year_is_named_and_the_end_offered():
    history = read(" / ".join(["id,date,rating", *busy_rows(), "F1,2091-03-01,D"]))
    assert "402" in serious(history)
    assert history.suggested_end.year == 2017


def test_an_end_past_the_file_is_named():
    history = read(" / ".join(["id,date,rating", *busy_rows()]), rules=rm.CleaningRules(end="2030-12-31"))
    assert "2017-12-15" in serious(history)
    assert history.suggested_end == dt.date(2017, 12, 15)


@pytest.mark.parametrize(
    ("first", "second", "form", "meant"),
    [
        ("012020", "022020", "%m%Y", ["2020-01-31", "2020-02-29"]),
        ("20191", "20192", "%Y%q", ["2019-03-31", "2019-06-30"]),
    ],
)
def test_months_and_quarters_as_digits_are_no_serials(first, second, form, meant):
    text = f"id,date,rating / X,{first},A / X,{second},B"
    assert days(read(text, date_format=form)) == meant
    assert days(read(text)) == meant


@pytest.mark.parametrize(
    ("form", "written"), [("ty", ["2019", "2020"]), ("tq", ["2019Q1", "2020Q1"]), ("tm", ["2019-01", "2020-01"])]
)
def test_statas_periods_are_those_of_its_csv(form, written):
    frame = pd.DataFrame({"id": "X", "date": pd.to_datetime(["2019-01-01", "2020-01-01"]), "rating": ["A", "B"]})
    stata = read(saved(frame.to_stata, write_index=False, convert_dates={"date": form}), "panel.dta")
    assert days(stata) == days(read(frame.assign(date=written).to_csv(index=False)))


def test_day_numbers_from_1960():
    assert days(read("id,date,rating / X,21915,A / X,22281,B")) == ["2020-01-01", "2021-01-01"]


def test_midnight_in_berlin_stored_as_utc():
    stamps = pd.to_datetime(["2020-01-01", "2020-07-01"]).tz_localize("Europe/Berlin").tz_convert("UTC")
    frame = pd.DataFrame({"id": "X", "date": stamps, "rating": ["A", "B"]})
    assert days(read(saved(frame.to_parquet), "a.parquet")) == ["2020-01-01", "2020-07-01"]
    assert days(read(frame.to_csv(index=False))) == ["2020-01-01", "2020-07-01"]


def test_two_digit_years_follow_the_file_and_not_today():
    assert days(read("id,date,rating / X,31/12/99,A / X,31/12/29,B")) == ["1999-12-31", "2029-12-31"]


def test_a_spell_to_a_cohorts_last_day_completes_it():
    history = read("id,from,to,rating / X,2015,2016,A / X,2017,2018,B / Y,2015,2016,B")
    assert rm.fit_cohort(history).counts.loc["B", "B"] == 2


def test_a_country_is_not_the_obligor():
    rows = "Ash,UK,2019-01-01,A / Elm,UK,2019-06-01,B / Ash,UK,2020-01-01,A / Oak,FR,2020-06-01,B"
    assert rm.reading_of(read(f"Organisation,Country,Date,Rating / {rows}"))["obligor"].value == "Organisation"


def test_the_previous_rating_is_not_the_rating():
    rows = "X,2019-01-01,,B / X,2020-01-01,B,D / Y,2019-01-01,,A / Y,2020-06-01,A,B"
    history = read(f"Obligor,Date,Rating (previous),Rating / {rows}")
    assert rm.reading_of(history)["rating"].value == "Rating"
    assert one_year_pd(history) > 0.5


def test_rival_rating_columns_need_a_decision():
    text = "Obligor,Date,Rating,Final rating / X,2019-01-01,A,B / X,2020-01-01,A,BB / Y,2019-01-01,B,A"
    assert "also holds ratings" in serious(read(text))
    assert "also holds" not in serious(read(text, rating="Final rating"))


@pytest.mark.parametrize(("alive", "gone"), [("0.0", "1.0"), ("0", "-1")])
def test_a_default_flag_as_programs_write_it(alive, gone):
    rows = f"X,2019-01-01,B,{alive} / X,2020-01-01,B,{gone}"
    assert one_year_pd(read(f"id,date,rating,default flag / {rows}")) > 0.6


def test_one_odd_flag_is_named_and_the_rest_count():
    rows = [f"F{n},{year}-01-01,B,{year - 2019}" for n in range(20) for year in (2019, 2020)]
    history = read(" / ".join(["id,date,rating,default flag", *rows, "Z,2019-01-01,B,?"]))
    assert "'?'" in serious(history)
    assert one_year_pd(history) > 0.5


def test_zero_is_a_survivors_default_date():
    history = read("id,date,rating,default date / X,2019-01-01,B,2020-01-01 / Y,2019-01-01,B,0 / Y,2020-01-01,B,0")
    assert one_year_pd(history) == pytest.approx(1 - np.exp(-0.5), abs=1e-3)


@pytest.mark.parametrize("header", ["Currency", "Whatever"])
def test_interleaved_series_are_found_from_the_data(header):
    rows = [f"X,{2015 + n}-01-01,{'BA'[n % 2]},{['Foreign', 'Local'][n % 2]}" for n in range(6)]
    text = " / ".join([f"id,date,rating,{header}", *rows])
    assert header in serious(read(text))
    assert header not in serious(read(text, where={header: "Local"}))


def test_long_ids_beside_a_null_stay_apart():
    table = pa.table({"id": [10**17 + 1, 10**17 + 2, None], "date": ["2019-01-01", "2020-01-01", "2020-01-01"]})
    content = saved(pq.write_table, table.append_column("rating", pa.array(["A", "B", "B"])))
    assert len(read(content, "a.parquet").actions.obligors) == 2


def test_parquets_old_timestamps_and_decimal_dates():
    ends = pa.array([dt.datetime(9999, 12, 31), dt.datetime(2020, 6, 30)], pa.timestamp("ms"))
    starts = pa.array([20190101, 20190601]).cast(pa.decimal128(20, 0))
    table = pa.table({"id": [b"\x00\x01", b"\x00\xff"], "valid from": starts, "valid to": ends, "rating": ["A", "B"]})
    history = read(saved(pq.write_table, table, use_deprecated_int96_timestamps=True), "a.parquet")
    assert (days(history)[0], len(history.actions.obligors)) == ("2019-01-01", 2)


def test_two_stata_codes_may_share_a_label():
    frame = pd.DataFrame({"id": "X", "date": ["2019-01-01", "2020-01-01", "2021-01-01"], "rating": np.int8([1, 2, 3])})
    labels = {"rating": {1: "BB", 2: "BB", 3: "D"}}
    assert one_year_pd(read(saved(frame.to_stata, write_index=False, value_labels=labels), "a.dta"), "BB") > 0.3


@pytest.mark.parametrize("spelling", ["BBB+/Stable/A-2", "BBB(H)", "BBB (high)u", "BBB(EXP)sf"])
def test_decorated_ratings(spelling):
    history = read(f"id,date,rating / X,2019-01-01,{spelling} / X,2020-01-01,D")
    assert one_year_pd(history, "BBB") > 0.6


def test_am_bests_d_is_a_grade():
    scale = read("id,date,rating / X,2019-01-01,A++ / X,2020-01-01,B++ / X,2021-01-01,D").scale
    assert {"A++", "B++", "D"} <= set(scale.grades)


def test_one_wd_leaves_r_a_default():
    assert (
        one_year_pd(read("id,date,rating / X,2019-01-01,B / X,2020-01-01,R / Y,2019-01-01,A / Y,2020-01-01,WD")) > 0.6
    )


def test_described_grades_are_in_order_of_number():
    rows = "X,2019-01-01,1 - Strong / X,2020-01-01,10 - Weak / Y,2019-01-01,2 - Good / X,2021-01-01,Default"
    scale = read(f"id,date,rating / {rows}").scale
    assert scale.grades == ("1 - Strong", "2 - Good", "10 - Weak")
    assert scale.absorbing.sum() == 1


def test_bands_of_days_past_due_as_states():
    scale = rm.read_scale(upload("state,kind / 0-5,grade / 6-89,grade / 90+,default"))
    history = read("id,date,rating / X,2019-01-01,0 / X,2019-07-01,45 / X,2020-01-01,120", scale=scale)
    assert rm.fit_duration(history).matrix(1).loc["6-89", "90+"] > 0.8


def test_pooled_counts_under_the_users_headers():
    rows = "SME,BB,BB,80 / SME,BB,B,6 / SME,BB,Closed,10 / SME,BB,Default,4"
    counts = rm.read_counts(upload(f"Segment,Rating,Rating12,N / {rows}"))
    assert rm.fit_cohort(counts).matrix(1).loc["BB", "D"] == pytest.approx(4 / 90)
    assert rm.reading_of(counts)["columns.to_state"].value == "Rating12"


@pytest.mark.parametrize("word", ["Total", "Insgesamt"])
def test_a_total_among_counts_is_found_by_arithmetic(word):
    rows = f"2020,B,{word},100 / 2020,B,B,85 / 2020,B,A,5 / 2020,B,D,10"
    counts = rm.read_counts(upload(f"period,from,to,count / {rows}"))
    assert rm.fit_cohort(counts).matrix(1).loc["B", "D"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("file", "where"), [("sp_corporate.csv.gz", {"RT": "Issuer Credit Rating"}), ("moodys_corporate.parquet", None)]
)
def test_real_histories_raise_no_false_doubt(real, file, where):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        doubts = serious(rm.read_history(real(file), where=where))
    assert not any(words in doubts for words in ("also holds", "named like", "date format", "End it"))
