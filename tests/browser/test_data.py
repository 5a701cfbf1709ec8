"""Files go through the Data page as they are, and what was detected can be corrected."""

import re

import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.read.counts.counts import read_counts
from ratemig_core.study.samples import sample_study

UPLOAD = "Upload a rating history"


@pytest.mark.thorough
def test_a_question_is_answered_in_the_form_and_a_refusal_changes_nothing(visit, tmp_path):
    path = tmp_path / "own.csv"
    rows = "".join(f"c{n};01/02/2020;A\nc{n};01/{n % 9 + 3:02}/2021;BB\n" for n in range(20))
    path.write_text(f"Bestand\n\nKunde;Stichtag;Bonität\n{rows}", encoding="cp1252")
    visitor = visit("data")
    visitor.upload(UPLOAD, path)
    assert "could be day-first or month-first" in visitor.text
    visitor.choose("Date order", "Day first")
    assert "2020-02-01 to 2021-11-01" in visitor.text
    visitor.choose("After a default", "Default is final")
    before = visitor.figures
    assert (before["Rows read"], before["Moves"]) == ("40", "20")

    pd.DataFrame({"id": [1]}).to_pickle(tmp_path / "other.csv")
    visitor.upload(UPLOAD, tmp_path / "other.csv")
    assert "is a Python pickle" in visitor.text
    visitor.click("Keep the loaded data as it was")
    assert visitor.figures == before
    assert visitor.widget("After a default").get_by_role("combobox").input_value() == "Default is final"


@pytest.mark.thorough
def test_counts_are_downloaded_and_loaded_in_place_of_the_history(visit, tmp_path):
    visitor, corporate = visit("data"), sample_study().history
    moves = visitor.figures["Moves"]
    visitor.click("Counts")
    path = tmp_path / "counts.csv"
    path.write_bytes(visitor.download(visitor.page.locator(".st-key-download-counts button")))
    pd.testing.assert_frame_equal(rm.fit_duration(read_counts(path)).matrix(), rm.fit_duration(corporate).matrix())
    visitor.upload(UPLOAD, path)
    assert (visitor.figures["Moves"], visitor.figures["Quarters"]) == (moves, "160")


@pytest.mark.thorough
def test_the_real_files_load_unedited(visit, real):
    visitor = visit("data")
    visitor.upload(UPLOAD, real("sovereigns.csv"))
    assert "rated by several agencies" in visitor.text
    visitor.click("Second best")
    assert visitor.figures["Rows read"] == "5,156"
    visitor.page.get_by_role("button", name=re.compile(r"\d notes?")).click()
    visitor.wait_for("Took the second best rating")

    visitor.upload(UPLOAD, real("moodys_corporate.parquet"))
    visitor.click("Organization (33,461)")
    visitor.click("Read Moody's -PD series, which has the defaults")
    expected = rm.read_history(real("moodys_corporate.parquet"), scale="moodys-pd")
    assert visitor.figures["Moves"] == f"{expected.move_count:,}"
