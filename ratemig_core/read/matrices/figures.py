"""From a matrix's printed figures to fractions: the decimal mark, totals and the unit, all settled by arithmetic."""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.cautions import Caution
from ratemig_core.data.reading import Decision, OpenDecision
from ratemig_core.errors import InputError, listing
from ratemig_core.read.counts.columns import TOTAL
from ratemig_core.read.matrices.layout import Block, is_blank
from ratemig_core.read.ratings.spellings import is_state_code, normalise
from ratemig_core.read.tables.numbers import DecimalMark, parse_numbers, settled_mark

MatrixUnit = Literal["fraction", "percent", "counts"]
# Printed matrices are rounded, so their rows miss one by up to this much.
ROW_SLACK = 0.005
# Whole percentages miss 100 by up to this many points.
_WHOLE_SLACK = 2
_SIZES: dict[MatrixUnit, float] = {"fraction": 1.0, "percent": 100.0}
_MAX_SPARE_COLUMNS = 30


@dataclass(frozen=True, eq=False)
class Figures:
    """A block without its totals. `numbers` are the rows' numbers in the file."""

    origins: list[str]
    states: list[str]
    numbers: list[int]
    values: Floats
    decimal: DecimalMark | None
    has_percent_signs: bool
    left_out: list[str]


def unit_decision(unit: MatrixUnit | None, given: bool = False) -> Decision:
    options = {"fraction": "Fractions", "percent": "Percent", "counts": "Counts or amounts"}
    return Decision("Unit", "unit", unit, options, given, "Rows of counts or amounts are divided by their sums.")


def figures_of(block: Block, name: str, decimal: DecimalMark | None, named: Collection[str]) -> Figures:
    """`named` are labels that the user gave as states, so they are no totals."""
    cells = ["" if is_blank(cell) else cell for cell in block.figures.to_numpy().ravel()]
    marks = {mark for mark in ".," if any(mark in cell for cell in cells)}
    if decimal or len(marks) != 1 or settled_mark(cells):
        return _without_totals(block, cells, name, decimal or settled_mark(cells), named)
    # 2.000 is two if the rows then add up to 1 or 100, and otherwise two thousand.
    own: DecimalMark = "." if "." in marks else ","
    decimals = _without_totals(block, cells, name, own, named)
    shares = decimals.has_percent_signs or _adds_up(decimals.values)
    return decimals if shares else _without_totals(block, cells, name, "," if own == "." else ".", named)


def _without_totals(
    block: Block, cells: list[str], name: str, decimal: DecimalMark | None, named: Collection[str]
) -> Figures:
    def place(cell: int) -> str:
        return f"Row {block.figures.index[cell // len(block.states)]} of {name}"

    flat = np.nan_to_num(parse_numbers(cells, place, decimal=decimal), posinf=-1.0)
    if (flat < 0).any():
        bad = int(np.argmax(flat < 0))
        raise InputError(f"{place(bad)}: {cells[bad]!r} is no probability or count. A generator cannot be read here.")
    values = flat.reshape(block.figures.shape)

    def spare(label: str) -> bool:
        return label not in named and not is_state_code(label)

    half = values.sum(axis=0) / 2
    rows = [
        at
        for at, label in enumerate(block.origins)
        if not (spare(label) and (TOTAL.fullmatch(label) or (len(values) > 2 and np.allclose(values[at], half))))
    ]
    origins = [block.origins[at] for at in rows]
    free = [
        at for at, label in enumerate(block.states) if spare(label) and normalise(label) not in map(normalise, origins)
    ]
    columns = np.array([not (at in free and TOTAL.fullmatch(label)) for at, label in enumerate(block.states)])
    columns, sure = _state_columns(values[rows], columns, [at for at in free if columns[at]])
    totals = [label for label, kept in zip(block.states, columns, strict=True) if not kept]
    totals += [label for label in block.origins if label not in (*origins, *totals)]
    left_out = [f"Left out as totals: {listing(totals)}."] * (not all(map(TOTAL.fullmatch, totals)))
    if not sure:
        doubt = "The rows add up to less, so withdrawals may be missing. If it is a state, name it as an exit."
        left_out = [Caution(f"{left_out[0]} {doubt}", serious=True)]
    states = [label for label, kept in zip(block.states, columns, strict=True) if kept]
    signs = np.array(["%" in cell for cell in cells]).reshape(values.shape)[rows][:, columns].any()
    numbers = block.figures.index[rows].tolist()
    return Figures(origins, states, numbers, values[rows][:, columns], decimal, bool(signs), left_out)


