"""Run the benchmarks named on the command line, or all of them, and print a Markdown table.

A benchmark is a module `bench_NAME.py` whose `run()` yields `Result`s.
"""

import importlib
import sys

from benchmarks.harness import HERE, Unavailable


def main(names: list[str]) -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose among {', '.join(known)}.")
    print("| Benchmark | Measured | Goal | Verdict | Detail |\n| --- | --- | --- | --- | --- |")
    for name in names or known:
        try:
            for result in importlib.import_module(f"benchmarks.bench_{name}").run():
                print(result, flush=True)
        except Unavailable as reason:
            print(f"| {name} | | | NOT RUN | {reason} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
