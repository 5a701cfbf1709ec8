"""RateMig: credit-rating migration matrices, default probabilities and stress tests.

`__all__` is the public surface, and later releases keep it working. The modules behind it may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ratemig_core import released as released

if TYPE_CHECKING:
    from ratemig_core.analyses.compare.runs import backtest
    from ratemig_core.data.counts import Counts
    from ratemig_core.data.history import History
    from ratemig_core.data.rules import CleaningRules
    from ratemig_core.data.scale import Scale
    from ratemig_core.economy.diagnostics import unit_roots
    from ratemig_core.economy.economy import fit_economy
    from ratemig_core.economy.johansen import johansen, lag_criteria
    from ratemig_core.economy.recipes import Recipe
    from ratemig_core.economy.scenario import Scenario, Shock
    from ratemig_core.economy.transforms import fit_transform
    from ratemig_core.economy.vecm import fit_vecm
    from ratemig_core.errors import DataWarning, EstimationError, InputError
    from ratemig_core.export.replay import run_study
    from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
    from ratemig_core.models.factors.intensity import fit_intensity
    from ratemig_core.models.factors.probit import fit_probit
    from ratemig_core.models.factors.products import aalen_johansen_counts
    from ratemig_core.models.factors.selection import compare_specifications, select_variables
    from ratemig_core.models.factors.z_factor import conditional_matrix, fit_z_factor
    from ratemig_core.models.latent.forecast import CycleConditions
    from ratemig_core.models.latent.gaussian.fitting import fit_latent_gaussian
    from ratemig_core.models.latent.intensity import fit_latent_intensity
    from ratemig_core.models.latent.table import compare_latent_models
    from ratemig_core.models.markov.aalen_johansen import fit_aalen_johansen
    from ratemig_core.models.markov.assumptions import check_homogeneity, check_markov
    from ratemig_core.models.markov.binomial import low_default_bounds
    from ratemig_core.models.markov.cohort import fit_cohort
    from ratemig_core.models.markov.duration import fit_duration
    from ratemig_core.models.markov.ecb import ecb_statistics
    from ratemig_core.models.markov.given import from_matrix
    from ratemig_core.models.markov.panel import fit_panel
    from ratemig_core.models.markov.plausibility import check_plausibility
    from ratemig_core.models.measures import mobility, pd_term_structure
    from ratemig_core.models.momentum.cycle import CycleOffset
    from ratemig_core.models.momentum.fit import fit_momentum
    from ratemig_core.models.momentum.model import Downgraded
    from ratemig_core.models.momentum.variants import momentum_variants
    from ratemig_core.models.regimes.fitting import fit_regimes
    from ratemig_core.models.regimes.phases import nber_phases, threshold_phases
    from ratemig_core.models.regimes.recovery import regime_recovery
    from ratemig_core.models.series import rolling
    from ratemig_core.projection.portfolio import Assumptions, Portfolio
    from ratemig_core.projection.projection import project, weighted_results
    from ratemig_core.projection.reverse import reverse_stress
    from ratemig_core.projection.stress_model import StressModel
    from ratemig_core.read.counts.counts import read_counts
    from ratemig_core.read.counts.layout import counts_query, write_counts
    from ratemig_core.read.loans.portfolio import read_portfolio
    from ratemig_core.read.macro.joining import join_macro
    from ratemig_core.read.macro.scenario import read_scenario
    from ratemig_core.read.macro.series import read_macro
    from ratemig_core.read.matrices.matrix import read_matrix
    from ratemig_core.read.ratings.history import read_history
    from ratemig_core.read.ratings.scale import read_scale, scale_table

__version__ = "0.1.0"

__all__ = [
    "Assumptions",
    "CleaningRules",
    "Counts",
    "CycleConditions",
    "CycleOffset",
    "DataWarning",
    "Downgraded",
    "EstimationError",
    "History",
    "InputError",
    "Portfolio",
    "Recipe",
    "Scale",
    "Scenario",
    "Shock",
    "StressModel",
    "aalen_johansen_counts",
    "backtest",
    "check_homogeneity",
    "check_markov",
    "check_plausibility",
    "compare_latent_models",
    "compare_specifications",
    "conditional_matrix",
    "counts_query",
    "ecb_statistics",
    "fit_aalen_johansen",
    "fit_cohort",
    "fit_cumulative_link",
    "fit_duration",
    "fit_economy",
    "fit_intensity",
    "fit_latent_gaussian",
    "fit_latent_intensity",
    "fit_momentum",
    "fit_panel",
    "fit_probit",
    "fit_regimes",
    "fit_transform",
    "fit_vecm",
    "fit_z_factor",
    "from_matrix",
    "johansen",
    "join_macro",
    "lag_criteria",
    "low_default_bounds",
    "mobility",
    "momentum_variants",
    "nber_phases",
    "pd_term_structure",
    "project",
    "read_counts",
    "read_history",
    "read_macro",
    "read_matrix",
    "read_portfolio",
    "read_scale",
    "read_scenario",
    "regime_recovery",
    "reverse_stress",
    "rolling",
    "run_study",
    "scale_table",
    "select_variables",
    "threshold_phases",
    "unit_roots",
    "weighted_results",
    "write_counts",
]

# A name is imported on first use, so that the dashboard and the command line start without every model.
_NAMES_BY_MODULE = {
    "data.counts": "Counts",
    "read.counts.layout": "counts_query write_counts",
    "data.history": "History",
    "read.macro.series": "read_macro",
    "read.macro.joining": "join_macro",
    "read.counts.counts": "read_counts",
    "read.ratings.history": "read_history",
    "read.ratings.scale": "read_scale scale_table",
    "data.rules": "CleaningRules",
    "data.scale": "Scale",
    "errors": "DataWarning EstimationError InputError",
    "export.replay": "run_study",
    "models.factors.cumulative_link": "fit_cumulative_link",
    "models.factors.intensity": "fit_intensity",
    "models.factors.probit": "fit_probit",
    "models.factors.products": "aalen_johansen_counts",
    "economy.recipes": "Recipe",
    "models.factors.selection": "compare_specifications select_variables",
    "economy.transforms": "fit_transform",
    "models.factors.z_factor": "conditional_matrix fit_z_factor",
    "models.latent.forecast": "CycleConditions",
    "models.latent.gaussian.fitting": "fit_latent_gaussian",
    "models.latent.intensity": "fit_latent_intensity",
    "models.latent.table": "compare_latent_models",
    "models.markov.aalen_johansen": "fit_aalen_johansen",
    "models.markov.assumptions": "check_homogeneity check_markov",
    "models.markov.binomial": "low_default_bounds",
    "models.markov.cohort": "fit_cohort",
    "models.markov.duration": "fit_duration",
    "models.markov.ecb": "ecb_statistics",
    "models.markov.given": "from_matrix",
    "models.markov.panel": "fit_panel",
    "models.markov.plausibility": "check_plausibility",
    "read.matrices.matrix": "read_matrix",
    "models.measures": "mobility pd_term_structure",
    "models.momentum.cycle": "CycleOffset",
    "models.momentum.fit": "fit_momentum",
    "models.momentum.model": "Downgraded",
    "models.momentum.variants": "momentum_variants",
    "models.regimes.fitting": "fit_regimes",
    "models.regimes.phases": "nber_phases threshold_phases",
    "models.regimes.recovery": "regime_recovery",
    "economy.diagnostics": "unit_roots",
    "economy.economy": "fit_economy",
    "economy.johansen": "johansen lag_criteria",
    "projection.portfolio": "Assumptions Portfolio",
    "projection.projection": "project weighted_results",
    "read.loans.portfolio": "read_portfolio",
    "read.macro.scenario": "read_scenario",
    "projection.reverse": "reverse_stress",
    "economy.scenario": "Scenario Shock",
    "projection.stress_model": "StressModel",
    "economy.vecm": "fit_vecm",
    "models.series": "rolling",
    "analyses.compare.runs": "backtest",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
