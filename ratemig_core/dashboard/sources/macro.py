"""Adding and removing a study's macro files."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ratemig_core.built_in.tables import ECONOMY_TITLE
from ratemig_core.charts.base import axis, chart, line
from ratemig_core.charts.theme import ACCENT
from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.controls import Controls
from ratemig_core.dashboard.sources import reading
from ratemig_core.dashboard.widgets import pick_several
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.economy.derived import SIGNS, Derivation, derive_series
from ratemig_core.economy.gaps import bridged
from ratemig_core.errors import InputError
from ratemig_core.read.macro.frequencies import indicators
from ratemig_core.study.files import File
from ratemig_core.study.macro import BUILT_IN_ECONOMY, MacroSettings, macro_in, macro_of, uses_built_in

_PAGES_THAT_CAN_DO_WITHOUT = ("regimes", "latent", "compare", "combined", "")


def uploader() -> None:
    """A drop zone for macro files. The user's first own file takes the place of a sample's or the built-in economy."""
    help = "Monthly, quarterly or yearly series: a column of dates and a column for each. Several files are joined."
    reading.upload("macro", "Add macro data", lambda file: _checked(_with_uploads([file])), help=help, several=True)


def offer_built_in(place: str = "page") -> None:
    """A button that adds the built-in economy to the user's own macro files, unless it is in use."""
    if not uses_built_in(session.study().macro_files):
        help = f"{ECONOMY_TITLE}: growth, unemployment, yields, spreads and prices. It suits US and global portfolios."
        st.button(
            "Use the built-in US economy",
            key=f"built-in economy {place}",
            on_click=lambda: _store(_with_uploads([BUILT_IN_ECONOMY])),
            help=help,
            type="secondary" if session.study().macro_files else "primary",
        )


def status(page: str) -> None:
    """For the sidebar: name the built-in economy, which the user did not bring, or offer it where it would help."""
    files = session.study().macro_files
    if uses_built_in(files):
        st.caption(f":material/public: {ECONOMY_TITLE}, built in")
    elif not files and page in _PAGES_THAT_CAN_DO_WITHOUT:
        offer_built_in("sidebar")


def required() -> bool:
    """For pages that need macro data: whether there is any. If not, say what is needed and offer some."""
    try:
        macro_of(session.study().macro_files)
    except InputError as problem:
        show.note(str(problem))
        offer_built_in()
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
        offer_built_in()
    for file in files:
        reading.section("macro", file, partial(_record, file), _read_again)
    _derived_series()
    has_gaps = bridged(macro_of(files).frame)[1]
    Controls(MacroSettings).draw("bridge_gaps", disabled=None if has_gaps else "No series has a short gap.")
    macro = session.study().macro_data
    show.small_print(macro.notes)
    name = st.selectbox("Series", macro.frame.columns, width=360, help="The series to draw.")
    series = [line(macro.frame.index, macro.frame[name], name, ACCENT)]
    show.chart(chart(series, 260, xaxis=axis(type="date"), yaxis=axis(name), showlegend=False), "Macro series")
    show.download(lambda: macro.frame, "macro data")


def _derived_series() -> None:
    """A form for a series that follows from two others, and the list of those that there are."""
    controls, macro = Controls(MacroSettings), session.study().macro
    with st.form("macro.derive", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        help = "A new series from two others, such as a spread. A scenario that gives those two imposes it too."
        name = " ".join(st.text_input("Derive a series called", max_chars=60, help=help).split())
        first = st.selectbox("From", macro.columns)
        operation = st.selectbox("Operation", SIGNS, format_func=SIGNS.__getitem__, width=90)
        second = st.selectbox("And", macro.columns, index=min(1, macro.shape[1] - 1))
        wanted = st.form_submit_button("Derive")
    if wanted:
        with show.problems(show.error):
            derive_series(macro, name, first, operation, second)
            controls.set(derived=(*controls.settings.derived, (name, first, operation, second)))
    if derived := controls.settings.derived:
        formulas = {one: f"{one[0]} = {Derivation(*one).formula}" for one in derived}
        controls.draw("derived", style="several", options=formulas)


def _with_uploads(files: list[File]) -> tuple[File, ...]:
    replaced = {BUILT_IN_ECONOMY.name, *(file.name for file in files)}
    if all(len(indicators(frame := macro_in(file)[0].frame)) == frame.shape[1] for file in files):
        replaced.discard(BUILT_IN_ECONOMY.name)  # Recession flags are no economy, so they take the place of none.
        return (*(kept for kept in session.study().macro_files if kept.name not in replaced), *files)
    own = (kept for kept in session.study().macro_files if isinstance(kept.content, bytes))
    return (*(kept for kept in own if kept.name not in replaced), *files)


def _record(file: File) -> ReadingRecord:
    return macro_in(file)[1]


def _read_again(file: File) -> None:
    _checked(tuple(file if kept.name == file.name else kept for kept in session.study().macro_files))


def _checked(files: tuple[File, ...]) -> None:
    macro_of(files)
    _store(files)


def _store(files: tuple[File, ...]) -> None:
    session.update(lambda study: replace(study, macro_files=files))
