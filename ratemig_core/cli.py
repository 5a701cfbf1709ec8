"""The `ratemig` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ratemig_core import __version__
from ratemig_core.errors import DataWarning, EstimationError, InputError, RateMigError, StrictRunError
from ratemig_core.paths import APP_FOLDER

_RUN_FILES = {
    "ratings": "a new rating history, read as the study's was",
    "macro": "new macro data, in place of the file with the same series; repeat it for more",
    "loans": "a new loan tape",
    "scenario": "new scenarios, in place of the study's files; repeat it for more",
    "previous": "a study to compare with: the exports open with what changed",
    "save": "save the study that was run, and name the exports after it",
}
_RUN_SWITCHES = {
    "freeze": "keep the models' parameters",
    "accept_changes": "take restated history and unknown grades, with a caution",
    "csv": "also write each table as CSV",
    "strict": "exit with 3 if a serious caution or a red test stands",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. It returns 2 for input that is bad or too thin, 3 if a strict run has a caution or a red
    test, 130 after Ctrl-C, and 1 for any other failure."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options = _parser(arguments).parse_args(arguments)
        return _print(options.command(options))
    except KeyboardInterrupt:
        _say("ratemig: Interrupted.")
        return 130
    except RateMigError as problem:
        _say(f"ratemig: {problem}")
        return (
            2 if isinstance(problem, InputError | EstimationError) else 3 if isinstance(problem, StrictRunError) else 1
        )


def _print(output: str | bytes) -> int:
    """Text is for a console, which gets an escape for a letter that it lacks. Bytes are a file's content, in UTF-8."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8" if isinstance(output, bytes) else None, errors="backslashreplace")
    try:
        print(output.decode("utf-8-sig") if isinstance(output, bytes) else output, end="", flush=True)
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # Or Python would try again as it exits.
        if not isinstance(error, BrokenPipeError):
            _say(f"ratemig: The output cannot be written: {error.strerror}.")
        return 1
    return 0


def _say(line: object) -> None:
    print(line, file=sys.stderr)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "ratemig", description="Credit-rating migration. With no command, start the dashboard.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"ratemig {__version__}")
    parser.add_argument("--data", type=Path, metavar="FILE", help="open on this rating history, not on the sample")
    kept = "open this study, or start it, and keep it saved"
    parser.add_argument("--study", type=Path, metavar="FILE", dest="kept_study", help=kept)
    parser.add_argument("--port", type=int, metavar="N", help="the port to listen on (8501, or the next free one)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(command=_serve)
    commands = parser.add_subparsers(title="commands")

    run = commands.add_parser("run", help="write the slides, report and workbook of a saved study", allow_abbrev=False)
    run.set_defaults(command=_run_study)
    run.add_argument("study", type=Path, metavar="STUDY", help="a .ratemig file, saved from the dashboard")
    run.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="the folder to write to (this one)")
    run.add_argument("--only", metavar="NAMES", help="these analyses, by their pages' names: matrices,scenarios (all)")

    for name, about in _RUN_FILES.items():
        several = "append" if name in ("macro", "scenario") else "store"
        run.add_argument(f"--{name}", type=Path, action=several, metavar="FILE", help=about)
    run.add_argument("--as-of", metavar="DATE", help="the new end of the window, and the date of a new tape")
    for name, about in _RUN_SWITCHES.items():
        run.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=about)
    matrix = commands.add_parser("matrix", help="print a migration matrix", allow_abbrev=False)
    if "matrix" in arguments:  # Its options come from the models, and the dashboard should start without those.
        from ratemig_core.matrix_command import add_options

        add_options(matrix)
    return parser


def _serve(options: argparse.Namespace) -> None:
    from streamlit.web.cli import main as streamlit

    from ratemig_core.dashboard.streamlit_internals import skip_address_lookup

    if options.data:
        if not options.data.is_file():
            raise InputError(f"{options.data} is not a file.")
        os.environ["RATEMIG_DATA"] = str(options.data.resolve())
    if options.kept_study:
        from ratemig_core.dashboard.session import keeper

        if options.data and options.kept_study.exists():
            raise InputError(f"{options.kept_study} has its own ratings. Leave out --data, or name a new study file.")
        os.environ["RATEMIG_STUDY"] = str(options.kept_study.resolve())
        keeper()
    flags = [] if options.port is None else [f"--server.port={options.port}"]
    flags += ["--server.headless=true"] if options.no_browser else []
    skip_address_lookup()
    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")


def _run_study(options: argparse.Namespace) -> str:
    from ratemig_core.export.replay import run_study

    only = None if options.only is None else [name.strip() for name in options.only.split(",")]
    with warnings.catch_warnings(action="default", category=DataWarning):
        warnings.showwarning = lambda message, *_, **__: _say(f"note: {message}")
        given = {name: getattr(options, name) for name in (*_RUN_FILES, "as_of", *_RUN_SWITCHES)}
        return "".join(f"{path}\n" for path in run_study(options.study, options.out, only=only, log=_say, **given))
