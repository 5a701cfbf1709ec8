"""The decisions that several readers share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ratemig_core.data.clock import MONTHS
from ratemig_core.data.reading import Decision
from ratemig_core.read.tables.dates import ORDER_DECISION
from ratemig_core.read.tables.numbers import DECIMAL_DECISION
from ratemig_core.read.tables.table import Table

PERIODS = {name: name.capitalize() for name in MONTHS}
_ENCODINGS = {
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
}


def decided(
    name: str, argument: str, given: object, found: object, options: Mapping[Any, str], help: str = ""
) -> Decision:
    """What the caller gave or, if that is None, what the reader found."""
    return Decision(name, argument, found if given is None else given, options, given is not None, help)


def column_decision(
    name: str, argument: str, table: Table, given: str | None, found: str | None, help: str = ""
) -> Decision:
    """Which column plays a part. An empty name is none."""
    options = {"": "(none)"} | {column: column for column in table.columns}
    return Decision(name, argument, found or "", options, given is not None, help)


def opening_decisions(
    sheets: tuple[str, ...], is_text: bool, sheet: str | None, encoding: str | None
) -> list[Decision]:
    """Those that come before there is a table. `sheets` has the one that was read first."""
    about = "Change it if accents look wrong. Unicode and Western European text need no choice."
    chosen = decided("Sheet", "sheet", sheet, next(iter(sheets), None), {name: name for name in sheets})
    return [chosen] * (len(sheets) > 1) + [decided("Encoding", "encoding", encoding, None, _ENCODINGS, about)] * is_text


def order_decision(given: str | None, found: str | None = None) -> Decision:
    return replace(ORDER_DECISION, value=given or found, given=given is not None)


def decimal_decision(given: str | None, found: str | None) -> Decision:
    return replace(DECIMAL_DECISION, value=given or found, given=given is not None)


def header_decisions(
    table: Table, parts: Iterable[str], found: Mapping[str, str], given: Mapping[str, str] | None
) -> list[Decision]:
    """One for each entry of a reader's argument `columns`."""
    return [
        column_decision(
            part.replace("_", " ").capitalize().replace("Lgd", "LGD"),
            f"columns.{part}",
            table,
            (given or {}).get(part),
            found.get(part),
        )
        for part in parts
    ]