def _state_columns(values: Floats, columns: Flags, free: list[int]) -> tuple[Flags, bool]:
    """`columns` less the one or two that only hold each row's size, and whether arithmetic proves that they do."""
    if _adds_up(values[:, columns]) or len(free) > _MAX_SPARE_COLUMNS:
        return columns, True
    doubtful = None
    for totals in (list(some) for size in (1, 2) for some in itertools.combinations(free, size)):
        rest = columns & ~np.isin(np.arange(len(columns)), totals)
        sums = values[:, rest].sum(axis=1, keepdims=True)
        if not sums.any():
            continue
        if _adds_up(values[:, rest]) or np.allclose(values[:, totals], sums, rtol=ROW_SLACK):
            return rest, True
        if len(totals) == 1 and (values[:, totals] >= sums).all():
            doubtful = rest
    return (columns, True) if doubtful is None else (doubtful, False)


def _misses(values: Floats, size: float) -> Flags:
    sums = values.sum(axis=1)
    return np.asarray((sums > 0) & (np.abs(sums / size - 1) > ROW_SLACK))


def _adds_up(values: Floats) -> bool:
    return any(not _misses(values, size).any() for size in _SIZES.values())


def fractions_of(figures: Figures, name: str, unit: MatrixUnit | None) -> tuple[Floats, MatrixUnit]:
    """A row with no figures is NaN. Only counts, and whole percentages within rounding, are rescaled."""
    values, sums = figures.values, figures.values.sum(axis=1, keepdims=True)
    if not sums.any():
        raise InputError(f"{name} holds only zeros.")
    filled, whole = sums[:, 0] > 0, bool((values == np.round(values)).all())
    rounded = whole & (np.abs(sums[:, 0] - 100) <= _WHOLE_SLACK)
    found = unit or min(_SIZES, key=lambda unit: _misses(values, _SIZES[unit]).sum())
    if unit != "fraction" and unit != "counts" and rounded[filled].all():
        return ratio(values, sums, np.nan), "percent"
    if found != "counts" and not (off := _misses(values, _SIZES[found])).any() and not (whole and sums.max() > 100):
        return np.where(sums > 0, values / _SIZES[found], np.nan), found
    if unit == "counts":
        return ratio(values, sums, np.nan), unit
    if any(not _misses(values.T, size).any() for size in _SIZES.values()) and not whole:
        raise InputError(f"The columns of {name} sum to 100%, not its rows. Transpose it, so that rows are origins.")
    near = rounded.any() and (np.abs(sums[filled] - 100) <= 25).all()
    if whole and unit is None and not (figures.has_percent_signs or near or 2 * rounded.sum() > filled.sum()):
        return ratio(values, sums, np.nan), "counts"
    bad = int(np.argmax(off & ~rounded))
    raise OpenDecision(
        f"Row {figures.numbers[bad]} of {name} ({figures.origins[bad]}) sums to {sums[bad, 0]:.6g}, not to 1 or 100. "
        "Correct it. If withdrawals were left out, add their column as NR. If these are counts, set the unit.",
        unit_decision("counts" if whole else None),
    )


def span_in(title: str) -> str | None:
    """The words by which a title says that its matrix spans other than one year."""
    if re.search(r"(?i)\b(1|one)[- ]?(year|yr|y)\b|\b(12|twelve)[- ]month|annual|average", title):
        title = re.sub(r"(?i)\b(1|one)[- ]?(year|yr|y)\b|\b(12|twelve)[- ]months?|\d{4}", "", title)
    number = r"\d\d?|two|three|four|five|six|seven|eight|nine|ten|fifteen|twenty"
    if stated := re.search(rf"(?i)\b({number})[- ]?(years?|yrs?|y|months?)\b|quarterly|monthly", title):
        return stated[0]
    dated = re.search(r"(?:\d\d?\W\w+\W)?((?:19|20)\d\d)\b.{1,20}?\b((?:19|20)\d\d)\b", title)
    return dated[0] if dated and int(dated[2]) - int(dated[1]) > 1 else None
