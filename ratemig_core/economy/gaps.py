"""Bridge the short gaps in macro series, such as a month that a statistics office never published."""

import numpy as np
import pandas as pd

from ratemig_core.errors import listing

MAX_BRIDGED_PERIODS = 3


def bridged(macro: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The series with a straight line across each gap of up to three periods, and a note that names them.

    A flag keeps its gaps, since half a recession is no value of it. So does a series that is blank more often than not.
    """
    values, place = macro.to_numpy(dtype=np.float64), np.arange(len(macro))[:, None]
    known = ~np.isnan(values)
    before = np.maximum.accumulate(np.where(known, place, -np.inf))
    after = np.minimum.accumulate(np.where(known, place, np.inf)[::-1])[::-1]
    short = ~known & (after - before <= MAX_BRIDGED_PERIODS + 1)
    short &= (known & (values != 0) & (values != 1)).any(axis=0) & (2 * short.sum(axis=0) < known.sum(axis=0))
    if not short.any():
        return macro, ()
    named = [f"{macro.columns[at]} in {macro.index[row]}" for row, at in np.argwhere(short).tolist()]
    note = f"Gaps were bridged by a straight line between their neighbours: {listing(named, 4)}."
    return macro.mask(short, macro.astype("float64").interpolate()), (note,)


def last_gap(macro: pd.DataFrame) -> str:
    """Words that name the last period in which a series that has begun has no value. Empty if there is none."""
    holes = np.argwhere((macro.isna() & macro.notna().cummax()).to_numpy())
    return (
        f"{macro.columns[int(holes[-1, 1])]!r} has a gap up to {macro.index[int(holes[-1, 0])]}" if len(holes) else ""
    )
