"""The tested and the earlier period of a study, on the edges of its window's yearly cohorts."""

import numpy as np

from ratemig_core.analyses.validation.settings import ValidationSettings
from ratemig_core.arrays import Floats
from ratemig_core.data.clock import to_day
from ratemig_core.study.study import Study
from ratemig_core.validation.rating_system.cohorts import yearly_edges

_USUAL_YEARS = 5


def periods_of(study: Study) -> tuple[Floats, Floats | None]:
    """The edges of both. A chosen period that the window no longer holds gives way to the usual one."""
    settings, edges = study.read(ValidationSettings), yearly_edges(study.data)
    tested = _within(edges, settings.period)
    if tested is None:
        tested = edges[-1 - min(max((len(edges) - 1) // 2, 1), _USUAL_YEARS) :]
    before = edges[edges <= tested[0]]
    earlier = _within(before, settings.earlier)
    return tested, before[-len(tested) :] if earlier is None and len(before) > 1 else earlier


def _within(edges: Floats, period: tuple[str, str] | None) -> Floats | None:
    """From the edge nearest to the period's start to that nearest to its end, if a year lies between."""
    if period is None:
        return None
    first, last = (int(np.abs(edges - to_day(date)).argmin()) for date in period)
    return edges[first : last + 1] if last > first else None
