"""`read_counts`: from a file in the counts layout to `Counts`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data import limits
from ratemig_core.data.actions import ALL_OBLIGORS
from ratemig_core.data.clock import DAYS_PER_YEAR, MONTHS, PERIOD_CODES, Frequency, period_edges, to_date, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.reading import ReadingRecord, recorded, warned
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.counts.columns import count_columns, count_decisions, without_totals
from ratemig_core.read.counts.layout import FORMULA_START
from ratemig_core.read.counts.states import Labels, detected_scale, state_positions, stated_scale, with_leavers
from ratemig_core.read.ratings.notes import assumed_scale
from ratemig_core.read.ratings.scale_detection import ScaleLike
from ratemig_core.read.tables.dates import DateOrder, parse_dates
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Source, Table, read_table

POOLED_YEAR = "2000"
_MAX_COUNT = 1e13


@dataclass(frozen=True, eq=False)
class CountsFile:
    """Counts, and how they were read."""

    counts: Counts
    record: ReadingRecord

    @property
    def notes(self) -> tuple[str, ...]:
        return self.record.cautions


def read_counts(
    source: Source,
    *,
    scale: ScaleLike = None,
    notches: bool = False,
    frequency: Frequency | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Counts:
    """Read counts by period, segment, origin and destination, as `write_counts` and `counts_query` give them.

    The columns from_state, to_state and cohort are enough; `columns` is `{part: header}` for other headers.
    `frequency` is a period's length, if the file does not show it.

    source, scale, notches, date_order, decimal, sheet, encoding: as in `read_history`.

    >>> table = pd.DataFrame({"period": "2024", "from_state": "A", "to_state": ["A", "D"], "cohort": [98, 2]})
    >>> print(f"{rm.fit_cohort(rm.read_counts(table)).matrix().loc['A', 'D']:.1%}")
    2.0%
    """
    table = read_table(source, sheet, encoding=encoding)
    read = load_counts(table, scale, notches, frequency, date_order, decimal, columns)
    return warned(recorded(read.counts, read.record))


def holds_counts(table: Table) -> bool:
    """Whether a table's headers are those of the counts layout."""
    named = set(count_columns(table))
    return {"from_state", "to_state"} <= named and bool({"cohort", "moves"} & named)


def load_counts(
    table: Table,
    scale: ScaleLike = None,
    notches: bool = False,
    frequency: Frequency | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    columns: Mapping[str, str] | None = None,
) -> CountsFile:
    """`read_counts`, with its notes returned instead of raised as warnings."""
    named, asked = _layout_columns(table, columns), frequency
    table.load(named.values())
    notes = list(table.all_notes)
    table = without_totals(table, named, np.nan_to_num(table.numbers(named["cohort"], decimal)), notes)
    if not {"period", "period_end"} & set(named):
        frequency = frequency or "year"
        pooled = str(pd.Period(POOLED_YEAR, PERIOD_CODES.get(frequency)))
        table, named = table.with_column(" period", np.zeros(len(table), int), [pooled]), named | {"period": " period"}
        notes.append(f"The file names no period, so its counts are taken to span one {frequency}, shown as {pooled}.")
    values = {
        part: _amounts(table, named[part], decimal) for part in ("moves", "cohort", "years_at_risk") if part in named
    }
    period, periods, frequency, edges = _periods(table, named, frequency, date_order)
    whole = np.abs(np.diff(edges) - np.diff(period_edges(periods))) < 1e-6
    segments = _labels(table, named["segment"], blank="(blank)") if "segment" in named else None
    names = tuple(segments.texts) if segments else (ALL_OBLIGORS,)
    held, origin, destination = _states(table, named, scale, notches, sum(values.values(), np.zeros(len(table))), notes)
    limits.require_countable(len(periods), len(names), len(held), table.name)
    _require_distinct_rows(table, named)

    def summed(amounts: Floats) -> Floats:
        """(period, segment, origin, destination); the last origin and destination are the withdrawn."""
        total = np.zeros((len(periods), len(names), len(held) + 1, len(held) + 1))
        np.add.at(total, (period, segments.codes if segments else np.zeros_like(period), origin, destination), amounts)
        return total[:, :, :-1]

    cohorts = summed(values["cohort"])
    if "moves" in values:
        moves, years = summed(values["moves"])[..., :-1], summed(values["years_at_risk"]).sum(axis=-1)
    else:
        moves, years = cohorts[..., :-1].copy(), cohorts.sum(axis=-1) * np.diff(edges)[:, None, None] / DAYS_PER_YEAR
        notes.append(
            "The file has start-to-end counts only, so each change is taken as one move at the period's end. "
            "Intensities miss the moves in between: prefer the cohort or the panel estimator."
        )
    moves = moves * ~np.eye(len(held), dtype=bool)
    _require_possible(table.name, held, periods, moves, years)
    if cohorts[~whole].any():
        notes.append(f"Cohorts of part periods are left out: {listing(periods[~whole])}.")
    if len(absent := np.setdiff1d(np.arange(len(periods)), period)):
        notes.append(f"The file has no row for {listing(periods[absent])}, so nobody is at risk then.")
    cohorts[~whole], cohorts[:, :, held.absorbing], years[:, :, held.absorbing] = 0.0, 0.0, 0.0
    arrays = (moves, years, cohorts[..., :-1].copy(), cohorts[..., -1].copy())
    found = count_decisions(table, columns, asked, date_order, decimal, frequency)
    record = ReadingRecord(found, cautions=tuple(notes))
    return CountsFile(Counts(held, frequency, periods, names, edges, whole, *arrays), record)


