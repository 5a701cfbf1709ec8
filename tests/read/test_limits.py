"""Past a limit the refusal is quick and clear, and a mangled file gives a result or an `InputError`."""

import gzip
import io
import json
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest
import xlsxwriter

import ratemig_core as rm
from ratemig_core.data import limits
from ratemig_core.read.counts.counts import read_counts
from ratemig_core.read.counts.layout import counts_table
from ratemig_core.read.ratings.scale import read_scale, scale_table
from tests.data import plain
from tests.data.plain import upload
from tests.read import test_files, test_layouts

# Reads each file with 600 MB to spare, and prints the refusals.
UNDER_A_CAP = """
import json, resource, sys
import ratemig_core as rm
from ratemig_core.read.counts.counts import read_counts
used = int(open("/proc/self/status").read().partition("VmData:")[2].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 600 * 2**20,) * 2)
refusals = {}
for path in sys.argv[1:]:
    try:
        (read_counts if "counts" in path.rpartition("/")[2] else rm.read_history)(path)
    except rm.InputError as error:
        refusals[path] = str(error)
print(json.dumps(refusals))
"""


def far_corner():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "id")
        sheet.write("XFD1048576", "x")
    return file.getvalue()


def parquet(table, groups):
    file = io.BytesIO()
    with pyarrow.parquet.ParquetWriter(file, table.schema, compression="zstd", store_schema=False) as writer:
        for _ in range(groups):
            writer.write_table(table)
    return file.getvalue()


def one_long_text(rows):
    column = pyarrow.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * 100_000])
    return parquet(pyarrow.table({"id": column, "date": column, "rating": column}), 1)


