"""The Excel workbook: the story, the contents, the main tables, and then all the rest. Numbers are numbers."""

import datetime as dt
import io
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import xlsxwriter

from ratemig_core.analyses.overview.story import Story
from ratemig_core.analyses.registry import OVERVIEW, UPDATE
from ratemig_core.charts.theme import SERIES
from ratemig_core.export.contents import Chapter, scope_of, story_in, title_for
from ratemig_core.export.layout import Cell, Column, columns_of
from ratemig_core.export.provenance import provenance, settings_of
from ratemig_core.study.headline import Headline
from ratemig_core.study.study import Study

# Every table has its header in this row, counted from zero, under its title, a line about it and any cautions.
HEADER_ROW = 3
MAX_ROWS = 200_000

# The tables that most people need, by page, in the order in which they follow the story. What changed precedes them.
_MAIN = (
    ("book", "Allowance"),
    ("overview", "Stress beside past years"),
    ("overview", "Largest names"),
    ("book", "Weighted lifetime PDs"),
    ("scenarios", "Weighted lifetime PDs"),
    ("matrices", "Matrix"),
)
_MAX_NAME = 31
# In characters.
_LINE, _USUAL_WIDTH = 140, 9
_FIRST_EXCEL_DATE = dt.date(1900, 3, 1)
_NAVY, _GREY, _RULE = "#1f3a5f", "#5b6675", "#dde3ec"
_TITLE = {"bold": True, "font_size": 15, "font_color": _NAVY}
_ABOUT = {"font_color": _GREY}
_HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": _NAVY, "valign": "vcenter", "text_wrap": True}
_ROW = {"bottom": 1, "bottom_color": _RULE, "valign": "top"}
_CAUTION = {"bold": True, "font_color": "#9a4a00"}
_PROSE = {"text_wrap": True, "valign": "top"}


def workbook_bytes(study: Study, chapters: Sequence[Chapter]) -> bytes:
    content, story = io.BytesIO(), story_in(study, chapters)
    own = {name: frame for answer in story.answers for name, frame in answer.tables.items()}
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties(
            {"title": "".join(filter(str.isprintable, story.title)), "comments": "Written by RateMig"}
        )
        book = _Book(workbook)
        opening, contents, summary, settings = map(book.name, ("In brief", "Contents", "Summary", "Settings"))
        # Names are given in the chapters' order, so that a table keeps its name wherever it stands.
        tables = [
            _TableSheet(chapter, title, book.name(title, chapter.page.title), SERIES[position % len(SERIES)])
            for position, chapter in enumerate([*chapters, Chapter(OVERVIEW, Headline((), "", story.cautions), own)])
            for title in chapter.tables
        ]
        main = [one for one in tables if one.chapter.page is UPDATE]
        main += [one for key in _MAIN for one in tables if (one.chapter.page.name, one.title) == key]
        rest = [one for one in tables if one not in main]
        _story(book.sheet(opening), story)
        listing = book.sheet(contents)
        for table in main:
            table.write(book.sheet(table.name))
        _summary(book.sheet(summary, _GREY), study, chapters)
        _settings(book.sheet(settings, _GREY), study)
        for table in rest:
            table.write(book.sheet(table.name, table.colour))
        _contents(listing, [*main, *rest], scope_of(chapters))
    return content.getvalue()


@dataclass(frozen=True, eq=False)
class _TableSheet:
    """A chapter's table, and the name and colour of its sheet."""

    chapter: Chapter
    title: str
    name: str
    colour: str

    @property
    def about(self) -> str:
        return str(self.chapter.tables[self.title].attrs.get("about", ""))

    def write(self, sheet: "_Sheet") -> None:
        frame = self.chapter.tables[self.title]
        most = frame.attrs.get("most_rows") or MAX_ROWS
        cut = f" The first {most:,} of {len(frame):,} rows." * (len(frame) > most)
        sheet.put(0, 0, f"{self.chapter.page.title}: {self.title}", _TITLE)
        widths = [*sheet.grid(columns_of(frame.head(most))), *[_USUAL_WIDTH] * _LINE]
        # On one line, these words would run off the screen, and shrink the printed table.
        last = next(place for place, width in enumerate(accumulate(widths)) if width >= _LINE and place)
        sheet.prose(1, 0, last, self.about + cut, _LINE, _PROSE | _ABOUT)
        serious = " ".join(one for one in self.chapter.headline.cautions if one.serious)
        sheet.prose(2, 0, last, serious, _LINE, _PROSE | _CAUTION)


