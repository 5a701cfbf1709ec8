"""Every statistic of a validation, for the whole period, each year and each segment. No threshold enters here."""

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.validation.rating_system import stability
from ratemig_core.validation.rating_system.assigned import AssignedPds
from ratemig_core.validation.rating_system.calibration import binomial_p, jeffreys_p
from ratemig_core.validation.rating_system.cohorts import Slice, YearlyCohorts
from ratemig_core.validation.rating_system.discrimination import Auc, auc_interval
from ratemig_core.validation.rating_system.momentum import MOMENTUM_COLUMNS, MomentumRanking

_CALIBRATION_COLUMNS = ("pd", "expected", "tested_defaults", "jeffreys_p", "binomial_p", "brier")


def calibration_figures(cohorts: YearlyCohorts, assigned: AssignedPds, correlation: float) -> pd.DataFrame:
    """By (by, group, grade). The grade "" stands for all of them."""
    grades = {"": slice(None)} | {grade: slice(place, place + 1) for place, grade in enumerate(cohorts.grades)}
    rows = {
        (by, group, grade): _calibration(cohorts, assigned, (*at, among), correlation)
        for by, group, at in cohorts.slices()
        for grade, among in grades.items()
    }
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["by", "group", "grade"]))


def _calibration(cohorts: YearlyCohorts, assigned: AssignedPds, at: tuple[slice, ...], rho: float) -> dict[str, float]:
    """The tests count only the obligors that have a PD."""
    size, bad, pds = cohorts.obligors[at].sum(), cohorts.defaults[at].sum(), assigned.pds[at]
    counted = {"obligors": size, "defaults": bad, "default_rate": bad / size if size else np.nan}
    known = ~np.isnan(pds) & (cohorts.periods_a_year == 1)
    obligors, pds = cohorts.obligors[at] * known, np.nan_to_num(pds)
    if not (size := obligors.sum()):
        return counted | dict.fromkeys(_CALIBRATION_COLUMNS, np.nan)
    bad, by_year, due = cohorts.defaults[at][known].sum(), obligors.sum(axis=1), (obligors * pds).sum(axis=1)
    figures = (
        due.sum() / size,
        due.sum(),
        bad,
        jeffreys_p(size, bad, due.sum() / size),
        binomial_p(by_year, bad, due / np.where(by_year > 0, by_year, 1), rho),
        assigned.squared_errors[at][known].sum() / size,
    )
    return counted | dict(zip(_CALIBRATION_COLUMNS, figures, strict=True))


def ranking_figures(
    cohorts: YearlyCohorts,
    earlier: YearlyCohorts | None,
    momentum: MomentumRanking,
    level: float,
    shares: Floats | None = None,
) -> pd.DataFrame:
    """By (by, group): all that needs no PD. A year is held against the earlier period, a segment against itself."""
    slices = list(cohorts.slices())
    ranked = momentum.rows or [dict.fromkeys(MOMENTUM_COLUMNS, np.nan)] * len(slices)
    rows = [
        _discrimination(cohorts, earlier, one, level) | _stability(cohorts, earlier, one, shares) | own
        for one, own in zip(slices, ranked, strict=True)
    ]
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples([one[:2] for one in slices], names=["by", "group"]))


def _by_grade(counts: Floats, at: tuple[slice, slice]) -> Floats:
    return np.asarray(counts[at].sum(axis=(0, 1)))


def _discrimination(
    cohorts: YearlyCohorts, earlier: YearlyCohorts | None, one: Slice, level: float
) -> dict[str, float]:
    counts = _by_grade(cohorts.obligors, one.at), _by_grade(cohorts.defaults, one.at)
    now, then, at = Auc.of(*counts), Auc(), (slice(None), one.at[1])
    if earlier:
        then = Auc.of(_by_grade(earlier.obligors, at), _by_grade(earlier.defaults, at))
    area = dict(zip(("", "_lower", "_upper"), (now.value, *auc_interval(*counts, level)), strict=True))
    return {
        **{f"auc{end}": value for end, value in area.items()},
        **{f"gini{end}": 2 * value - 1 for end, value in area.items()},
        "auc_standard_error": np.sqrt(now.variance),
        "earlier_defaults": earlier.defaults[at].sum() if earlier else np.nan,
        "earlier_auc": then.value,
        "auc_fall_p": now.fall_p(then),
        "ecb_auc_fall_p": now.ecb_fall_p(then),
    }


def _stability(
    cohorts: YearlyCohorts, earlier: YearlyCohorts | None, one: Slice, shares: Floats | None
) -> dict[str, float]:
    now = _by_grade(cohorts.starters, one.at)
    # The same obligors return in every cohort, so a sample's size is that of one cohort.
    size = now.sum() / len(cohorts.starters[one.at]) / cohorts.periods_a_year
    then, earlier_size = (np.zeros(len(now)), 0.0) if shares is None else (shares, np.inf)
    if earlier and shares is None:
        then = _by_grade(earlier.starters, (slice(None), one.at[1]))
        earlier_size = then.sum() / len(earlier.starters) / earlier.periods_a_year
    return {
        "obligors_a_grade": size / len(now),
        "psi": stability.population_stability(now, then),
        "psi_noise": stability.stability_noise(int(np.count_nonzero(now + then)), size, earlier_size),
        "herfindahl": stability.herfindahl(now),
        "earlier_herfindahl": stability.herfindahl(then),
        "ecb_concentration_p": stability.concentration_p(now, then),
        **stability.migration_statistics(_by_grade(cohorts.migrations, one.at), now),
    }
