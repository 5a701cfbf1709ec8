"""Adding and removing a study's macro files."""

from dataclasses import replace

import streamlit as st

from ratemig_core.charts.base import axis, chart, line
from ratemig_core.charts.theme import ACCENT
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.widgets import pick_several, upload
from ratemig_core.errors import InputError
from ratemig_core.study.files import File
from ratemig_core.study.macro import macro_of


def uploader() -> None:
    """A drop zone for macro files. The user's first own file takes the place of a sample's economy."""

    def received(files: list[File]) -> None:
        names = {file.name for file in files}
        own = [
            kept for kept in session.study().macro_files if isinstance(kept.content, bytes) and kept.name not in names
        ]
        macro_of((*own, *files))
        _store((*own, *files))

    help = "Monthly, quarterly or yearly series: a column of dates and a column for each. Several files are joined."
    upload("macro", "Add macro data", received, help=help, several=True)


def required() -> bool:
    """For pages that need macro data: whether there is any. If not, say what is needed and offer the upload."""
    try:
        macro_of(session.study().macro_files)
    except InputError as problem:
        show.note(str(problem))
        uploader()
        return False
    return True


def panel() -> None:
    """The macro files, what was noted in reading them, and a look at the series."""
    if not required():
        return
    files = session.study().macro_files
    names = [file.name for file in files]
    left, right = st.columns(2)
    with left:
        uploader()
    with right:
        help = "Remove a file to leave its series out."
        pick_several(
            "macro.files",
            "Files in use",
            names,
            names,
            lambda kept: _store(tuple(f for f in files if f.name in kept)),
            help=help,
        )
    macro = macro_of(files)
    show.small_print(macro.notes)
    name = st.selectbox("Series", macro.frame.columns, width=360, help="The series to draw.")
    series = [line(macro.frame.index, macro.frame[name], name, ACCENT)]
    show.chart(chart(series, 260, xaxis=axis(type="date"), yaxis=axis(name), showlegend=False), "Macro series")
    show.download(lambda: macro.frame, "macro data")


def _store(files: tuple[File, ...]) -> None:
    session.update(lambda study: replace(study, macro_files=files))
