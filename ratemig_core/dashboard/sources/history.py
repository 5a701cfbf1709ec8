"""The form that confirms how a file is read: its columns, row filters, layout and scale."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from ratemig_core.arrays import digest_of, tally
from ratemig_core.dashboard import show
from ratemig_core.dashboard.sources import ratings as data_source
from ratemig_core.dashboard.sources import scale as data_scale
from ratemig_core.dashboard.sources.series import COMBINATIONS, COMBINING_HELP, arranged
from ratemig_core.dashboard.widgets import pick, pick_several
from ratemig_core.data.actions import Actions
from ratemig_core.data.clock import MONTHS
from ratemig_core.read.counts.counts import holds_counts
from ratemig_core.read.ratings.columns import Columns
from ratemig_core.read.ratings.mapping import Reading, spelling_counts
from ratemig_core.read.ratings.reshaping import rating_columns
from ratemig_core.read.tables.dates import DATE_ORDERS
from ratemig_core.read.tables.table import Table
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.ratings import table_of

Change = Callable[..., None]
_PARTS = {
    "obligor": ("Obligor", "Who is rated."),
    "date": ("Date", "From when the rating holds."),
    "rating": ("Rating", "The grade, default or withdrawal."),
    "end_date": ("End date", "For spells: until when the rating holds."),
    "segment": ("Segment", "A sector, region or other group to estimate apart."),
    "exposure": ("Exposure", "An amount by which estimates can be weighted."),
    "agency": ("Agency", "Who gave the rating, in a file with several agencies."),
    "default_flag": ("Default flag", "Marks the rows on whose date the obligor is in default."),
    "default_date": ("Default date", "The day of the obligor's default, if the ratings do not show it."),
}
_FORMATS: dict[str, tuple[str, dict[str, str], str]] = {
    "layout": (
        "Layout",
        {"actions": "Rating actions", "spells": "Spells", "snapshots": "Snapshots"},
        "In snapshots, an obligor that is missing from a date counts as withdrawn.",
    ),
    "date_order": (
        "Date order",
        {name: name.replace("-", " ").capitalize() for name in DATE_ORDERS},
        "Needed only if no date in the column settles it.",
    ),
    "period": (
        "Period",
        {name: name.capitalize() for name in MONTHS},
        "The unit of times that are plain numbers, such as 1, 2, 3, or the length of a period of counts.",
    ),
    "decimal": ("Decimal mark", {".": "Point", ",": "Comma"}, "Needed only if no number settles what 1,234 means."),
}
_ENCODINGS = {
    None: "Unicode or Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MAX_PREVIEW_COLUMNS = 100
_MAX_FILTER_VALUES = 300
_rating_columns, _spelling_counts = cached(rating_columns), cached(spelling_counts)


def draw(file: File, reading: Reading) -> None:
    def change(**changes: Any) -> None:
        data_source.adopt(file, replace(reading, **changes))

    _opening(file, reading)
    table = table_of(file, reading)
    if holds_counts(table):
        _formats(reading, change, ("period", "date_order", "decimal"))
        _preview(table)
        data_scale.scale_file(None, change)
        return
    table, columns = arranged(file, reading)
    _columns(table, columns, reading, change)
    _filters(table, reading, change)
    _formats(reading, change, tuple(_FORMATS))
    _preview(table)
    if columns.rating:
        data_scale.draw(_spelling_counts(table, columns.rating, reading.where), reading, change)


def summary(actions: Actions) -> str:
    """What was detected or chosen, in a sentence."""
    parts = [
        f"{label.lower()} “{name}”" for part, (label, _) in _PARTS.items() if (name := getattr(actions.columns, part))
    ]
    return f"Read with {', '.join(parts)}; scale: {actions.scale.name}."


def _opening(file: File, reading: Reading) -> None:
    """The choices that come before there is a table. Another sheet or encoding has other columns."""
    table = table_of(file, Reading())

    def reopen(**changes: Any) -> None:
        data_source.adopt(file, replace(Reading(sheet=reading.sheet, encoding=reading.encoding), **changes))

    with st.container(width=360):
        if len(sheets := table.sheets) > 1:
            help = "The sheet of the workbook, or the file of the archive, that holds the ratings."
            pick("sheet", "Sheet", sheets, reading.sheet or sheets[0], lambda name: reopen(sheet=name), help=help)
        if table.delimiter:
            options = {reading.encoding: str(reading.encoding)} | _ENCODINGS
            help = "Change it if accents or other letters look wrong in the rows below."
            pick("encoding", "Encoding", options, reading.encoding, lambda name: reopen(encoding=name), help=help)


def _preview(table: Table) -> None:
    delimiter = f", split at {_DELIMITERS.get(table.delimiter, 'its separator')}" if table.delimiter else ""
    show.caption(f"The first rows of the file{delimiter}.")
    st.dataframe(table.frame.iloc[:5, :_MAX_PREVIEW_COLUMNS].astype("str"))


def _columns(table: Table, columns: Columns, reading: Reading, change: Change) -> None:
    options = {"": "(none)"} | {name: name for name in table.columns}
    places = [*st.columns(5), *st.columns(5)]
    for place, (part, (label, help)) in zip(places, _PARTS.items(), strict=False):

        def store(name: str, part: str = part) -> None:
            # A column that takes a new part gives up its old one.
            freed = {other: None for other in _PARTS if name and getattr(reading.columns, other) == name}
            change(columns=replace(reading.columns, **(freed | {part: name})))

        with place:
            pick(f"column.{part}", label, options, getattr(columns, part) or "", store, help=help)
    with places[-1]:
        several = columns.agency or reading.combine or len(_rating_columns(table)) > 1
        pick(
            "combine",
            "Combine agencies",
            dict([(None, "Do not combine"), *COMBINATIONS.items()]),
            reading.combine,
            lambda how: change(combine=how),
            help=COMBINING_HELP,
            disabled=None if several else "Choose the column that names the agency first.",
        )


def _formats(reading: Reading, change: Change, names: tuple[str, ...]) -> None:
    for place, name in zip(st.columns(len(_FORMATS)), names, strict=False):
        label, options, help = _FORMATS[name]

        def store(chosen: str | None, name: str = name) -> None:
            change(**{name: chosen})

        with place:
            pick(name, label, dict([(None, "Detect"), *options.items()]), getattr(reading, name), store, help=help)


def _filters(table: Table, reading: Reading, change: Change) -> None:
    """A filter column with no values chosen yet lives in the session, since it changes nothing."""
    where = dict(reading.where)
    opened = [name for name in st.session_state.get("filter columns", ()) if name in table.columns]
    names = list(dict.fromkeys([*where, *opened]))

    def choose_columns(chosen: tuple[str, ...]) -> None:
        st.session_state["filter columns"] = chosen
        change(where=tuple((name, values) for name, values in where.items() if name in chosen))

    help = "Keep only some rows, such as one agency or one type of rating."
    pick_several("filters", "Filter rows by", table.columns, names, choose_columns, help=help, placeholder="No filter")
    for name in names:

        def keep(values: tuple[str, ...], name: str = name) -> None:
            change(where=tuple((column, kept) for column, kept in (where | {name: values}).items() if kept))

        options = {value: value or "(blank)" for value in where.get(name, ())} | _commonest(table, name)
        key = f"filter.{digest_of(name)[:8]}"
        pick_several(key, f"Keep {name}", options, where.get(name, ()), keep, help="Rows to keep.", placeholder="All")


@cached
def _commonest(table: Table, name: str) -> dict[str, str]:
    codes, texts = table.categories(name)
    rows = tally(codes, len(texts))
    commonest = np.argsort(-rows, kind="stable")[:_MAX_FILTER_VALUES]
    return {texts[code]: f"{texts[code] or '(blank)'} ({rows[code]:,})" for code in commonest}
