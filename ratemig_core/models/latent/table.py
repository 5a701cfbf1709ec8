"""The table of models A to I on one data set, with likelihood ratios where one is nested in another."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.errors import RateMigError
from ratemig_core.models.latent.intensity import fit_in_sample
from ratemig_core.models.latent.specification import PRESETS, Specification, Step

# Each model's largest restriction. Where the smaller model has no cycle, or is a random walk, it lies on a boundary.
NESTED = {"B": "A", "C": "B", "D": "C", "F": "A", "G": "F", "H": "E", "I": "H"}
_CAVEATS = {
    "B": "A zero loading is a boundary case, so the p-value errs on the high side.",
    "F": "A zero loading is a boundary case, so the p-value errs on the high side.",
    "E": "Six cycles do not nest one, so there is no test.",
    "H": "Against random walks this is a unit-root test, with no standard p-value.",
}
_COLUMNS = ["description", "log_likelihood", "monte_carlo_error", "parameters", "aic", "against"]
_COLUMNS += ["likelihood_ratio", "degrees", "p_value", "note"]
_LOADINGS = {"common": "one loading", "up-down": "two loadings", "blocks": "six loadings"}


def compare_latent_models(
    history: History | Counts,
    step: Step = "month",
    *,
    factors: pd.DataFrame | None = None,
    draws: int = 0,
    seed: int = 0,
    **settings: Any,
) -> pd.DataFrame:
    """Koopman, Lucas and Monteiro's Table 4, one row per model. A model that cannot be fitted has its reason.

    history, step, factors: as for `fit_latent_intensity`.
    draws: importance samples for each likelihood; 0 keeps Laplace's value. seed: of those samples.
    settings: segments, winsorise, min_moves, last_investment_grade and noise, as for `fit_latent_intensity`.

    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("year")
    >>> table = rm.compare_latent_models(counts, "year")
    >>> table.loc[table["aic"].idxmin(), "description"]
    'One mean-reverting cycle, six loadings'
    """
    *_, table = growing_table(history, Specification(step=step, **settings), factors, draws, seed)
    return table


def description(model: str) -> str:
    """One of the models A to I in a few plain words."""
    parts = PRESETS[model]
    if parts["loadings"] == "none":
        return "No cycle"
    walks = parts["dynamics"] == "random-walk"
    if parts["cycles"] == 1:
        return f"One {'random walk' if walks else 'mean-reverting cycle'}, {_LOADINGS[parts['loadings']]}"
    return f"Six {'random walks' if walks else 'mean-reverting cycles'}{', time in grade' if parts['spline'] else ''}"


def growing_table(
    data: History | Counts, shared: Specification, factors: pd.DataFrame | None = None, draws: int = 0, seed: int = 0
) -> Iterator[pd.DataFrame]:
    """The table after each model. Every persistence is estimated, and no cycle is dropped for want of evidence."""
    rows: dict[str, dict[str, Any]] = {}
    shapes: dict[str, tuple[bytes, int]] = {}
    for model in PRESETS:
        row = rows[model] = {"description": description(model), "note": _CAVEATS.get(model, "")}
        try:
            fit = fit_in_sample(data, replace(shared, persistence=None, require_evidence=False).preset(model), factors)
        except RateMigError as error:
            if model == "A":
                raise
            row["note"] = str(error)
        else:
            fit = fit.sampled(draws, seed) if draws else fit
            row["log_likelihood"], row["parameters"] = fit.log_likelihood, fit.parameter_count
            row["monte_carlo_error"] = fit.sampling.error if fit.sampling else np.nan
            row["aic"] = fit.aic
            shapes[model] = ((fit.layout.row_of >= 0).tobytes(), len(fit.layout.tie_names) * fit.layout.factor_count)
            if (smaller := NESTED.get(model)) in shapes:
                row |= _test(model, str(smaller), rows, shapes)
        yield pd.DataFrame.from_dict(rows, orient="index").reindex(columns=_COLUMNS).rename_axis("model")


def _test(
    model: str, smaller: str, rows: dict[str, dict[str, Any]], shapes: dict[str, tuple[bytes, int]]
) -> dict[str, Any]:
    degrees = rows[model]["parameters"] - rows[smaller]["parameters"]
    if shapes[model][0] != shapes[smaller][0] or shapes[model][1] < shapes[smaller][1] or degrees <= 0:
        return {"note": f"On this data it does not nest {smaller}: a block is too thin, or it has fewer macro slopes."}
    statistic = 2 * (rows[model]["log_likelihood"] - rows[smaller]["log_likelihood"])
    p_value = np.nan if model == "H" else float(chdtrc(degrees, max(statistic, 0.0)))
    return {"against": smaller, "likelihood_ratio": statistic, "degrees": degrees, "p_value": p_value}
