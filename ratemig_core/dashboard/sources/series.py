"""The choice among the agencies and rating types that one file mixes."""

from dataclasses import replace

import streamlit as st

from ratemig_core.arrays import digest_of
from ratemig_core.dashboard import show
from ratemig_core.dashboard.sources import ratings as data_source
from ratemig_core.data.history import History
from ratemig_core.errors import InputError
from ratemig_core.read.counts.counts import holds_counts
from ratemig_core.read.ratings.agencies import series_choices
from ratemig_core.read.ratings.columns import Columns, detect_columns
from ratemig_core.read.ratings.doubts import with_plausible_columns
from ratemig_core.read.ratings.reading import COMBINATIONS, COMBINING_HELP, Reading
from ratemig_core.read.ratings.reshaping import long_form
from ratemig_core.read.tables.table import Table
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.ratings import table_of
from ratemig_core.text import markdown_safe

_MAX_BUTTONS = 6
_choices = cached(series_choices)


def arranged(file: File, reading: Reading) -> tuple[Table, Columns]:
    """The file with one rating a row, and the column that plays each part."""
    return _arranged(file, replace(reading, where=(), scale=None))


@cached
def _arranged(file: File, reading: Reading) -> tuple[Table, Columns]:
    table, given = long_form(table_of(file, reading), reading.columns, reading.combine is not None)
    return table, with_plausible_columns(table, given, detect_columns(table, given))


def offer(file: File, reading: Reading) -> None:
    """A row of buttons for each column that still mixes series."""
    try:
        if holds_counts(table_of(file, reading)):
            return
        table, columns = arranged(file, reading)
        choices = _choices(table, columns, reading.where)
    except InputError:
        return
    for name, rows in choices.items():
        if reading.combine and name == columns.agency:
            continue
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            show.text(f"“{name}” holds {len(rows)} series. Use only")
            for value, count in list(rows.items())[:_MAX_BUTTONS]:
                only = replace(reading, where=tuple((dict(reading.where) | {name: (value,)}).items()))
                _button(f"{value or '(blank)'} ({count:,})", name, file, only)
            if name == columns.agency:
                show.text("or combine by")
                for how, label in COMBINATIONS.items():
                    _button(label, name, file, replace(reading, combine=how), COMBINING_HELP)


def offer_default_series(file: File, reading: Reading, history: History) -> None:
    """Moody's records defaults only in a series of its own, which is set aside when its other ratings are read."""
    if reading.scale is None and any(spelling.endswith("-PD") for spelling in history.unmapped):
        _button("Read Moody's -PD series, which has the defaults", "", file, replace(reading, scale="moodys-pd"))


def _button(label: str, column: str, file: File, reading: Reading, help: str | None = None) -> None:
    key = f"series.{digest_of(label, column)[:8]}"
    st.button(markdown_safe(label), key, help, on_click=data_source.adopt, args=(file, reading))
