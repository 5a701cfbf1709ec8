"""RateMig: credit-rating migration matrices, default probabilities and stress tests.

`__all__` is the public surface, and later releases keep it working. The modules behind it may change.
"""

from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.read_history import read_history
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.errors import DataWarning, EstimationError, InputError
from ratemig_core.markov.aalen_johansen import fit_aalen_johansen
from ratemig_core.markov.binomial import low_default_bounds
from ratemig_core.markov.cohort import fit_cohort
from ratemig_core.markov.duration import fit_duration
from ratemig_core.markov.panel import fit_panel
from ratemig_core.measures import mobility, pd_term_structure
from ratemig_core.series import rolling

__version__ = "0.1.0"

__all__ = [
    "CleaningRules",
    "Counts",
    "DataWarning",
    "EstimationError",
    "History",
    "InputError",
    "Scale",
    "fit_aalen_johansen",
    "fit_cohort",
    "fit_duration",
    "fit_panel",
    "low_default_bounds",
    "mobility",
    "pd_term_structure",
    "read_history",
    "rolling",
]
