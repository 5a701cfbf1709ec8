"""A study's macro files as one table."""

from dataclasses import dataclass, replace
from typing import ClassVar

from ratemig_core.built_in.tables import ECONOMY_FILE, ECONOMY_TITLE
from ratemig_core.cautions import Caution
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.economy.derived import MAX_DERIVED, Operation, derive_series
from ratemig_core.economy.gaps import bridged
from ratemig_core.errors import InputError
from ratemig_core.read.macro.joining import join_macro
from ratemig_core.read.macro.series import MacroData, load_macro
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.settings import Settings, setting

# As bytes, it stays with a study like any upload.
BUILT_IN_ECONOMY = File(f"{ECONOMY_TITLE}.csv", ECONOMY_FILE.read_bytes())


@dataclass(frozen=True)
class MacroSettings(Settings):
    """`derived` holds the arguments of `derive_series`."""

    section: ClassVar[str] = "macro"
    derived: tuple[tuple[str, str, Operation, str], ...] = setting(
        (), "Derived series", allowed=(lambda all: len(all) <= MAX_DERIVED, f"at most {MAX_DERIVED} series")
    )
    """Remove one to leave it out."""
    bridge_gaps: bool = setting(True, "Bridge short gaps", formerly=False)
    """Draw a straight line across up to three missing periods. Off: the economy is fitted after the last gap."""


class NoMacroDataError(InputError):
    """The study has no macro file."""


def uses_built_in(files: tuple[File, ...]) -> bool:
    return any(file.digest == BUILT_IN_ECONOMY.digest for file in files)


@cached
def macro_of(files: tuple[File, ...]) -> MacroData:
    if not files:
        raise NoMacroDataError(
            "This needs macro data, and none is loaded. Use the built-in US economy, or add a file with a column of "
            "dates and a column for each series, such as GDP and unemployment, by month, quarter or year. A FRED "
            "download will do as it is."
        )
    return join_macro([macro_in(file)[0] for file in files])


@cached
def macro_in(file: File) -> tuple[MacroData, ReadingRecord]:
    return file.read(load_macro)


@cached
def prepared_macro(files: tuple[File, ...], settings: MacroSettings) -> MacroData:
    """With the gaps bridged and the derived series added."""
    read = macro_of(files)
    frame, notes = bridged(read.frame) if settings.bridge_gaps else (read.frame, ())
    for definition in settings.derived:
        try:
            frame = derive_series(frame, *definition)
        except InputError as problem:
            notes += (Caution(f"The derived series {definition[0]!r} is left out. {problem}", serious=True),)
    return replace(read, frame=frame, notes=(*read.notes, *notes)) if notes or settings.derived else read
