"""Time a slider's move inside the browser: from its value leaving to the charts being redrawn."""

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


@dataclass(frozen=True)
class Move:
    """Seconds until the charts in the window are redrawn, until all are, and until none changes any more."""

    in_view: float
    whole_page: float
    settled: float


class Stopwatch:
    """One slider on one page. With `refining`, a chart counts as redrawn before a bootstrap adds to it."""

    def __init__(self, visitor: Visitor, path: str, label: str, refining: bool = False) -> None:
        visitor.page.add_init_script(_SCRIPT)
        self.visitor, self.refining = visitor.open(path), refining
        self.visitor.widget(label).get_by_role("slider").first.focus()

    def move(self) -> Move:
        """One step to the right."""
        page = self.visitor.page
        page.evaluate("window.sent = null; window.redrawn.clear()")
        page.keyboard.press("ArrowRight")
        charts = page.evaluate("window.moved()")
        redrawn = [(in_view, first if self.refining else last) for in_view, first, last in charts]
        return Move(
            max(seconds for in_view, seconds in redrawn if in_view),
            max(seconds for _, seconds in redrawn),
            max(last for *_, last in charts),
        )
