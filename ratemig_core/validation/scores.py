"""How far a forecast matrix is from the cohort counts that followed. Arrays are (..., state, state)."""

import numpy as np

from ratemig_core.arrays import Floats, ratio
from ratemig_core.data.scale import Kind, Scale

# Mixed into every forecast, so that one move that a model ruled out cannot cost it an infinite score.
UNIFORM_WEIGHT = 1e-6


def log_scores(matrices: Floats, cohorts: Floats) -> Floats:
    """(...): the mean over starters of the logarithm of the chance given to their outcome. Higher is better."""
    mixed = (1 - UNIFORM_WEIGHT) * np.nan_to_num(matrices) + UNIFORM_WEIGHT / cohorts.shape[-1]
    return ratio((cohorts * np.log(mixed)).sum(axis=(-2, -1)), cohorts.sum(axis=(-2, -1)), np.nan)


def ruled_out(matrices: Floats, cohorts: Floats) -> Floats:
    """(...): the starters whose outcome owes more of its chance to the uniform weight than to the model."""
    return np.asarray((cohorts * (matrices < UNIFORM_WEIGHT / cohorts.shape[-1])).sum(axis=(-2, -1)))


def outcome_matrices(cohorts: Floats, scale: Scale) -> Floats:
    """The shares that came about: NaN where nobody started, and absorbing states stay put."""
    shares = ratio(cohorts, cohorts.sum(axis=-1, keepdims=True), np.nan)
    return np.where(scale.absorbing[:, None], np.eye(len(scale)), shares)


def move_types(scale: Scale) -> dict[str, Floats]:
    """The (grade, state) cells of each type of move that the scale has. Defaults include those that can cure."""
    graded = scale.mask(Kind.GRADE)
    cells = {
        "upgrades": scale.direction > 0,
        "downgrades": (scale.direction < 0) & graded,
        "defaults": np.outer(graded, scale.mask(Kind.DEFAULT, Kind.CURABLE_DEFAULT)),
        "cancellations": np.outer(graded, scale.mask(Kind.EXIT)),
    }
    return {name: chosen[graded].astype(np.float64) for name, chosen in cells.items() if chosen.any()}


def rate_errors(matrices: Floats, cohorts: Floats, cells: Floats) -> tuple[Floats, Floats]:
    """(...) twice: the mean absolute and mean squared error, over starters, of their grade's rate of these `cells`."""
    counted, forecast = cohorts[..., : len(cells), :], np.nan_to_num(matrices[..., : len(cells), :])
    starters = counted.sum(axis=-1)
    errors = (forecast * cells).sum(axis=-1) - ratio((counted * cells).sum(axis=-1), starters)
    weights = ratio(starters, starters.sum(axis=-1, keepdims=True), np.nan)
    return (weights * np.abs(errors)).sum(axis=-1), (weights * errors**2).sum(axis=-1)
