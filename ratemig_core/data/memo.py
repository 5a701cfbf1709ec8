"""`Memo`: the last few results of some work, kept beside the immutable data that they come from."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """Keeps the `size` results that were last asked for. Threads that ask at once wait for one computation."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[Hashable, Value] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """A copy, such as one sent to another process, starts empty."""
        return Memo, (self._size,)

    def get(self, key: Hashable, work: Callable[[], Value]) -> Value:
        with self._lock:
            value = self._values[key] = self._values.pop(key) if key in self._values else work()
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
            return value
