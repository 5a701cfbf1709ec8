"""The SQL query gives the counts that `History` does, on each engine."""

import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import ratemig_core as rm
from tests.data import plain

BUSINESS_DAYS = [day.date() for day in pd.date_range("2015-11-01", periods=40, freq="BME")]
YEAR_ENDS = [day.date() for day in pd.date_range("1996-12-31", periods=12, freq="YE")]
COLUMNS = {
    "snapshots": {"obligor": "TEXT", "snapshot_date": "DATE", "rating": "TEXT", "segment": "TEXT"},
    "scale": {"symbol": "TEXT", "state": "TEXT", "kind": "TEXT", "rank": "INT"},
}


@pytest.fixture(scope="module")
def on_duckdb():
    def run(query, tables):
        with duckdb.connect(config={"threads": 1}) as engine:
            for name, frame in tables.items():
                engine.register(name, frame)
            return engine.sql(query).df()

    return run


@pytest.fixture(scope="module")
def on_postgresql():
    """A server of our own, which listens only on a socket in its folder."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    if not found:
        pytest.skip("PostgreSQL is not installed.")
    owner = "nobody" if os.getuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:

        def call(program, *arguments, given=""):
            command = [Path(found[0]).resolve().with_name(program), *arguments]
            variables = {"LC_ALL": "C", "PGDATA": folder, "PGHOST": folder, "PGUSER": "tests"}
            done = subprocess.run(
                command, input=given.encode(), capture_output=True, cwd=folder, env=variables, user=owner
            )
            assert done.returncode == 0, done.stderr.decode()
            return done.stdout

        def run(query, tables):
            script = ""
            for name, frame in tables.items():
                columns = ", ".join(f"{column} {kind}" for column, kind in COLUMNS[name].items())
                script += f"CREATE TEMP TABLE {name} ({columns}); COPY {name} FROM STDIN CSV;\n"
                script += frame[list(COLUMNS[name])].to_csv(index=False, header=False) + f"\\.\nANALYZE {name};\n"
            return io.BytesIO(call("psql", "-Xq", "--csv", "-vON_ERROR_STOP=1", "postgres", given=script + query))

        if owner:
            shutil.chown(folder, owner)
        call("initdb", "--no-sync", "--username=tests", "--auth=trust", "--encoding=UTF8")
        call("pg_ctl", "start", "--log=log", f"--options=-k {folder} -c listen_addresses= -c fsync=off")
        yield run
        call("pg_ctl", "stop", "--mode=immediate")


@pytest.mark.parametrize(
    ("frequency", "dates"),
    [("month", plain.MONTH_ENDS), ("quarter", BUSINESS_DAYS), ("year", plain.MONTH_ENDS), ("quarter", YEAR_ENDS)],
)
@pytest.mark.parametrize("dialect", ["duckdb", "postgresql"])
def test_the_query_equals_history_counts(dialect, frequency, dates, request):
    frame = plain.random_snapshots(3, obligors=300, duplicates=0.03, dates=dates)
    # A table has no row order, so of one day's rows the query takes the worst. These are put last.
    order = frame["rating"].map({"C": -2, "NR": -1, "1": 1, "2": 2, "3": 3, "P": 4, "I": 5})
    frame = frame.assign(order=order).sort_values(["date", "order"])
    history = rm.read_history(frame, scale=plain.SCALE, layout="snapshots")
    snapshots = frame.rename(columns={"date": "snapshot_date"}).sample(frac=1, random_state=0)
    run = request.getfixturevalue(f"on_{dialect}")
    built = run(rm.counts_query(frequency, dialect), {"snapshots": snapshots, "scale": rm.scale_table(plain.SCALE)})
    assert plain.ledger_of(history)["Exit before a default"] > 0
    plain.assert_same_counts(rm.read_counts(built), history.counts(frequency))


def test_an_unknown_dialect_is_refused():
    with pytest.raises(rm.InputError, match="'duckdb', 'spark', 'postgresql'"):
        rm.counts_query(dialect="oracle")
