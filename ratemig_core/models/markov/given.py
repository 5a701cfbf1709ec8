"""A Markov chain from a matrix alone."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import known_rows
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, require_choice
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.markov.cohort import Withdrawn, shares_of
from ratemig_core.models.markov.generators import REPAIRS, Repair
from ratemig_core.read.matrices.figures import ROW_SLACK
from ratemig_core.read.matrices.states import scale_of


def from_matrix(
    matrix: pd.DataFrame, years: float = 1.0, *, withdrawn: Withdrawn = "removed", repair: Repair = "diagonal"
) -> MatrixChain:
    """The chain whose matrix over `years` is `matrix`: square, in fractions, with rows scaled to sum to one.

    withdrawn: a withdrawal column is "removed" by spreading it over its row in proportion, or stays a "column".
    repair: how the generator is made valid for horizons that are no multiple of `years`.

    >>> model = rm.from_matrix(pd.DataFrame([[0.81, 0.19], [0, 1]], ["A", "D"], ["A", "D"]), years=2)
    >>> print(f"{model.matrix(1).loc['A', 'D']:.1%}")
    10.0%
    """
    require_choice("withdrawn", withdrawn, get_args(Withdrawn))
    require_choice("The repair", repair, REPAIRS)
    if not years > 0:
        raise InputError(f"The matrix spans {years!r} years; give a positive number.")
    scale, values = _checked(matrix)
    if withdrawn == "removed" and scale.withdrawal:
        scale, values = replace(scale, states=scale.states[:-1]), values[:-1, :-1]
    values = np.nan_to_num(values)
    return MatrixChain(scale, values.sum(axis=1) > 0, shares_of(values), float(years), repair)


def _checked(matrix: pd.DataFrame) -> tuple[Scale, np.ndarray]:
    try:
        frame = pd.DataFrame(matrix).astype(float).rename(index=str, columns=str)
    except (TypeError, ValueError):
        raise InputError("Give a square table of numbers, as read_matrix returns it.") from None
    if frame.empty or list(frame.index) != list(frame.columns):
        raise InputError("The matrix needs the same states, in the same order, as rows and columns. See read_matrix.")
    frame.attrs = getattr(matrix, "attrs", {})
    scale = scale_of(frame)
    values = frame.loc[list(scale.names), list(scale.names)].to_numpy()
    faulty = (np.abs(values.sum(axis=1) - 1) > ROW_SLACK) | (values < 0).any(axis=1)
    faulty |= ~known_rows(values) & ~np.isnan(values).all(axis=1)
    if faulty.any():
        raise InputError(f"Row {scale.names[faulty.argmax()]!r} must hold fractions that sum to one, or only NaN.")
    if (leaking := scale.absorbing & (values[:, ~scale.absorbing].sum(axis=1) > 0)).any():
        raise InputError(
            f"Obligors leave the state {scale.names[leaking.argmax()]!r}, so its column would not be a cumulative PD. "
            "Delete its row to make it absorbing, or rename it if it is a grade."
        )
    return scale, values
