"""What each loan owes through time, and the discounted losses on that schedule."""

import math

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.book.loans import ANNUITY, BULLET, LINEAR, LoanBook
from ratemig_core.jit import kernel

# An annuity at a smaller rate than this is linear, to the digits that its formula keeps.
_TINY_RATE = 1e-7
ROUNDING = 1e-9


def outstanding(terms: LoanBook, years: Floats | float) -> Floats:
    """By loan: the share of today's balance that is owed after `years`. An annuity is level at the loan's rate."""
    left, force = (terms.maturity - years).clip(0), np.log1p(terms.rate)
    annuity = (terms.amortisation == ANNUITY) & (np.abs(force) > _TINY_RATE)
    force = np.where(annuity, force, 1.0)
    share = np.where(annuity, np.expm1(-force * left) / np.expm1(-force * terms.maturity), left / terms.maturity)
    return np.where(left > ROUNDING, np.where(terms.amortisation == BULLET, 1.0, share), 0.0)


def exposure_after(terms: LoanBook, years: Floats | float) -> Floats:
    """By loan. The undrawn amount stays until maturity."""
    live = terms.maturity - years > ROUNDING
    return terms.balance * outstanding(terms, years) + terms.ccf * terms.undrawn * live


def mean_exposure(terms: LoanBook, first_month: int, months: int) -> Floats:
    """By loan: the mean over some months of the exposure at their starts. The month of maturity counts in part."""
    parts = (
        exposure_after(terms, month / 12) * (12 * terms.maturity - month).clip(0, 1)
        for month in range(first_month, first_month + months)
    )
    return np.asarray(sum(parts) / months)


@kernel
def discounted_losses(
    curves: Floats,
    staying: Floats,
    cell: Ints,
    band: Floats,
    balance: Floats,
    drawable: Floats,
    rate: Floats,
    maturity: Floats,
    amortisation: Ints,
    step_years: float,
    losses: Floats,
) -> None:
    """Fill `losses`, (12 months or lifetime, loan, curve), for an LGD of 1.

    curves: (cell, curve, band, step), the marginal loss on a unit of exposure. A loan's `band` may lie between two.
    staying: (cell, curve, step), the chance of lasting through a step, which shares out the step of maturity.
    """
    weights, year = np.empty(curves.shape[3]), round(1.0 / step_years)
    for loan in range(len(cell)):
        length = maturity[loan] / step_years
        last = max(math.ceil(length - ROUNDING), 1) - 1
        part, force = min(length - last, 1.0), math.log1p(rate[loan])
        # The exposure at the start of step t is level + slope t + curved (1 + rate)^(t step_years).
        level, slope, curved = balance[loan] + drawable[loan], 0.0, 0.0
        if amortisation[loan] == ANNUITY and abs(force) > _TINY_RATE:
            curved = -balance[loan] / math.expm1(force * maturity[loan])
            level -= curved
        elif amortisation[loan] == ANNUITY or amortisation[loan] == LINEAR:
            slope = -balance[loan] / length
        factor = discount = math.exp(-force * step_years)
        for step in range(last + 1):
            weights[step] = (level + slope * step) * discount + curved * factor
            discount *= factor
        final = weights[last] * math.exp(force * step_years * (1.0 - part))
        early, lower = min(year, last), min(int(band[loan]), curves.shape[2] - 1)
        for curve in range(curves.shape[1]):
            stays = staying[cell[loan], curve, last]
            cut = final * (part if part == 1.0 or stays > 1.0 - 1e-10 else (1.0 - stays**part) / (1.0 - stays))
            for node in range(lower, lower + 1 + (band[loan] > lower)):
                marginal, share = curves[cell[loan], curve, node], 1.0 - abs(band[loan] - node)
                first = _sum_of_products(weights, marginal, 0, early)
                losses[0, loan, curve] += share * (first + cut * marginal[last] * (last < year))
                rest = _sum_of_products(weights, marginal, early, last)
                losses[1, loan, curve] += share * (first + rest + cut * marginal[last])


@kernel
def _sum_of_products(left: Floats, right: Floats, start: int, end: int) -> float:
    """In four sums, which the processor can add to at once."""
    a = b = c = d = 0.0
    whole = end - (end - start) % 4
    for at in range(np.uint64(start), np.uint64(whole), np.uint64(4)):
        a += left[at] * right[at]
        b += left[at + np.uint64(1)] * right[at + np.uint64(1)]
        c += left[at + np.uint64(2)] * right[at + np.uint64(2)]
        d += left[at + np.uint64(3)] * right[at + np.uint64(3)]
    for step in range(whole, end):
        a += left[step] * right[step]
    return a + b + c + d
