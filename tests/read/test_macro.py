import contextlib
import gzip
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratemig_core as rm
from ratemig_core.errors import DataWarning, InputError
from ratemig_core.read.macro.frequencies import coarsened
from ratemig_core.read.macro.joining import join_macro
from ratemig_core.read.macro.series import load_macro, read_macro

SAMPLES = Path(__file__).parents[2] / "sample_data"
QUARTERS = pd.period_range("2020Q3", periods=3, freq="Q", name="period")
CLEAN = pd.DataFrame({"GDP": [1200.5, 1210.0, 1190.25], "Rate": [0.5, -0.25, 1.0]}, QUARTERS)


def file(text, encoding="utf-8", name="macro.csv"):
    stream = io.BytesIO(text if isinstance(text, bytes) else text.encode(encoding))
    stream.name = name
    return stream


def dated(dates, header="Date"):
    rows = zip(dates.split("|"), ("1200.5,0.5", "1210,-0.25", "1190.25,1"), strict=True)
    return f"{header},GDP,Rate\n" + "".join(f"{date},{values}\n" for date, values in rows)


PLAIN = dated("2020Q3|2020Q4|2021Q1")


@pytest.mark.parametrize(
    "dates",
    [
        "2020 Q3|2020 Q4|2021 Q1",
        "2020q3|2020q4|2021q1",
        "Q3 2020|Q4 2020|Q1 2021",
        "3Q20|4Q20|1Q21",
        "2020-T3|2020-T4|2021-T1",
        "2020:3|2020:4|2021:1",
        "2020.5|2020.75|2021",
        "2020-07-01|2020-10-01|2021-01-01",
        "2020-09-30|2020-12-31|2021-03-31",
        "9/1/2020|12/1/2020|3/1/2021",
        "01.07.2020|01.10.2020|01.01.2021",
        "7/1/20|10/1/20|1/1/21",
        "20200930|20201231|20210331",
        "30SEP2020|31DEC2020|31MAR2021",
        "Sep 2020|Dec 2020|Mar 2021",
        "2020M09|2020M12|2021M03",
        "44104|44196|44286",
        "2020-09-30 00:00:00|2020-12-31 00:00:00|2021-03-31 00:00:00",
    ],
)
def test_dates_in_any_spelling(dates):
    pd.testing.assert_frame_equal(read_macro(file(dated(dates))), CLEAN)


@pytest.mark.parametrize(
    "source",
    [
        file(PLAIN, "utf-16"),
        file(gzip.compress(PLAIN.encode())),
        file(PLAIN.replace(",", "\t")),
        file("Datum;GDP;Rate\n2020Q3;1.200,5;0,5 %\n2020Q4;1.210;-0,25 %\n2021Q1;1.190,25;1 %\n"),
        file('x,GDP,Rate\n2021Q1,"1,190.25",1\n2020Q4,"1,210",(0.25)\n2020Q3,"1,200.5",.5\n'),
        file(f"Macro series\n\n{PLAIN}\nSource: Statistics Office 2021\n"),
        file(PLAIN.replace("Rate\n", "Rate\nUnits,bn,%\ntransform,5,1\n") + "Mean,1200.25,0.42\n"),
        file(PLAIN + PLAIN),
        file(dated("0,2020Q3|1,2020Q4|2,2021Q1", ",Date")),
        file(dated("2020,3|,4|2021,1", "Year,Quarter")),
        file(dated("2020,Sep|2020,Dec|2021,Mar", "Jahr,Monat")),
        file(dated("2025-01-05,2020-07-01|2025-01-05,2020-10-01|2025-01-05,2021-01-01", "vintage_date,date")),
        file("Series,2020Q3,2020Q4,2021Q1\nGDP,1200.5,1210,1190.25\nRate,0.5,-0.25,1\n"),
        file(CLEAN.melt(ignore_index=False).to_csv()),
        CLEAN,
        CLEAN.rename_axis(None).to_timestamp(),
        CLEAN.reset_index(),
    ],
)
def test_ordinary_forms_give_the_clean_frame(source):
    pd.testing.assert_frame_equal(read_macro(source), CLEAN)


@pytest.mark.parametrize(
    ("dates", "first", "last"),
    [
        ("2019|2020|2021", "2019", "2021"),
        ("2019-12-31|2020-12-31|2021-12-31", "2019", "2021"),
        ("01/01/2020|01/02/2020|01/03/2020", "2020-01", "2020-03"),
        ("01/01/2020|02/01/2020|03/01/2020", "2020-01", "2020-03"),
        ("2019Q4|2020Q4|2021Q4", "2019Q4", "2021Q4"),
        ("31/12/24|31/12/34|31/12/44", "2024", "2044"),
    ],
)
def test_the_frequency_follows_the_spacing(dates, first, last):
    assert read_macro(file(dated(dates))).index[[0, -1]].astype(str).tolist() == [first, last]


