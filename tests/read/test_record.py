"""A reader's decisions are recorded, kept with the file in a study, and asked where the file leaves them open."""

import gc
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.data import reading
from ratemig_core.data.reading import Decision, OpenDecision, ReadingRecord, recorded
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.study.study import Study
from tests.read.test_files import CLEAN


def read_term(
    source: object, *, unit: Literal["months", "years"] | None = None, columns: Mapping[str, str] | None = None
) -> pd.DataFrame:
    decision = Decision("Unit", "unit", unit or "years", {"months": "Months", "years": "Years"}, unit is not None)
    if unit is None:
        raise OpenDecision("36 could be months or years. Set the unit.", decision)
    frame = pd.DataFrame({(columns or {}).get("term", "years"): [3 if unit == "months" else 36]})
    return recorded(frame, ReadingRecord((decision,)))


def test_an_upload_is_asked_and_a_saved_file_keeps_its_old_reading():
    file = File("terms.csv", b"36")
    with pytest.raises(OpenDecision) as refusal:
        file.read(read_term, ask=True)
    assert refusal.value.asked["unit"].value is None
    frame, record = file.read(read_term)
    assert (frame["years"][0], record["unit"].given, record.notes[0].serious) == (36, False, True)
    answered = file.with_arguments({"unit": "months", "columns.term": "life"})
    frame, record = answered.read(read_term, ask=True)
    assert (frame["life"][0], record["unit"].given, record.notes) == (3, True, ())
    assert answered.digest != file.digest == answered.with_arguments({"unit": None, "columns.term": None}).digest


@pytest.mark.parametrize("arguments", [{"unit": "days"}, {"source": "x"}, {"other": 1}, {"columns": "x"}])
def test_an_argument_that_the_reader_does_not_take_is_refused(arguments):
    with pytest.raises(rm.InputError, match="cannot read a file with"):
        File("terms.csv", b"36").with_arguments(arguments).read(read_term)


def test_a_study_keeps_each_files_arguments():
    file = File("terms.csv", b"36").with_arguments({"unit": "months", "exits": ["Repaid"], "years": 2.5, "on": True})
    study = Study(File("own.csv", CLEAN.encode())).with_file("portfolio", file)
    study = replace(study, reading=study.reading.with_arguments({"date_format": "%Y-%m-%d", "rating": "rating"}))
    again = open_study(File("s.ratemig", study_bytes(study))).study
    assert (again.files["portfolio"].digest, again.reading) == (file.digest, study.reading)


def test_a_record_belongs_to_the_result_itself_and_goes_with_it():
    frame = read_term(None, unit="years")
    assert list(rm.reading_of(frame).table["value"]) == ["years"]
    with pytest.raises(rm.InputError, match="not a copy"):
        rm.reading_of(frame.copy())
    key = id(frame)
    del frame
    gc.collect()
    assert key not in reading._records
