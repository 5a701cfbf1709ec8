"""The form in which a macro variable enters the VECM, and the way back to the units of the user's file.

Each form has a *reading*: a monotone function of the variable that is linear in the VECM's level. Readings are
Gaussian, so a path imposed in the file's units is a linear condition, and a quantile carries over.
"""

import re
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.errors import InputError

# level: x. log: 100 ln x. growth: x is a growth rate in percent, cumulated into a log level.
# log-change: the change of 100 ln x, for series such as prices whose growth itself wanders.
Form = Literal["level", "log", "growth", "log-change"]
FORMS: tuple[Form, ...] = get_args(Form)

_GROWTH = re.compile(r"(?i)\b(gdp|income|production|output)\b.*\bgrowth\b|\bgrowth\b.*\b(gdp|income|production)\b")
_RATE = re.compile(r"(?i)(?<!corpo)rate\b|yield|spread|inflation|growth|unemploy|percent|%|(?<!ex)change|return")
_BOUNDED = re.compile(r"(?i)(?<!corpo)rate\b|yield|spread|unemploy|^(D?GS\d+|TB\d+MS|FEDFUNDS)$|ibor\b")
_UNBOUNDED = re.compile(r"(?i)growth|inflation|(?<!ex)change|return|\b(log|ln|real|term)\b")
_LOGGED = re.compile(r"(?i)\b(log|ln)\b")
_INDEX = re.compile(r"(?i)volatil|\bvix|index|\bgdp|production|price|\bcpi|stock|equit")


def guess_form(series: pd.Series) -> Form:
    """Growth rates of output are cumulated, positive amounts and indices are logged, and rates stay as they are."""
    name, values = str(series.name).replace("_", " "), series.dropna().to_numpy()
    if _GROWTH.search(name) and values.min(initial=0) > -100:
        return "growth"
    if len(values) == 0 or values.min() <= 0 or _LOGGED.search(name) or _RATE.search(name):
        return "level"
    return "log" if _INDEX.search(name) or np.median(values) > 25 else "level"


def usual_floors(history: pd.DataFrame) -> dict[str, float]:
    """For interest rates, spreads and unemployment: zero, or the lowest past value if that is negative."""
    rates = [name for name in map(str, history.columns) if _BOUNDED.search(name) and not _UNBOUNDED.search(name)]
    return {name: min(float(history[name].min()), 0.0) for name in rates}


def to_readings(values: Floats, form: Form, name: str) -> Floats:
    """The readings of values in the file's units. NaN stays NaN."""
    if form == "level":
        return values
    floor = -100.0 if form == "growth" else 0.0
    if (values <= floor).any():
        raise InputError(
            f"{name!r} is modelled by its logarithm, so it must stay above {floor:g}, but it reaches "
            f"{np.nanmin(values):g}. Correct the value, or model the variable as a level."
        )
    return 100 * (np.log1p(values / 100) if form == "growth" else np.log(values))


def from_readings(readings: Floats, form: Form) -> Floats:
    """Values in the file's units."""
    if form == "level":
        return readings
    return 100 * np.expm1(readings / 100) if form == "growth" else np.exp(readings / 100)


def to_levels(readings: Floats, form: Form) -> Floats:
    """What the VECM sees of a history of readings. A log change has no first value."""
    if form == "growth":
        return np.cumsum(readings)
    return np.diff(readings, prepend=np.nan) if form == "log-change" else readings


def future_readings(levels: Floats, form: Form, last_level: float = 0.0, last_reading: float = 0.0) -> Floats:
    """The readings of future levels, with time on the first axis. With the default zeros it maps deviations."""
    if form == "growth":
        return np.diff(levels, axis=0, prepend=last_level)
    return last_reading + np.cumsum(levels, axis=0) if form == "log-change" else levels


def is_relative(form: Form) -> bool:
    """Whether a move in the variable is told in percent of its value, not in its own points."""
    return form in ("log", "log-change")
