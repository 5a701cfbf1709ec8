"""`Study`: everything a user has chosen. Every number on every page follows from it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.cautions import data_cautions
from ratemig_core.data.clock import DAYS_PER_YEAR, Frequency, to_date
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.recessions import Span, nber_recessions
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.models.series import MatrixSeries, rolling
from ratemig_core.read.macro.series import MacroData
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.macro import MacroSettings, prepared_macro
from ratemig_core.study.ratings import counts_file_of, counts_of, data_of
from ratemig_core.study.settings import Chosen, Settings


@dataclass(frozen=True, eq=False)
class Study:
    """Immutable. `segments` are those chosen, or none for all. `sample` names the sample that the ratings are.

    `files` holds further uploads by their role, and `settings` what the user changed, by section and name.
    `previous` is an earlier study that this one is compared with, and `frozen` one on whose data models are fitted.
    """

    ratings: File
    reading: Reading = field(default_factory=Reading)
    rules: CleaningRules = field(default_factory=CleaningRules)
    segments: tuple[str, ...] = ()
    macro_files: tuple[File, ...] = ()
    files: Mapping[str, File] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    sample: str | None = None
    previous: "Study | None" = None
    frozen: "Study | None" = None

    def read(self, kind: type[Chosen]) -> Chosen:
        """A page's settings: its defaults, with the user's changes."""
        return kind(**_frozen(self.settings.get(kind.section, {})))

    def with_settings(self, kind: type[Settings], **changes: Any) -> "Study":
        section = {**self.settings.get(kind.section, {}), **changes}
        return replace(self, settings={**self.settings, kind.section: section})

    def with_rules(self, **changes: Any) -> "Study":
        return replace(self, rules=replace(self.rules, **changes))

    def with_previous(self, earlier: "Study | None") -> "Study":
        return replace(self, previous=earlier and replace(earlier, previous=None))

    @property
    def for_fitting(self) -> "Study":
        """With the ratings and macro data at which the parameters were frozen, if they were."""
        if (then := self.frozen) is None:
            return self
        data = {name: getattr(then, name) for name in ("ratings", "reading", "rules", "macro_files", "sample")}
        economy = {"economy": then.settings.get("economy", {})}
        return replace(self, **data, settings={**self.settings, **economy}, frozen=None)

    def with_file(self, role: str, file: File | None) -> "Study":
        others = {name: kept for name, kept in self.files.items() if name != role}
        return replace(self, files=others if file is None else others | {role: file})

    @property
    def data(self) -> History | Counts:
        """The ratings in the window and the chosen segments."""
        return data_of(self.ratings, self.reading, self.rules, self.segments)

    @property
    def whole(self) -> History | Counts:
        """The ratings with no window, in all segments."""
        return data_of(self.ratings, self.reading, replace(self.rules, start=None, end=None), ())

    @property
    def history(self) -> History:
        """`data`, for work that counts cannot do."""
        data = self.data
        if isinstance(data, Counts):
            raise InputError(
                "This needs the dates of each obligor's moves, and the loaded file holds only counts by period. "
                "Load a rating history on the Data page."
            )
        return data

    def counts(self, frequency: Frequency = "quarter") -> Counts:
        return counts_of(self.data, frequency)

    @property
    def scale(self) -> Scale:
        return self.data.scale

    @property
    def window(self) -> tuple[dt.date, dt.date]:
        return window_of(self.data)

    @property
    def move_count(self) -> int:
        return self.data.move_count

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Reasons to doubt whatever is made from the ratings: how they were read, and what the window holds."""
        data = self.data
        read = counts_file_of(self.ratings, self.reading) if isinstance(data, Counts) else None
        frozen = self.frozen and f"The models keep their parameters and their cycle of {self.frozen.window[1]}."
        return gathered(data_cautions(data, self.rules.minimum_moves), read.notes if read else (), [frozen or ""])

    @property
    def macro_cautions(self) -> tuple[Caution, ...]:
        """The same for the macro data."""
        return gathered(self.macro_data.notes if self.macro_files else ())

    @property
    def portfolio(self) -> Floats:
        """Obligors by state at the window's end. Counts give the mean over their last period."""
        return _portfolio(self.data)

    def rolling(self, years: float = 1.0, step: Frequency = "quarter") -> MatrixSeries:
        """The data's own trailing matrices, to draw a model against."""
        return _rolling(self.data, years, step)

    @property
    def macro(self) -> pd.DataFrame:
        """The macro files as one table with a PeriodIndex. Raises `InputError`, saying what is needed, without any."""
        return self.macro_data.frame.copy(deep=False)

    @property
    def macro_data(self) -> MacroData:
        """`macro` with its notes, as a value that is cheap in a cache key."""
        return prepared_macro(self.macro_files, self.read(MacroSettings))

    @property
    def macro_or_none(self) -> pd.DataFrame | None:
        return self.macro if self.macro_files else None

    @property
    def recessions(self) -> tuple[Span, ...]:
        """What charts shade: US recessions, unless the file gave elapsed years in place of dates."""
        data = self.data
        return () if isinstance(data, History) and data.actions.elapsed else nber_recessions()

    @property
    def calm_window(self) -> tuple[Caution, ...]:
        """For a figure of bad times that rests on the window alone: a caution, if that holds no recession."""
        start, end = map(pd.Timestamp, self.window)
        shared = (min(end, last) - max(start, first) for first, last in self.recessions)
        if not self.recessions or any(overlap.days > 30 for overlap in shared):
            return ()
        return (Caution("The window holds no US recession, so the fit says little about a downturn.", serious=True),)


def window_of(data: History | Counts) -> tuple[dt.date, dt.date]:
    return (data.start, data.end) if isinstance(data, History) else (to_date(data.edges[0]), to_date(data.edges[-1]))


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _frozen(item) for name, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


_rolling = cached(rolling)


@cached
def _portfolio(data: History | Counts) -> Floats:
    if isinstance(data, Counts):
        return np.asarray(data.years_at_risk[-1].sum(axis=0) * DAYS_PER_YEAR / (data.edges[-1] - data.edges[-2]))
    return data.closing_counts
