"""`Record`: one model's forecasts at every origin, and how they fared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratemig_core.arrays import Flags, Floats, freeze, known_rows
from ratemig_core.data.scale import Kind
from ratemig_core.models.measures import mobilities
from ratemig_core.validation.bounds import DefaultLaw
from ratemig_core.validation.forecasts import Forecast
from ratemig_core.validation.origins import Schedule
from ratemig_core.validation.scores import log_scores, move_types, outcome_matrices, rate_errors, ruled_out


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays have the origin as their first axis.

    Every model is scored on the same starters. So where a model has no forecast, at an origin or for one state, the
    benchmark's stands in, as it would have had to at the time. `reasons` says why, and is empty where it was fitted.
    `breaches` is (origin, target), for the grades and then the portfolio.
    """

    matrices: Floats
    reasons: tuple[str, ...]
    scores: Floats
    law: DefaultLaw
    breaches: Flags
    figures: dict[str, float]

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def fitted(self) -> Flags:
        return np.array([not reason for reason in self.reasons])

    @classmethod
    def of(cls, schedule: Schedule, attempts: Sequence[Forecast | str], benchmark: Sequence[Forecast]) -> "Record":
        """`attempts` holds, for each origin, the forecast or the reason why there is none."""
        scale, cohorts, grades = schedule.data.scale, schedule.cohorts, len(schedule.data.scale.grades)
        forecasts = [_completed(own, usual) for own, usual in zip(attempts, benchmark, strict=True)]
        matrices, outcomes = np.array([one.matrix for one in forecasts]), outcome_matrices(cohorts, scale)
        starters = cohorts[:, :grades].sum(axis=2)
        law = DefaultLaw.joined([one.law(sizes) for one, sizes in zip(forecasts, starters, strict=True)])
        defaults = cohorts[:, :grades] @ scale.mask(Kind.DEFAULT)
        breaches = law.breached(np.column_stack([defaults, defaults.sum(axis=1)]))

        figures: dict[str, float] = {}
        for name, cells in move_types(scale).items():
            absolute, squared = rate_errors(matrices, cohorts, cells)
            figures[f"mae_{name}"] = float(np.nanmean(absolute))
            figures[f"rmse_{name}"] = float(np.sqrt(np.nanmean(squared)))
        comparable = np.where(np.isnan(outcomes), np.nan, matrices)
        figures["mobility_error"] = np.abs(mobilities(comparable, scale) - mobilities(outcomes, scale)).mean()
        if scale.mask(Kind.DEFAULT).any():
            figures |= {"breaches": int(breaches[:, -1].sum()), "grade_breaches": int(breaches[:, :-1].sum())}
        figures["ruled_out"] = ruled_out(matrices, cohorts).sum()
        reasons = tuple(own if isinstance(own, str) else "" for own in attempts)
        return cls(matrices, reasons, log_scores(matrices, cohorts), law, breaches, figures)


def _completed(own: Forecast | str, usual: Forecast) -> Forecast:
    if isinstance(own, str):
        return usual
    if (known := known_rows(own.matrix)).all():
        return own
    pds = np.where(known[: own.pds.shape[1]], own.pds, usual.pds.mean(axis=0))
    return Forecast(np.where(known[:, None], own.matrix, usual.matrix), pds)
