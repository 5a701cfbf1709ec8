"""Find firms that move in step, as merged firms do (Koopman, Lucas and Monteiro 2008, §6.1)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratemig_core.arrays import Floats
from ratemig_core.data.spells import Spells


def merger_days(spells: Spells, obligors: int, coincident_moves: int) -> Floats:
    """By obligor, the day from which it duplicates another; infinity if it never does.

    Firms coincide when they make `coincident_moves` moves in a row on the same days to the same states. The firm
    that was rated first stays, and the others are dropped from the first of those moves.
    """
    merged_on = np.full(obligors, np.inf)
    moved = spells.to >= 0
    if moved.sum() < coincident_moves:
        return merged_on
    owners, days, targets = (
        sliding_window_view(values[moved], coincident_moves) for values in (spells.obligor, spells.end, spells.to)
    )
    own_run = owners[:, 0] == owners[:, -1]
    owner, runs = owners[own_run, 0], np.hstack([days[own_run], targets[own_run]])

    first_rated = np.full(obligors, np.inf)
    np.minimum.at(first_rated, spells.obligor, spells.begin)
    order = np.lexsort((owner, first_rated[owner], *runs.T))
    copies = order[1:][(np.diff(runs[order], axis=0) == 0).all(axis=1)]
    np.minimum.at(merged_on, owner[copies], runs[copies, 0])
    return merged_on
