"""Series of several frequencies, brought to one."""

import numpy as np
import pandas as pd

from ratemig_core.cautions import Caution
from ratemig_core.data.clock import MONTHS, PERIOD_CODES, Frequency
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.macro.periods import frequency_of


def indicators(frame: pd.DataFrame) -> list[str]:
    """The columns that hold only 0 and 1, such as a recession flag."""
    values = frame.to_numpy()
    return list(frame.columns[((values == 0) | (values == 1) | np.isnan(values)).all(axis=0)])


def coarsened(frame: pd.DataFrame, frequency: Frequency) -> pd.DataFrame:
    """The series on longer periods: the mean of each, or for a 0/1 flag 1 where at least half of it is flagged.

    A period with any part missing is NaN. Shorter periods are refused, since their values would be made up.
    """
    require_choice("The frequency", frequency, MONTHS)
    own = frequency_of(frame.index)
    if MONTHS[frequency] < MONTHS[own]:
        raise InputError(f"The series are {own}ly, so they have no {frequency}ly values. Use {own}s, or finer series.")
    if frequency == own:
        return frame
    groups = frame.groupby(pd.PeriodIndex(frame.index).asfreq(PERIOD_CODES[frequency]))
    means = groups.mean().where(groups.count() == MONTHS[frequency] // MONTHS[own])
    for flag in indicators(frame):
        means[flag] = np.floor(means[flag] + 0.5)
    return means


def on_one_frequency(frames: list[pd.DataFrame], wanted: Frequency | None) -> tuple[pd.DataFrame, list[str]]:
    """The series of a file's parts, by default on the shortest periods that they all have.

    A series that stands in several parts is taken from the one nearest to those periods.
    """
    spaced = [(name, _own_spacing(frame[name])) for frame in frames for name in frame.columns]
    if len(frames) == 1 and wanted is None:
        sparse = [name for name, series in spaced if series.index.dtype != frames[0].index.dtype]
        doubt = f"{listing(sparse)} has one value a quarter or year among shorter periods. Set the periods to its own."
        return frames[0], [Caution(doubt, serious=True)] * bool(sparse)
    versions: dict[str, dict[Frequency, pd.Series[float]]] = {}
    for name, series in spaced:
        if frequency_of(series.index) in versions.setdefault(name, {}):
            name = f"{name} ({len(versions) + 1})"
        versions.setdefault(name, {})[frequency_of(series.index)] = series
    months = MONTHS.__getitem__
    target = wanted or max((min(own, key=months) for own in versions.values()), key=months)
    columns, averaged = [], []
    for name, own in versions.items():
        nearest = max((one for one in own if months(one) <= months(target)), key=months, default=min(own, key=months))
        columns.append(coarsened(own[nearest].to_frame(name), target).dropna())
        averaged += [name] * (nearest != target)
    if (frame := pd.concat(columns, axis=1)).empty:
        raise InputError(f"The series cover no whole {target}. Choose shorter periods.")
    notes = [f"The file has several frequencies, and was read by {target}."] * (len(frames) > 1 and wanted is None)
    return frame, notes + [f"Each {target} holds the mean of its parts for {listing(averaged)}."] * bool(averaged)


def _own_spacing(series: "pd.Series[float]") -> "pd.Series[float]":
    """By quarter or year, if its values stand that far apart among shorter periods."""
    known, own = series.dropna().sort_index(), MONTHS[frequency_of(series.index)]
    periods = pd.PeriodIndex(known.index)
    steps = np.diff([period.ordinal for period in periods]) * own
    for code, months in (("Y", 12), ("Q", 3)):
        if months > own and len(steps) > 1 and steps.min() == months and not (steps % months).any():
            return known.set_axis(periods.asfreq(code))
    return series
