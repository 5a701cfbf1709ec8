"""The HTML report: one file that holds its own styles and plotly, and may fetch nothing."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2
import pandas as pd
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ratemig_core.analyses.overview.charts import story_chart
from ratemig_core.export.contents import Chapter, scope_of, story_in, title_for
from ratemig_core.export.layout import Column, columns_of
from ratemig_core.export.provenance import provenance, settings_of
from ratemig_core.study.study import Study

_TEMPLATES = Path(__file__).with_name("templates")
# A chapter prints its first few short tables. The others are folded away on screen, and whole in the workbook.
_PRINTED_TABLES, _MAX_PRINTED_ROWS, _MAX_ROWS = 2, 32, 120
_MAX_COLUMNS, _WIDEST_LINE = 60, 125
_STORY_HEIGHT = 176


@dataclass(frozen=True)
class _Block:
    """Columns that fit the page's width, and their cells as text."""

    columns: list[Column]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class _Table:
    title: str
    about: str
    blocks: list[_Block]
    is_printed: bool


def report_bytes(study: Study, chapters: Sequence[Chapter]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scripts = [get_plotlyjs(), (_TEMPLATES / "report.js").read_text("utf-8")]
    # A browser hashes a script after it has made all line ends alike.
    scripts = [script.replace("\r\n", "\n").replace("\r", "\n") for script in scripts]
    story = story_in(study, chapters)
    drawn = [story_chart(answer.chart, study.recessions, _STORY_HEIGHT) for answer in story.answers if answer.chart]
    drawn += [chart for chapter in chapters for chart in chapter.charts.values()]
    page = environment.get_template("report.html").render(
        story=story,
        source=title_for(study, chapters),
        scope=scope_of(chapters),
        window=study.window,
        segments=study.segments,
        chapters=[(chapter, _tables(chapter)) for chapter in chapters],
        provenance=provenance(study),
        settings=settings_of(study),
        charts=[json.loads(to_json_plotly(chart)) for chart in drawn],
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
        style=(_TEMPLATES / "report.css").read_text("utf-8"),
    )
    return page.encode()


def _tables(chapter: Chapter) -> list[_Table]:
    tables: list[_Table] = []
    for title, frame in chapter.tables.items():
        blocks = _blocks(frame.iloc[:_MAX_ROWS, :_MAX_COLUMNS])
        is_short = len(frame) * len(blocks) <= _MAX_PRINTED_ROWS
        is_cut = len(frame) > _MAX_ROWS or len(frame.columns) > _MAX_COLUMNS
        about = frame.attrs.get("about", "") + " This is its beginning; the workbook has it all." * is_cut
        tables.append(_Table(title, about, blocks, is_short and sum(t.is_printed for t in tables) < _PRINTED_TABLES))
    return tables


def _blocks(frame: pd.DataFrame) -> list[_Block]:
    """A wide table in pieces, each of which repeats the row labels."""
    columns = [replace(column, digits=None) if column.is_percent else column for column in columns_of(frame)]
    labels = [column for column in columns if column.is_label]
    pieces = [list(labels)]
    for column in columns[len(labels) :]:
        if len(pieces[-1]) > len(labels) and sum(map(_width, [*pieces[-1], column])) > _WIDEST_LINE:
            pieces.append(list(labels))
        pieces[-1].append(column)
    return [
        _Block(piece, list(zip(*([c.shown(cell) for cell in c.cells] for c in piece), strict=True))) for piece in pieces
    ]


def _width(column: Column) -> int:
    """In characters, once its words are wrapped."""
    words = [*column.title.split(), *map(column.shown, column.cells)]
    return min(max(map(len, words), default=0), 28) + 2
