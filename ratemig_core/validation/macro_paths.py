"""A model's factors after an origin: forecast from the macro data known then, or as they turned out."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS, calendar_periods, period_edges
from ratemig_core.economy.economy import MAX_VARIABLES, Economy
from ratemig_core.economy.periods import spans
from ratemig_core.economy.transforms import Transform
from ratemig_core.errors import EstimationError, listing
from ratemig_core.validation.origins import Origin

MAX_MISSING_YEARS = 2
# Fits an economy, which has at least the named series, to the macro data known at an origin.
EconomyFitter = Callable[[pd.DataFrame, tuple[str, ...]], Economy]
# Where factors come from after an origin: a forecast, or the macro series as they turned out.
Future = EconomyFitter | pd.DataFrame


def periods_ahead(transform: Transform, origin: Origin) -> pd.PeriodIndex:
    """The periods of the ratings that the horizon touches."""
    # The margins keep a period out that is touched only because a calendar year is not 365.25 days long.
    return calendar_periods(origin.day + 5, origin.day + origin.years * DAYS_PER_YEAR - 5, transform.frequency)[0]


def shares_ahead(transform: Transform, origin: Origin) -> Floats:
    """How much of each of `periods_ahead` lies in the horizon, to the month."""
    inner = period_edges(periods_ahead(transform, origin))[1:-1]
    months = np.rint((inner - origin.day) * 12 / DAYS_PER_YEAR)
    return np.asarray(np.diff([0.0, *months, origin.years * 12]) / MONTHS[transform.frequency])


def realised_factors(transform: Transform, origin: Origin, macro: pd.DataFrame) -> pd.DataFrame:
    """The factors over the horizon from later macro values, with the transform as it was frozen at the origin."""
    factors = transform.factors(macro).reindex(periods_ahead(transform, origin))
    if (missing := factors.isna().any(axis=1).to_numpy()).any():
        raise EstimationError(
            f"The macro series do not cover {spans(factors.index, missing)}, so they cannot be taken as realised. "
            "Forecast them, or bring later values."
        )
    return factors


def forecast_factors(transform: Transform, origin: Origin, fit: EconomyFitter, paths: int, seed: int) -> Floats:
    """(path, period, factor) over the horizon, from a VECM of the macro series. Paths are antithetic pairs."""
    if len(columns := transform.columns) > MAX_VARIABLES:
        raise EstimationError(
            f"{len(columns)} macro series ({listing(columns, 3)}) are too many to forecast together; the limit is "
            f"{MAX_VARIABLES}. Choose fewer, or take them as realised."
        )
    economy = fit(transform.history if origin.macro is None else origin.macro, columns)
    periods = periods_ahead(transform, origin)
    last = periods[-1].asfreq(economy.origin.freqstr, "end")
    steps = last.ordinal - economy.origin.ordinal
    if steps * MONTHS[economy.frequency] > 12 * (origin.years + MAX_MISSING_YEARS):
        raise EstimationError(
            f"The macro series stop in {economy.origin}, too long before {periods[0]} to forecast it. Bring later "
            "values, or leave out the series that stop early."
        )
    loadings = economy.reading_loadings(steps)
    half = np.random.default_rng(seed).standard_normal((paths // 2, loadings.shape[-1]))
    readings = economy.mean_readings(steps) + np.tensordot(np.vstack([half, -half]), loadings, (1, 2))
    values = economy.values(readings)[..., [economy.position(column) for column in columns]]
    factors = transform.replay(values, economy.origin)
    return factors[:, transform.replay_periods(steps, economy.origin).get_indexer(periods)]
