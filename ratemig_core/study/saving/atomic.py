"""Write a file whole or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from ratemig_core.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves what was at `path` as it was."""
    draft = path.parent / f".ratemig-{secrets.token_hex(8)}.tmp"
    try:
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
