"""Values that are sent ahead, from which sketch.js redraws a chart while its slider is dragged.

They are worked out while idle and fetched by the browser, so that no run of the page waits for them.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ratemig_core.arrays import digest_of
from ratemig_core.charts.base import chart_json
from ratemig_core.dashboard import neighbours, session
from ratemig_core.dashboard.plot import SKETCH_ADDRESS
from ratemig_core.study.cache import key_of, results

HEADLINE_KEY = "headline"


def offer(
    grid: Callable[[], dict[str, Any]], inputs: object, slider: str, value: float, replaces: str, figures: Sequence[str]
) -> dict[str, Any] | None:
    """The `sketch` of `show.chart`, or None for data that is too large.

    grid: gives the slider's rising `sizes` with the `traces` at each, its `step` with the leading `figures` at every
    step, and an annotation as `label`.
    inputs: all that the grid depends on, which the slider's own `value` is not.
    slider: the widget's name. replaces: the legend group that fades.
    figures: the settled ones, as they read in the container whose key is `HEADLINE_KEY`.
    """
    if neighbours.is_large(session.study()):
        return None
    neighbours.lead_with(slider)
    address = f"{SKETCH_ADDRESS}/{digest_of(key_of(inputs))}"
    if results.get(address) is None:
        neighbours.afterwards(lambda: results.put(address, chart_json(grid())))
    return {
        "address": address,
        "slider": f"[class*=st-key-{re.sub(r'[^a-zA-Z0-9_-]', '-', slider)}]",
        "value": value,
        "replaces": replaces,
        "headline": f".st-key-{HEADLINE_KEY}",
        "figures": list(figures),
    }
