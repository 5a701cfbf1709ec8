"""What a table of results says about itself, so that the workbook and the report can lay it out."""

from collections.abc import Collection

import pandas as pd


def sheet(
    frame: pd.DataFrame, about: str = "", percent: Collection[object] | bool = (), most_rows: int | None = None
) -> pd.DataFrame:
    """`frame` with one sentence on what it holds. `percent` names the columns that are fractions; True is all.

    A workbook takes at most `most_rows` of it.
    """
    described = frame.copy(deep=False)
    described.attrs = {"about": about, "percent": tuple(frame.columns if percent is True else percent or ())}
    described.attrs["most_rows"] = most_rows
    return described
