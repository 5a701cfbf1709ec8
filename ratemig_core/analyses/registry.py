"""The one list of analyses. Each is imported when it is first used, so a page does not pay for the others."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module

import pandas as pd

from ratemig_core.study.headline import Headline
from ratemig_core.study.study import Settings, Study


@dataclass(frozen=True)
class Analysis:
    """`name` is that of its page, and of its modules in `study` and `charts`."""

    name: str
    title: str
    question: str

    def headline(self, study: Study) -> Headline:
        found: Headline = import_module(f"{__package__}.{self.name}.results").headline(study)
        return found

    def tables(self, study: Study) -> dict[str, pd.DataFrame]:
        return dict(import_module(f"{__package__}.{self.name}.results").tables(study))


ANALYSES = (
    Analysis("matrices", "Matrices", "How do ratings move, on average?"),
    Analysis("regimes", "Regimes", "How much worse is a recession?"),
    Analysis("observable", "Macro factors", "How does the economy move the matrix?"),
    Analysis("latent", "Credit cycle", "Where are we in the credit cycle?"),
    Analysis("momentum", "Momentum", "How much likelier does one downgrade make the next?"),
    Analysis("scenarios", "Scenarios", "What would a shock to the economy do?"),
    Analysis("compare", "Compare", "Which model would have forecast best?"),
)


def analysis_named(name: str) -> Analysis:
    return next(analysis for analysis in ANALYSES if analysis.name == name)


# The settings that a study file and an address hold. By section: the module in `study`, and the class.
SECTIONS = {
    "view": ("study.view", "View"),
    "matrices": ("analyses.matrices.settings", "MatricesSettings"),
    "difference": ("analyses.matrices.settings", "DifferenceSettings"),
    "regimes": ("analyses.regimes.settings", "RegimesSettings"),
    "observable": ("analyses.observable.settings", "ObservableSettings"),
    "latent": ("analyses.latent.settings", "LatentSettings"),
    "momentum": ("analyses.momentum.settings", "MomentumSettings"),
    "economy": ("analyses.scenarios.settings", "EconomySettings"),
    "scenarios": ("analyses.scenarios.settings", "ScenarioSettings"),
    "compare": ("analyses.compare.settings", "CompareSettings"),
}


@cache
def settings_class(section: str) -> type[Settings]:
    module, name = SECTIONS[section]
    kind: type[Settings] = getattr(import_module(f"ratemig_core.{module}"), name)
    return kind
