"""From a study's ratings file to the data in its window, each step cached."""

from ratemig_core.data.actions import Actions
from ratemig_core.data.clock import Frequency
from ratemig_core.data.counts import Counts
from ratemig_core.data.history import History
from ratemig_core.data.mapping import Reading, map_actions
from ratemig_core.data.rules import CleaningRules
from ratemig_core.data.tables import Table, read_table
from ratemig_core.errors import InputError
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File


@cached
def table_of(file: File) -> Table:
    return read_table(file.source())


@cached
def actions_of(file: File, reading: Reading) -> Actions:
    return map_actions(table_of(file), reading)


@cached
def data_of(file: File, reading: Reading, rules: CleaningRules, segments: tuple[str, ...]) -> History | Counts:
    """The file's history, or its counts, in the rules' window. No segments means all."""
    history = History(actions_of(file, reading), rules, segments or None)
    history.move_count  # noqa: B018  Cleaning now lets the cache see the size of the spells.
    return history


@cached
def counts_of(data: History | Counts, frequency: Frequency) -> Counts:
    if isinstance(data, History):
        return data.counts(frequency)
    if frequency != data.frequency:
        raise InputError(f"The counts are by {data.frequency}, which cannot give counts by {frequency}.")
    return data
