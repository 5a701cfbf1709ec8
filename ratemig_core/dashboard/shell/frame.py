"""The frame around every page: navigation, the study's menu, and what happens when something fails."""

import logging

import streamlit as st

from ratemig_core.analyses.registry import JOBS, OVERVIEW, PAGES
from ratemig_core.dashboard import neighbours, session, show
from ratemig_core.dashboard.shell import address, exports, presenting, undo
from ratemig_core.dashboard.sources import macro as macro_source
from ratemig_core.dashboard.sources import previous
from ratemig_core.dashboard.sources import ratings as data_source
from ratemig_core.dashboard.streamlit_internals import MENU_SCRIPT, PAGE_STYLE
from ratemig_core.paths import APP_FOLDER
from ratemig_core.study.samples import title_of
from ratemig_core.text import markdown_safe

_UNEXPECTED = "Something went wrong in RateMig itself. Your study is kept, and the server's log has the details."


def run_page() -> None:
    st.logo(str(APP_FOLDER / ".streamlit" / "logo.svg"), size="large")
    st.html(PAGE_STYLE)
    st.html(MENU_SCRIPT, unsafe_allow_javascript=True)
    pages = {p.name: st.Page(p.script, title=p.title, url_path=p.name, default=p is OVERVIEW) for p in PAGES.values()}
    jobs = {job: [pages.pop(name) for name in names] for job, names in JOBS.items()}
    page = st.navigation({"": list(pages.values())} | jobs, position="top")
    try:
        with neighbours.prepared(page.url_path or OVERVIEW.name), show.problems(show.refusal):
            address.sync()
            with st.sidebar, st.container(gap="xsmall"):
                st.caption(f":material/database: {markdown_safe(title_of(session.study()))}")
                macro_source.status(page.url_path)
                undo.saving()
                presenting.switch()
                with st.container(horizontal=True):
                    undo.buttons()
            exports.panel()
            data_source.load_with_progress()
            presenting.guide(page.url_path)
            st.title(PAGES.get(page.url_path, OVERVIEW).question, anchor=False)
            previous.frozen_note()
            page.run()
    except Exception:
        logging.getLogger("ratemig").exception("The page %s failed", page.title)
        show.error(_UNEXPECTED)
    finally:
        session.end_action()
