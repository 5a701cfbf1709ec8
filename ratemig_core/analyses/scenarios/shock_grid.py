"""The main chart's lines and the leading figures over the whole range of one shock, roughly and quickly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratemig_core.analyses.scenarios.choice import shock_range, shock_sizes, shocked
from ratemig_core.analyses.scenarios.projections import BAND, Results
from ratemig_core.analyses.scenarios.setup import Setup
from ratemig_core.economy.scenario import Scenario
from ratemig_core.projection.book import DEFAULTS, LOSS
from ratemig_core.projection.moments import MEAN
from ratemig_core.projection.projection import Projection, simulation
from ratemig_core.study.cache import cached, finished
from ratemig_core.text import amount, percent

_PATHS, _SIZES_A_SIDE = 500, 6


class GridPoint(NamedTuple):
    """By period: the tables of the chart's panels, by measure, and the expected loss and defaults to date."""

    panels: dict[str, pd.DataFrame]
    totals: pd.DataFrame


def main_shock(found: Results) -> str:
    """The first variable that is shocked, or else the first."""
    sizes = shock_sizes(found.settings, found.choice.setup)
    return next((name for name, size in sizes.items() if size), next(iter(sizes)))


def inputs_of(found: Results, variable: str) -> object:
    """All that `grid_points` and `grid_figures` depend on."""
    own, frame = found.settings, found.choice.setup
    others = shock_sizes(own, frame) | {variable: None}
    return frame, found.step, found.currency, others, own.unit, own.shock_periods, own.hold_exactly, own.seed


def grid_points(found: Results, variable: str) -> dict[float, GridPoint]:
    """By rising size. At zero a variable is left free, which is a jump, so the steps beside zero are among them."""
    settings, frame = found.settings, found.choice.setup
    step, limit, _ = shock_range(frame.fitted, variable, settings.unit)
    side = np.append(step, np.linspace(0, limit, _SIZES_A_SIDE + 1))
    others, points = shock_sizes(settings, frame), {}
    for size in np.unique(np.round([-side, side], 10)).tolist():
        scenario = shocked(replace(settings, shocks=others | {variable: size}), frame)
        points[size] = _point(frame, scenario, settings.seed)
    return points


def grid_figures(found: Results, points: dict[float, GridPoint], step: float) -> list[tuple[str, str]]:
    """The expected loss and the default rate at every step of the slider, from its lowest."""
    if not found.has_defaults:
        return []
    sizes, totals = list(points), np.array([point.totals.iloc[found.step - 1] for point in points.values()])
    every = sizes[0] + step * np.arange(round((sizes[-1] - sizes[0]) / step) + 1)
    losses, defaults = (np.interp(every, sizes, column) for column in totals.T)
    rates = defaults / found.choice.setup.inputs.portfolio.obligors
    return [
        (f"≈ {amount(loss, found.currency)}", f"≈ {percent(rate)}") for loss, rate in zip(losses, rates, strict=True)
    ]


@cached
def _point(frame: Setup, scenario: Scenario, seed: int) -> GridPoint:
    run = finished(simulation(frame.inputs, scenario, "moments", _PATHS, seed))
    assert isinstance(run, Projection)
    means = run.outlook.moments[:, :, MEAN].mean(axis=0).cumsum(axis=0)
    panels = {"default rate": run.outlook.default_rate(BAND), "mobility": run.outlook.mobility(BAND)}
    return GridPoint(panels, pd.DataFrame({"loss": means[:, LOSS], "defaults": means[:, DEFAULTS]}))
