"""A file that a study uses: an upload held in memory, or a path that whoever started the server named."""

import copy
import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ratemig_core.arrays import digest_of
from ratemig_core.cautions import Caution
from ratemig_core.data.reading import Arguments, OpenDecision, ReadingRecord, keywords_of, reading_of, with_changes
from ratemig_core.errors import InputError

Result = TypeVar("Result")
_ANY_CLASS = ConfigDict(arbitrary_types_allowed=True)


@dataclass(frozen=True, eq=False)
class File:
    """`content` is the file itself, or its path. A browser only ever gives bytes.

    `arguments` are the decisions that the user took from its reader.
    """

    name: str
    content: bytes | Path = field(repr=False)
    arguments: Arguments = ()

    @classmethod
    def at(cls, path: Path) -> "File":
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        return cls(path.name, path.resolve())

    def with_arguments(self, changes: Mapping[str, Any]) -> "File":
        """The same file, read otherwise."""
        changed = copy.copy(self)  # Unlike `replace`, this keeps the content's digest and stamp.
        object.__setattr__(changed, "arguments", with_changes(self.arguments, changes))
        return changed

    def read(self, reader: Callable[..., Result], *given: object, ask: bool = False) -> tuple[Result, ReadingRecord]:
        """`reader(source, *given, **arguments)`, and its record.

        An upload is read with `ask`, so that an open decision keeps it out of the study. Without, as for a study that
        an earlier release saved, that release's guess is taken, with a caution.
        """
        try:
            result = reader(self.source(), *given, **checked_keywords(reader, self.arguments, len(given) + 1))
        except OpenDecision as doubt:
            guess = doubt.decision
            if ask or guess.value is None or guess.argument in dict(self.arguments):
                raise
            result, record = self.with_arguments({guess.argument: guess.value}).read(reader, *given)
            decisions = tuple(guess if one.argument == guess.argument else one for one in record.decisions)
            caution = Caution(f"{doubt} Until then, {self.name} is read as when the study was saved.", serious=True)
            return result, replace(record, decisions=decisions, cautions=(caution, *record.cautions))
        return result, reading_of(result)

    @property
    def digest(self) -> str:
        """A cache key."""
        return digest_of(self._content_digest, self.arguments) if self.arguments else self._content_digest

    @cached_property
    def _content_digest(self) -> str:
        """A path is not read for it: its size and time stand for its content."""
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


def checked_keywords(reader: Callable[..., object], arguments: Arguments, taken: int) -> dict[str, Any]:
    """Arguments come from study files too, so each must be one of the reader's, after its first `taken`, and fit."""
    keywords = keywords_of(arguments)
    types = dict(list(get_type_hints(reader).items())[taken:-1]) if keywords else {}
    for name, value in keywords.items():
        try:
            TypeAdapter(types[name] | None, config=_ANY_CLASS).validate_python(value, strict=True)
        except (KeyError, ValidationError):
            raise InputError(f"This version of RateMig cannot read a file with {name[:40]}={value!r:.80}.") from None
    return keywords
