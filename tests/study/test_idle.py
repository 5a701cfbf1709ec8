"""Idle work gives way to pages, shares its results with them, and stays bounded."""

import threading
from functools import partial

import pytest

from ratemig_core.errors import InputError
from ratemig_core.study import cache, idle

PATIENCE = 20


@pytest.fixture
def worker(monkeypatch):
    monkeypatch.setattr(idle, "_SECONDS_OF_QUIET", 0.001)
    monkeypatch.setattr(idle, "_MAX_SECONDS_PAUSED", 2 * PATIENCE)
    monkeypatch.setattr(cache, "worker", own := idle.IdleWorker())
    monkeypatch.setattr(cache, "results", cache.BoundedStore(1 << 20))
    return own


class Fit:
    """Cached work in two parts, which stops between them until it is told to go on."""

    def __init__(self):
        self.begun, self.go, self.ended, self.parts = threading.Event(), threading.Event(), threading.Event(), []

        @cache.cached
        def second():
            self.parts.append("second")
            self.ended.set()
            return 42

        @cache.cached
        def whole():
            self.parts.append("first")
            self.begun.set()
            self.go.wait(PATIENCE)
            return second()

        self.whole = whole

    def begin(self, worker):
        worker.offer("visitor", [self.whole])
        assert self.begun.wait(PATIENCE)
        return self


def test_work_pauses_while_a_page_runs(worker):
    fit = Fit().begin(worker)
    with worker.held_back():
        fit.go.set()
        assert not fit.ended.wait(0.2)
    assert fit.ended.wait(PATIENCE)


def test_a_page_that_asks_for_the_value_in_hand_gets_it_without_repeating_the_work(worker):
    fit = Fit().begin(worker)
    with worker.held_back():
        fit.go.set()
        assert fit.whole() == 42
    assert fit.parts == ["first", "second"]


def test_work_is_dropped_when_its_visitor_has_moved_on_and_can_be_done_later(worker):
    fit = Fit().begin(worker)
    worker.offer("visitor", [])
    fit.go.set()
    assert worker.wait_until_done(PATIENCE)
    assert fit.parts == ["first"]
    assert fit.whole() == 42


def test_paused_work_lets_go_of_a_lock_that_a_page_needs(worker, monkeypatch):
    monkeypatch.setattr(idle, "_MAX_SECONDS_PAUSED", 0.05)
    fit, lock = Fit(), threading.Lock()

    def task():
        with lock:
            fit.whole()

    worker.offer("visitor", [task])
    assert fit.begun.wait(PATIENCE)
    with worker.held_back():
        fit.go.set()
        assert lock.acquire(timeout=PATIENCE)


def test_only_the_latest_visitors_are_served_and_a_failure_stops_nothing(worker):
    def refuse():
        raise InputError("No.")

    done = []
    with worker.held_back():
        for visitor in range(50):
            worker.offer(visitor, [refuse, lambda: 1 / 0, partial(done.append, visitor)])
    assert worker.wait_until_done(PATIENCE)
    assert done == [49, 48, 47, 46]
