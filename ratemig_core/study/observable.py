"""From counts, macro series and a user's choices to a fitted model with observable factors."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ratemig_core.data.clock import Frequency, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import require_choice
from ratemig_core.factors.cumulative_link import fit_cumulative_link
from ratemig_core.factors.intensity import Slopes, fit_intensity
from ratemig_core.factors.links import Link
from ratemig_core.factors.model import FactorModel
from ratemig_core.factors.probit import fit_probit
from ratemig_core.factors.products import aalen_johansen_counts
from ratemig_core.factors.recipes import Recipe
from ratemig_core.factors.transforms import Transform, fit_transform
from ratemig_core.factors.z_factor import fit_z_factor

ModelName = Literal["intensity", "probit", "cumulative-link", "z-factor"]
MODEL_LABELS: dict[ModelName, str] = {
    "intensity": "Intensity",
    "probit": "Structural probit",
    "cumulative-link": "Cumulative link",
    "z-factor": "Z-factor",
}


@dataclass(frozen=True)
class ObservableSettings:
    """The arguments of `fit_transform` and of the fitting functions. A model ignores those of the others.

    `frequency` and `products` say how a history is counted; see `counts_for`.
    """

    model: ModelName = "intensity"
    variables: tuple[str | Recipe, ...] | None = None
    span: int | None = None
    lag: int = 0
    components: int | None = None
    shrinkage: float = 0.0
    min_moves: float | None = None
    slopes: Slopes = "move"
    link: Link = "logit"
    parallel: bool = True
    segment_effects: bool = True
    level_shift: dt.date | None = None
    constant_below: float = 5.0
    frequency: Frequency = "quarter"
    products: bool = False


@dataclass(frozen=True, eq=False)
class Observable:
    """A transform, and the model that was fitted to its factors."""

    transform: Transform
    model: FactorModel

    @property
    def notes(self) -> tuple[str, ...]:
        return self.transform.notes + self.model.notes


def counts_for(data: History | Counts, settings: ObservableSettings) -> Counts:
    """The counts that the settings ask for. Counts that a user brought keep their own periods."""
    if settings.products and settings.model != "intensity":
        monthly = data.counts("month") if isinstance(data, History) else data
        if monthly.frequency == "month":
            return aalen_johansen_counts(monthly, settings.frequency)
    return data.counts(settings.frequency) if isinstance(data, History) else data


def transform_for(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> Transform:
    return fit_transform(
        macro, counts.periods, settings.variables, span=settings.span, lag=settings.lag, components=settings.components
    )


def fit_observable(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> Observable:
    """Fit the transform and then the model. No macro value after the last period of `counts` has any effect."""
    transform = transform_for(counts, macro, settings)
    return Observable(transform, fit_model(counts, transform.factors(), settings))


def fit_model(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> FactorModel:
    """The chosen model on factors that are already made. What it has to report is in its `notes`."""
    require_choice("The model", settings.model, MODEL_LABELS)
    shrinkage, min_moves = settings.shrinkage, settings.min_moves
    if settings.model == "intensity":
        return fit_intensity(counts, factors, slopes=settings.slopes, min_moves=min_moves, shrinkage=shrinkage)
    if settings.model == "probit":
        return fit_probit(counts, factors, min_moves=min_moves, shrinkage=shrinkage)
    if settings.model == "z-factor":
        return fit_z_factor(counts, factors, shrinkage=shrinkage)
    return fit_cumulative_link(counts, factors, parallel=settings.parallel, **link_options(counts, settings))


def link_options(counts: Counts, settings: ObservableSettings) -> dict[str, Any]:
    """The cumulative link's arguments. A level shift outside the window, as at an early backtest origin, is none."""
    shift, edges = settings.level_shift, counts.edges[1:][counts.whole]
    inside = shift is not None and len(edges) > 0 and edges[0] <= to_day(shift) < edges[-1]
    names = ("link", "segment_effects", "constant_below", "min_moves", "shrinkage")
    return {name: getattr(settings, name) for name in names} | {"level_shift": shift if inside else None}
