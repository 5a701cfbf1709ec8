"""Write files whole and together, or not at all."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from ratemig_core.errors import InputError


def write_atomically(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Have each writer fill a draft of the same name. No file is replaced until all the drafts are on the disk."""
    try:
        with ExitStack() as folders:
            drafts = {}
            for path, write in writers.items():
                if path.is_fifo() or path.is_char_device():
                    write(path)
                    continue
                target = path.resolve()
                draft = Path(folders.enter_context(TemporaryDirectory(".tmp", ".ratemig-", target.parent)), path.name)
                write(draft)
                with draft.open("r+b") as written:
                    os.fsync(written.fileno())
                if target.exists():
                    target.open("r+b").close()  # Fails now, and not halfway, for a file that Excel holds open.
                    shutil.copymode(target, draft)
                drafts[path] = draft
            for path, draft in drafts.items():
                draft.replace(path.resolve())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None
