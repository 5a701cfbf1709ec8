"""RateMig: credit-rating migration matrices, default probabilities and stress tests.

`__all__` is the public surface, and later releases keep it working. The modules behind it may change.
"""

from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.macro import read_macro
from ratemig_core.data.read_history import read_history
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.errors import DataWarning, EstimationError, InputError
from ratemig_core.factors.intensity import fit_intensity
from ratemig_core.latent.intensity import fit_latent_intensity
from ratemig_core.markov.aalen_johansen import fit_aalen_johansen
from ratemig_core.markov.assumptions import check_homogeneity, check_markov
from ratemig_core.markov.binomial import low_default_bounds
from ratemig_core.markov.cohort import fit_cohort
from ratemig_core.markov.duration import fit_duration
from ratemig_core.markov.ecb import ecb_statistics
from ratemig_core.markov.given import from_matrix
from ratemig_core.markov.panel import fit_panel
from ratemig_core.markov.plausibility import check_plausibility
from ratemig_core.markov.read_matrix import read_matrix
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
    "check_homogeneity",
    "check_markov",
    "check_plausibility",
    "ecb_statistics",
    "fit_aalen_johansen",
    "fit_cohort",
    "fit_duration",
    "fit_intensity",
    "fit_latent_intensity",
    "fit_panel",
    "from_matrix",
    "low_default_bounds",
    "mobility",
    "pd_term_structure",
    "read_history",
    "read_macro",
    "read_matrix",
    "rolling",
]
