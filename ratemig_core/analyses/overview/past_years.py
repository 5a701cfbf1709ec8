"""What today's loans would lose within a year, if borrowers fared as they did in a past crisis."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ratemig_core.analyses.book.results import BookResults
from ratemig_core.book.outlooks import BookOutlook
from ratemig_core.book.stress import stress_book
from ratemig_core.built_in.master_scale import long_run_pds
from ratemig_core.built_in.tables import sp_default_rates_by_grade
from ratemig_core.data.history import History
from ratemig_core.data.scale import Kind
from ratemig_core.errors import RateMigError
from ratemig_core.models.markov.chains import MatrixChain
from ratemig_core.models.markov.estimators import ESTIMATORS, default_method
from ratemig_core.models.model import MigrationModel
from ratemig_core.read.ratings.spellings import normalise, notch_of
from ratemig_core.study.study import Study

YEARS = (2009, 2020)
# With fewer in a year, its loss would be mostly chance.
MIN_DEFAULTS = 10
OWN, PUBLISHED = "that year's moves in these ratings", "S&P's published default rates by grade for global corporates"


@dataclass(frozen=True)
class PastYear:
    """`loss` is on new defaults within twelve months, and rests on `source`. It is None if nothing can tell."""

    year: int
    loss: float | None = None
    source: str = ""


def past_year(study: Study, found: BookResults, year: int) -> PastYear:
    """From the study's own ratings where they hold enough of that year, and else from S&P's table."""
    assumptions = found.basis.outlooks[found.basis.stress].inputs.assumptions
    for source, model_of in ((OWN, _own), (PUBLISHED, _published)):
        with suppress(RateMigError):  # As when loans are in a grade that nobody held in that year.
            if (model := model_of(study, year)) is not None:
                outlook = BookOutlook.of(model)
                outlook = replace(outlook, inputs=replace(outlook.inputs, assumptions=assumptions, steps=4))
                losses = stress_book(found.allowance, outlook, 4).path["default_losses"]
                return PastYear(year, float(losses.sum()), source)
    return PastYear(year)


def _own(study: Study, year: int) -> MigrationModel | None:
    start, end = dt.date(year - 1, 12, 31), dt.date(year, 12, 31)
    if not (study.recessions and study.window[0] <= start and end <= study.window[1]):
        return None
    within = study.with_rules(start=str(start), end=str(end))
    data = within.data
    moves = within.counts("year" if isinstance(data, History) else data.frequency).moves
    if moves[..., data.scale.mask(Kind.DEFAULT, Kind.CURABLE_DEFAULT)].sum() < MIN_DEFAULTS:
        return None
    return ESTIMATORS[default_method(data)](data)


def _published(study: Study, year: int) -> MigrationModel | None:
    """A notch lies on the line between the letter grades around it."""
    scale = study.scale
    if long_run_pds(scale, dt.date(year, 12, 31)).empty:  # The grades are not an agency's.
        return None
    rates = sp_default_rates_by_grade().loc[str(year)]
    ours, theirs = (np.array([notch_of(normalise(g)) for g in own], float) for own in (scale.grades, rates.index))
    pds, grades, matrix = np.interp(ours, theirs, rates), np.arange(len(ours)), np.eye(len(scale))
    matrix[grades, grades], matrix[grades, scale.mask(Kind.DEFAULT).argmax()] = 1 - pds, pds
    return MatrixChain(scale, np.ones(len(scale), bool), matrix, 1.0, "diagonal")
