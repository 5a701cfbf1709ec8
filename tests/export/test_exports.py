"""The workbook, the report and `ratemig run`."""

import io
import json
import re
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pptx import Presentation

import ratemig_core as rm
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.analyses.overview.results import story_of
from ratemig_core.analyses.registry import DATA
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.cli import main
from ratemig_core.export.contents import Chapter, chapters, essentials, story_in
from ratemig_core.export.provenance import study_digest
from ratemig_core.export.report import report_bytes
from ratemig_core.export.slides import slides_bytes
from ratemig_core.export.workbook import HEADER_ROW, workbook_bytes
from ratemig_core.read.counts.layout import counts_table
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.files import File
from ratemig_core.study.headline import Headline
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import sha256_of, study_bytes
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
AWKWARD = [
    "=1+1",
    "{=SUM(A1)}",
    "@A1",
    "https://example.invalid/",
    "<r><t>rich</t></r>",
    "</script><img src=x>",
    "{{ 7 * 7 }}",
    "_x0041_",
    "'a/b:[c]'",
    "History",
    "007",
]


def table_in(workbook, name, **options):
    return pd.read_excel(io.BytesIO(workbook), name, header=HEADER_ROW, engine="calamine", **options)


def summary_of(workbook):
    cells = pd.read_excel(io.BytesIO(workbook), "Summary", header=None, engine="calamine")
    return " ".join(cells.stack().dropna().astype(str))