def _layout_columns(table: Table, given: Mapping[str, str] | None) -> dict[str, str]:
    named = count_columns(table, given)
    needed = ["from_state", "to_state", "cohort"]
    needed += ["moves", "years_at_risk"] * ("moves" in named or "years_at_risk" in named)
    if missing := [part for part in needed if part not in named]:
        raise InputError(
            f"{table.name} is not in the counts layout: it lacks {listing(missing)}. Its columns are "
            f"{listing(table.columns, 20)}."
        )
    return named


def _labels(table: Table, name: str, blank: str | None = None) -> Labels:
    codes, texts = table.coded(name)
    labels = Labels(name, codes, texts, table.row_numbers.to_numpy())
    if texts[0] == "" and blank is None:
        raise InputError(f"{labels.place(0)}: the cell is blank. Fill it, or remove the row.")
    # Undo the apostrophe by which the writer keeps a spreadsheet from running a name.
    plain = [re.sub(f"^'({FORMULA_START})", r"\1", text) or blank or "" for text in texts]
    distinct, position = np.unique(np.array(plain, dtype=object), return_inverse=True)
    return Labels(name, position[codes], distinct.tolist(), labels.numbers)


def _amounts(table: Table, name: str, decimal: DecimalMark | None) -> Floats:
    codes, texts = table.categories(name)
    values = np.nan_to_num(table.numbers(name, decimal), posinf=np.inf)
    if (bad := (values < 0) | (values > _MAX_COUNT) | np.asarray(texts.str.contains("%"))[codes]).any():
        raise InputError(
            f"Column {name!r}, row {table.row_numbers[bad][0]}: {texts[codes[bad][0]]!r} is no count. Give numbers "
            "of obligors or years, from zero up."
        )
    return values


def _periods(
    table: Table, named: dict[str, str], frequency: Frequency | None, order: DateOrder | None
) -> tuple[Ints, pd.PeriodIndex, Frequency, Floats]:
    """Each row's period, the consecutive periods, their length and their edges."""

    def days_in(part: str) -> Floats:
        labels = _labels(table, named[part])
        dates = parse_dates(labels.texts, labels.place, order)
        if dates.elapsed:
            raise InputError(f"{labels.place(0)}: {labels.texts[0]!r} is no period. Write 2021, 2021Q1 or 2021-03.")
        return dates.days[labels.codes]

    dated_by = "period_end" if "period_end" in named else "period"
    ends = days_in(dated_by)
    starts = days_in("period_start") if "period_start" in named and "period_end" in named else None
    frequency = frequency or _frequency(table, named, ends, starts)
    require_choice("The period", frequency, MONTHS)
    own = to_dates(ends).to_period(PERIOD_CODES[frequency])
    period = np.asarray(own.astype("int64") - own.min().ordinal)
    limits.require_countable(int(period.max()) + 1, 1, 1, table.name)
    periods = pd.period_range(own.min(), own.max())
    edges = period_edges(periods)
    if starts is None:
        if (odd := ends != pd.Series(ends).groupby(period).transform("first").to_numpy()).any():
            _refuse_period(table, named[dated_by], odd, f"shares its {frequency} with another date")
        return period, periods, frequency, edges
    edges[0], edges[-1] = max(edges[0], starts.min()), ends.max()
    # A period may be given from its first day, as 1 January, in place of the day before.
    edges[0] -= edges[0] == period_edges(periods)[0] + 1 and (starts == edges[period] + 1).any()
    if (odd := (ends != edges[period + 1]) | ~np.isin(starts - edges[period], (0, 1)) | (starts >= ends)).any():
        _refuse_period(table, named[dated_by], odd, f"does not end a calendar {frequency} that starts as stated")
    return period, periods, frequency, edges


