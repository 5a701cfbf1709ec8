"""A credit insurer's panel: 1.6 million buyers and 68 million monthly rows. Takes several minutes and 5 GB of disk."""

import itertools
import warnings
from collections.abc import Iterator

import ratemig_core as rm
from benchmarks.harness import Result, Unavailable, seconds, within
from benchmarks.size_panels import BUYERS, Order, measured, panel, write_warm_up
from ratemig_core.paths import SAMPLE_FOLDER

_ORDERS: tuple[Order, ...] = ("by-buyer", "shuffled")
_MAX_GIGABYTES = 4


def run() -> Iterator[Result]:
    try:
        import duckdb  # noqa: F401
    except ImportError:
        raise Unavailable("DuckDB is not installed") from None
    write_warm_up()
    for order in _ORDERS:
        path = panel(BUYERS, order)
        ours, bare = measured("ratemig", path), measured("duckdb", path)
        name = f"{ours['rows'] / 1e6:.0f} million Parquet rows, {order.replace('-', ' ')}"
        yield within(f"{name}: read, clean and count, over DuckDB's bare count", ours["seconds"], bare["seconds"], 1)
        detail = f"DuckDB takes {bare['gigabytes']:.2f} GB"
        yield Result(f"{name}: peak memory in GB", ours["gigabytes"], detail, at_most=_MAX_GIGABYTES)
        tenth = min(measured("ratemig", panel(BUYERS // 10, order))["seconds"] for _ in range(2))
        yield within(f"{name}: time over that of a tenth of the rows", ours["seconds"], tenth, 13)
    text = measured("ratemig", panel(BUYERS, "shuffled", "csv"))
    detail = f"read, cleaned and counted in {text['seconds']:.3g} s"
    yield Result("The same rows as CSV, shuffled: peak memory in GB", text["gigabytes"], detail, at_most=_MAX_GIGABYTES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rm.DataWarning)
        large, sample = (
            rm.read_history(panel(BUYERS, "by-buyer")),
            rm.read_history(SAMPLE_FOLDER / "insurer_ratings.parquet"),
        )
    name = "A new window on the panel, over one on the insurer sample: counts, duration fit and rolling PDs"
    yield within(name, _new_window(large), _new_window(sample), 1.5)


def _new_window(history: rm.History) -> float:
    ends = itertools.cycle(f"{year}-{day}" for year in (2010, 2011, 2012) for day in ("03-31", "06-30", "09-30"))

    def slide() -> None:
        window = history.window("2004-12-31", next(ends))
        window.counts("quarter")
        rm.fit_duration(window).matrix()
        rm.rolling(window)

    return seconds(slide, repeats=8)
