"""The Aalen-Johansen estimator: the product of each day's observed migration, with no assumption of constant rates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.clock import DAYS_PER_YEAR, DateLike, anniversaries, to_date, to_day
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.markov.estimate import Estimate, directions_of, observed_states
from ratemig_core.models.markov.events import Events
from ratemig_core.models.markov.generators import REPAIRS, Repair
from ratemig_core.models.markov.weighting import Weighted, Weights


@dataclass(frozen=True, eq=False, repr=False)
class AalenJohansenFit(Estimate, MatrixChain):
    """`between` is the product-limit matrix of a span. Forecasts use the mean of the yearly matrices.

    `edges` are the years' edges, and `year_weights` (year, state) gives each year's share of each row.
    """

    events: Events
    edges: Floats
    year_weights: Floats

    def between_days(self, start: float, end: float) -> Floats:
        first, last = self.source.window
        if start < first - 1 or end > last + 1:
            raise InputError(
                f"The span from {to_date(start)} to {to_date(end)} leaves the window, {to_date(first)} to "
                f"{to_date(last)}. Aalen-Johansen knows nothing outside it: use matrix() for a forecast."
            )
        return np.asarray(self.events.products(np.array([start, end]))[0])

    def between(self, start: DateLike, end: DateLike) -> pd.DataFrame:
        """The product-limit matrix over `(start, end]`. A state that nobody holds in that span has no data."""
        matrix = super().between(start, end)
        span = np.array([to_day(start), to_day(end)])
        held = self.source.by_period(np.clip(span, *self.source.window))[1][0] > 0
        matrix.loc[~(held | self.scale.absorbing)] = np.nan
        return matrix

    def standard_errors(self, start: DateLike, end: DateLike) -> pd.DataFrame:
        """Greenwood-type standard errors of `between(start, end)`."""
        errors = np.sqrt((self.events.influences(to_day(start), to_day(end)) ** 2).sum(axis=0))
        return self.scale.frame(errors).where(self.between(start, end).notna())

    def error_directions(self) -> Floats:
        cells = len(self.scale) ** 2
        covariance = np.zeros((cells, cells))
        for start, end, weights in zip(self.edges[:-1], self.edges[1:], self.year_weights, strict=True):
            influences = (self.events.influences(start, end) * weights[:, None]).reshape(-1, cells)
            covariance += influences.T @ influences
        return directions_of(covariance).reshape(-1, *self.parameters.shape)

    def _redrawn(self, random: np.random.Generator) -> Floats:
        events = self.events
        at_risk = events.at_risk[events.time, events.origin]
        shares = random.poisson(events.share * at_risk) / at_risk
        draw = events.time * len(self.scale) + events.origin
        shares /= np.maximum(np.bincount(draw, shares)[draw], 1.0)
        return _mean(replace(events, share=shares).products(self.edges), self.year_weights)

    def _refitted(self, source: Weighted) -> Floats:
        return _mean(_events(source).products(self.edges), _shares(_exposure(source, self.edges)))


def fit_aalen_johansen(
    history: History, *, weights: Weights = "obligor", half_life: float | None = None, repair: Repair = "diagonal"
) -> AalenJohansenFit:
    """Estimate without assuming constant rates.

    `matrix()` averages the matrices of the window's whole years, counted back from its end, and weights each row by
    its years at risk. A window shorter than a year is one step.

    history: from `read_history`. weights, half_life, repair: as in `fit_cohort`.

    >>> crisis = rm.read_history("sample_data/corporate_ratings.csv.gz").window("2008-12-31", "2009-12-31")
    >>> print(f"{rm.fit_aalen_johansen(crisis).matrix().loc['B', 'D']:.1%}")
    17.7%
    """
    require_choice("The repair", repair, REPAIRS)
    source = Weighted(history, weights, half_life)
    source.history("The Aalen-Johansen estimator")
    edges, step_years = _years_back(history), 1.0
    if len(edges) < 2:
        edges, step_years = source.window, float(np.diff(source.window)[0]) / DAYS_PER_YEAR
    events, exposure = _events(source), _exposure(source, edges)
    years = exposure.sum(axis=0)
    if weights != "obligor" or half_life is not None:
        years = ratio(years**2, _exposure(source, edges, power=2).sum(axis=0))
    return AalenJohansenFit(
        scale=history.scale,
        observed=observed_states(years, source),
        parameters=_mean(events.products(edges), _shares(exposure)),
        step_years=step_years,
        repair=repair,
        source=source,
        years_at_risk=years,
        events=events,
        edges=edges,
        year_weights=_shares(exposure),
    )


def _years_back(history: History) -> Floats:
    """The window's end and its anniversaries before it, rising."""
    count = int((history.end_day - history.start_day + 1) / DAYS_PER_YEAR)
    if history.actions.elapsed:
        return history.end_day - DAYS_PER_YEAR * np.arange(count, -1.0, -1.0)
    first = to_day(pd.Timestamp(history.end) - pd.DateOffset(years=count))
    return np.append(anniversaries(first, history.end_day + 2, "year")[:count], history.end_day)


def _events(source: Weighted) -> Events:
    return Events.of(source.spells, len(source.data.scale), source.window[0], source.spell_weights())


def _exposure(source: Weighted, edges: Floats, power: int = 1) -> Floats:
    """(year, state): weighted years at risk."""
    inside = np.maximum(edges, source.window[0])
    years = source.by_period(inside, power)[1]
    return np.asarray(years * source.age_weights(edges[1:], power)[:, None])


def _shares(exposure: Floats) -> Floats:
    return ratio(exposure, exposure.sum(axis=0), 1 / len(exposure))


def _mean(matrices: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("yi,yij->ij", weights, matrices))
