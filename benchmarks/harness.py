"""What the benchmarks share. A goal is a ratio of two timings taken in one run."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent


class Unavailable(Exception):
    """A baseline is not installed, so its benchmark cannot run."""


@dataclass(frozen=True)
class Result:
    """A measured `value` against its goal, which is `at_least`, `at_most`, or both. `detail` gives the raw figures."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        bounds = [
            f"{sign} {bound:g}" for sign, bound in (("≥", self.at_least), ("≤", self.at_most)) if bound is not None
        ]
        verdict = "" if not bounds else "met" if self.met else "MISSED"
        return f"| {self.name} | {self.value:.3g} | {', '.join(bounds)} | {verdict} | {self.detail} |"


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, after one that compiles and warms."""
    work()
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def faster(name: str, ours: float, baseline: float, times: float) -> Result:
    """The goal that we are at least `times` faster."""
    return Result(name, baseline / ours, f"{_shown(ours)} against {_shown(baseline)}", at_least=times)


def within(name: str, ours: float, baseline: float, times: float) -> Result:
    """The goal that we take at most `times` as long."""
    return Result(name, ours / baseline, f"{_shown(ours)} against {_shown(baseline)}", at_most=times)


def compile_kernels() -> None:
    """Fill numba's cache, so that no server compiles while it is timed."""
    subprocess.run([sys.executable, "-m", "ratemig_core.study.warmup"], cwd=HERE.parent, check=True)


def run_r(script: str, *arguments: object) -> list[float]:
    """Run a script of this folder, and return the numbers on the last line that it prints."""
    if shutil.which("Rscript") is None:
        raise Unavailable("R is not installed")
    done = subprocess.run(["Rscript", HERE / script, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"{script} failed: {done.stderr.strip()[-300:]}")
    return [float(word) for word in done.stdout.strip().splitlines()[-1].split()]


def _shown(duration: float) -> str:
    return f"{duration * 1000:.3g} ms" if duration < 1 else f"{duration:.3g} s"
