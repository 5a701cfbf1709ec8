"""The counts layout: writing it, and the SQL query that builds it in a database. docs/large-data.md describes it."""

import os
import re
from collections.abc import Callable
from functools import partial
from importlib import resources
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.atomic import write_atomically
from ratemig_core.data.clock import MONTHS, Frequency, to_dates
from ratemig_core.data.counts import Counts
from ratemig_core.data.scale import KIND_NAMES
from ratemig_core.errors import InputError, require_choice

# Spreadsheets run a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"'*[=+\-@\t\r]"
WITHDRAWN_LABEL = "(withdrawn)"
# By engine: what it spells otherwise than counts.sql does.
_SPELLINGS: dict[str, dict[str, str]] = {
    "duckdb": {},
    "spark": {},
    "postgresql": {
        r"DuckDB and Spark": "PostgreSQL",
        r"\bDAYOFYEAR\(": "EXTRACT(DOY FROM ",
        r"\b(YEAR|MONTH)\(": r"EXTRACT(\1 FROM ",
        r"AS STRING\b": "AS TEXT",
        r"AS DOUBLE\b": "AS DOUBLE PRECISION",
        # MIN_BY skips the rows whose key is null. Without the filter, any outcome would pass for a default.
        r"MIN_BY\((.+?), (d|CASE .+? END)\)": r"(ARRAY_AGG(\1 ORDER BY d) FILTER (WHERE \2 IS NOT NULL))[1]",
        r"MAX_BY\(state, d\)": "(ARRAY_AGG(state ORDER BY d DESC))[1]",
    },
}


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
    """Write `counts` to the path or binary file `target`: as CSV, or as Parquet if the path ends in .parquet.

    If writing fails, an earlier file at that path stays as it was.

    >>> import io
    >>> counts = rm.read_history("sample_data/corporate_ratings.csv.gz").counts("year")
    >>> rm.write_counts(counts, file := io.BytesIO())
    >>> counts.move_count, rm.read_counts(file).move_count
    (15217, 15217)
    """
    if not isinstance(counts, Counts):
        raise InputError(f"Give Counts, such as history.counts('quarter'), not a {type(counts).__name__}.")
    table = counts_table(counts)
    path = Path(target).expanduser() if isinstance(target, str | os.PathLike) else None
    write: Callable[[Any], object]
    if path and path.name.lower().endswith(".parquet"):
        write = partial(table.to_parquet, index=False)
    else:
        for name in ("segment", "from_state", "to_state"):
            table[name] = table[name].str.replace(f"^({FORMULA_START})", r"'\1", regex=True)
        write = partial(table.to_csv, index=False, lineterminator="\n")
    try:
        if path:
            write_atomically({path: write})
        else:
            write(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror or error}.") from None


def counts_query(frequency: Frequency = "quarter", dialect: str = "duckdb") -> str:
    """The SQL query that builds the counts layout from the tables `snapshots` and `scale`.

    frequency: the length of a period: "month", "quarter" or "year".
    dialect: the engine that will run it: "duckdb", "spark" or "postgresql".

    >>> query = rm.counts_query("quarter", "postgresql")
    >>> print(query.splitlines()[0].split(". ")[-1])
    Runs on PostgreSQL.
    """
    require_choice("The period", frequency, MONTHS)
    require_choice("The dialect", dialect, _SPELLINGS)
    query = resources.files(__package__).joinpath("counts.sql").read_text(encoding="utf-8")
    for pattern, spelling in {r"\d+ AS months": f"{MONTHS[frequency]} AS months", **_SPELLINGS[dialect]}.items():
        query = re.sub(pattern, spelling, query)
    return query


def _whole_if_possible(values: Floats) -> Floats | Ints:
    return values.astype(np.int64) if (values == np.floor(values)).all() else values
