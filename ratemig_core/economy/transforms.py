"""The macro transform: raw series in, a model's factors out. It is frozen when fitted, and replays on new paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratemig_core.arrays import Floats, freeze
from ratemig_core.data.clock import MONTHS, Frequency
from ratemig_core.economy.periods import checked_table, converted, during, ordinals, periods_from, spans
from ratemig_core.economy.recipes import Recipe, suggested_columns, suggested_recipe
from ratemig_core.errors import EstimationError, InputError, listing, require_choice
from ratemig_core.read.macro.periods import frequency_of


@dataclass(frozen=True, eq=False, repr=False)
class Transform:
    """Raw *columns* become *variables* by `recipes`, at the ratings' `frequency`, and variables become *factors*.

    factors = (variables - centre) / spread @ rotation. Without principal components the rotation is the identity.
    `history` holds the raw columns. `variance_shares` has one entry for every principal component, kept or not.
    """

    recipes: tuple[Recipe, ...]
    history: pd.DataFrame
    frequency: Frequency
    fitted_on: pd.PeriodIndex
    centre: Floats
    spread: Floats
    rotation: Floats
    components: int | None
    variance_shares: Floats
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def __repr__(self) -> str:
        return f"Transform({listing(self.names)})"

    @property
    def columns(self) -> tuple[str, ...]:
        """The raw series that are needed, in the order of the last axis of `replay`'s paths."""
        return tuple(self.history.columns)

    @property
    def macro_frequency(self) -> Frequency:
        return frequency_of(self.history.index)

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the variables."""
        frequency = self.macro_frequency
        return tuple(recipe.label(frequency) for recipe in self.recipes)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the factors."""
        return tuple(f"Component {n + 1}" for n in range(self.components)) if self.components else self.labels

    @property
    def scree(self) -> pd.DataFrame:
        """By principal component: its eigenvalue, its share of the variables' variance, and the running total."""
        shares = self.variance_shares
        columns = {"eigenvalue": shares * len(self.recipes), "share": shares, "cumulative": shares.cumsum()}
        return pd.DataFrame(columns, pd.RangeIndex(1, len(shares) + 1, name="component"))

    @property
    def loadings(self) -> pd.DataFrame:
        """The correlation of each variable with each factor, over the periods of the fit."""
        variables = (self.variables().loc[self.fitted_on].to_numpy() - self.centre) / self.spread
        correlations = variables.T @ variables @ self.rotation / (len(variables) - 1)
        return pd.DataFrame(correlations, pd.Index(self.labels, name="variable"), list(self.names))

    def variables(self, macro: pd.DataFrame | None = None) -> pd.DataFrame:
        """The variables in their own units by period of the ratings, from `history` or from other raw series."""
        table = self.history if macro is None else _columns_of(macro, self.columns)
        if frequency_of(table.index) != self.macro_frequency:
            raise InputError(f"The transform was fitted on series by {self.macro_frequency}. Give it the same again.")
        return _variables(table, self.recipes, self.frequency)

    def factors(self, macro: pd.DataFrame | None = None) -> pd.DataFrame:
        """The factors by period, as the fitting functions take them. NaN where a series has a gap."""
        variables = self.variables(macro)
        return pd.DataFrame(self.combine(variables.to_numpy()), variables.index, list(self.names))

    def combine(self, variables: ArrayLike) -> Floats:
        """(..., variable) in their own units to (..., factor)."""
        standardised = (np.asarray(variables, dtype=np.float64) - self.centre) / self.spread
        return np.asarray(standardised @ self.rotation) if self.components else standardised

    def replay(self, paths: Floats, after: pd.Period | str | None = None) -> Floats:
        """(..., step, column) future raw values to (..., period, factor).

        The paths are at the macro frequency, and continue `history` from the period `after` (its last, if None).
        The result is at the ratings' frequency, on `replay_periods`.
        """
        future = np.asarray(paths, dtype=np.float64)
        if future.ndim < 2 or future.shape[-1] != len(self.columns):
            raise InputError(f"Paths need the shape (..., step, {len(self.columns)}), for {listing(self.columns)}.")
        last, source = self._position(after), self.macro_frequency
        periods = self.replay_periods(future.shape[-2], after)
        past, following = self.history.to_numpy()[: last + 1], int(ordinals(self.history.index)[last]) + 1
        parts = max(MONTHS[self.frequency] // MONTHS[source], 1)
        variables = np.empty((*future.shape[:-2], len(periods), len(self.recipes)))
        for number, recipe in enumerate(self.recipes):
            column = self.columns.index(recipe.column)
            # A level depends on every earlier growth rate, but a change in its logarithm does not.
            endless = recipe.growth is not None and not (recipe.log and recipe.change)
            head = past[0 if endless else max(len(past) - recipe.reach - parts + 1, 0) :, column]
            joined = np.concatenate([np.broadcast_to(head, (*future.shape[:-2], len(head))), future[..., column]], -1)
            values, first = converted(recipe.apply(joined, source), following - len(head), source, self.frequency)
            variables[..., number] = values[..., ordinals(periods) - first]
            if not np.isfinite(variables[..., number]).all():
                raise InputError(
                    f"{recipe.label(source)!r} cannot be computed on these paths. It needs the last {recipe.reach} "
                    f"{source}s up to {self.history.index[last]} and paths without gaps"
                    f"{', all above zero' * (recipe.log and not recipe.growth)}."
                )
        return self.combine(variables)

    def replay_periods(self, steps: int, after: pd.Period | str | None = None) -> pd.PeriodIndex:
        """The periods of the ratings that `steps` future macro periods complete."""
        source, target = MONTHS[self.macro_frequency], MONTHS[self.frequency]
        month = (int(ordinals(self.history.index)[self._position(after)]) + 1) * source
        return periods_from(month // target, (month + steps * source) // target - month // target, self.frequency)

    def _position(self, period: pd.Period | str | None) -> int:
        index = self.history.index
        if period is None:
            return len(index) - 1
        try:
            position = index.get_loc(period)
        except (KeyError, ValueError):
            position = None
        if not isinstance(position, Integral):
            raise InputError(f"{period} is not a {self.macro_frequency} of the macro history, {spans(index)}.")
        return int(position)


def fit_transform(
    macro: pd.DataFrame,
    periods: pd.PeriodIndex,
    variables: Sequence[str | Recipe] | None = None,
    *,
    span: int | None = None,
    lag: int = 0,
    components: int | None = None,
) -> Transform:
    """Freeze a transform of `macro` on the `periods` of some counts. Nothing after them has any effect on it.

    variables: recipes, or column names, which get a suggested recipe. None picks a few usual drivers of credit.
    span: the periods of the macro series over which suggested recipes take a change or a mean. None is a year.
    lag: periods of the macro series, added to each recipe's own lag.
    components: keep this many principal components, each of unit variance. None keeps the variables, standardised.

    >>> macro, periods = rm.read_macro("sample_data/us_economy.csv"), pd.period_range("1985Q1", "2019Q4", freq="Q")
    >>> factors = rm.fit_transform(macro, periods, ["Real GDP", "Unemployment rate"]).factors()
    >>> factors.loc["2009Q2"].round(1).tolist()  # In standard deviations.
    [-4.3, 4.4]
    """
    table, frequency = checked_table(macro, "The macro series"), frequency_of(periods, "The periods")
    source = frequency_of(table.index)
    overlap = during(table, periods)
    first, past = overlap.index[0], table.loc[: overlap.index[-1]]
    if variables is None:
        variables = suggested_columns(overlap)
    recipes = _recipes([variables] if isinstance(variables, str | Recipe) else variables, past, span, lag)
    history = table[list(dict.fromkeys(recipe.column for recipe in recipes))]
    for recipe in recipes:
        if recipe.log and not recipe.growth and (past[recipe.column].loc[first - recipe.reach :] <= 0).any():
            raise InputError(f"{recipe.column!r} is not always above zero, so it has no logarithm. Use its change.")

    values = _variables(history, recipes, frequency).reindex(periods)
    missing = values.isna().to_numpy()
    shared = np.asarray(~missing.any(axis=1))
    notes = [
        f"{label} is unknown in {spans(periods, gaps)}."
        for label, gaps in zip(values.columns, missing.T, strict=True)
        if gaps.any()
    ]
    if shared.sum() < 3:
        raise EstimationError(
            f"The ratings and the chosen variables share only {shared.sum()} {frequency}s, and at least 3 are "
            f"needed. {' '.join(notes[:3])} Widen the window, or choose other variables or shorter periods."
        )
    if MONTHS[source] > MONTHS[frequency]:
        notes.append(f"The macro series are by {source}, so each value holds for every {frequency} of its {source}.")
    elif source != frequency:
        notes.append(f"The macro series are by {source}, so each {frequency} takes the mean of its {source}s.")

    sample = values.to_numpy()[shared]
    centre, spread = sample.mean(axis=0), sample.std(axis=0, ddof=1)
    if (flat := spread <= 1e-10 * np.abs(centre)).any():
        raise EstimationError(f"{listing(values.columns[flat])} does not vary in the window. Leave it out.")
    rotation, shares = _principal_components((sample - centre) / spread, components)
    return Transform(
        recipes, history, frequency, periods[shared], centre, spread, rotation, components, shares, tuple(notes)
    )


def _recipes(variables: Sequence[str | Recipe], macro: pd.DataFrame, span: int | None, lag: int) -> tuple[Recipe, ...]:
    recipes = []
    for variable in variables:
        require_choice("The macro series", variable.column if isinstance(variable, Recipe) else variable, macro.columns)
        recipe = (
            variable
            if isinstance(variable, Recipe)
            else suggested_recipe(macro[variable], frequency_of(macro.index), span)
        )
        recipes.append(replace(recipe, lag=recipe.lag + lag))
    if not recipes:
        raise InputError("Choose at least one macro variable.")
    return tuple(dict.fromkeys(recipes))


def _columns_of(macro: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    table = checked_table(macro, "The macro series")
    if absent := [name for name in columns if name not in table]:
        raise InputError(f"The macro series lack {listing(absent)}, which the transform needs.")
    return table[list(columns)]


def _variables(table: pd.DataFrame, recipes: Sequence[Recipe], frequency: Frequency) -> pd.DataFrame:
    source = frequency_of(table.index)
    raw = dict(zip(table.columns, table.to_numpy().T, strict=True))
    results = np.array([recipe.apply(raw[recipe.column], source) for recipe in recipes])
    values, first = converted(results, int(ordinals(table.index)[0]), source, frequency)
    labels = [recipe.label(source) for recipe in recipes]
    return pd.DataFrame(values.T, periods_from(first, values.shape[1], frequency), labels)


def _principal_components(standardised: Floats, components: int | None) -> tuple[Floats, Floats]:
    """The (variable, factor) rotation, and each component's share of the variance."""
    _, sizes, axes = np.linalg.svd(standardised, full_matrices=False)
    sizes = sizes[sizes > 1e-7 * sizes[0]]
    shares = sizes**2 / (sizes**2).sum()
    if components is None:
        return np.eye(standardised.shape[1]), shares
    if not isinstance(components, Integral) or not 1 <= components <= len(sizes):
        raise InputError(f"These variables have {len(sizes)} principal components, so {components!r} cannot be kept.")
    axes = axes[:components]
    # A component's sign is arbitrary. Tying it to the first variable keeps it steady as the window moves.
    leading = axes[np.arange(components), (np.abs(axes) > 1e-6).argmax(axis=1)]
    return axes.T * np.sign(leading) * np.sqrt(len(standardised) - 1) / sizes[:components], shares