def formats_in(workbook, position):
    """By cell, the number formats of a sheet."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
        cells = ElementTree.fromstring(archive.read(f"xl/worksheets/sheet{position}.xml")).iter(f"{MAIN}c")
    codes = {"0": "General", "3": "#,##0", "4": "#,##0.00", "11": "0.00E+00"}
    codes |= {one.get("numFmtId"): one.get("formatCode") for one in styles.iter(f"{MAIN}numFmt")}
    by_style = [codes[one.get("numFmtId")] for one in styles.find(f"{MAIN}cellXfs")]
    return {cell.get("r"): by_style[int(cell.get("s", 0))] for cell in cells}


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags and self.tags[-1][0] not in ("script", "style"):
            self.texts.append(data)


@pytest.fixture(scope="module")
def study(own):
    return own.with_rules(default="absorbing").with_settings(MatricesSettings, horizon=2.0, seed=11)


@pytest.fixture(scope="module")
def done(study):
    return list(chapters(study, ["matrices", "observable"]))


def test_the_workbook_holds_the_full_numbers(study, done):
    workbook = workbook_bytes(study, done)
    assert_allclose(table_in(workbook, "Matrix", index_col=0), rm.fit_duration(study.data).matrix(2), rtol=1e-14)
    assert table_in(workbook, "Ledger")["rows"].sum() == study.ratings.content.count(b"\n") - 1
    assert table_in(workbook, "Settings").set_index(["section", "setting"]).loc[("matrices", "horizon"), "value"] == 2
    contents = table_in(workbook, "Contents")
    assert sorted(contents["table"]) == sorted(name for chapter in done for name in chapter.tables)
    names = pd.ExcelFile(io.BytesIO(workbook), engine="calamine").sheet_names
    assert names[:5] == ["In brief", "Contents", "Matrix", "Summary", "Settings"]
    assert list(contents["sheet"]) == ["Matrix", *names[5:]]


def test_every_row_is_tall_enough_for_its_wrapped_text(own):
    long = " ".join(["wrapped"] * 44)  # Four lines of the widest column.
    table = sheet(pd.DataFrame({"meaning": [long, "short"]}), long)
    with zipfile.ZipFile(io.BytesIO(workbook_bytes(own, [Chapter(DATA, tables={"T": table})]))) as archive:
        for position in (2, 5):  # The contents, and the table.
            rows = ElementTree.fromstring(archive.read(f"xl/worksheets/sheet{position}.xml")).iter(f"{MAIN}row")
            assert next(float(row.get("ht", 15)) for row in rows if row.get("r") == "5") >= 4 * 15


def test_the_essentials_tell_the_whole_story_in_few_sheets_and_keep_a_saved_studys_own():
    study = sample_study().with_settings(ScenarioSettings, line_losses=True)
    done = list(essentials(study))
    assert [one.sentence for one in story_in(study, done).answers] == [one.sentence for one in story_of(study).answers]
    names = pd.ExcelFile(io.BytesIO(workbook_bytes(study, done)), engine="calamine").sheet_names
    assert {"Stressed PDs", "Stress totals", "Weighted lifetime PDs", "Weighted loss by line"} <= set(names)
    assert len(names) <= 22
    assert len(Presentation(io.BytesIO(slides_bytes(study, done))).slides) == 8
    assert {one.page.name for one in done if one.charts} == {"scenarios", "book"}


def test_each_column_has_its_format(own):
    columns = {"PD": [0.0123, np.nan], "moves": [1200, 3], "slope": [0.5, 1e-9], "value": [-5000.25, 0.5]}
    frame = pd.DataFrame(columns, pd.Index([2008, 2009], name="year"))
    frame = frame.assign(on=pd.to_datetime(["2008-12-31", "1850-01-01"]), upper=[np.inf, 1.0])
    workbook = workbook_bytes(own, [Chapter(DATA, tables={"T": sheet(frame, percent=["PD"])})])
    formats = formats_in(workbook, 5)
    wanted = ["General", "0.0000%", "#,##0", "#,##0.0000", "#,##0.0", "yyyy-mm-dd"]
    assert [formats[f"{column}5"] for column in "ABCDEF"] == wanted
    assert (formats["D6"], formats["E6"]) == ("0.00E+00", "#,##0.0000")
    back = table_in(workbook, "T")
    assert np.isnan(back.loc[1, "PD"])
    assert (back.loc[0, "upper"], back.loc[1, "on"]) == ("∞", "1850-01-01")


def test_both_state_what_a_validator_needs_and_what_is_missing(study, done):
    for said in (summary_of(workbook_bytes(study, done)), " ".join(Page(report_bytes(study, done)).texts)):
        for fact in (sha256_of(study.ratings), study_digest(study), "Default is final", "matrices.seed = 11"):
            assert fact in said
        assert f"RateMig {rm.__version__}" in said
        assert "Not included. This needs macro data" in said
        assert "left out of this export" in said
        assert all(figure.value in said for figure in matrices.headline(study).figures)


def test_the_report_refers_to_nothing_outside_itself(study, done):
    content = report_bytes(study, done)
    tags = Page(content).tags
    assert not [tag for tag, attributes in tags if "src" in attributes or attributes.get("href", "#")[0] != "#"]
    charts = json.loads(re.search(rb'id="charts">(.*?)</script>', content)[1])
    assert len(charts) == sum(attributes.get("class") == "chart" for _, attributes in tags) >= 4


def test_uploaded_text_stays_text(own):
    study = replace(own, ratings=File("<b>=x</b>.csv", own.ratings.content))
    tables = {name: sheet(pd.DataFrame({name: AWKWARD}, pd.Index(AWKWARD, name="x")), name) for name in AWKWARD}
    charts = {name: {"data": [{"name": name}], "layout": {}} for name in AWKWARD}
    done = [Chapter(DATA, Headline((), "").with_cautions(AWKWARD), tables, charts)]
    workbook = workbook_bytes(study, done)
    for name, title in zip(table_in(workbook, "Contents", dtype=str)["sheet"], AWKWARD, strict=True):
        back = table_in(workbook, name, dtype=str)
        assert list(back["x"]) == list(back[title]) == AWKWARD
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = b"".join(map(archive.read, archive.namelist()))
    assert b"<f>" not in parts
    assert b"<f " not in parts
    assert b'TargetMode="External"' not in parts
    page = Page(report_bytes(study, done))
    assert set(AWKWARD) <= set(page.texts)
    assert "img" not in dict(page.tags)
    assert sum(tag == "script" for tag, _ in page.tags) == 3


def test_counts_and_a_very_short_window_still_export(own):
    counts = Study(File("counts.csv", counts_table(own.counts()).to_csv(index=False).encode()))
    for study in (counts, own.with_rules(start="2005-01-01", end="2005-02-15")):
        done = list(chapters(study, ["matrices", "observable"]))
        assert not any(chapter.is_fault for chapter in done)
        assert "Not included" in summary_of(workbook_bytes(study, done))
        assert b"How to replay" in report_bytes(study, done)


def test_run_writes_every_file(study, tmp_path, capsys):
    (tmp_path / "q4.ratemig").write_bytes(study_bytes(study))
    out = tmp_path / "new" / "folder"
    assert main(["run", str(tmp_path / "q4.ratemig"), "--out", str(out), "--only", "matrices,observable"]) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines() == [f"{out}/q4.xlsx", f"{out}/q4.html"]
    assert sorted(path.name for path in out.iterdir()) == ["q4.html", "q4.json", "q4.pptx", "q4.xlsx"]
    assert "Macro factors: not included. This needs macro data" in printed.err
    assert_allclose(table_in((out / "q4.xlsx").read_bytes(), "PDs", index_col=0), matrices.tables(study)["PDs"])


def test_run_refuses_bad_input_and_writes_nothing(study, tmp_path, capsys):
    good, cut, out = tmp_path / "good.ratemig", tmp_path / "cut.ratemig", tmp_path / "out"
    good.write_bytes(study_bytes(study))
    cut.write_bytes(good.read_bytes()[:500])
    for arguments, message in [
        ([tmp_path / "absent", "--out", out], "not a file"),
        ([cut, "--out", out], "cut short"),
        ([good, "--out", out, "--only", "matrixes"], "choose one of"),
        ([good, "--out", cut], "cannot be made"),
    ]:
        assert main(["run", *map(str, arguments)]) == 2
        assert message in capsys.readouterr().err
    assert not out.exists()


def test_a_fault_in_one_analysis_spares_the_rest_and_exits_with_one(study, tmp_path, monkeypatch):
    monkeypatch.setattr(matrices, "tables", lambda study: {}["absent"])
    (tmp_path / "s.ratemig").write_bytes(study_bytes(study))
    assert main(["run", str(tmp_path / "s.ratemig"), "--out", str(tmp_path), "--only", "matrices"]) == 1
    assert "RateMig failed here (KeyError)" in summary_of((tmp_path / "s.xlsx").read_bytes())


def test_matrix_takes_counts(own, tmp_path, capsys):
    counts_table(own.counts()).to_csv(tmp_path / "counts.csv", index=False)
    assert main(["matrix", str(tmp_path / "counts.csv"), "--format", "csv"]) == 0
    assert_allclose(pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0), rm.fit_duration(own.data).matrix())
    assert main(["matrix", str(tmp_path / "counts.csv"), "--where", "segment=All"]) == 2


def test_the_sp_file_replays_to_its_known_pds(real, tmp_path):
    study = Study(File.at(real("sp_corporate.csv.gz")), Reading(where=(("RT", ("Issuer Credit Rating",)),)))
    (tmp_path / "sp.ratemig").write_bytes(study_bytes(study.with_rules(start="2011-12-31", end="2018-12-31")))
    assert main(["run", str(tmp_path / "sp.ratemig"), "--out", str(tmp_path), "--only", "matrices"]) == 0
    pds = table_in((tmp_path / "sp.xlsx").read_bytes(), "PDs", index_col=0)["PD"]
    assert_allclose(pds[["BB", "B", "CCC"]], [0.000663, 0.016142, 0.357744], atol=5e-7)
