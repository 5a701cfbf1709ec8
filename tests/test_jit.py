import gc
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from ratemig_core.jit import kernel

SOURCE = """
import elsewhere
from elsewhere import RATES, halved
from ratemig_core.jit import kernel

@kernel
def total():
    return elsewhere.BASE + RATES[1] + halved()
"""


def test_a_kernel_is_compiled_again_when_what_it_reads_from_another_file_changes(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(SOURCE)
    (tmp_path / "halves.py").write_text("def halved():\n    return WHOLE / 2")
    monkeypatch.setitem(sys.modules, "elsewhere", elsewhere := ModuleType("elsewhere"))

    def run(base, rate, whole):
        halves = {"__name__": "elsewhere", "WHOLE": whole}
        exec(compile((tmp_path / "halves.py").read_text(), tmp_path / "halves.py", "exec"), halves)
        vars(elsewhere).update(BASE=base, RATES=np.array([0, rate]), halved=kernel(halves["halved"]))
        exec(compile(SOURCE, tmp_path / "kernels.py", "exec"), names := {"__name__": "elsewhere"})
        return names["total"](), len(names["total"].stats.cache_hits)

    found = [run(*values) for values in [(100, 10, 2), (100, 10, 2), (200, 10, 2), (200, 20, 2), (200, 20, 4)]]
    assert found == [(111, 0), (111, 1), (211, 0), (221, 0), (222, 0)]


def test_a_file_that_holds_another_signature_is_not_loaded(tmp_path):
    """That is what two processes can leave, if each saves a signature of its own at the same moment."""
    (source := tmp_path / "twice.py").write_text("def twice(number):\n    return 2 * number")

    def fresh():
        exec(compile(source.read_text(), source, "exec"), names := {"__name__": __name__})
        return kernel(names["twice"])

    assert (fresh()(1), fresh()(1.5)) == (2, 3.0)
    for_integers, for_floats = sorted(Path(fresh().stats.cache_path).glob("twice*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert (twice := fresh())(1.5) == 3.0
    assert (len(twice.stats.cache_hits), len(twice.stats.cache_misses)) == (0, 1)
    assert gc.isenabled()
