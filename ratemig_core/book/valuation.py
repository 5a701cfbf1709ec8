"""The value of each loan at a horizon, in each grade that it may then have."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.schedule import ROUNDING, outstanding
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, listing

Yields = Mapping[str, float] | pd.DataFrame
_HIGHEST_YIELD = 1.0


def yield_curves(yields: Yields, scale: Scale) -> pd.DataFrame:
    """Yearly zero rates as fractions, by years after the horizon and grade. A table may have its grades either way.

    Grades 1, 2, 3 can be terms as well. They are then on the shorter axis or, in a square table, in the columns.
    """
    table = yields if isinstance(yields, pd.DataFrame) else pd.DataFrame(dict(yields), [1.0])
    in_rows, in_columns = (set(scale.grades) <= set(axis.astype("str")) for axis in table.axes)
    if table is yields and in_rows and not (in_columns and len(table) >= len(table.columns)):
        table = table.T
    table = table.rename(columns=str)
    if missing := [grade for grade in scale.grades if grade not in table.columns]:
        raise InputError(f"No yield is given for {listing(missing)}. A borrower can reach any grade, so give them all.")
    try:
        table = table[list(scale.grades)].astype("float64").set_axis(table.index.astype("float64")).sort_index()
    except (TypeError, ValueError):
        raise InputError("A table of yields holds numbers, with its terms in years, such as 1, 5 and 10.") from None
    if table.empty or not ((table > -0.2) & (table <= _HIGHEST_YIELD)).all(axis=None):
        raise InputError("Every yield is a fraction above −0.2 and up to 1, such as 0.04 for 4%. None may be blank.")
    return table


def horizon_values(terms: LoanBook, curves: pd.DataFrame, years: float) -> Floats:
    """(loan, grade): what has been paid by the horizon, and the rest discounted to it on the grade's curve.

    Coupons and repayments fall yearly, counted back from maturity. What is paid early earns nothing.
    """
    values, tenors = np.zeros((len(terms), curves.shape[1])), curves.index.to_numpy()
    for back in range(math.ceil(terms.maturity.max() - ROUNDING)):
        rows = np.flatnonzero(terms.maturity - back > ROUNDING)
        due = terms.take(rows)
        time = due.maturity - back
        before = outstanding(due, (time - 1).clip(0))
        paid, wait = due.balance * (before * (1 + due.rate) - outstanding(due, time)), (time - years).clip(0)
        for grade, curve in enumerate(curves.to_numpy().T):
            values[rows, grade] += paid * (1 + np.interp(wait, tenors, curve)) ** -wait
    return values
