"""RateMig: credit-rating migration matrices, default probabilities and stress tests.

`__all__` is the public surface, and later releases keep it working. The modules behind it may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ratemig_core.data.counts import Counts
    from ratemig_core.data.counts_layout import counts_query, write_counts
    from ratemig_core.data.history import History
    from ratemig_core.data.macro import read_macro
    from ratemig_core.data.macro_joining import join_macro
    from ratemig_core.data.read_counts import read_counts
    from ratemig_core.data.read_history import read_history
    from ratemig_core.data.read_scale import read_scale, scale_table
    from ratemig_core.data.rules import CleaningRules
    from ratemig_core.data.scale import Scale
    from ratemig_core.errors import DataWarning, EstimationError, InputError
    from ratemig_core.export.replay import run_study
    from ratemig_core.factors.cumulative_link import fit_cumulative_link
    from ratemig_core.factors.intensity import fit_intensity
    from ratemig_core.factors.probit import fit_probit
    from ratemig_core.factors.products import aalen_johansen_counts
    from ratemig_core.factors.recipes import Recipe
    from ratemig_core.factors.selection import compare_specifications, select_variables
    from ratemig_core.factors.transforms import fit_transform
    from ratemig_core.factors.z_factor import conditional_matrix, fit_z_factor
    from ratemig_core.latent.forecast import CycleConditions
    from ratemig_core.latent.gaussian import fit_latent_gaussian
    from ratemig_core.latent.intensity import fit_latent_intensity
    from ratemig_core.latent.table import compare_latent_models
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
    from ratemig_core.momentum.cycle import CycleOffset
    from ratemig_core.momentum.fit import fit_momentum
    from ratemig_core.momentum.model import Downgraded
    from ratemig_core.momentum.variants import momentum_variants
    from ratemig_core.regimes.fitting import fit_regimes
    from ratemig_core.regimes.phases import nber_phases, threshold_phases
    from ratemig_core.regimes.recovery import regime_recovery
    from ratemig_core.scenarios.diagnostics import unit_roots
    from ratemig_core.scenarios.economy import fit_economy
    from ratemig_core.scenarios.johansen import johansen, lag_criteria
    from ratemig_core.scenarios.portfolio import Assumptions, Portfolio
    from ratemig_core.scenarios.projection import project, weighted_results
    from ratemig_core.scenarios.read_portfolio import read_portfolio
    from ratemig_core.scenarios.read_scenario import read_scenario
    from ratemig_core.scenarios.reverse import reverse_stress
    from ratemig_core.scenarios.scenario import Scenario, Shock
    from ratemig_core.scenarios.stress_model import StressModel
    from ratemig_core.scenarios.vecm import fit_vecm
    from ratemig_core.series import rolling
    from ratemig_core.study.compare_runs import backtest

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
    "data.counts_layout": "counts_query write_counts",
    "data.history": "History",
    "data.macro": "read_macro",
    "data.macro_joining": "join_macro",
    "data.read_counts": "read_counts",
    "data.read_history": "read_history",
    "data.read_scale": "read_scale scale_table",
    "data.rules": "CleaningRules",
    "data.scale": "Scale",
    "errors": "DataWarning EstimationError InputError",
    "export.replay": "run_study",
    "factors.cumulative_link": "fit_cumulative_link",
    "factors.intensity": "fit_intensity",
    "factors.probit": "fit_probit",
    "factors.products": "aalen_johansen_counts",
    "factors.recipes": "Recipe",
    "factors.selection": "compare_specifications select_variables",
    "factors.transforms": "fit_transform",
    "factors.z_factor": "conditional_matrix fit_z_factor",
    "latent.forecast": "CycleConditions",
    "latent.gaussian": "fit_latent_gaussian",
    "latent.intensity": "fit_latent_intensity",
    "latent.table": "compare_latent_models",
    "markov.aalen_johansen": "fit_aalen_johansen",
    "markov.assumptions": "check_homogeneity check_markov",
    "markov.binomial": "low_default_bounds",
    "markov.cohort": "fit_cohort",
    "markov.duration": "fit_duration",
    "markov.ecb": "ecb_statistics",
    "markov.given": "from_matrix",
    "markov.panel": "fit_panel",
    "markov.plausibility": "check_plausibility",
    "markov.read_matrix": "read_matrix",
    "measures": "mobility pd_term_structure",
    "momentum.cycle": "CycleOffset",
    "momentum.fit": "fit_momentum",
    "momentum.model": "Downgraded",
    "momentum.variants": "momentum_variants",
    "regimes.fitting": "fit_regimes",
    "regimes.phases": "nber_phases threshold_phases",
    "regimes.recovery": "regime_recovery",
    "scenarios.diagnostics": "unit_roots",
    "scenarios.economy": "fit_economy",
    "scenarios.johansen": "johansen lag_criteria",
    "scenarios.portfolio": "Assumptions Portfolio",
    "scenarios.projection": "project weighted_results",
    "scenarios.read_portfolio": "read_portfolio",
    "scenarios.read_scenario": "read_scenario",
    "scenarios.reverse": "reverse_stress",
    "scenarios.scenario": "Scenario Shock",
    "scenarios.stress_model": "StressModel",
    "scenarios.vecm": "fit_vecm",
    "series": "rolling",
    "study.compare_runs": "backtest",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
