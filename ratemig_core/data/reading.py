"""What a reader decided about a file, and the question that it asks where two readings fit."""

import warnings
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from ratemig_core.cautions import Caution, gathered
from ratemig_core.errors import DataWarning, InputError

Given = ParamSpec("Given")
Result = TypeVar("Result")
# A reader's keyword arguments, hashable. "columns.exposure" is the entry "exposure" of the argument `columns`.
Arguments = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Decision:
    """One thing that a reader had to settle.

    name: what it is, in plain words.
    argument: the reader's argument that sets it; "columns.exposure" is an entry of the mapping `columns`.
    value: what was taken, as that argument would give it. None if the file left nothing to decide.
    alternatives: the values that the argument could take, each with its label.
    given: whether the caller set it. Otherwise it was inferred.
    several: whether the value is a tuple of any number of the alternatives.
    typed: whether text that is not among the alternatives can be given.
    """

    name: str
    argument: str
    value: Any
    alternatives: Mapping[Any, str] = field(default_factory=dict)
    given: bool = False
    help: str = ""
    several: bool = False
    typed: bool = False


@dataclass(frozen=True, eq=False)
class ReadingRecord:
    """How a file was read. `left_out` names what was not used, and `preview` holds the file's first rows."""

    decisions: tuple[Decision, ...] = ()
    left_out: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    preview: pd.DataFrame | None = field(default=None, repr=False)

    def __getitem__(self, argument: str) -> Decision:
        return {decision.argument: decision for decision in self.decisions}[argument]

    @property
    def notes(self) -> tuple[Caution, ...]:
        """The cautions and what was left out, the serious first."""
        return gathered(self.cautions, self.left_out)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each decision: its name, argument, value and alternatives, and whether it was given."""
        rows = [(one.name, one.argument, one.value, tuple(one.alternatives), one.given) for one in self.decisions]
        return pd.DataFrame(rows, columns=["decision", "argument", "value", "alternatives", "given"])


class OpenDecision(InputError):
    """A refusal that an argument would settle.

    `decision.value`, unless it is None, is the guess of an earlier release, which a saved study goes on taking.
    `record` is what had been decided by then.
    """

    def __init__(self, message: str, decision: Decision, record: ReadingRecord | None = None) -> None:
        super().__init__(message)
        self.decision, self.record = decision, record or ReadingRecord()

    @property
    def asked(self) -> ReadingRecord:
        """`record`, with the open decision first and unanswered."""
        others = (one for one in self.record.decisions if one.argument != self.decision.argument)
        return replace(self.record, decisions=(replace(self.decision, value=None, given=False), *others))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.decision, self.record)


# By identity, since some results are DataFrames, whose `attrs` would follow them into every copy and file.
_records: dict[int, ReadingRecord] = {}


def recorded(result: Result, record: ReadingRecord) -> Result:
    """`result`, for which `reading_of` now gives `record`."""
    _records[id(result)] = record
    weakref.finalize(result, _records.pop, id(result), None)
    return result


def reading_of(result: object) -> ReadingRecord:
    """How a file was read: `.table` lists the decisions, and `.notes` the cautions and what was left out.

    result: what `read_history`, `read_scale` or another reader returned, itself and not a copy or a part of it.

    >>> history = rm.read_history("sample_data/corporate_ratings.csv.gz")
    >>> rm.reading_of(history)["rating"].value
    'Rating'
    """
    if id(result) not in _records:
        raise InputError(f"No reader returned this {type(result).__name__}. Give a reader's result itself, not a copy.")
    return _records[id(result)]


def warned(result: Result) -> Result:
    """A public reader's `result`, once the notes of its record have been issued as warnings."""
    for note in reading_of(result).notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return result


def warning_reader(load: Callable[Given, Result]) -> Callable[Given, Result]:
    """`read_x` from `load_x`: the same, with the notes of the result's record issued as warnings."""

    @wraps(load)
    def read(*given: Given.args, **named: Given.kwargs) -> Result:
        return warned(load(*given, **named))

    read.__name__ = read.__qualname__ = load.__name__.replace("load_", "read_")
    return read


def with_changes(arguments: Arguments, changes: Mapping[str, Any]) -> Arguments:
    """In order of name, with lists as tuples. A change to None leaves that decision to the reader again."""
    merged = sorted({**dict(arguments), **changes}.items())
    return tuple((name, tuple(v) if isinstance(v, list) else v) for name, v in merged if v is not None)


def keywords_of(arguments: Arguments) -> dict[str, Any]:
    """As a reader takes them."""
    keywords: dict[str, Any] = {}
    for name, value in arguments:
        argument, dot, entry = name.partition(".")
        earlier = keywords.get(argument)
        keywords[argument] = {**(earlier if isinstance(earlier, dict) else {}), entry: value} if dot else value
    return keywords
