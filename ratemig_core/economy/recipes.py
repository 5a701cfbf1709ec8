"""What is done to one macro series before it drives a model, and what to do when the user has not said."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import MONTHS, Frequency, per_year
from ratemig_core.errors import InputError, require_choice

Growth = Literal["annualised", "per-period"]
_MAX_REACH = 120

_GROWTH = r"growth|inflation|return|(?<!ex)change"
_MEAN_REVERTING = r"volatil|vix|spread|^BAA10Y"
_RATE = r"(?<![a-z])(rate|yield|log|ln)(?![a-z])|unemploy|^UNRATE|%"
# The usual drivers of credit, most useful first. Within a theme, the first pattern that a column matches wins.
_THEMES = (
    (r"^real (gdp|gross domestic)|^GDPC1$", r"gdp|gross domestic"),
    (r"^UNRATE$", r"unemploy"),
    (r"^BAA10Y", r"spread", r"(equity|stock|share)( market)? (index|price)", r"volatil|vix"),
    (r"^INDPRO$|industrial prod",),
    (r"^GS10$|10.year|long.term",),
)
# Even a hyperinflation stays below this, and the squares of such an index still fit in a float.
_MAX_LOG_GROWTH = 200.0


@dataclass(frozen=True)
class Recipe:
    """The steps applied to a `column`, in this order. Periods are those of the macro series.

    growth: the series is a growth rate in percent, "annualised" or "per-period"; it is turned into a level.
    log: take 100 × the natural logarithm, so that a change reads as a percentage.
    change: the change over this many periods.
    average: the trailing mean over this many periods.
    lag: use the value of this many periods earlier.

    >>> macro, growth = rm.read_macro("sample_data/us_economy.csv"), rm.Recipe("Real GDP", log=True, change=4)
    >>> factors = rm.fit_transform(macro, macro.loc["1985":"2019"].index, [growth]).factors()
    >>> factors.loc["2009Q2"].round(1).to_dict()  # In standard deviations.
    {'Real GDP, % change over 4 quarters': -4.3}
    """

    column: str
    growth: Growth | None = None
    log: bool = False
    change: int = 0
    average: int = 1
    lag: int = 0

    def __post_init__(self) -> None:
        require_choice("The kind of growth rate", self.growth, (None, *get_args(Growth)))
        for name, least in (("change", 0), ("average", 1), ("lag", 0)):
            periods = getattr(self, name)
            if not isinstance(periods, Integral) or not least <= int(periods) <= _MAX_REACH:
                raise InputError(
                    f"The {name} of {self.column!r} is {periods!r}. Give a whole number of periods from {least} to "
                    f"{_MAX_REACH}."
                )

    @property
    def reach(self) -> int:
        """How many earlier periods a value depends on."""
        return self.change + self.average - 1 + self.lag

    def label(self, frequency: Frequency) -> str:
        """The name of the result, such as "Real GDP, % change over 4 quarters"."""

        def span(periods: int) -> str:
            return f"{periods} {frequency}{'s' * (periods != 1)}"

        steps = ["as a level"] * (self.growth is not None)
        if self.change:
            steps.append(f"{'% ' * self.log}change over {span(self.change)}")
        elif self.log:
            steps.append("100 × log")
        steps += [f"mean of {span(self.average)}"] * (self.average > 1)
        steps += [f"{span(self.lag)} earlier"] * (self.lag > 0)
        return ", ".join([str(self.column), *steps])

    def shown(self, values: Any) -> Any:
        """Results as their label says: a change of 100 × the logarithm, which models take, as a true percentage."""
        return 100 * np.expm1(values / 100) if self.log and self.change else values

    def held(self, values: Any) -> Any:
        """The inverse of `shown`."""
        return 100 * np.log1p(np.maximum(values, -99.99) / 100) if self.log and self.change else values

    def apply(self, values: Floats, frequency: Frequency) -> Floats:
        """(..., period) raw values to as many results: NaN where an input is missing or out of the step's domain."""
        if self.growth is not None:
            values = growth_to_level(values, self.growth, frequency)
        if self.log:
            values = 100 * np.log(np.where(values > 0, values, np.nan))
        if self.change:
            values = values - _earlier(values, self.change)
        if self.average > 1:
            values = sum((_earlier(values, back) for back in range(1, self.average)), values) / self.average
        return _earlier(values, self.lag) if self.lag else values


def growth_to_level(rates: Floats, growth: Growth, frequency: Frequency) -> Floats:
    """(..., period) growth in percent to an index that is 100 before the first rate. It is unknown after a gap."""
    known = ~np.isnan(rates)
    steps = np.log1p(np.where(rates > -100, rates, np.nan) / 100)
    steps *= MONTHS[frequency] / 12 if growth == "annualised" else 1.0
    started = np.logical_or.accumulate(known, axis=-1)
    logs = np.cumsum(np.where(started, steps, 0.0), axis=-1)
    if (logs > _MAX_LOG_GROWTH).any():
        raise InputError(
            "Read as growth rates in percent, a series compounds beyond any real economy, so it is probably a level. "
            "Choose another transform for it."
        )
    return np.where(started, 100 * np.exp(logs), np.nan)


def suggested_recipe(series: pd.Series, frequency: Frequency, span: int | None = None) -> Recipe:
    """A recipe that makes a cyclical factor of a series, judged by its name and its shape but never by its unit.

    Growth rates are averaged over a year. Quantities and prices get their % change over a year, and other
    persistent series, such as rates, their change. What returns to its mean quickly stays as it is. `span` is
    a number of periods to use in place of the year.
    """
    name, year = str(series.name), per_year(frequency)
    span = year if span is None else span
    values = series.dropna().to_numpy(dtype=np.float64)
    if _matches(_GROWTH, name):
        return Recipe(name, average=span)
    if _matches(_MEAN_REVERTING, name) or len(values) < 2 * year + 4 or np.ptp(values) == 0:
        return Recipe(name)
    if _matches(_RATE, name):
        return Recipe(name, change=span)
    if values.min() > 0 and _correlation(np.log(values), np.arange(len(values), dtype=np.float64)) > 0.7:
        return Recipe(name, log=True, change=span)
    return Recipe(name, change=span if _correlation(values[year:], values[:-year]) > 0.5 else 0)


def suggested_columns(macro: pd.DataFrame, most: int = 3) -> tuple[str, ...]:
    """A few usual drivers of credit among the columns with the fewest gaps, or else the first of those columns."""
    complete, chosen = complete_columns(macro, 0.95), []
    for patterns in _THEMES:
        chosen += [name for pattern in patterns for name in complete if _matches(pattern, name)][:1]
    return tuple(dict.fromkeys(chosen))[:most] or complete[: min(most, 2)]


def complete_columns(macro: pd.DataFrame, share: float = 1.0) -> tuple[str, ...]:
    """The columns that vary, and have at least this `share` of the values of the fullest one."""
    values = macro.to_numpy()
    known = np.isfinite(values).sum(axis=0) * (np.fmax.reduce(values) > np.fmin.reduce(values))
    return tuple(str(name) for name in macro.columns[known >= share * known.max(initial=0)])


def _matches(pattern: str, name: str) -> bool:
    return re.search(pattern, name, re.IGNORECASE) is not None


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    size = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / size) if size else 0.0


def _earlier(values: Floats, periods: int) -> Floats:
    shifted = np.full(values.shape, np.nan)
    shifted[..., periods:] = values[..., : max(values.shape[-1] - periods, 0)]
    return shifted
