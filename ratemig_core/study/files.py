"""A file that a study uses: an upload held in memory, or a path that whoever started the server named."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO

from ratemig_core.arrays import digest_of
from ratemig_core.errors import InputError


@dataclass(frozen=True, eq=False)
class File:
    """`content` is the file itself, or its path. A browser only ever gives bytes."""

    name: str
    content: bytes | Path = field(repr=False)

    @classmethod
    def at(cls, path: Path) -> "File":
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        return cls(path.name, path.resolve())

    @cached_property
    def digest(self) -> str:
        """A cache key. A path is not read for it: its size and time stand for its content."""
        if isinstance(self.content, bytes):
            return digest_of(self.name, self.content)
        return digest_of(str(self.content), *self._first_stamp)

    @property
    def size(self) -> int:
        """In bytes, when the file was first used."""
        return self._first_stamp[0]

    def require_unchanged(self) -> None:
        """Cached results outlive the file that they came from, and must not be saved with another."""
        if self._first_stamp != self._stamp():
            raise InputError(
                f"{self.name} has changed since it was loaded, so the results are no longer its own. Load it again "
                "on the Data page, or restart RateMig."
            )

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """The bytes as stored. A file that is gone, or changes before they have been read, is an `InputError`."""
        self.require_unchanged()
        try:
            with self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content) as stream:
                yield stream
        except OSError as error:
            raise self._unreadable(error) from None
        self.require_unchanged()

    def source(self) -> Path | IO[bytes]:
        """What the readers take."""
        if isinstance(self.content, Path):
            return self.content
        stream = io.BytesIO(self.content)
        stream.name = self.name
        return stream

    @cached_property
    def _first_stamp(self) -> tuple[int, int]:
        return self._stamp()

    def _stamp(self) -> tuple[int, int]:
        """The size, and the time of the last change."""
        if isinstance(self.content, bytes):
            return len(self.content), 0
        try:
            status = self.content.stat()
        except OSError as error:
            raise self._unreadable(error) from None
        return status.st_size, status.st_mtime_ns

    def _unreadable(self, error: OSError) -> InputError:
        return InputError(f"{self.name} cannot be read: {error.strerror}. Put it back, or load it again.")
