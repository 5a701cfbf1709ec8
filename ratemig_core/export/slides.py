"""The PowerPoint slides: the study's story, with native charts that can be edited."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from pptx import Presentation
from pptx.chart.data import CategoryChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import XL_CHART_TYPE, XL_LABEL_POSITION, XL_LEGEND_POSITION, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from ratemig_core.analyses.overview.story import UNKNOWN, Answer, Story, StoryChart
from ratemig_core.charts.theme import ACCENT, BAD, DATA
from ratemig_core.export.contents import Chapter, story_in
from ratemig_core.export.provenance import study_digest
from ratemig_core.export.remedies import facts_of
from ratemig_core.study.study import Study

# In inches: left, top, width and height.
Box = tuple[float, float, float, float]
# Text, its size in points, its colour, and whether it is bold.
Paragraph = tuple[str, float, str, bool]

_WIDTH, _HEIGHT, _MARGIN = 13.333, 7.5, 0.6
_INNER = _WIDTH - 2 * _MARGIN
_NAVY, _INK, _GREY, _RULE, _AMBER = "#1f3a5f", "#1c2430", "#5b6675", "#dde3ec", "#9a4a00"
_COVER, _TITLE_ONLY = 0, 5
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_KINDS = {
    "lines": XL_CHART_TYPE.LINE,
    "columns": XL_CHART_TYPE.COLUMN_CLUSTERED,
    "bars": XL_CHART_TYPE.BAR_CLUSTERED,
    "steps": XL_CHART_TYPE.BAR_STACKED,
}


def slides_bytes(study: Study, chapters: Sequence[Chapter]) -> bytes:
    """Up to eight slides. An answer that is unknown has only its line in the brief."""
    story, deck = story_in(study, chapters), _deck()
    properties = deck.core_properties
    properties.title, properties.author, properties.last_modified_by = _plain(story.title), "", ""
    properties.comments = "Written by RateMig"
    _text(_slide(deck, story.title, _COVER).placeholders[1], [(story.subject, 18, _GREY, False)])
    _summary(_slide(deck, "In brief"), story)
    for answer in story.answers:
        if answer.value != UNKNOWN:
            _answer(_slide(deck, answer.question), answer, story)
    _caveats(_slide(deck, "What should we keep in mind?"), story, study_digest(study))
    content = io.BytesIO()
    deck.save(content)
    return content.getvalue()


def _deck() -> Any:
    """The library's template, widened to 16:9."""
    deck: Any = Presentation()
    stretch = Inches(_WIDTH) / deck.slide_width
    for shape in (shape for layout in (*deck.slide_layouts, deck.slide_master) for shape in layout.placeholders):
        left, top, width, height = shape.left, shape.top, shape.width, shape.height
        shape.left, shape.top, shape.width, shape.height = round(left * stretch), top, round(width * stretch), height
    deck.slide_width, deck.slide_height = Inches(_WIDTH), Inches(_HEIGHT)
    cover, titled = (deck.slide_layouts[at].placeholders for at in (_COVER, _TITLE_ONLY))
    for shape, top, height in ((cover[0], 1.6, 2.2), (cover[1], 4.0, 1.4), (titled[0], 0.35, 0.9)):
        shape.left, shape.top, shape.width, shape.height = map(Inches, (_MARGIN, top, _INNER, height))
    return deck


def _slide(deck: Any, title: str, layout: int = _TITLE_ONLY) -> Any:
    slide = deck.slides.add_slide(deck.slide_layouts[layout])
    _text(slide.shapes.title, [(title, 44 if layout == _COVER else 30, _NAVY, True)])
    slide.shapes.title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM if layout == _COVER else MSO_ANCHOR.MIDDLE
    return slide


def _summary(slide: Any, story: Story) -> None:
    widths, height = (2.6, 2.6, _INNER - 5.2), 0.98
    box = map(Inches, (_MARGIN, 1.3, _INNER, height * len(story.answers)))
    table = slide.shapes.add_table(len(story.answers), len(widths), *box).table
    table.first_row = False
    for place, width in enumerate(widths):
        table.columns[place].width = Inches(width)
    for row, answer in enumerate(story.answers):
        cells = (
            (answer.question, 16, _INK, True),
            (answer.value, 22, _NAVY, True),
            (facts_of(answer.sentence) if answer.value == UNKNOWN else answer.sentence, 14, _INK, False),
        )
        for place, paragraph in enumerate(cells):
            cell = table.cell(row, place)
            _write(cell.text_frame, [paragraph], widths[place], height)
            _fill(cell, "#ffffff" if row % 2 else "#f2f5f9")
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
    _notes(slide, [answer.figure.help for answer in story.answers if answer.value == UNKNOWN])
    _footer(slide, story)


