"""Whether momentum, fitted before a period, ranks the obligors of a grade better than the grade alone does."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.clock import DAYS_PER_YEAR, to_date
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError
from ratemig_core.models.momentum.fit import fit_sample
from ratemig_core.models.momentum.runs import NO_RUN, Runs, exciting_moves, find_runs
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts
from ratemig_core.validation.rating_system.discrimination import Auc

MOMENTUM_COLUMNS = ("momentum_defaults", "within_grade_auc", "momentum_p", "auc_with_momentum")


@dataclass(frozen=True, eq=False)
class MomentumRanking:
    """The `MOMENTUM_COLUMNS` for each of the cohorts' slices, or the `reason` why there are none."""

    rows: list[dict[str, float]] = field(default_factory=list)
    reason: str = ""


def momentum_ranking(data: History | Counts, cohorts: YearlyCohorts, first_grade: str | None = None) -> MomentumRanking:
    """Fit `data` up to the first cohort, and score every starter by the excitation that its own past gives it."""
    tested, opening = cohorts.data, to_date(np.floor(cohorts.edges[0]))
    if not (isinstance(data, History) and isinstance(tested, History)):
        return MomentumRanking(reason="Momentum needs each obligor's dated ratings, and these are counts.")
    if opening <= data.start:
        return MomentumRanking(reason="No ratings come before the period, so momentum cannot be fitted out of sample.")
    try:
        fit = fit_sample(MomentumSample.of(data.window(end=opening), first_grade))
    except RateMigError as problem:
        return MomentumRanking(reason=f"Momentum cannot be fitted before the period. {problem}")
    if fit.alpha == 0:
        return MomentumRanking(reason="The ratings before the period show no momentum, so it has nothing to rank by.")
    spells, years = tested.arrays, []
    runs, entry = find_runs(spells, tested.scale, exciting_moves(tested.scale, fit.first_grade), cohorts.edges[0])
    for year, day in enumerate(cohorts.edges[:-1]):
        chosen, defaulted = cohorts.members(tested, year)
        keys = {"year": year, "segment": tested.spell_segment[chosen], "grade": spells.state[chosen]}
        own = keys | {"score": excitation_on(day, runs, entry[chosen], fit.tau)}
        years.append(pd.DataFrame(own | {"obligors": 1.0, "defaults": defaulted * 1.0}).groupby(list(own)).sum())
    scored = pd.concat(years).reset_index()
    places = np.arange(len(years)), np.arange(len(tested.segments))
    return MomentumRanking(
        [
            ranking_of(scored[scored["year"].isin(places[0][at[0]]) & scored["segment"].isin(places[1][at[1]])])
            for _, _, at in cohorts.slices()
        ]
    )


def excitation_on(day: float, runs: Runs, entry: Ints, tau: float) -> Floats:
    """Σ exp(−age / tau) over the downgrades of the run that each entry ends."""
    total = np.zeros(len(entry))
    while (inside := entry != NO_RUN).any():
        total[inside] += np.exp((runs.begin[entry[inside]] - day) / DAYS_PER_YEAR / tau)
        entry = runs.parent[entry]
    return total


def ranking_of(scored: pd.DataFrame) -> dict[str, float]:
    """From obligors and defaults by year, grade and score: the AUC over the pairs that share a year and a grade, which
    is ½ for the grade alone, and van Elteren's (1960) stratified rank test that it is no higher.

    Both weight a year and grade by about its defaults. `momentum_defaults` are those where the scores differ.
    """
    by_score = scored.groupby(["year", "grade", "score"])[["obligors", "defaults"]].sum()
    stratum = by_score.groupby(["year", "grade"]).ngroup().to_numpy()
    obligors, defaults = by_score.to_numpy(dtype=np.float64).T
    size, bad = np.bincount(stratum, obligors), np.bincount(stratum, defaults)
    # Mid-ranks about their stratum's mean. The defaulters' add up to the Mann-Whitney count less half of the pairs.
    ranks = np.cumsum(obligors) - obligors / 2 - (np.cumsum(size) - size / 2)[stratum]
    excess, spread = np.bincount(stratum, defaults * ranks) / (size + 1), np.bincount(stratum, obligors * ranks**2)
    pairs = bad * (size - bad) / (size + 1)
    variance = (pairs * spread / np.maximum(size * (size**2 - 1), 1)).sum()
    overall = by_score.groupby(["grade", "score"]).sum().to_numpy(dtype=np.float64).T
    figures = (
        bad[spread > 0].sum(),
        0.5 + excess.sum() / pairs.sum() if pairs.sum() else np.nan,
        ndtr(-excess.sum() / np.sqrt(variance)) if variance else np.nan,
        Auc.of(*overall).value,
    )
    return dict(zip(MOMENTUM_COLUMNS, map(float, figures), strict=True))
