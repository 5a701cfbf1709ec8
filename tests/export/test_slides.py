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
from ratemig_core.export.remedies import facts_of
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
    assert (len(slides), slides[0].shapes.title.text) == (7, TITLE.replace("\x07", " "))
    known = [one.question for one in story.answers if one.topic != "stress"]  # The study has no macro data.
    assert [slide.shapes.title.text for slide in slides[2:-1]] == known
    assert all(facts_of(story.caveat) in words_on(slide) for slide in slides[1:])
    assert all(facts_of(one) in words_on(slides[-1]) for one in story.cautions if one.serious)
    for slide in slides[2:-1]:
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
    chart = chart_on(slides[-2])
    wanted = [f"{name} (B)" for name in (*NAMES[:4], "a b  c", *NAMES[5:])]
    behind = chart.part.chart_workbook.xlsx_part.blob
    assert list(chart.plots[0].categories) == wanted
    assert list(pd.read_excel(io.BytesIO(behind), engine="calamine").iloc[:, 0]) == wanted
    with zipfile.ZipFile(io.BytesIO(behind)) as archive:
        parts = b"".join(map(archive.read, archive.namelist()))
    assert not [mark for mark in (b"<f>", b"<f ", b"<hyperlink") if mark in parts]


def test_with_no_loan_book_the_slides_say_why(own):
    slides = list(Presentation(io.BytesIO(slides_bytes(own, [Chapter(DATA)]))).slides)
    assert [slide.shapes.title.text for slide in slides[1:-1]] == ["In brief", "Where are we in the cycle?"]
    assert "left out of this export" in words_on(slides[1])


def test_an_unknown_answer_has_no_slide_and_remedies_are_in_the_notes(own):
    story, slides = story_in(own, DONE), list(Presentation(io.BytesIO(slides_bytes(own, DONE))).slides)
    assert len(slides) == 5
    assert [at for at, slide in enumerate(slides) if "unknown" in words_on(slide)] == [1]
    shown, change = " ".join(map(words_on, slides)), next(one for one in story.answers if one.topic == "change")
    for full, slide in ((story.caveat, slides[-1]), (change.sentence, slides[1])):
        assert full not in shown
        assert facts_of(full) in words_on(slide)
        assert full in slide.notes_slide.notes_text_frame.text


@pytest.mark.parametrize(
    ("caution", "facts"),
    [
        ("They are placeholders: set yours on that page. It is $1.5 m.", "They are placeholders. It is $1.5 m."),
        ("BB is rejected (3.8 expected). Calibrate it, or use another. Widen it.", "BB is rejected (3.8 expected)."),
        ("Set aside for a blank: 2 rows, starting at row 8808.", "Set aside for a blank: 2 rows."),
        ("Early years look too low. Start it on 2011-12-31.", "Early years look too low."),
    ],
)
def test_a_remedy_is_taken_out(caution, facts):
    assert facts_of(caution) == facts


@pytest.mark.parametrize(
    "caution",
    [
        "Use of the limits is assumed.",
        "Some lack a grade. Set aside were the largest. Read as withdrawn were the rest.",
        "It is too low. Raise the target, since 40% of the loans have none.",
        "It is thin. Widen the window: it holds no recession.",
        "It is highest under “Rates: raise and hold. Keep calm.” alone.",
        "The model has no segment 'Retail. Add ons. Other'.",
        "These series start late: Load factor.",
    ],
)
def test_a_fact_that_looks_like_a_remedy_stays(caution):
    assert facts_of(caution) == caution


def test_the_report_and_the_workbook_open_with_the_same_story(study):
    story, report = story_in(study, DONE), report_bytes(study, DONE).decode()
    opening = report[: report.index("<nav")]
    sheets = pd.read_excel(io.BytesIO(workbook_bytes(study, DONE)), None, header=None, engine="calamine")
    assert list(sheets)[:4] == ["In brief", "Contents", "Stress beside past years", "Largest names"]
    assert "<b>&" not in opening
    for said in (html.unescape(opening), " ".join(sheets["In brief"].stack().dropna())):
        assert all(words in said for words in (TITLE, story.caveat, *(one.sentence for one in story.answers)))
