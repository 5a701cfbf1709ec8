"""A full disk, a closed pipe, Ctrl-C or an old console costs no file and gives no traceback."""

import gzip
import io
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import ratemig_core as rm
from ratemig_core.cli import main
from ratemig_core.export import report
from ratemig_core.study.saving.study_file import study_bytes

resource = pytest.importorskip("resource")
RATINGS = "id,date,rating\nX,2020-01-01,č\nX,2021-01-01,b\nX,2022-01-01,D\n"


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["counts.csv", "counts.parquet", "counts.csv.gz"])
def test_a_full_disk_leaves_the_earlier_counts(name, corporate, tmp_path):
    rm.write_counts(corporate.counts("year"), tmp_path / name)
    before, larger = contents(tmp_path), corporate.counts("quarter")
    with pytest.raises(rm.InputError, match=f"{name} cannot be written"), room_for(5000):
        rm.write_counts(larger, tmp_path / name)
    assert contents(tmp_path) == before


def test_a_replaced_file_keeps_its_link_its_permissions_and_its_compression(corporate, tmp_path):
    file, link = tmp_path / "kept", tmp_path / "counts.csv.gz"
    file.touch(0o600)
    link.symlink_to(file)
    rm.write_counts(corporate.counts("year"), link)
    assert (link.is_symlink(), file.stat().st_mode & 0o777) == (True, 0o600)
    assert gzip.decompress(file.read_bytes()).startswith(b"period,")


def test_a_run_replaces_both_files_or_neither(own, tmp_path, capsys, monkeypatch):
    (tmp_path / "q4.ratemig").write_bytes(study_bytes(own))
    command = ["run", str(tmp_path / "q4.ratemig"), "--out", str(tmp_path), "--only", "matrices"]
    assert main(command) == 0
    (tmp_path / "q4.xlsx").write_text("old")
    before = contents(tmp_path)
    with room_for(1_000_000):  # Enough for the workbook, and not for the report with its plotly.js.
        assert main(command) == 2
    assert "q4.html cannot be written" in capsys.readouterr().err
    with monkeypatch.context() as patch:
        patch.setattr(report, "report_bytes", lambda *_: signal.default_int_handler(signal.SIGINT, None))
        assert main(command) == 130
    assert contents(tmp_path) == before

    (tmp_path / "q4.html").unlink()
    (tmp_path / "q4.html").mkdir()
    assert main(command) == 2
    assert contents(tmp_path) == before | {"q4.html": False}


@pytest.fixture
def matrix(tmp_path):
    (tmp_path / "ratings.csv").write_text(RATINGS, "utf-8")
    return ["matrix", str(tmp_path / "ratings.csv"), "--scale", "č,b,D"]


@pytest.mark.parametrize(("form", "grade"), [("table", b"\\u010d"), ("csv", "č".encode())])
def test_a_console_that_lacks_a_letter(form, grade, matrix, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    assert main([*matrix, "--format", form]) == 0
    assert written.getvalue().count(grade) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="Only Linux has a device that is always full.")
def test_a_full_standard_output(matrix):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([sys.executable, "-m", "ratemig_core", *matrix], stdout=full, stderr=subprocess.PIPE)
    said = [line for line in done.stderr.decode().splitlines() if not line.startswith("note: ")]
    assert (done.returncode, said) == (1, ["ratemig: The output cannot be written: No space left on device."])


def test_a_reader_that_has_left_is_no_news(matrix, monkeypatch, capsys):
    reading, writing = os.pipe()
    os.close(reading)
    monkeypatch.setattr(sys, "stdout", os.fdopen(writing, "w"))
    assert main(matrix) == 1
    assert "ratemig:" not in capsys.readouterr().err
