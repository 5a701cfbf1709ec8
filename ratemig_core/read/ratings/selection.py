"""`RowSelection`: the rows of a table that are still in use, and what each column holds in them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, look_up, pieces, tally
from ratemig_core.data.ledger import Line
from ratemig_core.errors import InputError, listing
from ratemig_core.read.tables.dates import Dates, parse_dates
from ratemig_core.read.tables.numbers import MISSING, DecimalMark, parse_numbers
from ratemig_core.read.tables.table import Table

Filters = tuple[tuple[str, tuple[str, ...]], ...]


class RowSelection:
    """Starts as the rows that pass `where`. A row that is set aside gets its ledger line in `lines`.

    Columns are interpreted by distinct text, and only the texts that some selected row holds. Results by text are
    indexed by the codes of `Table.categories`.
    """

    def __init__(self, table: Table, where: Filters) -> None:
        self.table = table
        self.lines = np.full(len(table), Line.REPEATED, dtype=np.int8)
        self.chosen: Flags | None = None
        for name, wanted in where:
            codes, texts = table.categories(name)
            if absent := [value for value in wanted if value not in texts]:
                raise InputError(f"Column {name!r} never holds {listing(absent)}. Its values are {listing(texts)}.")
            self.set_aside(look_up(~texts.isin(wanted), codes), Line.FILTERED)
        if self.is_empty:
            raise InputError("No row passes all the row filters together. Remove one of them.")

    @property
    def is_empty(self) -> bool:
        return self.chosen is not None and not self.chosen.any()

    def set_aside(self, rows: Flags, line: Line) -> None:
        rows = rows if self.chosen is None else rows & self.chosen
        if rows.any():
            self.lines[rows] = line
            self.chosen = ~rows if self.chosen is None else self.chosen & ~rows

    def set_aside_blanks(self, name: str, blank: Flags, unless: Flags | None = None) -> None:
        """Set aside the rows whose text in a column is `blank`."""
        if blank.any():
            rows = look_up(blank, self.table.categories(name)[0])
            self.set_aside(rows if unless is None else rows & ~unless, Line.INCOMPLETE)
        if self.is_empty:
            raise InputError(f"Column {name!r} is blank in every row that is left. Choose another column.")

    def counts(self, name: str) -> Ints:
        """Selected rows by text."""
        codes, texts = self.table.categories(name)
        return tally(codes, len(texts), self.chosen)

    def values(self, name: str) -> list[str]:
        """The texts that some selected row holds."""
        return self.table.categories(name)[1][self.counts(name) > 0].tolist()

    def first_switch(self, obligor: str, name: str) -> int | None:
        """The first selected row whose text in a column is not that of another row of its obligor."""
        codes = self.table.categories(name)[0]
        obligors, names = self.table.categories(obligor)
        seen = np.full(len(names), -1, dtype=np.int32)
        for piece in pieces(len(codes)):
            rows = np.arange(*piece.indices(len(codes)))
            rows = rows if self.chosen is None else rows[self.chosen[piece]]
            new = rows[seen[obligors[rows]] < 0][::-1]
            seen[obligors[new]] = codes[new]
            if (other := seen[obligors[rows]] != codes[rows]).any():
                return int(rows[other.argmax()])
        return None

    def place(self, name: str, code: int) -> str:
        """For messages: the first selected row that holds a text."""
        holds = self.table.categories(name)[0] == code
        first = int(np.argmax(holds if self.chosen is None else holds & self.chosen))
        return f"Column {name!r}, row {self.table.row_numbers[first]}"

    def dates(self, name: str, **arguments: Any) -> Dates:
        """The day of each text, by `parse_dates`; NaN for those that are blank or unused."""
        used, texts, place = self._used(name)
        read = parse_dates(texts, place, **arguments)
        return replace(read, days=self._spread(name, used, read.days))

    def numbers(self, name: str, decimal: DecimalMark | None) -> Floats:
        """The number of each text; NaN for those that are blank or unused."""
        used, texts, place = self._used(name)
        texts = ["" if len(text) < 5 and MISSING.fullmatch(text) else text for text in texts]
        return self._spread(name, used, parse_numbers(texts, place, self.table.decimal_hint, decimal))

    def _used(self, name: str) -> tuple[Ints, list[str], Callable[[int], str]]:
        texts = self.table.categories(name)[1]
        used = np.arange(len(texts)) if self.chosen is None else np.flatnonzero(self.counts(name))
        return used, texts[used].tolist(), lambda position: self.place(name, int(used[position]))

    def _spread(self, name: str, used: Ints, values: Floats) -> Floats:
        spread = np.full(len(self.table.categories(name)[1]), np.nan)
        spread[used] = values
        return spread
