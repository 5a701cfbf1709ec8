"""`read_history`: from a file to a cleaned `History`."""

from collections.abc import Mapping
from dataclasses import replace

from ratemig_core.data.actions import Layout
from ratemig_core.data.clock import Frequency
from ratemig_core.data.history import History
from ratemig_core.data.reading import recorded, warned
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.read.ratings.agencies import Combination
from ratemig_core.read.ratings.columns import Columns
from ratemig_core.read.ratings.mapping import as_filters, map_actions
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.ratings.scale_detection import ScaleLike
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.streams import Progress
from ratemig_core.read.tables.table import Source, read_table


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
    combine: Combination | None = None,
    agency: str | None = None,
    default_flag: str | None = None,
    default_date: str | None = None,
    period: Frequency | None = None,
    decimal: DecimalMark | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    utc_midnights: bool | None = None,
) -> History:
    """Read and clean a rating history. Bad input raises `InputError`; doubts are issued as `DataWarning`.

    source: a path, a binary file object or a DataFrame; text, a workbook, Parquet, Stata or SAS, also packed.
    obligor, date, rating, segment, end_date, agency, default_flag, default_date: column names. None detects the
        column, and "" uses none.
    exposure: the column of amounts by which estimators can weight obligors.
    where: `{column: value}` or `{column: [values]}`, the rows to keep.
    scale: a `Scale`, a list of states from best to worst, or "sp", "fitch", "moodys", "moodys-pd", "dbrs", "am-best" or
        "internal". None detects it. `notches=True` keeps an agency's notches apart.
    rules: the window and the counting rules, as `CleaningRules`.
    layout: "actions", "spells" (with `end_date`) or "snapshots". None detects it.
    date_order: "day-first", "month-first" or "year-first", for a column that does not settle it.
    sheet: the sheet of a workbook, or the file of a zip archive.
    combine: "best", "worst" or "second-best", to make one series of several agencies' ratings.
    period: "month", "quarter" or "year", the unit of times that are plain numbers such as 1, 2, 3.
    decimal: "." or ",", for exposures such as 1,234 that the file does not settle.
    progress: called with the share done and a few words, while a large file is read.
    encoding: that of a text file that is neither Unicode nor Windows-1252, such as "cp1250" or "cp932".
    date_format: a pattern such as "%m%Y", or "%Y%q" for quarters, or a count such as "days since 1960-01-01".
    utc_midnights: whether times such as 23:00 are the next day's midnight, stored in UTC. None judges by the column.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz", where={"Region": "Europe"})
    >>> history.scale.names, history.obligor_count
    (('AAA', 'AA', 'A', 'BBB', 'BB', 'B', 'CCC', 'D'), 3015)
    """
    reading = Reading(
        Columns(obligor, date, rating, end_date, segment, exposure, agency, default_flag, default_date),
        as_filters(where),
        scale if scale is None or isinstance(scale, Scale | str) else tuple(map(str, scale)),
        notches,
        layout,
        date_order,
        combine,
        period,
        decimal,
        sheet,
        encoding,
        date_format,
        utc_midnights,
    )
    table = read_table(source, sheet, encoding=encoding, stream=True)
    history = History(map_actions(table, reading, progress), rules or CleaningRules())
    return warned(recorded(history, replace(history.actions.record, cautions=history.notes)))
