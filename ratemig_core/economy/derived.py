"""Series that follow from two others, such as a spread. A table carries their definitions in its `attrs`."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from ratemig_core.errors import InputError, require_choice

Operation = Literal["-", "+", "/", "*"]
MAX_DERIVED = 20
CREDIT_SPREAD = "Credit spread"
SIGNS: dict[Operation, str] = {"-": "−", "+": "+", "/": "÷", "*": "×"}
_APPLY: dict[Operation, np.ufunc] = {"-": np.subtract, "+": np.add, "/": np.divide, "*": np.multiply}
_SPREAD = r"(?i)(credit|corporate|bbb|baa).*spread|^BAA10Y"
_CORPORATE_YIELD = r"(?i)\b(bbb|baa)\b.*yield|^D?BAA$"
_TEN_YEAR_YIELD = r"(?i)\b(10|ten).?y(ea)?r?\b.*yield|^D?GS10$"


class Derivation(NamedTuple):
    """The series `name` is `first` `operation` `second`, period by period."""

    name: str
    first: str
    operation: Operation
    second: str

    @property
    def formula(self) -> str:
        return f"{self.first} {SIGNS[self.operation]} {self.second}"


def derive_series(macro: pd.DataFrame, name: str, first: str, operation: Operation, second: str) -> pd.DataFrame:
    """`macro` with one more column, `name`: the series `first` and `second` joined by `operation`.

    That is "-", "+", "/" or "*". The table remembers the definition, so a scenario file that gives `first` and `second`
    also imposes `name`. An economy takes at most two of the three.

    >>> macro = rm.derive_series(rm.us_economy(), "Slope", "10-year Treasury yield", "-", "3-month Treasury rate")
    >>> macro.loc["2023Q1":"2023Q4", "Slope"].round(1).tolist()
    [-0.9, -1.4, -1.1, -0.8]
    """
    if not isinstance(macro, pd.DataFrame):
        raise InputError("The macro series must be a DataFrame. Read them with read_macro.")
    require_choice("The operation", operation, get_args(Operation))
    for series in (first, second):
        require_choice("The macro series", series, macro.columns)
    if not isinstance(name, str) or not name.strip() or name in macro.columns:
        raise InputError(f"A derived series needs a name of its own, not {name!r}.")
    if first == second:
        raise InputError(f"{name!r} would be made of {first!r} twice. Choose two different series.")
    if len(earlier := derivations(macro)) >= MAX_DERIVED:
        raise InputError(f"At most {MAX_DERIVED} series can be derived. Remove one.")
    derivation, values = Derivation(name, first, operation, second), _APPLY[operation](macro[first], macro[second])
    if values.isna().all():
        raise InputError(f"{first!r} and {second!r} have no period in common, so {name!r} would be empty.")
    if np.isinf(values).any():
        raise InputError(f"{derivation.formula} has no finite value in {values.index[np.isinf(values)][0]}.")
    table = pd.concat([macro, values.rename(name)], axis=1)
    table.attrs = {**macro.attrs, "derived": (*(other for other in earlier if other.name != name), derivation)}
    return table


def with_derived(macro: pd.DataFrame, definitions: Iterable[Derivation]) -> pd.DataFrame:
    for definition in definitions:
        macro = derive_series(macro, *definition)
    return macro


def with_implied(paths: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """A scenario's `paths`, with each derived series of `history` that they lack but have the parts of."""
    for one in derivations(history):
        if one.name not in paths and one.first in paths and one.second in paths:
            paths = derive_series(paths, *one)
    return paths


def derivations(macro: pd.DataFrame) -> tuple[Derivation, ...]:
    """The definitions that a table remembers, oldest first. It need not hold the series that they name."""
    return tuple(Derivation(*parts) for parts in macro.attrs.get("derived", ()))


def usual_derived(macro: pd.DataFrame) -> tuple[Derivation, ...]:
    """The credit spread, for a table that has none but has a BBB and a 10-year yield."""
    spread, corporate, treasury = (
        next((name for name in map(str, macro.columns) if re.search(pattern, name)), None)
        for pattern in (_SPREAD, _CORPORATE_YIELD, _TEN_YEAR_YIELD)
    )
    if spread or not corporate or not treasury or not (macro[corporate] > macro[treasury]).any():
        return ()
    return (Derivation(CREDIT_SPREAD, corporate, "-", treasury),)
