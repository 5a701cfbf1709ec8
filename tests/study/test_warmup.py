import importlib
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from ratemig_core.study import warmup

ROOT = Path(__file__).parents[2]


def test_warming_up_reaches_every_kernel_that_a_page_can_call():
    for _, task in warmup.tasks():
        task()
    cold = []
    for path in (ROOT / "ratemig_core").rglob("*.py"):
        if "\n@kernel" in path.read_text() and path.parent.name != "simulation":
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
