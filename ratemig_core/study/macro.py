"""A study's macro files as one table."""

from ratemig_core.built_in.tables import ECONOMY_FILE, ECONOMY_TITLE
from ratemig_core.errors import InputError
from ratemig_core.read.macro.joining import join_macro
from ratemig_core.read.macro.series import MacroData, load_macro
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File

# As bytes, it stays with a study like any upload.
BUILT_IN_ECONOMY = File(f"{ECONOMY_TITLE}.csv", ECONOMY_FILE.read_bytes())


def uses_built_in(files: tuple[File, ...]) -> bool:
    return any(file.digest == BUILT_IN_ECONOMY.digest for file in files)


@cached
def macro_of(files: tuple[File, ...]) -> MacroData:
    if not files:
        raise InputError(
            "This needs macro data, and none is loaded. Use the built-in US economy, or add a file with a column of "
            "dates and a column for each series, such as GDP and unemployment, by month, quarter or year. A FRED "
            "download will do as it is."
        )
    return join_macro([load_macro(file.source()) for file in files])
