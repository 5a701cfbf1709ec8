"""What a slider and a start feel like in a real browser, against a bare Streamlit page with one chart."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Server, Visitor, launch_chromium, serving
from benchmarks.harness import HERE, Result, compile_kernels, within
from benchmarks.stopwatch import Move, Stopwatch

# By page: the sliders to move. Moving the window's start makes the page clean, count and fit everything again.
SLIDERS = {
    "": ("Window",),
    "matrices": ("Horizon", "Window"),
    "regimes": ("Contraction lasts", "Window"),
    "observable": ("Lag (quarters)", "Window"),
    "latent": ("Persistence", "Window"),
    "momentum": ("What if the extra risk were", "Window"),
    "combined": ("Window",),
    "scenarios": ("Real GDP (1 sd = 0.45%)",),
    "book": ("Weight of Recession", "Stage 2 when the PD has risen", "Loss given default"),
    "compare": ("Origins",),
    "validation": ("Window", "Tested period"),
}
# A round takes three steps, and keeps off the last value, which a model may refuse.
_MOVES, _GOAL, _STEPS_A_ROUND = 5, 4, 4
_SECONDS_OF_PAUSE, _SECONDS_A_BARE_MOVE, _SECONDS_WARMING = 3, 1, 5


def run() -> Iterator[Result]:
    compile_kernels()
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        with _bare() as bare:
            baseline = Stopwatch(Visitor(browser, bare.address), "", "Rate")
            baseline.move()
            found: dict[str, list[Result]] = {}
            for page, labels in SLIDERS.items():
                with _warm_server(browser) as server:
                    for label in labels:
                        slider = Stopwatch(Visitor(browser, server.address), page, label, refining=page == "momentum")
                        results = list(_against(baseline, slider, f"/{page}, {label}"))
                        slider.visitor.close()
                        found.setdefault(page, results)
                        yield from results
            for kind, book, scenarios in zip(
                ("prepared", "not prepared"), found["book"], found["scenarios"], strict=False
            ):
                name = f"/book's first slider against /scenarios', {kind}"
                yield Result(name, book.value / scenarios.value, "the ratio of their ratios", at_most=1)
            with _warm_server(browser) as server:
                shock = Stopwatch(Visitor(browser, server.address), "scenarios", SLIDERS["scenarios"][0])
                yield _dragged(baseline, shock)
            baseline.visitor.close()
        starts = [[_start_seconds(browser, start()) for start in (serving, _bare)] for _ in range(3)]
        ours, theirs = (median(times) for times in zip(*starts, strict=True))
        yield within("Start to the first chart: times a bare page's", ours, theirs, 2)


def _against(baseline: Stopwatch, slider: Stopwatch, name: str) -> Iterator[Result]:
    """Medians over moves to values that the visitor has not seen. The pages take turns, as a machine's pace drifts.

    A key press comes after a pause, in which the server prepares that value. The bare page's move ends the pause, so
    that this work does not slow it. A jump follows at once, to a value that is not prepared, while others may be.
    """
    bare_moves, presses, jumps = [], list[Move](), []
    while len(presses) < _MOVES and slider.steps_left >= _STEPS_A_ROUND:
        started = time.perf_counter()
        time.sleep(_SECONDS_OF_PAUSE - _SECONDS_A_BARE_MOVE)
        bare_moves.append(baseline.move())
        time.sleep(max(0, started + _SECONDS_OF_PAUSE - time.perf_counter()))
        presses.append(slider.move())
        jumps.append(slider.jump())
    bare = median(move.settled for move in bare_moves)
    for kind, moves in ((f"a key press after {_SECONDS_OF_PAUSE} s", presses), ("a value not prepared", jumps)):
        found = within(f"{name}: {kind}", median(move.in_view for move in moves), bare, _GOAL)
        detail = f"; every chart after {median(move.whole_page for move in moves):.2g} s; {len(moves)} moves"
        detail += f"; at rest after {median(move.settled for move in moves):.2g} s" * slider.refining
        yield replace(found, detail=found.detail + detail)
    yield within(f"{name}: the first chart of a value not prepared", median(move.first for move in jumps), bare, _GOAL)


def _dragged(baseline: Stopwatch, slider: Stopwatch) -> Result:
    slider.visitor.page.locator("[data-sketch=ready]").wait_for()
    slider.hold()
    ours, bare = zip(*((slider.sketch(-8), baseline.move().settled) for _ in range(_MOVES)), strict=True)
    slider.visitor.close()
    return within("/scenarios: the chart follows the held thumb", median(ours), median(bare), 1)


@contextmanager
def _warm_server(browser: Browser) -> Iterator[Server]:
    """A new one for each page, or one page's moves would leave the next page's fits in the cache."""
    with serving() as server:
        Visitor(browser, server.address).open().close()
        time.sleep(_SECONDS_WARMING)
        yield server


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
