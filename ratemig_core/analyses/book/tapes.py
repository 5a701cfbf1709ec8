"""A study's loan tape, and the conventions that it is valued under. The Scenarios page runs on them too."""

from dataclasses import replace

from ratemig_core.analyses.book.settings import BookSettings
from ratemig_core.analyses.scenarios.settings import PORTFOLIO_FILE, ScenarioSettings
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.loans import LoanBook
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


def sample_tape(study: Study) -> File | None:
    """The tape that goes with a sample, while the study is of all of it and has no portfolio of the user's."""
    own = study.read(ScenarioSettings).lines is not None or PORTFOLIO_FILE in study.files
    name = None if own or study.segments else _SAMPLE_TAPES.get((study.sample or "", str(study.window[1])))
    return File.at(SAMPLE_FOLDER / name) if name else None


def tape_file(study: Study) -> File | None:
    return study.files.get(LOANS_FILE) or sample_tape(study)


def tape_of(study: Study) -> LoanBook:
    if (file := tape_file(study)) is None:
        raise InputError("The study has no loan tape. Upload one on the Loan book page.")
    book, currency = tape_in(file, study.scale)[0], study.read(BookSettings).currency
    return book if book.currency or not currency else _in_currency(book, currency)


@cached
def tape_in(file: File, scale: Scale) -> tuple[LoanBook, ReadingRecord]:
    return file.read(load_loans, scale, ask=True)


@cached
def _in_currency(book: LoanBook, currency: str) -> LoanBook:
    return replace(book, currency=currency)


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
