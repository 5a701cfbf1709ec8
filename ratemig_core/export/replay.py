"""Replay a saved study with no browser."""

import os
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from ratemig_core.errors import DataWarning, InputError
from ratemig_core.export.atomic import write_atomically
from ratemig_core.export.contents import Chapter, chapters
from ratemig_core.export.report import report_bytes
from ratemig_core.export.study_file import open_study
from ratemig_core.export.workbook import workbook_bytes
from ratemig_core.study.files import File


@dataclass(frozen=True)
class Replay:
    """The files written, and what they hold."""

    workbook: Path
    report: Path
    chapters: tuple[Chapter, ...]


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    only: Collection[str] | None = None,
    report: Callable[[str], object] = lambda line: None,
) -> Replay:
    """Write the workbook and the report of a study file into the folder `out`, under the study's own name.

    only: the analyses to run, by the names of their pages. None runs them all.
    report: called with a line of text as each analysis ends.
    """
    source, folder = Path(study), Path(out)
    opened = open_study(File.at(source))
    for note in opened.notes:
        report(f"note: {note}")
    steps, done = chapters(opened.study, only), []
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        done.append(next(steps))
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
        for chapter in steps:
            done.append(chapter)
            report(f"{chapter.analysis.title}: " + (f"not included. {chapter.reason}" if chapter.reason else "done"))
    replay = Replay(folder / f"{source.stem}.xlsx", folder / f"{source.stem}.html", tuple(done))
    written = {replay.workbook: workbook_bytes(opened.study, done), replay.report: report_bytes(opened.study, done)}
    for path, content in written.items():
        write_atomically(path, content)
    return replay
