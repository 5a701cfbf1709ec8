import numpy as np
import pytest

from ratemig_core.read.ratings import ordering


@pytest.mark.parametrize("order", ["shuffled", "oldest first", "newest first"])
@pytest.mark.parametrize("series_count", [3, 150, 4000])
def test_small_and_large_files_are_ordered_alike(order, series_count, monkeypatch):
    random = np.random.default_rng(series_count)
    series, dates = random.integers(series_count, size=2000), random.integers(40, size=2000)
    dates = {"shuffled": dates, "oldest first": np.sort(dates), "newest first": np.sort(dates)[::-1]}[order]
    state = random.integers(-1, 5, size=2000).astype(np.int8)
    found = []
    for limit in (0, 10_000):
        monkeypatch.setattr(ordering, "_KERNELS_FROM_ROWS", limit)
        ordered = ordering.Ordering(series, series_count, dates, np.arange(40, dtype=np.int32), state)
        found.append(vars(ordered.rows(np.zeros(series_count, bool), np.ones(5, bool), None, "ratings")))
    assert len(found[0]["row"]) == (state >= 0).sum()
    for name, column in found[0].items():
        np.testing.assert_array_equal(found[1][name], column, strict=True)
