"""The conventions of an allowance, and the terms of each loan once they have filled the tape's blanks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, get_args

import numpy as np

from ratemig_core import text
from ratemig_core.arrays import Flags, Floats, ratio
from ratemig_core.book.loans import AMORTISATIONS, UNKNOWN, LoanBook
from ratemig_core.cautions import Caution
from ratemig_core.checks import require_between
from ratemig_core.data.clock import Frequency
from ratemig_core.errors import require_choice
from ratemig_core.projection.portfolio import MAX_MATURITY_YEARS

Standard = Literal["ifrs9", "cecl"]
Amortisation = Literal["bullet", "linear", "annuity"]
STANDARDS: dict[Standard, str] = {"ifrs9": "IFRS 9", "cecl": "CECL"}
# A blank in a smaller share of the exposure than this is only a note.
MATERIAL_SHARE = 0.01


@dataclass(frozen=True)
class Conventions:
    """The keywords of `allowance`, which describes them."""

    standard: Standard = "ifrs9"
    step: Frequency = "month"
    cyclical_lgd: bool = False
    lgd_correlation: float | None = None
    threshold: float = 3.0
    stage_2_days: float = 30
    stage_3_days: float = 90
    exempt_investment_grade: bool = False
    keep_stages: bool = False
    reversion_years: float = 1.0
    lgd: float = 0.45
    segment_lgds: Mapping[str, float] = field(default_factory=dict)
    lgd_multiple: float = 1.0
    haircut: float = 0.3
    ccf: float = 0.75
    rate: float = 0.0
    maturity: float = 5.0
    amortisation: Amortisation = "bullet"

    def __post_init__(self) -> None:
        require_choice("The standard", self.standard, STANDARDS)
        require_choice("The step", self.step, get_args(Frequency))
        require_choice("The amortisation", self.amortisation, AMORTISATIONS)
        require_between("The staging threshold", self.threshold, 1, np.inf)
        require_between("The days past due of stage 3", self.stage_3_days, 0, np.inf)
        require_between("The days past due of stage 2", self.stage_2_days, 0, np.inf)
        require_between("The reversion in years", self.reversion_years, 0, 30)
        require_between("The multiple of LGDs", self.lgd_multiple, 0, 10)
        require_between("The LGD's correlation", self.lgd_correlation or 0.0, 0, 0.9)
        require_between("The rate", self.rate, -0.1, 1)
        require_between("The maturity in years", self.maturity, 0.01, MAX_MATURITY_YEARS)
        shares = {"The LGD": self.lgd, "The haircut": self.haircut, "The conversion factor": self.ccf}
        for name, share in (shares | {f"The LGD of {name!r}": lgd for name, lgd in self.segment_lgds.items()}).items():
            require_between(name, share, 0, 1)

    @classmethod
    def of(cls, **given: Any) -> "Conventions":
        for name in given:
            require_choice("A convention", name, [part.name for part in fields(cls)])
        return cls(**given)

    def filled(self, book: LoanBook) -> LoanBook:
        """The book with every term that a loss needs.

        An LGD is the tape's, or else the segment's or the default on what collateral leaves unsecured after its
        haircut, as in Basel's foundation approach. A loan with no origination grade counts as made today.
        """
        for name in self.segment_lgds:
            require_choice("The segment of an LGD", name, book.segments)
        ccf = np.nan_to_num(book.ccf, nan=self.ccf)
        secured = ratio(np.nan_to_num(book.collateral) * (1 - self.haircut), book.balance + ccf * book.undrawn)
        unsecured = np.array([self.segment_lgds.get(name, self.lgd) for name in book.segments])[book.segment]
        lgd = np.where(np.isnan(book.lgd), unsecured * (1 - secured).clip(0), book.lgd)
        known = book.origination_state != UNKNOWN
        usual = AMORTISATIONS.index(self.amortisation)
        return replace(
            book,
            origination_state=np.where(known, book.origination_state, book.state),
            age=np.nan_to_num(book.age) * known,
            ccf=ccf,
            rate=np.nan_to_num(book.rate, nan=self.rate),
            maturity=np.nan_to_num(book.maturity, nan=self.maturity),
            amortisation=np.where(book.amortisation == UNKNOWN, usual, book.amortisation),
            lgd=(lgd * self.lgd_multiple).clip(0, 1),
            days_past_due=np.nan_to_num(book.days_past_due),
        )

    def assumed(self, book: LoanBook) -> Iterator[Caution]:
        """What `filled` had to assume. The blanks that cover a material share of the book make one serious line."""
        staged = self.standard == "ifrs9" and not (self.keep_stages and (book.stage != UNKNOWN).all())
        lgd, by_segment = text.percent(self.lgd, 0), np.isin(book.segments, list(self.segment_lgds))[book.segment]
        blanks: dict[tuple[str, str], Flags] = {
            ("maturity", text.span(self.maturity)): np.isnan(book.maturity),
            ("LGD", lgd): np.isnan(book.lgd) & ~by_segment & np.isnan(book.collateral),
            ("LGD of the unsecured part", lgd): np.isnan(book.lgd) & ~by_segment & ~np.isnan(book.collateral),
            ("rate", text.percent(self.rate, 1)): np.isnan(book.rate),
            ("amortisation", self.amortisation): book.amortisation == UNKNOWN,
            ("conversion factor", text.percent(self.ccf, 0)): np.isnan(book.ccf) & (book.undrawn > 0),
            ("origination rating", "today's"): (book.origination_state == UNKNOWN) & staged,
            ("origination date", "today"): (book.origination_state != UNKNOWN) & np.isnan(book.age) & staged,
            ("days past due", "none"): np.isnan(book.days_past_due) & staged,
        }
        size, material = book.balance + book.undrawn, []
        for (name, value), blank in blanks.items():
            share = size[blank].sum() / (size.sum() or 1.0)
            if share >= MATERIAL_SHARE:
                material.append(f"{name} ({value}{'' if blank.all() else f', for {share:.0%} of the book'})")
            elif blank.any():
                yield Caution(f"Assumed for {blank.sum():,} of the loans, which give none: {name} ({value}).")
        if material:
            remedy = "Add the columns to the tape, or set these conventions."
            yield Caution(f"Not in the tape, so assumed: {', '.join(material)}. {remedy}", serious=True)


def exposure_of(terms: LoanBook) -> Floats:
    """By loan of a filled book: the balance, and the part of the undrawn amount that a default would draw."""
    return terms.balance + terms.ccf * terms.undrawn