class _Book:
    """Hands out sheets under names that Excel allows, and each format once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[object, Any] = {}
        self._taken = {"history"}  # Excel keeps this name for itself.

    def format(self, style: dict[str, Any]) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(style)
        return self._formats[key]

    def name(self, title: str, group: str = "") -> str:
        candidates = [title, f"{group}, {title}", *(f"{n} {title}" for n in range(2, len(self._taken) + 2))]
        name = next(name for name in map(_sheet_name, candidates) if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return name

    def sheet(self, name: str, colour: str = _NAVY) -> "_Sheet":
        worksheet = self._workbook.add_worksheet(name)
        worksheet.set_tab_color(colour)
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.set_paper(9)
        worksheet.fit_to_pages(1, 0)
        worksheet.set_footer("&LRateMig&C&A&RPage &P of &N")
        worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return _Sheet(self, worksheet, name)


class _Sheet:
    """Every cell is written by `put`, by its type, so that no text can become a formula or a link."""

    def __init__(self, book: _Book, worksheet: Any, name: str) -> None:
        self.book, self.worksheet, self.name = book, worksheet, name

    def put(self, row: int, column: int, cell: Cell, style: dict[str, Any]) -> None:
        write = self.worksheet.write_number
        if cell is None or cell == "":
            write = self.worksheet.write_blank
        elif isinstance(cell, bool):
            write = self.worksheet.write_boolean
        elif isinstance(cell, dt.date) and cell >= _FIRST_EXCEL_DATE:
            write, style = self.worksheet.write_datetime, style | {"num_format": "yyyy-mm-dd", "align": "left"}
        elif isinstance(cell, str | dt.date):
            write, cell = self.worksheet.write_string, str(cell)
            if cell[0] in "=+-@":  # It stays text even when someone edits the cell.
                style = style | {"quote_prefix": True}
        write(row, column, cell, self.book.format(style))

    def heading(self, title: str, about: str) -> None:
        self.put(0, 0, title, _TITLE)
        self.put(1, 0, about, _ABOUT)

    def prose(self, row: int, first: int, last: int, text: str, width: int, style: dict[str, Any]) -> None:
        """Wrapped text across columns. Excel does not fit the height of merged cells itself."""
        self.worksheet.merge_range(row, first, row, last, "", self.book.format(style))
        self.put(row, first, text, style)
        self.worksheet.set_row(row, _height(_lines(text, width), 2))

    def grid(self, columns: Sequence[Column]) -> list[int]:
        """Returns the columns' widths. Text that is too long for its column is wrapped."""
        lines, widths = {HEADER_ROW: 1}, []
        for place, column in enumerate(columns):
            side = {"align": "right"} if column.is_numeric or column.is_percent else {"align": "left", "indent": 1}
            self.put(HEADER_ROW, place, column.title, _HEADER | side)
            style = _ROW | side | ({"bold": True} if column.is_label else {})
            longest = max((len(column.shown(cell)) for cell in column.cells[:500] if cell is not None), default=0)
            width = min(max(longest, min(len(column.title), 18), 8) + 4, 90)
            lines[HEADER_ROW] = max(lines[HEADER_ROW], min(_lines(column.title, width - 3), 6))
            for row, cell in enumerate(column.cells, HEADER_ROW + 1):
                if isinstance(cell, str) and len(cell) > width - 4:
                    lines[row] = max(lines.get(row, 1), _lines(cell, width - 4))
                    self.put(row, place, cell, style | _PROSE)
                else:
                    self.put(row, place, cell, style | _number_format(column, cell))
            self.worksheet.set_column(place, place, width)
            widths.append(width)
        for row, count in lines.items():
            self.worksheet.set_row(row, _height(count, 5))
        labels = sum(column.is_label for column in columns)
        self.worksheet.freeze_panes(HEADER_ROW + 1, labels)
        self.worksheet.repeat_rows(HEADER_ROW)
        if columns and len(columns[0].cells) > 30:
            self.worksheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(columns[0].cells), len(columns) - 1)
        return widths


def _lines(text: str, width: int) -> int:
    return len(textwrap.wrap(text, width)) or 1


def _height(lines: int, spare: int) -> int:
    """In points. Every row with wrapped text needs its own, since LibreOffice may not fit it."""
    return min(15 * lines + spare, 400)


def _sheet_name(title: str) -> str:
    plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f\ufffe-\U0010ffff]", " ", title)
    return " ".join(plain.split())[:_MAX_NAME].strip() or "Table"


