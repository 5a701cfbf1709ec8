"""A study in a few figures, each taken from the page that explains it."""

from collections.abc import Iterator
from dataclasses import replace

from ratemig_core.analyses.data.results import cautions
from ratemig_core.analyses.registry import PAGES, analysis_named, studied_by
from ratemig_core.cautions import Caution, gathered
from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.macro import NoMacroDataError
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import RejectedPds

STORY = {name: page.finding for name, page in PAGES.items() if page.finding}


def figure_steps(name: str, study: Study) -> Iterator[Headline]:
    """A page's finding with its cautions, after a placeholder for each step of slow work."""
    analysis, finding, study = analysis_named(name), STORY[name], studied_by(name, study)
    try:
        yield from (awaited(name) for _ in analysis.steps(study))
        lead = (analysis.overview or analysis.headline)(study)
    except RateMigError as problem:
        why = "add macro data" if isinstance(problem, NoMacroDataError) else "the data cannot tell"
        yield Headline((KeyFigure(finding.label, "none", why, str(problem)),), "")
        return
    figure = lead.figures[finding.position]
    is_default_rate = figure.label.startswith("Default rate")
    other = finding.without_defaults and not is_default_rate
    label = finding.without_defaults.format(figure.label) if other else finding.label
    shared = gathered(cautions(study), study.macro_cautions)
    # A page's own cautions go under its title. Rejected PDs put no doubt on a figure that is no default rate.
    own = [
        Caution(f"{PAGES[name].title}: {one}", one.serious and (is_default_rate or not isinstance(one, RejectedPds)))
        for one in lead.cautions
        if one not in shared
    ]
    note = f"{lead.subject} ({figure.note})" if lead.subject else figure.note
    shown = replace(figure, label=label, note=note, help=f"{figure.label}. {lead.sentence}")
    yield Headline((shown,), "", gathered([one for one in lead.cautions if one in shared], own))


def awaited(name: str) -> Headline:
    return Headline((KeyFigure(STORY[name].label, "…", "estimating"),), "")
