"""Scenarios follows its main shock while the thumb is held, and then shows the server's own figures."""

from urllib.parse import parse_qsl, urlsplit

import pytest

from benchmarks.driver import Visitor
from benchmarks.stopwatch import Stopwatch
from ratemig_core.analyses.scenarios.results import headline
from ratemig_core.study.saving.view_address import study_at

LINE = """name => document.querySelector('[data-sketch]').data
    .find(trace => trace.name === name && !trace.xaxis)?.y"""
MARKED = "[data-provisional], [data-outdated]"


def number(text):
    return float(text.strip("≈ %$m").replace(",", ""))


def test_the_chart_follows_the_held_thumb_and_settles_on_the_servers_figures(profile, server):
    visitor = Visitor(profile, server)
    try:
        slider, page = Stopwatch(visitor, "scenarios", "Real GDP (1 sd = 0.45%)"), visitor.page
        page.locator("[data-sketch=ready]").wait_for(timeout=120_000)

        def sketch_after(steps):
            slider.drag(steps)
            page.locator("[data-sketch][aria-busy=false]").wait_for()
            return page.evaluate(LINE, "Provisional")

        address, usual = page.url, page.evaluate(LINE, "Recession")
        slider.hold()
        assert max(sketch_after(10)) < max(usual)
        assert sketch_after(-10) == pytest.approx(usual, rel=0.05)
        page.mouse.up()  # Back where it began, so that no run follows.
        page.get_by_text("Provisional").wait_for(state="detached")
        assert not page.locator(MARKED).count()

        slider.hold()
        sketch = sketch_after(-15)
        assert max(sketch) > 1.2 * max(usual)
        assert "Provisional" in visitor.text
        assert page.url == address
        rough = [number(one.get_attribute("data-provisional")) for one in page.locator("[data-provisional]").all()]
        with visitor.redraw():
            page.mouse.up()

        own = [figure.value for figure in headline(study_at(dict(parse_qsl(urlsplit(page.url).query)))).figures]
        assert list(visitor.figures.values()) == own[:4]
        assert rough == pytest.approx([number(value) for value in own[:2]], rel=0.03)
        assert sketch == pytest.approx(page.evaluate(LINE, "Your shocks"), rel=0.05)
        assert "Provisional" not in visitor.text
        assert not page.locator(MARKED).count()
    finally:
        visitor.close()
