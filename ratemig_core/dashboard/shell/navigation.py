"""The pages and their addresses. The addresses are public: later releases keep them."""

from dataclasses import dataclass

from ratemig_core.paths import APP_FOLDER


@dataclass(frozen=True)
class PageEntry:
    """`name` is the page's address and, with .py, its file. The first page is at the root."""

    name: str
    title: str
    icon: str
    purpose: str


PAGES = (
    PageEntry("overview", "Overview", "home", "The study at a glance."),
    PageEntry("data", "Data", "database", "Load a rating history and see what each cleaning rule does to it."),
    PageEntry("matrices", "Matrices", "grid_on", "How ratings move on average, and the PDs that follow."),
    PageEntry("regimes", "Regimes", "contrast", "How migration differs between expansion and recession."),
    PageEntry("observable", "Macro factors", "query_stats", "How growth, unemployment and rates move the matrix."),
    PageEntry("latent", "Credit cycle", "waves", "The cycle that the ratings themselves reveal."),
    PageEntry("momentum", "Momentum", "trending_down", "How much likelier one downgrade makes the next."),
    PageEntry("scenarios", "Scenarios", "thunderstorm", "What a shock to the economy does to PDs and losses."),
    PageEntry("compare", "Compare", "leaderboard", "Which model would have forecast best."),
)


def page_path(name: str) -> str:
    return str(APP_FOLDER / "pages" / f"{name}.py")