def _number_format(column: Column, cell: Cell) -> dict[str, str]:
    if column.is_label or isinstance(cell, bool) or not isinstance(cell, int | float):
        return {}
    decimals = ("0." + "0" * column.digits_of(cell)).rstrip(".")
    if column.is_percent:
        return {"num_format": f"{decimals}%"}
    return {"num_format": "0.00E+00" if column.is_tiny(cell) else f"#,##{decimals}"}


def _story(sheet: _Sheet, story: Story) -> None:
    sheet.heading(story.title, story.subject)
    for column, width in enumerate((32, 28, 84)):
        sheet.worksheet.set_column(column, column, width)
    sheet.prose(2, 0, 2, f"Main caveat: {story.caveat}", 135, _PROSE | _CAUTION)
    for column, title in enumerate(("Question", "Answer", "In words")):
        sheet.put(HEADER_ROW, column, title, _HEADER)
    for row, answer in enumerate(story.answers, HEADER_ROW + 1):
        sheet.put(row, 0, answer.question, _ROW | {"bold": True})
        sheet.put(row, 1, answer.value, _ROW | {"bold": True, "font_color": _NAVY})
        sheet.put(row, 2, answer.figure.help, _ROW | _PROSE)
        sheet.worksheet.set_row(row, _height(_lines(answer.figure.help, 88), 10))
    for row, caution in enumerate(story.other_caveats, HEADER_ROW + len(story.answers) + 2):
        sheet.prose(row, 0, 2, caution, 135, _PROSE | _CAUTION)


def _summary(sheet: _Sheet, study: Study, chapters: Sequence[Chapter]) -> None:
    about = "The figures here are rounded, as on screen. The other sheets hold full numbers; an empty cell is no data."
    sheet.heading(f"Rating migration study: {title_for(study, chapters)}", about)
    for column, width in enumerate((38, 18, 76)):
        sheet.worksheet.set_column(column, column, width)
    row = HEADER_ROW
    for chapter in chapters:
        sheet.prose(row, 0, 2, f"{chapter.page.title}: {chapter.page.question}", 130, _HEADER)
        lead = chapter.headline
        for figure in lead.figures:
            row += 1
            sheet.put(row, 0, figure.label, _ROW)
            sheet.put(row, 1, figure.value, _ROW | {"bold": True, "align": "right"})
            sheet.put(row, 2, figure.note, _ROW | _ABOUT | {"align": "left", "indent": 1})
        row += 1
        sheet.prose(row, 0, 2, f"Not included. {chapter.reason}" if chapter.reason else lead.sentence, 130, _PROSE)
        for caution in lead.cautions:
            row += 1
            sheet.prose(row, 0, 2, caution, 130, _PROSE | (_CAUTION if caution.serious else _ABOUT))
        row += 2
    sheet.prose(row, 0, 2, "How to replay this study", 130, _HEADER)
    for line, (label, value) in enumerate(provenance(study), row + 1):
        sheet.put(line, 0, label, _ROW)
        sheet.prose(line, 1, 2, value, 88, _ROW | _PROSE)


def _settings(sheet: _Sheet, study: Study) -> None:
    settings = settings_of(study)
    sheet.heading(
        "Settings",
        "Every choice, by its name in the study file. One that is not set is chosen for the data, or unused.",
    )
    sheet.grid(
        [
            Column("section", [setting.section for setting in settings]),
            Column("setting", [setting.name for setting in settings]),
            Column("changed", ["yes" if setting.is_changed else "" for setting in settings]),
            Column("value", [setting.value for setting in settings], is_label=True),
        ]
    )
    sheet.worksheet.freeze_panes(HEADER_ROW + 1, 0)


def _contents(sheet: _Sheet, tables: Sequence[_TableSheet], scope: str) -> None:
    about = "The main tables come first. Summary has each page's headline, and Settings every choice."
    sheet.heading("Contents", f"{about} A table's header is in row 4.")
    sheet.put(2, 0, scope, _ABOUT)
    listed = [(one.chapter.page.title, one.name, one.title, one.about) for one in tables]
    titles = ("analysis", "sheet", "table", "holds")
    sheet.grid([Column(title, [line[place] for line in listed]) for place, title in enumerate(titles)])
    link = _ROW | {"font_color": "#1f66c1", "underline": 1, "align": "left", "indent": 1}
    for row, (_, name, *_) in enumerate(listed, HEADER_ROW + 1):
        sheet.worksheet.write_url(row, 1, f"internal:'{name}'!A1")
        sheet.put(row, 1, name, link)
