"""Scenario files: macro series that continue the history, such as the Federal Reserve's tables."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ratemig_core.data.clock import MONTHS
from ratemig_core.data.reading import reading_of, recorded, warned
from ratemig_core.economy.derived import with_implied
from ratemig_core.economy.economy import Economy
from ratemig_core.economy.scenario import Scenario
from ratemig_core.economy.vecm import MAX_STEPS
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.read.macro.frequencies import coarsened
from ratemig_core.read.macro.series import MacroData, gap_notes, load_macro, macro_table
from ratemig_core.read.tables.dates import DateOrder
from ratemig_core.read.tables.numbers import DecimalMark
from ratemig_core.read.tables.table import Source, Table

MAX_SCENARIOS = 12
_NAME_COLUMN = r"(?i)(s[cz][eé]nario|escenario|cen[aá]rio)[\s_]*(name|naam)?"
_HISTORY = r"(?i)actuals?|histor(y|ic|ical)"


@dataclass(frozen=True)
class ScenarioFile:
    """The scenarios of one file, and what a user should know about how they were read."""

    scenarios: tuple[Scenario, ...]
    notes: tuple[str, ...]


def read_scenario(
    source: Source,
    economy: Economy,
    name: str | None = None,
    *,
    date: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Scenario:
    """Read imposed paths: a row per period and a column per variable, named and measured as in the macro history.

    The paths start where the `economy`'s history ends. Variables that the file lacks follow from those it has, with a
    `DataWarning`. `name` picks one scenario from a file that holds several.

    source, date, date_order, decimal, sheet, encoding: as in `read_macro`.

    >>> economy = rm.fit_economy(rm.us_economy()[["Real GDP growth", "Unemployment rate"]])
    >>> table = pd.DataFrame({"Date": ["2025Q1", "2025Q2"], "Unemployment rate": [5.5, 7.0]})
    >>> rm.read_scenario(table, economy).imposed
    (('Unemployment rate', '2025Q1', 5.5), ('Unemployment rate', '2025Q2', 7.0))
    """
    found = load_scenarios(source, economy, date, date_order, decimal, sheet, encoding)
    by_name = {scenario.name: scenario for scenario in found.scenarios}
    if name is None and len(by_name) > 1:
        raise InputError(f"The file holds the scenarios {listing(by_name)}. Name the one to read.")
    name = next(iter(by_name)) if name is None else name
    require_choice("The scenario", name, by_name)
    return warned(recorded(by_name[name], reading_of(found)))


def load_scenarios(
    source: Source,
    economy: Economy,
    date: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> ScenarioFile:
    """Every scenario of a file, with the notes returned and not issued as warnings."""
    load = partial(load_macro, date=date, date_order=date_order, decimal=decimal, sheet=sheet, encoding=encoding)
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.PeriodIndex | pd.DatetimeIndex):
        parts = {"Scenario": load(source)}
    else:
        parts = _parts(macro_table(source, sheet, encoding), load)
    read = [_scenario(name, macro, economy) for name, macro in parts.items()]
    # The gaps of the series that a scenario uses get a note of their own.
    about_file = [note for macro in parts.values() for note in macro.notes if note not in gap_notes(macro.frame)]
    notes = tuple(dict.fromkeys([*about_file, *(note for _, own in read for note in own)]))
    record = reading_of(next(iter(parts.values())))
    decisions = tuple(one for one in record.decisions if not one.argument.startswith(("where", "frequency")))
    found = ScenarioFile(tuple(scenario for scenario, _ in read), notes)
    return recorded(found, replace(record, decisions=decisions, cautions=notes))


def _parts(table: Table, load: Callable[..., MacroData]) -> dict[str, MacroData]:
    column = next((name for name in table.columns if re.fullmatch(_NAME_COLUMN, name.strip())), None)
    rows = table.value_counts(column) if column else {}
    # A name that stands on one row only is a title, a footnote or a merged cell, not a way to split the rows.
    names = [name for name, count in rows.items() if name and count > 1 and not re.fullmatch(_HISTORY, name)]
    names = list({name.casefold(): name for name in reversed(names)}.values())[::-1]
    if len(names) > MAX_SCENARIOS:
        raise InputError(f"{table.name} holds {len(names):,} scenarios; the limit is {MAX_SCENARIOS}. Keep fewer.")
    if column is None or len(names) <= 1:
        return {names[0] if names else Path(table.name).stem: load(table)}
    return {name: load(table, where={column: name}) for name in names}


def _scenario(name: str, macro: MacroData, economy: Economy) -> tuple[Scenario, list[str]]:
    macro = replace(macro, frame=with_implied(macro.frame, economy.history))
    known = {_key(variable): variable for variable in economy.names}
    matched = {column: known[_key(column)] for column in macro.frame.columns if _key(column) in known}
    if not matched:
        raise InputError(
            f"{macro.name} has none of the economy's variables, {listing(economy.names)}. It has "
            f"{listing(macro.frame.columns)}: name its columns as in the macro history, or add one to the economy."
        )
    if len(set(matched.values())) < len(matched):
        raise InputError(f"{macro.name} has two columns for one variable, among {listing(matched)}. Keep one.")
    paths, notes = macro.frame[list(matched)].rename(columns=matched), []
    if MONTHS[macro.frequency] < MONTHS[economy.frequency]:
        paths = coarsened(paths, economy.frequency)
        notes.append(f"{macro.name} is by {macro.frequency}, so each {economy.frequency} takes the mean.")
    elif macro.frequency != economy.frequency and len(paths) > 1:
        raise InputError(
            f"{macro.name} is by {macro.frequency}, but the macro history is by {economy.frequency}. Give a row for "
            f"each {economy.frequency}; those left blank are filled in by the model."
        )
    elif macro.frequency != economy.frequency:  # One date alone does not show its frequency.
        paths = paths.set_axis(pd.PeriodIndex(paths.index).asfreq(economy.origin.freqstr, "E"))
    future = _after_history(paths[[v for v in economy.names if v in paths.columns]], macro.name, economy)
    if lacking := [variable for variable in economy.names if variable not in paths.columns]:
        notes.append(f"{macro.name} has no path for {listing(lacking)}, so the model infers it from the others.")
    if (blank := future.isna().to_numpy()).any():
        row, column = np.argwhere(blank)[0]
        place = f"{future.columns[column]!r} in {future.index[row]}"
        notes.append(f"{macro.name} has blank cells, first for {place}. The model infers them from the others.")
    if unused := [column for column in macro.frame.columns if column not in matched]:
        notes.append(f"Scenario columns that the economy does not model are not used: {listing(unused, 3)}.")
    return Scenario.of_paths(name, future), notes


def _after_history(paths: pd.DataFrame, file: str, economy: Economy) -> pd.DataFrame:
    """The future rows. Earlier ones may only repeat the history, as a file with a jump-off point does."""
    first, origin = paths.index[0], economy.origin
    past, future = paths[paths.index <= origin], paths[paths.index > origin]
    actual = economy.history.reindex(past.index)[past.columns].to_numpy()
    repeated = np.isclose(past.to_numpy(), actual, rtol=1e-3) | past.isna().to_numpy() | np.isnan(actual)
    if future.dropna(how="all").empty or not repeated.all() or first > origin + 1:
        remedy = f"Extend the macro history to {first - 1}" if first > origin else f"Project from {first - 1}"
        raise InputError(
            f"{file} runs from {first} to {paths.index[-1]}, but the macro history ends in {origin}. A scenario must "
            f"start where the history ends, in {origin + 1}. {remedy}, or use a scenario that starts in {origin + 1}."
        )
    return future.iloc[:MAX_STEPS]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
