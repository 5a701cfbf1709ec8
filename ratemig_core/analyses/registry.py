"""The one list of pages. Navigation, saved settings, the Overview, the warm-up and the exports all follow from it.

An entry imports its page's modules when it is first used, so that the first chart does not wait for every model.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ratemig_core.charts.base import Chart
from ratemig_core.paths import APP_FOLDER
from ratemig_core.study.headline import Headline
from ratemig_core.study.macro import MacroSettings
from ratemig_core.study.settings import Settings
from ratemig_core.study.study import Study
from ratemig_core.study.view import View


@dataclass(frozen=True)
class Analysis:
    """What a page offers to the rest of the app. Each function works from the study alone, with no browser.

    steps: slow work that comes before the headline, which a slider move can stop between two steps.
    beside: slow work that the page's cards need, and its headline does not.
    warm_up: runs the kernels that the headline of the sample does not reach.
    """

    headline: Callable[[Study], Headline]
    tables: Callable[[Study], dict[str, pd.DataFrame]]
    charts: Callable[[Study], dict[str, Chart]]
    settings: Sequence[type[Settings]] = ()
    steps: Callable[[Study], Iterator[object]] = lambda study: iter(())
    warm_up: Callable[[Study], object] = lambda study: None
    beside: Callable[[Study], object] = lambda study: None


@dataclass(frozen=True)
class Page:
    """`name` is its address, which later releases keep."""

    name: str
    title: str
    icon: str
    question: str

    @property
    def script(self) -> str:
        return str(APP_FOLDER / "pages" / f"{self.name}.py")

    def __call__(self, load: Callable[[], Analysis]) -> "Page":
        ANALYSES[self] = load
        return self


# In the order of the exports.
ANALYSES: dict[Page, Callable[[], Analysis]] = {}
OVERVIEW = Page("overview", "Overview", "home", "How is the portfolio faring, and what could come?")


@Page("data", "Data", "database", "What is in the data, and what did cleaning do to it?")
def _data() -> Analysis:
    from ratemig_core.analyses.data import charts, results

    return Analysis(results.headline, results.tables, charts.report_charts, [MacroSettings], warm_up=results.warm_up)


@Page("matrices", "Matrices", "grid_on", "How do ratings move, on average?")
def _matrices() -> Analysis:
    from ratemig_core.analyses.matrices import charts, results, settings

    sections = [settings.MatricesSettings, settings.DifferenceSettings]
    return Analysis(results.headline, results.tables, charts.report_charts, sections)


@Page("regimes", "Regimes", "contrast", "How much worse is a recession?")
def _regimes() -> Analysis:
    from ratemig_core.analyses.regimes import charts, results, settings

    return Analysis(results.headline, results.tables, charts.report_charts, [settings.RegimesSettings])


@Page("observable", "Macro factors", "query_stats", "How does the economy move the matrix?")
def _observable() -> Analysis:
    from ratemig_core.analyses.observable import charts, results, settings

    return Analysis(results.headline, results.tables, charts.report_charts, [settings.ObservableSettings])


@Page("latent", "Credit cycle", "waves", "Where are we in the credit cycle?")
def _latent() -> Analysis:
    from ratemig_core.analyses.latent import charts, results, settings

    def beside(study: Study) -> object:
        return results.through_time(study, {"": results.fitted(study)})

    shared = (results.headline, results.tables, charts.report_charts, [settings.LatentSettings])
    return Analysis(*shared, warm_up=results.warm_up, beside=beside)


@Page("momentum", "Momentum", "trending_down", "How much likelier does one downgrade make the next?")
def _momentum() -> Analysis:
    from ratemig_core.analyses.momentum import charts, results, settings

    shared = (results.headline, results.tables, charts.report_charts, [settings.MomentumSettings])
    return Analysis(*shared, warm_up=results.warm_up, beside=results.through_time)


@Page("combined", "Combined", "hub", "What should we expect, and how bad could it get?")
def _combined() -> Analysis:
    from ratemig_core.analyses.combined import charts, results, settings

    sections = [settings.CombinedSettings]
    return Analysis(results.headline, results.tables, charts.report_charts, sections, beside=results.through_time)


@Page("scenarios", "Scenarios", "thunderstorm", "What would a shock to the economy do?")
def _scenarios() -> Analysis:
    from ratemig_core.analyses.scenarios import charts, results, settings

    sections = [settings.EconomySettings, settings.ScenarioSettings]
    return Analysis(
        results.headline,
        results.tables,
        charts.report_charts,
        sections,
        warm_up=results.warm_up,
    )


@Page("book", "Loan book", "account_balance", "What do we expect to lose, and what would a stress cost?")
def _book() -> Analysis:
    from ratemig_core.analyses.book import charts, results, settings

    sections = [settings.BookSettings]
    return Analysis(results.headline, results.tables, charts.report_charts, sections, warm_up=results.warm_up)


@Page("compare", "Compare", "leaderboard", "Which model would have forecast best?")
def _compare() -> Analysis:
    from ratemig_core.analyses.compare import charts, results, settings

    shared = (results.headline, results.tables, charts.report_charts, [settings.CompareSettings])
    return Analysis(*shared, steps=results.result_steps, beside=results.in_sample)


@Page("validation", "Validation", "fact_check", "Do the grades rank risk, and do their PDs hold?")
def _validation() -> Analysis:
    from ratemig_core.analyses.validation import charts, results, settings

    return Analysis(results.headline, results.tables, charts.report_charts, [settings.ValidationSettings])


UPDATE = Page("update", "Next quarter", "update", "What has changed since last time?")
PAGES = {page.name: page for page in (OVERVIEW, *ANALYSES, UPDATE)}
DATA = PAGES["data"]
# The navigation, by job. A page that is listed under none stands by itself, as the Overview does.
JOBS = {
    "Load": ("data", "update"),
    "Model": ("matrices", "regimes", "observable", "latent", "momentum", "combined"),
    "Stress and provide": ("scenarios", "book"),
    "Check": ("compare", "validation"),
}
_ON_NEW_DATA = ("overview", "data", "scenarios", "book", "compare", "validation", "update")


def analysis_named(name: str) -> Analysis:
    return ANALYSES[PAGES[name]]()


def studied_by(name: str, study: Study) -> Study:
    """The study that a page works on. Those that fit a model keep to the data at which parameters were frozen."""
    return study if name in _ON_NEW_DATA else study.for_fitting


def settings_classes() -> dict[str, type[Settings]]:
    """By section: the settings that a study file and an address hold."""
    return {View.section: View} | {kind.section: kind for load in ANALYSES.values() for kind in load().settings}
