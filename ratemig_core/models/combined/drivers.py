"""The drivers of the cycle: which macro series, made cyclical how, and scaled on the long macro history."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.clock import Frequency, per_year, period_edges, to_date
from ratemig_core.economy.derived import CREDIT_SPREAD, usual_derived
from ratemig_core.economy.periods import checked_table, ordinals
from ratemig_core.economy.recipes import Recipe, complete_columns, suggested_recipe
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import EstimationError, InputError, listing, require_choice
from ratemig_core.read.macro.periods import frequency_of

MAX_DRIVERS, MIN_QUARTERS = 12, 8
# The interquartile range of a standard normal.
_NORMAL_RANGE = 1.349
_GDP = r"(gdp|gross domestic|\b(bip|pib|pil)\b)"
_RATIO = r"deflator|price index|debt|deficit|potential|share of|(to|of|/) ?gdp|CTPI"
# The usual drivers. Within each, the first pattern that a series matches wins.
_OUTPUT = (rf"^(?!.*({_RATIO}))(real.*{_GDP}|GDPC1$)", rf"^(?!.*({_RATIO})).*{_GDP}")
_UNEMPLOYMENT = (r"^UNRATE$|^unemployment rate", r"unemploy|jobless|arbeitslos|ch[oô]mage|desempleo|disoccupa")
_SPREAD = (r"(credit|corporate|bbb|baa|high.yield|bond).*spread|^spread$|^BAA10Y|^(bbb|baa).* (less|minus|[-−]) ",)
_EQUITY = (r"(equity|stock|share)s?( market)? (index|price|return)|^S&?P ?500$", r"nasdaq|stoxx|ftse|^(dax|cac)\b")
_OTHER_GOOD = (r"^INDPRO$|industrial prod|consumption|investment|disposable income|house price|real estate price",)
_OTHER_BAD = (r"volatil|vix",)


@dataclass(frozen=True)
class Driver:
    """A macro series, less the series `minus` if there is one, made cyclical by `recipe`.

    sign: 1 if a high value means good times, -1 if bad. With 0 the slope's prior is centred on zero.
    """

    recipe: Recipe
    sign: int = 0
    minus: str | None = None

    def __post_init__(self) -> None:
        require_choice("The sign of a driver", self.sign, (-1, 0, 1))

    @property
    def name(self) -> str:
        """What it is chosen by."""
        return CREDIT_SPREAD if self.minus else self.recipe.column

    def label(self, frequency: Frequency) -> str:
        series = self.recipe.column + (f" less {self.minus}" if self.minus else "")
        label = replace(self.recipe, column=series).label(frequency)
        return f"{label}, level" if label == series else label


def usual_drivers(macro: pd.DataFrame) -> tuple[Driver, ...]:
    """Growth, the change in unemployment, the credit spread and the equity return, as far as names show them.

    If they show none, the first few complete series stand in, each with the sign that its name gives, or none.
    """
    names = [str(name) for name in macro.columns[macro.count() >= 2 * per_year(frequency_of(macro.index))]]
    columns = [
        next((name for pattern in patterns for name in names if _matches((pattern,), name)), None)
        for patterns in (_OUTPUT, _UNEMPLOYMENT, _SPREAD, _EQUITY)
    ]
    found = [driver_of(macro, name) if name else None for name in columns]
    for spread in usual_derived(macro[names]):
        found[2] = found[2] or Driver(Recipe(spread.first, log=True), -1, spread.second)
    return tuple(filter(None, found)) or tuple(driver_of(macro, name) for name in complete_columns(macro, 0.8)[:4])


def driver_of(macro: pd.DataFrame, name: str) -> Driver:
    """One series as a driver, judged by its name and its shape."""
    series, year = macro[name], per_year(frequency_of(macro.index))
    if _matches(_SPREAD, name):
        return Driver(Recipe(name, log=bool(series.min() > 0)), -1)
    recipe = suggested_recipe(series, frequency_of(macro.index))
    if _matches(_UNEMPLOYMENT, name):
        return Driver(recipe if recipe.average > 1 else Recipe(name, change=year), -1)
    if not _matches((*_OUTPUT, *_EQUITY, *_OTHER_GOOD), name):
        return Driver(recipe, -int(_matches(_OTHER_BAD, name)))
    # Output and prices come as levels or as growth in percent, and the name does not always say which.
    is_level = series.min() > 0 and (series.median() > 25 or recipe.log)
    return Driver(Recipe(name, log=True, change=year) if is_level else Recipe(name, average=year), 1)


def driver_names(macro: pd.DataFrame) -> tuple[str, ...]:
    """What `fit_combined` takes as `drivers`: the usual ones first, then every other series."""
    table = checked_table(macro, "The macro series")
    return tuple(dict.fromkeys([*(driver.name for driver in usual_drivers(table)), *table.columns]))


@dataclass(frozen=True, eq=False, repr=False)
class DriverTransform(Transform):
    """factors = asinh((variables − centre) / spread), by quarter. `spread` carries the sign that makes positive good.

    `centre` is the median and `spread` the interquartile range over 1.349, on all macro data up to the window's end.
    `floors` hold a spread at its lowest positive value in that data, since a simulated one can turn negative.
    """

    drivers: tuple[Driver, ...]
    floors: Floats

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(driver.label(self.macro_frequency) for driver in self.drivers)

    def variables(self, macro: pd.DataFrame | None = None) -> pd.DataFrame:
        """Earlier periods that `macro` lacks come from `history`, so a scenario's table is enough."""
        table = self.history
        if macro is not None:
            given = checked_table(macro, "The macro series")
            if absent := [name for name in self.columns if name not in given]:
                raise InputError(f"The macro series lack {listing(absent)}, which the model's drivers need.")
            if frequency_of(given.index) != self.macro_frequency:
                raise InputError(f"The model was fitted on series by {self.macro_frequency}. Give it the same again.")
            table = pd.concat([table[table.index < given.index[0]], given[list(self.columns)]])
        return self._plain.variables(self._derived_table(table)).set_axis(list(self.labels), axis=1)

    def combine(self, variables: ArrayLike) -> Floats:
        return np.arcsinh(super().combine(variables))

    def replay(self, paths: Floats, after: pd.Period | str | None = None) -> Floats:
        future = np.asarray(paths, dtype=np.float64)
        if future.ndim < 2 or future.shape[-1] != len(self.columns):
            raise InputError(f"Paths need the shape (..., step, {len(self.columns)}), for {listing(self.columns)}.")
        return np.arcsinh(self._plain.replay(self._derived(future), after))

    def _derived(self, raw: Floats) -> Floats:
        """(..., column) to (..., driver)."""
        at = self.columns.index
        series = [raw[..., at(d.recipe.column)] - (raw[..., at(d.minus)] if d.minus else 0.0) for d in self.drivers]
        return np.maximum(np.stack(series, axis=-1), self.floors)

    def _derived_table(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self._derived(table.to_numpy()), table.index, list(self.labels))

    @cached_property
    def _plain(self) -> Transform:
        """The linear transform of one derived series for each driver."""
        recipes = tuple(replace(d.recipe, column=name) for d, name in zip(self.drivers, self.labels, strict=True))
        scaling = (self.centre, self.spread, self.rotation, None, self.variance_shares)
        return Transform(recipes, self._derived_table(self.history), "quarter", self.fitted_on, *scaling, ())


