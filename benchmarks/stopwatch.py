"""Time a slider's move inside the browser: from its value leaving to the charts being redrawn."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.driver import Visitor

# The page reports the end of a move itself, since asking it over and over would slow it down.
_SCRIPT = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (message) { window.sent ??= performance.now(); return send.call(this, message); };
window.redrawn = new Map();
new MutationObserver(changes => {
    const now = performance.now();
    for (const chart of new Set(changes.map(change => change.target.closest?.('.main-svg')?.parentElement)))
        if (chart) redrawn.set(chart, [redrawn.get(chart)?.[0] ?? now, now]);
}).observe(document, {subtree: true, childList: true, attributes: true});
window.moved = async () => {
    const deadline = performance.now() + 60000, quiet = () => Math.max(answered, ...[...redrawn.values()].flat()) + 700;
    const running = () => !document.querySelector('[data-test-script-state=notRunning]');
    while (!redrawn.size || performance.now() < quiet() || running()) {
        if (performance.now() > deadline) throw new Error('No chart was redrawn.');
        await new Promise(resolve => setTimeout(resolve, 250));
    }
    return [...redrawn].filter(([chart]) => chart.isConnected).map(([chart, [first, last]]) =>
        [chart.getBoundingClientRect().top < innerHeight, (first - sent) / 1000, (last - sent) / 1000]);
};
"""
_CENTRE = """input => {
    const {x, y, width, height} = input.parentElement.parentElement.getBoundingClientRect();
    return [x + width / 2, y + height / 2];
}"""
_MAX_X = 1366


@dataclass(frozen=True)
class Move:
    """Seconds until one chart in the window is redrawn, all in it, all on the page, and until none changes any more."""

    first: float
    in_view: float
    whole_page: float
    settled: float


class Stopwatch:
    """One slider on one page. With `refining`, a chart counts as redrawn before a bootstrap adds to it."""

    def __init__(self, visitor: Visitor, path: str, label: str, refining: bool = False) -> None:
        visitor.page.add_init_script(_SCRIPT)
        self.visitor, self.refining = visitor.open(path), refining
        self._widget = self.visitor.widget(label)
        self._thumb = self._widget.get_by_role("slider").first

    @property
    def steps_left(self) -> int:
        return int(self._thumb.evaluate("input => Math.round((input.max - input.value) / input.step)"))

    def move(self) -> Move:
        """A key press: one step to the right."""
        self._thumb.focus()
        return self._timed(lambda: self.visitor.page.keyboard.press("ArrowRight"))

    def jump(self) -> Move:
        """From the release of a drag by two steps or more, which is beyond what the server prepares."""
        self.hold()
        self.drag(2)
        self.visitor.page.wait_for_timeout(250)
        return self._timed(self.visitor.page.mouse.up)

    def hold(self) -> None:
        """Press the mouse on the thumb."""
        self._widget.scroll_into_view_if_needed()
        self._x, self._y = self._thumb.evaluate(_CENTRE)
        self.visitor.page.mouse.move(self._x, self._y)
        self.visitor.page.mouse.down()

    def drag(self, steps: int) -> None:
        """Move the held thumb by at least so many steps, to the left if they are negative."""
        start, pixels = self.steps_left, 1 if steps > 0 else -1
        while (start - self.steps_left) / steps < 1:
            self._x += pixels
            if not 0 < self._x < _MAX_X:
                raise RuntimeError("The slider does not go that far.")
            self.visitor.page.mouse.move(self._x, self._y)

    def sketch(self, pixels: int) -> float:
        """Seconds from a move of the held thumb until a chart has followed, with nothing sent to the server."""
        page, self._x = self.visitor.page, self._x + pixels
        page.evaluate("window.sent = null; window.redrawn.clear()")
        page.evaluate("addEventListener('pointermove', event => window.dragged = event.timeStamp, {once: true})")
        page.mouse.move(self._x, self._y)
        page.wait_for_timeout(700)
        if not page.evaluate("redrawn.size && sent === null"):
            raise RuntimeError("No chart followed the thumb by itself.")
        return float(page.evaluate("(Math.max(...[...redrawn.values()].flat()) - dragged) / 1000"))

    def _timed(self, action: Callable[[], object]) -> Move:
        page = self.visitor.page
        page.evaluate("window.sent = null; window.redrawn.clear()")
        action()
        charts = page.evaluate("window.moved()")
        redrawn = [(in_view, first if self.refining else last) for in_view, first, last in charts]
        return Move(
            min(first for in_view, first, _ in charts if in_view),
            max(seconds for in_view, seconds in redrawn if in_view),
            max(seconds for _, seconds in redrawn),
            max(last for *_, last in charts),
        )
