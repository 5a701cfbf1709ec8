"""Loan tapes that commit f8b8709 read are still read. That commit saved the studies, as `defaults` with a tape."""

import io

import pytest

import ratemig_core as rm
from ratemig_core.analyses.book import results
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import open_study
from tests.released.cells import FOLDER

SAVED_ALLOWANCE = 60.218163745852216


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("currencies", "has amounts in 'EUR', 'RON', which are added up"),
        ("original_term", "'Term (original months)' may be the whole term"),
        ("brackets", "'Date (origination)' holds dates"),
    ],
)
def test_a_saved_study_with_a_doubtful_tape_keeps_its_allowance(name, doubt):
    study = open_study(File.at(FOLDER / f"tape_{name}.ratemig")).study
    assert results.result(study).allowance.total == pytest.approx(SAVED_ALLOWANCE)
    assert [caution.serious for caution in results.headline(study).cautions if doubt in caution] == [True]


@pytest.mark.parametrize(
    ("text", "given", "doubt"),
    [
        ("rating,balance\nA,1 RON\nA,2 BGN\n", {}, "'BGN', 'RON', which are added up"),
        ("rating,balance\nA,1 RON\nA,2 EUR\n", {"currency": "USD"}, "'EUR', 'RON', which are added up"),
        ("rating,balance,Maturity (original)\nA,3,5\n", {}, "may be the whole term"),
        ("rating,Balance (100%)\nA,3\n", {}, "columns are taken by their names"),
        ("rating,Balance (original),Outstanding,Principal\nA,3,1,2\n", {}, "could each be the balance"),
        ("rating,exposure\nA,1%\nA,2%\n", {}, "'exposure' holds percentages"),
        ("rating,balance,collateral\nA,3,80%\n", {}, "'collateral' holds percentages"),
    ],
)
def test_a_doubt_about_a_tape_that_was_read_is_no_refusal(text, given, doubt):
    with pytest.warns(rm.DataWarning):
        book = rm.read_loans(io.BytesIO(text.encode()), rm.Scale.of(["A", "B"]), **given)
    assert book.balance.sum() == 3
    assert [note.serious for note in book.notes if doubt in note] == [True]
