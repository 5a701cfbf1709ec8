"""Numbers that sum up migration matrices: default probabilities, mobility and drift.

Array functions take (..., state, state) on a scale. A row of NaN is a state with no data.
"""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, known_rows, ratio
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.model import Horizons, MigrationModel, checked_horizons

PdKind = Literal["cumulative", "marginal", "conditional"]
PD_KINDS: tuple[PdKind, ...] = get_args(PdKind)
MobilityIndex = Literal["svd", "shorrocks"]


def default_probabilities(matrices: Floats, scale: Scale) -> Floats:
    """(..., grade): the chance of a terminal default. NaN throughout if the scale has none."""
    defaults = scale.mask(Kind.DEFAULT)
    by_grade = matrices[..., : len(scale.grades), :]
    return np.asarray(by_grade @ defaults.astype(float)) if defaults.any() else np.full(by_grade.shape[:-1], np.nan)


def downgrade_probabilities(matrices: Floats, scale: Scale) -> Floats:
    """(..., grade): the chance of ending in a lower grade or in default."""
    return np.asarray((matrices * (scale.direction < 0))[..., : len(scale.grades), :].sum(axis=-1))


def pd_of_kind(cumulative: Floats, kind: PdKind) -> Floats:
    """Turn cumulative PDs, (..., horizon, grade) with horizons rising, into PDs of another kind.

    Marginal: the step from the horizon before. Conditional: that step over the share not yet in default.
    """
    require_choice("The kind of PD", kind, PD_KINDS)
    if kind == "cumulative":
        return cumulative
    marginal = np.diff(cumulative, axis=-2, prepend=0.0)
    return marginal if kind == "marginal" else ratio(marginal, 1 - cumulative + marginal, np.nan)


def pd_term_structure(
    model: MigrationModel, horizons: Horizons, kind: PdKind = "cumulative", conditions: Any = None
) -> pd.DataFrame:
    """PDs with one row per horizon in years, rising, and one column per grade.

    model: any fit. horizons: in years. conditions: those of the model's `forecast`.
    kind: "cumulative" is from today. "marginal" is since the horizon before, and "conditional" is that among the
        obligors that had not defaulted by then.

    >>> model = rm.from_matrix(pd.DataFrame([[0.9, 0.1], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> rm.pd_term_structure(model, [1, 2, 3], "marginal")["A"].round(3).tolist()
    [0.1, 0.09, 0.081]
    """
    years = np.unique(checked_horizons(horizons))
    cumulative = default_probabilities(model.masked(model.forecast_array(years, conditions)), model.scale)
    grades = pd.Index(model.scale.grades, name="grade")
    return pd.DataFrame(pd_of_kind(cumulative, kind), pd.Index(years, name="years"), grades)


def mobility(matrix: pd.DataFrame | Floats, index: MobilityIndex = "svd") -> float:
    """How much a `matrix` moves obligors: 0 if nobody moves. States with no data are left out.

    index: "svd" is the mean singular value of P - I (Jafry and Schuermann 2004).
        "shorrocks" is (K - trace P) / (K - 1).

    >>> matrix = pd.DataFrame([[0.9, 0.1], [0.1, 0.9]], ["A", "B"], ["A", "B"])
    >>> round(rm.mobility(matrix), 3), round(rm.mobility(matrix, "shorrocks"), 3)
    (0.1, 0.2)
    """
    try:
        values = np.asarray(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("Mobility needs a matrix of numbers.") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"Mobility needs a square matrix; this one has the shape {values.shape}.")
    if (np.abs(values.sum(axis=1) - 1) > 0.02).any():
        raise InputError("Mobility needs fractions, with rows that sum to one. Divide percentages by 100.")
    return float(mobilities(values, index=index))


def mobilities(matrices: Floats, scale: Scale | None = None, index: MobilityIndex = "svd") -> Floats:
    """(...): `mobility` of each matrix, on the displayed states of `scale`. NaN where only absorbing rows are known."""
    require_choice("The mobility index", index, get_args(MobilityIndex))
    shown = matrices if scale is None else scale.collapsed(matrices)
    known = known_rows(shown)
    moved = np.where(known[..., None], shown - np.eye(shown.shape[-1]), 0.0)
    states = known.sum(axis=-1).astype(float)
    if scale is not None:
        states = np.where((known & ~scale.shown.absorbing).any(axis=-1), states, 0.0)
    if index == "shorrocks":
        return ratio(-np.trace(moved, axis1=-2, axis2=-1), states - 1, np.nan)
    return ratio(np.linalg.svd(moved, compute_uv=False).sum(axis=-1), states, np.nan)


def move_rates(matrices: Floats, scale: Scale, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """(...) twice: the shares of obligors that are upgraded, and downgraded or in default. Drift is their difference.

    `weights` is the portfolio by state, (state) or (..., state); without it each grade counts alike.
    """
    known = known_rows(matrices) & scale.mask(Kind.GRADE)
    mix = known * (1.0 if weights is None else weights)
    flows = np.nan_to_num(matrices) * mix[..., None]
    up, down = ((flows * (scale.direction == sign)).sum(axis=(-2, -1)) for sign in (1, -1))
    return ratio(up, mix.sum(axis=-1), np.nan), ratio(down, mix.sum(axis=-1), np.nan)


def portfolio_pd(matrices: Floats, scale: Scale, weights: Floats) -> Floats:
    """(...): the PD of a portfolio, given by state as (state) or (..., state). Grades with no data are left out."""
    pds = default_probabilities(matrices, scale)
    mix = weights[..., : len(scale.grades)] * ~np.isnan(pds)
    return ratio((np.nan_to_num(pds) * mix).sum(axis=-1), mix.sum(axis=-1), np.nan)
