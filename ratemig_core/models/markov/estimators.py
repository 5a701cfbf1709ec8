"""The through-the-cycle estimators by name, as the command line and the dashboard offer them."""

from collections.abc import Callable

from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.models.markov.aalen_johansen import fit_aalen_johansen
from ratemig_core.models.markov.cohort import fit_cohort
from ratemig_core.models.markov.duration import fit_duration
from ratemig_core.models.markov.estimate import Estimate
from ratemig_core.models.markov.panel import fit_panel
from ratemig_core.models.markov.snapshots import unseen_moves

ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "duration": fit_duration,
    "cohort": fit_cohort,
    "aalen-johansen": fit_aalen_johansen,
    "panel": fit_panel,
}


def default_method(data: History | Counts) -> str:
    """The duration estimator, unless the ratings are snapshots more than a month apart."""
    return "panel" if unseen_moves(data) else "duration"
