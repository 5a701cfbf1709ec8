"""Large files are read in pieces. With the pieces made tiny, they must give what the small route gives."""

import gzip
import os

import numpy as np
import pandas as pd
import pyarrow
import pytest

import ratemig_core as rm
from ratemig_core.data import limits
from ratemig_core.read.counts.counts import load_counts
from ratemig_core.read.tables import streams
from ratemig_core.read.tables.coding import Coder
from ratemig_core.read.tables.table import read_table
from tests.data import plain
from tests.data.plain import ledger_of, upload

FRAME = plain.random_snapshots(5, obligors=60, duplicates=0.02).replace({"x7": 'Søn, "the"\nfirst'})
FRAME = FRAME.assign(exposure=np.arange(len(FRAME)) // 50 * 1.5).sample(frac=1, random_state=0)
TEXT = FRAME.to_csv(index=False, lineterminator="\n")


@pytest.fixture(scope="module")
def expected():
    return read(FRAME)


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(limits, "STREAM_FROM_BYTES", 10_000)
    monkeypatch.setattr(limits, "STREAM_FROM_CELLS", 1_000)
    monkeypatch.setattr(streams, "SAMPLE_BYTES", 5_000)
    monkeypatch.setattr(streams, "BLOCK_BYTES", 3_000)
    monkeypatch.setattr(streams, "BATCH_ROWS", 170)


def read(source, **options):
    return rm.read_history(source, scale=plain.SCALE, exposure="exposure", **options)


FORMS = {
    "csv": lambda: TEXT,
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "utf-16": lambda: TEXT.encode("utf-16"),
    "windows": lambda: FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "title and footer": lambda: f"Extract\n\n{TEXT}\nSource: risk, credit\n1 extract\n".encode("utf-8-sig"),
    "parquet": lambda: FRAME.to_parquet(row_group_size=400),
    "typed parquet": lambda: FRAME.astype({"date": "datetime64[ns]", "rating": "category"}).to_parquet(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_streamed_file_gives_the_same_history(form, expected):
    shares = []
    history = read(upload(FORMS[form]()), progress=lambda share, doing: shares.append(share))
    assert len(history.actions.table.frame) < len(history.actions.table) == len(FRAME)
    assert history.spells.equals(expected.spells)
    assert ledger_of(history) == ledger_of(expected)
    assert list(history.ledger_rows("Default", most=3)["rating"]) == ["I"] * 3
    assert len(shares) > 5
    assert shares == sorted(shares)


@pytest.mark.parametrize("encoding", ["cp932", "cp1251"])
def test_a_streamed_file_is_read_in_a_named_encoding(encoding):
    text = TEXT.replace("ø", "o").replace("x1", "Банк")
    history = read(upload(text.encode(encoding)), encoding=encoding)
    assert history.actions.table.stream
    assert history.spells.equals(read(upload(text)).spells)
    assert "Банк" in history.actions.obligors


def test_errors_name_the_row_deep_in_the_file():
    lines = FRAME.replace({"obligor": {'Søn, "the"\nfirst': "x7"}}).to_csv(index=False).splitlines()
    for fault, message in (("x1,soon,1,a,1", "'date', row 1001: 'soon'"), ("x1,1", "Row 1001 .* does not fit")):
        with pytest.raises(rm.InputError, match=message):
            read(upload("\n".join([*lines[:1000], fault, *lines[1000:]])))


def test_only_the_columns_in_use_are_read_and_a_changed_file_is_noticed(tmp_path):
    path = tmp_path / "panel.csv"
    path.write_text(TEXT, encoding="utf-8")
    table = read_table(path, stream=True)
    history = rm.read_history(table, scale=plain.SCALE)
    assert "exposure" not in history.ledger_rows("Entry")
    os.utime(path, (0, 0))
    with pytest.raises(rm.InputError, match="has changed"):
        read(table)


@pytest.mark.parametrize("kind", ["int64", "int16", "string", "double"])
def test_the_coder_agrees_with_pandas(kind):
    numbers = np.random.default_rng(0).integers(-20_000, 20_000, 60_000)
    values = pyarrow.array(numbers, mask=numbers % 100 == 0).cast(kind)
    coder = Coder("id")
    for first in range(0, len(values), 7_001):
        coder.add(values[first : first + 7_001])
    codes, texts = coder.finish()
    wanted_codes, wanted_texts = pd.factorize(np.where(numbers % 100 == 0, "", numbers.astype(str)), sort=True)
    assert list(texts) == list(wanted_texts)
    np.testing.assert_array_equal(codes, wanted_codes)


def test_a_long_shuffled_series_is_put_in_order():
    days = pd.date_range("2000-01-01", periods=500, freq="3D")
    frame = pd.DataFrame({"id": "X", "date": days, "rating": ["A", "BB"] * 250})
    assert rm.read_history(frame.sample(frac=1, random_state=1)).move_count == 499


def test_a_streamed_file_has_no_sheets():
    with pytest.raises(rm.InputError, match="no sheet or file called 'Other'"):
        read(upload(TEXT), sheet="Other")


@pytest.mark.parametrize("later", ['small"', "small"])
def test_stray_quotes_deep_in_the_file_cannot_swallow_rows(later):
    rows = [f"X{number},2020-01-31,A,none\n" for number in range(1000)]
    rows[950], rows[955] = 'X950,2020-01-31,A,"big\n', f"X955,2020-01-31,A,{later}\n"
    with pytest.raises(rm.InputError, match=r"Row 952 .* opens a quote"):
        rm.read_history(upload("obligor,date,rating,remark\n" + "".join(rows)))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("footer", ["", "\n\n", "End of extract", "\n\nSource: risk, credit\n\n1 extract\n"])
def test_a_footer_gets_the_note_that_a_small_file_gets(footer, line_end):
    text = f"Extract\n\n{TEXT}{footer}".replace("\n", line_end)
    small = read_table(upload(text))
    assert len(small.notes) == bool(footer.strip())
    large = read_table(upload(text), stream=True)
    large.load(["rating"])
    assert large.stream is not None
    assert read(large).notes == read(small).notes


def test_a_footer_is_noted_under_a_column_per_date():
    text = "id,2019,2020\n" + "".join(f"x{n},A,B\n" for n in range(2_000)) + "Source: risk\n"
    assert "Left out as a footer: row 2002." in rm.read_history(upload(text)).notes


def test_a_footer_is_noted_under_counts():
    rows = "".join(f"2020,s{n:0100},A,{to},5\n" for n in range(60) for to in "AD")
    table = read_table(upload(f"period,segment,from,to,count\n{rows}Source: risk\n"), stream=True)
    assert table.stream is not None
    assert "Left out as a footer: row 122." in load_counts(table).notes
