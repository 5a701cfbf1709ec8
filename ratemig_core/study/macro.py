"""A study's macro files as one table."""

from ratemig_core.errors import InputError
from ratemig_core.read.macro.joining import join_macro
from ratemig_core.read.macro.series import MacroData, load_macro
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File


@cached
def macro_of(files: tuple[File, ...]) -> MacroData:
    if not files:
        raise InputError(
            "This needs macro data, and none is loaded. Add a file with a column "
            "of dates and a column for each series, such as GDP and unemployment, by month, quarter or year. A FRED "
            "download or the Federal Reserve's historic table will do as it is."
        )
    return join_macro([load_macro(file.source()) for file in files])
