from unittest.mock import Mock

import pytest

from ratemig_core import jit
from ratemig_core.dashboard.shell import startup
from ratemig_core.study import warmup


@pytest.mark.parametrize(
    ("uncompiled", "expected"),
    [
        (None, ["first", "second", "third"]),
        ("first", ["first", "child", "second", "third"]),
        ("third", ["first", "second", "child", "second", "third"]),
    ],
)
@pytest.mark.parametrize("failure", [None, OSError])
def test_only_the_first_charts_kernels_compile_before_the_child(uncompiled, expected, failure, tmp_path, monkeypatch):
    (source := tmp_path / "new.py").write_text("def new():\n    return 1")
    exec(compile(source.read_text(), source, "exec"), names := {"__name__": __name__})
    new, finished = jit.kernel(names["new"]), []

    def task(name):
        return lambda: (name == uncompiled and new(), finished.append(name))

    def child():
        finished.append("child")
        if failure:
            raise failure

    monkeypatch.setattr(warmup, "tasks", lambda: map(task, ["first", "second", "third"]))
    monkeypatch.setattr(warmup, "compile_in_child", child)
    monkeypatch.setattr(jit.compiler, "on_compiling", jit.compiler.on_compiling)
    for name in ("keep_memory_level", "threadpoolctl"):
        monkeypatch.setattr(startup, name, Mock())
    warming = startup._Warming()
    warming.visited.set()
    warming.served.set()
    warming.thread.start()
    warming.thread.join()
    assert (finished, jit.compiler.busy) == (expected, False)
