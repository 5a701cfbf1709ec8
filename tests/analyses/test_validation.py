"""The Validation page."""

import json
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import pytest

import ratemig_core as rm
from ratemig_core.analyses.validation import pds, results
from ratemig_core.analyses.validation.settings import ValidationSettings
from ratemig_core.study import cache
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.validation.rating_system.assigned import IN_SAMPLE

PERCENT = {"AAA": 0.01, "AA": 0.02, "A": 0.05, "BBB": 0.5, "BB": 2.0, "B": 0.5, "CCC": 40.0}
PERIOD = ("2009-12-31", "2019-12-31")


def chosen(study, **settings):
    return study.with_settings(ValidationSettings, **settings)


@pytest.mark.parametrize("tab", ["Tests", "Calibration", "Discrimination", "Stability", "Method"])
def test_each_tab_of_the_sample(render, charts, tab):
    app = render("validation", sample_study(), **{"tabs-validation": tab})
    assert (len(app.metric), len(app.error), len(app.warning)) == (4, 0, 0)
    assert app.dataframe or tab == "Method"
    for chart in charts(app).values():
        go.Figure(json.loads(chart))


def test_typed_pds_a_file_and_a_column_are_saved_and_give_what_python_gives(rows, render):
    letters = rows["Rating"].str.extract("^([ABC]+)")[0].replace({"CC": "CCC", "C": "CCC"})
    ratings = rows.assign(**{"PD %": letters.map(PERCENT)})
    study = replace(sample_study(), ratings=File("own.csv", ratings.to_csv(index=False).encode()), sample=None)
    study = study.with_file(
        pds.PD_FILE, File("pds.csv", pd.Series(PERCENT, name="PD %").to_csv(index_label="Grade").encode())
    )
    study = chosen(study, period=PERIOD, typed_percent=PERCENT, column="PD %", correlation=0.05, red_p=0.02)
    fractions = {grade: percent / 100 for grade, percent in PERCENT.items()}
    expected = rm.validate(study.data, fractions, *PERIOD, 0.05, thresholds={"red_p": 0.02})
    for source in ("typed", "file", "column"):
        again = open_study(File("saved.ratemig", study_bytes(chosen(study, source=source)))).study
        pd.testing.assert_frame_equal(results.result(again).statistics, expected.statistics)
        pd.testing.assert_frame_equal(results.result(again).grades, expected.grades)
    assert render("validation", again).metric[1].value == f"{expected.overall['defaults']:.0f}"


def test_red_tests_and_the_sentence_follow_the_lights(own):
    study = chosen(own, source="typed", typed_percent=PERCENT, period=PERIOD)
    (line,) = results.red_tests(study)
    assert line.startswith("Calibration of grade B is red for 2010 to 2019.")
    assert "the PDs were too low for B (if defaults are independent)." in results.headline(study).sentence
    sound = chosen(study, typed_percent=PERCENT | {"B": 9.0})
    assert results.red_tests(sound) == []
    assert "no test is red" in results.headline(sound).sentence
    assert results.red_tests(study.with_rules(start="2019-06-30", end="2019-12-31")) == []


def test_a_model_sees_only_earlier_years_unless_the_page_says_so(own):
    study = chosen(own, period=("2009-12-31", "2011-12-31"))
    by_year = results.result(study).calibration.loc["year"].xs("B", level="grade")["pd"]
    fits = [rm.fit_duration(own.data.window(end=f"{year}-12-31")) for year in (2009, 2010)]
    assert list(by_year) == pytest.approx([fit.matrix().loc["B", "D"] for fit in fits])
    assert IN_SAMPLE not in results.headline(study).cautions
    for flattered in (chosen(study, out_of_sample=False), chosen(study, period=("1900-12-31", "2011-12-31"))):
        assert IN_SAMPLE in results.headline(flattered).cautions


@pytest.mark.parametrize("source", ["typed", "file", "column"])
def test_a_source_that_waits_for_its_pds_leaves_the_other_tests(own, render, source):
    app = render("validation", chosen(own, source=source))
    assert "for want of a PD" in app.warning[0].value
    assert "unproven" in results.headline(app.session_state["study"]).sentence
    assert float(app.metric[2].value.replace("\\", "")) > 0.7


def test_a_threshold_or_the_correlation_refits_nothing(own):
    results.result(own)
    before = cache.computed.copy()
    results.result(chosen(own, red_p=0.0123))
    results.result(chosen(own, correlation=0.07))
    made = {name.split(".")[-1] for name in cache.computed - before}
    assert made == {"result", "RatingValidation", "calibration_figures"}
