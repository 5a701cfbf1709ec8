"""`updated`: a study on next quarter's files, read and set up as the old ones were."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.tapes import LOANS_FILE, tape_in
from ratemig_core.analyses.scenarios.choice import choice, scenario_files, uploaded
from ratemig_core.analyses.scenarios.results import run_digest
from ratemig_core.analyses.scenarios.settings import SCENARIO_FILE, EconomySettings, ScenarioSettings
from ratemig_core.analyses.update.misfits import misfits, numbered_rows, require_same_scale
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import DateLike, to_date, to_day
from ratemig_core.data.history import History
from ratemig_core.errors import InputError, RateMigError, listing
from ratemig_core.read.tables.table import read_table
from ratemig_core.study.files import File
from ratemig_core.study.macro import macro_in
from ratemig_core.study.ratings import table_of
from ratemig_core.study.study import Study


class Misfit(InputError):
    """A new file can be read, but does not continue the old one. The user may accept that."""


@dataclass(frozen=True)
class NewData:
    """What is not given stays as it is. `as_of` is the new end of the window, and the new tape's date."""

    ratings: File | None = None
    macro: Sequence[File] = ()
    loans: File | None = None
    scenarios: Sequence[File] = ()
    as_of: DateLike | None = None

    def __bool__(self) -> bool:
        return any(vars(self).values())


def updated(old: Study, new: NewData, freeze: bool = False, accept: bool = False) -> tuple[Study, tuple[Caution, ...]]:
    """The study and what to know about the update, or an `InputError` that names what does not fit.

    freeze: keep the parameters of the old study's models. Without it, new data refits them.
    accept: take restated history and unknown grades, each with a serious caution, where they would be a `Misfit`.
    """
    day, doubts, notes = None if new.as_of is None else to_date(to_day(new.as_of)), list[str](), list[str]()
    if not new:
        return old, ()
    study = replace(old, previous=None, frozen=old.for_fitting.with_previous(None) if freeze else None)
    if new.ratings:
        study = _with_ratings(study, new.ratings)
        doubts += misfits(old, study)
    study = _with_window(old, study, day, notes)
    for file in new.macro:
        study = _with_macro(study, file)
    study = _with_origin(old, study)
    if new.loans:
        study = _with_loans(study, new.loans, day, doubts)
    elif LOANS_FILE in study.files and study.window != old.window:
        notes.append(
            Caution(f"The window has moved, but the loans are still those of {study.files[LOANS_FILE].name}.", True)
        )
    if doubts and not accept:
        raise Misfit(" ".join(doubts))
    study = _with_scenarios(old, study, new.scenarios)
    if LOANS_FILE in study.files:
        book.result(study)
    return study, gathered([Caution(doubt, serious=True) for doubt in doubts], notes)


def _require_columns(file: File, held: Iterable[str], wanted: Iterable[str | None]) -> None:
    held = list(held)
    if missing := [name for name in wanted if name and name.casefold() not in map(str.casefold, held)]:
        raise InputError(
            f"{file.name} lacks the column {listing(missing)}, which the study uses. It has {listing(held, 12)}. "
            "Add or rename the column."
        )


def _with_ratings(study: Study, file: File) -> Study:
    """The columns that were detected in the old file are the ones to read, whatever else the new one has."""
    reading, whole = study.reading, study.whole
    if isinstance(whole, History):
        before = table_of(study.ratings, reading).columns
        used = [name for name in vars(whole.actions.columns).values() if name in before]
        _require_columns(file, table_of(file, reading).columns, [*used, *(column for column, _ in reading.where)])
    new = replace(study, ratings=file, sample=None)
    if isinstance(whole, History) and getattr(new.whole, "actions", whole.actions).columns != whole.actions.columns:
        columns = {part: name or "" for part, name in vars(whole.actions.columns).items()}
        new = replace(new, reading=replace(reading, columns=replace(reading.columns, **columns)))
    require_same_scale(study, new)
    if missing := [name for name in study.segments if name not in new.whole.segments]:
        raise InputError(f"{file.name} lacks the segment {listing(missing)}, which the study is of.")
    return new


