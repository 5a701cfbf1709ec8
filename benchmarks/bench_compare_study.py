"""On each model's own data, does any other beat it? On Markov data, does any beat the through-the-cycle matrix?"""

from collections.abc import Iterator

import numpy as np

from benchmarks.compare_worlds import MARKOV, world
from benchmarks.harness import Result
from ratemig_core.analyses.compare.runs import backtest_steps, entries
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.study.cache import finished
from ratemig_core.validation.origins import schedule_of
from ratemig_core.validation.result import Backtest
from ratemig_core.validation.significance import SIGNIFICANCE, holm

HISTORIES, MARKOV_HISTORIES = 2, 10


def race(model: str, seed: int = 0, years: float = 1.0, origins: int | list[str] = 10) -> Backtest:
    """Every model on the data of one. Where phases drive the data, the regime model is told which series holds them."""
    lineup = {entry.name: entry.settings() for entry in entries()}
    if model == "Regimes":
        lineup[model] = RegimesSettings(source="indicator")
    return finished(backtest_steps(schedule_of(*world(model, seed), years, origins), lineup, EconomySettings(), 0))


def beaten_by(found: Backtest, model: str, adjusted: bool = True) -> list[str]:
    """The models that are significantly ahead of `model`, by default allowing for how many there are."""
    leads = {name: found.lead(name, model) for name in found.records if name != model}
    p_values = np.array([lead.p_value for lead in leads.values()])
    significant = (holm(p_values) if adjusted else p_values) < SIGNIFICANCE
    return [name for name, clear in zip(leads, significant, strict=True) if clear and leads[name].mean > 0]


def run() -> Iterator[Result]:
    for model in (entry.name for entry in entries()):
        runs = [race(model, seed) for seed in range(MARKOV_HISTORIES if model == MARKOV else HISTORIES)]
        beaten, alone = (sum(bool(beaten_by(found, model, holms)) for found in runs) for holms in (True, False))
        rank = np.mean([found.ranking.index(model) + 1 for found in runs])
        skill = np.mean([found.summary()["skill"][model] for found in runs])
        detail = f"{beaten} of {len(runs)}, and {alone} without Holm; mean rank {rank:.1f}, skill {skill:.0%}"
        yield Result(
            f"{model}: share of its own histories on which it is beaten", beaten / len(runs), detail, at_most=0.05
        )
