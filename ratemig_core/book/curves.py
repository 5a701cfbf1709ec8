"""`LossCurves`: marginal PDs and losses by period, and what they give each loan."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.book.lgd import LGD_BANDS
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.schedule import ROUNDING, discounted_losses, outstanding

# The columns of what a period holds: its terminal defaults, all who leave, and then the loss in each band of LGD.
DEFAULTS, LEAVERS, LOSSES = 0, 1, slice(2, None)
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class LossCurves:
    """`marginal` is (segment, state, column, period), for an obligor that opens in the state.

    A loss is that on a unit of exposure × LGD: the marginal PD, times the multiple by which the cycle moves the LGD.
    """

    marginal: Floats
    period_years: float

    def in_steps(self, step_years: float, years: float) -> "LossCurves":
        """The same curves over `years` in other periods, with a constant hazard inside each of their own."""
        edges = np.arange(math.ceil(years / step_years - ROUNDING) + 1, dtype=np.float64) * step_years
        period, part = self._position(edges)
        within = self.marginal[..., period] * _share(self.staying[:, :, None, period], part)
        return LossCurves(np.diff(self._before[..., period] + within).clip(0), step_years)

    def cumulative(self, column: int, segment: Ints, state: Ints, years: Floats) -> Floats:
        """A column's sum up to `years`. The arguments broadcast."""
        period, part = self._position(years)
        share = _share(self.staying[segment, state, period], part)
        at = (segment, state, column, period)
        return np.asarray(self._before[at] + self.marginal[at] * share)

    @cached_property
    def staying(self) -> Floats:
        """(segment, state, period): the chance that one who is there at a period's start is there at its end."""
        return (1 - ratio(self.marginal[:, :, LEAVERS], 1 - self._before[:, :, LEAVERS])).clip(0, 1)

    @cached_property
    def _before(self) -> Floats:
        return np.asarray(self.marginal.cumsum(axis=-1) - self.marginal)

    def _position(self, years: Floats) -> tuple[Ints, Floats]:
        length = years / self.period_years
        period = np.ceil(length - ROUNDING).astype(np.int64).clip(1, self.marginal.shape[-1]) - 1
        return period, (length - period).clip(0, 1)


def _share(staying: Floats, part: Floats) -> Floats:
    """Of a period's leavers, those who leave in its first `part`."""
    steady = staying > 1 - 1e-10
    return np.where(steady, part, (1 - staying**part) / np.where(steady, 1.0, 1 - staying))


def band_of(lgd: Floats, bands: int) -> Floats:
    """Where each LGD lies among the bands."""
    return np.interp(lgd, LGD_BANDS[:bands], np.arange(bands)).round(9)


def by_scenario(terms: LoanBook, curves: Sequence[LossCurves]) -> Floats:
    """(12 months or lifetime, loan, scenario): each loan's discounted loss from its own state."""
    cell = terms.segment * len(terms.scale) + terms.state
    marginal = np.stack([one.marginal[:, :, LOSSES] for one in curves], axis=2)
    staying = np.stack([one.staying for one in curves], axis=2)
    cells = (part.reshape(-1, *part.shape[2:]) for part in (marginal, staying))
    return _losses(terms, *cells, cell=cell, step_years=curves[0].period_years, elapsed=0.0)


def by_state(terms: LoanBook, curves: LossCurves, elapsed: float) -> Floats:
    """(12 months or lifetime, loan, state): each loan's loss after `elapsed` years, were it then in each state."""
    marginal = curves.marginal[:, :, LOSSES]
    return _losses(terms, marginal, curves.staying, cell=terms.segment, step_years=curves.period_years, elapsed=elapsed)


def _losses(terms: LoanBook, *curves: Floats, cell: Ints, step_years: float, elapsed: float) -> Floats:
    balance = terms.balance * outstanding(terms, elapsed) if elapsed else terms.balance
    loans = (band_of(terms.lgd, curves[0].shape[2]), balance, terms.ccf * terms.undrawn, terms.rate)
    shared = [np.require(array, requirements=["C", "W"]) for array in curves]
    by_loan = (cell, *loans, terms.maturity - elapsed, terms.amortisation)

    def from_loan(first: int) -> Floats:
        own = [np.require(array[first : first + _CHUNK], requirements=["C", "W"]) for array in by_loan]
        arguments: list[Any] = [*shared, *own, step_years, part := np.zeros((2, len(own[0]), curves[0].shape[1]))]
        discounted_losses(*arguments)
        return part

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        losses = np.concatenate(list(pool.map(from_loan, range(0, len(terms) or 1, _CHUNK))), axis=1)
    losses *= terms.lgd[:, None]
    return losses
