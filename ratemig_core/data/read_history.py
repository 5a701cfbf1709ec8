"""`read_history`: from a file to a cleaned `History`."""

import warnings
from collections.abc import Mapping

from ratemig_core.data.actions import Layout
from ratemig_core.data.columns import Columns
from ratemig_core.data.dates import DateOrder
from ratemig_core.data.history import History
from ratemig_core.data.mapping import Reading, as_filters, map_actions
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.data.scale_detection import ScaleLike
from ratemig_core.data.tables import Source, read_table
from ratemig_core.errors import DataWarning


def read_history(
    source: Source,
    obligor: str | None = None,
    date: str | None = None,
    rating: str | None = None,
    segment: str | None = None,
    where: Mapping[str, object] | None = None,
    scale: ScaleLike = None,
    rules: CleaningRules | None = None,
    *,
    end_date: str | None = None,
    exposure: str | None = None,
    layout: Layout | None = None,
    notches: bool = False,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> History:
    """Read and clean a rating history. Bad input raises `InputError`; doubts are issued as `DataWarning`.

    source: a path, a binary file object or a DataFrame; CSV (also gzipped), Excel or Parquet.
    obligor, date, rating, segment, end_date: column names. None detects the column, and "" uses none.
    exposure: the column of amounts by which estimators can weight obligors.
    where: `{column: value}` or `{column: [values]}`, the rows to keep.
    scale: a `Scale`, a list of states from best to worst, or "sp", "fitch", "moodys", "moodys-pd", "dbrs" or
        "internal". None detects it. `notches=True` keeps an agency's notches apart.
    layout: "actions", "spells" (with `end_date`) or "snapshots". None detects it.
    date_order: "day-first", "month-first" or "year-first", for a column that does not settle it.
    """
    reading = Reading(
        Columns(obligor, date, rating, end_date, segment, exposure),
        as_filters(where),
        scale if scale is None or isinstance(scale, Scale | str) else tuple(map(str, scale)),
        notches,
        layout,
        date_order,
    )
    history = History(map_actions(read_table(source, sheet), reading), rules or CleaningRules())
    for note in history.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return history
