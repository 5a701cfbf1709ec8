"""Start the real dashboard and use it through Chromium, as a visitor would. The browser tests use this too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, BrowserContext, Locator, Playwright, TimeoutError

from ratemig_core.analyses.registry import JOBS, PAGES

ROOT = Path(__file__).parents[1]
_PATIENCE_MS = 120_000
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update",
]
# A wait must not end before its run has begun. So it asks for a run that finished, or, since a very short run never
# shows as running, for an answer from the server and then silence.
_WATCH = """
window.finished = window.answered = -1;
new MutationObserver(changes => {
    if (changes.some(change => change.oldValue !== 'notRunning' && change.oldValue !== 'initial')
        && changes.at(-1).target.dataset.testScriptState === 'notRunning') window.finished = performance.now();
}).observe(document, {subtree: true, attributeOldValue: true, attributeFilter: ['data-test-script-state']});
window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener('message', () => window.answered = performance.now());
    }
};
"""
_CELLS = "grid => [...grid.querySelectorAll('tr')].map(row => [...row.cells].map(cell => cell.textContent))"
_SETTLED = """since => (finished > since || (answered > since && performance.now() - answered > 1000))
    && document.querySelector('[data-test-script-state=notRunning]')
    && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
    && [...document.querySelectorAll('[class*=st-key-chart-]')].every(chart => chart.querySelector('[aria-busy=false]'))
