"""The four plausibility constraints (Abhinav, Singh and Bansal, §2), and the nearest matrix that meets them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from ratemig_core.arrays import Floats, Ints, known_rows, ratio
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.read.matrices.states import scale_of

CONSTRAINTS = (
    "A worse grade has no lower PD",
    "Along a row, nearer grades are likelier",
    "Down a column, nearer origins are likelier",
    "A worse grade is no less likely to end at or below any grade",
)
_ROUNDING = 1e-9
Cell = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Plausibility:
    """`matrix` has a row per grade with data. Its columns are the grades, any curable default, and all defaults as one.

    Withdrawals and exits have no rank, so they are spread over their row. `places` is each row's own column.
    """

    matrix: pd.DataFrame
    places: Ints
    has_default: bool

    @cached_property
    def offending(self) -> dict[str, pd.DataFrame]:
        """By constraint: the cells that are too high for their neighbour."""
        values = self.matrix.to_numpy()
        marks = np.zeros((len(CONSTRAINTS), *values.shape), dtype=bool)
        for constraint, cell, weights in self._inequalities():
            marks[constraint][cell] |= (weights * values).sum() < -_ROUNDING
        return {
            name: pd.DataFrame(mark, self.matrix.index, self.matrix.columns)
            for name, mark in zip(CONSTRAINTS, marks, strict=True)
        }

    @property
    def plausible(self) -> bool:
        return not any(marks.to_numpy().any() for marks in self.offending.values())

    def summary(self) -> pd.DataFrame:
        """The number of offending cells by constraint."""
        cells = [int(marks.to_numpy().sum()) for marks in self.offending.values()]
        return pd.DataFrame({"offending cells": cells}, pd.Index(CONSTRAINTS, name="constraint"))

    @cached_property
    def nearest(self) -> pd.DataFrame:
        """The migration matrix that meets all four with the least sum of squared changes."""
        values = self.matrix.to_numpy()
        if self.plausible:
            return self.matrix
        rules = np.array([weights for _, _, weights in self._inequalities()])
        rules = np.concatenate([rules, np.eye(values.size).reshape(-1, *values.shape)])
        needed = -(rules * values).sum(axis=(1, 2))
        # Centring each row keeps its sum. The least change is then a dual of NNLS (Lawson and Hanson, chapter 23).
        system = np.vstack([(rules - rules.mean(axis=2, keepdims=True)).reshape(len(rules), -1).T, needed])
        target = np.append(np.zeros(values.size), 1.0)
        residual = system @ nnls(system, target, maxiter=50 * len(rules))[0] - target
        changed = values - (residual[:-1] / residual[-1]).reshape(values.shape)
        return pd.DataFrame(np.where(changed < 1e-14, 0.0, changed), self.matrix.index, self.matrix.columns)

    def _inequalities(self) -> Iterator[tuple[int, Cell, Floats]]:
        """The constraint, the cell to blame, and weights on the cells whose sum must not be negative."""
        rows, columns = self.matrix.shape

        def at_least(row: int, cells: int | slice, other_row: int, other_cells: int | slice) -> Floats:
            weights = np.zeros((rows, columns))
            weights[row, cells], weights[other_row, other_cells] = 1.0, -1.0
            return weights

        for row, own in enumerate(self.places):
            for column in range(columns):
                if abs(column - own) > 1:
                    yield 1, (row, column), at_least(row, column - np.sign(column - own), row, column)
                nearer = row + np.sign(column - own)
                if 0 <= nearer < rows and (column - self.places[nearer]) * (column - own) > 0:
                    is_pd = self.has_default and column == columns - 1
                    for constraint in (0, 2) if is_pd else (2,):
                        yield constraint, (row, column), at_least(nearer, column, row, column)
                if row + 1 < rows and column > 0:
                    yield 3, (row, column), at_least(row + 1, slice(column, None), row, slice(column, None))


def check_plausibility(matrix: pd.DataFrame, scale: Scale | None = None) -> Plausibility:
    """Check a square `matrix` of fractions. Without `scale`, its labels say which states are grades and defaults.

    >>> states = ["A", "B", "D"]
    >>> matrix = pd.DataFrame([[0.9, 0.06, 0.04], [0.1, 0.88, 0.02], [0, 0, 1]], states, states)
    >>> rm.check_plausibility(matrix).summary().loc["A worse grade has no lower PD"].to_dict()
    {'offending cells': 1}
    """
    scale = scale or scale_of(matrix)
    ordered = matrix.rename(index=str, columns=str).loc[list(scale.names), list(scale.names)]
    values, scale = scale.collapsed(ordered.to_numpy()), scale.shown
    ranked, defaults = scale.mask(Kind.GRADE, Kind.CURABLE_DEFAULT), scale.mask(Kind.DEFAULT)
    names, cells = np.array(scale.names)[ranked].tolist(), values[:, ranked]
    if defaults.any():
        names.append(" or ".join(np.array(scale.names)[defaults]))
        cells = np.column_stack([cells, values[:, defaults].sum(axis=1)])
    cells = ratio(cells, cells.sum(axis=1, keepdims=True), np.nan)
    places = np.flatnonzero(known_rows(cells) & scale.mask(Kind.GRADE))
    origins = pd.Index([scale.names[place] for place in places], name="from")
    return Plausibility(pd.DataFrame(cells[places], origins, pd.Index(names, name="to")), places, bool(defaults.any()))
