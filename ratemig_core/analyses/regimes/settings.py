"""The Regimes page's settings, and the phases that they define."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats
from ratemig_core.data.clock import Frequency, per_year, period_edges, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.economy.recipes import Recipe, suggested_columns, suggested_recipe
from ratemig_core.errors import EstimationError, InputError, require_choice
from ratemig_core.models.measures import PD_KINDS, PdKind
from ratemig_core.models.regimes.fitting import ChainSpan, Estimator
from ratemig_core.models.regimes.phases import MAX_PHASES, NAMES, as_phases, nber_phases, threshold_phases
from ratemig_core.read.macro.periods import frequency_of
from ratemig_core.study.settings import ANY_SIZE, Settings, seed_setting, setting
from ratemig_core.study.study import window_of

Source = Literal["nber", "indicator", "threshold"]
SOURCES: dict[Source, str] = {
    "nber": "US recessions (NBER)",
    "indicator": "An indicator in the macro data",
    "threshold": "A threshold on a macro series",
}
Measure = Literal["level", "average", "change", "growth"]
MEASURES: dict[Measure, str] = {
    "level": "As it is",
    "average": "Mean over a year",
    "change": "Change over a year",
    "growth": "% change over a year",
}
# By number of phases: the share of the window that lies beyond each threshold at first, from the worst phase on.
OPENING_SHARES = {2: (0.25,), 3: (0.25, 0.75), 4: (0.15, 0.4, 0.7)}
_HIGH_IS_BAD = r"unemp|UNRATE|spread|volatil|vix|^BAA10Y|BBB.*yield|insolv|default|bankrupt|claims|recession|USREC"
_STEPS: dict[Frequency, str] = {"month": "Month", "quarter": "Quarter", "year": "Year"}
_ESTIMATORS: dict[Estimator, str] = {"duration": "Duration", "panel": "Panel likelihood"}
_SPANS: dict[ChainSpan, str] = {"record": "All phases up to the window's end", "window": "The window only"}
_TRUTHS = {False: "The paper's matrices, with NR", True: "The model fitted here"}


def _size_setting(default: int, label: str, *sizes: int) -> int:
    return setting(default, label, bounds=(sizes[0], sizes[-1]), options=sizes, style="slider", fit=False)


@dataclass(frozen=True)
class RegimesSettings(Settings):
    """`thresholds` are by `Cut.keys`, in the series' own units. `months` holds phases' mean lengths, by name."""

    section: ClassVar[str] = "regimes"
    source: Source | None = setting(None, "Phases from", options=SOURCES)
    """What tells good times from bad. An indicator is a column of 0 and 1 in a macro file, such as USREC."""
    indicator: str | None = setting(None, "Indicator")
    """Higher numbers are worse phases."""
    series: str | None = setting(None, "Series")
    """The macro series that tells the phases apart."""
    measure: Measure | None = setting(None, "Measure", options=MEASURES)
    """What the threshold applies to."""
    high_is_bad: bool | None = setting(None, "High values are bad")
    """On for unemployment, spreads and volatility; off for growth."""
    phase_count: int = setting(2, "Phases", bounds=(2, 4), options=tuple(OPENING_SHARES), style="buttons")
    """Each further phase has a threshold and a matrix of its own, and needs more data."""
    thresholds: Mapping[str, float] | None = setting(None, bounds=ANY_SIZE)
    months: Mapping[str, int | None] | None = setting(None, per_file=True, bounds=(0, 1200), style="slider")
    """The mean length of this phase in forecasts. The matrices of the phases stay as estimated."""
    horizon: int = setting(
        5, "Horizon", bounds=(1, 10), options=range(1, 11), format=text.span, style="slider", fit=False
    )
    """Of the headline PD and the forecast matrices."""
    pd_kind: PdKind = setting("cumulative", "Kind of PD", options=PD_KINDS, format=str.capitalize, fit=False)
    """Cumulative: by that year. Marginal: in that year. Conditional: in that year, if not before."""
    step: Frequency = setting("quarter", "Phases switch by the", options=_STEPS)
    """The step of the forecast. The paper's is a quarter."""
    estimator: Estimator | None = setting(None, "Estimator", options=_ESTIMATORS)
    """The panel likelihood allows for moves that snapshots miss."""
    chain_from: ChainSpan = setting("record", "Lengths of phases from", options=_SPANS)
    """A longer record holds more recessions."""
    clustered: bool = setting(True, "Cluster errors by period", fit=False)
    """Widen intervals for shocks that obligors share within a phase. Off takes obligors as independent."""
    simulate_own: bool = setting(False, "Simulate from", options=_TRUTHS, fit=False)
    """The true matrices and phase chain."""
    obligors: int = _size_setting(500, "Obligors a state", 50, 100, 200, 500, 1000, 5000, 20_000)
    """At the start of each path."""
    steps: int = _size_setting(100, "Steps", 20, 40, 60, 100, 200)
    """The length of a path. The paper's step is a quarter."""
    phase_paths: int = _size_setting(20, "Phase paths", 1, 5, 10, 20, 50, 100)
    """Paths of the economy."""
    migration_paths: int = _size_setting(50, "Rating paths", 1, 5, 10, 20, 50, 100)
    """Paths of the ratings along each phase path."""
    seed: int = seed_setting()
    """Another seed draws other paths."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A macro series and the thresholds on it, the worst phase's first. `limits` are a slider's: low, high, step."""

    column: str
    measure: Measure
    values: pd.Series
    high_is_bad: bool
    keys: tuple[str, ...]
    thresholds: tuple[float, ...]
    limits: tuple[float, float, float]
    recipe: Recipe

    @property
    def are_crossed(self) -> bool:
        steps = np.diff(self.thresholds)
        return bool((steps > 0 if self.high_is_bad else steps < 0).any())

    @property
    def phases(self) -> pd.Series:
        return threshold_phases(self.values, self.thresholds, high_is_bad=self.high_is_bad)

    @property
    def unit(self) -> str:
        return self.column if self.measure == "level" else MEASURES[self.measure]

    @property
    def names(self) -> tuple[str, ...]:
        """The phase beyond each threshold."""
        return NAMES[len(self.thresholds) + 1][:0:-1]

    @property
    def definition(self) -> str:
        """A sentence on what the worst phase is."""
        side, level = ("above", max(self.thresholds)) if self.high_is_bad else ("below", min(self.thresholds))
        measure = "" if self.measure == "level" else f" ({MEASURES[self.measure].lower()})"
        return f"{self.names[0]} here means {self.column}{measure} {side} {level:,g}."


