"""A study's loan tape, and the conventions that it is valued under. The Scenarios page runs on them too."""

from dataclasses import replace

import numpy as np

from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, ScenarioSettings
from ratemig_core.arrays import Flags
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.loans import LoanBook
from ratemig_core.cautions import Caution
from ratemig_core.data.counts import Counts
from ratemig_core.data.reading import ReadingRecord
from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.read.loans.tape import load_loans
from ratemig_core.study.cache import cached
from ratemig_core.study.files import File
from ratemig_core.study.study import Study

LOANS_FILE = "loans"
# By sample and the last day of its window.
_SAMPLE_TAPES = {
    ("corporate", "2024-12-31"): "corporate_loans_2024.csv.gz",
    ("corporate", "2023-12-31"): "corporate_loans_2023.csv.gz",
    ("insurer", "2014-12-31"): "insurer_limits.csv.gz",
}


def has_own_portfolio(study: Study) -> bool:
    """Whether one was edited or uploaded on the Scenarios page."""
    return study.read(ScenarioSettings).lines is not None or PORTFOLIO_FILE in study.files


def sample_tape(study: Study) -> File | None:
    """The tape that goes with a sample, while the study is of all of it and has no portfolio of the user's."""
    own = has_own_portfolio(study)
    name = None if own or study.segments else _SAMPLE_TAPES.get((study.sample or "", str(study.window[1])))
    return File.at(SAMPLE_FOLDER / name) if name else None


def tape_file(study: Study) -> File | None:
    return study.files.get(LOANS_FILE) or sample_tape(study)


def tape_of(study: Study) -> LoanBook:
    if (file := tape_file(study)) is None:
        raise InputError("The study has no loan tape. Upload one on the Loan book page.")
    book, currency = tape_in(file, study.scale)[0], study.read(BookSettings).currency
    data = study.for_fitting.data
    at_risk = (data if isinstance(data, Counts) else study.for_fitting.counts("year")).years_at_risk
    return _as_valued(book, book.currency or currency, at_risk.sum(axis=(0, 1)) > 0)


@cached
def tape_in(file: File, scale: Scale) -> tuple[LoanBook, ReadingRecord]:
    return file.read(load_loans, scale, ask=True)


@cached
def _as_valued(book: LoanBook, currency: str, observed: Flags) -> LoanBook:
    """A grade that nobody held has no PD, so its loans take the next worse grade that has one, which is prudent."""
    grades, place = book.scale.grades, np.arange(len(book.scale))
    known = np.flatnonzero(observed[: len(grades)])
    rescued = place[: known.max(initial=0)]
    place[rescued] = known[np.searchsorted(known, rescued)]
    if not (moved := place[book.state] != book.state).any():
        return book if currency == book.currency else replace(book, currency=currency)
    changes = ", ".join(f"{grades[at]} as {grades[place[at]]}" for at in np.unique(book.state[moved]))
    doubt = Caution(
        f"{moved.sum():,} of the loans are in grades that nobody held in the rating history. They are shown and valued "
        f"in the next worse grade ({changes}), which overstates their loss. Load a history that has these grades.",
        serious=True,
    )
    origin = np.where(moved & (book.origination_state >= 0), place[book.origination_state], book.origination_state)
    return replace(
        book, currency=currency, state=place[book.state], origination_state=origin, notes=(doubt, *book.notes)
    )


def conventions_of(study: Study, book: LoanBook) -> Conventions:
    """A portfolio that stands in for a tape has the LGDs of the Scenarios page, so that the two pages agree."""
    own, shared, is_tape = study.read(BookSettings), study.read(ScenarioSettings), tape_file(study) is not None
    same = ("standard", "step", "cyclical_lgd", "threshold", "stage_2_days", "stage_3_days", "keep_stages")
    by_segment = {name: lgd / 100 for name, lgd in (own.segment_lgds or {}).items() if name in book.segments}
    return Conventions(
        **{name: getattr(own, name) for name in (*same, "exempt_investment_grade", "reversion_years", "amortisation")},
        lgd=shared.lgd / 100,
        segment_lgds=by_segment if is_tape else {},
        lgd_multiple=own.lgd_multiple if is_tape else 1.0,
        haircut=own.haircut / 100,
        ccf=own.ccf / 100,
        rate=shared.discount_rate / 100,
        maturity=shared.lifetime,
    )
