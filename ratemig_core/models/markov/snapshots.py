"""How far apart a snapshot file's dates are, which decides the periods and estimators that suit it."""

import numpy as np

from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History


def snapshot_gap(history: History) -> float | None:
    """The median days between the snapshots up to the window's end (rule 1). None unless there are two."""
    days = history.actions.snapshot_days
    gaps = np.diff(days[days <= history.end_day])
    return float(np.median(gaps)) if len(gaps) else None


def unseen_moves(data: History | Counts) -> tuple[Caution, ...]:
    """A caution, if the ratings are snapshots too far apart for intensities to be read from their moves."""
    gap = snapshot_gap(data) if isinstance(data, History) else None
    if gap is None or gap <= 35:
        return ()
    seen = (
        f"The ratings are seen once a {'year' if gap > 100 else 'quarter'}, so this model misses the moves in between"
    )
    return (Caution(f"{seen}, and understates the worst grades' PDs. The panel estimator allows for them.", True),)