def _with_window(old: Study, study: Study, day: dt.date | None, notes: list[str]) -> Study:
    file_end = replace(old, rules=replace(old.rules, start=None, end=None), segments=()).window[1]
    if day or old.window[1] >= file_end:
        study = study.with_rules(end=day) if day or study.ratings is not old.ratings else study
    elif study.ratings is not old.ratings:
        notes.append(Caution(f"The window still ends on {old.window[1]}, as the study set it. Give a new date.", True))
    study.data  # noqa: B018
    return study


def _with_macro(study: Study, file: File) -> Study:
    """It takes the place of every macro file with which it shares a series."""
    held = [(old, list(macro_in(old)[0].frame.columns)) for old in study.macro_files]
    for arguments in dict.fromkeys([*(old.arguments for old, _ in held if old.arguments), ()]):
        try:
            series = list(macro_in(read := file.with_arguments(dict(arguments)))[0].frame.columns)
        except InputError:
            if not arguments:
                raise
            continue
        replaced = [(old, own) for old, own in held if set(own) & set(series)]
        if not arguments or any(old.arguments == arguments for old, _ in replaced):
            break
    needed = [name for _, own in replaced or held for name in own]
    _require_columns(file, series, needed)
    files = [read if any(old is one for one, _ in replaced) else old for old, _ in held] or [read]
    return replace(study, macro_files=tuple(dict.fromkeys(files)))


def _with_origin(old: Study, study: Study) -> Study:
    """An economy that was fitted or projected up to the window's end, or to the end of its data, moves with that."""
    if not old.macro_files:
        return study
    periods, settings = study.macro.index, old.read(EconomySettings)
    then, now = (str(pd.Period(one.window[1], periods.freq)) for one in (old, study))  # type: ignore[attr-defined]
    moves = {str(old.macro.index[-1]): None, then: now if now in periods.astype("str") else None}
    changes = {name: moves[label] for name in ("origin", "end") if (label := getattr(settings, name)) in moves}
    return study.with_settings(EconomySettings, **changes) if changes else study


def _with_loans(study: Study, file: File, day: dt.date | None, doubts: list[str]) -> Study:
    known: set[str] = set()
    if old := study.files.get(LOANS_FILE):
        loans, record = tape_in(old, study.scale)
        roles = {
            one.argument: one.value for one in record.decisions if one.argument.startswith("columns.") and one.value
        }
        file, known = file.with_arguments(roles | dict(old.arguments) | {"as_of": None}), set(loans.ledger["reason"])
        opening = {name: value for name, value in old.arguments if name in ("sheet", "encoding")}
        _require_columns(file, read_table(file.source(), **opening).columns, roles.values())
    file = file.with_arguments({"as_of": day and str(day)})
    ledger = tape_in(file, study.scale)[0].ledger
    for reason, rows in ledger.groupby("reason"):
        if str(reason).startswith("Not on the scale") and reason not in known:
            doubts.append(f"{file.name} has a new grade in {numbered_rows(rows.index)}. {reason}.")
    return study.with_file(LOANS_FILE, file)


def _with_scenarios(old: Study, study: Study, files: Sequence[File]) -> Study:
    """New files take the place of all the old. No weight may be left without its scenario, and a full run stays one."""
    settings, before = old.read(ScenarioSettings), scenario_files(old)
    if files:
        for role in before:
            study = study.with_file(role, None)
        for file in files:
            alike = before.get(SCENARIO_FILE + file.name) or next(iter(before.values()), file)
            study = study.with_file(SCENARIO_FILE + file.name, file.with_arguments(dict(alike.arguments)))
        study = study.with_settings(ScenarioSettings, source="file")
        if problems := uploaded(study)[2]:
            raise InputError(" ".join(problems))
    try:
        then = choice(old)
    except RateMigError:
        return study
    now = choice(study)
    if lost := [name for name in settings.weighted or () if name in then.kept and name not in now.kept]:
        found = (
            f"The scenarios are now {listing(now.kept)}: give them their old names."
            if now.kept
            else "Give next quarter's scenario file."
        )
        raise InputError(" ".join([f"{listing(lost)} has a weight, and is gone.", *now.problems, found]))
    if settings.exact_for == run_digest(then, settings):
        return study.with_settings(ScenarioSettings, exact_for=run_digest(now, settings))
    return study