"""


@dataclass(frozen=True)
class Server:
    address: str
    process: "subprocess.Popen[bytes]"
    log: Path


@contextmanager
def serving(
    arguments: Sequence[str] = (),
    command: Sequence[str] = (sys.executable, "-m", "ratemig_core", "--no-browser", "--port"),
    environment: Mapping[str, str] | None = None,
    folder: Path = ROOT,
) -> Iterator[Server]:
    """Run `command PORT arguments` on a free port, under the threading layer that shows numba's faults."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    variables = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"} | dict(environment or {})
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        process = subprocess.Popen([*command, str(port), *arguments], cwd=folder, env=variables, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + _PATIENCE_MS / 1000
            while not _listens(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{Path(log.name).read_text()}")
                time.sleep(0.02)
            yield Server(f"http://127.0.0.1:{port}", process, Path(log.name))
        finally:
            process.kill()
            process.wait()
            if "Traceback" in (written := Path(log.name).read_text()):
                print(written, file=sys.stderr)


def launch_chromium(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=_chromium(), args=_FLAGS)


def launch_profile(playwright: Playwright, folder: Path) -> BrowserContext:
    """A browser with a profile on disk. It keeps its compiled scripts, which halves the time to open a page."""
    return playwright.chromium.launch_persistent_context(folder, executable_path=_chromium(), args=_FLAGS)


class Visitor:
    """Someone new to the server. Each action waits until the page is redrawn, and fails if the page has crashed."""

    def __init__(
        self,
        browser: Browser | BrowserContext,
        address: str,
        theme: Literal["light", "dark"] = "light",
        size: tuple[int, int] = (1366, 768),
    ) -> None:
        self.address, self._own_context = address, isinstance(browser, Browser)
        self.context = browser.new_context() if isinstance(browser, Browser) else browser
        self.context.clear_cookies()
        self.page = self.context.new_page()
        self.page.set_viewport_size({"width": size[0], "height": size[1]})
        self.page.emulate_media(color_scheme=theme, reduced_motion="reduce")
        self.page.add_init_script(_WATCH)

    def close(self) -> None:
        if self._own_context:
            self.context.close()
        else:
            for page in self.context.pages[1:]:
                page.close()
            self.context.set_offline(False)

    def open(self, path: str = "") -> "Visitor":
        """Load an address afresh, as a reload does."""
        self.page.goto(f"{self.address}/{path}")
        self._settle(0)
        return self

    @contextmanager
    def redraw(self) -> Iterator[None]:
        """Wrap any action that reruns the page."""
        since = self.page.evaluate("performance.now()")
        yield
        self._settle(since)

    def wait_for(self, text: str) -> None:
        """Wait for words that a second run brings, as after a switch of pages, and for that run to end."""
        self.page.get_by_text(text).first.wait_for(timeout=_PATIENCE_MS)
        self._settle(-2)

    def go(self, title: str) -> None:
        """Follow the navigation to another page."""
        job = next((job for job, names in JOBS.items() if title in [PAGES[name].title for name in names]), None)
        if job:
            self.page.get_by_test_id("stTopNavSection").filter(has_text=job).locator("visible=true").first.click()
        links = self.page.get_by_test_id("stTopNavDropdownLink" if job else "stTopNavLink")
        with self.redraw():
            links.filter(has_text=title).locator("visible=true").first.click()

    def widget(self, label: str) -> Locator:
        """The control with this label, after opening the sidebar's sections until it shows."""
        named = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        found = self.page.get_by_test_id("stElementContainer").filter(has=named).first
        with suppress(TimeoutError):  # A menu's controls come a moment after it opens.
            found.wait_for(timeout=2000)
        closed = self.page.get_by_test_id("stSidebar").locator("details:not([open]) > summary")
        while not found.count() and closed.count():
            with self.redraw():
                closed.first.click()
        found.wait_for()
        return found

    def choose(self, label: str, option: str) -> None:
        """Pick from a menu, or add to a multiple choice."""
        box = self.widget(label).get_by_role("combobox")
        box.click()
        box.fill(option)
        with self.redraw():
            self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")

    def slide(self, label: str, key: str = "ArrowRight", times: int = 1, thumb: int = 0) -> None:
        """Press a key on a slider: an arrow, Home or End."""
        handle = self.widget(label).get_by_role("slider").nth(thumb)
        handle.focus()
        with self.redraw():
            for _ in range(times):
                self.page.keyboard.press(key)

    def type(self, label: str, text: str) -> None:
        """Replace what a text or number box holds."""
        box = self.widget(label).locator("input, textarea").first
        box.fill(text)
        with self.redraw():
            box.blur()

    def click(self, text: str) -> None:
        """Press a button, a tab, a switch or a lazy section."""
        with self.redraw():
            self.page.get_by_text(text, exact=True).locator("visible=true").first.click()

    def upload(self, label: str, *paths: Path) -> None:
        zone = self.widget(label)
        with self.redraw():
            zone.locator("input[type=file]").set_input_files(paths)

    def download(self, button: Locator) -> bytes:
        with self.page.expect_download() as started:
            button.click()
        return started.value.path().read_bytes()

    @property
    def text(self) -> str:
        """All that the page says, the labels in its charts included."""
        return self.page.get_by_test_id("stApp").inner_text().replace("\u2060", "")

    @property
    def figures(self) -> dict[str, str]:
        """The headline figures by label."""
        labels, values = (
            self.page.get_by_test_id(name).all_inner_texts() for name in ("stMetricLabel", "stMetricValue")
        )
        return {label.strip(): value.strip() for label, value in zip(labels, values, strict=True)}

    @property
    def chart_count(self) -> int:
        return self.page.get_by_test_id("chart").count()

    def table(self, position: int = 0) -> list[list[str]]:
        """The visible cells of a table, header first. Numbers come unrounded, as a screen reader gets them."""
        grid = self.page.get_by_test_id("stDataFrame").nth(position)
        grid.scroll_into_view_if_needed()
        grid.locator("td").first.wait_for(state="attached")
        # Those cells follow the drawn grid only after a pause, so read until two readings agree.
        readings: list[list[list[str]]] = []
        while len(readings) < 2 or readings[-1] != readings[-2]:
            self.page.wait_for_timeout(600)
            readings.append(grid.evaluate(_CELLS))
        return readings[-1]

    def screenshot(self, path: str | Path, height: int | None = None) -> None:
        """The window as it is, or made `height` pixels tall to show a whole page."""
        size = self.page.viewport_size
        if height and size:
            self.page.set_viewport_size({"width": size["width"], "height": height})
        self.page.wait_for_timeout(700)
        self.page.screenshot(path=path)
        if size:
            self.page.set_viewport_size(size)

    def _settle(self, since: float) -> None:
        self.page.wait_for_function(_SETTLED, arg=since, polling=50, timeout=_PATIENCE_MS)
        crash = self.page.get_by_test_id("stException").or_(self.page.get_by_text("Something went wrong"))
        if crash.count():
            raise RuntimeError(f"{self.page.url} crashed: {crash.first.inner_text()}")


def _chromium() -> str | None:
    """The one that RATEMIG_CHROMIUM names, or one on PATH. None is Playwright's own."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return os.environ.get("RATEMIG_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
