"""How kernels are compiled, and how seeded work is spread over threads.

Kernels release the GIL and never use `parallel=True`: under numba's workqueue layer two overlapping parallel
calls abort the whole server.
"""

import atexit
import os
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
import threadpoolctl
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it on disk. Its plain Python form stays at `.py_func`."""
    compile_cached = numba.njit(cache=True, nogil=True, error_model="numpy")
    try:
        return cast(Function, compile_cached(function))
    except RuntimeError:  # Neither the package nor the home folder is writable.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="ratemig-")
        atexit.register(shutil.rmtree, numba.config.CACHE_DIR, ignore_errors=True)
        return cast(Function, compile_cached(function))


def on_compiling(callback: Callable[[], None]) -> None:
    """Call `callback` whenever a kernel starts to compile, which loading one from the cache does not."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())


class _OneBlasThread:
    """While anyone is inside, BLAS keeps to the calling thread. Its own threads spin, and take the cores from ours."""

    def __init__(self) -> None:
        self._inside, self._lock = 0, threading.Lock()

    @cached_property
    def _libraries(self) -> Any:
        return threadpoolctl.ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if self._inside == 0:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


def seeded_chunks(
    work: Callable[[np.random.Generator, int], Result],
    total: int,
    chunk: int,
    seed: int,
    threads: int | None = None,
) -> Iterator[Result]:
    """Yield `work(generator, size)` for chunks that add up to `total`, in order.

    Each chunk has its own stream of random numbers, so results do not depend on the number of threads. Only a few
    chunks run ahead of the caller, so dropping the iterator stops the work.
    """
    threads = threads or min(os.cpu_count() or 1, 8)
    running: deque[Future[Result]] = deque()
    with one_blas_thread, ThreadPoolExecutor(threads, initializer=_give_way) as pool:
        for number, first in enumerate(range(0, total, chunk)):
            running.append(pool.submit(work, np.random.default_rng([seed, number]), min(chunk, total - first)))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _give_way() -> None:
    """Let pages and the browser go before this thread. Only Linux keeps a priority for each thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(10)
