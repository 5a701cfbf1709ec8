"""A study in five figures, each taken from the page that explains it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module

from ratemig_core.errors import RateMigError
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.study import Study


@dataclass(frozen=True)
class Finding:
    """The figure at `position` of a study module's headline, under a `label` that is clear away from its page.

    A label that speaks of defaults gives way to `without_defaults` where the page has had to show something else.
    """

    module: str
    label: str
    position: int = 0
    without_defaults: str = ""

    def steps(self, study: Study) -> Iterator[KeyFigure | None]:
        """None while slow work goes on, then the figure. Its help is the page's sentence, or why there is none."""
        module = import_module(f"ratemig_core.analyses.{self.module}.results")
        try:
            for _ in getattr(module, "result_steps", lambda _: ())(study):
                yield None
            lead: Headline = module.headline(study)
        except RateMigError as problem:
            yield KeyFigure(self.label, "none", "the data cannot tell", str(problem))
        else:
            figure = lead.figures[self.position]
            other = self.without_defaults and not figure.label.startswith("Default rate")
            label = self.without_defaults.format(figure.label) if other else self.label
            yield replace(figure, label=label, help=f"{figure.label}. {lead.sentence}")


STORY = (
    Finding("data", "Latest default rate", 3, "Latest downgrade rate"),
    Finding("latent", "Credit cycle (0 is normal)"),
    Finding("momentum", "Risk after downgrade"),
    Finding("scenarios", "Stressed default rate", 0, "{}, stressed"),
    Finding("compare", "Best forecaster"),
)