@pytest.mark.skipif(sys.platform != "linux", reason="The memory cap is set the Linux way.")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    rows = b"X,2020-01-01,A\n" * 1_000_000
    packed = gzip.compress(rows, 6)
    many_counts = "".join(f"{1900 + n}-01,s{n},{n % 90 + 1},1,1\n" for n in range(190))
    far_row = '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
    files = {
        "bomb.csv.gz": (gzip.compress(b"id,date,rating\n") + packed * 700, "unpacks to over 200 times"),
        "bomb.zip": (test_files.zipped(a=b"id,date,rating\n" + rows * 3), "unpacks to over 200 times"),
        "corner.xlsx": (far_corner(), "17,179,869,184 cells"),
        "corner.ods": (test_files.open_document([["x"] * 1000], far_row), "cells; the limit"),
        "wide.csv": (b"," * 10**6 + b"x\n" + b"1\n" * 10**6, "columns; the limit"),
        "ragged.csv": (b"x," * 4000 + b"x\n" + b"1\n" * 10**6, "cells; the limit"),
        "rows.parquet": (parquet(pyarrow.table({"id": pyarrow.nulls(10**6)}), 101), "101,000,000 rows"),
        "text.parquet": (one_long_text(100_000), "larger than the limit"),
        "long text.parquet": (one_long_text(2_000_000), "100,000 characters"),
        "counts.csv": (f"period,segment,from,to,n\n{many_counts}".encode(), "cells of counts"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_STREAMED_BYTES + 1)
    files["huge.csv"] = (b"", "larger than the limit of 30,000 MB")
    command = [sys.executable, "-c", UNDER_A_CAP, *(str(tmp_path / name) for name in files)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=Path(__file__).parents[2])
    (tmp_path / "huge.csv").unlink()
    assert done.returncode == 0, done.stderr[-2000:]
    refusals = json.loads(done.stdout)
    for name, (_, words) in files.items():
        assert words in refusals[str(tmp_path / name)]


def test_limits_on_states_segments_periods_and_actions(monkeypatch):
    frame = pd.DataFrame({"id": np.arange(300) // 2, "date": ["1801-01-01", "2020-01-01"] * 150, "rating": "AA"})
    with pytest.raises(rm.InputError, match="301 states; the limit is 100"):
        rm.read_history(frame.assign(rating=np.arange(300)))
    with pytest.raises(rm.InputError, match="300 segments; the limit is 200"):
        rm.read_history(frame.assign(id=np.arange(300), part=np.arange(300)), segment="part")
    with pytest.raises(rm.InputError, match="periods; the limit is 2,400"):
        rm.read_history(frame).counts("month")
    monkeypatch.setattr(limits, "MAX_ACTIONS", 100)
    with pytest.raises(rm.InputError, match="no plain repeat; the limit is 100"):
        rm.read_history(frame)


ODD_CELLS = [
    *("", " ", '"', "'", "NA", "-", "0", "-1", "1e999", "nan", "inf", "9" * 30, "1,5", "1.234", "50%", "²", "٣", "\n"),
    *("9999-12-31", "0001-01-01", "31/02/2020", "2020Q5", "2021Q1", "1850", "12:00", "D", "NR", "P", "I", "C", "AAA"),
    *(
        "P after 9",
        " after ",
        "(withdrawn)",
        "default",
        "set aside",
        "Total",
        "=1+1",
        "<b>",
        "\x1a",
        "x" * 300,
        ",",
        ";",
    ),
]
HEADERS = [
    "",
    "id",
    "date",
    "rating",
    "to",
    "agency",
    "default",
    "default date",
    "sector",
    "year",
    "month",
    "2020",
    "2021",
]


def mangled(frame, random):
    grid = [list(frame.columns), *frame.astype(str).to_numpy().tolist()]
    for _ in range(random.integers(1, 4)):
        row, fault = grid[random.integers(len(grid))], random.integers(8)
        column, odd = random.integers(len(row) or 1), str(random.choice(ODD_CELLS))
        if fault < 3:
            row[column : column + 1] = [odd]
        elif fault == 3:
            for other in grid[1:]:
                other[column : column + 1] = [odd]
        elif fault == 4:
            grid[0][column : column + 1] = [str(random.choice(HEADERS))]
        elif fault == 5:
            grid = [[*other, *other[column : column + 1]] for other in grid]
            grid[0][-1:] = [str(random.choice(HEADERS))]
        elif fault == 6:
            del row[column:]
        else:
            grid = grid[: random.integers(1, 5)]
    delimiter = str(random.choice([",", ";", "\t"]))
    return "\n".join(map(delimiter.join, grid))


def counted(source, **options):
    history = rm.read_history(source, **options)
    assert history.ledger["rows"].sum() == len(history.actions.table)
    return history.counts("year"), history.spells


def subjects():
    actions, snapshots = plain.random_actions(0, 3), plain.random_snapshots(0, 2, dates=plain.MONTH_ENDS[:4])
    wide = snapshots.pivot(index="obligor", columns="date", values="rating").rename(columns=str).fillna("")
    spells = pd.DataFrame(
        {"id": [*"XXY"], "from": ["2019", "2020", "2019"], "to": ["2020", "", "2021"], "grade": [*"ABD"]}
    )
    agencies = pd.read_csv(io.StringIO(test_layouts.AGENCIES))
    counts = counts_table(rm.read_history(actions, scale=plain.SCALE).select("b").counts("year"))
    return {
        "actions": (actions, counted),
        "snapshots": (snapshots.assign(ead="1.5"), lambda file: counted(file, exposure="ead")),
        "wide": (wide.reset_index(), counted),
        "spells": (spells, counted),
        "agencies": (agencies, lambda file: counted(file, combine="second-best")),
        "counts": (counts, read_counts),
        "short counts": (counts[["period", "from_state", "to_state", "cohort"]], read_counts),
        "scale": (scale_table(plain.SCALE), read_scale),
    }


def test_a_mangled_table_gives_a_result_or_an_input_error():
    for name, (frame, read) in subjects().items():
        random, results = np.random.default_rng(zlib.crc32(name.encode())), 0
        for _ in range(15):
            with suppress(rm.InputError):
                read(upload(mangled(frame, random)))
                results += 1
        assert 0 < results < 15, name


@pytest.mark.parametrize(
    "form", ["gzip", "zip", "xlsx", "ods", "parquet", "stata", "old stata", "sas transport", "utf-16"]
)
def test_damaged_bytes_give_a_result_or_an_input_error(form):
    content, random, refusals = test_files.FORMS[form](), np.random.default_rng(0), 0
    for _ in range(12):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(len(damaged), size=3)] = random.integers(256, size=3)
        try:
            counted(upload(damaged[: random.integers(len(damaged) // 2, 2 * len(damaged))].tobytes()))
        except rm.InputError:
            refusals += 1
    assert refusals > 0
