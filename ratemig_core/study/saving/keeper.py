"""`Keeper`: a study file that follows the study, so that a restart loses nothing."""

import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ratemig_core.atomic import write_atomically
from ratemig_core.errors import RateMigError
from ratemig_core.study.files import File
from ratemig_core.study.saving.study_file import open_study, study_bytes
from ratemig_core.study.study import Study


class Keeper:
    """`study` is the latest that was given to keep, and `problem` why the file does not hold it."""

    def __init__(self, path: Path, new: Study) -> None:
        """Open the file or, if there is none, start it with `new`. A file that cannot be opened is left alone."""
        self.path, self.problem = path, ""
        # Python waits for an executor's thread as it exits, so the last change is written too.
        self._writer, self._lock = ThreadPoolExecutor(1, "keeper"), threading.Lock()
        self.study = open_study(File.at(path)).study if path.exists() else new
        if not path.exists():
            self._write(new)
        self._written = self.study

    def accepts(self, study: Study) -> bool:
        """A look at a sample does not take the place of the user's own ratings."""
        return study.sample is None or self.study.sample is not None

    def keep(self, study: Study) -> "Future[None]":
        """Write it in the background. Of changes that come faster than they are written, the last counts."""
        with self._lock:
            self.study = study if self.accepts(study) else self.study
        return self._writer.submit(self._catch_up)

    def _catch_up(self) -> None:
        if (study := self.study) is self._written:
            return
        try:
            self._write(study)
        except RateMigError as problem:
            self.problem = str(problem)
            logging.getLogger("ratemig").error("The study was not saved: %s", problem)
        else:
            self._written, self.problem = study, ""

    def _write(self, study: Study) -> None:
        content = study_bytes(study)
        write_atomically({self.path: lambda draft: draft.write_bytes(content)})
