"""Management actions: what cutting limits saves in losses, and what it costs in margin or premium."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratemig_core.arrays import Flags, Floats
from ratemig_core.book.allowance import Allowance
from ratemig_core.book.conventions import exposure_of
from ratemig_core.book.curves import LEAVERS
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import outlooks_of
from ratemig_core.book.schedule import mean_exposure
from ratemig_core.book.stress import MAX_QUARTERS, loss_rates, monthly_curves
from ratemig_core.checks import require_between, require_whole
from ratemig_core.errors import InputError, require_choice


@dataclass(frozen=True)
class Policy:
    """A cut in the limits of those who are in some grades and segments on the reporting date.

    grades, segments: whom it concerns. None given is all.
    cut: the share that is withdrawn. 1 cancels.
    notice_months: the time before it takes effect. Until then the whole exposure is at risk, and earns.
    undrawn_only: cut only what is not drawn, as a bank must where it cannot call its loans.

    >>> rm.Policy(grades=("CCC",), notice_months=3).cut
    1.0
    """

    grades: tuple[str, ...] = ()
    segments: tuple[str, ...] = ()
    cut: float = 1.0
    notice_months: int = 3
    undrawn_only: bool = False

    def __post_init__(self) -> None:
        for name in ("grades", "segments"):
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))
        require_between("The cut", self.cut, 0, 1)
        require_whole("The notice in months", self.notice_months, 0, 3 * MAX_QUARTERS)

    def covers(self, book: LoanBook) -> Flags:
        shown = [state.shown_name for state in book.scale.states]
        for grade in self.grades:
            require_choice("The policy's grade", grade, dict.fromkeys(shown))
        for segment in self.segments:
            require_choice("The policy's segment", segment, book.segments)
        by_grade, by_segment = (
            np.isin(shown, self.grades or shown),
            np.isin(book.segments, self.segments or book.segments),
        )
        return np.asarray(by_grade[book.state] & by_segment[book.segment])


def compare_policies(
    opening: Allowance,
    policies: Mapping[str, Policy],
    outlooks: object,
    quarters: int = 12,
    margin: float = 0.01,
) -> pd.DataFrame:
    """By outlook and policy: `exposure_cut`, `losses` that remain, `losses_saved`, `income_lost` and `net_gain`.

    opening: from `allowance`, for its book and conventions. Loans in stage 3 are past saving, and are left out.
    policies: {name: `Policy`}. Each is measured against doing nothing, on the same paths. Nothing is discounted.
    outlooks: as for `allowance`; usually a stress and its baseline.
    quarters: the time over which losses and income are added up.
    margin: the yearly margin or premium on a unit of exposure, for loans whose tape gives none.

    >>> model = rm.from_matrix(pd.DataFrame([[0.96, 0.04], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> book = rm.read_loans(pd.DataFrame({"rating": ["A"], "balance": 1000, "lgd": 0.5}), model.scale)
    >>> table = rm.compare_policies(rm.allowance(book, model), {"Halve": rm.Policy(cut=0.5, notice_months=0)}, model, 4)
    >>> round(float(table["losses_saved"].iloc[0]), 2)
    10.0
    """
    if not isinstance(opening, Allowance) or not all(isinstance(one, Policy) for one in policies.values()):
        raise InputError("Give the result of allowance(), and then {name: a Policy}.")
    require_whole("The number of quarters", quarters, 1, MAX_QUARTERS)
    require_between("The margin", margin, 0, 1)
    terms, rows = opening.terms.take(opening.stages < 3), {}
    terms = replace(terms, margin=np.nan_to_num(terms.margin, nan=margin))
    for scenario, outlook in outlooks_of(outlooks, opening.book).items():
        curves = monthly_curves(outlook, opening.terms, opening.conventions, 3 * quarters)
        all_losses = _losses_and_income(terms, curves, 0)[0]
        for name, policy in policies.items():
            cut = terms.take(policy.covers(terms))
            cut = replace(
                cut, balance=cut.balance * policy.cut * (not policy.undrawn_only), undrawn=cut.undrawn * policy.cut
            )
            saved, lost = _losses_and_income(cut, curves, policy.notice_months)
            rows[scenario, name] = (exposure_of(cut).sum(), all_losses - saved, saved, lost, saved - lost)
    index = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "policy"])
    return pd.DataFrame(
        list(rows.values()), index, ["exposure_cut", "losses", "losses_saved", "income_lost", "net_gain"]
    )


def _losses_and_income(terms: LoanBook, curves: Floats, first_month: int) -> tuple[float, float]:
    """Income is earned on those who are there in the middle of a month."""
    leavers, losses, income = curves[:, :, LEAVERS], 0.0, 0.0
    present = 1 - leavers.cumsum(axis=-1) + leavers / 2
    for month in range(first_month, curves.shape[-1]):
        exposure = mean_exposure(terms, month, 1)
        losses += float(exposure @ loss_rates(terms, curves[..., month]))
        income += exposure @ (terms.margin * present[terms.segment, terms.state, month]) / 12
    return losses, float(income)
