"""What changed since an earlier study: the data, the PDs, the cycle and the allowance."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses import models
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.tapes import tape_file, tape_of
from ratemig_core.analyses.latent import results as latent
from ratemig_core.analyses.update.misfits import misfits
from ratemig_core.cautions import Caution
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import RateMigError
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

Found = TypeVar("Found")
LONG_RUN, WEIGHTED = "long-run PD", "weighted PD"
_STEP_NAMES = {"ratings": "the loans' ratings"}


def _both(find: Callable[[Study], Found], study: Study, earlier: Study) -> tuple[Found, Found] | None:
    """Before and now, or None if either study cannot tell."""
    with suppress(RateMigError):
        return find(earlier), find(study)
    return None


@cached
def data_changes(study: Study, earlier: Study) -> pd.DataFrame:
    def facts(one: Study) -> dict[str, str]:
        moves = one.counts("year" if isinstance(one.data, History) else one.data.frequency).moves
        found = {
            "Ratings": one.ratings.name,
            "Window": f"{one.window[0]} to {one.window[1]}",
            "Obligors at its end": text.number(one.portfolio[~one.scale.absorbing].sum()),
            "Moves": text.number(one.move_count),
            "Defaults": text.number(moves[..., one.scale.mask(Kind.DEFAULT)].sum()),
            "Parameters": f"{'Frozen at' if one.frozen else 'Fitted up to'} {one.for_fitting.window[1]}",
        }
        with suppress(RateMigError):
            found["Macro data up to"] = str(one.macro.index[-1])
        with suppress(RateMigError):
            loans, file = tape_of(one), tape_file(one)
            found["Loan tape"] = f"{file and file.name}{f', as of {loans.as_of}' if loans.as_of else ''}"
            found |= {"Loans": text.number(len(loans)), "Balance": text.amount(loans.balance.sum(), loans.currency)}
        return found

    columns = {"before": facts(earlier), "now": facts(study)}
    return pd.DataFrame(columns, pd.Index(dict.fromkeys([*columns["now"], *columns["before"]]), name="of")).fillna(
        "none"
    )


@cached
def pd_changes(study: Study, earlier: Study) -> pd.DataFrame:
    """By grade, over one year: through the cycle, and over the weighted scenarios where a study has any."""

    def long_run(one: Study) -> "pd.Series[float]":
        fit = models.MODELS[0].fit_in(one)
        defaults = fit.matrix().loc[:, one.scale.mask(Kind.DEFAULT)]  # type: ignore[union-attr]
        return defaults.sum(axis=1, min_count=1)[list(one.scale.grades)]

    def weighted(one: Study) -> "pd.Series[float]":
        one.macro_data  # noqa: B018
        return book.result(one).allowance.pds(1).reindex([1.0]).iloc[0]

    columns: dict[str, pd.Series[float]] = {}
    for name, find in ((LONG_RUN, long_run), (WEIGHTED, weighted)):
        if (pair := _both(find, study, earlier)) and pair[1].gt(0).any():
            columns |= {f"{name} before": pair[0], f"{name} now": pair[1]}
    return pd.DataFrame(columns, pd.Index(study.scale.grades, name="grade"))


def _cycle(study: Study) -> KeyFigure:
    """On the study's own ratings, frozen or not, since that is how one sees that parameters have gone stale."""
    return latent.headline(replace(study, frozen=None)).figures[0]


def _loans_by_grade(study: Study) -> "pd.Series[float] | None":
    """The exposure that is not in default, if the study has a tape that it can value."""
    with suppress(RateMigError):
        if tape_file(study):
            run = book.result(study).allowance
            names = run.book.scale.names
            return pd.Series(np.bincount(run.book.state, run.exposure * (run.stages < 3), len(names)), names)
    return None


def _mean_pd(study: Study, earlier: Study, pds: pd.DataFrame) -> KeyFigure:
    """`pds` are by grade, before and now."""
    loans = "the loans that are not in default, averaged by exposure"
    before, now = _loans_by_grade(earlier), _loans_by_grade(study)
    if now is None:
        before = now = pd.Series(study.portfolio, study.scale.names)
        whose = "the rating history's obligors, both times on today's mix of grades"
    elif before is None:
        before, whose = now, f"{loans}, both times on today's tape"
    else:
        whose = f"{loans}, each time on that study's own tape"
    mixes = np.column_stack([mix.reindex(pds.index, fill_value=0) for mix in (before, now)])
    was, value = map(text.percent, (pds * mixes).sum() / [total or np.nan for total in mixes.sum(axis=0)])
    kind = "PD over the weighted scenarios" if pds.columns[-1].startswith(WEIGHTED) else LONG_RUN
    return KeyFigure("One-year PD", value, f"was {was}", f"Each grade's {kind}, on {whose}.")


@cached
def headline(study: Study, earlier: Study) -> Headline:
    facts, figures, cautions = data_changes(study, earlier), [], list[str]()
    sentence = f"Since {earlier.window[1]}, the history has gone from {' to '.join(facts.T['Defaults'])} defaults."
    if earlier.data.digest == study.data.digest:
        sentence = "The rating history is the same."
    try:
        moved, found = book.change(study, earlier), book.result(study)
    except RateMigError as problem:
        cautions.append(f"The allowances cannot be compared. {problem}")
    else:
        figures.append(KeyFigure("Allowance", found.money(moved.closing), f"was {found.money(moved.opening)}"))
        if moved.steps.any():
            difference, (way, largest) = moved.closing - moved.opening, book.leading_step(moved)
            verb = "risen" if way == "up" else "fallen"
            step = f"{_STEP_NAMES.get(largest, largest)}, at {found.money(moved.steps[largest])}"
            sentence += (
                f" The allowance has {verb} by {found.money(abs(difference))}; the largest step {way} is {step}."
            )
        cautions += [*moved.cautions, *book.headline(study).cautions]
    if len((pds := pd_changes(study, earlier)).columns):
        figures.append(_mean_pd(study, earlier, pds.iloc[:, -2:].dropna()))
    if cycle := _both(_cycle, study, earlier):
        figures.append(KeyFigure("Credit cycle (0 is normal)", cycle[1].value, f"was {cycle[0].value}", cycle[1].help))
    figures.append(KeyFigure("Moves", facts["now"]["Moves"], f"was {facts['before']['Moves']}"))
    if earlier.ratings.digest != study.ratings.digest and earlier.scale.names == study.scale.names:
        with suppress(RateMigError):
            cautions += [Caution(doubt, serious=True) for doubt in misfits(earlier, study)]
    return Headline(tuple(figures), sentence).with_cautions(cautions)


def tables(study: Study, earlier: Study) -> dict[str, pd.DataFrame]:
    sheets = {
        "Changes in the data": sheet(data_changes(study, earlier), "The earlier study, and this one."),
        "Changes in PDs": sheet(pd_changes(study, earlier), "Over one year.", True),
    }
    with suppress(RateMigError):
        sheets |= book.change_tables(study, earlier)
    return sheets
