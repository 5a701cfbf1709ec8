"""Whether a model's PDs agree with the defaults that followed in the user's own cohorts."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError
from ratemig_core.models.markov.weighting import Weighted
from ratemig_core.models.measures import default_probabilities
from ratemig_core.models.model import MigrationModel

FALSE_ALARM_RATE = 0.05
# A large portfolio shows up any gap, however small. One within this factor changes no decision.
TOLERATED_RATIO = 1.25
REMEDY = "Try a master scale (Combined page) or the cohort estimator."
# By the package of a model's class. An export holds the cautions of several models, so each says whose it is.
_MODEL_NAMES = {
    "ratemig_core.models.markov": "the long-run matrix",
    "ratemig_core.models.regimes": "the Regimes model",
    "ratemig_core.models.factors": "the Macro factors model",
    "ratemig_core.models.latent": "the Credit cycle model",
    "ratemig_core.models.momentum": "the Momentum model",
    "ratemig_core.models.combined": "the Combined model",
}


class RejectedPds(Caution):
    """The caution of `rejected_pds`, which bears on PDs and losses but not on a model's other figures."""


def check_against_cohorts(model: MigrationModel, data: History | Counts) -> pd.DataFrame:
    """By grade: the cohorts' `starters` and `defaults`, the model's `expected` defaults, `p_value` and `rejected`.

    Cohorts last a year, or the period of counts. Each meets the model's PD over its own days, and so under the cycle
    as it ran; one that the model does not cover is left out. The test is binomial and two-sided, with Holm's (1979)
    allowance for the number of grades. One mean PD for all cohorts errs towards the model (Hoeffding 1956). So do
    withdrawals: such a starter counts as at risk against a PD that looks too low, but not against one too high.
    A part year at either end of the window has shaped the model too, so a rejection must also hold with it counted.
    """
    if isinstance(data, Counts):
        return _checked(model, data, data.edges)
    edges = data.cohort_edges()
    table = _checked(model, data, edges)
    ends = [day for day in (data.start_day, data.end_day) if (abs(edges - day) >= 1).all()]
    if ends and table["rejected"].any():
        table["rejected"] &= _checked(model, data, np.union1d(edges, ends))["rejected"]
    return table


def rejected_pds(model: MigrationModel, data: History | Counts, remedy: str = REMEDY) -> tuple[Caution, ...]:
    """A serious caution that names the grades that `check_against_cohorts` rejects, if there are any."""
    table = check_against_cohorts(model, data)
    rejected = table[table["rejected"]].sort_values("p_value", kind="stable")
    if rejected.empty:
        return ()
    (grade, defaults, expected), *others = rejected[["defaults", "expected"]].itertuples()
    said = (
        f"Grade {grade} had {defaults:,} default{'s' * (defaults != 1)} where {_name(model)} expects {_count(expected)}"
    )
    if others:
        (grade, defaults, expected), *unnamed = others
        said += f", and {grade} had {defaults:,} against {_count(expected)}: gaps beyond chance"
        said += f", as in {', '.join(row[0] for row in unnamed)}" * bool(unnamed)
    else:
        said += ", a gap beyond chance"
    if getattr(model, "uncalibrated", None) is not None:
        remedy = "Check that its master scale or floor suits this portfolio."
    return (RejectedPds(f"{said}. {remedy}", serious=True),)


def _name(model: MigrationModel) -> str:
    module = type(model).__module__
    return next((name for package, name in _MODEL_NAMES.items() if module.startswith(package)), "the model")


def _checked(model: MigrationModel, data: History | Counts, edges: Floats) -> pd.DataFrame:
    grades, defaulted = len(data.scale.grades), np.append(data.scale.mask(Kind.DEFAULT), False)
    pds = np.array([_pds_between(model, *days) for days in pairwise(edges)]).reshape(-1, grades)
    cohorts = Weighted(data, "obligor", None).cohorts(edges)[:, :grades] if len(pds) else np.zeros((0, grades, 1))
    cohorts, pds = cohorts * np.isfinite(pds)[..., None], np.nan_to_num(pds).clip(0, 1)
    defaults = (cohorts * defaulted).sum(axis=(0, 2)).round().astype(int)

    def at_risk(by_cohort: Floats) -> tuple[np.ndarray, Floats]:
        return by_cohort.sum(axis=0).round().astype(int), ratio((by_cohort * pds).sum(axis=0), by_cohort.sum(axis=0))

    (everyone, pd_of_all), (starters, mean_pd) = at_risk(cohorts.sum(axis=2)), at_risk(cohorts[..., :-1].sum(axis=2))
    too_low, too_high = bdtrc(defaults - 1, everyone, pd_of_all), bdtr(defaults, starters, mean_pd)
    p_values, tested = np.minimum(2 * np.minimum(too_low, too_high), 1), np.flatnonzero(starters)
    order, adjusted = tested[np.argsort(p_values[tested])], np.full(grades, np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    expected = starters * mean_pd
    material = (defaults > TOLERATED_RATIO * everyone * pd_of_all) | (defaults * TOLERATED_RATIO < expected)
    columns = {"starters": starters, "defaults": defaults, "expected": expected, "p_value": adjusted}
    table = pd.DataFrame(columns, pd.Index(data.scale.grades, name="grade"))
    return table.assign(rejected=material & (adjusted < FALSE_ALARM_RATE))


def _pds_between(model: MigrationModel, start: float, end: float) -> Floats:
    try:
        return default_probabilities(model.masked(model.between_days(start, end)), model.scale)
    except InputError:  # The span leaves the part of the window that the model was fitted to.
        return np.full(len(model.scale.grades), np.nan)


def _count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}" if expected >= 0.01 else "under 0.01"
