"""Check the chosen columns against the rows, since a header can mislead.

A large file is judged by its first rows.
"""

import re
from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from ratemig_core.cautions import Caution
from ratemig_core.errors import InputError, listing
from ratemig_core.read.ratings.columns import PLACES, RATED, Columns, header_key, holds_ratings, rejected_columns
from ratemig_core.read.ratings.selection import Filters
from ratemig_core.read.tables.dates import could_be_dates, parse_dates
from ratemig_core.read.tables.table import Table

_MAX_ROWS, _MAX_COLUMNS, _MAX_SERIES = 50_000, 40, 10
# The shares of rows, and of moves, above which a pattern is no accident.
_NEARLY_ALL, _FALSE_MOVES = 0.9, 1 / 3


def with_plausible_columns(table: Table, given: Columns, found: Columns) -> Columns:
    """With the firm in place of its country, and the current rating in place of the previous one."""
    if not (found.obligor and found.date and found.rating):
        return found
    if given.obligor is None and re.fullmatch(PLACES, header_key(found.obligor)):
        rows = _rows(table, found, _free(table, found))
        finer = [name for name in rows.columns[3:] if _divides(rows[name], rows["obligor"], table.sample, name)]
        found = replace(found, obligor=finer[0][1:]) if finer else found
    if given.rating is None and (rivals := _other_ratings(table, found)):
        rows = _rows(table, found, rivals)
        later = [
            name for name in rivals if _follows(rows, "rating", _own(name)) and not _follows(rows, _own(name), "rating")
        ]
        found = replace(found, rating=later[0]) if later else found
    return found


def column_doubts(table: Table, given: Columns, found: Columns, where: Filters) -> Iterator[Caution]:
    for part, name in rejected_columns(table, given, found):
        yield Caution(
            f"Column {name!r} is named like the {part.replace('_', ' ')}, but its cells do not fit, so it is not used. "
            "Correct them, or choose that column to see which.",
            serious=True,
        )
    if given.rating is None and (rivals := _other_ratings(table, found)):
        rows = _rows(table, found, rivals, where)
        if others := [name for name in rivals if not _follows(rows, _own(name), "rating")]:
            also = f"Ratings were read from column {found.rating!r}, but {listing(others)} also holds ratings."
            yield Caution(f"{also} Choose the rating column, or combine them if each is an agency's.", serious=True)


def interleaved_columns(table: Table, found: Columns, where: Filters = ()) -> list[str]:
    """Columns that tell series apart, such as a currency: many moves are only a switch from one series to another."""
    if not (found.obligor and found.date and found.rating):
        return []
    few = [
        name
        for name in _free(table, found)
        if 1 < table.frame[name].head(_MAX_ROWS).astype("str").nunique() <= _MAX_SERIES
    ]
    if not (few := [name for name in few if name not in _other_ratings(table, found)]):
        return []
    rows, names = _rows(table, found, few, where), []
    before = rows.groupby("obligor").shift()
    moved = before["rating"].notna() & (rows["rating"] != before["rating"])
    for name in few:
        unchanged = rows["rating"] == rows.groupby(["obligor", _own(name)])["rating"].shift()
        false = moved & (rows[_own(name)] != before[_own(name)]) & (unchanged | (rows["day"] == before["day"]))
        if false.sum() >= max(_FALSE_MOVES * moved.sum(), 1):
            names.append(name)
    return names


def _own(name: str) -> str:
    """A file's column, apart from those that `_rows` names."""
    return f" {name}"


def _free(table: Table, found: Columns) -> list[str]:
    plain = [
        name
        for name in table.columns
        if table.frame[name].dtype != np.dtype(object) or isinstance(table.frame[name].iloc[0], str)
    ]
    return [name for name in plain if name not in astuple(found)][:_MAX_COLUMNS]


def _rows(table: Table, found: Columns, others: list[str], where: Filters = ()) -> pd.DataFrame:
    """The codes of the first rows that pass the filters, in order of obligor and day. Empty if a column is faulty."""
    sample, parts = table.sample, {"obligor": found.obligor, "day": found.date, "rating": found.rating}
    names = parts | {_own(name): name for name in others}
    try:
        rows = pd.DataFrame({key: sample.categories(str(name))[0][:_MAX_ROWS] for key, name in names.items()})
        texts = sample.categories(str(found.date))[1].tolist()
        rows["day"] = parse_dates(texts, str, open_ends=True).days[rows["day"]]
    except InputError:
        return pd.DataFrame(columns=list(names), dtype=float)
    # Two columns of ratings are compared by their texts, and not by their codes.
    ratings = sample.categories(str(found.rating))[1]
    for name in set(others) & set(_other_ratings(table, found)):
        rows[_own(name)] = ratings.get_indexer(sample.categories(name)[1])[rows[_own(name)]]
    for name, kept in where:
        codes, values = sample.categories(name)
        rows = rows[values.isin(kept)[codes[rows.index]]]
    return rows.sort_values(["obligor", "day"], kind="stable")


def _other_ratings(table: Table, found: Columns) -> list[str]:
    """Free columns that are named like ratings and share the chosen one's spellings, or that hold an agency's."""
    sample, rivals = table.sample, []
    own = set(sample.categories(str(found.rating))[1][:1000]) - {""}
    for name in _free(table, found):
        named = re.search(RATED, name.casefold())
        if not named and table.frame[name].head(200).astype("str").str.len().median() > 5:
            continue
        try:
            texts = set(sample.categories(name)[1][:1000]) - {""}
        except InputError:
            continue
        alike = len(texts & own) >= max(len(texts) / 2, 1)
        if (named and alike) or (holds_ratings(sample, name) and (named or len(texts) > 1)):
            rivals.append(name)
    return rivals


def _follows(rows: pd.DataFrame, previous: str, current: str) -> bool:
    """Whether one column repeats what the other held on the obligor's row before."""
    before = rows.groupby("obligor")[current].shift()
    return bool(before.notna().any() and (rows[previous] == before)[before.notna()].mean() >= _NEARLY_ALL)


def _divides(names: "pd.Series[int]", places: "pd.Series[int]", sample: Table, column: str) -> bool:
    """Whether a column names several things in a place, each of which stays there and comes back."""
    name, texts = column[1:], sample.categories(column[1:])[1]
    if not places.nunique() < names.nunique() < len(names) or texts[0] == "" or holds_ratings(sample, name):
        return False
    return bool((places.groupby(names).nunique() == 1).all()) and not could_be_dates(texts[:300].tolist())