def test_days_become_monthly_means():
    days = pd.date_range("2021-01-01", "2021-02-28")
    with pytest.warns(DataWarning, match="mean"):
        assert read_macro(pd.DataFrame({"VIX": days.day}, days))["VIX"].tolist() == [16, 14.5]


def test_gaps_are_reported_and_stay_gaps():
    text = "Date,A,B,C,Note\n2020Q1,1,.,1,x\n2020Q2,#N/A,2,1,y\n2020Q4,3,3,NA,z\n"
    macro = load_macro(file(text))
    np.testing.assert_array_equal(macro.frame["A"], [1, np.nan, np.nan, 3])
    told = " ".join(macro.notes)
    for part in (
        "'Note'",
        "1 quarter has no values: '2020Q3'",
        "A (first in 2020Q2)",
        "B (from 2020Q2)",
        "C (to 2020Q2)",
    ):
        assert part in told
    with pytest.warns(DataWarning) as caught:
        read_macro(file(text))
    assert tuple(str(warning.message) for warning in caught) == macro.notes


def test_an_unsettled_decimal_mark_is_asked_for():
    text = "Date;GDP\n2020Q1;1.234\n2020Q2;1.250\n"
    with pytest.raises(InputError, match="decimals or thousands"):
        read_macro(file(text))
    assert read_macro(file(text), decimal=",")["GDP"].tolist() == [1234, 1250]


