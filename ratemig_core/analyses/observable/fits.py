"""From counts, macro series and a user's choices to a fitted model with observable factors."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratemig_core.analyses.observable.settings import FORMS, MODEL_LABELS, ObservableSettings
from ratemig_core.data.clock import Frequency, per_year, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.economy.periods import during
from ratemig_core.economy.recipes import Recipe, complete_columns, suggested_columns
from ratemig_core.economy.transforms import Transform, fit_transform
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.models.factors.model import FactorModel
from ratemig_core.models.factors.probit import fit_probit
from ratemig_core.models.factors.products import aalen_johansen_counts
from ratemig_core.models.factors.z_factor import fit_z_factor
from ratemig_core.models.markov.snapshots import snapshot_gap
from ratemig_core.read.macro.periods import frequency_of
from ratemig_core.study.cache import cached
from ratemig_core.study.ratings import counts_of

COMPONENTS_OF_EVERY_SERIES = 3


@dataclass(frozen=True, eq=False)
class Observable:
    """A transform, and the model that was fitted to its factors."""

    transform: Transform
    model: FactorModel

    @property
    def notes(self) -> tuple[str, ...]:
        return self.model.notes + self.transform.notes


def default_frequency(data: History | Counts) -> Frequency:
    """Quarters, but years for ratings that are seen less often, and months for a window under three years."""
    if isinstance(data, Counts):
        return data.frequency
    spacing = snapshot_gap(data) or 0.0
    if spacing > 100:
        return "year"
    return "month" if spacing < 35 and data.end_day - data.start_day < 3 * 365 else "quarter"


def counts_for(data: History | Counts, settings: ObservableSettings) -> Counts:
    """The counts that the settings ask for. Counts that a user brought keep their own periods."""
    if isinstance(data, Counts):
        return data
    frequency = settings.frequency or default_frequency(data)
    if settings.products and settings.model != "intensity":
        return _products(counts_of(data, "month"), frequency)
    return counts_of(data, frequency)


def columns_for(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> tuple[str, ...]:
    """The chosen series that `macro` has, or suggested ones if it has none of them."""
    shared = during(macro, counts.periods)
    if settings.every_series:
        return complete_columns(shared)
    if settings.variables == ():
        return ()
    return tuple(name for name in settings.variables or () if name in macro) or suggested_columns(shared)


def transform_for(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> Transform:
    """Cached on what it depends on, since all four models share it."""
    span = settings.span or per_year(frequency_of(macro.index))
    forms, columns = settings.forms or {}, columns_for(counts, macro, settings)
    if not columns:
        raise InputError("No variable is chosen. Choose at least one macro series under Variables, on Macro factors.")
    variables = [_recipe(name, form, span) if (form := forms.get(name)) else name for name in columns]
    components = settings.components or (COMPONENTS_OF_EVERY_SERIES if settings.every_series else 0)
    kept = min(components, len(columns)) or None
    return _transform(macro[list(columns)], counts.periods, variables, span=span, lag=settings.lag, components=kept)


def fit_observable(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> Observable:
    """Fit the transform and then the model. No macro value after the last period of `counts` has any effect."""
    transform = transform_for(counts, macro, settings)
    return Observable(transform, fit_model(counts, transform.factors(), settings))


def fit_model(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> FactorModel:
    """The chosen model on factors that are already made."""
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
    shift, ends = settings.level_shift, counts.edges[1:][counts.whole]
    inside = shift is not None and len(ends) > 0 and ends[0] <= to_day(shift) < ends[-1]
    names = ("link", "segment_effects", "constant_below", "min_moves", "shrinkage")
    return {name: getattr(settings, name) for name in names} | {"level_shift": shift if inside else None}


def _recipe(column: str, form: str, span: int) -> Recipe:
    require_choice("The form of a series", form, FORMS)
    recipes = {
        "level": Recipe(column),
        "log": Recipe(column, log=True),
        "change": Recipe(column, change=span),
        "percent-change": Recipe(column, log=True, change=span),
        "mean": Recipe(column, average=span),
        "annualised": Recipe(column, "annualised", log=True, change=span),
        "per-period": Recipe(column, "per-period", log=True, change=span),
    }
    return recipes[form]


_transform = cached(fit_transform)
_products = cached(aalen_johansen_counts)
