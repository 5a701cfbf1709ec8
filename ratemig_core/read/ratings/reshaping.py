"""Bring a table into the long form, one rating a row: from a column per date or per agency, or a date in parts."""

import re
from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pandas as pd

from ratemig_core.arrays import Ints, digest_of, look_up
from ratemig_core.data import limits
from ratemig_core.errors import InputError, listing
from ratemig_core.read.ratings.columns import PERIOD_WORDS, Columns, detect_columns, header_key, holds_ratings
from ratemig_core.read.tables.coding import code_type
from ratemig_core.read.tables.dates import could_be_dates
from ratemig_core.read.tables.table import Table

_MAX_AGENCIES = 10
_DAY_WORDS = "day|dayofmonth|jour|dia|giorno|dag"


def long_form(table: Table, given: Columns, combining: bool = False) -> tuple[Table, Columns]:
    """The table with one rating a row, and `given` with the columns that this made. Most tables are left as they are.

    With `combining`, several columns of ratings are taken to be one per agency.
    """
    if dates := _date_headers(table, given):
        long = _stacked(table, dates, "Date", f"The file has a column per date ({listing(list(dates), 3)})")
        return replace(long, dated_columns=True), replace(given, date=long.columns[-2], rating=long.columns[-1])
    has_agency = given.agency in table.columns or (combining and detect_columns(table, Columns()).agency)
    if combining and not has_agency and len(agencies := rating_columns(table)) > 1:
        cause = f"The file has a column per agency ({listing(agencies)})"
        long = _stacked(table, {name: name for name in agencies}, "Agency", cause)
        return long, replace(given, agency=long.columns[-2], rating=long.columns[-1])
    return _with_whole_dates(table, given)


def rating_columns(table: Table) -> list[str]:
    """The columns that hold agency ratings, if there are so few that each could be an agency's."""
    plain = [name for name in table.columns if not re.match("last|prev|old|from|prior", header_key(name))]
    plain = [name for name in plain if table.frame[name].dtype != np.dtype(object)]
    found = [name for name in plain if holds_ratings(table.sample, name)]
    return found if len(found) <= _MAX_AGENCIES else []


def _date_headers(table: Table, given: Columns) -> dict[str, str]:
    """The date in each header, for a wide file: "2021-12-31", "Dec 2021", or a year after a word, as "Rating 2021"."""
    if given.date in table.columns and given.rating in table.columns:
        return {}
    prefix = r"(?i)^(rating|grade|note|rtg|r|x|y|fy)[ _.-]*(?=\d|q\d)"
    bare = {name: re.sub(prefix, "", name).replace("_", "-") for name in table.columns}
    dated = {name: text for name, text in bare.items() if re.search(r"\d{4}|\d\W\d+\W\d\d|\w{3}\W\d\d$", text)}
    found = detect_columns(table, Columns()) if len(dated) > 1 else None
    if found is None or (found.date and found.rating and found.date not in dated):
        return {}
    if _are_dates(list(dated.values())):
        return dated
    dated = {name: text for name, text in dated.items() if _are_dates([text])}
    return dated if len(dated) > 1 else {}


def _are_dates(texts: list[str]) -> bool:
    """Small numbers, which could be elapsed times, are more likely the names of grades."""
    return could_be_dates(texts) and not any(re.fullmatch(r"0\d+|\d+[.,]\d+", text) for text in texts)


