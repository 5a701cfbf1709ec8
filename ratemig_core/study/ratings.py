"""From a study's ratings file to the data in its window, each step cached."""

import threading

from ratemig_core.data.actions import Actions
from ratemig_core.data.clock import Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.limits import MEGABYTE
from ratemig_core.data.rules import CleaningRules
from ratemig_core.errors import InputError
from ratemig_core.read.counts.counts import CountsFile, holds_counts, load_counts
from ratemig_core.read.ratings.mapping import map_actions
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.read.tables.table import Table, read_table
from ratemig_core.study import cache
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File

# By file digest, while it is being read: the share done, and a few words.
progress: dict[str, tuple[float, str]] = {}


class _Resident:
    """The large panel that was read last. It alone could fill the cache, which would then drop it, and read it again,
    at every slider move. So it is held here, and the cache gets that much more room.
    """

    FROM_BYTES = 200 * MEGABYTE

    def __init__(self) -> None:
        self._held: dict[tuple[str, Reading], Actions] = {}
        self._room = 0
        self._lock = threading.Lock()

    def actions(self, file: File, reading: Reading) -> Actions | None:
        return self._held.get((file.digest, reading))

    def offer(self, file: File, reading: Reading, actions: Actions) -> None:
        size = sum(cache.buffers_of(actions).values())
        if size >= self.FROM_BYTES:
            with self._lock:
                self._held = {(file.digest, reading): actions}
                cache.results.limit += size - self._room
                self._room = size


_resident = _Resident()


def table_of(file: File, reading: Reading) -> Table:
    return _table(file, reading.sheet, reading.encoding)


@cached
def _table(file: File, sheet: str | None, encoding: str | None) -> Table:
    return read_table(file.source(), sheet, encoding=encoding, stream=True)


def actions_of(file: File, reading: Reading) -> Actions:
    return _resident.actions(file, reading) or _mapped(file, reading)


@cached
def _mapped(file: File, reading: Reading) -> Actions:
    def report(share: float, doing: str) -> None:
        progress[file.digest] = (share, doing)

    try:
        actions = map_actions(table_of(file, reading), reading, report)
    finally:
        progress.pop(file.digest, None)
    _resident.offer(file, reading, actions)
    return actions


@cached
def counts_file_of(file: File, reading: Reading) -> CountsFile | None:
    """The file's counts, or None if it is a rating history."""
    table = table_of(file, reading)
    if not holds_counts(table):
        return None
    formats = (reading.period, reading.date_order, reading.decimal)
    return load_counts(table, reading.scale, reading.notches, *formats, dict(reading.count_columns))


@cached
def data_of(file: File, reading: Reading, rules: CleaningRules, segments: tuple[str, ...]) -> History | Counts:
    """The file's history, or its counts, in the rules' window. No segments means all."""
    if not _resident.actions(file, reading) and (read := counts_file_of(file, reading)):
        counts = read.counts.window(rules.start, rules.end)
        return counts.select(segments) if segments else counts
    history = History(actions_of(file, reading), rules, segments or None)
    history.move_count  # noqa: B018  Cleaning now lets the cache see the size of the spells.
    return history


@cached
def counts_of(data: History | Counts, frequency: Frequency) -> Counts:
    if isinstance(data, History):
        return data.counts(frequency)
    if frequency != data.frequency:
        raise InputError(
            f"This needs counts by {frequency}, and the loaded file has them by {data.frequency}. Choose that "
            f"period, or load counts by {frequency} or a rating history on the Data page."
        )
    return data
