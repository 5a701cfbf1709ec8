"""How far apart a snapshot file's dates are, which decides the periods and estimators that suit it."""

import numpy as np

from ratemig_core.data.history import History


def snapshot_gap(history: History) -> float | None:
    """The median days between the snapshots up to the window's end (rule 1). None unless there are two."""
    days = history.actions.snapshot_days
    gaps = np.diff(days[days <= history.end_day])
    return float(np.median(gaps)) if len(gaps) else None