def _stacked(table: Table, labels: dict[str, str], label_name: str, cause: str) -> Table:
    """One row per filled cell of the `labels` columns, under the row number that the cell had."""
    table.load(table.columns)
    stacked = [table.categories(name) for name in labels]
    filled = [codes > 0 if texts[0] == "" else np.ones(len(codes), dtype=bool) for codes, texts in stacked]
    sizes = [int(flags.sum()) for flags in filled]
    others = [name for name in table.columns if name not in labels]
    limits.require_at_most(sum(sizes), limits.MAX_ROWS, table.name, "ratings", limits.USE_COUNTS)
    limits.require_at_most(sum(sizes) * len(others), 3 * limits.MAX_ROWS, table.name, "cells", "Remove some columns.")
    spellings = pd.Index(np.concatenate([texts[: limits.MAX_SPELLINGS + 1] for _, texts in stacked])).unique()
    limits.require_at_most(len(spellings), limits.MAX_SPELLINGS, table.name, "different ratings", "Check its columns.")
    if sum(sizes) == 0:
        raise InputError(f"{cause}, but no rating under them.")

    rows = np.concatenate([np.flatnonzero(flags).astype(np.int32) for flags in filled])
    cells = {}
    for name in others:
        codes, texts = table.categories(name)
        cells[name] = pd.Categorical.from_codes(look_up(codes, rows), texts)
    label_codes, label_texts = pd.factorize(pd.Index(list(labels.values())))
    label_codes = np.repeat(label_codes.astype(code_type(len(labels))), sizes)
    cells[_unused(label_name, others)] = pd.Categorical.from_codes(label_codes, label_texts)
    ratings = [
        spellings.get_indexer(texts).astype(np.int16)[codes[flags]]
        for (codes, texts), flags in zip(stacked, filled, strict=True)
    ]
    cells[_unused("Rating", others)] = pd.Categorical.from_codes(np.concatenate(ratings), spellings)
    frame = pd.DataFrame(cells, pd.Index(look_up(table.row_numbers.to_numpy(np.int32), rows)), copy=False)
    note = f"{cause}, so the ledger counts its filled cells, not its rows."
    return Table(frame, table.name, digest_of(table.digest, labels), (*table.all_notes, note), sheets=table.sheets)


def _with_whole_dates(table: Table, given: Columns) -> tuple[Table, Columns]:
    """Join a year column with a month and any day, or else with a quarter. Alone, each puts many dates on one day."""

    def named(pattern: str) -> str | None:
        return next((name for name in table.columns if re.fullmatch(pattern, header_key(name))), None)

    def detected_in(part: str) -> bool:
        """A quarter column beside the month's may be the one detected, unless it holds whole dates itself."""
        date = detect_columns(table, given).date
        return date == part or (date is not None and date == quarter and is_short(date))

    def is_short(name: str) -> bool:
        return bool(table.sample.categories(name)[1].str.fullmatch(r"(?i)[qt]?\d{0,2}(\.0)?|[^\W\d]+\.?").all())

    year, quarter, month = named(PERIOD_WORDS["year"]), named(PERIOD_WORDS["quarter"]), named(PERIOD_WORDS["month"])
    for part, joint in ((month, "-"), (quarter, "-Q")):
        if not (year and part and is_short(part)):
            continue
        # "Tag" is a German day, but an English label.
        day = named(_DAY_WORDS + "|tag" * (header_key(part) == "monat")) if part == month else None
        days = [text for text in table.sample.categories(day)[1] if re.search(r"\d", text)] if day else []
        detected = given.date is None and detected_in(part)
        if day and days and detected and all(len(text) >= 8 for text in days):
            return table, replace(given, date=day)  # It holds whole dates.
        if day and days and (detected or given.date == _joined_name([year, part, day])):
            return _joined(table, given, [year, part, day], joint)
        if detected or given.date == _joined_name([year, part]):
            return _joined(table, given, [year, part], joint)
    return table, given


def _joined_name(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _joined(table: Table, given: Columns, names: list[str], joint: str) -> tuple[Table, Columns]:
    """With a date column made of `names`, the year first. It is blank where any of them is."""
    table.load(names)
    coded = [table.categories(name) for name in names]
    limits.require_at_most(
        prod(len(texts) for _, texts in coded), 200_000, f"Column {names[0]!r}", "dates", "Check it."
    )
    years, *rest = ([text.removesuffix(".0") for text in texts] for _, texts in coded)
    # Joined, 21-02-30 would pass for 21 February 2030.
    if short := [code for code, text in enumerate(years) if re.fullmatch(r"\d\d?", text)]:
        raise InputError(f"{table.place(names[0])(short[0])}: write the year {years[short[0]]!r} with four digits.")
    ends = [[text.lstrip("QqTt") if joint == "-Q" else text and text.zfill(2) for text in part] for part in rest]
    dates = [joint.join(parts) if all(parts) else "" for parts in product(years, *ends)]
    codes: Ints = coded[0][0].astype(np.int32)
    for part_codes, texts in coded[1:]:
        codes = codes * len(texts) + part_codes
    return table.with_column(_joined_name(names), codes, dates), replace(given, date=_joined_name(names))


def _unused(name: str, names: list[str]) -> str:
    return name if name not in names else _unused(f"{name} (stacked)", names)
