"""`Economy`: a VECM on a user's macro series, which speaks in the units of their file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.checks import require_between
from ratemig_core.data.clock import Frequency
from ratemig_core.economy.critical_values import MAX_TRENDS
from ratemig_core.economy.forms import (
    FORMS,
    Form,
    from_readings,
    future_readings,
    guess_form,
    is_relative,
    to_levels,
    to_readings,
)
from ratemig_core.economy.gaps import bridged, last_gap
from ratemig_core.economy.johansen import johansen, lag_criteria, preferred_lags
from ratemig_core.economy.regression import Deterministic, checked_levels
from ratemig_core.economy.vecm import Vecm, fit_vecm
from ratemig_core.errors import EstimationError, InputError, listing, require_choice
from ratemig_core.read.macro.periods import frequency_of

PeriodLike = str | pd.Period
MAX_VARIABLES = 24
_OUTLIER_SIGMAS = 5.0
_MIN_PERIODS_AFTER_GAP = 5


@dataclass(frozen=True, eq=False, repr=False)
class Economy:
    """A fitted economy, ready to be projected from the last period of `history`.

    history: the variables in the file's units. It may start before the estimation window and end after it.
    levels: what the VECM sees, from the window's start to the history's end.
    floors: by variable, the value that no projected path goes below.
    remarks: what was done to the history's gaps.
    """

    history: pd.DataFrame
    forms: tuple[Form, ...]
    levels: pd.DataFrame
    vecm: Vecm
    floors: Mapping[str, float] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Economy({self.vecm!r} up to {self.origin})"

    @property
    def names(self) -> tuple[str, ...]:
        return self.vecm.names

    @cached_property
    def origin(self) -> pd.Period:
        """The last period of history."""
        last: pd.Period = self.history.index[-1]
        return last

    @cached_property
    def frequency(self) -> Frequency:
        return frequency_of(self.history.index)

    def periods(self, steps: int) -> pd.PeriodIndex:
        """The first periods after the history."""
        return pd.period_range(self.origin + 1, periods=steps, name="period")

    def continued(self, macro: pd.DataFrame, origin: PeriodLike | None = None) -> "Economy":
        """With these coefficients on a longer history, up to `origin`, of the same series in the same units."""
        history = common_history(macro, origin).loc[self.history.index[0] :]
        levels = model_levels(history, self.forms, self.levels.index[0])
        revised = (levels.reindex(self.levels.index) - self.levels).abs().max(skipna=False)
        if len(moved := revised.index[~(revised <= _OUTLIER_SIGMAS * np.sqrt(np.diag(self.vecm.sigma)))]):
            raise InputError(
                f"The new macro data lacks the past of {listing(moved)} or gives it at another level, so the frozen "
                "economy does not apply. Refit, or give the series as before."
            )
        return replace(self, history=history, levels=levels)

    def position(self, variable: str) -> int:
        if variable not in self.names:
            raise InputError(
                f"The scenario moves {variable!r}, which is not a variable of the economy ({listing(self.names, 12)}). "
                "Add it to the economy, or take it out of the scenario."
            )
        return self.names.index(variable)

    def mean_readings(self, steps: int) -> Floats:
        """(step, variable): the expected readings."""
        past, last = self.levels.to_numpy(), self.history.to_numpy()[-1]
        path = self.vecm.mean_path(steps, past)
        columns = [
            future_readings(path[:, at], form, past[-1, at], float(to_readings(last[at], form, name)))
            for at, (name, form) in enumerate(zip(self.names, self.forms, strict=True))
        ]
        return np.column_stack(columns)

    def reading_loadings(self, steps: int) -> Floats:
        """(step, variable, draw): how readings depend on independent standard normal draws, `variables` a step."""
        impacts = self.vecm.responses(steps) @ np.linalg.cholesky(self.vecm.sigma)
        lag = np.subtract.outer(np.arange(steps), np.arange(steps))
        blocks = np.where((lag >= 0)[:, :, None, None], impacts[lag], 0.0)
        levels = blocks.transpose(0, 2, 1, 3).reshape(steps, len(self.names), -1)
        return np.stack([future_readings(levels[:, at], form) for at, form in enumerate(self.forms)], axis=1)

    def values(self, readings: Floats) -> Floats:
        """(..., variable) in the file's units."""
        return np.maximum(self._unfloored(readings), [self.floors.get(name, -np.inf) for name in self.names])

    def _unfloored(self, readings: Floats) -> Floats:
        return np.stack([from_readings(readings[..., at], form) for at, form in enumerate(self.forms)], axis=-1)

    def forecast(self, steps: int = 12) -> pd.DataFrame:
        """The central path in the file's units: each variable's median, and its mean unless it is logged."""
        return pd.DataFrame(self.values(self.mean_readings(steps)), self.periods(steps), list(self.names))

    def summary(self) -> pd.DataFrame:
        """By variable: its form, its last value, and a one-period shock of one standard deviation in its own units."""
        sigmas, central = np.sqrt(np.diag(self.vecm.sigma)), self.mean_readings(1)[0]
        before, after = self._unfloored(central), self._unfloored(central + sigmas)
        relative = np.array([is_relative(form) for form in self.forms])
        columns = {
            "form": self.forms,
            "last value": self.history.to_numpy()[-1],
            "sigma": (after - before) * 100 / np.where(relative, before, 100.0),
            "unit": np.where(relative, "%", "points"),
        }
        return pd.DataFrame(columns, pd.Index(self.names, name="variable"))

    @property
    def notes(self) -> tuple[str, ...]:
        """What weakens the projections."""
        vecm, notes = self.vecm, list(self.remarks)
        rows, coefficients = len(vecm.regression.index), vecm.rank + vecm.coefficients.shape[1]
        if rows < max(4 * coefficients, 30):
            notes.append(
                f"Each equation has {coefficients} coefficients and only {rows} observations, so the bands are too "
                "narrow. Widen the estimation window, or use fewer variables or lags."
            )
        if vecm.largest_root > 1 + 1e-6:
            notes.append(
                f"The system is mildly explosive (a root of {vecm.largest_root:.3f}), so distant forecasts drift. "
                "Lower the rank or keep the horizon short."
            )
        sizes = (vecm.residuals.abs() / np.sqrt(np.diag(vecm.sigma))).max(axis=1)
        if len(extreme := sizes.index[sizes > _OUTLIER_SIGMAS]):
            notes.append(
                f"Shocks of over {_OUTLIER_SIGMAS:g} standard deviations in {listing(extreme, 4)} inflate σ, and with "
                "it every shock given in σ. Consider dummying them out."
            )
        return tuple(notes)


