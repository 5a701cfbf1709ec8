"""Run the benchmarks named on the command line, or all but the statistical studies, and print a Markdown table.

A benchmark is a module `bench_NAME.py` whose `run()` yields `Result`s.
"""

import importlib
import sys
import warnings

from benchmarks.harness import HERE, Unavailable
from ratemig_core.errors import DataWarning


def main(names: list[str]) -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose among {', '.join(known)}.")
    warnings.simplefilter("ignore", DataWarning)
    print("| Benchmark | Measured | Goal | Verdict | Detail |\n| --- | --- | --- | --- | --- |")
    for name in names or [name for name in known if not name.endswith("_study")]:
        try:
            for result in importlib.import_module(f"benchmarks.bench_{name}").run():
                print(result, flush=True)
        except Unavailable as reason:
            print(f"| {name} | | | NOT RUN | {reason} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