def test_stacked_scenarios_need_a_choice():
    text = "Scenario,Date,A,B\nBase,2020Q1,1,2\nBase,2020Q2,1,2\nBad,2020Q1,3,4\nBad,2020Q2,5,6\n"
    with pytest.raises(InputError, match="'Scenario' holds 'Base', 'Bad'"):
        read_macro(file(text))
    assert read_macro(file(text), where={"scenario": "bad"})["A"].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated("2020Q3|2020Q5|2021Q1"), "Row 3.*'2020Q5'"),
        (dated("2020Q3||2021Q1"), "Row 3.*no date"),
        (dated("2020Q3|2020Q3|2021Q1"), "Row 2 and row 3.*2020Q3"),
        (dated("1|2|3"), "not a date"),
        (PLAIN.replace("1210", "12x0"), "Row 3.*'GDP'.*'12x0' is not a number"),
        (PLAIN.replace("1210", "1e999"), "too large"),
        ("Date,Name\n2020Q1,a\n2020Q2,b\n", "no row with a date.*number"),
        ("A,B\nx,1\ny,2\n", "no column of dates"),
        ("Date,A\n01/02/2020,1\n", "Set the date order"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_macro(file(text))


@given(
    st.lists(
        st.tuples(st.integers(0, len(PLAIN)), st.sampled_from(["", ",", "\n", '"', "x", "9", ";", "-", "."])),
        max_size=6,
    )
)
def test_a_mangled_file_gives_a_frame_or_an_input_error(edits):
    text = PLAIN
    for at, new in edits:
        text = text[:at] + new + text[at + 1 :]
    with contextlib.suppress(InputError):
        frame = read_macro(file(text))
        assert frame.index.equals(pd.period_range(frame.index[0], frame.index[-1]))
        assert (frame.dtypes == "float64").all()


def test_the_sample_economy():
    expected = pd.read_csv(SAMPLES / "us_economy.csv", index_col=0)
    macro = load_macro(SAMPLES / "us_economy.csv")
    np.testing.assert_allclose(macro.frame, expected)
    assert (macro.frame.index.astype(str).tolist(), macro.notes) == (expected.index.tolist(), ())


@pytest.mark.parametrize(
    ("name", "first", "shape", "column", "value"),
    [
        ("2025-Table_1A_Historic_Domestic.csv", "1976Q1", (196, 16), "Real GDP growth", 9.3),
        ("2025-Table_2A_Supervisory_Baseline_Domestic.csv", "2025Q1", (13, 16), "Unemployment rate", 4.3),
        ("2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv", "2025Q1", (13, 16), "Real GDP growth", -8.9),
        ("FRED-QD.csv", "1959Q1", (266, 245), "GDPC1", 3352.129),
        ("USREC.csv", "1990-01", (436, 1), "USREC", 0),
    ],
)
def test_real_files_unedited(real, name, first, shape, column, value):
    frame = read_macro(real(name))
    assert (str(frame.index[0]), frame.shape, frame[column].iloc[0]) == (first, shape, value)


def test_joining_averages_whole_periods_and_keeps_flags():
    months = pd.period_range("2020-07", periods=7, freq="M")
    monthly = pd.DataFrame({"Oil": [1.0, 2, 6, 4, 4, 4, 9], "Flag": [0, 0, 1, 1, 1, 0, 1]}, months)
    joined = join_macro([CLEAN, monthly])
    pd.testing.assert_frame_equal(joined.frame, CLEAN.assign(Oil=[3, 4, np.nan], Flag=[0, 1, np.nan]))
    assert "monthly series were made quarterly" in joined.notes[0]
    assert "cover different periods" in joined.notes[1]
    with pytest.raises(InputError, match="no monthly values"):
        coarsened(CLEAN, "month")


def test_series_of_one_name_merge_only_if_they_agree():
    pd.testing.assert_frame_equal(join_macro([CLEAN[:2], CLEAN[1:]]).frame, CLEAN)
    revised = join_macro([CLEAN, file(PLAIN.replace("1210", "1211"), name="new.csv")])
    assert revised.frame.columns.tolist() == ["GDP", "Rate", "GDP (new.csv)"]


@pytest.mark.parametrize("form", ["%b-%y", "%d/%m/%y", "%qQ%y"])
@pytest.mark.parametrize(("first", "last"), [(-78, -1), (-35, 5), (-1, 30), (3, 6)])
def test_two_digit_years_make_one_unbroken_series(form, first, last):
    year = pd.Timestamp.today().year
    quarters = pd.period_range(f"{year + first}Q1", f"{year + last}Q4", freq="Q")
    frame = read_macro(file("Date,GDP\n" + "".join(f"{date},1.5\n" for date in quarters.strftime(form))))
    assert frame.index.equals(quarters)


def macro_in(text, **arguments):
    with warnings.catch_warnings(action="ignore"):
        return rm.read_macro(io.BytesIO(text.replace(" / ", "\n").encode()), **arguments)


def test_a_flagged_value_counts_and_a_worded_one_is_named():
    assert macro_in("TIME,U / 2020-Q1,4.5 / 2020-Q2,4.6 / 2020-Q3,5 p")["U"].tolist() == [4.5, 4.6, 5]
    for rows in ("2020-Q2,4.6 / 2020-Q3,about 5", "2020-Q2,about 5 / 2020-Q3,4.6"):
        note = rm.reading_of(macro_in(f"TIME,U / 2020-Q1,4.5 / {rows}")).notes[0]
        assert note.serious
        assert "text where a number belongs" in note


def test_eurostats_bulk_download():
    rows = "Q,PC,DE\t5.0 p\t4.6 \t4.5 b / Q,PC,FR\t: c\t8.1 e\t8.0 "
    frame = macro_in(f"freq,unit,geo\\TIME_PERIOD\t2020-Q3 \t2020-Q2 \t2020-Q1  / {rows}")
    assert str(frame.index[0]) == "2020Q1"
    np.testing.assert_array_equal(frame, [[4.5, 8.0], [4.6, 8.1], [5.0, np.nan]])


ONS = (
    '"Title","Unemployment" / "CDID","MGSX" / "PreUnit","" / "Unit","%" / "Release date","12-11-2024" / '
    '"Next release","17 December 2024" / "Important notes", / "2019","3.8" / "2020","4.6" / "2020 Q1","4.1" / '
    '"2020 Q2","4.2" / "2020 JAN","4.0" / "2020 FEB","4.1" / "2020 MAR","4.3"'
)


@pytest.mark.parametrize(
    ("frequency", "values"), [(None, [4.0, 4.1, 4.3]), ("quarter", [4.1, 4.2]), ("year", [3.8, 4.6])]
)
def test_the_ons_download(frequency, values):
    assert macro_in(ONS, frequency=frequency)["Unemployment"].tolist() == values


def test_series_of_several_frequencies_share_a_sheet():
    months = [f"2020-{month:02},{month}" for month in range(1, 10)]
    quarters = ["2020 Q1,10", "2020 Q2,20", "2020 Q3,30", *[","] * 6]
    beside = macro_in(" / ".join(["Date,U,Date,GDP", *map(",".join, zip(months, quarters, strict=True))]))
    assert beside.to_dict("list") == {"U": [2, 5, 8], "GDP": [10, 20, 30]}
    sparse = " / ".join(
        ["Date,U,GDP", *(f"{row},{n // 3 * 10 if n % 3 == 0 else ''}" for n, row in enumerate(months, 1))]
    )
    assert "'GDP' has one value a quarter" in rm.reading_of(macro_in(sparse)).notes[0]
    pd.testing.assert_frame_equal(macro_in(sparse, frequency="quarter"), beside)


def test_two_values_for_a_period_ask_which_rows():
    text = "date,country,U,GDP / 2020,DE,1,2 / 2021,DE,3,4 / 2020,FR,5,6 / 2021,FR,7,8"
    with pytest.raises(rm.InputError) as asked:
        macro_in(text)
    assert (asked.value.decision.argument, list(asked.value.decision.alternatives)) == ("where.country", ["DE", "FR"])
