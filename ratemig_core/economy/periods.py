"""Tables by calendar period: their checks, and the change from one frequency to another."""

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats
from ratemig_core.data.clock import MONTHS, PERIOD_CODES, Frequency
from ratemig_core.errors import EstimationError, InputError, listing
from ratemig_core.read.macro.periods import frequency_of


def checked_table(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """The table as floats with text for column names, on consecutive periods, with NaN for gaps."""
    columns, values, first = checked_values(table, what)
    return pd.DataFrame(values, periods_from(first, len(values), frequency_of(table.index)), list(columns))


def checked_values(table: pd.DataFrame, what: str) -> tuple[tuple[str, ...], Floats, int]:
    """The parts of `checked_table`: its columns, its values, and the ordinal of its first period."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a DataFrame with a row for each period, not a {type(table).__name__}.")
    frequency_of(table.index, what)
    columns = tuple(map(str, table.columns.tolist()))
    if table.index.has_duplicates or len(set(columns)) < len(columns):
        labels = table.index if table.index.has_duplicates else pd.Index(columns)
        raise InputError(f"{what} list {listing(labels[labels.duplicated()].unique())} twice. Keep one of each.")
    try:
        values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        text = [name for name, kind in table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]
        raise InputError(f"{what} hold text in {listing(text)}. Keep only columns of numbers.") from None
    if np.isinf(values).any():
        raise InputError(f"{what} hold infinite values in {listing(table.columns[np.isinf(values).any(axis=0)])}.")
    position = ordinals(table.index)
    spread = np.full((np.ptp(position) + 1, len(columns)), np.nan)
    spread[position - position.min()] = values
    return columns, spread, int(position.min())


def during(macro: pd.DataFrame, periods: pd.PeriodIndex) -> pd.DataFrame:
    """The rows of `macro` that overlap `periods`, of which there must be some."""
    code = PERIOD_CODES[frequency_of(macro.index)]
    rows = macro.loc[periods[0].asfreq(code, "start") : periods[-1].asfreq(code, "end")]
    if rows.empty:
        raise EstimationError(
            f"The ratings cover {spans(periods)} and the macro series {spans(macro.index)}, so they share no period. "
            "Bring macro series for the years of the ratings."
        )
    return rows


def ordinals(index: pd.Index) -> np.ndarray:
    """Periods as whole numbers that count from 1970."""
    return np.asarray(index.asi8)  # type: ignore[attr-defined]


def converted(values: Floats, first: int, source: Frequency, target: Frequency) -> tuple[Floats, int]:
    """(..., period) from the ordinal `first` on, at another frequency, and the first ordinal of the result.

    Shorter periods are averaged, and give NaN unless all of them are known. A longer period's value holds for each
    of its parts.
    """
    if MONTHS[source] >= MONTHS[target]:
        parts = MONTHS[source] // MONTHS[target]
        return (values if parts == 1 else np.repeat(values, parts, axis=-1)), first * parts
    parts = MONTHS[target] // MONTHS[source]
    padding = [(0, 0)] * (values.ndim - 1) + [(first % parts, -(first + values.shape[-1]) % parts)]
    padded = np.pad(values, padding, constant_values=np.nan)
    return padded.reshape(*values.shape[:-1], padded.shape[-1] // parts, parts).mean(axis=-1), first // parts


def periods_from(first: int, count: int, frequency: Frequency) -> pd.PeriodIndex:
    return pd.period_range(pd.Period(ordinal=first, freq=PERIOD_CODES[frequency]), periods=count)


def spans(periods: pd.Index, chosen: Flags | None = None) -> str:
    """Consecutive `periods`, or the `chosen` ones among them, in words: "1990Q1 to 1991Q4, 1995Q2"."""
    flags = np.ones(len(periods), dtype=bool) if chosen is None else chosen
    turns = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    runs = [str(periods[a]) if b == a + 1 else f"{periods[a]} to {periods[b - 1]}" for a, b in turns]
    return ", ".join(runs[:4]) + " and others" * (len(runs) > 4)


def pandemic_periods(periods: pd.Index) -> tuple[str, ...]:
    """The usual outliers, since lockdowns would triple σ. With yearly data the rebound falls in the next period."""
    years = ("2020", "2021") if frequency_of(periods) == "year" else ("2020",)
    return tuple(label for label in periods.astype(str) if label.startswith(years))