def to_period(label: PeriodLike, index: pd.Index) -> pd.Period:
    """The period of `index`'s frequency that holds `label`, or the last of those that `label` holds."""
    try:
        period = pd.Period(label if isinstance(label, pd.Period) else str(label))
        return period.asfreq(pd.PeriodIndex(index).freqstr, "end")
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{label!r} is not a period. Write it like {index[-1]}.") from None


def common_history(macro: pd.DataFrame, origin: PeriodLike | None = None) -> pd.DataFrame:
    """The series up to `origin`, by default the last period in which all of them have a value."""
    if not isinstance(macro, pd.DataFrame) or not isinstance(macro.index, pd.PeriodIndex):
        raise InputError("The macro series need a PeriodIndex. Read them with read_macro.")
    if not 1 <= macro.shape[1] <= MAX_VARIABLES:
        raise InputError(f"The economy takes 1 to {MAX_VARIABLES} variables, not {macro.shape[1]:,}. Choose some.")
    complete = macro.index[macro.notna().all(axis=1)]
    if complete.empty:
        raise EstimationError(f"In no period do {listing(macro.columns)} all have a value. Leave out a short series.")
    last = complete[-1] if origin is None else to_period(origin, macro.index)
    if last not in complete:
        raise InputError(
            f"The projection cannot start after {last}, where some macro value is missing. The series are complete "
            f"between {complete[0]} and {complete[-1]}."
        )
    return macro.loc[:last]


