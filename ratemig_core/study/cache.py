"""One cache of results for the whole process, keyed on content and bounded by bytes.

Streamlit's own caches hash only a sample of a large frame, and so can return a stale result.
"""

import datetime as dt
import enum
import functools
import itertools
import os
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from pathlib import PurePath
from typing import Any, ParamSpec, TypeVar, cast
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import pandas as pd

from ratemig_core.arrays import digest_of
from ratemig_core.errors import RateMigError
from ratemig_core.study.idle import worker

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_PLAIN = (str, int, float, bool, type(None), dt.date, enum.Enum, PurePath, np.generic, pd.Period)
_BYTES_PER_OBJECT = 100
_serial = itertools.count(1)  # Names the overhead of one value, which no other shares.
_digests: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def key_of(value: object) -> object:
    """A hashable value that stands for all of `value`'s content."""
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, tuple | list):
        return tuple(map(key_of, value))
    if isinstance(value, Mapping):
        return ("mapping", *((key_of(name), key_of(item)) for name, item in value.items()))
    if isinstance(value, pd.DataFrame) and isinstance(value.index, pd.PeriodIndex) and (value.dtypes == "f8").all():
        # Macro tables have hundreds of columns, and pandas hashes each by itself.
        return digest_of(value.to_numpy(), value.index.asi8, value.index.freqstr, list(value.columns))
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        labels: object = list(value.columns) if isinstance(value, pd.DataFrame) else value.name
        kind = getattr(value, "dtype", None)
        labels = (labels, list(kind.categories)) if isinstance(kind, pd.CategoricalDtype) else labels
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return digest_of(rows, labels, str(getattr(value, "index", value).dtype))
    if isinstance(value, np.ndarray | bytes):
        return digest_of(value)
    if isinstance(digest := getattr(value, "digest", None), str):
        return type(value).__name__, digest
    if not is_dataclass(value):
        raise TypeError(f"A {type(value).__name__} cannot be part of a cache key. Use a frozen dataclass.")
    by_identity = type(value).__eq__ is object.__eq__
    if by_identity and value in _digests:
        return _digests[value]
    key = (type(value).__qualname__, *(key_of(getattr(value, field.name)) for field in fields(value)))
    return _digests.setdefault(value, digest_of(key)) if by_identity else key


def buffers_of(value: object) -> dict[int, int]:
    """The bytes that `value` keeps alive, by the identity of what holds them, so that shared parts count once."""
    sizes: dict[int, int] = {}
    waiting, seen = [value], set()
    while waiting:
        part = waiting.pop()
        while isinstance(part, np.ndarray) and isinstance(part.base, np.ndarray):
            part = part.base
        if id(part) in seen or (isinstance(part, _PLAIN) and not isinstance(part, str)):
            continue
        seen.add(id(part))
        if isinstance(part, np.ndarray | pd.Series | pd.Index):
            sizes[id(part)] = part.nbytes
        elif isinstance(part, pd.DataFrame):
            sizes[id(part)] = sum(column.nbytes for _, column in part.items())
        elif isinstance(part, bytes | str):
            if len(part) > _BYTES_PER_OBJECT:
                sizes[id(part)] = len(part)
        elif isinstance(part, tuple | list):
            waiting += part
        elif isinstance(part, Mapping):
            waiting += list(part.values())
        elif is_dataclass(part):
            waiting += list(vars(part).values())
    return sizes | {-next(_serial): _BYTES_PER_OBJECT * (len(seen) + 10)}


@dataclass(frozen=True)
class _Entry:
    value: object
    buffers: dict[int, int]


