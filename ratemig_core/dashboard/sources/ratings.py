"""Choosing the ratings. A file or a way to read it enters the study only once it works; until then it is a draft."""

import threading
from contextlib import suppress
from dataclasses import dataclass, replace

import streamlit as st

from ratemig_core.analyses.book.tapes import LOANS_FILE
from ratemig_core.dashboard import session
from ratemig_core.dashboard.widgets import pick, upload
from ratemig_core.errors import InputError
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study import ratings
from ratemig_core.study.files import File
from ratemig_core.study.samples import SAMPLES, sample_study
from ratemig_core.study.saving.choices import for_another_file
from ratemig_core.study.saving.study_file import is_study, open_study
from ratemig_core.study.study import Study
from ratemig_core.text import markdown_safe

_DRAFT, _LOADED = "data.draft", "data.loaded"
OPENED = "opened study"
_SECONDS_BEFORE_PROGRESS, _SECONDS_BETWEEN_REDRAWS = 0.5, 0.25


@dataclass(frozen=True)
class Draft:
    file: File
    reading: Reading
    problem: str


def load_with_progress(study: Study | None = None) -> None:
    """Read the study's ratings under a progress bar, if that is slow. Whoever asks for the data reports any problem.

    The work runs on a thread of its own, so a click in the meantime does not start it over.
    """
    loading = study or session.study()
    if st.session_state.get(_LOADED) == (key := (loading.ratings.digest, loading.reading)):
        return

    def load() -> None:
        with suppress(Exception):
            loading.whole  # noqa: B018

    worker = threading.Thread(target=load, daemon=True)
    worker.start()
    worker.join(_SECONDS_BEFORE_PROGRESS)
    if worker.is_alive():
        bar, share, doing = st.empty(), 0.0, "Opening the file"
        while worker.is_alive():
            share, doing = ratings.progress.get(key[0], (0.95, "Cleaning") if share else (share, doing))
            bar.progress(share, markdown_safe(f"{loading.ratings.name}: {doing}"))
            worker.join(_SECONDS_BETWEEN_REDRAWS)
        bar.empty()
    st.session_state[_LOADED] = key


def draft() -> Draft | None:
    """What the user is still correcting: a refused file, or the study's own if that cannot be read."""
    if _DRAFT in st.session_state:
        waiting: Draft = st.session_state[_DRAFT]
        return waiting
    study = session.study()
    try:
        study.whole  # noqa: B018
    except InputError as problem:
        return Draft(study.ratings, study.reading, str(problem))
    return None


def opens(file: File) -> bool:
    """Whether the file holds a table at all, so that there is something to correct."""
    try:
        ratings.table_of(file, Reading())
    except InputError:
        return False
    return True


def discard_draft() -> None:
    st.session_state.pop(_DRAFT, None)


def adopt(file: File, reading: Reading) -> None:
    """Make this the study's data if it can be read. Otherwise keep the study as it is."""
    study = session.study()
    if file is study.ratings:
        changed = replace(study, reading=reading)
    else:
        # A sample's economy and settings belong to the sample; a user's own carry over to their next file.
        tape = {role: own for role, own in study.files.items() if role == LOANS_FILE and isinstance(own.content, bytes)}
        kept = Study(file, files=tape) if study.sample else for_another_file(replace(study, ratings=file, frozen=None))
        changed = replace(kept.with_rules(start=None, end=None), reading=reading)
        own_macro = [macro for macro in study.macro_files if isinstance(macro.content, bytes)]
        changed = replace(changed, macro_files=tuple(own_macro))
    load_with_progress(changed)
    try:
        whole = changed.whole
        changed = replace(changed, segments=tuple(name for name in changed.segments if name in whole.segments))
    except InputError as problem:
        st.session_state[_DRAFT] = Draft(file, reading, str(problem))
    else:
        discard_draft()
        session.update(lambda _: changed if _has_data(changed) else changed.with_rules(start=None, end=None))


def take_up(study: Study) -> None:
    discard_draft()
    session.switch_to(study)


def open_saved(file: File) -> None:
    """Take up a study file. A refused one changes nothing."""
    opened = open_study(file)
    take_up(opened.study)
    st.session_state[OPENED] = (f"Opened {file.name}", *opened.notes)


def _received(file: File) -> None:
    if is_study(file):
        open_saved(file)
    else:
        adopt(file, Reading())


def _has_data(study: Study) -> bool:
    """False if the window that was set for another series of ratings misses this one."""
    try:
        study.data  # noqa: B018
    except InputError:
        return False
    return True


def controls() -> None:
    study = session.study()
    # Each file and sample comes back as it was left.
    known = {one.sample or one.ratings.digest: one for one in (*reversed(session.trail().shelf), study)}
    options = {key: one.ratings.name for key, one in sorted(known.items()) if one.sample is None}

    def switch(key: str) -> None:
        take_up(known.get(key) or sample_study(key))

    chosen, help = study.sample or study.ratings.digest, "A sample, or one of your own files, as you left it."
    pick("data.source", "Data", options | dict(SAMPLES.items()), chosen, switch, help=help)
    help = (
        "Rating actions, spells or snapshots with an obligor, a date and a rating in each row; a column per date; or "
        "counts by period. As text, Excel, ODS, Parquet, Stata or SAS, also zipped. For a file of over 1 GB, start "
        "with ratemig --data FILE."
    )
    upload("ratings", "Upload a rating history", lambda files: _received(files[0]), help=help)