def _refuse_period(table: Table, name: str, rows: Flags, fault: str) -> None:
    codes, texts = table.categories(name)
    raise InputError(
        f"Column {name!r}, row {table.row_numbers[rows][0]}: {texts[codes[rows][0]]!r} {fault}. Count by calendar "
        "month, quarter or year."
    )


def _frequency(table: Table, named: dict[str, str], ends: Floats, starts: Floats | None) -> Frequency:
    """From the way in which periods are written, or else from their lengths."""
    if "period" in named:
        texts = table.categories(named["period"])[1]
        forms: dict[Frequency, str] = {
            "year": r"\d{4}",
            "quarter": r"(?i)\d{4}\W?[qtk][1-4]|([qtk][1-4]|[1-4]q)\W?\d{4}",
            "month": r"(?i)\d{4}[-/m]\d\d?",
        }
        for frequency, form in forms.items():
            if texts.str.fullmatch(form).all():
                return frequency
    if starts is None and len(np.unique(ends)) == 1:
        raise InputError(f"One date, {to_date(ends[0])}, does not show how long the period is. Write it like 2021Q1.")
    days = np.diff(np.unique(ends)).min() if starts is None else (ends - starts).max()
    return "month" if days < 80 else "quarter" if days < 300 else "year"


def _states(
    table: Table, named: dict[str, str], given: ScaleLike, notches: bool, amounts: Floats, notes: list[str]
) -> tuple[Scale, Ints, Ints]:
    """The states that models work on, and each row's origin and destination among them."""
    origins, destinations = _labels(table, named["from_state"]), _labels(table, named["to_state"])
    if given is None and "from_kind" in named and "from_rank" in named:
        ranks = np.nan_to_num(table.numbers(named["from_rank"]), nan=np.inf)
        scale = stated_scale(origins, _labels(table, named["from_kind"]), ranks)
        as_state = scale.withdrawal is not None
    else:
        scale = detected_scale(origins, destinations, given, notches)
        scale = scale if given else with_leavers(scale, origins, destinations, notes)
        held = scale.held()
        as_state = bool(amounts[state_positions(origins, scale, held) == len(held)].any())
        if given is None and (note := assumed_scale(scale)):
            notes.append(note)
    held = scale.held(as_state)
    origin = state_positions(origins, scale, held)
    return held, origin, state_positions(destinations, scale, held, origin)


def _require_distinct_rows(table: Table, named: dict[str, str]) -> None:
    """Rows that differ only in a column outside the layout may be two agencies, or a total and its parts."""
    parts = [named[part] for part in ("period", "period_end", "segment", "from_state", "to_state") if part in named]
    repeated = pd.DataFrame({name: table.categories(name)[0] for name in parts}).duplicated().to_numpy()
    if repeated.any():
        raise InputError(
            f"Row {table.row_numbers[repeated][0]} of {table.name} repeats the {listing(parts)} of an earlier row. "
            "Add them up, or tell them apart in a column called segment."
        )


def _require_possible(name: str, scale: Scale, periods: pd.PeriodIndex, moves: Floats, years: Floats) -> None:
    faults = {
        "which the scale does not allow": (moves > 0) & ~scale.possible_moves,
        "but no years at risk in that state": (moves > 0) & (years == 0)[..., None],
    }
    for fault, cells in faults.items():
        if cells.any():
            period, _, origin, destination = np.argwhere(cells)[0]
            raise InputError(
                f"{name} has moves from {scale.names[origin]!r} to {scale.names[destination]!r} in {periods[period]}, "
                f"{fault}. Correct those rows, or the scale."
            )
    if not years.any():
        raise InputError(f"Nobody is at risk anywhere in {name}. Check its columns of counts.")
