"""Which cuts of a row have enough data for a coefficient of their own, and whose the others take."""

import numpy as np

from ratemig_core.arrays import Floats, Ints


def enough_moves(counts: Floats, least: float, factors: int, periods: int) -> bool:
    """Whether (case, outcome) counts hold `least` moves, in more periods than there are factors."""
    by_period = counts.reshape(periods, -1, counts.shape[-1]).sum(axis=1)
    by_period[:, by_period.sum(axis=0).argmax()] = 0.0
    moves = by_period.sum(axis=1)
    return bool(moves.sum() >= least and (least == 0 or np.count_nonzero(moves) > factors))


def lenders(counts: Floats, stay: int, least: float) -> Ints:
    """(cut): the cut whose coefficient each cut uses, or -1 throughout if none can have one.

    `counts` is (group, outcome): one group for a slope, and the two that are compared for an indicator. Outcomes are
    pooled from each end towards `stay` until every group has `least`, and the cuts between the pools are the lenders.
    The other cuts borrow on their own side of `stay` if they can, and from nearer to it if they can.
    """
    cuts = counts.shape[1] - 1
    running = np.column_stack([np.zeros(len(counts)), np.cumsum(counts, axis=1)])

    def full(first: int, last: int) -> bool:
        return bool((running[:, last + 1] - running[:, first] >= least).all())

    own, first, last = [], 0, cuts
    for cut in range(cuts - 1, stay - 1, -1):
        if full(cut + 1, last) and full(0, cut):
            own.append(cut)
            last = cut
    for cut in range(stay):
        if full(first, cut) and full(cut + 1, last):
            own.append(cut)
            first = cut + 1

    def remoteness(cut: int, lender: int) -> tuple[bool, bool, int]:
        return (cut < stay) != (lender < stay), lender < cut if cut < stay else lender > cut, abs(lender - cut)

    return np.array([min((remoteness(cut, lender), lender) for lender in own)[1] if own else -1 for cut in range(cuts)])
