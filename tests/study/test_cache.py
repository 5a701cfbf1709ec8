import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.study.cache import BoundedStore, cached, cached_steps, finished, key_of

MEGABYTE = 1 << 20


def test_one_changed_cell_of_a_large_frame_changes_the_key():
    frame = pd.DataFrame({"x": np.zeros(200_000)})
    changed = frame.copy()
    changed.iloc[123_457, 0] = 1
    assert key_of(frame) == key_of(frame.copy()) != key_of(changed)
    assert key_of(frame) != key_of(frame.rename(columns={"x": "y"}))


def test_the_store_drops_the_least_recently_used_past_its_bytes():
    store = BoundedStore(int(3.5 * MEGABYTE))
    for key in "abcd":
        store.put(key, {"cells": np.zeros(MEGABYTE, np.uint8)})
        store.get("a")
    assert [store.get(key) is not None for key in "abcd"] == [True, False, True, True]
    store.clear()
    assert store.size == 0


def test_an_array_that_results_share_counts_once():
    store, shared = BoundedStore(2 * MEGABYTE), np.zeros(MEGABYTE, np.uint8)
    for key in range(10):
        store.put(key, (key, shared[key:]))
    assert len(store) == 10
    assert MEGABYTE < store.size < 1.1 * MEGABYTE


def test_overlapping_calls_compute_once():
    calls = []

    @cached
    def slow(value):
        calls.append(threading.get_ident())
        time.sleep(0.05)
        return value

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(slow, [7] * 4)) == [7] * 4
    assert len(calls) == 1


def test_a_refusal_is_remembered():
    calls = []

    @cached
    def refusing():
        calls.append(1)
        raise rm.EstimationError("too thin")

    for _ in range(2):
        with pytest.raises(rm.EstimationError, match="too thin"):
            refusing()
    assert len(calls) == 1


def test_only_finished_steps_are_remembered():
    @cached_steps
    def counting(to):
        yield from range(to)

    assert next(counting(3)) == 0
    assert finished(counting(3)) == 2
    assert list(counting(3)) == [2]


def test_three_callers_do_slow_work_once():
    taken = []

    @cached_steps
    def slow(to):
        for step in range(to):
            taken.append(step)
            time.sleep(0.01)
            yield step

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda to: finished(slow(to)), [10] * 3)) == [9] * 3
    assert taken == list(range(10))


def test_a_caller_that_stops_blocks_nobody_and_the_last_to_leave_ends_the_work():
    ended = []

    @cached_steps
    def steps(to):
        try:
            yield from range(to)
        finally:
            ended.append(to)

    paused = steps(4)
    assert next(paused) == 0
    other = threading.Thread(target=finished, args=(steps(4),), daemon=True)
    other.start()
    other.join(10)
    assert ended == [4]
    assert list(paused) == [3]

    first, second = steps(5), steps(5)
    assert (next(first), next(second)) == (0, 1)
    first.close()
    assert ended == [4]
    second.close()
    assert ended == [4, 5]


def test_a_failure_reaches_every_caller():
    @cached_steps
    def failing():
        yield "partial"
        raise rm.EstimationError("too thin")

    waiting = failing()
    next(waiting)
    for caller in (failing(), waiting):
        with pytest.raises(rm.EstimationError):
            finished(caller)


def test_small_values_count_towards_the_limit():
    store = BoundedStore(50_000)
    for number in range(1000):
        store.put(number, number)
    assert len(store) <= 50
