"""The stage of each loan, and the reason for it (IFRS 9, 5.5.3 to 5.5.11 and B5.5.37)."""

import numpy as np

from ratemig_core.arrays import Flags, Floats, Ints, ratio
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.curves import DEFAULTS, LEAVERS, LossCurves
from ratemig_core.book.loans import LoanBook
from ratemig_core.data.scale import Kind, Scale

# The first reason that holds is given.
KEPT, IN_DEFAULT, LONG_OVERDUE, OVERDUE, CURABLE, EXEMPT, RISEN, UNCHANGED = range(8)
_STAGES = np.array([0, 3, 3, 2, 2, 1, 2, 1])


def reason_names(conventions: Conventions) -> list[str]:
    return [
        "Kept from the tape",
        "In default",
        f"Over {conventions.stage_3_days:g} days past due: default",
        f"Over {conventions.stage_2_days:g} days past due",
        "In a default that can cure",
        "Investment grade, so exempt",
        f"Lifetime PD at least {conventions.threshold:g} times that at origination",
        "No significant increase in risk",
    ]


def origination_pds(terms: LoanBook, long_run: LossCurves, elapsed: float = 0.0) -> Floats:
    """By loan: the PD that was expected at origination for the life that is left, given that it has lasted so far."""
    cell, age = (terms.segment, terms.origination_state), terms.age + elapsed
    ahead = long_run.cumulative(DEFAULTS, *cell, terms.age + terms.maturity) - long_run.cumulative(DEFAULTS, *cell, age)
    return ratio(ahead, 1 - long_run.cumulative(LEAVERS, *cell, age))


def has_risen(pds: Floats, at_origination: Floats, conventions: Conventions) -> Flags:
    return (pds >= conventions.threshold * at_origination * (1 - 1e-9)) & (pds > at_origination * (1 + 1e-6))


def exempt_states(scale: Scale, conventions: Conventions) -> Flags:
    last = scale.last_investment_grade if conventions.exempt_investment_grade else None
    return np.arange(len(scale)) <= (-1 if last is None else scale.index(last))


def reasons_of(terms: LoanBook, risen: Flags, conventions: Conventions) -> Ints:
    """By the rules, whatever stage the tape gives."""
    tests = {
        IN_DEFAULT: terms.scale.mask(Kind.DEFAULT)[terms.state],
        LONG_OVERDUE: terms.days_past_due > conventions.stage_3_days,
        OVERDUE: terms.days_past_due > conventions.stage_2_days,
        CURABLE: terms.scale.mask(Kind.CURABLE_DEFAULT)[terms.state],
        EXEMPT: risen & exempt_states(terms.scale, conventions)[terms.state],
        RISEN: risen,
    }
    return np.select(list(tests.values()), list(tests), UNCHANGED)


def stages_of(reasons: Ints) -> Ints:
    return _STAGES[reasons]


def is_kept(terms: LoanBook, conventions: Conventions) -> Flags:
    """Where the tape's stage stands. A loan that is rated as in default has no PD left, so it is always in stage 3."""
    return (terms.stage > 0) & conventions.keep_stages & ~terms.scale.mask(Kind.DEFAULT)[terms.state]


def stages_used(terms: LoanBook, reasons: Ints, conventions: Conventions) -> Ints:
    """The tape's where it is kept, and otherwise the rules'."""
    return np.where(is_kept(terms, conventions), terms.stage, stages_of(reasons))


def in_stage_3(terms: LoanBook, conventions: Conventions) -> Flags:
    """This needs no model."""
    reasons = reasons_of(terms, np.zeros(len(terms), dtype=bool), conventions)
    return np.asarray(stages_used(terms, reasons, conventions) == 3)
