"""Put macro series from several files, and of several frequencies, on one set of periods."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import MONTHS, Frequency
from ratemig_core.errors import InputError, listing
from ratemig_core.read.macro.frequencies import coarsened, indicators
from ratemig_core.read.macro.series import MacroData, consecutive, load_macro
from ratemig_core.read.tables.table import Source


def join_macro(
    sources: Sequence[MacroData | Source], *, frequency: Frequency | None = None, encoding: str | None = None
) -> MacroData:
    """Join macro files on the longest of their periods, or on `frequency`. The notes say what was done.

    Series of one name that agree wherever they overlap are one series. If they differ, both are kept.

    sources: paths, binary file objects or DataFrames. encoding: as in `read_history`.

    >>> joined = rm.join_macro(["sample_data/us_economy.csv", "sample_data/us_markets.csv"], frequency="year")
    >>> joined.frame.loc["2009", ["Unemployment rate", "Credit spread"]].round(1).to_dict()
    {'Unemployment rate': 9.2, 'Credit spread': 3.8}
    """
    if isinstance(sources, str) or len(sources) == 0:
        raise InputError("Give a list of one or more macro files to join.")
    files = [source if isinstance(source, MacroData) else load_macro(source, encoding=encoding) for source in sources]
    target = frequency or max((file.frequency for file in files), key=lambda own: MONTHS[own])
    if len(files) == 1 and files[0].frequency == target:
        return files[0]
    joined: dict[str, pd.Series[float]] = {}
    notes, spans = list[str](), []
    for file in files:
        own = list(file.notes)
        frame = coarsened(file.frame, target).dropna(how="all").dropna(axis=1, how="all")
        if frame.empty:
            raise InputError(f"{file.name} covers no whole {target}, so it cannot be joined on {target}s.")
        if file.frequency != target:
            own.append(_coarsening_note(file, frame, target))
        spans.append(frame.index)
        own += _add_series(joined, frame, file.name)
        notes += [Caution(f"{file.name}: {note}", note.serious) for note in gathered(own)]
    whole = consecutive(pd.DataFrame(joined))
    if len({(span[0], span[-1]) for span in spans}) > 1:
        covered = "; ".join(f"{file.name} {span[0]} to {span[-1]}" for file, span in zip(files, spans, strict=True))
        notes.append(f"The files cover different periods: {covered}. Outside its file's span a series has no values.")
    return MacroData(whole, " + ".join(file.name for file in files), tuple(notes))


def _coarsening_note(file: MacroData, frame: pd.DataFrame, target: Frequency) -> str:
    flags = indicators(file.frame)
    rules = [f"each {target} holds the mean of its {file.frequency}s"] if len(flags) < file.frame.shape[1] else []
    if flags:
        rules.append(f"{listing(flags, 4)} is 1 where at least half of the {target} is flagged")
    if lost := [column for column in file.frame.columns if column not in frame.columns]:
        rules.append(f"{listing(lost, 4)} had no whole {target} and was left out")
    return f"The {file.frequency}ly series were made {target}ly: {'; '.join(rules)}. A part {target} has no value."


def _add_series(joined: "dict[str, pd.Series[float]]", frame: pd.DataFrame, source: str) -> list[str]:
    merged, renamed = [], []
    for name in frame.columns:
        series = frame[name].dropna()
        if name not in joined:
            joined[name] = series
            continue
        earlier, later = joined[name].align(series, join="inner")
        if np.allclose(earlier, later, rtol=1e-9, atol=0):
            joined[name] = joined[name].combine_first(series)
            merged.append(name)
        else:
            label = f"{name} ({source})"
            while label in joined:
                label += "′"
            joined[label] = series
            renamed.append(name)
    notes = [f"These continue the series of the same name in an earlier file: {listing(merged, 4)}."] if merged else []
    if renamed:
        notes.append(f"These differ from an earlier file's, so they carry this file's name: {listing(renamed, 4)}.")
    return notes
