"""How kernels are compiled, and how seeded work is spread over threads.

Kernels release the GIL and never use `parallel=True`: under numba's workqueue layer two overlapping parallel
calls abort the whole server.
"""

import atexit
import gc
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from enum import EnumType
from functools import cached_property
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import threadpoolctl
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it on disk. Its plain Python form stays at `.py_func`."""
    return _compiled(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array, and fills those that it is given. It compiles sooner."""
    return _compiled(function, _nrt=False, no_rewrites=True)


def _compiled(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    try:
        compiled._cache = _KernelCache(function)
    except RuntimeError:  # Neither the package nor the home folder is writable.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="ratemig-")
        atexit.register(shutil.rmtree, numba.config.CACHE_DIR, ignore_errors=True)
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba compiles constants and other kernels in, but notices a change only in the kernel's own file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SharedFiles(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, *target: object) -> tuple[object, ...]:
        parts = _compiled_in(self._py_func.__code__, self._py_func.__globals__, set())
        return (*super()._index_key(*target), hashlib.sha256(b"".join(parts)).digest())


class _SharedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Two processes that save a kernel at once can give one file two signatures. So a file says what it holds."""

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):  # A full disk only means compiling again next time.
            super().save(key, ((key, self._source_stamp), data))

    def load(self, key: object) -> object:
        saved = super().load(key)
        return saved[1] if saved and saved[0] == (key, self._source_stamp) else None


def _compiled_in(code: CodeType, names: dict[str, Any], seen: set[CodeType]) -> Iterator[bytes]:
    seen.add(code)
    yield code.co_code + repr(code.co_names).encode()
    scopes = [names, *(vars(names[name]) for name in code.co_names if isinstance(names.get(name), ModuleType))]
    for value in (*code.co_consts, *(scope[name] for scope in scopes for name in code.co_names if name in scope)):
        called = value.py_func if numba.extending.is_jitted(value) else None
        if isinstance(inner := called.__code__ if called else value, CodeType) and inner not in seen:
            yield from _compiled_in(inner, called.__globals__ if called else names, seen)
        elif isinstance(value, int | float | str | tuple | np.generic | np.ndarray | EnumType):
            with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
                yield repr(list(value) if isinstance(value, EnumType) else value).encode()


class _Compiler(event.Listener):  # type: ignore[misc]
    """Watches our kernels being compiled, which loading one from the cache is not. numba's lock guards it."""

    def __init__(self) -> None:
        self.on_compiling: Callable[[], None] = lambda: None
        self._depth, self._was_collecting = 0, False

    @property
    def busy(self) -> bool:
        return self._depth > 0

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            self._depth += 1
            if self._depth == 1:
                self._was_collecting = gc.isenabled()
                gc.disable()  # Collections would take a tenth of the time.
                self.on_compiling()

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self._depth -= 1
            if self._depth == 0 and self._was_collecting:
                gc.enable()


def _is_ours(compilation: Any) -> bool:
    return isinstance(getattr(compilation.data["dispatcher"], "_cache", None), _KernelCache)


compiler = _Compiler()
event.register("numba:compile", compiler)


def cache_folder() -> str:
    """What NUMBA_CACHE_DIR must be for another process to share this one's kernels. Empty is beside the package."""
    return str(numba.config.CACHE_DIR)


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
