"""Run every kernel once, so that no slider waits for a compilation. As a script, it fills numba's cache on disk."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from ratemig_core.analyses.data import results as portfolio
from ratemig_core.analyses.registry import ANALYSES, analysis_named
from ratemig_core.read.ratings.mapping import Reading, map_actions
from ratemig_core.read.tables.table import read_table
from ratemig_core.study.cache import finished
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study


def tasks() -> Iterator[tuple[str, Callable[[], object]]]:
    """What to do, by name. The first task is what the opening page needs."""
    study = sample_study()
    yield "Reading and cleaning", partial(portfolio.headline, study)
    for analysis in ANALYSES:
        yield analysis.title, partial(analysis.headline, study)
    yield (
        "Spline baselines",
        partial(analysis_named("latent").headline, replace(study, settings={"latent": {"spline": True}})),
    )
    yield "The momentum bootstrap", partial(_bootstrap, study)
    yield "Exact scenario draws", partial(_draw_exactly, study)
    yield "Snapshot files", partial(portfolio.headline, sample_study("insurer"))
    yield "Several agencies", _combine_agencies


def _bootstrap(study: Study) -> None:
    from ratemig_core.analyses.momentum import fits as momentum_fits

    momentum_fits.fitted(study).bootstrap(2)


def _draw_exactly(study: Study) -> None:
    from ratemig_core.analyses.scenarios.choice import choice
    from ratemig_core.projection.projection import simulation

    chosen = choice(study)
    finished(simulation(chosen.setup.plan, chosen.current, "exact", paths=2))


def _combine_agencies() -> None:
    rows = {"obligor": "X", "date": ["2000-01-31", "2001-01-31"], "rating": ["A", "BBB"], "agency": ["Fitch", "S&P"]}
    map_actions(read_table(pd.DataFrame(rows)), Reading(combine="worst"))


if __name__ == "__main__":
    for _, task in tasks():
        task()
