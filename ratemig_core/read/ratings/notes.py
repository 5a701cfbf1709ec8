"""What the reader tells the user about a file. Each function returns a sentence, or None if there is nothing to say."""

import re

from ratemig_core.arrays import Ints
from ratemig_core.cautions import Caution
from ratemig_core.data.actions import Layout
from ratemig_core.data.ledger import Line
from ratemig_core.data.scale import KIND_NAMES, Kind, Scale
from ratemig_core.errors import listing
from ratemig_core.read.ratings.agencies import Combination
from ratemig_core.read.ratings.columns import Columns, series_columns
from ratemig_core.read.ratings.doubts import interleaved_columns
from ratemig_core.read.ratings.scale_detection import PRESETS
from ratemig_core.read.ratings.selection import Filters, RowSelection
from ratemig_core.read.ratings.spellings import normalise
from ratemig_core.read.tables.table import Table


def mixed_series(
    selection: RowSelection, columns: Columns, combine: Combination | None, spellings: dict[str, int], where: Filters
) -> list[str]:
    """A sentence for each way in which the rows are not one agency's ratings of one type."""
    notes: list[str] = []
    if columns.agency and len(agencies := selection.values(columns.agency)) > 1:
        how = f"the {combine.replace('-', ' ')} rating" if combine else "each obligor's only agency"
        notes.append(f"Took {how} among {listing(agencies)}.")
    elif not combine and _mixes_notations(spellings):
        mixed = (
            f"Column {columns.rating!r} mixes Moody's symbols with another agency's. If an obligor has both, their "
            "disagreements count as moves: filter the rows to one agency, or name the agency column and combine them."
        )
        notes.append(Caution(mixed, serious=True))
    for name in series_columns(selection.table, columns):
        values = selection.values(name)
        if len(values) > 1 and (len(values) <= 10 or selection.first_switch(columns.obligor or "", name) is not None):
            mixed = f"Column {name!r} mixes rating types or instruments ({listing(values)})."
            notes.append(Caution(f"{mixed} Filter the rows to one unless they are one series.", serious=True))
    known = series_columns(selection.table, columns)
    for name in (name for name in interleaved_columns(selection.table, columns, where) if name not in known):
        mixed = f"Many moves are only a switch between the values of column {name!r}, so it tells series apart."
        notes.append(Caution(f"{mixed} Filter the rows to one of them.", serious=True))
    return notes


def _mixes_notations(spellings: dict[str, int]) -> bool:
    def share(pattern: str) -> float:
        rows = sum(count for text, count in spellings.items() if re.fullmatch(pattern, normalise(text)))
        return rows / sum(spellings.values())

    return min(share("(AA|BAA?|CAA)[123]"), share("[ABC]+[+-]|BBB?")) > 0.02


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
    blank = lines == Line.INCOMPLETE.value
    if not blank.any():
        return None
    first = table.row_numbers[int(blank.argmax())]
    return f"Set aside for a blank obligor, date or rating: {_rows(int(blank.sum()))}, starting at row {first}."


def assumed_scale(scale: Scale) -> str | None:
    if scale.name != PRESETS["internal"]:
        return None
    others = [f"{s.name} as {KIND_NAMES[s.kind]}" for s in scale.states if s.kind != Kind.GRADE]
    note = f"Read {scale.grades[0]} as the best grade, {scale.grades[-1]} as the worst, {', '.join(others)}."
    if not scale.mask(Kind.DEFAULT).any():
        note += " No rating looks like a default, so there are no PDs until the scale names one."
    return note


def separate_defaults(columns: Columns, flagged: int, dated: int) -> str | None:
    notes = []
    if columns.default_flag:
        notes.append(
            f"Read as in default on their own date, by column {columns.default_flag!r}: {_rows(flagged)}. If the "
            "flag looks ahead, as to the next 12 months, give a default date instead."
        )
    if columns.default_date:
        notes.append(f"Defaults taken from the dates in column {columns.default_date!r}: {dated:,}.")
    return " ".join(notes) or None


def case_twins(table: Table, column: str | None) -> str | None:
    texts = table.categories(column)[1] if column else None
    if texts is None or not texts.str.contains("[a-z]").any():
        return None
    folded = texts.str.lower()
    if not (twins := folded.duplicated()).any():
        return None
    pair = listing(texts[folded == folded[twins][0]])
    return f"Column {column!r} has names that differ only in case, such as {pair}. They are kept apart."


def no_second_rating(columns: Columns, obligors: int, rows: int) -> str | None:
    if rows > obligors:
        return None
    remedy = f"Check that column {columns.obligor!r} names the obligor."
    return Caution(f"No obligor has a second row, so nobody moves. {remedy}", serious=True)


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
