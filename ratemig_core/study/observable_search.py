"""The slow work of the Macro factors page: selecting variables, and comparing specifications."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from ratemig_core.data.counts import Counts
from ratemig_core.factors.periods import during
from ratemig_core.factors.recipes import complete_columns, suggested_columns
from ratemig_core.factors.selection import Selection, selection_steps, specification_steps
from ratemig_core.factors.transforms import Transform
from ratemig_core.study.cache import cached_steps
from ratemig_core.study.observable_fit import (
    ObservableSettings,
    columns_for,
    counts_for,
    fit_model,
    link_options,
    transform_for,
)
from ratemig_core.study.study import Study

MOST_CANDIDATES = 12
_FEW_SERIES = 8


def default_candidates(study: Study) -> tuple[str, ...]:
    """The chosen series, and the others if they are few, or else the usual drivers of credit."""
    settings, macro = replace(study.read(ObservableSettings), every_series=False), study.macro
    counts = counts_for(study.data, settings)
    shared = during(macro, counts.periods)
    others = complete_columns(shared) if len(macro.columns) <= _FEW_SERIES else suggested_columns(shared, _FEW_SERIES)
    return tuple(dict.fromkeys(columns_for(counts, macro, settings) + others))[:MOST_CANDIDATES]


def candidates(study: Study) -> Transform:
    """The candidate series in the forms, span and lag of the page."""
    settings = study.read(ObservableSettings)
    columns = default_candidates(study) if settings.candidates is None else settings.candidates
    plain = replace(settings, variables=columns, every_series=False, components=None)
    return transform_for(counts_for(study.data, settings), study.macro, plain)


def selection(study: Study) -> Iterator[Selection]:
    """Forward-backward selection for the chosen model, after each candidate."""
    return _selection(*_arguments(study))


def specifications(study: Study) -> Iterator[pd.DataFrame]:
    """The table of M0 to M5* by grade and for all grades, as it grows."""
    return _specifications(*_arguments(study.with_settings(ObservableSettings, model="cumulative-link", parallel=True)))


def _arguments(study: Study) -> tuple[Counts, pd.DataFrame, ObservableSettings]:
    settings = replace(study.read(ObservableSettings).of_the_fit(), variables=None, components=None)
    return counts_for(study.data, settings), candidates(study).factors().sort_index(axis=1), settings


@cached_steps
def _selection(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> Iterator[Selection]:
    return selection_steps(counts, factors, partial(fit_model, settings=settings), None)


@cached_steps
def _specifications(counts: Counts, factors: pd.DataFrame, settings: ObservableSettings) -> Iterator[pd.DataFrame]:
    return specification_steps(counts, factors, None, link_options(counts, settings))
