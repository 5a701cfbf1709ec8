"""`ratemig matrix`: print a migration matrix from a file."""

import argparse
import atexit
import gc
import sys
import warnings
from pathlib import Path
from typing import get_args

from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.cautions import data_cautions
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.rules import AfterDefault, CleaningRules
from ratemig_core.errors import DataWarning, InputError
from ratemig_core.models.markov.cohort import Withdrawn
from ratemig_core.models.markov.estimators import ESTIMATORS
from ratemig_core.read.counts.counts import holds_counts, load_counts
from ratemig_core.read.ratings.agencies import Combination
from ratemig_core.read.ratings.history import read_history
from ratemig_core.read.ratings.scale_detection import PRESETS, ScaleLike
from ratemig_core.read.tables.dates import DATE_ORDERS
from ratemig_core.read.tables.table import Table, read_table
from ratemig_core.text import NO_DATA, csv_bytes, percent
from ratemig_core.validation.cohort_check import rejected_pds


def add_options(matrix: argparse.ArgumentParser) -> None:
    matrix.set_defaults(command=_matrix)
    matrix.add_argument("file", type=Path, metavar="FILE", help="a rating history, or counts")
    matrix.add_argument("--method", choices=ESTIMATORS, default="duration", help="the estimator (duration)")
    matrix.add_argument("--years", type=float, default=1.0, help="the horizon (1)")
    matrix.add_argument("--start", metavar="D", help="count moves after this date, YYYY-MM-DD")
    matrix.add_argument("--end", metavar="D", help="count moves up to this date")
    matrix.add_argument("--where", action="append", default=[], metavar="COL=VALUE", help="keep these rows; repeatable")
    matrix.add_argument("--format", choices=("table", "csv"), default="table", help="percent, or CSV of fractions")
    for part in ("obligor", "date", "rating"):
        matrix.add_argument(f"--{part}", metavar="COL", help=f"the {part} column (detected)")
    matrix.add_argument(
        "--scale", help=f"one of {', '.join(PRESETS)}, or states from best to worst: 1,2,3,D (detected)"
    )
    matrix.add_argument("--notches", action="store_true", help="keep an agency's notches apart")
    matrix.add_argument("--date-order", choices=DATE_ORDERS, help="for dates that do not settle it")
    matrix.add_argument("--date-format", metavar="PATTERN", help="such as %%m%%Y, or %%Y%%q for quarters (detected)")
    matrix.add_argument("--sheet", help="the sheet of a workbook, or the file of a zip archive (the largest)")
    matrix.add_argument("--encoding", help="of a text file that is neither Unicode nor Windows-1252, such as cp1250")
    matrix.add_argument("--combine", choices=get_args(Combination), help="make one series of several agencies'")
    matrix.add_argument("--default", choices=get_args(AfterDefault), help="ratings after a default (reborn)")
    matrix.add_argument("--withdrawn", choices=get_args(Withdrawn), help="withdrawn starters of a cohort (removed)")


def _matrix(options: argparse.Namespace) -> str | bytes:
    atexit.register(gc.freeze)  # Python's last collections would take a tenth of the whole command.
    if options.withdrawn and options.method != "cohort":
        raise InputError("--withdrawn is for --method cohort. The other estimators censor withdrawals.")
    table = read_table(options.file, options.sheet, encoding=options.encoding, stream=True)
    scale = options.scale.split(",") if options.scale and "," in options.scale else options.scale
    data, notes = (_counts if holds_counts(table) else _history)(table, scale, options)
    _say(gathered(data_cautions(data, CleaningRules().minimum_moves), notes))
    fit = ESTIMATORS[options.method](data, **({"withdrawn": options.withdrawn} if options.withdrawn else {}))
    _say(gathered(fit.cautions, rejected_pds(fit, data)))
    matrix = fit.scale.collapse(fit.matrix(options.years), fit.years_at_risk)
    if options.format == "csv":
        return csv_bytes(matrix)
    return matrix.to_string(float_format=lambda cell: percent(cell, 4), na_rep=NO_DATA) + "\n"


def _say(cautions: tuple[Caution, ...]) -> None:
    for caution in cautions:
        print(f"note: {caution}", file=sys.stderr)


def _history(table: Table, scale: ScaleLike, options: argparse.Namespace) -> tuple[History, tuple[str, ...]]:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        history = read_history(
            table,
            options.obligor,
            options.date,
            options.rating,
            where=_filters(options.where),
            scale=scale,
            rules=CleaningRules(options.start, options.end, options.default or "reborn"),
            notches=options.notches,
            date_order=options.date_order,
            combine=options.combine,
            date_format=options.date_format,
        )
    return history, history.notes


def _counts(table: Table, scale: ScaleLike, options: argparse.Namespace) -> tuple[Counts, tuple[str, ...]]:
    for name in ("where", "obligor", "date", "rating", "combine", "default", "date_format"):
        if getattr(options, name):
            raise InputError(f"--{name.replace('_', '-')} is for a rating history, and {table.name} holds counts.")
    read = load_counts(table, scale, options.notches, date_order=options.date_order)
    return read.counts.window(options.start, options.end), read.notes


def _filters(pairs: list[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--where takes COL=VALUE, not {pair!r}.")
        where.setdefault(column, []).append(value)
    return where
