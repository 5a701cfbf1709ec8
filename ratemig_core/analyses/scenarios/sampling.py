"""How the page draws a portfolio's outcomes: by moments only where those hold, and always in a bounded time."""

from typing import NamedTuple

import numpy as np

from ratemig_core.analyses.scenarios.setup import Setup
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.projection.book import LOSS
from ratemig_core.projection.lifetimes import has_one_event_each
from ratemig_core.projection.moments import CUBES, SQUARES
from ratemig_core.projection.projection import (
    FULL_PATHS,
    MAX_POOL_STEPS,
    PREVIEW_PATHS,
    Method,
    Projection,
    pool_count,
    simulation,
)
from ratemig_core.study.cache import cached, finished

# Pools × periods × paths that take about a second, and about a minute.
_PREVIEW_WORK, _FULL_WORK = 25_000_000, 2_000_000_000
# With more pools than this, drawing lifetimes is the quicker. It costs about a pool's period for each 30 obligors.
_FEW_POOLS, _OBLIGORS_PER_UNIT = 30, 30
# The moments hold for a loss that is made of at least this many defaults of the size that decides its skew.
_MANY_DEFAULTS = 30


class Sampler(NamedTuple):
    """`approximate` says that the tail of the loss rests on moments that do not hold for this portfolio."""

    method: Method
    paths: int
    by_lifetimes: bool = False
    approximate: bool = False


@cached
def preview(frame: Setup, may_draw: bool) -> Sampler:
    """Without `may_draw` it keeps to moments, so that a saved preview repeats."""
    if not _is_lumpy(frame):
        return Sampler("moments", PREVIEW_PATHS)
    by_lifetimes, work = _cheapest(frame)
    if work * PREVIEW_PATHS > _PREVIEW_WORK or not may_draw:
        return Sampler("moments", PREVIEW_PATHS, approximate=True)
    return Sampler("exact", PREVIEW_PATHS, by_lifetimes)


@cached
def full_run(frame: Setup, quickest: bool) -> Sampler:
    """Without `quickest`, pools are drawn on all paths wherever that is allowed, so that a saved run repeats."""
    if not quickest and pool_count(frame.inputs) * frame.inputs.steps * FULL_PATHS <= MAX_POOL_STEPS:
        return Sampler("exact", FULL_PATHS)
    by_lifetimes, work = _cheapest(frame)
    return Sampler("exact", int(np.clip(round(_FULL_WORK / work, -2), 100, FULL_PATHS)), by_lifetimes)


def _cheapest(frame: Setup) -> tuple[bool, float]:
    """Whether that is to draw lifetimes, and its work for one path."""
    inputs, pools = frame.inputs, pool_count(frame.inputs)
    lifetimes = inputs.portfolio.obligors / _OBLIGORS_PER_UNIT
    if pools > _FEW_POOLS and lifetimes < pools * inputs.steps and all(map(has_one_event_each, inputs.books)):
        return True, lifetimes
    return False, pools * inputs.steps


def _is_lumpy(frame: Setup) -> bool:
    """Whether the loss is a few defaults of unequal size, for which no three moments give the tail."""
    inputs = frame.inputs
    severity = inputs.portfolio.severity(inputs.assumptions.lgd)[inputs.portfolio.count > 0]
    if np.ptp(severity) <= 1e-9 * severity.max():
        return False
    run = finished(simulation(inputs, BASELINE, "moments", 20))
    assert isinstance(run, Projection)
    moments = run.outlook.moments[:, : frame.report_step, :, LOSS].sum(axis=1).mean(axis=0)
    return bool(moments[SQUARES] ** 3 < _MANY_DEFAULTS * moments[CUBES] ** 2)
