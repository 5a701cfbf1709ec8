"""RateMig: credit-rating migration matrices, default probabilities and stress tests.

The names imported below are the public surface, and later releases keep them working. The modules behind them may
change. Each is loaded on first use, so that the dashboard and the command line start without every model.
"""

import ast
import inspect
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ratemig_core import released as released

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ratemig_core.analyses.compare.runs import backtest as backtest
    from ratemig_core.book.allowance import allowance as allowance
    from ratemig_core.book.attribution import explain_change as explain_change
    from ratemig_core.book.lgd import frye_jacobs_lgd as frye_jacobs_lgd
    from ratemig_core.book.overlays import Overlay as Overlay
    from ratemig_core.book.policies import Policy as Policy
    from ratemig_core.book.policies import compare_policies as compare_policies
    from ratemig_core.book.revaluation import migration_var as migration_var
    from ratemig_core.book.stress import stress_book as stress_book
    from ratemig_core.built_in.scenarios import us_scenario as us_scenario
    from ratemig_core.built_in.tables import sp_default_rates as sp_default_rates
    from ratemig_core.built_in.tables import sp_default_rates_by_grade as sp_default_rates_by_grade
    from ratemig_core.built_in.tables import us_economy as us_economy
    from ratemig_core.data.counts import Counts as Counts
    from ratemig_core.data.history import History as History
    from ratemig_core.data.reading import reading_of as reading_of
    from ratemig_core.data.rules import CleaningRules as CleaningRules
    from ratemig_core.data.scale import Scale as Scale
    from ratemig_core.economy.derived import derive_series as derive_series
    from ratemig_core.economy.diagnostics import unit_roots as unit_roots
    from ratemig_core.economy.economy import fit_economy as fit_economy
    from ratemig_core.economy.johansen import johansen as johansen
    from ratemig_core.economy.johansen import lag_criteria as lag_criteria
    from ratemig_core.economy.recipes import Recipe as Recipe
    from ratemig_core.economy.scenario import Scenario as Scenario
    from ratemig_core.economy.scenario import Shock as Shock
    from ratemig_core.economy.transforms import fit_transform as fit_transform
    from ratemig_core.economy.vecm import fit_vecm as fit_vecm
    from ratemig_core.errors import DataWarning as DataWarning
    from ratemig_core.errors import EstimationError as EstimationError
    from ratemig_core.errors import InputError as InputError
    from ratemig_core.errors import StrictRunError as StrictRunError
    from ratemig_core.export.replay import run_study as run_study
    from ratemig_core.models.combined.estimation import fit_combined as fit_combined
    from ratemig_core.models.factors.cumulative_link import fit_cumulative_link as fit_cumulative_link
    from ratemig_core.models.factors.intensity import fit_intensity as fit_intensity
    from ratemig_core.models.factors.probit import fit_probit as fit_probit
    from ratemig_core.models.factors.products import aalen_johansen_counts as aalen_johansen_counts
    from ratemig_core.models.factors.selection import compare_specifications as compare_specifications
    from ratemig_core.models.factors.selection import select_variables as select_variables
    from ratemig_core.models.factors.z_factor import conditional_matrix as conditional_matrix
    from ratemig_core.models.factors.z_factor import fit_z_factor as fit_z_factor
    from ratemig_core.models.latent.forecast import CycleConditions as CycleConditions
    from ratemig_core.models.latent.gaussian.fitting import fit_latent_gaussian as fit_latent_gaussian
    from ratemig_core.models.latent.intensity import fit_latent_intensity as fit_latent_intensity
    from ratemig_core.models.latent.table import compare_latent_models as compare_latent_models
    from ratemig_core.models.markov.aalen_johansen import fit_aalen_johansen as fit_aalen_johansen
    from ratemig_core.models.markov.assumptions import check_homogeneity as check_homogeneity
    from ratemig_core.models.markov.assumptions import check_markov as check_markov
    from ratemig_core.models.markov.binomial import low_default_bounds as low_default_bounds
    from ratemig_core.models.markov.cohort import fit_cohort as fit_cohort
    from ratemig_core.models.markov.duration import fit_duration as fit_duration
    from ratemig_core.models.markov.ecb import ecb_statistics as ecb_statistics
    from ratemig_core.models.markov.given import from_matrix as from_matrix
    from ratemig_core.models.markov.panel import fit_panel as fit_panel
    from ratemig_core.models.markov.plausibility import check_plausibility as check_plausibility
    from ratemig_core.models.measures import mobility as mobility
    from ratemig_core.models.measures import pd_term_structure as pd_term_structure
    from ratemig_core.models.model import MigrationModel as MigrationModel
    from ratemig_core.models.momentum.cycle import CycleOffset as CycleOffset
    from ratemig_core.models.momentum.fit import fit_momentum as fit_momentum
    from ratemig_core.models.momentum.model import Downgraded as Downgraded
    from ratemig_core.models.momentum.variants import momentum_variants as momentum_variants
    from ratemig_core.models.regimes.fitting import fit_regimes as fit_regimes
    from ratemig_core.models.regimes.phases import nber_phases as nber_phases
    from ratemig_core.models.regimes.phases import threshold_phases as threshold_phases
    from ratemig_core.models.regimes.recovery import regime_recovery as regime_recovery
    from ratemig_core.models.series import rolling as rolling
    from ratemig_core.projection.portfolio import Assumptions as Assumptions
    from ratemig_core.projection.portfolio import Portfolio as Portfolio
    from ratemig_core.projection.projection import project as project
    from ratemig_core.projection.projection import weighted_results as weighted_results
    from ratemig_core.projection.reverse import reverse_stress as reverse_stress
    from ratemig_core.projection.stress_model import StressModel as StressModel
    from ratemig_core.read.counts.counts import read_counts as read_counts
    from ratemig_core.read.counts.layout import counts_query as counts_query
    from ratemig_core.read.counts.layout import write_counts as write_counts
    from ratemig_core.read.loans.portfolio import read_portfolio as read_portfolio
    from ratemig_core.read.loans.tape import read_loans as read_loans
    from ratemig_core.read.macro.joining import join_macro as join_macro
    from ratemig_core.read.macro.reference import read_reference as read_reference
    from ratemig_core.read.macro.scenario import read_scenario as read_scenario
    from ratemig_core.read.macro.series import read_macro as read_macro
    from ratemig_core.read.matrices.matrix import read_matrix as read_matrix
    from ratemig_core.read.ratings.history import read_history as read_history
    from ratemig_core.read.ratings.scale import read_scale as read_scale
    from ratemig_core.read.ratings.scale import scale_table as scale_table
    from ratemig_core.validation.rating_system.validate import validate as validate
else:
    _MODULES = {
        name.name: statement.module
        for block in ast.parse(inspect.getsource(sys.modules[__name__])).body
        if isinstance(block, ast.If)
        for statement in block.body
        for name in statement.names
    }
    __all__ = sorted(_MODULES)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(_MODULES[name]), name))
