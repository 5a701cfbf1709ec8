"""`ByteSource`: the bytes behind a path or a file object, with gzip and zip undone as they are read."""

import gzip
import hashlib
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path, PurePosixPath
from typing import IO

from ratemig_core.data import limits
from ratemig_core.errors import InputError, listing

FileSource = str | os.PathLike[str] | IO[bytes]
# zipfile raises RuntimeError for a password, and NotImplementedError, a kind of it, for an unknown method.
PACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".html", ".json", ".xml")


@dataclass(frozen=True, eq=False)
class ByteSource:
    """A file on disk or in memory. `member` is the part to read of a zip archive, and `others` the rest of it."""

    name: str
    held: Path | bytes
    size: int
    changed: int = 0
    packed: bool = False
    member: str | None = None
    others: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: FileSource, member: str | None = None) -> "ByteSource":
        """Look at `source`. Of an archive's files, `member` or else the largest is taken."""
        file = _on_disk(Path(source)) if isinstance(source, str | os.PathLike) else _in_memory(source)
        limits.require_bytes_at_most(file.size, limits.MAX_STREAMED_BYTES, file.name, limits.USE_COUNTS)
        with file.raw() as raw:
            opening = raw.read(4)
            if opening == b"PK\x03\x04":
                return file._as_archive(raw, member)
        return replace(file, packed=opening.startswith(b"\x1f\x8b"))

    @contextmanager
    def raw(self) -> Iterator[IO[bytes]]:
        """The bytes as stored."""
        try:
            if isinstance(self.held, Path) and self.held.stat().st_mtime_ns != self.changed:
                raise InputError(f"{self.name} has changed since it was opened. Load it again.")
            stream = self.held.open("rb") if isinstance(self.held, Path) else io.BytesIO(self.held)
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}.") from None
        with stream:
            yield stream

    def blocks(self, size: int) -> Iterator[tuple[bytes, float]]:
        """The unpacked bytes, `size` at a time, each with the share of the file that has been read."""
        most = max(min(limits.MAX_PACKING_RATIO * self.size, limits.MAX_STREAMED_BYTES), limits.STREAM_FROM_BYTES)
        with self.raw() as raw, ExitStack() as stack:
            with self._damage_reported():
                stream: IO[bytes] | gzip.GzipFile = raw
                if self.member is not None:
                    stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(raw)).open(self.member))
                elif self.packed:
                    stream = stack.enter_context(gzip.GzipFile(fileobj=raw))
            total = 0
            while True:
                with self._damage_reported():
                    block = stream.read(size)
                if not block:
                    return
                total += len(block)
                # Judged by what has been read so far, a bomb is refused at its start, not at its end.
                bomb = total > max(limits.MAX_PACKING_RATIO * raw.tell(), limits.STREAM_FROM_BYTES)
                if bomb or total > most:
                    raise InputError(
                        f"{self.name} unpacks to over {limits.MAX_PACKING_RATIO} times its size or over "
                        f"{limits.MAX_STREAMED_BYTES // limits.MEGABYTE:,} MB, which is the limit. Unpack it yourself "
                        "if it is sound."
                    )
                yield block, raw.tell() / self.size

    def head(self, size: int) -> bytes:
        """At most the first `size` unpacked bytes."""
        return next(self.blocks(size), (b"", 0.0))[0]

    def content(self) -> bytes:
        """All the unpacked bytes."""
        remedy = "Save it as plain CSV or Parquet, which are read in pieces."
        limits.require_bytes_at_most(self.size, limits.MAX_BYTES, self.name, remedy)
        content = io.BytesIO()
        for block, _ in self.blocks(8 * limits.MEGABYTE):
            content.write(block)
            limits.require_bytes_at_most(content.tell(), limits.MAX_UNPACKED_BYTES, f"Unpacked, {self.name}", remedy)
        return content.getvalue()

    def digest(self) -> str:
        digest = hashlib.sha256((self.member or "").encode(errors="replace"))
        with self.raw() as raw:
            while block := raw.read(limits.MEGABYTE):
                digest.update(block)
        return digest.hexdigest()

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except PACKING_ERRORS as error:
            raise InputError(
                f"{self.name} is damaged or has a password ({error}). Export or download it again."
            ) from None

    def _as_archive(self, raw: IO[bytes], member: str | None) -> "ByteSource":
        with self._damage_reported(), zipfile.ZipFile(raw) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist() if not part.is_dir()}
        if _WORKBOOK_PARTS & set(sizes):
            return self
        names = [name for name in sizes if not PurePosixPath(name).name.startswith(".")]
        names = [name for name in names if not name.lower().endswith(_NOT_DATA)]
        if not names:
            raise InputError(f"{self.name} holds no table, only {listing(sizes) or 'folders'}.")
        chosen = member if member in names else max(names, key=sizes.__getitem__)
        if "study.json" in sizes and chosen.endswith((".gz", ".zip")):
            raise InputError(f"{self.name} is a study. Open it in the dashboard, or replay it with ratemig run.")
        return replace(self, packed=True, member=chosen, others=tuple(name for name in names if name != chosen))


def _on_disk(path: Path) -> ByteSource:
    try:
        status = path.stat()
        if not path.is_file():
            with path.open("rb") as pipe:
                return _in_memory(pipe)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    return ByteSource(path.name, path.resolve(), status.st_size, status.st_mtime_ns)


def _in_memory(source: IO[bytes]) -> ByteSource:
    if not hasattr(source, "read"):
        raise InputError(f"Give a path, a binary file object or a DataFrame, not a {type(source).__name__}.")
    name = Path(str(getattr(source, "name", "The file"))).name
    if isinstance(source, io.BytesIO):
        blocks: Iterator[bytes] = iter([source.getvalue()])  # Without a copy.
    else:
        if source.seekable():
            source.seek(0)
        blocks = takewhile(len, (source.read(16 * limits.MEGABYTE) for _ in count()))
    held: list[bytes] = []
    for block in blocks:
        held.append(block.encode() if isinstance(block, str) else block)
        remedy = "Give its path instead, as in ratemig --data FILE."
        limits.require_bytes_at_most(sum(map(len, held)), limits.MAX_UPLOADED_BYTES, name, remedy)
    return ByteSource(name, b"".join(held), sum(map(len, held)))
