"""A file that a study uses: an upload held in memory, or a path that whoever started the server named."""

import io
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
        status = self.content.stat()
        return digest_of(str(self.content), status.st_size, status.st_mtime_ns)

    def source(self) -> Path | IO[bytes]:
        """What the readers take."""
        if isinstance(self.content, Path):
            return self.content
        stream = io.BytesIO(self.content)
        stream.name = self.name
        return stream
