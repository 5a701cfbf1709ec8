"""Set each grade's rate of default so that its PD, averaged over the cycle, is that of a master scale."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.scale import Kind
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.models.combined.model import CombinedModel
from ratemig_core.models.combined.process import Baseline
from ratemig_core.models.measures import default_probabilities

MAX_TARGET = 0.95
_MAX_STEPS, _TOLERANCE, _ROUGH_DRAWS, _NUDGE = 60, 1e-4, 20, 1e-5


def checked_targets(model: CombinedModel, pds: Mapping[str, float] | pd.Series, floor: float) -> Floats:
    """By grade, NaN where none is given."""
    if not model.scale.mask(Kind.DEFAULT).any():
        raise InputError("The scale has no default state, so there is no PD to calibrate.")
    if not hasattr(pds, "items"):
        raise InputError("Give the master scale as {grade: long-run one-year PD}.")
    for name, value in (("The floor", floor), *((f"The PD of {grade!r}", value) for grade, value in pds.items())):
        if not (isinstance(value, Real) and 0 <= float(value) <= MAX_TARGET):
            raise InputError(f"{name} is {value!r}; give a fraction from 0 to {MAX_TARGET}, such as 0.0018 for 0.18%.")
    targets = np.full(len(model.scale.grades), np.nan)
    for grade, value in pds.items():
        if not np.isnan(targets[place := model.grade_named(grade)]):
            raise InputError(f"The master scale gives {model.scale.grades[place]!r} twice. Keep one PD for it.")
        targets[place] = max(value, floor)
    return targets


def calibrated_baseline(model: CombinedModel, targets: Floats, floor: float) -> tuple[Baseline, Floats]:
    """The rates that meet the targets, and the targets with the floor in place for any grade that was below it."""
    observed = model.observed[: len(targets)]
    targets = np.where(observed, targets, np.nan)
    while True:
        baseline, pds = _solved(model, targets)
        if not (low := observed & np.isnan(targets) & (pds < floor)).any():
            return baseline, targets
        targets = np.where(low, floor, targets)


def calibration_cautions(model: CombinedModel, asked: Floats, targets: Floats) -> list[Caution]:
    """Where a calibrated model is not what its master scale asked for."""
    grades, pds = np.array(model.scale.grades), default_probabilities(model.masked(model.long_run), model.scale)
    cautions = []
    if (above := pds > targets * (1 + 10 * _TOLERANCE) + 1e-9).any():
        figures = (f"{grades[g]} {text.percent(pds[g])} against {text.percent(targets[g])}" for g in above.nonzero()[0])
        cautions.append(
            Caution(
                f"Downgrades followed by a default alone exceed the master scale: {'; '.join(figures)}. Those grades "
                "have no direct default and stay above it. Raise their PDs, or lower those of the grades below.",
                serious=bool((pds > 1.1 * targets + 1e-4).any()),
            )
        )
    if (unseen := ~np.isnan(asked) & np.isnan(targets)).any():
        cautions.append(Caution(f"There is no data on {listing(grades[unseen])}, which cannot be calibrated."))
    if (falling := pds < np.fmax.accumulate(pds) * 0.99).any():
        cautions.append(Caution(f"The long-run PD of {listing(grades[falling])} is below that of a better grade."))
    return cautions


def _solved(model: CombinedModel, targets: Floats) -> tuple[Baseline, Floats]:
    """Newton's method on the hazards, with slopes from a few draws. A rate that would turn negative stays at zero."""
    old, rows, defaults = model.baseline, np.flatnonzero(~np.isnan(targets)), model.scale.mask(Kind.DEFAULT)
    cells, kinds = np.ix_(rows, np.flatnonzero(defaults)), model.draws.loadings.shape[1]
    shares = ratio(old.rates[cells], old.rates[cells].sum(axis=1, keepdims=True), 1 / defaults.sum())
    columns, precision = old.kinds.copy(), old.precision.copy()
    # The master scale is taken as known, so these rates leave the data's level and its doubt behind.
    columns[cells], precision[cells] = old.kinds[cells] % kinds + kinds, np.inf

    def tried(rates: Floats, count: int) -> tuple[Baseline, Floats]:
        every = old.rates.copy()
        every[cells] = rates[:, None] * shares
        baseline = replace(old, rates=every, kinds=columns, precision=precision)
        return baseline, default_probabilities(model.long_run_with(baseline, count), model.scale)

    wanted = -np.log1p(-targets[rows])
    rates = wanted / 2
    for _ in range(_MAX_STEPS):
        baseline, pds = tried(rates, len(model.draws))
        short = wanted + np.log1p(-pds[rows])
        free = (rates > 0) | (short > 0)
        if (np.abs(short) <= _TOLERANCE * wanted + 1e-12)[free].all() and (rates[wanted == 0] == 0).all():
            return baseline, pds
        nudges = np.vstack([np.zeros(len(rows)), _NUDGE * np.eye(len(rows))[free]])
        hazards = np.array([-np.log1p(-tried(rates + nudge, _ROUGH_DRAWS)[1][rows[free]]) for nudge in nudges])
        rates[free] = (rates[free] + np.linalg.solve((hazards[1:] - hazards[0]).T / _NUDGE, short[free])).clip(0)
    raise EstimationError("No rates of default meet this master scale. Check that its PDs rise from grade to grade.")
