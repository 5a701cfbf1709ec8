"""Panels of the credit insurer's size for the size benchmarks, and the measurements made in a fresh process.

The panels are drawn from the monthly rates of Caja, Guibert and Planchet's Table 2, and kept in the temporary folder.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

import ratemig_core as rm
from benchmarks.harness import HERE, Unavailable
from ratemig_core.data.clock import anniversaries, to_day
from ratemig_core.simulation.insurer_tables import CAJA_BUYER_MONTHS, CAJA_MOVES

Order = Literal["by-buyer", "by-date", "shuffled"]
BUYERS = 1_600_000
FOLDER = Path(tempfile.gettempdir()) / "ratemig-benchmarks"
_SYMBOLS = ["1", "2", "3", "4", "5", "P", "C", "I"]
_SECTORS = ["Agriculture", "Finance", "Finished product", "Raw product", "Services"]
_MONTH_ENDS = anniversaries(to_day("2004-01-31"), to_day("2012-12-31"), "month").astype(np.int32)
_CANCELLED, _INSOLVENT, _ABSENT = 6, 7, -1
_ROWS_A_GROUP = 1_000_000

# A plain count of one-month transitions: no cleaning, no years at risk, no cohorts and no ledger.
BARE_QUERY = """
SELECT sector, date, previous, rating, COUNT(*) FROM (
    SELECT sector, date, rating, LAG(rating) OVER (PARTITION BY buyer ORDER BY date) AS previous FROM read_parquet(?)
) GROUP BY ALL
"""


def panel(buyers: int, order: Order, suffix: str = "parquet", text_ids: bool = False) -> Path:
    """The path of a panel, which is written on first use."""
    path = FOLDER / f"panel-{buyers}-{order}{'-text' * text_ids}.{suffix}"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        _write(path.with_suffix(".part"), buyers, order, suffix, text_ids)
        path.with_suffix(".part").replace(path)
    return path


def measured(engine: Literal["ratemig", "duckdb"], path: Path) -> dict[str, float]:
    """Seconds, rows and peak gigabytes of one run in a process of its own, imports and compilation left out."""
    command = [sys.executable, "-m", "benchmarks.size_panels", engine, str(path)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=HERE.parent)
    if done.returncode:
        raise Unavailable(f"{engine} failed: {done.stderr.strip()[-300:]}")
    return dict(json.loads(done.stdout))


def _states(buyers: int, random: np.random.Generator) -> NDArray[np.int8]:
    """(month, buyer). A few cancelled buyers are reported insolvent half a year later, for rule 5 to bridge."""
    rates = np.zeros((8, 8))
    rates[:6] = np.nan_to_num(CAJA_MOVES) / np.asarray(CAJA_BUYER_MONTHS)[:, None]
    limits = (rates + np.diag(1 - rates.sum(axis=1))).cumsum(axis=1)[:, :-1]
    months = len(_MONTH_ENDS)
    entry = np.where(random.random(buyers) < 0.345, 0, random.integers(1, months, buyers))
    shares = np.asarray(CAJA_BUYER_MONTHS[:5]) / np.sum(CAJA_BUYER_MONTHS[:5])
    opening = random.choice(5, buyers, p=shares)
    states = np.full((months, buyers), _ABSENT, dtype=np.int8)
    for month in range(months):
        if month:
            rated = np.flatnonzero((states[month - 1] >= 0) & (states[month - 1] < _CANCELLED))
            states[month, rated] = (random.random((len(rated), 1)) > limits[states[month - 1, rated]]).sum(axis=1)
        if month >= 6:
            cancelled = np.flatnonzero(states[month - 6] == _CANCELLED)
            states[month, cancelled[random.random(len(cancelled)) < 0.002]] = _INSOLVENT
        states[month, entry == month] = opening[entry == month]
    return states


def _write(path: Path, buyers: int, order: Order, suffix: str, text_ids: bool) -> None:
    random = np.random.default_rng(0)
    states = _states(buyers, random)
    ids = np.sort(random.choice(900_000_000, buyers, replace=False)) + 100_000_000
    sector = random.choice(5, buyers, p=[0.06, 0.09, 0.12, 0.29, 0.44]).astype(np.int8)
    cells = np.flatnonzero((states.T if order == "by-buyer" else states) >= 0)
    if order == "shuffled":
        random.shuffle(cells)
    id_type = pyarrow.string() if text_ids else pyarrow.int64()
    schema = pyarrow.schema({"buyer": id_type, "date": pyarrow.date32(), "rating": "string", "sector": "string"})
    with (pyarrow.parquet.ParquetWriter if suffix == "parquet" else pyarrow.csv.CSVWriter)(path, schema) as writer:
        for first in range(0, len(cells), _ROWS_A_GROUP):
            some = cells[first : first + _ROWS_A_GROUP]
            month, buyer = np.divmod(some, len(states))[::-1] if order == "by-buyer" else np.divmod(some, buyers)
            columns = [
                pyarrow.array(ids[buyer]).cast(id_type),
                pyarrow.array(_MONTH_ENDS[month]).cast(pyarrow.date32()),
                pyarrow.array(_SYMBOLS).take(states[month, buyer]),
                pyarrow.array(_SECTORS).take(sector[buyer]),
            ]
            writer.write_table(pyarrow.table(columns, schema=schema))


def _run(engine: str, path: str) -> dict[str, float]:
    import resource

    warnings.simplefilter("ignore", rm.DataWarning)
    if engine == "duckdb":
        import duckdb

        connection = duckdb.connect()
        connection.execute("SET enable_progress_bar = false")
        started = time.perf_counter()
        rows = sum(row[-1] for row in connection.execute(BARE_QUERY, [path]).fetchall())
    else:
        rm.read_history(FOLDER / "warm-up.parquet").counts("month")
        started = time.perf_counter()
        history = rm.read_history(path)
        history.counts("month")
        rows = len(history.actions.row_lines)
    seconds = time.perf_counter() - started
    status = Path("/proc/self/status")
    # On Linux, getrusage would report the peak of the parent that this process was forked from.
    if status.exists():
        peak = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "rows": rows, "gigabytes": peak / 1e9}


def write_warm_up() -> None:
    """A panel just large enough to be streamed, so that reading it loads every kernel."""
    if not (FOLDER / "warm-up.parquet").exists():
        panel(30_000, "shuffled").replace(FOLDER / "warm-up.parquet")


if __name__ == "__main__":
    print(json.dumps(_run(*sys.argv[1:])))
