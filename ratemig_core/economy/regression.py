"""The error-correction regression that the Johansen tests, the lag choice and the VECM share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.checks import require_whole
from ratemig_core.errors import EstimationError, InputError, listing, require_choice

Deterministic = Literal["none", "restricted-constant", "constant", "restricted-trend", "trend"]
DETERMINISTIC_CASES: tuple[Deterministic, ...] = get_args(Deterministic)
# By case: the terms inside the long-run relations, and those outside.
TERMS: dict[Deterministic, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "none": ((), ()),
    "restricted-constant": (("constant",), ()),
    "constant": ((), ("constant",)),
    "restricted-trend": (("trend",), ("constant",)),
    "trend": ((), ("constant", "trend")),
}
Levels = pd.DataFrame | Floats
_COLLINEAR = 1e-7


def terms(deterministic: Deterministic, rows: Floats) -> tuple[Floats, Floats]:
    """(row, term) twice: the terms inside and outside the relations, at row numbers counted from 0.

    The inner trend is dated with the lagged levels and the outer one with the change, as in statsmodels.
    """
    inside, outside = (
        np.array([rows + ahead if name == "trend" else np.ones(len(rows)) for name in names]).reshape(-1, len(rows)).T
        for ahead, names in enumerate(TERMS[deterministic])
    )
    return inside, outside


def checked_levels(levels: Levels) -> pd.DataFrame:
    """The series as a float frame with text labels, no gap and no constant column."""
    try:
        frame = pd.DataFrame(levels).astype(np.float64).rename(columns=str)
    except (TypeError, ValueError):
        raise InputError("The macro series must be a table of numbers, with one column per variable.") from None
    if frame.shape[1] == 0 or frame.columns.has_duplicates:
        raise InputError("Give at least one macro variable, and each of them once.")
    missing = ~np.isfinite(frame.to_numpy())
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise InputError(
            f"{frame.columns[column]!r} has no value in {frame.index[row]}. Gaps are not filled: choose a window "
            "without one, or leave the variable out."
        )
    if isinstance(frame.index, pd.PeriodIndex) and (np.diff(frame.index.astype("int64")) != 1).any():
        raise InputError("The macro series must be on consecutive periods, oldest first. Sort them and mend any gap.")
    if len(frame) > 1 and len(constant := frame.columns[np.ptp(frame.to_numpy(), axis=0) == 0]):
        raise EstimationError(f"{listing(constant)} is constant in the window, so it has no dynamics. Leave it out.")
    return frame


def residuals_of(values: Floats, regressors: Floats) -> Floats:
    """What is left of each column after least squares on `regressors`."""
    basis = np.linalg.qr(regressors)[0]
    return np.asarray(values - basis @ (basis.T @ values))


@dataclass(frozen=True, eq=False)
class ErrorCorrection:
    """Equation 3.7 as arrays with one row per observation used.

    changes: (row, variable). long_run: the lagged levels, then the inner terms. short_run: the outer terms, then the
    changes at lag 1, 2 and so on. `index` labels the rows.
    """

    levels: pd.DataFrame
    index: pd.Index
    changes: Floats
    long_run: Floats
    short_run: Floats

    @classmethod
    def of(
        cls, levels: Levels, lags: int, deterministic: Deterministic, outliers: Sequence[object] = ()
    ) -> "ErrorCorrection":
        """`outliers` label rows to leave out, which equals giving each a dummy."""
        require_choice("The deterministic case", deterministic, DETERMINISTIC_CASES)
        require_whole("The number of lags", lags, 1, 24)
        frame = checked_levels(levels)
        values, size = frame.to_numpy(), frame.shape[1]
        labels, dummied = frame.index.astype(str), {str(label) for label in outliers}
        if unknown := sorted(dummied - set(labels)):
            raise InputError(f"The outlier {listing(unknown)} is not a period of the estimation window. Remove it.")
        rows = np.arange(lags, len(frame))
        rows = rows[~labels[rows].isin(dummied)]
        needed = size * (lags + 1) + sum(map(len, TERMS[deterministic]))
        if len(rows) < needed:
            raise EstimationError(
                f"Too few observations: {size} variables with {lags} lags need at least {needed} after the lags and "
                f"outliers, and the window leaves {len(rows)}. Widen it, or use fewer variables or lags."
            )
        inside, outside = terms(deterministic, rows.astype(float))
        changes = [values[rows - lag] - values[rows - lag - 1] for lag in range(lags)]
        long_run, short_run = np.hstack([values[rows - 1], inside]), np.hstack([outside, *changes[1:]])
        regression = cls(frame, frame.index[rows], changes[0], long_run, short_run)
        regression._require_independent(inside.shape[1], outside.shape[1], lags)
        return regression

    def _require_independent(self, inside: int, outside: int, lags: int) -> None:
        columns = np.hstack([self.long_run, self.short_run, self.changes])
        names = list(self.levels.columns)
        owners = np.array(names + [""] * (inside + outside) + names * lags)
        lengths = np.linalg.norm(columns, axis=0)
        _, strengths, directions = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
        weak = np.abs(directions[strengths < _COLLINEAR * strengths[0]])
        if len(weak):
            involved = set(owners[weak.max(axis=0) > 1e-4])
            culprits = [name for name in names if name in involved]
            if len(culprits) == 1:
                raise EstimationError(
                    f"{culprits[0]!r} is constant or follows an exact rule in the window, such as a straight line, "
                    "so it has no shocks. Leave it out."
                )
            raise EstimationError(
                f"{listing(culprits)} are collinear: one is an exact combination of the others, their lags or a "
                "trend. Leave one of them out."
            )

    def canonical(self) -> tuple[Floats, Floats]:
        """Johansen's eigenvalues, largest first, and their vectors as (long-run term, eigenvalue).

        They are the squared canonical correlations of the changes and the lagged levels, given the short run. Taking
        them from QR factors avoids moment matrices, whose condition number is the square of the data's.
        """
        changes = np.linalg.qr(residuals_of(self.changes, self.short_run))[0]
        levels, triangle = np.linalg.qr(residuals_of(self.long_run, self.short_run))
        vectors, correlations, _ = np.linalg.svd(levels.T @ changes, full_matrices=False)
        return correlations**2, np.asarray(np.linalg.solve(triangle, vectors), dtype=np.float64)
