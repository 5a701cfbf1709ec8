"""The frame around every page: navigation, the data's name, and what happens when something fails."""

import logging
from dataclasses import dataclass

import streamlit as st

from ratemig_core.dashboard import session, show
from ratemig_core.paths import APP_FOLDER
from ratemig_core.study.samples import title_of
from ratemig_core.text import markdown_safe

UNEXPECTED = (
    "Something went wrong here, and it is not your data's fault. Your study is kept; the server's log has the details."
)

# The theme has no setting for the side margins, which take a sixth of a laptop's width.
_STYLE = "<style>[data-testid=stMainBlockContainer] {padding-inline: 2rem}</style>"


@dataclass(frozen=True)
class PageEntry:
    """`name` is the page's address and, with .py, its file."""

    name: str
    title: str
    icon: str
    purpose: str

    @property
    def path(self) -> str:
        return str(APP_FOLDER / "pages" / f"{self.name}.py")


PAGES = (
    PageEntry("overview", "Overview", "home", "The portfolio at a glance."),
    PageEntry("data", "Data", "database", "Load a rating history and see what each cleaning rule does to it."),
    PageEntry("matrices", "Matrices", "grid_on", "How ratings move on average, and the PDs that follow."),
    PageEntry("regimes", "Regimes", "contrast", "How migration differs between expansion and recession."),
    PageEntry("observable", "Macro factors", "query_stats", "How growth, unemployment and rates move the matrix."),
    PageEntry("latent", "Credit cycle", "waves", "The cycle that the ratings themselves reveal."),
    PageEntry("momentum", "Momentum", "trending_down", "How much likelier one downgrade makes the next."),
    PageEntry("scenarios", "Scenarios", "thunderstorm", "What a shock to the economy does to PDs and losses."),
    PageEntry("compare", "Compare", "leaderboard", "Which model would have forecast best."),
)


def run_page() -> None:
    st.set_page_config(page_title="RateMig", page_icon=str(APP_FOLDER / ".streamlit" / "icon.svg"), layout="wide")
    st.logo(str(APP_FOLDER / ".streamlit" / "logo.svg"), size="large")
    st.html(_STYLE)
    built = [entry for entry in PAGES if (APP_FOLDER / entry.path).exists()]
    pages = [st.Page(entry.path, title=entry.title, url_path=entry.name, default=entry is PAGES[0]) for entry in built]
    page = st.navigation(pages, position="top")
    name = st.sidebar.empty()
    try:
        with show.problems():
            name.caption(f":material/database: {markdown_safe(title_of(session.study()))}")
            page.run()
    except Exception:
        logging.getLogger("ratemig").exception("The page %s failed", page.title)
        show.error(UNEXPECTED)