def indicator_columns(macro: pd.DataFrame) -> list[str]:
    """The series that can name phases: a few whole numbers."""
    whole = ~(macro.to_numpy() % 1 > 0).any(axis=0)
    return [str(name) for name in macro.columns[whole] if macro[name].nunique() <= MAX_PHASES]


def threshold_columns(macro: pd.DataFrame) -> list[str]:
    flags = indicator_columns(macro)
    return [str(name) for name in macro.columns if name not in flags]


def threshold_column(macro: pd.DataFrame, settings: RegimesSettings) -> str:
    columns = threshold_columns(macro)
    return str(settings.series) if settings.series in columns else suggested_columns(macro[columns], 1)[0]


def default_measure(series: pd.Series, data: History | Counts) -> Measure:
    frequency = frequency_of(series.index)
    suggested, recipes = suggested_recipe(_known(series, data), frequency), _recipes(str(series.name), frequency)
    return next((name for name, recipe in recipes.items() if recipe == suggested), "level")


def rises_in_bad_times(column: str) -> bool:
    """A guess from the series' name."""
    return re.search(_HIGH_IS_BAD, column, re.IGNORECASE) is not None


def has_no_calendar(data: History | Counts) -> bool:
    return isinstance(data, History) and data.actions.elapsed


def phases_of(
    data: History | Counts, macro: pd.DataFrame | None, settings: RegimesSettings, source: Source, hindsight: bool
) -> pd.Series:
    """The phases from one source. Without `hindsight`, NBER dates count only once they were announced."""
    require_choice("The source of the phases", source, SOURCES)
    if source == "nber":
        if has_no_calendar(data):
            raise InputError(
                "These ratings give elapsed years, not dates, so the NBER's recessions cannot be placed in them. Add "
                "a macro file with an indicator of the phases, dated so that the ratings' first year is 2000."
            )
        return nber_phases(None if hindsight else window_of(data)[1])
    if source == "threshold":
        return cut_of(data, macro, settings).phases
    columns = [] if macro is None else indicator_columns(macro)
    if macro is None or not columns:
        raise InputError(
            "No indicator is loaded. Add a macro file with a column of dates and one of phases: 0 for expansion and "
            "1 for contraction, as in FRED's USREC, or 1, 2, 3 from the best phase to the worst."
        )
    return as_phases(_known(macro[settings.indicator if settings.indicator in columns else columns[0]], data))


