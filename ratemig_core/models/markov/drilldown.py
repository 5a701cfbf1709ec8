"""The obligors behind one cell of a matrix, so that an analyst can reconcile it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats, Ints
from ratemig_core.data.clock import DAYS_PER_YEAR, to_dates
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind


def direct_moves(history: History, origin: str, destination: str) -> pd.DataFrame:
    """The window's moves straight from one displayed state to another."""
    spells = history.arrays
    moved = spells.moves_after(history.start_day) & _shown_as(history, origin)[spells.state]
    chosen = np.flatnonzero(moved & _shown_as(history, destination)[spells.to.clip(0)])
    years = (spells.end[chosen] - spells.begin[chosen]) / DAYS_PER_YEAR
    return _listed(history, chosen).assign(date=to_dates(spells.end[chosen]), **{"years in the grade": years.round(2)})


def cohort_members(history: History, edges: Floats, origin: str, destination: str) -> pd.DataFrame:
    """Those who start a cohort in one displayed state and end it in another, under rule 7."""
    spells, scale = history.arrays, history.scale
    wanted = np.append(_shown_as(history, destination), destination not in scale.shown.names)
    starts_there = _shown_as(history, origin)[spells.state]
    kind_reached = np.where(spells.to >= 0, scale.kinds[spells.to.clip(0)], -1)
    cohorts = []
    for start, end in pairwise(edges):
        outcome = np.full(len(history.actions.obligors), len(scale))
        rated = spells.rated_on(end)
        outcome[spells.obligor[rated]] = spells.state[rated]
        for kind in (Kind.EXIT, Kind.DEFAULT):
            # Backwards, so that an obligor's first such event is written last.
            ending = np.flatnonzero((kind_reached == kind) & (spells.end > start) & (spells.end <= end))[::-1]
            outcome[spells.obligor[ending]] = spells.to[ending]
        chosen = np.flatnonzero(spells.rated_on(start) & starts_there & wanted[outcome[spells.obligor]])
        dates = to_dates(np.array([start, end]))
        cohorts.append(_listed(history, chosen).assign(**{"cohort start": dates[0], "cohort end": dates[1]}))
    return pd.concat(cohorts, ignore_index=True)


def _shown_as(history: History, name: str) -> Flags:
    return np.array([(state.shown_as or state.name) == name for state in history.scale.states])


def _listed(history: History, spells: Ints) -> pd.DataFrame:
    obligors = history.actions.obligors[history.arrays.obligor[spells]]
    return pd.DataFrame({"obligor": obligors, "segment": pd.Index(history.segments)[history.spell_segment[spells]]})
