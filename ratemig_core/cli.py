"""The `ratemig` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from ratemig_core import __version__
from ratemig_core.errors import DataWarning, EstimationError, InputError, RateMigError
from ratemig_core.paths import APP_FOLDER


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Input that is bad, or too thin for the estimate, gives a message on standard error and 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _parser(arguments).parse_args(arguments)
    try:
        options.command(options)
    except RateMigError as problem:
        print(f"ratemig: {problem}", file=sys.stderr)
        return 2 if isinstance(problem, InputError | EstimationError) else 1
    return 0


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ratemig", description="Credit-rating migration. With no command, start the dashboard.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"ratemig {__version__}")
    parser.add_argument("--data", type=Path, metavar="FILE", help="open on this rating history, not on the sample")
    parser.add_argument("--port", type=int, metavar="N", help="the port to listen on (8501, or the next free one)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(command=_serve)
    commands = parser.add_subparsers(title="commands")

    run = commands.add_parser("run", help="replay a saved study: write its workbook and report", allow_abbrev=False)
    run.set_defaults(command=_run_study)
    run.add_argument("study", type=Path, metavar="STUDY", help="a .ratemig file, saved from the dashboard")
    run.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    run.add_argument("--only", metavar="NAMES", help="these analyses, by their pages' names: matrices,scenarios (all)")

    matrix = commands.add_parser("matrix", help="print a migration matrix", allow_abbrev=False)
    if "matrix" in arguments:  # Its options come from the models, and the dashboard should start without those.
        from ratemig_core.matrix_command import add_options

        add_options(matrix)
    return parser


def _serve(options: argparse.Namespace) -> None:
    from streamlit.web.cli import main as streamlit

    if options.data:
        if not options.data.is_file():
            raise InputError(f"{options.data} is not a file.")
        os.environ["RATEMIG_DATA"] = str(options.data.resolve())
    flags = [] if options.port is None else [f"--server.port={options.port}"]
    flags += ["--server.headless=true"] if options.no_browser else []
    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")


def _run_study(options: argparse.Namespace) -> None:
    from ratemig_core.export.replay import run_study

    def say(line: object) -> None:
        print(line, file=sys.stderr)

    only = None if options.only is None else [name.strip() for name in options.only.split(",")]
    with warnings.catch_warnings(action="default", category=DataWarning):
        warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
        print(*run_study(options.study, options.out, only=only, log=say), sep="\n")
