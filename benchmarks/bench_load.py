"""Ten visitors with different uploads move sliders at once for five minutes, under numba's workqueue layer.

Before that, one visitor starts long simulations and leaves them.
"""

import datetime as dt
import itertools
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.driver import Server, Visitor, launch_chromium, serving
from benchmarks.harness import Result
from ratemig_core.analyses.registry import PAGES, analysis_named
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

VISITORS, SECONDS = 10, 300
# Small enough to fill within the run, so that eviction is part of it.
_CACHE_MB = "48"
_IDLE = 0.1
# After a move Scenarios prepares its neighbours and its grid. An abandoned run would last three times as long.
_SECONDS_PREPARING = 3
_PAGES = ("matrices", "regimes", "latent", "momentum", "observable", "scenarios", "compare")


def run() -> Iterator[Result]:
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        serving(environment={"RATEMIG_CACHE_MB": _CACHE_MB}) as server,
    ):
        browser, files = launch_chromium(playwright), _uploads(Path(folder))
        yield from _abandoned_work(Visitor(browser, server.address), server)
        visitors = [Visitor(browser, server.address).open("data") for _ in files]
        pages = list(itertools.islice(itertools.cycle(_PAGES), VISITORS))
        for visitor, file, page in zip(visitors, files, pages, strict=True):
            visitor.upload("Upload a rating history", file)
            visitor.go("Macro factors")
            visitor.upload("Add macro data", SAMPLE_FOLDER / "us_economy.csv", SAMPLE_FOLDER / "us_markets.csv")
            if page != "observable":
                visitor.go(PAGES[page].title)
            visitor.widget("Window").get_by_role("slider").first.focus()

        memory: list[tuple[float, float]] = []
        seen, started = [], time.monotonic()
        while (elapsed := time.monotonic() - started) < SECONDS:
            with ExitStack() as all_at_once:
                for visitor in visitors:
                    all_at_once.enter_context(visitor.redraw())
                    visitor.page.keyboard.press("ArrowRight" if len(memory) % 80 < 40 else "ArrowLeft")
            seen += [(number, _window_start(visitor), visitor.figures) for number, visitor in enumerate(visitors)]
            memory.append((elapsed, _megabytes(server)))
        errors = server.log.read_text().count("Traceback")
        wrong = sum(figures != _expected(files[number], pages[number], start) for number, start, figures in seen)

    by_minute = [statistics.mean(mb for at, mb in memory if at // 60 == minute) for minute in range(SECONDS // 60)]
    yield Result("Load: errors", errors, f"{len(seen)} slider moves by {VISITORS} visitors", at_most=0)
    yield Result("Load: headlines that differ from the visitor's own study", wrong, f"of {len(seen)}", at_most=0)
    detail = f"{', '.join(f'{mb:.0f}' for mb in by_minute)} MB by minute"
    yield Result("Load: memory in minute 5 over minute 3", by_minute[4] / by_minute[2], detail, at_most=1.05)


def _abandoned_work(visitor: Visitor, server: Server) -> Iterator[Result]:
    """The share of a core that the server still uses once a slider has interrupted work that had long to go."""
    visitor.open().open("scenarios")
    while _cores_in_use(server) > _IDLE:  # The warm-up goes on behind the first pages.
        pass
    visitor.page.get_by_role("button", name="Run 100,000 paths").click()
    yield _interrupted("100,000 paths", visitor, server, "Shocks last (quarters)", "ArrowRight", _SECONDS_PREPARING)
    visitor.open("momentum").click("Estimates")
    visitor.widget("Replications").get_by_role("slider").press("End")
    yield _interrupted("5,000 refits", visitor, server, "Replications", "Home")
    visitor.close()


def _interrupted(work: str, visitor: Visitor, server: Server, slider: str, key: str, pause: float = 0) -> Result:
    visitor.page.get_by_role("progressbar").first.wait_for()
    during = _cores_in_use(server)
    visitor.slide(slider, key)
    time.sleep(pause)
    name = f"Cores in use just after a slider interrupts {work}"
    return Result(name, _cores_in_use(server), f"{during:.1f} before it", at_most=_IDLE)


def _cores_in_use(server: Server, seconds: float = 1.0) -> float:
    process = psutil.Process(server.process.pid)
    return float(process.cpu_percent(seconds)) / 100


def _uploads(folder: Path) -> list[Path]:
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz")
    tenth = pd.factorize(rows["Obligor"])[0] % VISITORS
    paths = [folder / f"book{number}.csv" for number in range(VISITORS)]
    for number, path in enumerate(paths):
        rows[tenth != number].to_csv(path, index=False)
    return paths


def _window_start(visitor: Visitor) -> dt.date:
    shown = visitor.widget("Window").get_by_test_id("stSliderThumbValue").first.inner_text()
    return dt.datetime.strptime(shown.strip(), "%d %b %Y").date()


def _expected(path: Path, page: str, start: dt.date) -> dict[str, str]:
    study = Study(File.at(path), macro_files=sample_study().macro_files)
    study = study if start == study.window[0] else study.with_rules(start=start)
    figures = analysis_named(page).headline(study).figures[:4]  # A page shows no more.
    return {figure.label: figure.value for figure in figures}


def _megabytes(server: Server) -> float:
    return float(psutil.Process(server.process.pid).memory_info().rss) / 2**20
