"""`stress_book`: write-offs, stages, allowance and provision charge, quarter by quarter through one scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints, pieces
from ratemig_core.book import staging
from ratemig_core.book.allowance import Allowance
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.curves import DEFAULTS, LOSSES, LossCurves, band_of, by_state
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook, outlooks_of
from ratemig_core.book.schedule import ROUNDING, exposure_after, mean_exposure
from ratemig_core.cautions import Caution, gathered
from ratemig_core.checks import require_whole
from ratemig_core.data.clock import period_years
from ratemig_core.data.scale import Kind
from ratemig_core.errors import InputError

FLOWS = ["default_losses", "write_offs", "provision_charge"]
MAX_QUARTERS = 40
_LOANS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class BookStress:
    """`path` is by quarter, from 0 for the reporting date, or by every fourth under a yearly model.

    It holds the exposure in each stage, the `allowance`, and the flows since the row before: `default_losses` on new
    defaults, `write_offs`, and `provision_charge`, which is the write-offs and the rise of the allowance.
    """

    path: pd.DataFrame
    cautions: tuple[Caution, ...]

    def totals(self, quarters: tuple[int, ...] = (9, 12)) -> pd.DataFrame:
        """The flows of the first so many `quarters`: by default the Federal Reserve's nine and the EBA's twelve."""
        within, summed = [one for one in quarters if one <= self.path.index[-1]], self.path[FLOWS].cumsum()
        columns = {name: np.interp(within, summed.index, summed[name]) for name in FLOWS}
        return pd.DataFrame(columns, pd.Index(within, name="quarters"))


def stress_book(opening: Allowance, scenario: object, quarters: int = 12, write_off_quarters: int = 4) -> BookStress:
    """A book that runs off under one scenario: `.path` by quarter, and `.totals()` over nine and twelve.

    opening: from `allowance`. Its conventions apply throughout, and its overlays stay as they are.
    scenario: a projection or a fitted model. From the first quarter on it is taken as certain.
    quarters: how far to go, up to 40.
    write_off_quarters: how long a default stays in stage 3. Today's stage 3 is written off evenly over as long.

    >>> model = rm.from_matrix(pd.DataFrame([[0.96, 0.04], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> book = rm.read_loans(pd.DataFrame({"rating": ["A"], "balance": 1000, "lgd": 0.5}), model.scale)
    >>> round(float(rm.stress_book(rm.allowance(book, model), model).totals((4,))["default_losses"].iloc[0]), 2)
    20.0
    """
    if not isinstance(opening, Allowance):
        raise InputError(f"Give the result of allowance(), not a {type(opening).__name__}.")
    require_whole("The number of quarters", quarters, 1, MAX_QUARTERS)
    require_whole("The quarters until a write-off", write_off_quarters, 0, MAX_QUARTERS)
    (outlook,) = outlooks_of({"": scenario}, opening.book).values()
    period_months = round(12 * outlook.inputs.step_years)
    stride = max(period_months // 3, 1)
    index = np.arange(0, quarters + stride, stride)
    places = outlook.places(opening.terms, opening.conventions, index[-1] * 3 // period_months)
    performing = _performing(opening, outlook, places, index * 3 // period_months)
    exposures, losses = _defaults(opening, outlook, index * 3)

    def written_off(new: Floats, today: float) -> Floats:
        delayed = np.interp(index - write_off_quarters, index, new.cumsum())
        return np.asarray(delayed + today * (index / max(write_off_quarters, 1)).clip(0, 1))

    impaired = opening.stages == 3
    stock = (opening.exposure[impaired].sum(), opening.modelled[impaired].sum())
    write_offs = written_off(losses, stock[1])
    allowance = performing[2] + stock[1] + losses.cumsum() - write_offs + opening.overlay_amounts.sum()
    columns = {
        "stage_1": performing[0],
        "stage_2": performing[1],
        "stage_3": stock[0] + exposures.cumsum() - written_off(exposures, stock[0]),
        "allowance": allowance,
        "default_losses": losses,
        "write_offs": np.diff(write_offs, prepend=0.0),
        "provision_charge": np.diff(write_offs + allowance, prepend=allowance[0]),
    }
    return BookStress(
        pd.DataFrame(columns, pd.Index(index, name="quarter")), gathered(opening.cautions, outlook.cautions)
    )


def monthly_curves(outlook: BookOutlook, terms: LoanBook, conventions: Conventions, months: int) -> Floats:
    """(segment, state, column, month): each period's flows spread evenly over its months."""
    curves, repeats = outlook.curves(terms, conventions, months / 12, 0), round(12 * outlook.inputs.step_years)
    return outlook.from_states(curves.marginal).repeat(repeats, axis=-1)[..., :months] / repeats


def loss_rates(terms: LoanBook, columns: Floats) -> Floats:
    """By loan: the loss on a unit of exposure, from (segment, state, column)."""
    losses = columns[:, :, LOSSES]
    band = band_of(terms.lgd, losses.shape[2])
    lower, upper = (
        losses[terms.segment, terms.state, node.astype(np.int64)] for node in (np.floor(band), np.ceil(band))
    )
    return np.asarray(terms.lgd * (lower + (upper - lower) * (band % 1)))


def _defaults(opening: Allowance, outlook: BookOutlook, edges: Ints) -> Floats:
    """(exposure or loss, row): of the defaults up to each edge, in months, since the one before."""
    terms, flows = opening.terms.take(opening.stages < 3), np.zeros((2, len(edges)))
    curves = monthly_curves(outlook, opening.terms, opening.conventions, int(edges[-1]))
    for month in range(int(edges[-1])):
        exposure, row = mean_exposure(terms, month, 1), np.searchsorted(edges, month, "right")
        flows[0, row] += exposure @ curves[terms.segment, terms.state, DEFAULTS, month]
        flows[1, row] += exposure @ loss_rates(terms, curves[..., month])
    return flows


def _performing(opening: Allowance, outlook: BookOutlook, places: Floats, periods: Ints) -> Floats:
    """(stage 1 exposure, stage 2 exposure or their allowance; row). Stage 2 for arrears or by the tape stays so."""
    conventions, stages, scale = opening.conventions, opening.stages, outlook.inputs.scale
    sums = np.zeros((3, len(periods)))
    sums[:, 0] = *(opening.exposure[stages == stage].sum() for stage in (1, 2)), opening.modelled[stages < 3].sum()
    held = (stages == 2) & ((opening.reasons == staging.OVERDUE) | (staging.stages_of(opening.reasons) != 2))
    exempt, step = staging.exempt_states(scale.scale, conventions)[scale.states.origin], period_years(conventions.step)
    for row, period in enumerate(periods[1:].tolist(), 1):
        elapsed = period * outlook.inputs.step_years
        if len(live := np.flatnonzero((stages < 3) & (opening.terms.maturity - elapsed > ROUNDING))) == 0:
            break
        years = float(opening.terms.maturity.max()) - elapsed
        curves: LossCurves = outlook.curves(opening.terms, conventions, years + step, period).in_steps(step, years)
        for piece in pieces(len(live), _LOANS_AT_ONCE):
            terms = opening.terms.take(live[piece])
            life = (terms.segment[:, None], np.arange(len(scale)), terms.maturity[:, None] - elapsed)
            at_origination = staging.origination_pds(terms, opening.long_run, elapsed)[:, None]
            second = staging.has_risen(curves.cumulative(DEFAULTS, *life), at_origination, conventions) & ~exempt
            second |= held[live[piece], None] | scale.mask(Kind.CURABLE_DEFAULT)
            chances = places[period, terms.segment, terms.state] * ~scale.absorbing
            exposures = chances * exposure_after(terms, elapsed)[:, None]
            short, lifetime = by_state(terms, curves, elapsed)
            amounts = np.where(second | (conventions.standard == "cecl"), lifetime, short)
            sums[:, row] += exposures[~second].sum(), exposures[second].sum(), np.vdot(chances, amounts)
    return sums
