"""A loan book as a `Portfolio`, so that a projection's loss is the book's own."""

import numpy as np

from ratemig_core.arrays import Floats, ratio
from ratemig_core.book.conventions import Conventions, exposure_of
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.schedule import mean_exposure
from ratemig_core.book.staging import in_stage_3
from ratemig_core.projection.inputs import ALL_SEGMENTS
from ratemig_core.projection.portfolio import Portfolio


def portfolio_of(
    book: LoanBook, conventions: Conventions, model_segments: tuple[str, ...], step_months: int, steps: int
) -> Portfolio:
    """An obligor for a borrower's performing loans of one segment and grade. Segments that the model lacks are All."""
    terms = conventions.filled(book)
    terms = terms.take(~in_stage_3(terms, conventions))
    known = {name.casefold(): name for name in model_segments}
    names = [known.get(name.casefold(), ALL_SEGMENTS if known else name) for name in book.segments]
    segments = tuple(dict.fromkeys(names))
    shape, own = (len(book.borrowers), len(segments), len(book.scale)), np.array([*map(segments.index, names)])
    keys, line = np.unique(
        np.ravel_multi_index((terms.borrower, own[terms.segment], terms.state), shape), return_inverse=True
    )
    _, segment, state = (np.array(part) for part in np.unravel_index(keys, shape))

    def by_line(amounts: Floats) -> Floats:
        return np.bincount(line, amounts).astype(np.float64)

    maturity, exposure = np.zeros(len(keys)), by_line(exposure_of(terms))
    np.maximum.at(maturity, line, terms.maturity)
    lgd = ratio(by_line(terms.lgd * exposure_of(terms)), exposure)
    losses = (terms.lgd * mean_exposure(terms, step * step_months, step_months) for step in range(steps))
    schedule = np.column_stack([*map(by_line, losses)])
    count = np.ones(len(keys), dtype=np.int64)
    return Portfolio(book.scale, segments, segment, state, count, exposure, lgd, maturity, book.notes, schedule)
