"""The yearly cohorts on which a rating system is tested: their dates, their counts, and their members."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints, freeze
from ratemig_core.data.clock import DateLike, per_year, to_date, to_day
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError
from ratemig_core.models.markov.cohort import Withdrawn


class Slice(NamedTuple):
    """Some of the cohorts: all of them, one year or one segment. `at` indexes (year, segment, ...) arrays."""

    by: Literal["all", "year", "segment"]
    group: str
    at: tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class YearlyCohorts:
    """Counts by (year, segment, grade), under rule 7. `data` is cleaned as it was known on the last of the `edges`.

    starters: all that held the grade when the year opened.
    obligors: those that are tested, which leaves out the withdrawn unless `withdrawn` is "column".
    migrations: has one more axis, the grade at the year's end.
    """

    data: History | Counts
    edges: Floats
    withdrawn: Withdrawn
    starters: Floats
    obligors: Floats
    defaults: Floats
    migrations: Floats

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, data: History | Counts, edges: Floats, withdrawn: Withdrawn = "removed") -> "YearlyCohorts":
        """Counts by quarter or month have no yearly cohort. Their own cohorts are added up over each year."""
        data, size = data.window(to_date(np.floor(edges[0])), to_date(edges[-1])), len(data.scale.grades)
        if isinstance(data, History):
            ends, gone = data.cohorts_by_period(edges)
        else:
            ends, gone = (
                counts.reshape(len(edges) - 1, -1, *counts.shape[1:]).sum(axis=1)
                for counts in (data.cohorts, data.withdrawn)
            )
        ends = ends[:, :, :size]
        starters, stayed = ends.sum(axis=-1) + gone[:, :, :size], ends @ ~data.scale.mask(Kind.WITHDRAWAL)
        obligors = starters if withdrawn == "column" else stayed
        return cls(data, edges, withdrawn, starters, obligors, ends @ data.scale.mask(Kind.DEFAULT), ends[..., :size])

    @property
    def grades(self) -> tuple[str, ...]:
        return self.data.scale.grades

    @property
    def periods_a_year(self) -> int:
        return per_year(self.data.frequency) if isinstance(self.data, Counts) else 1

    @property
    def years(self) -> list[str]:
        """A calendar year goes by its number, and any other by its last day."""
        closes = [to_date(edge) for edge in self.edges[1:]]
        return [str(day.year) if (day.month, day.day) == (12, 31) else f"to {day}" for day in closes]

    @property
    def span(self) -> str:
        """The period in words."""
        first, last = self.years[0], self.years[-1]
        if first.isdigit() and last.isdigit():
            return first if first == last else f"{first} to {last}"
        return f"{to_date(self.edges[0])} to {to_date(self.edges[-1])}"

    def slices(self) -> Iterator[Slice]:
        """The whole first."""
        every, segments = slice(None), self.data.segments
        yield Slice("all", self.span, (every, every))
        for place, year in enumerate(self.years):
            yield Slice("year", year, (slice(place, place + 1), every))
        for place, segment in enumerate(segments if len(segments) > 1 else ()):
            yield Slice("segment", segment, (every, slice(place, place + 1)))

    def members(self, history: History, year: int) -> tuple[Ints, Flags]:
        """A year's `obligors` as positions among the spells of `history`, which is `data`, and which defaulted."""
        spells, kinds, (opening, close) = history.arrays, history.scale.kinds, self.edges[year : year + 2]
        chosen = np.flatnonzero(spells.rated_on(opening) & (spells.state < len(self.grades)))
        moved = spells.moves_after(opening) & (spells.end <= close)

        def any_spell(flags: Flags) -> Flags:
            return np.isin(spells.obligor[chosen], spells.obligor[flags])

        defaulted, exited = (any_spell(moved & (kinds[spells.to.clip(0)] == end)) for end in (Kind.DEFAULT, Kind.EXIT))
        rated = any_spell(spells.rated_on(close) & (kinds[spells.state] != Kind.WITHDRAWAL))
        kept = defaulted | exited | rated | (self.withdrawn == "column")
        return chosen[kept], defaulted[kept]


def yearly_edges(data: History | Counts, start: DateLike | None = None, end: DateLike | None = None) -> Floats:
    """The days on which the cohorts of `(start, end]` are formed and closed."""
    inside = data.window(start, end)
    if isinstance(inside, History):
        edges = inside.cohort_edges()
    else:
        whole = np.flatnonzero(inside.whole)
        edges = np.append(inside.edges[whole], inside.edges[whole[-1:] + 1])[:: per_year(inside.frequency)]
    if len(edges) < 2:
        first, last = (inside.start, inside.end) if isinstance(inside, History) else map(to_date, inside.edges[[0, -1]])
        raise InputError(f"No whole year fits between {first} and {last}, so there is no cohort to test. Widen it.")
    return edges


def edges_before(data: History | Counts, edges: Floats) -> Floats | None:
    """As many years again just before these, or as many of them as the window holds. None if it holds none."""
    opening = pd.Timestamp(to_date(edges[0]))
    first = data.start_day if isinstance(data, History) else data.edges[0]
    for years in range(len(edges) - 1, 0, -1):
        # Elapsed years end within a day of the calendar's.
        slack = isinstance(data, History) and data.actions.elapsed
        if (start := to_day(opening - pd.DateOffset(years=years))) >= first - slack:
            return yearly_edges(data, to_date(start - 2 * slack), opening)
    return None
