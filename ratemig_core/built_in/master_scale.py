"""S&P's long-run PDs, on the grades of any agency's scale."""

import datetime as dt
from functools import lru_cache

import numpy as np
import pandas as pd

from ratemig_core.built_in.tables import sp_default_rates_by_grade
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.read.ratings.spellings import normalise, notch_of

_MIN_YEARS, _MIN_GRADES = 10, 4


@lru_cache(64)
def long_run_pds(scale: Scale, end: dt.date) -> pd.Series:
    """By grade, the mean default rate of the years that were over by `end`. The series' name says which they are.

    A notch between two letter grades is interpolated in logarithms. Grades above the best that ever defaulted, or
    below CCC, are left out. It is empty if the grades are not an agency's, or under ten years are known.
    """
    rates = sp_default_rates_by_grade().loc[: str((end + dt.timedelta(1)).year - 1)]
    notches = np.array([notch_of(normalise(grade)) for grade in scale.grades], dtype=float)
    if len(rates) < _MIN_YEARS or len(notches) < _MIN_GRADES or not (np.diff(notches) > 0).all():
        return pd.Series(dtype=float)
    means = rates.mean().loc[lambda pds: pds > 0]
    known = np.array([notch_of(normalise(grade)) for grade in means.index], dtype=float)
    pds = np.exp(np.interp(notches, known, np.log(means), np.nan, np.nan))
    name = f"S&P's long-run PDs, {rates.index[0]}-{rates.index[-1]}"
    return pd.Series(pds if scale.mask(Kind.DEFAULT).any() else np.nan, list(scale.grades), name=name).dropna()
