"""The matrix in an economy of the user's making, beside the through-the-cycle one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.observable import results as observable
from ratemig_core.analyses.observable.fits import Observable
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.arrays import Floats
from ratemig_core.data.counts import Counts
from ratemig_core.economy.recipes import Recipe
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import listing
from ratemig_core.models.factors.uncertainty import held_probabilities, limits
from ratemig_core.models.markov.cohort import fit_cohort
from ratemig_core.models.markov.duration import fit_duration
from ratemig_core.study.cache import cached
from ratemig_core.study.study import Study

MAX_SLIDERS = 8
_REACH = 6.0


@dataclass(frozen=True)
class VariableRange:
    """One slider, in its variable's own units. `lowest` and `highest` are the sample's; `ends` reach beyond them."""

    label: str
    value: float
    lowest: float
    highest: float
    ends: tuple[float, float]
    decimals: int
    recipe: Recipe

    @property
    def step(self) -> float:
        return 10.0**-self.decimals

    def shown(self, value: float) -> str:
        return text.number(value, max(self.decimals, 0))


@dataclass(frozen=True, eq=False)
class WhatIf:
    """One-year matrices on the displayed states."""

    point_in_time: pd.DataFrame
    through_the_cycle: pd.DataFrame
    sentence: str
    warnings: tuple[str, ...]


def history_of(found: Observable) -> pd.DataFrame:
    """What the sliders set, by period of the fit: the variables, or their components if they are too many."""
    if _by_component(found.transform):
        return found.model.factors
    return found.transform.variables().loc[found.model.sample.periods]


def variable_ranges(study: Study) -> list[VariableRange]:
    """Each starts at its value in the last period of the fit."""
    found, made = observable.fitted(study), []
    chosen, history = study.read(ObservableSettings).what_if or {}, history_of(found)
    # A level that was always positive, such as a volatility, cannot be set below zero. A change can.
    positive = {recipe.column for recipe in found.transform.recipes}
    recipes = [Recipe(name) for name in history.columns] if _by_component(found.transform) else found.transform.recipes
    for label, values, recipe in zip(history.columns, history.to_numpy().T, recipes, strict=True):
        centre, spread = values.mean(), values.std(ddof=1)
        decimals = int(-np.floor(np.log10(spread / 5)))
        low, high = min(centre - _REACH * spread, values.min()), max(centre + _REACH * spread, values.max())
        low, high = recipe.shown(low), recipe.shown(high)
        ends = float(round(low - 10.0**-decimals, decimals)), float(round(high + 10.0**-decimals, decimals))
        if label in positive and values.min() > 0:
            ends = max(ends[0], 0.0), ends[1]
        value, seen = float(np.clip(recipe.shown(chosen.get(label, values[-1])), *ends)), recipe.shown(values)
        made.append(VariableRange(label, value, float(seen.min()), float(seen.max()), ends, decimals, recipe))
    return made


def presets(study: Study) -> dict[str, dict[str, float] | None]:
    """Values of `what_if` by name."""
    found = observable.fitted(study)
    history, worst = history_of(found), observable.worst_period(found.model, observable.closing_mix(study, found.model))
    rows = {"Average": history.mean(), "Worst": history.iloc[worst]}
    return {"Latest": None} | {name: {str(k): float(v) for k, v in row.items()} for name, row in rows.items()}


def what_if(study: Study) -> WhatIf:
    settings, found, sliders = study.read(ObservableSettings), observable.fitted(study), variable_ranges(study)
    model, transform, counts = found.model, found.transform, found.model.sample.counts
    segment = settings.segment if settings.segment in model.segments else None
    values = np.array([slider.recipe.held(slider.value) for slider in sliders])
    factors = values if _by_component(transform) else transform.combine(values)
    held = model.masked(model.forecast_array(np.array([1.0]), factors[None], segment)[0])
    average = _through_the_cycle(counts.select(segment) if segment else counts, settings.model == "intensity")

    own = replace(study, segments=(segment,)) if segment else study
    mix, (name, states) = observable.closing_mix(own, model), observable.feared(model)
    probability, gradient = held_probabilities(model, factors[None], mix, states, segment)
    lower, upper = limits(model, probability, gradient, observable.LEVEL, settings.clustered)
    whose = f"the closing portfolio of {segment}" if segment else "the closing portfolio"
    sentence = (
        f"{name} of {whose} in this economy: {text.percent(probability[0])} (95% interval "
        f"{text.percent(lower[0])} to {text.percent(upper[0])}), against "
        f"{text.percent(float(mix @ np.nan_to_num(average) @ states))} through the cycle."
    )
    warnings = []
    if outside := [
        variable_range.label
        for variable_range in sliders
        if not variable_range.lowest - 1e-8 <= variable_range.value <= variable_range.highest + 1e-8
    ]:
        warnings.append(f"Outside the sample's range: {listing(outside)}. The matrix is an extrapolation.")
    elif _is_unseen(model.sample.standardised, (factors - model.sample.centre) / model.sample.spread):
        warnings.append("Each value is in the sample's range, but the sample holds no combination as unusual as this.")
    if model.crossed(factors, segment):
        warnings.append(
            "The fitted curves cross here, so some probabilities were set to zero to keep the matrix valid."
        )
    scale, weights = model.scale, counts.years_at_risk.sum(axis=(0, 1))
    shown = [scale.shown.frame(scale.collapsed(matrix, weights)) for matrix in (held, average)]
    return WhatIf(shown[0], shown[1], sentence, tuple(warnings))


def _by_component(transform: Transform) -> bool:
    return bool(transform.components) and len(transform.recipes) > MAX_SLIDERS


def _is_unseen(sample: Floats, point: Floats) -> bool:
    """Whether `point` is further from the mean than any period, allowing for how the factors move together."""
    points = np.vstack([sample, point])
    distances = (points * np.linalg.solve(sample.T @ sample, points.T).T).sum(axis=1)
    return bool(distances[-1] > 1.01 * distances[:-1].max())


@cached
def _through_the_cycle(counts: Counts, by_duration: bool) -> Floats:
    """By the estimator that the model becomes when it has no factors."""
    return (fit_duration(counts) if by_duration else fit_cohort(counts)).matrix(1.0).to_numpy()
