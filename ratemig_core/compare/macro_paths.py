"""A model's factors after an origin: forecast from the macro data known then, or as they turned out."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.compare.origins import Origin
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS, calendar_periods
from ratemig_core.errors import EstimationError, listing
from ratemig_core.factors.periods import spans
from ratemig_core.factors.transforms import Transform
from ratemig_core.scenarios.economy import MOST_VARIABLES, Economy, fit_economy

MOST_MISSING_YEARS = 2
# The models with observable factors share their series, and so one economy an origin.
_economies: WeakKeyDictionary[Origin, dict[tuple[str, ...], Economy]] = WeakKeyDictionary()


def periods_ahead(transform: Transform, origin: Origin) -> pd.PeriodIndex:
    """The periods of the ratings that the horizon touches."""
    # The margins keep a period out that is touched only because a calendar year is not 365.25 days long.
    return calendar_periods(origin.day + 5, origin.day + origin.years * DAYS_PER_YEAR - 5, transform.frequency)[0]


def realised_factors(transform: Transform, origin: Origin, macro: pd.DataFrame) -> pd.DataFrame:
    """The factors over the horizon from later macro values, with the transform as it was frozen at the origin."""
    factors = transform.factors(macro).reindex(periods_ahead(transform, origin))
    if (missing := factors.isna().any(axis=1).to_numpy()).any():
        raise EstimationError(
            f"The macro series do not cover {spans(factors.index, missing)}, so they cannot be taken as realised. "
            "Forecast them, or bring later values."
        )
    return factors


def forecast_factors(transform: Transform, origin: Origin, paths: int, seed: int) -> Floats:
    """(path, period, factor) over the horizon, from a VECM of the transform's series. Paths are antithetic pairs."""
    economy, periods = _economy(transform, origin), periods_ahead(transform, origin)
    last = periods[-1].asfreq(economy.origin.freq, "end")
    steps = last.ordinal - economy.origin.ordinal
    if steps * MONTHS[economy.frequency] > 12 * (origin.years + MOST_MISSING_YEARS):
        raise EstimationError(
            f"The macro series stop in {economy.origin}, too long before {periods[0]} to forecast it. Bring later "
            "values, or leave out the series that stop early."
        )
    loadings = economy.reading_loadings(steps)
    half = np.random.default_rng(seed).standard_normal((paths // 2, loadings.shape[-1]))
    readings = economy.mean_readings(steps) + np.tensordot(np.vstack([half, -half]), loadings, (1, 2))
    factors = transform.replay(economy.values(readings), economy.origin)
    return factors[:, transform.replay_periods(steps, economy.origin).get_indexer(periods)]


def _economy(transform: Transform, origin: Origin) -> Economy:
    columns, known = transform.columns, _economies.setdefault(origin, {})
    if len(columns) > MOST_VARIABLES:
        raise EstimationError(
            f"{len(columns)} macro series ({listing(columns, 3)}) are too many to forecast together; the limit is "
            f"{MOST_VARIABLES}. Choose fewer, or take them as realised."
        )
    if columns not in known:
        known[columns] = fit_economy(transform.history)
    return known[columns]
