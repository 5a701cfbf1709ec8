import importlib
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from numba.core.dispatcher import Dispatcher

from ratemig_core.study import warmup

ROOT = Path(__file__).parents[2]


def test_warming_up_reaches_every_kernel_that_a_page_can_call():
    for task in warmup.tasks():
        task()
    cold = []
    for path in (ROOT / "ratemig_core").rglob("*.py"):
        if re.search(r"^@\w*kernel$", path.read_text(), re.M) and path.parent.name != "simulation":
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            kernels = {name: value for name, value in vars(module).items() if isinstance(value, Dispatcher)}
            # A kernel that another calls is part of that one's compiled code.
            inner = {name for kernel in kernels.values() for name in kernel.py_func.__code__.co_names}
            cold += [
                f"{path.name}: {name}"
                for name, kernel in kernels.items()
                if not kernel.signatures and name not in inner
            ]
    assert cold == []


def test_the_child_gives_way_shares_a_private_cache_and_ends_with_its_parent(tmp_path):
    """`CACHE_DIR` is what `kernel` sets where no folder is writable."""
    script = (
        f"import numba; numba.config.CACHE_DIR = {str(tmp_path)!r}\n"
        "from ratemig_core.study import warmup; warmup.compile_in_child()"
    )
    parent = psutil.Popen([sys.executable, "-c", script], cwd=ROOT)
    try:
        while not (children := parent.children()) or not any(tmp_path.rglob("*.nbc")):
            assert parent.poll() is None
            time.sleep(0.05)
        assert children[0].nice() > parent.nice()
    finally:
        parent.kill()
        parent.wait()
    with suppress(psutil.NoSuchProcess):
        while children[0].status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.05)
    # It stopped long before its last task.
    assert not any(tmp_path.rglob("revaluation*.nbc"))
