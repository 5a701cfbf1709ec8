"""Every release opens the committed format-1 study, whole, to the figures that it had when it was saved."""

import json
import runpy
import zipfile
from pathlib import Path

import pytest

from ratemig_core.export.choices import choices_of
from ratemig_core.export.contents import chapters
from ratemig_core.export.study_file import open_study
from ratemig_core.study.files import File

FOLDER = Path(__file__).with_name("format1")
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
figures_of = runpy.run_path(str(FOLDER / "make.py"))["figures_of"]


@pytest.fixture(scope="module")
def opened():
    return open_study(File.at(FOLDER / "study.ratemig"))


def within(then, now):
    """Later releases may add names, but must keep these."""
    return {name: within(value, now[name]) for name, value in then.items()} if isinstance(then, dict) else now


def test_every_stored_choice_is_kept(opened):
    with zipfile.ZipFile(FOLDER / "study.ratemig") as archive:
        manifest = json.loads(archive.read("study.json"))
    then = {part: manifest[part] for part in ("reading", "rules", "segments", "settings")}
    assert manifest["format"] == 1
    assert within(then, choices_of(opened.study)) == then
    assert not [note for note in opened.notes if "differ" in note]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_figures_are_the_same(opened, name):
    done = chapters(opened.study, [] if name == "portfolio" else [name])
    found = figures_of(next(chapter for chapter in done if chapter.analysis.name == name))
    # Labels may be reworded, and tables added or moved, so each figure is sought wherever it now stands.
    for label, value in EXPECTED[name]["headline"].items():
        assert value in found["headline"].values(), label
    sums = [total for table in found["sums"].values() for total in table.values()]
    for title, table in EXPECTED[name]["sums"].items():
        for column, total in table.items():
            assert pytest.approx(total, rel=1e-4) in sums, (title, column)
