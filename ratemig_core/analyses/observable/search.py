"""The slow work of the Macro factors page: selecting variables, and comparing specifications."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from ratemig_core.analyses.observable.fits import columns_for, counts_for, fit_model, link_options, transform_for
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.data.counts import Counts
from ratemig_core.economy.periods import during
from ratemig_core.economy.recipes import complete_columns, suggested_columns
from ratemig_core.economy.transforms import Transform
from ratemig_core.models.factors.selection import Selection, select_variables, selection_steps, specification_steps
from ratemig_core.study.cache import cached_steps
from ratemig_core.study.study import Study

MAX_CANDIDATES = 12
_FEW_SERIES = 8


def default_candidates(study: Study) -> tuple[str, ...]:
    settings = study.read(ObservableSettings)
    return _default_candidates(counts_for(study.data, settings), study.macro, settings)


def candidates(study: Study) -> Transform:
    """The candidate series in the forms, span and lag of the page."""
    settings = study.read(ObservableSettings)
    return _candidates(counts_for(study.data, settings), study.macro, settings)


def columns_of(transform: Transform, found: Selection) -> tuple[str, ...]:
    """The raw series behind the selected variables."""
    named = zip(transform.recipes, transform.names, strict=True)
    return tuple(recipe.column for recipe, name in named if name in found.variables)


def select_columns(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> tuple[str, ...]:
    """The series that AIC selects on these counts alone, as a backtest must at each origin."""
    transform = _candidates(counts, macro, replace(settings, variables=None))
    return columns_of(transform, select_variables(counts, transform.factors(), partial(fit_model, settings=settings)))


def selection(study: Study) -> Iterator[Selection]:
    """Forward-backward selection for the chosen model, after each candidate."""
    return _selection(*_arguments(study))


def specifications(study: Study) -> Iterator[pd.DataFrame]:
    """The table of M0 to M5* by grade and for all grades, as it grows."""
    return _specifications(*_arguments(study.with_settings(ObservableSettings, model="cumulative-link", parallel=True)))


def _default_candidates(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> tuple[str, ...]:
    """The chosen series, and the others if they are few, or else the usual drivers of credit."""
    shared, chosen = during(macro, counts.periods), columns_for(counts, macro, replace(settings, every_series=False))
    others = complete_columns(shared) if len(macro.columns) <= _FEW_SERIES else suggested_columns(shared, _FEW_SERIES)
    return tuple(dict.fromkeys(chosen + others))[:MAX_CANDIDATES]


def _candidates(counts: Counts, macro: pd.DataFrame, settings: ObservableSettings) -> Transform:
    columns = _default_candidates(counts, macro, settings) if settings.candidates is None else settings.candidates
    return transform_for(counts, macro, replace(settings, variables=columns, every_series=False, components=None))


def _arguments(study: Study) -> tuple[Counts, pd.DataFrame, ObservableSettings]:
    settings = replace(study.read(ObservableSettings).for_fit(), variables=None, components=None)
    return counts_for(study.data, settings), candidates(study).factors().sort_index(axis=1), settings


@cached_steps
def _selection(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> Iterator[Selection]:
    return selection_steps(counts, factors, partial(fit_model, settings=settings), None)


@cached_steps
def _specifications(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> Iterator[pd.DataFrame]:
    return specification_steps(counts, factors, None, link_options(counts, settings))
