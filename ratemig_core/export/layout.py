"""A table of results as plain rows and columns, each column with the way its numbers are shown."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text

Cell = float | int | bool | str | dt.date | None


@dataclass(frozen=True)
class Column:
    """`digits` are decimals, of the percentage if `is_percent`. None leaves them to each number. A label names rows."""

    title: str
    cells: list[Cell]
    is_label: bool = False
    is_percent: bool = False
    digits: int | None = None

    @property
    def is_numeric(self) -> bool:
        return not self.is_label and any(type(cell) in (int, float) for cell in self.cells)

    def digits_of(self, value: float) -> int:
        return _digits([value]) if self.digits is None else self.digits

    def shown(self, cell: Cell) -> str:
        if cell is None:
            return text.NO_DATA if self.is_numeric or self.is_percent else ""
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, str | dt.date):
            return str(cell)
        if self.is_label:
            return f"{cell:.6g}" if isinstance(cell, float) else str(cell)
        if self.is_percent:
            return text.percent(cell, self.digits)
        return f"{cell:.2e}".replace("-", "−") if self.is_tiny(cell) else text.number(cell, self.digits_of(cell))

    def is_tiny(self, value: float) -> bool:
        """Whether the column's decimals would show this number as zero."""
        return 0 < abs(value) < 0.5 * 10.0 ** -self.digits_of(value) and (self.digits_of(value) >= 4)


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """The index, unless it only numbers the rows, and then the columns. `study.sheets.sheet` says which are percent."""
    index, columns = frame.index, []
    if text.has_row_labels(frame):
        for level, name in enumerate(index.names):
            cells = [_cell(value) for value in index.get_level_values(level)]
            columns.append(Column("" if name is None else str(name), cells, is_label=True))
    percent = frame.attrs.get("percent", ())
    for name, values in frame.items():
        cells = [_cell(value) for value in values]
        title = ", ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(_cell(name))
        numbers = [cell for cell in cells if isinstance(cell, int | float) and not isinstance(cell, bool)]
        if name in percent:
            columns.append(Column(title, cells, is_percent=True, digits=4))
        else:
            columns.append(Column(title, cells, digits=None if _is_mixed(numbers) else _digits(numbers)))
    return columns


def _cell(value: Any) -> Cell:
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if isinstance(value, dt.datetime):
        return value.date()
    return value if isinstance(value, int | float | dt.date) else str(value)


def _digits(numbers: list[float]) -> int:
    if all(number == round(number) for number in numbers):
        return 0
    largest = max(map(abs, numbers))
    return 1 if largest >= 1000 else 2 if largest >= 100 else 4


def _is_mixed(numbers: list[float]) -> bool:
    """As a fit's summary is, with counts and a log-likelihood above its small parameters."""
    sizes = [abs(number) for number in numbers if number]
    return bool(sizes) and max(sizes) >= 100 and min(sizes) < 1
