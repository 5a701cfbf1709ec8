"""The counts layout: writing it, and the SQL query that builds it in a database. docs/large-data.md describes it."""

import os
import re
from importlib import resources
from typing import IO

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.clock import MONTHS, Frequency, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import KIND_NAMES
from ratemig_core.errors import InputError, require_choice

# Spreadsheets run a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"'*[=+\-@\t\r]"
WITHDRAWN_LABEL = "(withdrawn)"


def counts_table(counts: Counts) -> pd.DataFrame:
    """`counts` in the layout that `read_counts` reads: one row per period, segment, origin and destination."""
    states = len(counts.scale)
    stays = np.eye(states, states + 1)
    moves = np.concatenate([counts.moves, np.zeros_like(counts.withdrawn)[..., None]], axis=-1)
    cohorts = np.concatenate([counts.cohorts, counts.withdrawn[..., None]], axis=-1)
    years = counts.years_at_risk[..., None] * stays
    listed = (moves != 0) | (cohorts != 0) | (years != 0)
    # Every state, period and segment gets a row, so that those without data are still there when it is read back.
    listed[0, 0] |= stays > 0
    listed[:, 0, 0, 0] = listed[0, :, 0, 0] = True
    period, segment, origin, destination = np.nonzero(listed)
    names, dates = np.array([*counts.scale.names, WITHDRAWN_LABEL]), to_dates(counts.edges).strftime("%Y-%m-%d")
    return pd.DataFrame(
        {
            "period": counts.periods.astype(str)[period],
            "period_start": dates[period],
            "period_end": dates[period + 1],
            "segment": np.array(counts.segments)[segment],
            "from_state": names[origin],
            "to_state": names[destination],
            "moves": _whole_if_possible(moves[listed]),
            "cohort": _whole_if_possible(cohorts[listed]),
            "years_at_risk": years[listed],
            "from_kind": np.array([KIND_NAMES[state.kind] for state in counts.scale.states])[origin],
            "from_rank": origin + 1,
        }
    )


def write_counts(counts: Counts, target: str | os.PathLike[str] | IO[bytes]) -> None:
    """Write `counts_table(counts)` as CSV, or as Parquet if the path ends in .parquet."""
    if not isinstance(counts, Counts):
        raise InputError(f"Give Counts, such as history.counts('quarter'), not a {type(counts).__name__}.")
    table = counts_table(counts)
    try:
        if isinstance(target, str | os.PathLike) and os.fspath(target).lower().endswith(".parquet"):
            table.to_parquet(target, index=False)
            return
        for name in ("segment", "from_state", "to_state"):
            table[name] = table[name].str.replace(f"^({FORMULA_START})", r"'\1", regex=True)
        table.to_csv(target, index=False, lineterminator="\n")
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror or error}.") from None


def counts_query(frequency: Frequency = "quarter") -> str:
    """The SQL query that builds the counts layout from the tables `snapshots` and `scale`."""
    require_choice("The period", frequency, MONTHS)
    query = resources.files(__package__).joinpath("counts.sql").read_text(encoding="utf-8")
    return re.sub(r"\d+ AS months", f"{MONTHS[frequency]} AS months", query)


def _whole_if_possible(values: Floats) -> Floats | Ints:
    return values.astype(np.int64) if (values == np.floor(values)).all() else values