def _answer(slide: Any, answer: Answer, story: Story) -> None:
    figure, width = answer.figure, 4.2 if answer.chart else _INNER
    paragraphs = [
        (figure.label, 14, _GREY, False),
        (figure.value, 40 if len(figure.value) < 14 else 26, _NAVY, True),
        (answer.sentence, 17, _INK, False),
        (answer.basis, 12, _GREY, False),
    ]
    _box(slide, (_MARGIN, 1.35, width, 5.0), paragraphs)
    if answer.chart:
        _chart(slide, (_MARGIN + width + 0.3, 1.3, _INNER - width - 0.3, 5.1), answer.chart)
    _footer(slide, story)


def _footer(slide: Any, story: Story) -> None:
    """A slide that is copied elsewhere takes the caveat along."""
    more = f" The last slide has {len(story.other_caveats)} more." * bool(story.other_caveats)
    _box(slide, (_MARGIN, 6.5, _INNER, 0.75), [(f"Main caveat: {facts_of(story.caveat)}{more}", 12, _AMBER, False)])


def _caveats(slide: Any, story: Story, digest: str) -> None:
    others = [(facts_of(one), 16, _INK, False) for one in story.other_caveats]
    minor = [one for one in story.cautions[1:] if not one.serious]
    notes = [(facts_of(one), 13, _GREY, False) for one in minor[: max(5 - len(others), 0)]]
    _box(slide, (_MARGIN, 1.35, _INNER, 5.0), [(facts_of(story.caveat), 20, _AMBER, True), *others, *notes])
    _notes(slide, story.cautions)
    source = f"{story.subject} The report has every note and setting. Study digest: {digest}"
    _box(slide, (_MARGIN, 6.5, _INNER, 0.75), [(source, 11, _GREY, False)])


def _notes(slide: Any, lines: Sequence[str]) -> None:
    """For the speaker, who has each in full, with its remedy."""
    if lines:
        slide.notes_slide.notes_text_frame.text = "\n".join(map(_plain, dict.fromkeys(lines)))


def _box(slide: Any, box: Box, paragraphs: Sequence[Paragraph]) -> None:
    _text(slide.shapes.add_textbox(*map(Inches, box)), paragraphs)


def _text(shape: Any, paragraphs: Sequence[Paragraph]) -> None:
    _write(shape.text_frame, paragraphs, shape.width.inches, shape.height.inches)


def _write(frame: Any, paragraphs: Sequence[Paragraph], width: float, height: float) -> None:
    """Smaller where it would not fit, since PowerPoint shrinks text only once it is edited."""
    paragraphs = [paragraph for paragraph in paragraphs if paragraph[0]]

    def needed(scale: float) -> float:
        sizes = [(len(words), size * scale) for words, size, *_ in paragraphs]
        lines = (size * (1.2 * math.ceil(0.54 * size * count / (72 * width - 14)) + 0.5) for count, size in sizes)
        return sum(lines) / 72

    scale = next((scale for scale in np.arange(1, 0.5, -0.05) if needed(scale) <= height), 0.5)
    frame.word_wrap = True
    for position, (words, size, colour, is_bold) in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if position else frame.paragraphs[0]
        paragraph.alignment, paragraph.space_before = PP_ALIGN.LEFT, Pt(round(0.6 * size * scale) if position else 0)
        run = paragraph.add_run()
        run.text = _plain(words)
        _font(run.font, round(size * scale), colour, is_bold)


class _ChartData(CategoryChartData):
    """Writes the workbook behind a chart itself. The library's would take a name such as "=A1" for a formula."""

    def __init__(self, values: pd.DataFrame) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._is_dated = isinstance(values.index, pd.DatetimeIndex)
        self.categories = [label.date() if self._is_dated else _plain(label) for label in values.index]
        for name, column in values.items():
            self.add_series(_plain(name), [None if np.isnan(v) else v for v in column])  # type: ignore[no-untyped-call]

    @property
    def xlsx_blob(self) -> bytes:
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
            sheet = workbook.add_worksheet()
            style = workbook.add_format({"num_format": "yyyy-mm-dd"} if self._is_dated else {"quote_prefix": True})
            sheet.set_column(0, len(self), 24)
            for row, category in enumerate(self.categories, 1):
                (sheet.write_datetime if self._is_dated else sheet.write_string)(row, 0, category.label, style)
            for column, series in enumerate(self, 1):
                sheet.write_string(0, column, series.name)
                sheet.write_column(1, column, series.values)
        return content.getvalue()