def cut_of(data: History | Counts, macro: pd.DataFrame | None, settings: RegimesSettings) -> Cut:
    """Whatever the user left open is chosen from the series up to the window's end."""
    if macro is None or not threshold_columns(macro):
        raise InputError("A threshold needs a macro series, such as GDP or unemployment. Add a macro file.")
    require_choice("The number of phases", settings.phase_count, OPENING_SHARES)
    column, frequency = threshold_column(macro, settings), frequency_of(macro.index)
    raw, recipes = _known(macro[column], data), _recipes(column, frequency)
    measure = settings.measure or default_measure(raw, data)
    require_choice("The measure", measure, MEASURES)
    label = recipes[measure].label(frequency)
    if measure == "growth" and (raw <= 0).any():
        raise InputError(f"{column} is not always positive, so it has no % change. Take it as it is, or its change.")
    values = pd.Series(recipes[measure].apply(raw.to_numpy(), frequency), raw.index, name=label)
    start, end = window_of(data)
    inside = values[_last_days(values) > to_day(start)].dropna()
    if inside.nunique() < settings.phase_count:
        raise EstimationError(
            f"{label} has too few different values between {start} and {end} to tell phases apart. Choose another "
            "series, or widen the window."
        )
    high_is_bad = rises_in_bad_times(column) if settings.high_is_bad is None else settings.high_is_bad
    digits = 2 - math.floor(math.log10((inside.max() - inside.min()) / 2))
    step = 10.0**-digits
    low, high = (round(float(value), digits) for value in (inside.min() - step, inside.max() + step))
    shares = np.array(OPENING_SHARES[settings.phase_count])
    opening = np.quantile(inside, 1 - shares if high_is_bad else shares).round(digits).tolist()
    keys = tuple(f"{label}, {'high' if high_is_bad else 'low'}, {at + 1} of {len(shares)}" for at in range(len(shares)))
    held = np.array([(settings.thresholds or {}).get(key, value) for key, value in zip(keys, opening, strict=True)])
    recipe = recipes[measure]
    limits = (round(float(recipe.shown(low)), digits) - step, round(float(recipe.shown(high)), digits) + step, step)
    thresholds = tuple(recipe.shown(held).tolist())
    return Cut(column, measure, recipe.shown(values), high_is_bad, keys, thresholds, limits, recipe)


def _recipes(column: str, frequency: Frequency) -> dict[Measure, Recipe]:
    year = per_year(frequency)
    return {
        "level": Recipe(column),
        "average": Recipe(column, average=year),
        "change": Recipe(column, change=year),
        "growth": Recipe(column, log=True, change=year),
    }


def _last_days(series: pd.Series) -> Floats:
    return period_edges(pd.PeriodIndex(series.index))[1:]


def _known(series: pd.Series, data: History | Counts) -> pd.Series:
    """The periods that were over by the window's end."""
    end = window_of(data)[1]
    known = series[_last_days(series) <= to_day(end)]
    if known.isna().all():
        raise EstimationError(f"{series.name} has no value up to {end}. Choose a series that covers the ratings.")
    return known