def fit_drivers(macro: pd.DataFrame, end: float, chosen: Sequence[str | Driver] | None) -> DriverTransform:
    """Choose and scale the drivers on the macro periods that were over by the day `end`."""
    table = checked_table(macro, "The macro series")
    past = table[period_edges(pd.PeriodIndex(table.index))[1:] <= end + 1]
    if past.empty:
        raise EstimationError(f"The macro series start after {to_date(end)}, where the fit ends. Bring earlier years.")
    drivers = usual_drivers(past) if chosen is None else _named(past, chosen)
    columns = list(dict.fromkeys(name for d in drivers for name in (d.recipe.column, d.minus) if name))
    for name in columns:
        require_choice("The macro series", name, table.columns)
    floors = np.full(len(drivers), -np.inf)
    for number, driver in enumerate(drivers):
        if driver.recipe.log and not (driver.recipe.change or driver.recipe.growth):
            series = past[driver.recipe.column] - (past[driver.minus] if driver.minus else 0.0)
            floors[number] = series[series > 0].min()
    ones, recipes = np.ones(len(drivers)), tuple(driver.recipe for driver in drivers)
    periods = pd.PeriodIndex([], freq="Q")
    draft = DriverTransform(
        recipes, past[columns], "quarter", periods, 0 * ones, ones, np.diag(ones), None, ones, (), drivers, floors
    )
    values = draft.variables()
    if (short := values.count() < MIN_QUARTERS).any():
        raise EstimationError(
            f"{listing(values.columns[short])} is known for fewer than {MIN_QUARTERS} quarters up to {to_date(end)}. "
            "Bring a longer macro history, or choose other drivers."
        )
    low, centre, high = np.nanquantile(values.to_numpy(), [0.25, 0.5, 0.75], axis=0)
    spread = np.where(high > low, (high - low) / _NORMAL_RANGE, values.std())
    if (flat := spread <= 1e-10 * np.abs(centre)).any():
        raise EstimationError(f"{listing(values.columns[flat])} does not vary. Choose other drivers.")
    signs = np.array([driver.sign or 1 for driver in drivers])
    fitted_on = pd.PeriodIndex(values.dropna(how="all").index)
    return replace(draft, history=table[columns], fitted_on=fitted_on, centre=centre, spread=spread * signs)


