"""The slides, and the story at the front of the report and the workbook."""

import html
import io
import zipfile

import pandas as pd
import pytest
from pptx import Presentation

from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.registry import DATA, PAGES, UPDATE
from ratemig_core.export.contents import Chapter, story_in
from ratemig_core.export.report import report_bytes
from ratemig_core.export.slides import slides_bytes
from ratemig_core.export.workbook import workbook_bytes
from ratemig_core.study.files import File
from ratemig_core.study.view import View

NAMES = ["=1+1", "{=SUM(A1)}", "http://a.invalid", "<r><t>x</t></r>", "a\x01b\x0b\ufffec", "%s {0} & <", "007"]
TITLE = "=Board <b>&\x07 {{ 7 * 7 }}"
DONE = [Chapter(page) for page in (UPDATE, DATA, PAGES["book"])]


@pytest.fixture(scope="module")
def study(own):
    def with_tape(rating, size):
        loans = {"loan": list("abcdefg"), "borrower": NAMES, "rating": rating, "balance": range(7 * size, 0, -size)}
        return own.with_file("loans", File("tape.csv", pd.DataFrame(loans).to_csv(index=False).encode()))

    return with_tape("B", 10**6).with_previous(with_tape("BB", 2 * 10**6)).with_settings(View, title=TITLE)


@pytest.fixture(scope="module")
def slides(study):
    return list(Presentation(io.BytesIO(slides_bytes(study, DONE))).slides)


def words_on(slide):
    frames = [shape.text_frame for shape in slide.shapes if shape.has_text_frame]
    frames += [cell.text_frame for shape in slide.shapes if shape.has_table for cell in shape.table.iter_cells()]
    return " ".join(frame.text for frame in frames)


def chart_on(slide):
    (chart,) = (shape.chart for shape in slide.shapes if shape.has_chart)
    return chart


def test_each_answer_has_a_slide_with_the_caveat_and_a_chart_that_can_be_edited(study, slides):
    story = story_in(study, DONE)
    assert (len(slides), slides[0].shapes.title.text) == (8, TITLE.replace("\x07", " "))
    assert [slide.shapes.title.text for slide in slides[2:7]] == [one.question for one in story.answers]
    assert all(story.caveat in words_on(slide) for slide in slides[1:])
    assert all(one in words_on(slides[-1]) for one in story.cautions if one.serious)
    for slide in slides[2:7]:
        chart = chart_on(slide)
        behind = pd.read_excel(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob), index_col=0, engine="calamine")
        for series in chart.plots[0].series:
            assert list(behind[series.name].dropna()) == pytest.approx([v for v in series.values if v is not None])


def test_the_waterfall_comes_first_and_each_step_starts_where_the_last_ended(study, slides):
    bars = pd.DataFrame({one.name: one.values for one in chart_on(slides[2]).plots[0].series}, dtype=float).fillna(0)
    moved, steps = book.change(study, study.previous), bars.iloc[1:-1]
    starts, ends = list(steps["Base"] + steps["Fall"]), list(steps["Base"] + steps["Rise"])
    assert [bars["Total"][0], *ends] == pytest.approx([*starts, bars["Total"].iloc[-1]])
    assert steps[["Rise", "Fall"]].any().all()
    assert ends[-1] / starts[0] == pytest.approx(moved.closing / moved.opening)


def test_uploaded_names_stay_text_in_a_chart_and_behind_it(slides):
    chart = chart_on(slides[6])
    wanted = [f"{name} (B)" for name in (*NAMES[:4], "a b  c", *NAMES[5:])]
    behind = chart.part.chart_workbook.xlsx_part.blob
    assert list(chart.plots[0].categories) == wanted
    assert list(pd.read_excel(io.BytesIO(behind), engine="calamine").iloc[:, 0]) == wanted
    with zipfile.ZipFile(io.BytesIO(behind)) as archive:
        parts = b"".join(map(archive.read, archive.namelist()))
    assert not [mark for mark in (b"<f>", b"<f ", b"<hyperlink") if mark in parts]


def test_with_no_loan_book_the_slides_say_why(own):
    slides = list(Presentation(io.BytesIO(slides_bytes(own, [Chapter(DATA)]))).slides)
    assert len(slides) == 6
    assert "left out of this export" in words_on(slides[3])


def test_the_report_and_the_workbook_open_with_the_same_story(study):
    story, report = story_in(study, DONE), report_bytes(study, DONE).decode()
    opening = report[: report.index("<nav")]
    sheets = pd.read_excel(io.BytesIO(workbook_bytes(study, DONE)), None, header=None, engine="calamine")
    assert list(sheets)[:4] == ["In brief", "Contents", "Stress beside past years", "Largest names"]
    assert "<b>&" not in opening
    for said in (html.unescape(opening), " ".join(sheets["In brief"].stack().dropna())):
        assert all(words in said for words in (TITLE, story.caveat, *(one.sentence for one in story.answers)))
