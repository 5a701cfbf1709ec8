"""`Reading`: the arguments by which a table is read as ratings, and the record of what they came to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from ratemig_core.data.actions import Columns, Layout
from ratemig_core.data.clock import Frequency
from ratemig_core.data.reading import Decision, with_changes
from ratemig_core.data.scale import Scale
from ratemig_core.read.decisions import (
    PERIODS,
    column_decision,
    decided,
    decimal_decision,
    opening_decisions,
    order_decision,
)
from ratemig_core.read.ratings.agencies import Combination
from ratemig_core.read.ratings.selection import Filters
from ratemig_core.read.tables.dates import SAS_DAYS, DateOrder, Dates
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Table

PARTS = {
    "obligor": ("Obligor", "Who is rated."),
    "date": ("Date", "From when the rating holds."),
    "rating": ("Rating", "The grade, default or withdrawal."),
    "end_date": ("End date", "For spells: until when the rating holds."),
    "segment": ("Segment", "A sector, region or other group to estimate apart."),
    "exposure": ("Exposure", "An amount by which estimates can be weighted."),
    "agency": ("Agency", "Who gave the rating, in a file with several agencies."),
    "default_flag": ("Default flag", "Marks the rows on whose date the obligor is in default."),
    "default_date": ("Default date", "The day of the obligor's default, if the ratings do not show it."),
}
COMBINATIONS: dict[Combination, str] = {how: how.replace("-", " ").capitalize() for how in get_args(Combination)}
COMBINING_HELP = (
    "On each date, one rating from all the agencies that rate the obligor. Second best is the Basel rule: the only "
    "rating, the worse of two, or the second best of more. A default ranks below every grade."
)
_LAYOUTS = {"actions": "Rating actions", "spells": "Spells", "snapshots": "Snapshots"}


@dataclass(frozen=True)
class Reading:
    """How to read a table. What is None is detected. `where` pairs a column with the values to keep.

    `combine` makes one series of several agencies'. `period` is the unit of times that are plain numbers.
    `sheet` and `encoding` are for whoever opens the file. `count_columns` are those of a counts file, by part.
    `last_investment_grade` takes the place of the scale's own, and "" is none.
    """

    columns: Columns = field(default_factory=Columns)
    where: Filters = ()
    scale: Scale | str | tuple[str, ...] | None = None
    notches: bool = False
    layout: Layout | None = None
    date_order: DateOrder | None = None
    combine: Combination | None = None
    period: Frequency | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    utc_midnights: bool | None = None
    count_columns: tuple[tuple[str, str], ...] = ()
    last_investment_grade: str | None = None

    def with_arguments(self, changes: Mapping[str, Any]) -> "Reading":
        """With some of the reader's arguments changed. A column that takes a new part gives up its old one."""
        parts = {part: name for part, name in changes.items() if part in vars(self.columns)}
        freed = {part: None for part, name in vars(self.columns).items() if name and name in parts.values()}
        own = {name: value for name, value in changes.items() if name in vars(self)}
        counted = {name.removeprefix("columns."): changes[name] for name in changes.keys() - {*parts, *own}}
        own["count_columns"] = with_changes(self.count_columns, counted)
        return replace(self, columns=replace(self.columns, **(freed | parts)), **own)


def history_decisions(
    table: Table, reading: Reading, columns: Columns, layout: Layout | None = None, dates: Dates | None = None
) -> tuple[Decision, ...]:
    """`layout` and `dates` are what was found, and None for a file that could not be read."""
    decisions = opening_decisions(table.sheets, bool(table.delimiter), reading.sheet, reading.encoding)
    decisions += [
        column_decision(name, part, table, getattr(reading.columns, part), getattr(columns, part), help)
        for part, (name, help) in PARTS.items()
    ]
    absent = "In snapshots, an obligor that is missing from a date counts as withdrawn."
    patterns = f"Such as %d.%m.%Y, %m%Y, %Y%q for quarters, or {SAS_DAYS}."
    pattern = decided("Date format", "date_format", reading.date_format, dates and dates.format, {}, patterns)
    decisions += [
        decided("Layout", "layout", reading.layout, layout, _LAYOUTS, absent),
        replace(pattern, typed=True),
        order_decision(reading.date_order, dates.order if dates else None),
    ]
    if dates is None or dates.elapsed or reading.period:
        about = "The unit of times that are plain numbers, such as 1, 2, 3."
        decisions.append(decided("Period", "period", reading.period, None, PERIODS, about))
    if (midnights := dates.utc_midnights if dates else reading.utc_midnights) is not None:
        days = {True: "The next day's midnight, in UTC", False: "That day"}
        decisions.append(decided("Evening times are", "utc_midnights", reading.utc_midnights, midnights, days))
    if columns.exposure:
        decisions.append(decimal_decision(reading.decimal, table.decimal_hint))
    combining = decided("Combine agencies", "combine", reading.combine, None, COMBINATIONS, COMBINING_HELP)
    return (*decisions, combining)
