"""Run a saved study with no browser, as it is or on new files."""

import json
import os
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path

from ratemig_core.atomic import write_atomically
from ratemig_core.data.clock import DateLike
from ratemig_core.errors import DataWarning, InputError, RateMigError, StrictRunError, listing
from ratemig_core.text import csv_bytes

PathLike = str | os.PathLike[str]


def run_study(
    study: PathLike,
    out: PathLike = ".",
    *,
    only: Collection[str] | None = None,
    log: Callable[[str], object] | None = None,
    ratings: PathLike | None = None,
    macro: PathLike | Sequence[PathLike] = (),
    loans: PathLike | None = None,
    scenario: PathLike | Sequence[PathLike] = (),
    as_of: DateLike | None = None,
    previous: PathLike | None = None,
    save: PathLike | None = None,
    freeze: bool = False,
    accept_changes: bool = False,
    csv: bool = False,
    strict: bool = False,
) -> tuple[Path, Path]:
    """Write a study's workbook, report, slides and JSON record, all or none, and return the paths of the first two.

    study: a .ratemig file. out: the folder to write to. The files take the name of `save`, or else of `study`.
    only: the analyses to run, by the names of their pages, such as "matrices". None runs them all.
    log: called with a line of text as each analysis ends, and with each of its cautions.
    ratings, macro, loans, scenario: new files, which are read as the study's own were. Two of them may be several.
    as_of: the new end of the window, and the date of a new tape.
    previous: a study file to compare with. The exports then open with what changed.
    save: where to save the study that was run.
    freeze: keep the models' parameters. Otherwise new data refits them.
    accept_changes: take restated history and unknown grades with a serious caution, where they would be refused.
    csv: also write each table, whole, into a folder beside the workbook.
    strict: once the files are written, raise `StrictRunError` if a serious caution or a red test stands.

    The example's first three lines stand in for "Save the study" in the dashboard.

    >>> import pathlib, tempfile
    >>> from ratemig_core.study import samples; from ratemig_core.study.saving import study_file
    >>> saved = study_file.study_bytes(samples.sample_study())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "q4.ratemig").write_bytes(saved)
    ...     workbook, report = rm.run_study(f"{folder}/q4.ratemig", folder, only=["matrices"])
    ...     workbook.name, report.name, workbook.with_suffix(".pptx").exists()
    ('q4.xlsx', 'q4.html', True)
    """
    # Imported here, so that `import ratemig_core` does not load plotly, XlsxWriter, Jinja2 and python-pptx.
    from ratemig_core.analyses.update.new_data import Misfit, NewData, updated
    from ratemig_core.export.contents import chapters
    from ratemig_core.export.record import record_of
    from ratemig_core.export.report import report_bytes
    from ratemig_core.export.slides import slides_bytes
    from ratemig_core.export.workbook import workbook_bytes
    from ratemig_core.study.files import File
    from ratemig_core.study.saving.study_file import open_study, study_bytes

    def files(given: PathLike | Sequence[PathLike] | None) -> list[File]:
        return [File.at(Path(path)) for path in ([given] if isinstance(given, str | os.PathLike) else given or ())]

    folder, say = Path(out), log or (lambda line: None)
    sources = list(zip(("study", "previous study"), files(study) + files(previous), strict=False))
    opened, *earlier = (open_study(file) for _, file in sources)
    new = NewData(
        next(iter(files(ratings)), None), files(macro), next(iter(files(loans)), None), files(scenario), as_of
    )
    try:
        run, notes = updated(opened.study, new, freeze, accept_changes)
    except Misfit as problem:
        raise InputError(f"{problem} Correct the file, or take it as it is with --accept-changes.") from None
    run = run.with_previous(earlier[0].study) if earlier else run
    for note in (*opened.notes, *notes):
        warnings.warn(note, DataWarning, stacklevel=2)
    steps, done = chapters(run, [only] if isinstance(only, str) else only), []
    contents = {Path(save): study_bytes(run)} if save else {}
    base = folder / Path(save or study).stem
    for made in [base if csv else folder, *(path.parent for path in contents)]:
        try:
            made.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {made} cannot be made: {error.strerror}.") from None
    for chapter in steps:
        done.append(chapter)
        say(f"{chapter.page.title}: " + (f"not included. {chapter.reason}" if chapter.reason else "done"))
        said = {caution for before in done[:-1] for caution in before.headline.cautions}
        for caution in chapter.headline.cautions:
            if caution.serious or caution not in said:
                say(f"  note: {caution}")
        for name, table in chapter.tables.items() if csv else ():
            contents[base / (re.sub(r"\W+", "-", f"{chapter.page.name} {name}".lower()).strip("-") + ".csv")] = (
                csv_bytes(table)
            )

    record = record_of(run, done, sources, notes)
    workbook, report, slides, record_file = (folder / f"{base.name}.{end}" for end in ("xlsx", "html", "pptx", "json"))
    contents[record_file] = json.dumps(record, indent=2, ensure_ascii=False).encode() + b"\n"
    contents |= {workbook: workbook_bytes(run, done), report: report_bytes(run, done), slides: slides_bytes(run, done)}
    write_atomically({path: partial(Path.write_bytes, data=content) for path, content in contents.items()})
    if failed := [chapter.page.title for chapter in done if chapter.is_fault]:
        raise RateMigError(f"{workbook} and {report} lack {listing(failed)}, through a fault in RateMig.")
    standing = [caution["text"] for caution in record["cautions"] if caution["serious"]] + record["red_tests"]
    if strict and standing:
        raise StrictRunError("\n  ".join([f"The files are written to {folder}, but these stand:", *standing]))
    return workbook, report
