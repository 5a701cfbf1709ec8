"""What a slider and a start feel like in a real browser, against a bare Streamlit page with one chart."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Server, Visitor, launch_chromium, serving
from benchmarks.harness import HERE, Result, compile_kernels, within
from benchmarks.stopwatch import Stopwatch

# By page: the sliders to move. Moving the window's start makes the page clean, count and fit everything again.
SLIDERS = {
    "matrices": ("Horizon", "Window"),
    "regimes": ("Contraction lasts", "Window"),
    "observable": ("Lag (quarters)", "Window"),
    "latent": ("Persistence", "Window"),
    "momentum": ("What if α were", "Window"),
    "combined": ("Window",),
    "scenarios": ("Real GDP (σ = 0.45%)",),
    "book": ("Weight of Recession", "Stage 2 when the PD has risen", "Loss given default"),
    "compare": ("Origins",),
}
_MOVES, _GOAL = 5, 4


def run() -> Iterator[Result]:
    compile_kernels()
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        with _bare() as bare, serving() as server:
            Visitor(browser, server.address).open().close()
            time.sleep(5)
            baseline = Stopwatch(Visitor(browser, bare.address), "", "Rate")
            baseline.move()
            for page, labels in SLIDERS.items():
                for label in labels:
                    slider = Stopwatch(Visitor(browser, server.address), page, label, refining=page == "momentum")
                    yield from _against(baseline, slider, f"/{page}, {label}")
                    slider.visitor.close()
            baseline.visitor.close()
        starts = [[_start_seconds(browser, start()) for start in (serving, _bare)] for _ in range(3)]
        ours, theirs = (median(times) for times in zip(*starts, strict=True))
        yield within("Start to the first chart: times a bare page's", ours, theirs, 2)


def _against(baseline: Stopwatch, slider: Stopwatch, name: str) -> Iterator[Result]:
    """Medians over moves to values that the server has not seen. The two take turns, as a machine's pace drifts."""
    moves, bare_moves = zip(*((slider.move(), baseline.move()) for _ in range(_MOVES)), strict=True)
    bare = median(move.settled for move in bare_moves)
    yield within(f"{name}: the charts in view", median(move.in_view for move in moves), bare, _GOAL)
    whole = within(f"{name}: every chart", median(move.whole_page for move in moves), bare, _GOAL)
    settled = f"; at rest after {median(move.settled for move in moves):.2g} s" * slider.refining
    yield replace(whole, detail=whole.detail + settled)


def _bare() -> AbstractContextManager[Server]:
    command = [sys.executable, "-m", "streamlit", "run", "bare_page.py", "--server.headless=true"]
    options = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false", "--server.port"]
    return serving(command=command + options, folder=HERE)


def _start_seconds(browser: Browser, starting: AbstractContextManager[Server]) -> float:
    visitor = Visitor(browser, "")
    started = time.perf_counter()
    with starting as server:
        visitor.page.goto(server.address, wait_until="commit")
        visitor.page.wait_for_function("document.querySelector('.main-svg .trace')", polling=50)
        elapsed = time.perf_counter() - started
    visitor.close()
    return elapsed
