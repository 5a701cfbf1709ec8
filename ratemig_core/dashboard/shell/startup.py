"""Warm the kernels in the background when the server starts, and say so if they first have to be compiled."""

import logging
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import streamlit as st
import threadpoolctl

from ratemig_core.dashboard.plot import load_library
from ratemig_core.dashboard.shell.housekeeping import keep_memory_level
from ratemig_core.dashboard.streamlit_internals import answer_known_hosts_only, skip_address_lookup

_SECONDS_FOR_THE_BROWSER, _SECONDS_FOR_THE_FIRST_PAGE = 2.0, 5.0


class _Warming:
    """Loading compiled kernels takes a moment and nobody waits for it. Compiling them takes a minute, once."""

    def __init__(self) -> None:
        self.visited, self.opened, self.served, self.done = (threading.Event() for _ in range(4))
        self.compiling = False
        self.progress = (0.0, "Starting")
        self.thread = threading.Thread(target=self._run, name="warm-up", daemon=True)

    def _run(self) -> None:
        self.visited.wait(_SECONDS_FOR_THE_BROWSER)  # Imports hold the GIL, and would keep its files from it.
        try:
            from ratemig_core import jit
            from ratemig_core.study import warmup

            # The matrices are small, so BLAS's own threads would only spin.
            threadpoolctl.threadpool_limits(1, "blas")
            jit.on_compiling(self._note_compiling)
            tasks = list(warmup.tasks())
            for position, (name, task) in enumerate(tasks):
                self.progress = (position / len(tasks), name)
                task()
                self.opened.set()
                if position == 0 and not self.compiling:
                    self.served.wait(_SECONDS_FOR_THE_FIRST_PAGE)  # The rest would slow that page down.
        except Exception:
            logging.getLogger("ratemig").exception("Warming the kernels failed; they will compile on first use")
        finally:
            self.done.set()
            self.opened.set()
        keep_memory_level()

    def _note_compiling(self) -> None:
        self.compiling = True
        self.opened.set()


_warming = _Warming()


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    skip_address_lookup()
    answer_known_hosts_only()
    if _warming.thread.ident is None:
        _warming.thread.start()
    yield


@contextmanager
def kernels_ready() -> Iterator[None]:
    """Hold a page back, under a progress bar, while kernels compile."""
    notice = st.empty()
    if _warming.thread.is_alive() and not _warming.opened.is_set():
        with notice.container():
            st.caption("Starting RateMig")
            load_library()
        _warming.visited.set()
        _warming.opened.wait()
    while _warming.compiling and not _warming.done.wait(0.3):
        with notice.container():
            st.title("Setting up RateMig", anchor=False)
            st.markdown("The first start compiles the models for this machine. It takes a minute or two, once.")
            st.progress(*_warming.progress)
    notice.empty()
    try:
        yield
    finally:
        _warming.served.set()
