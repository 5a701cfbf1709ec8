"""A first start, with no compiled kernels: the dashboard against a warm start, and `ratemig matrix` against before."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import ROOT, Visitor, launch_chromium, serving
from benchmarks.harness import Result, Unavailable, compile_kernels, within

_EARLIER = "672dcb1"
_ROUNDS = 3
Seconds = tuple[float, float]  # By the clock, and of processor time.


def run() -> Iterator[Result]:
    yield from _first_chart()
    yield from _first_matrix()


def _first_chart() -> Iterator[Result]:
    """Processor time is that of the server and its child, without the browser's."""
    compile_kernels()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as caches:
        browser = launch_chromium(playwright)
        rounds = [[_to_chart(browser, _empty_cache(caches)), _to_chart(browser, {})] for _ in range(_ROUNDS)]
    yield from _ratios("First start to the first chart: times a warm start's", rounds, 3)


def _first_matrix() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        now, earlier = Path(folder, "now"), Path(folder, "earlier")
        shutil.copytree(ROOT / "ratemig_core", now / "ratemig_core", ignore=shutil.ignore_patterns("__pycache__"))
        try:
            archive = ["git", "archive", f"--output={earlier}.zip", _EARLIER, "ratemig_core"]
            subprocess.run(archive, cwd=ROOT, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            raise Unavailable(f"git cannot give commit {_EARLIER}") from None
        shutil.unpack_archive(f"{earlier}.zip", earlier)
        compileall.compile_dir(folder, quiet=1)  # As pip does when it installs.
        rounds = [[_to_matrix(code, _empty_cache(folder)) for code in (now, earlier)] for _ in range(_ROUNDS)]
    yield from _ratios(f"A first `ratemig matrix`: times that of commit {_EARLIER}", rounds, 0.5)


def _ratios(name: str, rounds: Sequence[Sequence[Seconds]], goal: float) -> Iterator[Result]:
    """Medians. The two sides take turns, as a machine's pace drifts."""
    for position, clock in enumerate(("wall time", "processor time")):
        ours, baseline = (median(seconds[position] for seconds in side) for side in zip(*rounds, strict=True))
        yield within(f"{name}, in {clock}", ours, baseline, goal)


def _empty_cache(folder: str) -> dict[str, str]:
    return {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}


def _to_chart(browser: Browser, environment: dict[str, str]) -> Seconds:
    visitor = Visitor(browser, "")
    started = time.perf_counter()
    with serving(environment=environment) as server:
        visitor.page.goto(server.address, wait_until="commit")
        visitor.page.wait_for_function("document.querySelector('.main-svg .trace')", polling=50, timeout=300_000)
        elapsed, process = time.perf_counter() - started, psutil.Process(server.process.pid)
        used = sum(sum(one.cpu_times()[:2]) for one in (process, *process.children()))
    visitor.close()
    return elapsed, used


def _to_matrix(code: Path, environment: dict[str, str]) -> Seconds:
    command = [sys.executable, "-m", "ratemig_core", "matrix", str(ROOT / "sample_data" / "corporate_ratings.csv.gz")]
    before = os.times()
    subprocess.run(command, cwd=code, env=os.environ | environment, check=True, capture_output=True)
    after = os.times()
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4])