class BoundedStore:
    """Values by key. Past `limit` bytes the least recently used go, but never the newest."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._entries: OrderedDict[object, _Entry] = OrderedDict()
        self._holders: Counter[tuple[int, int]] = Counter()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: object, otherwise: object = None) -> object:
        with self._lock:
            if key not in self._entries:
                return otherwise
            self._entries.move_to_end(key)
            return self._entries[key].value

    def put(self, key: object, value: object) -> None:
        entry = _Entry(value, buffers_of(value))
        with self._lock:
            if key in self._entries:
                self._drop(key)
            self._entries[key] = entry
            for buffer in entry.buffers.items():
                self.size += 0 if self._holders[buffer] else buffer[1]
                self._holders[buffer] += 1
            while self.size > self.limit and len(self._entries) > 1:
                self._drop(next(iter(self._entries)))

    def clear(self) -> None:
        with self._lock:
            for key in list(self._entries):
                self._drop(key)

    def _drop(self, key: object) -> None:
        for buffer in self._entries.pop(key).buffers.items():
            self._holders[buffer] -= 1
            if not self._holders[buffer]:
                del self._holders[buffer]
                self.size -= buffer[1]


results = BoundedStore(int(os.environ.get("RATEMIG_CACHE_MB", "1024")) << 20)
# How often each cached function has really run. Slow work counts once it has finished.
computed: Counter[str] = Counter()
_MISSING = object()
_SECONDS_WAITING = 0.25
_running: WeakValueDictionary[object, Any] = WeakValueDictionary()
_running_lock = threading.Lock()


@dataclass(frozen=True)
class _Refusal:
    """An error without its traceback, which would keep every local variable alive."""

    kind: type[RateMigError]
    message: str
    details: dict[str, object]


@contextmanager
def _holding(lock: Any, seconds: float = -1) -> Iterator[bool]:
    """Take the lock on a piece of work, and say whether that succeeded. Idle work that holds it is asked to go on."""
    worker.give_way()
    if not (held := lock.acquire(blocking=False)):
        with worker.awaited():
            held = lock.acquire(timeout=seconds)
    try:
        yield held
    finally:
        if held:
            lock.release()


def cached(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Remember a function's results, and its `RateMigError`s. Results are shared, so they must not be changed."""
    name = f"{function.__module__}.{function.__qualname__}"

    @functools.wraps(function)
    def remembered(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        key = (name, key_of(arguments), key_of(keywords))
        with _running_lock:
            lock = _running.setdefault(key, threading.RLock())
        with _holding(lock):  # A rerun waits for the same work in the run that it replaced.
            if (value := results.get(key, _MISSING)) is _MISSING:
                computed[name] += 1
                try:
                    value = function(*arguments, **keywords)
                except RateMigError as error:
                    value = _Refusal(type(error), str(error), vars(error))
                results.put(key, value)
        if isinstance(value, _Refusal):
            refusal = value.kind.__new__(value.kind, value.message)
            vars(refusal).update(value.details)
            raise refusal
        return cast(Value, value.copy(deep=False) if isinstance(value, pd.DataFrame) else value)

    return remembered


class _SharedRun:
    """Slow work that its callers advance in turn. Nobody holds it between steps, and it stops when all have left."""

    def __init__(self, start: Callable[[], Iterator[object]]) -> None:
        self._start, self._steps, self._lock = start, start(), threading.Lock()
        self.latest, self.done = _MISSING, False

    def advance(self) -> None:
        # A caller that is kept waiting goes back to show the others' progress, and can be cancelled there.
        with _holding(self._lock, _SECONDS_WAITING) as held:
            try:
                if held:
                    self.latest = next(self._steps)
            except StopIteration:
                self.done = True
            except BaseException:
                self._steps = self._start()  # The others must not take the step before a failure for the last.
                raise


def cached_steps(function: Callable[Arguments, Iterator[Value]]) -> Callable[Arguments, Iterator[Value]]:
    """For slow work that yields ever fuller results. Callers at the same time share it; later ones get the last."""
    name = f"{function.__module__}.{function.__qualname__}"

    @functools.wraps(function)
    def remembered(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Iterator[Value]:
        key = (name, key_of(arguments), key_of(keywords))

        def steps() -> Iterator[object]:
            if (value := results.get(key, _MISSING)) is not _MISSING:
                yield value
                return
            for value in function(*arguments, **keywords):
                yield value
            computed[name] += 1
            results.put(key, value)

        with _running_lock:
            run = _running.setdefault(key, _SharedRun(steps))
        shown = _MISSING
        while not run.done:
            run.advance()
            if run.latest is not _MISSING and not run.done:
                yield cast(Value, shown := run.latest)
        if run.latest is not shown:
            yield cast(Value, run.latest)

    return remembered


def finished(steps: Iterator[Value]) -> Value:
    """The last result of slow work, for callers that show no progress."""
    value = next(steps)
    for value in steps:  # noqa: B007
        pass
    return value
