"""Run every kernel once, so that no slider waits for a compilation. As a script, it fills numba's cache on disk."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from ratemig_core import jit
from ratemig_core.analyses.registry import ANALYSES, analysis_named
from ratemig_core.study.samples import sample_study

_WHILE_HEARD = "--while-heard"
_SECONDS_BETWEEN_SIGNS = 0.2


def tasks() -> Iterator[Callable[[], object]]:
    """The first task is what the opening page's first chart needs."""
    study = sample_study()
    yield study.rolling
    for page in ANALYSES:
        yield partial(lambda name: analysis_named(name).headline(study), page.name)
    for page in ANALYSES:
        yield partial(lambda name: analysis_named(name).warm_up(study), page.name)


def compile_in_child() -> None:
    """Fill the cache from a process of low priority, which shares neither the GIL nor numba's lock with ours."""
    shared = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": jit.cache_folder()}
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, _WHILE_HEARD],
        env=os.environ | shared | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # A task that fails there fails again here, and is logged.
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
    ) as child:
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, child.pid, os.nice(0) + 10)
        child.communicate()


def _end_with_parent() -> None:
    """Writing to the pipe fails once the parent is gone, even if it was killed."""
    with suppress(OSError):
        while os.write(sys.stdout.fileno(), b"."):
            time.sleep(_SECONDS_BETWEEN_SIGNS)
    os._exit(1)


if __name__ == "__main__":
    if _WHILE_HEARD in sys.argv:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    for task in tasks():
        task()