@dataclass(frozen=True, eq=False)
class DriverLaw:
    """How the scaled drivers move where no path is given: a VAR(1) by Yule and Walker, which is always stable.

    values: (quarter, driver) from the ordinal `first` to the window's end. A missing value is its expectation given
        the other drivers of its quarter, or else given the quarter before.
    """

    first: int
    values: Floats
    mean: Floats
    covariance: Floats
    carried: Floats

    @classmethod
    def of(cls, transform: DriverTransform | None, last: int) -> "DriverLaw":
        """`last` is the ordinal of the window's last quarter."""
        if transform is None:
            return cls(last - 3, np.zeros((4, 0)), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))
        table = transform.factors().loc[transform.fitted_on[0] : transform.fitted_on[-1]]
        first, mean = int(ordinals(table.index)[0]), table.mean().to_numpy()
        values = np.full((last - first + 1, len(mean)), np.nan)
        values[: len(table)] = table.to_numpy() - mean
        known, plain = ~np.isnan(values), np.nan_to_num(values[: len(table)])
        sizes = known.sum(axis=0)
        # Scaled so that it stays positive definite whatever the gaps.
        covariance = plain.T @ plain / np.sqrt(np.outer(sizes, sizes)) + 1e-6 * np.eye(len(mean))
        for pattern in np.unique(known[known.any(axis=1) & ~known.all(axis=1)], axis=0):
            rows = (known == pattern).all(axis=1)
            weights = np.linalg.solve(covariance[np.ix_(pattern, pattern)], covariance[np.ix_(pattern, ~pattern)])
            values[np.ix_(rows, ~pattern)] = values[np.ix_(rows, pattern)] @ weights
        plain = np.nan_to_num(values[: len(table)])
        covariance = plain.T @ plain / len(plain) + 1e-6 * np.eye(len(mean))
        carried = np.linalg.solve(covariance, plain[:-1].T @ plain[1:] / len(plain))
        for row in np.flatnonzero(~known.any(axis=1)):
            values[row] = values[row - 1] @ carried
        return cls(first, values + mean, mean, covariance, carried)

    def at(self, quarters: Ints) -> Floats:
        """(quarter, driver) at these ordinals. Before the macro history the drivers stand at their mean."""
        rows = quarters - self.first
        return np.where(rows[:, None] >= 0, self.values[rows.clip(0, len(self.values) - 1)], self.mean)

    def after(self, known: int, quarters: Ints, normals: Floats) -> Floats:
        """(path, quarter, driver) in these quarters, given the drivers up to the quarter `known` and normal shocks."""
        paths, state = np.empty(normals.shape), self.at(np.array([known])) - self.mean
        for step, gap in enumerate(np.diff(quarters, prepend=known)):
            if gap:
                carried = np.linalg.matrix_power(self.carried, gap)
                shocks = np.linalg.cholesky(self.covariance - carried.T @ self.covariance @ carried).T
                state = state @ carried + normals[:, step] @ shocks
            paths[:, step] = state
        return paths + self.mean


def _named(macro: pd.DataFrame, chosen: Sequence[str | Driver]) -> tuple[Driver, ...]:
    usual, drivers = {driver.name: driver for driver in usual_drivers(macro)}, []
    for item in [chosen] if isinstance(chosen, str | Driver) else chosen:
        if not isinstance(item, Driver):
            require_choice("The driver", item, dict.fromkeys([*usual, *macro.columns]))
        drivers.append(item if isinstance(item, Driver) else usual.get(item) or driver_of(macro, item))
    if len(drivers) > MAX_DRIVERS:
        raise InputError(f"{len(drivers)} drivers are too many; the limit is {MAX_DRIVERS}. Choose fewer.")
    return tuple(dict.fromkeys(drivers))


def _matches(patterns: Sequence[str], name: str) -> bool:
    return any(re.search(pattern, name, re.IGNORECASE) for pattern in patterns)
