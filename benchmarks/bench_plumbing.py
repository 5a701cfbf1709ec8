"""Our own plumbing against the library call that would replace it. Each piece stays only while it wins by 1.5 times."""

import sys
import time
from collections.abc import Callable, Iterator
from statistics import median

import numpy as np
import pyarrow
from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, serving
from benchmarks.harness import Result, faster
from benchmarks.size_panels import BUYERS
from benchmarks.stopwatch import Stopwatch
from ratemig_core.read.tables import coding
from ratemig_core.read.tables.streams import BATCH_ROWS

_GOAL, _BATCHES, _MOVES = 1.5, 130, 7
_SLIDERS = {"matrices": "Horizon", "observable": "Lag (quarters)", "latent": "Persistence"}
# The same dashboard, with Streamlit's own element in place of ours.
_WITH_PLOTLY_CHART = """
import json, streamlit as st
from ratemig_core import cli
from ratemig_core.dashboard import plot
plot.plot = lambda text, height, name, key, *options: st.plotly_chart(json.loads(text), key=f"own-{key}") and None
cli.main()
"""


def run() -> Iterator[Result]:
    yield from coder()
    yield from charts()


def coder() -> Iterator[Result]:
    """The buyers' ids in the panel of `size`, in processor time."""
    random = np.random.default_rng(0)
    ids = pyarrow.array(random.choice(900_000_000, BUYERS, replace=False) + 100_000_000)
    shuffled = random.integers(BUYERS, size=_BATCHES * BATCH_ROWS, dtype=np.int32)
    for order, rows in (("shuffled", shuffled), ("by buyer", np.sort(shuffled))):
        for kind in ("int64", "string"):
            values = ids.cast(kind)
            batches = [values.take(part) for part in np.split(rows, _BATCHES)]
            ours, theirs = _processor_seconds(batches, _by_coder, _by_arrow)
            yield faster(f"Coding {kind} ids, {order}: times faster than Arrow", ours, theirs, _GOAL)


def _by_coder(batches: list[pyarrow.Array]) -> None:
    column = coding.Coder("id")
    for batch in batches:
        column.add(batch)
    column.finish()


def _by_arrow(batches: list[pyarrow.Array]) -> None:
    """Arrow's quickest way, which holds the whole column. Encoding by batch and unifying takes longer."""
    coded = pyarrow.chunked_array(batches).dictionary_encode()
    position, _ = coding.sorted_texts(coded.chunks[-1].dictionary.cast("string").to_pandas())
    np.concatenate([position.astype(np.int32)[chunk.indices.to_numpy()] for chunk in coded.chunks])


def _processor_seconds(batches: list[pyarrow.Array], *ways: Callable[[list[pyarrow.Array]], None]) -> list[float]:
    timings = []
    for way in ways:
        way(batches[:1])
        start = time.process_time()
        way(batches)
        timings.append(time.process_time() - start)
    return timings


def charts() -> Iterator[Result]:
    """From a slider's move until every chart is redrawn, with the two servers taking turns."""
    command = [sys.executable, "-c", _WITH_PLOTLY_CHART, "--no-browser", "--port"]
    with sync_playwright() as playwright, serving() as ours, serving(command=command) as theirs:
        browser = launch_chromium(playwright)
        for page, label in _SLIDERS.items():
            sliders = [Stopwatch(Visitor(browser, server.address), page, label) for server in (ours, theirs)]
            moves = [[slider.move().whole_page for slider in sliders] for _ in range(_MOVES)]
            in_place, anew = (median(times) for times in zip(*moves, strict=True))
            yield faster(f"/{page}, {label}: times faster than with st.plotly_chart", in_place, anew, _GOAL)
            for slider in sliders:
                slider.visitor.close()
