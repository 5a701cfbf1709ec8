"""A study in a few figures, each taken from the page that explains it."""

from collections.abc import Iterator
from dataclasses import replace

from ratemig_core.analyses.registry import PAGES, analysis_named
from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import KeyFigure
from ratemig_core.study.study import Study

STORY = {name: page.finding for name, page in PAGES.items() if page.finding}


def figure_steps(name: str, study: Study) -> Iterator[KeyFigure]:
    """A page's finding, after a placeholder for each step of slow work. Its help is the page's sentence."""
    analysis, finding = analysis_named(name), STORY[name]
    try:
        yield from (awaited(name) for _ in analysis.steps(study))
        lead = analysis.headline(study)
    except RateMigError as problem:
        yield KeyFigure(finding.label, "none", "the data cannot tell", str(problem))
    else:
        figure = lead.figures[finding.position]
        other = finding.without_defaults and not figure.label.startswith("Default rate")
        label = finding.without_defaults.format(figure.label) if other else finding.label
        yield replace(figure, label=label, help=f"{figure.label}. {lead.sentence}")


def awaited(name: str) -> KeyFigure:
    return KeyFigure(STORY[name].label, "…", "estimating")
