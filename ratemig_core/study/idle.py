"""Work that nobody has asked for yet. One thread does it, and only while no page runs."""

import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from ratemig_core.errors import RateMigError

Task = Callable[[], object]

MAX_VISITORS = 4
# The page that has just ended is still on its way to the browser.
_SECONDS_OF_QUIET = 0.1
# A paused task may hold a lock that a page needs, such as a `cached_property`'s. Dropping the task frees that.
_MAX_SECONDS_PAUSED = 2.0
_NICENESS = 5


class _Superseded(BaseException):
    """Ends a task that is no longer wanted. No handler of errors is meant to catch it."""


class IdleWorker:
    """Holds a list of tasks for each of the latest visitors, and takes the latest visitor's first."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._tasks: dict[object, deque[Task]] = {}
        self._current: deque[Task] | None = None
        self._pages = self._waiting = 0
        self._thread: threading.Thread | None = None

    def offer(self, visitor: object, tasks: Iterable[Task]) -> None:
        """These take the place of the visitor's earlier tasks. What they return is dropped, so they fill a cache."""
        with self._changed:
            self._tasks.pop(visitor, None)
            self._tasks[visitor] = deque(tasks)
            if len(self._tasks) > MAX_VISITORS:
                del self._tasks[next(iter(self._tasks))]
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name="idle", daemon=True)
                self._thread.start()
            self._changed.notify_all()

    def wait_until_done(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._tasks and self._current is None, seconds)

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """Around a page's run."""
        self._count(pages=1)
        try:
            yield
        finally:
            self._count(pages=-1)

    @contextmanager
    def awaited(self) -> Iterator[None]:
        """Around a wait for a result that the worker may be computing. It then goes on, though a page runs."""
        others = int(threading.current_thread() is not self._thread)
        self._count(waiting=others)
        try:
            yield
        finally:
            self._count(waiting=-others)

    def give_way(self) -> None:
        """Call between the steps of slow work. The worker pauses here while a page runs; other threads pass."""
        if threading.current_thread() is self._thread:
            with self._changed:
                resumed = self._changed.wait_for(lambda: self._waiting or not self._pages, _MAX_SECONDS_PAUSED)
                is_wanted = self._waiting or any(tasks is self._current for tasks in self._tasks.values())
                if not (resumed and is_wanted):
                    raise _Superseded

    def _count(self, pages: int = 0, waiting: int = 0) -> None:
        with self._changed:
            self._pages += pages
            self._waiting += waiting
            self._changed.notify_all()

    def _work(self) -> None:
        if sys.platform == "linux":  # Elsewhere a priority is the whole process's.
            with suppress(OSError):
                os.nice(_NICENESS)
        while True:
            try:
                self._next()()
            except (_Superseded, RateMigError):
                pass
            except Exception:  # A page that asks for the same will fail too, and report it.
                logging.getLogger("ratemig").debug("Working ahead failed", exc_info=True)

    def _next(self) -> Task:
        with self._changed:
            self._current = None
            while True:
                self._tasks = {visitor: tasks for visitor, tasks in self._tasks.items() if tasks}
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._tasks and not self._pages)
                if not self._changed.wait(_SECONDS_OF_QUIET) and (tasks := next(reversed(self._tasks.values()))):
                    self._current = tasks
                    return tasks.popleft()


worker = IdleWorker()
