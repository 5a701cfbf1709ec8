"""Exact draws for a book of many different exposures, at a cost that grows with its defaults and not its loans.

In run-off, and with no curable default to count, an obligor has at most one event. Given the path, its time and kind
are one categorical draw, and the obligors of a state that have none are skipped by a geometric draw.
"""

import math
from typing import Any

import numpy as np

from ratemig_core.arrays import Floats, Ints
from ratemig_core.data.scale import Kind
from ratemig_core.jit import kernel
from ratemig_core.projection.book import CANCELLATIONS, DEFAULTS, EVENTS, LOSS, QUANTITIES, Book
from ratemig_core.projection.draws import uniform
from ratemig_core.projection.expected import ExpectedMigration

MAX_OBLIGORS = 2_000_000
_ENDS = [EVENTS.index(Kind.DEFAULT), EVENTS.index(Kind.EXIT)]


def has_one_event_each(book: Book) -> bool:
    counted = book.assumptions.count_curable or book.assumptions.curable_loss > 0
    repeats = book.assumptions.constant_size or (counted and book.scale.mask(Kind.CURABLE_DEFAULT).any())
    return not repeats and book.portfolio.obligors <= MAX_OBLIGORS


def draw_lifetimes(book: Book, matrices: Floats, random: np.random.Generator, paths: int) -> Floats:
    """(path, step, quantity) flows, as `Book.draw` gives them."""
    chances = ExpectedMigration.of(matrices, book, True).probabilities[:, :, _ENDS].transpose(3, 1, 0, 2)
    cumulative = np.cumsum(chances.reshape(*chances.shape[:2], -1), axis=2)
    flows = np.zeros((paths, book.steps, len(QUANTITIES)))
    streams = random.integers(2**64, size=paths, dtype=np.uint64)
    _draw(np.ascontiguousarray(cumulative), *book.obligors, streams, flows)
    return flows


@kernel
def _draw(
    cumulative: Floats, firsts: Ints, severity: Floats, maturity_steps: Ints, streams: Any, flows: Floats
) -> None:
    for path in range(len(flows)):
        stream = streams[path]
        for state in range(len(firsts) - 1):
            chances = cumulative[path % len(cumulative), state]
            if not chances[-1] > 0.0:
                continue
            rate, position = math.log1p(-min(chances[-1], 1.0 - 1e-16)), firsts[state] - 1.0
            while True:
                point, stream = uniform(stream)
                position += 1.0 + np.floor(math.log(point) / rate)
                if position >= firsts[state + 1]:
                    break
                point, stream = uniform(stream)
                outcome = 0
                for edge in range(len(chances) - 1):
                    outcome += chances[edge] < point * chances[-1]
                if outcome // 2 < maturity_steps[int(position)]:
                    flows[path, outcome // 2, CANCELLATIONS if outcome % 2 else DEFAULTS] += 1.0
                    lost = severity[int(position), outcome // 2 % severity.shape[1]]
                    flows[path, outcome // 2, LOSS] += 0.0 if outcome % 2 else lost
