"""The sidebar's menu for saving and opening a study, and for its slides, report and workbook."""

import re
from dataclasses import dataclass

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.sources.ratings import OPENED, open_saved
from ratemig_core.dashboard.widgets import bound, upload
from ratemig_core.errors import InputError
from ratemig_core.export.contents import OPTIONAL, chapters, essentials, pages_of
from ratemig_core.study.saving.study_file import SUFFIX, manifest_of, study_bytes
from ratemig_core.study.saving.view_address import parameters_of
from ratemig_core.study.settings import declarations
from ratemig_core.study.study import Study
from ratemig_core.study.view import MAX_TITLE, USUAL_TITLE, View
from ratemig_core.text import markdown_safe

_MENU, _RECEIVED, _PREPARED = "exports.menu", "exports.received", "exports.prepared"
_SHORT, _FULL = "Essentials", "Everything"
_OFFICE = "application/vnd.openxmlformats-officedocument"


@dataclass(frozen=True, eq=False)
class _Prepared:
    """The exports of one study and one choice of analyses, and why any of those is missing."""

    study: Study
    names: list[str] | None
    slides: bytes
    workbook: bytes
    report: bytes
    missing: list[str]


def panel() -> None:
    """Call before the page runs. While the menu is closed, it computes nothing."""
    if notes := st.session_state.pop(OPENED, None):
        st.session_state[_MENU] = False
        st.toast(markdown_safe(notes[0]), icon=":material/folder_open:")
        for note in notes[1:]:
            show.note(note)
    with st.sidebar:
        _menu()


@st.fragment
def _menu() -> None:
    menu = st.popover("Save and export", icon=":material/save:", width="stretch", key=_MENU, on_change="rerun")
    if not menu.open:
        return
    study = session.study()
    with menu, st.container(width=400):
        with show.problems():
            _title(study)
            _exports(study)
        with show.problems():
            _save(study)
        help = f"A {SUFFIX} file. It takes the place of the data and settings in use."
        upload("study", "Open a study", lambda files: st.session_state.update({_RECEIVED: files[0]}), help=help)
        if file := st.session_state.pop(_RECEIVED, None):
            try:
                open_saved(file)
                st.rerun(scope="app")
            except InputError as problem:
                show.error(problem)


def _save(study: Study) -> None:
    manifest_of(study)  # A download cannot show an error, so a study that cannot be saved is refused here.
    st.download_button(
        "Save the study",
        lambda: study_bytes(study),
        file_name=_file_name(study, SUFFIX),
        mime="application/octet-stream",
        on_click="ignore",
        icon=":material/save:",
        width="stretch",
    )
    shared = " This view of a sample can also be shared by copying the address." if parameters_of(study) else ""
    show.caption(f"One file with the data itself, the rules, the settings and the seeds.{shared}")


def _title(study: Study) -> None:
    def store(title: str) -> None:
        session.update(lambda study: study.with_settings(View, title=title[:MAX_TITLE]))
        session.end_action()

    declared, arguments = declarations(View)["title"], {"max_chars": MAX_TITLE, "placeholder": USUAL_TITLE}
    title = study.read(View).title
    bound(st.text_input, "view.title", declared.label, title, store, help=declared.help, arguments=arguments)


def _chosen() -> list[str] | None:
    """The analyses to export in full, or None for the essentials."""
    scope = st.segmented_control(
        "Report and workbook",
        (_SHORT, _FULL),
        default=_SHORT,
        required=True,
        key="exports.scope",
        help="The essentials are the story, the matrix, and the main results of Scenarios and Loan book.",
        width="stretch",
        persist_state="session",
    )
    if scope == _SHORT:
        return None
    return st.pills(
        "Analyses to export",
        list(OPTIONAL),
        selection_mode="multi",
        default=list(OPTIONAL),
        format_func=OPTIONAL.__getitem__,
        key="exports.analyses",
        help="Each runs with the settings on its page. Leave out the slow ones that you do not need.",
        persist_state="session",
    )


def _exports(study: Study) -> None:
    names = _chosen()
    prepared: _Prepared | None = st.session_state.get(_PREPARED)
    place = st.empty()
    if prepared is None or prepared.study is not study or prepared.names != names:
        st.session_state.pop(_PREPARED, None)
        label = "Make the slides, report and workbook"
        if not place.button(label, type="primary", icon=":material/slideshow:", width="stretch"):
            return
        prepared = st.session_state[_PREPARED] = _prepare(study, names, place)
    with place.container():
        files = (
            ("PowerPoint slides", prepared.slides, ".pptx", f"{_OFFICE}.presentationml.presentation"),
            ("Excel workbook", prepared.workbook, ".xlsx", f"{_OFFICE}.spreadsheetml.sheet"),
            ("HTML report", prepared.report, ".html", "text/html"),
        )
        for column, (label, content, suffix, mime) in zip((st.container(), *st.columns(2)), files, strict=True):
            column.download_button(
                label,
                content,
                file_name=_file_name(study, suffix),
                mime=mime,
                on_click="ignore",
                type="primary",
                icon=":material/download:",
                width="stretch",
            )
        if prepared.missing:
            show.caption(
                f"Not included, with the reason in the workbook and the report: {', '.join(prepared.missing)}."
            )


def _prepare(study: Study, names: list[str] | None, place: DeltaGenerator) -> _Prepared:
    # Imported here, so that no page waits for XlsxWriter, Jinja2 and python-pptx.
    from ratemig_core.export.report import report_bytes
    from ratemig_core.export.slides import slides_bytes
    from ratemig_core.export.workbook import workbook_bytes

    pages = pages_of(study, is_short=names is None)
    steps, done, count = essentials(study) if names is None else chapters(study, names), [], len(pages)
    for position, page in enumerate(pages):
        place.progress(position / (count + 1), f"{page.title} ({position + 1} of {count})")
        done.append(next(steps))
    place.progress(count / (count + 1), "Writing the files")
    missing = [
        chapter.page.title for chapter in done if chapter.reason and (names is None or chapter.page.name in names)
    ]
    slides, workbook, report = (write(study, done) for write in (slides_bytes, workbook_bytes, report_bytes))
    return _Prepared(study, names, slides, workbook, report, missing)


def _file_name(study: Study, suffix: str) -> str:
    stem = study.sample or re.sub(r"[^\w-]+", "-", study.ratings.name.split(".")[0]).strip("-")[:60]
    return f"{stem or 'ratemig'}-study{suffix}"
