"""The table of parameters that every fit has."""

from collections.abc import Sequence

import pandas as pd
from scipy import special

from ratemig_core.arrays import Floats
from ratemig_core.checks import checked_level

COLUMNS = ("estimate", "standard_error", "lower", "upper")


def parameter_frame(
    names: Sequence[str], estimates: Floats, errors: Floats, level: float, limits: tuple[Floats, Floats] | None = None
) -> pd.DataFrame:
    """A row for each parameter. Without `limits` of their own they are normal ones at `level`."""
    reach = special.ndtri((1 + checked_level(level)) / 2) * errors
    values = (estimates, errors, *(limits or (estimates - reach, estimates + reach)))
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)), pd.Index(names, name="parameter", dtype=str))