def _chart(slide: Any, box: Box, drawn: StoryChart) -> None:
    values = _stacked(drawn.values.iloc[:, 0]) if drawn.kind == "steps" else drawn.values
    shape = slide.shapes.add_chart(_KINDS[drawn.kind], *map(Inches, box), _ChartData(values))
    chart, number = shape.chart, f"#,##0.{'0' * drawn.digits}".rstrip(".")
    shape.name = drawn.title
    _font(chart.font, 13, _INK)
    _write(chart.chart_title.text_frame, [(f"{drawn.title} ({drawn.unit})", 14, _INK, True)], box[2], 1)
    chart.chart_title.text_frame.paragraphs[0].alignment = PP_ALIGN.CENTER
    across, up, plot = chart.category_axis, chart.value_axis, chart.plots[0]
    across.format.line.color.rgb, across.major_tick_mark = _rgb(DATA), XL_TICK_MARK.NONE
    across.tick_label_position, plot.vary_by_categories = XL_TICK_LABEL_POSITION.LOW, False
    chart.has_legend = up.has_major_gridlines = up.visible = drawn.kind == "lines"
    if drawn.kind == "lines":
        _lines(chart, values.index)
        return
    plot.gap_width, across.reverse_order = 50, drawn.kind != "columns"
    if (values.fillna(0) >= 0).all(axis=None):
        up.minimum_scale = 0
    if drawn.kind == "steps":
        _steps(plot, number)
        return
    (series,) = plot.series
    _fill(series.format, ACCENT)
    for place in np.flatnonzero(values.index == drawn.marked):
        _fill(series.points[int(place)].format, BAD)
    _label(series, number, XL_LABEL_POSITION.OUTSIDE_END)


def _lines(chart: Any, dates: pd.Index) -> None:
    chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    chart.value_axis.major_gridlines.format.line.color.rgb = _rgb(_RULE)
    chart.value_axis.format.line.fill.background()
    chart.value_axis.minimum_scale = 0
    labels, axis = chart.category_axis.tick_labels, chart.category_axis._element
    labels.number_format, labels.number_format_is_linked = "mmm yyyy", False
    # The library has no property for a date axis's steps.
    years = math.ceil((dates[-1].year - dates[0].year + 1) / 6)
    for tag, value in (("majorUnit", str(years)), ("majorTimeUnit", "years")):
        axis.append(axis.makeelement(axis.tag.replace("dateAx", tag), val=value))
    for series, colour in zip(chart.plots[0].series, (ACCENT, BAD), strict=False):
        series.format.line.color.rgb, series.format.line.width, series.smooth = _rgb(colour), Pt(2), False


def _stacked(steps: "pd.Series[float]") -> pd.DataFrame:
    """A waterfall as stacked bars, on a base that is not shown."""
    is_total = np.isin(np.arange(len(steps)), (0, len(steps) - 1))
    moves = steps.mask(is_total)
    base = (steps.cumsum() - moves.clip(lower=0)).mask(is_total)
    columns = {"Total": steps.where(is_total), "Rise": moves.where(moves > 0), "Fall": -moves.where(moves < 0)}
    return pd.DataFrame({"Base": base} | columns)


def _steps(plot: Any, number: str) -> None:
    base, *shown = plot.series
    base.format.fill.background()
    for series, colour, sign in zip(shown, ("#c5ccd6", "#f0a583", "#9cc2ee"), ("", "+", "\\−"), strict=True):
        _fill(series.format, colour)
        _label(series, sign + number, XL_LABEL_POSITION.CENTER)


def _label(series: Any, number: str, position: Any) -> None:
    labels, series.invert_if_negative = series.data_labels, False
    labels.show_value, labels.position = True, position
    labels.number_format, labels.number_format_is_linked = number, False


def _fill(target: Any, colour: str) -> None:
    target.fill.solid()
    target.fill.fore_color.rgb = _rgb(colour)


def _font(font: Any, size: int, colour: str, is_bold: bool = False) -> None:
    font.size, font.bold, font.color.rgb = Pt(size), is_bold, _rgb(colour)


def _rgb(colour: str) -> RGBColor:
    return RGBColor(*bytes.fromhex(colour.removeprefix("#")))  # type: ignore[no-untyped-call]


def _plain(words: object) -> str:
    """With a space for each character that XML cannot hold."""
    return _NOT_IN_XML.sub(" ", str(words))
