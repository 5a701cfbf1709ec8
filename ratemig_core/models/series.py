"""Migration matrices through time: the data's own, and any model's on the same dates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, freeze, ratio
from ratemig_core.checks import require_between, require_ratings
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency, calendar_periods, period_years, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Scale
from ratemig_core.errors import EstimationError
from ratemig_core.models.markov.binomial import binomial_limits
from ratemig_core.models.markov.events import Events
from ratemig_core.models.markov.exponential import exponential, generator_of
from ratemig_core.models.measures import (
    default_probabilities,
    downgrade_probabilities,
    mobilities,
    move_rates,
    portfolio_pd,
)
from ratemig_core.models.model import MAX_HORIZON_YEARS, MigrationModel


@dataclass(frozen=True, eq=False)
class MatrixSeries:
    """One matrix per span of days `(starts, ends]`, NaN in the rows of states with no data.

    `at_risk` is (span, state): the mean number of obligors, which weights portfolio figures.
    """

    scale: Scale
    starts: Floats
    ends: Floats
    matrices: Floats
    at_risk: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The last date of each span."""
        return to_dates(self.ends).rename("date")

    @property
    def years(self) -> float:
        """The length of a span, to the month."""
        return round(float(np.mean(self.ends - self.starts)) / DAYS_PER_YEAR * 12) / 12

    @property
    def pds(self) -> pd.DataFrame:
        """PDs by date and grade."""
        grades = pd.Index(self.scale.grades, name="grade")
        return pd.DataFrame(default_probabilities(self.matrices, self.scale), self.dates, grades)

    def pd_of(self, grade: str | None = None) -> Floats:
        """One grade's PD by span, or with None the whole portfolio's."""
        if grade is None:
            return portfolio_pd(self.matrices, self.scale, self.at_risk)
        return default_probabilities(self.matrices, self.scale)[:, self.scale.index(grade)]

    @property
    def has_defaults(self) -> bool:
        return bool((default_probabilities(self.matrices, self.scale) > 0).any())

    def downgrades_of(self, grade: str | None = None) -> Floats:
        """As `pd_of`, for ending in a lower grade or in default."""
        if grade is None:
            return move_rates(self.matrices, self.scale, self.at_risk)[1]
        return downgrade_probabilities(self.matrices, self.scale)[:, self.scale.index(grade)]

    def pd_limits(self, grade: str | None = None, level: float = 0.95) -> tuple[Floats, Floats]:
        """Binomial limits for `pd_of`, at the mean number of obligors. They suit the data's series, not a model's."""
        graded = self.at_risk[:, : len(self.scale.grades)]
        size = graded.sum(axis=1) if grade is None else graded[:, self.scale.index(grade)]
        return binomial_limits(self.pd_of(grade), np.where(size > 0, size, np.nan), level)

    @property
    def mobility(self) -> Floats:
        """The SVD index by span."""
        return mobilities(self.matrices, self.scale)

    def summary(self) -> pd.DataFrame:
        """By date: the portfolio's PD, both mobility indices, the upgrade and downgrade rates, and the drift."""
        up, down = move_rates(self.matrices, self.scale, self.at_risk)
        shorrocks = mobilities(self.matrices, self.scale, "shorrocks")
        columns = {"pd": self.pd_of(), "mobility": self.mobility, "shorrocks": shorrocks}
        return pd.DataFrame(columns | {"upgrades": up, "downgrades": down, "drift": up - down}, self.dates)

    def with_matrices(self, matrices: Floats) -> "MatrixSeries":
        """Other matrices over the same spans. A state with no data in a span has none here either."""
        return replace(self, matrices=np.where(np.isnan(self.matrices), np.nan, matrices))

    def of_model(self, model: MigrationModel) -> "MatrixSeries":
        """What `model` gives over the same spans."""
        matrices = [model.between_days(start, end) for start, end in zip(self.starts, self.ends, strict=True)]
        return self.with_matrices(model.masked(np.array(matrices)))


def trailing_products(steps: Floats, length: int) -> Floats:
    """(..., step - length + 1, state, state): the product of each `length` consecutive step matrices."""
    count = steps.shape[-3] - length + 1
    products = steps[..., :count, :, :]
    for offset in range(1, length):
        products = products @ steps[..., offset : offset + count, :, :]
    return products


def whole_edges(data: History | Counts, step: Frequency) -> Floats:
    """The edges of the window's whole calendar periods. `Counts` keep their own step."""
    if isinstance(data, Counts):
        whole = np.flatnonzero(data.whole)
        return data.edges[np.append(whole, whole[-1:] + 1)]
    edges = calendar_periods(data.start_day, data.end_day, step, data.actions.elapsed)[1]
    return edges[(edges >= data.start_day - 1e-6) & (edges <= data.end_day + 1e-6)]


def rolling(data: History | Counts, years: float = 1.0, step: Frequency = "quarter") -> MatrixSeries:
    """The matrix of `data` over the trailing `years`, at the end of each whole calendar `step`.

    A history gives Aalen-Johansen matrices. `Counts` keep their own step, and give products of each period's
    duration matrix. The span is rounded to whole steps, and shortened to the window if that is shorter.

    >>> series = rm.rolling(rm.read_history("sample_data/corporate_ratings.csv.gz"), years=1, step="year")
    >>> series.pds.loc["2007":"2009", "B"].round(3).tolist()
    [0.047, 0.061, 0.177]
    """
    require_ratings(data)
    require_between("The span in years", years, 0, MAX_HORIZON_YEARS)
    step = data.frequency if isinstance(data, Counts) else step
    edges = whole_edges(data, step)
    if len(edges) < 2:
        raise EstimationError(f"The window holds no whole {step}, so there is no series over time. Widen it.")
    lengths = np.diff(edges) / DAYS_PER_YEAR
    if isinstance(data, Counts):
        exposed = data.years_at_risk[data.whole].sum(axis=1)
        rates = ratio(data.moves[data.whole].sum(axis=1), exposed[:, :, None])
        steps = exponential(generator_of(rates) * lengths[:, None, None])
    else:
        spells, weight = data.pooled_arrays
        exposed = data.moves_by_period(edges)[1].sum(axis=1)
        steps = Events.of(spells, len(data.scale), edges[0], weight).products(edges)

    length = min(max(round(years / period_years(step)), 1), len(steps))
    starts, ends = edges[:-length], edges[length:]
    years_at_risk = np.lib.stride_tricks.sliding_window_view(exposed, length, axis=0).sum(axis=-1)
    known = (years_at_risk > 0) | data.scale.absorbing
    matrices = np.where(known[:, :, None], trailing_products(steps, length), np.nan)
    return MatrixSeries(data.scale, starts, ends, matrices, years_at_risk / (ends - starts)[:, None] * DAYS_PER_YEAR)
