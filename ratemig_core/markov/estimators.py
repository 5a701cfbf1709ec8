"""The through-the-cycle estimators by name, as the command line and the dashboard offer them."""

from collections.abc import Callable

from ratemig_core.markov.aalen_johansen import fit_aalen_johansen
from ratemig_core.markov.cohort import fit_cohort
from ratemig_core.markov.duration import fit_duration
from ratemig_core.markov.estimate import Estimate
from ratemig_core.markov.panel import fit_panel

ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "duration": fit_duration,
    "cohort": fit_cohort,
    "aalen-johansen": fit_aalen_johansen,
    "panel": fit_panel,
}
