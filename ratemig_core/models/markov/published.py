"""Migration figures from published papers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratemig_core.errors import require_choice
from ratemig_core.read.ratings.spellings import LETTER_GRADES

_LETTERS = (*LETTER_GRADES, "D")

# Koopman, Lucas and Monteiro (2008): the moves of Table 2, and years at risk implied by Table 3's intensities.
KOOPMAN_MOVES = np.array(
    [
        [0, 95, 8, 1, 2, 0, 0, 0],
        [34, 0, 475, 25, 2, 5, 1, 0],
        [10, 219, 0, 714, 40, 19, 0, 9],
        [2, 27, 457, 0, 605, 53, 6, 24],
        [4, 8, 36, 467, 0, 769, 48, 65],
        [0, 6, 16, 34, 524, 0, 855, 349],
        [1, 0, 5, 8, 13, 135, 0, 678],
        [0, 0, 0, 0, 0, 0, 0, 0],
    ],
    dtype=np.float64,
)
KOOPMAN_YEARS = np.append(np.diag(KOOPMAN_MOVES, 1) * np.exp([2.96, 2.55, 2.86, 2.93, 2.39, 2.50, 0.53]), 0.0)

# Cousin and Kheliouen (2015), Table 16: intensities per year, as rounded in print.
COUSIN_INTENSITIES = np.array(
    [
        [0, 0.069, 0, 0, 0, 0, 0, 0],
        [0.005, 0, 0.096, 0.002, 0, 0, 0, 0],
        [0.0002, 0.016, 0, 0.066, 0.0006, 0.00025, 0, 0],
        [0, 0.0005, 0.031, 0, 0.043, 0.002, 0.0003, 0.0003],
        [0.0004, 0.001, 0.001, 0.07, 0, 0.100, 0.001, 0.0004],
        [0, 0, 0.001, 0.002, 0.088, 0, 0.099, 0.008],
        [0, 0, 0, 0.009, 0, 0.358, 0, 0.469],
        [0, 0, 0, 0, 0, 0, 0, 0],
    ]
)

# By name: the span in years, the states, and the rows in percent. Absorbing rows are left out.
_MATRICES: dict[str, tuple[float, Sequence[str], list[list[float]]]] = {
    "Cousin and Kheliouen (2015), S&P 2006-2013": (
        1.0,
        _LETTERS,
        [
            [92.69, 6.47, 0.48, 0.03, 0.31, 0.02, 0, 0],
            [0.64, 89.93, 8.96, 0.46, 0.01, 0, 0, 0],
            [0.02, 1.47, 92.37, 5.91, 0.20, 0.03, 0, 0],
            [0, 0.08, 3.12, 92.13, 4.16, 0.41, 0.06, 0.04],
            [0.06, 0.09, 0.25, 6.89, 83.99, 8.16, 0.41, 0.15],
            [0, 0, 0.13, 0.52, 7.96, 82.77, 6.10, 2.52],
            [0, 0, 0.03, 0.61, 1.24, 22.92, 43.27, 31.93],
        ],
    ),
    # The paper calls its two matrices yearly, but their diagonals are those of a quarter.
    "Abhinav, Singh and Bansal, expansion": (
        0.25,
        (*_LETTERS, "NR"),
        [
            [98.229, 0.90039, 0.1211, 0.025153, 0.016252, 0.001203, 0.00012073, 0.0034488, 0.70382],
            [0.085861, 97.801, 1.2198, 0.11836, 0.013592, 0.012138, 0.002168, 0.010761, 0.73651],
            [0.010081, 0.23386, 97.971, 0.88118, 0.070183, 0.02579, 0.001189, 0.015336, 0.79146],
            [0.0022016, 0.031854, 0.53942, 97.603, 0.71391, 0.082188, 0.0096193, 0.028758, 0.98926],
            [0.0039713, 0.011899, 0.059033, 0.72891, 96.394, 1.1874, 0.081128, 0.12538, 1.4078],
            [0.00016548, 0.0071922, 0.028956, 0.064287, 0.68248, 96.1, 0.88559, 0.55548, 1.6762],
            [0.000058792, 0.00065348, 0.053831, 0.079566, 0.13532, 1.3155, 89.596, 6.8332, 1.9859],
            [0, 0, 0, 0, 0, 0, 0, 100, 0],
            [0.0034066, 0.012255, 0.028841, 0.049104, 0.053457, 0.063139, 0.0031646, 0.12002, 99.667],
        ],
    ),
    "Abhinav, Singh and Bansal, contraction": (
        0.25,
        (*_LETTERS, "NR"),
        [
            [95.622, 1.8355, 0.5005, 0.14907, 0.020186, 0.0043504, 0.00046028, 0.021116, 1.847],
            [0.1156, 94.904, 2.3403, 0.39096, 0.071015, 0.015085, 0.0020113, 0.084691, 2.0762],
            [0.017232, 0.40594, 95.721, 1.4907, 0.16918, 0.056723, 0.0060449, 0.11016, 2.0226],
            [0.0017691, 0.099094, 0.86, 95.703, 1.0037, 0.13907, 0.010302, 0.15273, 2.0301],
            [0.0026327, 0.018167, 0.18514, 0.94305, 93.879, 1.3226, 0.11991, 0.6334, 2.8966],
            [0.00040568, 0.011664, 0.059984, 0.17766, 0.66025, 93.623, 1.0291, 1.4751, 2.963],
            [0.00022298, 0.0011417, 0.029483, 0.092641, 0.1661, 1.0413, 85.602, 10.425, 2.6422],
            [0, 0, 0, 0, 0, 0, 0, 100, 0],
            [0.0038327, 0.024012, 0.049082, 0.092357, 0.07454, 0.073342, 0.0061543, 0.31739, 99.359],
        ],
    ),
}
PUBLISHED_YEARS = {name: years for name, (years, _, _) in _MATRICES.items()}


def published_matrix(name: str) -> pd.DataFrame:
    """One of the matrices named in `PUBLISHED_YEARS`, as fractions with rows scaled to sum to one."""
    require_choice("The published matrix", name, _MATRICES)
    _, states, rows = _MATRICES[name]
    matrix = np.eye(len(states))
    matrix[: len(rows)] = rows
    matrix /= matrix.sum(axis=1, keepdims=True)
    return pd.DataFrame(matrix, pd.Index(states, name="from"), pd.Index(states, name="to"))
