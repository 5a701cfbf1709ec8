"""What the exports hold: the story, and a chapter for each analysis."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from ratemig_core.analyses.matrices.results import given_name
from ratemig_core.analyses.overview.results import story_of
from ratemig_core.analyses.overview.story import Story
from ratemig_core.analyses.registry import ANALYSES, DATA, UPDATE, Analysis, Page, analysis_named, studied_by
from ratemig_core.charts.base import Chart
from ratemig_core.errors import RateMigError, require_choice
from ratemig_core.study.headline import Headline
from ratemig_core.study.samples import title_of
from ratemig_core.study.study import Study

# The chapter on the data is in every export.
OPTIONAL = {page.name: page.title for page in ANALYSES if page is not DATA}
_LEFT_OUT = "It was left out of this export."
# The pages of the short export, and the tables that it keeps of each. The cycle's is there for the story's verdict.
_ESSENTIALS = {
    "update": ("Changes in the data", "Changes in PDs", "Allowance waterfall", "Allowance movements"),
    "data": ("Ledger",),
    "matrices": ("Matrix", "PDs"),
    "latent": (),
    "scenarios": (
        "Defaults by scenario",
        "Stressed PDs",
        "Macro paths",
        # Only a study that was saved with its losses by line has these three.
        "Expected credit loss",
        "Weighted lifetime PDs",
        "Weighted loss by line",
    ),
    "book": (
        "Allowance",
        "Allowance by scenario",
        "Book under stress",
        "Stress totals",
        "Weighted lifetime PDs",
        "Allowance by loan",
        "Tape reconciliation",
        "Loans set aside",
        "Policies",
    ),
}
_CHARTED = ("update", "scenarios", "book")


@dataclass(frozen=True, eq=False)
class Chapter:
    """A page's results, or the `reason` why it has none. `is_fault` marks a reason that lies with RateMig.

    One that `is_short` holds only the essential tables and charts.
    """

    page: Page
    headline: Headline = field(default_factory=lambda: Headline((), ""))
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    reason: str = ""
    is_fault: bool = False
    is_short: bool = False


def chapters(study: Study, only: Collection[str] | None = None) -> Iterator[Chapter]:
    """The chapters in turn, each computed when it is asked for. `only` names some of the `OPTIONAL`."""
    for name in only or ():
        require_choice("The analysis", name, OPTIONAL)
    return (
        _chapter(page, studied_by(page.name, study))
        if page in (DATA, UPDATE) or only is None or page.name in only
        else Chapter(page, reason=_LEFT_OUT)
        for page in pages_of(study)
    )


def essentials(study: Study) -> Iterator[Chapter]:
    """The chapters of the short export: the whole story, and what most people need of the loans and the scenarios."""
    for page in pages_of(study, is_short=True):
        whole = _chapter(page, studied_by(page.name, study))
        tables = {name: table for name, table in whole.tables.items() if name in _ESSENTIALS[page.name]}
        yield replace(whole, tables=tables, charts=whole.charts if page.name in _CHARTED else {}, is_short=True)


def pages_of(study: Study, is_short: bool = False) -> list[Page]:
    """A study that is compared with an earlier one opens with what changed."""
    pages = [*[UPDATE] * bool(study.previous), *ANALYSES]
    return [page for page in pages if not is_short or page.name in _ESSENTIALS]


def scope_of(chapters: Sequence[Chapter]) -> str:
    """What a short export says about the rest."""
    if not any(chapter.is_short for chapter in chapters):
        return ""
    others = ", ".join(title for name, title in OPTIONAL.items() if name not in _ESSENTIALS)
    return f"These are the essentials. The full export has every table and chart, and these analyses: {others}."


def story_in(study: Study, chapters: Sequence[Chapter]) -> Story:
    """As far as these chapters tell it."""
    reasons = dict.fromkeys(OPTIONAL, _LEFT_OUT) | {chapter.page.name: chapter.reason for chapter in chapters}
    return story_of(study, {name: reason for name, reason in reasons.items() if reason})


def title_for(study: Study, chapters: Sequence[Chapter]) -> str:
    """What the figures come from. The Matrices page may have worked on a given matrix, and not on the ratings."""
    name, included = given_name(study), {one.page.name for one in chapters if not one.reason}
    if name is None or "matrices" not in included:
        return title_of(study)
    matrix = f"{name} (a given matrix)"
    return matrix if included <= {DATA.name, "matrices"} else f"{title_of(study)}, and {matrix}"


def _changes(earlier: Study) -> Analysis:
    from ratemig_core.analyses.update import changes, charts

    parts = (changes.headline, changes.tables, charts.report_charts)
    return Analysis(*(partial(part, earlier=earlier) for part in parts))  # type: ignore[arg-type]


def _chapter(page: Page, study: Study) -> Chapter:
    tables = {}
    try:
        analysis = _changes(study.previous) if page is UPDATE and study.previous else analysis_named(page.name)
        tables = analysis.tables(study)
        return Chapter(page, analysis.headline(study), tables, analysis.charts(study))
    except RateMigError as problem:
        if page is DATA and tables:  # A window that is too short for a default rate still has its ledger.
            return Chapter(page, Headline((), str(problem), study.cautions), tables)
        return Chapter(page, reason=str(problem))
    except Exception as error:
        # One analysis's fault must not cost the user the others.
        logging.getLogger("ratemig").exception("The analysis %s failed", page.name)
        reason = f"RateMig failed here ({type(error).__name__}). The log has the details."
        return Chapter(page, reason=reason, is_fault=True)
