"""What the reader tells the user about a file. Each function returns a sentence, or None if there is nothing to say."""

import numpy as np

from ratemig_core.arrays import Ints
from ratemig_core.data.actions import Layout
from ratemig_core.data.columns import agency_columns, rating_type_columns
from ratemig_core.data.ledger import Line
from ratemig_core.data.scale import Kind, Scale
from ratemig_core.data.scale_detection import PRESETS
from ratemig_core.data.tables import Table
from ratemig_core.errors import InputError, listing


def mixed_series(table: Table, rows: Ints, obligor: Ints) -> str | None:
    """Warn of mixed rating types. Refuse mixed agencies, whose disagreements would be counted as moves."""
    for name in agency_columns(table) + rating_type_columns(table):
        codes, texts = table.coded(name)
        switches = (np.diff(codes[rows]) != 0) & (np.diff(obligor) == 0)
        values = listing([texts[code] for code in np.unique(codes[rows])])
        if switches.any() and name in agency_columns(table):
            raise InputError(
                f"Column {name!r}, row {table.frame.index[rows[switches.argmax() + 1]]}: one obligor is rated by "
                f"several agencies ({values}). Filter the rows to one of them."
            )
        if len(np.unique(codes[rows])) > 1 and name not in agency_columns(table):
            return f"Column {name!r} mixes rating types ({values}). Filter the rows to one unless they are one series."
    return None


def unmapped(rows: dict[str, int], scale: Scale) -> str | None:
    if not rows:
        return None
    shown = ", ".join(f"{spelling!r} ({count:,})" for spelling, count in list(rows.items())[:6])
    more = f" and {len(rows) - 6} more spellings" if len(rows) > 6 else ""
    note = f"Set aside as unmapped: {_rows(sum(rows.values()))} with {shown}{more}."
    if scale.name == PRESETS["moodys"] and any(spelling.endswith("-PD") for spelling in rows):
        note += " Moody's records defaults in its -PD series: choose that scale ('moodys-pd') to estimate PDs."
    return note


def incomplete(table: Table, lines: Ints) -> str | None:
    numbers = table.frame.index[lines == Line.INCOMPLETE]
    if numbers.empty:
        return None
    return f"Set aside for a blank obligor, date or rating: {_rows(len(numbers))}, starting at row {numbers[0]}."


def assumed_scale(scale: Scale) -> str | None:
    if scale.name != PRESETS["internal"]:
        return None
    others = [f"{s.name} as {s.kind.name.lower().replace('_', ' ')}" for s in scale.states if s.kind != Kind.GRADE]
    note = f"Read {scale.grades[0]} as the best grade, {scale.grades[-1]} as the worst, {', '.join(others)}."
    if not scale.mask(Kind.DEFAULT).any():
        note += " No rating looks like a default, so there are no PDs until the scale names one."
    return note


def implied_withdrawals(layout: Layout, count: int) -> str | None:
    if layout == "actions" or count == 0:
        return None
    cause = "an obligor is missing from the next snapshot" if layout == "snapshots" else "no spell follows"
    return f"Read as {layout}. Withdrawals implied where {cause}: {count:,}."


def segment_changes(column: str | None, obligors: int) -> str | None:
    if obligors == 0:
        return None
    return f"Obligors whose {column!r} changes over time keep their first one: {obligors:,}."


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
