"""Any fit's estimates, as every page shows them."""

import pandas as pd

from ratemig_core.dashboard import show
from ratemig_core.models.factors.inference import Scored
from ratemig_core.models.model import FittedModel, LikelihoodModel

_MEASURES = {
    "log_likelihood": ("Log-likelihood", "%.1f"),
    "parameters": ("Parameters", "%.1f"),
    "observations": ("Observations", "%.0f"),
    "aic": ("AIC", "%.1f"),
    "bic": ("BIC", "%.1f"),
    "mcfadden": ("McFadden R²", "%.4f"),
    "adjusted_mcfadden": ("Adjusted R²", "%.4f"),
}
MEASURE_NAMES = {name: label for name, (label, _) in _MEASURES.items()}
MEASURE_FORMATS = dict(_MEASURES.values())


def draw(fit: FittedModel, name: str, level: float = 0.95) -> None:
    """The measures of fit, if it has a likelihood, and the table of parameters. `name` names the downloads."""
    if isinstance(fit, LikelihoodModel):
        measures = {"log_likelihood": fit.log_likelihood, "parameters": fit.parameter_count, "aic": fit.aic}
        row = pd.DataFrame([fit.quality.as_dict() if isinstance(fit, Scored) else measures])
        show.table(row.rename(columns=MEASURE_NAMES), f"{name}, fit", formats=MEASURE_FORMATS)
    table = fit.estimated.in_full(level).rename(columns=lambda column: column.replace("_", " "))
    show.table(table.reset_index(), name, floats="%.4g", blank="none")
    show.caption(f"The limits hold {level:.0%}.")
