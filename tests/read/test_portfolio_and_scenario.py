import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ratemig_core import DataWarning, InputError, Scale
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.read.loans.portfolio import load_portfolio, read_portfolio
from ratemig_core.read.macro.scenario import load_scenarios, read_scenario
from ratemig_core.read.ratings.spellings import LETTER_GRADES

SCALE = Scale.of(LETTER_GRADES).held()
CLEAN = "segment,state,count,exposure,lgd,maturity\nRetail,BBB,1200,1500000.5,0.45,2.5\nEnergy,B,30,2500,0.6,1\n"
PATHS = "Date,Real GDP,Unemployment rate\n2009 Q4,12900.5,10.1\n2010 Q1,12800,\n"
IMPOSED = (("Real GDP", "2009Q4", 12900.5), ("Unemployment rate", "2009Q4", 10.1), ("Real GDP", "2010Q1", 12800.0))


def file(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


@pytest.mark.parametrize(
    "text",
    [
        "Branche;Ratingklasse;Anzahl;Betrag (€);LGD;Restlaufzeit\nRetail;BBB;1.200;1.500.000,5;45 %;2,5\n"
        "Energy;B;30;2.500;60 %;1\nSumme;;1.230;1.502.500,5;;\n",
        "Book at year end\n\nSECTOR|Rating|Number of obligors|EAD|LGD (%)|Maturity (months)\n"
        "Retail|Baa2|1,200|$1,500,000.50|45|30\n\nEnergy| b+ |30|$2,500|60|12\nEnergy|D|4|9|60|12\nSource: risk\n",
        "Secteur\tNotation\tNombre\tEncours\tLGD\tMaturité\nRetail\tBBB *-\t1 200\t1 500 000,5\t0,45\t2,5\n"
        "Energy\tB\t30\t2 500\t0,6\t1\nEnergy\tNR\t1\t1\t0,6\t1\nEnergy\tAAA\t0\t\t\t\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_ordinary_portfolio_files_equal_a_clean_one(text, encoding):
    expected = load_portfolio(file(CLEAN), SCALE).frame()
    assert expected.iloc[0].tolist() == ["Retail", "BBB", 1200, 1500000.5, 0.45, 2.5]
    pd.testing.assert_frame_equal(load_portfolio(file(text, encoding), SCALE).frame(), expected)


def test_a_row_of_units_is_left_out_and_segments_ignore_case():
    text = "segment,state,count,exposure\n-,-,-,EUR\nTotal Energies,A,1,5\ntotal energies,B,２,7\nTotal,A,1,5\n"
    read = load_portfolio(file(text), SCALE)
    assert (read.segments, read.count.tolist()) == (("Total Energies",), [1, 2])


def test_a_loan_tape_has_an_obligor_a_row():
    with pytest.warns(DataWarning, match="each row is one obligor|not used"):
        tape = read_portfolio(file("id,rating,exposure\n1,A,10\n2,A,30\n"), SCALE)
    assert (tape.obligors, tape.segments, tape.severity(0.5).tolist()) == (2, ("All",), [5, 15])


@pytest.mark.parametrize(
    ("header", "years"),
    [
        ("Maturity (years from today)", 73),
        ("Maturity (from today)", 73),
        ("Maturity (years, 365-day basis)", 73),
        ("Maturity (months from today)", 73 / 12),
        ("Plazo (meses)", 73 / 12),
        ("MaturityDays", 73 / 365.25),
    ],
)
def test_a_maturity_is_in_the_first_unit_that_its_header_names(header, years):
    table = pd.DataFrame({"state": ["A"], header: [73]})
    assert load_portfolio(table, SCALE).maturity.tolist() == pytest.approx([years])


@pytest.mark.parametrize("header", ["Exposure per obligor", "exposure_per_obligor", "ExposurePerObligor"])
def test_an_exposure_per_obligor_is_multiplied_by_the_count(header):
    assert load_portfolio(file(f"state,count,{header}\nA,10,7\n"), SCALE).exposure.tolist() == [70]


def test_counts_in_thousands_and_exposures_per_obligor():
    read = load_portfolio(file("state;count;Average exposure\nA;1.000;2.500\nB;250;4\n"), SCALE)
    assert (read.count.tolist(), read.exposure.tolist()) == ([1000, 250], [2.5e6, 1000])


def test_a_curable_default_is_shared_among_previous_grades():
    scale = Scale.of("12", "I", curable_default="P", exit="C").held()
    read = load_portfolio(
        file("class,buyers,exposure\n1,30,30\n2,10,10\nP,8,16\nP after 2,1,1\nC,5,5\n"), scale
    ).frame()
    assert read[["state", "count", "exposure"]].to_numpy().tolist()[2:] == [
        ["P after 2", 1, 1],
        ["P after 1", 6, 12],
        ["P after 2", 2, 4],
    ]


def test_the_closing_portfolio_survives_a_round_trip(corporate, book):
    open_spells = corporate.spells.query("outcome == 'open'")
    assert book.obligors == len(open_spells)
    assert book.exposure.sum() == pytest.approx(open_spells["exposure"].sum(), rel=1e-12)
    assert_allclose(load_portfolio(book.frame(), book.scale).exposure, book.exposure)
    assert Portfolio.closing(corporate.counts()).obligors == pytest.approx(book.obligors, rel=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,size\nx,1\n", "which column"),
        ("state,count\nA,1\nZ9,2\n", "Row 3 .* 'Z9' is not a state"),
        ("state,count\nA,1.5\n", "whole number"),
        ("state,count\nA,-1\n", "whole number"),
        ("state,count\nD,3\n", "0 obligors"),
        ("state,count,exposure\nA,1,5\nB,1,\n", "on every row or on none"),
        ("state;count;exposure\nA;1;1.250\n", "decimals or thousands"),
        ("state,lgd\nA,45\nB,0.4\n", "all LGDs as fractions"),
        ("state,lgd\nA,145\n", "0 to 100%"),
        ("state,maturity\nA,2031\n", "years left"),
        ("rating,EAD,Balance\nA,1,2\n", "could each be the exposure"),
    ],
)
def test_bad_portfolios_get_a_clear_message(text, message):
    with pytest.raises(InputError, match=message):
        load_portfolio(file(text), SCALE)


@pytest.mark.parametrize(
    "text",
    [
        PATHS,
        "Unemployment rate,Real GDP,Date\n10.1,12900.5,2009Q4\nn/a,12800,2010Q1\n",
        "Stress test\n\nQuartal;REAL_GDP;unemployment rate;Oil\n31.12.2009;12.900,5;10,1%;70\n31.03.2010;12.800;;60\n",
        "Date,Real GDP,Unemployment rate\n2009Q3,12990.341,9.6\n2009Q4,12900.5,10.1\n2010Q1,12800,\n",
    ],
)
def test_ordinary_scenario_files(economy, text):
    read = load_scenarios(file(text), economy)
    assert read.scenarios[0].imposed == IMPOSED
    assert "no path for 'Treasury bill rate'" in read.notes[0]
    assert "blank cells, first for 'Unemployment rate' in 2010Q1" in read.notes[1]


def test_a_file_of_several_scenarios(economy):
    text = "Scenario,Date,Unemployment rate\nBase,2009Q4,9\nBase,2010Q1,8\nBad,2009Q4,11\nBad,2010Q1,12\n"
    assert [value for *_, value in read_scenario(file(text), economy, "Bad").imposed] == [11, 12]
    with pytest.raises(InputError, match="'Bad', 'Base'"):
        read_scenario(file(text), economy)


def test_months_are_averaged_and_a_frame_is_taken_as_it_is(economy):
    months = pd.DataFrame({"Unemployment rate": np.arange(9.0, 15)}, pd.period_range("2009-10", periods=6, freq="M"))
    assert [value for *_, value in read_scenario(months, economy).imposed] == [10, 13]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PATHS.replace("2009", "2024").replace("2010", "2025"), "must start where the history ends, in 2009Q4. Extend"),
        (PATHS.replace("2009", "2007").replace("2010", "2008"), "Project from 2007Q3"),
        ("Date,Real GDP\n2009Q3,12000\n2009Q4,11000\n", "Project from 2009Q2"),
        ("Date,Oil\n2009Q4,70\n2010Q1,60\n", "none of the economy's variables"),
        ("Year,Real GDP\n2010,12000\n2011,11000\n", "by year"),
    ],
)
def test_bad_scenario_files_get_a_clear_message(economy, text, message):
    with pytest.raises(InputError, match=message):
        read_scenario(file(text), economy)


@settings(max_examples=15)
@given(st.data())
def test_mangled_files_give_a_result_or_an_input_error(economy, data):
    junk = st.sampled_from(["", ",", "\n", "-", "1e999", "nan", '"', "%", "Total", "0", "é", ";", "1.000"])
    for text, read in ((CLEAN, lambda f: load_portfolio(f, SCALE)), (PATHS, lambda f: load_scenarios(f, economy))):
        for _ in range(data.draw(st.integers(1, 4))):
            at = data.draw(st.integers(0, len(text)))
            text = text[:at] + data.draw(junk) + text[at + data.draw(st.integers(0, 12)) :]
        try:
            result = read(file(text))
        except InputError:
            continue
        assert np.isfinite(result.exposure).all() if isinstance(result, Portfolio) else result.scenarios


def test_a_scenario_taken_from_an_archive_says_which_file_it_was(economy):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("adverse.csv", PATHS)
        members.writestr("mild.csv", PATHS[: PATHS.index("2010")])
    found = load_scenarios(io.BytesIO(archive.getvalue()), economy)
    assert any("adverse.csv" in note and "mild.csv" in note for note in found.notes)
