"""The momentum bootstrap at the paper's size: its speed against numpy's random numbers, and its memory."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result, seconds, within
from ratemig_core.models.momentum.fit import MomentumFit, fit_momentum
from ratemig_core.models.momentum.published import paper_panel

REPLICATIONS = 1000


def random_numbers() -> None:
    random = np.random.default_rng(0)
    for _ in range(REPLICATIONS):
        random.standard_exponential(47_000)
        random.random(24_000)


def working_bytes(fit: MomentumFit, replications: int) -> int:
    """The peak of memory during a bootstrap, less the table that it returns."""
    tracemalloc.start()
    table = fit.bootstrap(replications, threads=1).table
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak - table.nbytes


def run() -> Iterator[Result]:
    history = paper_panel(seed=0)
    fit = fit_momentum(history)
    baseline = seconds(random_numbers, 3)
    for name, threads in (("one thread", 1), ("all cores", None)):
        ours = seconds(lambda threads=threads: fit.bootstrap(REPLICATIONS, threads=threads), 2)  # type: ignore[misc]
        yield within(f"1,000 momentum simulations and refits on {name} / their random numbers", ours, baseline, 4)
    few, many = working_bytes(fit, 100), working_bytes(fit, REPLICATIONS)
    detail = f"{many / 1e6:.2f} MB against {few / 1e6:.2f} MB"
    yield Result("Working memory of 1,000 replications / 100", many / few, detail, at_most=1.1)
    taken = seconds(lambda: fit_momentum(history).matrix())
    yield Result("Momentum fit and one-year matrix, ms", taken * 1000, f"{history.move_count:,} moves")
