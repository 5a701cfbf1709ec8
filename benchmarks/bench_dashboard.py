"""What a slider and a start feel like in a real browser, against a bare Streamlit page with one chart."""

import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Server, Visitor, launch_chromium, serving
from benchmarks.harness import HERE, Result, within

# By page: the sliders to move. Moving the window's start makes the page clean, count and fit everything again.
SLIDERS = {
    "matrices": ("Horizon", "Window"),
    "regimes": ("Window",),
    "observable": ("Window",),
    "latent": ("Window",),
    "momentum": ("Window",),
    "scenarios": ("Real GDP (σ = 0.76%)",),
    "compare": ("Origins",),
}
_MOVES = 5
# From the moment that the slider's value leaves the browser to the last change in any chart.
_STOPWATCH = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (message) { window.sent ??= performance.now(); return send.call(this, message); };
new MutationObserver(changes => {
    if (changes.some(change => change.target.closest?.('.main-svg'))) window.drawn.push(performance.now());
}).observe(document, {subtree: true, childList: true, attributes: true});
window.drawn = [];
"""


def run() -> Iterator[Result]:
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        with _bare() as server:
            baseline = _move_seconds(_visitor(browser, server).open(), "Rate")
        with serving() as server:
            _visitor(browser, server).open().close()  # Waits for the kernels, and for every model on the sample.
            time.sleep(5)
            for page, labels in SLIDERS.items():
                for label in labels:
                    visitor = _visitor(browser, server).open(page)
                    name = f"Slider to redrawn charts, /{page}, {label}: times a bare page's"
                    yield within(name, _move_seconds(visitor, label), baseline, 4)
        ours, bare = (min(_start_seconds(browser, start()) for _ in range(2)) for start in (serving, _bare))
        yield within("Start to the first chart: times a bare page's", ours, bare, 2)


def _bare() -> AbstractContextManager[Server]:
    command = [sys.executable, "-m", "streamlit", "run", "bare_page.py", "--server.headless=true"]
    options = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false", "--server.port"]
    return serving(command=command + options, folder=HERE)


def _visitor(browser: Browser, server: Server) -> Visitor:
    visitor = Visitor(browser, server.address)
    visitor.page.add_init_script(_STOPWATCH)
    return visitor


def _move_seconds(visitor: Visitor, label: str) -> float:
    """The median over moves to values that the server has not seen."""
    timings: list[float] = []
    for _ in range(_MOVES):
        visitor.page.wait_for_timeout(500)
        visitor.page.evaluate("window.sent = null; window.drawn = []")
        visitor.slide(label)
        visitor.page.wait_for_timeout(300)
        times: Any = visitor.page.evaluate("[window.sent, window.drawn.at(-1)]")
        timings.append((times[1] - times[0]) / 1000)
    visitor.close()
    return statistics.median(timings)


def _start_seconds(browser: Browser, starting: AbstractContextManager[Server]) -> float:
    visitor = Visitor(browser, "")
    started = time.perf_counter()
    with starting as server:
        visitor.page.goto(server.address, wait_until="commit")
        visitor.page.locator(".main-svg .trace").first.wait_for(state="attached")
        elapsed = time.perf_counter() - started
    visitor.close()
    return elapsed
