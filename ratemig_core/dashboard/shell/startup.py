"""Warm the kernels in the background when the server starts, and say so on a page that waits for one to compile."""

import logging
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress

import streamlit as st
import threadpoolctl
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import add_script_run_ctx

from ratemig_core.dashboard.plot import load_library
from ratemig_core.dashboard.shell.housekeeping import keep_memory_level
from ratemig_core.dashboard.streamlit_internals import answer_known_hosts_only, skip_address_lookup

_SECONDS_FOR_THE_BROWSER, _SECONDS_FOR_THE_FIRST_PAGE, _SECONDS_BETWEEN_LOOKS = 2.0, 5.0, 0.2
_COMPILING = "Compiling this page's models for this machine, once. The rest of the page follows."


class _NotCompiled(BaseException):
    """Stops a task at a kernel that is not in the cache. No handler of errors is meant to catch it."""


class _Warming:
    """Loads the kernels. Compiling holds the GIL and numba's lock, so beyond the first chart's it is left to a child
    process, and a page that cannot wait for that compiles only its own."""

    def __init__(self) -> None:
        self.visited, self.opened, self.served, self.done = (threading.Event() for _ in range(4))
        self._has_compiled = self._loading_only = False
        self.thread = threading.Thread(target=self._run, name="warm-up", daemon=True)

    def _run(self) -> None:
        self.visited.wait(_SECONDS_FOR_THE_BROWSER)  # Imports hold the GIL, and would keep its files from it.
        try:
            from ratemig_core import jit
            from ratemig_core.study import warmup

            # The matrices are small, so BLAS's own threads would only spin.
            threadpoolctl.threadpool_limits(1, "blas")
            jit.compiler.on_compiling = self._note_compiling
            first, *rest = warmup.tasks()
            first()
            self.opened.set()
            if not self._has_compiled:
                self.served.wait(_SECONDS_FOR_THE_FIRST_PAGE)  # The rest would slow that page down.
            if self._has_compiled or not self._load(rest):
                with suppress(OSError):  # With no child, the tasks compile here.
                    warmup.compile_in_child()
                for task in rest:
                    task()
        except Exception:
            logging.getLogger("ratemig").exception("Warming the kernels failed; they will compile on first use")
        finally:
            self.done.set()
            self.opened.set()
        keep_memory_level()

    def _load(self, tasks: Sequence[Callable[[], object]]) -> bool:
        """Run the tasks as far as the cache has their kernels, and say whether it had all."""
        self._loading_only = True
        try:
            for task in tasks:
                task()
                if self._has_compiled:  # On another thread: a page's, or one of the task's own.
                    return False
        except _NotCompiled:
            return False
        finally:
            self._loading_only = False
        return True

    def _note_compiling(self) -> None:
        self._has_compiled = True
        self.opened.set()
        if self._loading_only and threading.current_thread() is self.thread:
            raise _NotCompiled


_warming = _Warming()


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    skip_address_lookup()
    answer_known_hosts_only()
    if _warming.thread.ident is None:
        _warming.thread.start()
    yield


@contextmanager
def starting_up() -> Iterator[None]:
    """Around a page: say so while the models are imported, and if the page then has to wait for the compiler."""
    notice = st.empty()
    if not _warming.thread.is_alive() or _warming.done.is_set():
        yield
        return
    if not _warming.opened.is_set():
        with notice.container():
            st.caption("Starting RateMig")
            load_library()
        _warming.visited.set()
        _warming.opened.wait()
        notice.empty()
    ended = threading.Event()
    watcher = threading.Thread(target=_say_if_compiling, args=(notice, ended), daemon=True)
    add_script_run_ctx(watcher)
    watcher.start()
    try:
        yield
    finally:
        _warming.served.set()
        ended.set()
        watcher.join()


def _say_if_compiling(notice: DeltaGenerator, ended: threading.Event) -> None:
    """The page's own thread cannot: it is in the compiler, or waits for a thread that is."""
    from ratemig_core.jit import compiler

    while not ended.wait(_SECONDS_BETWEEN_LOOKS):
        if compiler.busy:
            notice.info(_COMPILING, icon="spinner")
            ended.wait()
            notice.empty()