def model_levels(history: pd.DataFrame, forms: Sequence[Form], start: PeriodLike | None = None) -> pd.DataFrame:
    """What the VECM sees, from `start` on. By default that is just after the last gap in any series."""
    if start is None:
        gaps = np.flatnonzero(history.isna().any(axis=1))
        history = history.iloc[gaps[-1] + 1 :] if len(gaps) else history
    else:
        history = history.loc[to_period(start, history.index) :]
    history = checked_levels(history)
    columns = {
        name: to_levels(to_readings(history[name].to_numpy(), form, name), form)
        for name, form in zip(history.columns, forms, strict=True)
    }
    return pd.DataFrame(columns, history.index).dropna()


def fit_economy(
    macro: pd.DataFrame,
    lags: int | None = None,
    rank: int | None = None,
    deterministic: Deterministic = "restricted-trend",
    *,
    forms: Mapping[str, Form] | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    outliers: Sequence[PeriodLike] = (),
    origin: PeriodLike | None = None,
    floors: Mapping[str, float] | None = None,
    bridge_gaps: bool = True,
) -> Economy:
    """Fit a VECM to `macro` series as `read_macro` gives them. Nothing after `origin` has any effect.

    lags: None takes the order with the best Hannan-Quinn criterion, up to 5.
    rank: None takes the trace test's rank at 5%, lowered until the system is stable.
    deterministic: as in `fit_vecm`.
    forms: by variable, "level", "log", "growth" or "log-change". Those not given are guessed from name and values.
    start, end: the first and last period of the estimation window. outliers: periods in it to dummy out.
    origin: the last period of history, from which projections start.
    floors: by variable, a value that its projected paths stay at or above, such as 0 for an interest rate.
    bridge_gaps: draw a straight line across gaps of up to three periods. The fit starts after any other gap.

    >>> economy = rm.fit_economy(rm.read_macro("sample_data/us_economy.csv")[["Real GDP", "Unemployment rate"]])
    >>> economy.forms, economy.vecm.lags, economy.vecm.rank
    (('log', 'level'), 2, 1)
    """
    history, given = common_history(macro, origin).rename(columns=str), dict(forms or {})
    history, remarks = bridged(history) if bridge_gaps else (history, ())
    for name, floor in (floors or {}).items():
        require_choice("The variable", name, history.columns)
        require_between(f"The floor of {name!r}", floor, -1e30, 1e30)
    for name, form in given.items():
        require_choice("The variable", name, history.columns)
        require_choice(f"The form of {name!r}", form, FORMS)
    chosen = tuple(given.get(str(name)) or guess_form(series) for name, series in history.items())
    levels = model_levels(history, chosen, start)
    sample = levels if end is None else levels.loc[: to_period(end, history.index)]
    if start is None and (gap := last_gap(history)):
        if len(sample) < _MIN_PERIODS_AFTER_GAP:
            raise EstimationError(f"{gap}, and too few periods follow. Fill it in, or project from before it.")
        remarks += (f"{gap}, so the economy is fitted from {levels.index[0]}.",)
    dummied = [to_period(label, history.index) for label in outliers]
    if lags is None:
        lags = preferred_lags(lag_criteria(sample, deterministic=deterministic, outliers=dummied))
    if rank is None:
        tested = johansen(sample, lags, deterministic, outliers=dummied).rank() if len(chosen) <= MAX_TRENDS else 0
        rank = next((r for r in range(tested, 0, -1) if _is_stable(sample, lags, r, deterministic, dummied)), 0)
    return Economy(
        history,
        chosen,
        levels,
        fit_vecm(sample, lags, rank, deterministic, outliers=dummied),
        dict(floors or {}),
        remarks,
    )


def _is_stable(sample: pd.DataFrame, lags: int, rank: int, case: Deterministic, outliers: list[pd.Period]) -> bool:
    try:
        return fit_vecm(sample, lags, rank, case, outliers=outliers).largest_root < 1
    except EstimationError:
        return False
