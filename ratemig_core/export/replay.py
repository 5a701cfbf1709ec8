"""Replay a saved study with no browser."""

import os
import warnings
from collections.abc import Callable, Collection
from pathlib import Path

from ratemig_core.atomic import write_atomically
from ratemig_core.errors import DataWarning, InputError, RateMigError, listing


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    only: Collection[str] | None = None,
    log: Callable[[str], object] | None = None,
) -> tuple[Path, Path]:
    """Write a study file's workbook and report into the folder `out`, under the study's name, and return their paths.

    only: the analyses to run, by the names of their pages, such as "matrices". None runs them all.
    log: called with a line of text as each analysis ends, and with each of its cautions.
    """
    # Imported here, so that `import ratemig_core` does not load plotly, XlsxWriter and Jinja2.
    from ratemig_core.export.contents import chapters
    from ratemig_core.export.report import report_bytes
    from ratemig_core.export.workbook import workbook_bytes
    from ratemig_core.study.files import File
    from ratemig_core.study.saving.study_file import open_study

    source, folder, say = Path(study), Path(out), log or (lambda line: None)
    opened = open_study(File.at(source))
    for note in opened.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    steps, done = chapters(opened.study, [only] if isinstance(only, str) else only), []
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    for chapter in steps:
        done.append(chapter)
        say(f"{chapter.page.title}: " + (f"not included. {chapter.reason}" if chapter.reason else "done"))
        said = {caution for earlier in done[:-1] for caution in earlier.headline.cautions}
        for caution in chapter.headline.cautions:
            if caution.serious or caution not in said:
                say(f"  note: {caution}")
    workbook, report = folder / f"{source.stem}.xlsx", folder / f"{source.stem}.html"
    write_atomically(
        {
            workbook: lambda draft: draft.write_bytes(workbook_bytes(opened.study, done)),
            report: lambda draft: draft.write_bytes(report_bytes(opened.study, done)),
        }
    )
    if failed := [chapter.page.title for chapter in done if chapter.is_fault]:
        raise RateMigError(f"{workbook} and {report} lack {listing(failed)}, through a fault in RateMig.")
    return workbook, report
