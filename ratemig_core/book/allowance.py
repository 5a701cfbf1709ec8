"""`allowance`: the expected credit loss of each loan under IFRS 9 or CECL, over weighted scenarios."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.arrays import Floats, Ints, ratio
from ratemig_core.book import staging
from ratemig_core.book.conventions import STANDARDS, Conventions, Standard, exposure_of
from ratemig_core.book.curves import DEFAULTS, LOSSES, LossCurves, band_of, by_scenario
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook, outlooks_of
from ratemig_core.book.overlays import Overlay, allocated
from ratemig_core.book.schedule import ROUNDING, exposure_after
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import Frequency, period_years
from ratemig_core.errors import InputError, listing, require_choice
from ratemig_core.projection.inputs import ALL_SEGMENTS
from ratemig_core.projection.projection import scaled_weights

STAGE_NAMES = ("Stage 1", "Stage 2", "Stage 3")
# A projection that starts this close to the tape's date counts as starting on it.
_SAME_QUARTER_DAYS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Allowance:
    """The allowance of a `book`. `weights` add up to 1, and `terms` is the book with its blanks filled."""

    book: LoanBook
    outlooks: Mapping[str, BookOutlook]
    weights: Mapping[str, float]
    conventions: Conventions
    overlays: Mapping[str, Overlay] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Allowance({STANDARDS[self.conventions.standard]}, {len(self.book):,} loans, total {self.total:,.2f})"

    @cached_property
    def total(self) -> float:
        """With the overlays."""
        return float(self.amounts.sum())

    @property
    def loans(self) -> pd.DataFrame:
        """By loan: its terms as used, `stage`, `reason`, `ecl_12m`, `ecl_lifetime`, `overlay` and `allowance`.

        `pd_lifetime` and `pd_origination` are the two PDs of the remaining life that staging compares.
        """
        kept = staging.is_kept(self.terms, self.conventions)
        reasons = np.where(kept, staging.KEPT, self.reasons)
        losses = self._losses @ self._weights
        terms = self.terms.frame().drop(columns=["stage", "margin"])
        results = terms[["borrower", "rating"]].assign(
            stage=self.stages,
            reason=pd.Categorical.from_codes(reasons, pd.Index(staging.reason_names(self.conventions))),
            exposure=self.exposure,
            allowance=self.amounts,
            ecl_12m=np.where(self.stages == 3, self.modelled, losses[0]),
            ecl_lifetime=np.where(self.stages == 3, self.modelled, losses[1]),
            overlay=self.amounts - self.modelled,
            pd_lifetime=self._lifetime_pds,
            pd_origination=self._origination_pds,
        )
        return results.assign(**{name: terms[name] for name in terms.columns.drop(["borrower", "rating"])})

    def summary(self, by: str = "stage") -> pd.DataFrame:
        """Loans, balance, exposure, allowance and its coverage of the exposure, with their total.

        by: "stage", "reason", "rating", "segment" or "borrower".
        """
        require_choice("The grouping", by, ("stage", "reason", "rating", "segment", "borrower"))
        loans = self.loans.assign(loans=1, stage=pd.Categorical.from_codes(self.stages - 1, pd.Index(STAGE_NAMES)))
        table = loans.groupby(by, observed=by != "stage")[["loans", "balance", "exposure", "allowance"]].sum()
        table = pd.concat([table, table.sum().to_frame("Total").T]).astype({"loans": "int64"}).rename_axis(by)
        return table.assign(coverage=table["allowance"] / table["exposure"].where(table["exposure"] > 0))

    @property
    def scenarios(self) -> pd.DataFrame:
        """By scenario: its `weight`, and its own two losses and `allowance`, at the weighted stages."""
        impaired = self.stages == 3
        short, lifetime = self._losses[:, ~impaired].sum(axis=1) + self.modelled[impaired].sum()
        totals = {"ecl_12m": short, "ecl_lifetime": lifetime, "allowance": self.by_stage(self.stages).sum(axis=0)}
        return pd.DataFrame({"weight": self._weights} | totals, pd.Index(self.outlooks, name="scenario"))

    def pds(self, years: float) -> pd.DataFrame:
        """Weighted cumulative PDs by horizon and grade, in the book's mix of segments, up to `years` at most.

        The horizons are whole quarters, up to the one in which the last loan ends.
        """
        grades, mix = self.book.scale.grades, np.bincount(self.book.segment)
        horizons = np.minimum(np.arange(1, math.ceil(min(4 * years, self._quarters)) + 1) / 4, years)
        cells = (np.arange(len(mix))[:, None, None], np.arange(len(grades)), horizons[:, None])
        pds = np.average([curves.cumulative(DEFAULTS, *cells) for curves in self._quarterly_curves], 0, self._weights)
        known = next(iter(self.outlooks.values())).inputs.model.observed[: len(grades)]
        return pd.DataFrame(np.where(known, np.average(pds, 0, mix), np.nan), pd.Index(horizons, name="years"), grades)

    @property
    def overlay_amounts(self) -> "pd.Series[float]":
        return pd.Series({name: own.sum() for name, own in self._overlaid.items()}, dtype="float64", name="overlay")

    @property
    def stage_differences(self) -> pd.DataFrame:
        """The loans whose stage in the tape is not the one that the rules give."""
        by_rules, names = staging.stages_of(self.reasons), staging.reason_names(self.conventions)
        differ = (self.book.stage > 0) & (self.book.stage != by_rules)
        columns = {"tape": self.book.stage, "rules": by_rules, "exposure": self.exposure}
        table = pd.DataFrame({name: values[differ] for name, values in columns.items()}, self.book.ids[differ])
        return table.assign(reason=np.array(names)[self.reasons[differ]])

    def explain(self, loan: object) -> pd.DataFrame:
        """The table behind one loan's figure, by scenario and step. `weighted_loss` adds up to `ecl_lifetime`.

        loan: its id. Each row is weight × marginal PD × LGD × exposure × discount factor. The rows that end within a
        year give `ecl_12m`. A loan in stage 3 has one row, with a PD of 1.
        """
        if (at := self.book.ids.get_indexer(pd.Index([str(loan)]))[0]) < 0:
            raise InputError(f"The book has no loan {str(loan)!r}. Its ids are like {listing(self.book.ids[:3])}.")
        terms, step = self.terms.take([at]), period_years(self.conventions.step)  # type: ignore[arg-type]
        edges = np.minimum(np.arange(math.ceil(terms.maturity[0] / step - ROUNDING) + 1) * step, terms.maturity[0])
        tables = {}
        for (name, weight), curves in zip(self.weights.items(), self._curves, strict=True):
            bands = curves.marginal[:, :, LOSSES].shape[2]
            columns = np.array([curves.cumulative(c, terms.segment, terms.state, edges) for c in range(2 + bands)])
            marginal, nodes = np.diff(columns), (1 - np.abs(band_of(terms.lgd, bands) - np.arange(bands))).clip(0)
            # An LGD of 1 cannot move, so the last band is the PD itself, with any share of curable defaults.
            lgds = terms.lgd * ratio(nodes @ marginal[LOSSES], marginal[-1], 1.0)
            factors = (marginal[-1], lgds, exposure_after(terms, edges[:-1]), (1 + terms.rate) ** -edges[1:])
            tables[name] = _steps(edges[1:], weight, *factors)
        if self.stages[at] == 3:
            tables = {"In default": _steps(np.zeros(1), 1.0, np.ones(1), terms.lgd, exposure_of(terms), np.ones(1))}
        return pd.concat(tables, names=["scenario"])

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Of the tape, of what had to be assumed, and of the models. The serious come first."""
        models = (outlook.cautions for outlook in self.outlooks.values())
        return gathered(self.book.notes, self.conventions.assumed(self.book), self._doubts(), *models)

    @cached_property
    def terms(self) -> LoanBook:
        return self.conventions.filled(self.book)

    @cached_property
    def exposure(self) -> Floats:
        return exposure_of(self.terms)

    @cached_property
    def reasons(self) -> Ints:
        risen = staging.has_risen(self._lifetime_pds, self._origination_pds, self.conventions)
        return staging.reasons_of(self.terms, risen, self.conventions)

    @cached_property
    def stages(self) -> Ints:
        return staging.stages_used(self.terms, self.reasons, self.conventions)

    @cached_property
    def modelled(self) -> Floats:
        """By loan, before overlays."""
        return self.by_stage(self.stages) @ self._weights

    @cached_property
    def amounts(self) -> Floats:
        """By loan, with overlays."""
        return np.asarray(sum(self._overlaid.values(), self.modelled))

    @cached_property
    def long_run(self) -> LossCurves:
        """What was expected at origination: the first outlook's long run, so that the weights do not move it."""
        years = float((self.terms.age + self.terms.maturity).max())
        return next(iter(self.outlooks.values())).long_run_curves(self.terms, years)

    def by_stage(self, stages: Ints) -> Floats:
        """(loan, scenario): the allowance, were the loans in these `stages`."""
        lifetime = (stages == 2) | (self.conventions.standard == "cecl")
        performing = np.where(lifetime[:, None], self._losses[1], self._losses[0])
        return np.where((stages == 3)[:, None], (self.terms.lgd * self.exposure)[:, None], performing)

    @cached_property
    def _weights(self) -> Floats:
        return np.array(list(self.weights.values()))

    @cached_property
    def _curves(self) -> list[LossCurves]:
        return [outlook.opening_curves(self.terms, self.conventions) for outlook in self.outlooks.values()]

    @cached_property
    def _quarters(self) -> int:
        return max(1, math.ceil(4 * self.terms.maturity.max() - ROUNDING))

    @cached_property
    def _quarterly_curves(self) -> list[LossCurves]:
        """Long enough for all of the last quarter."""
        end, curves = self._quarters / 4, self._curves[0]
        if curves.marginal.shape[-1] * curves.period_years > end - ROUNDING:
            return self._curves
        longer = replace(self.terms, maturity=np.full(len(self.terms), end))
        return [outlook.opening_curves(longer, self.conventions) for outlook in self.outlooks.values()]

    @cached_property
    def _losses(self) -> Floats:
        return by_scenario(self.terms, self._curves)

    @cached_property
    def _lifetime_pds(self) -> Floats:
        life = (self.terms.segment, self.terms.state, self.terms.maturity)
        pds = np.stack([curves.cumulative(DEFAULTS, *life) for curves in self._curves], axis=1) @ self._weights
        return np.where(self.terms.scale.absorbing[self.terms.state], 1.0, pds)

    @cached_property
    def _origination_pds(self) -> Floats:
        return staging.origination_pds(self.terms, self.long_run)

    @cached_property
    def _overlaid(self) -> dict[str, Floats]:
        return allocated(self.overlays, self.terms, self.stages, self.modelled)

    def _doubts(self) -> Iterator[Caution]:
        outlook, book = next(iter(self.outlooks.values())), self.book
        if (differing := len(self.stage_differences)) and self.conventions.standard == "ifrs9":
            kept = self.conventions.keep_stages
            used = "The tape's are kept." if kept else "See the list, or keep the tape's stages."
            yield Caution(f"The rules stage {differing:,} of the loans otherwise than the tape. {used}", not kept)
        pooled = [name for name, own in zip(book.segments, outlook.segments_of(book), strict=True) if own is None]
        if outlook.inputs.model.segments and set(pooled) - {ALL_SEGMENTS}:
            yield Caution(f"The model has no segment {listing(pooled)}, so its rates for all segments are used.")
        if book.as_of and isinstance(first := outlook.inputs.periods[0], pd.Period):
            gap = abs((first.start_time.date() - book.as_of).days)
            if gap > _SAME_QUARTER_DAYS:
                applied = (
                    f"The tape is as of {book.as_of}, but the scenarios start in {first} and are applied from then."
                )
                yield Caution(f"{applied} Load macro data up to the tape's date.", serious=True)
        if self.conventions.cyclical_lgd:
            rho = ", ".join(text.number(one.lgd_correlation(self.conventions), 3) for one in self.outlooks.values())
            yield Caution(f"LGD moves with the cycle, at an asset correlation of {rho}.")
        if (self._lifetime_pds == 0).any():
            grades = np.array(book.scale.names)[np.unique(book.state[self._lifetime_pds == 0])]
            doubt = f"The model gives loans in {listing(grades)} a PD of zero, since the history saw no such default."
            yield Caution(f"{doubt} Use a model with a master scale, or add an overlay.", serious=True)


def _steps(years: Floats, weight: float, *factors: Floats) -> pd.DataFrame:
    columns = dict(zip(("marginal_pd", "lgd", "exposure", "discount_factor"), factors, strict=True))
    table = pd.DataFrame({"years": years, **columns}, pd.RangeIndex(1, len(years) + 1, name="step"))
    loss = np.prod(factors, axis=0)
    return table.assign(loss=loss, weight=weight, weighted_loss=weight * loss)


def allowance(
    book: LoanBook,
    outlooks: object,
    weights: Mapping[str, float] | None = None,
    standard: Standard = "ifrs9",
    step: Frequency = "month",
    cyclical_lgd: bool = False,
    *,
    overlays: Mapping[str, Overlay | float] | None = None,
    **conventions: Any,
) -> Allowance:
    """The expected credit loss of each loan: see `.loans`, `.total`, `.summary()`, `.explain(loan)` and `.cautions`.

    book: from `read_loans`.
    outlooks: a fitted model, or {name: a fitted model or a projection}. The first gives the PDs at origination.
    weights: {name: weight}, scaled to add up to 1. By default they are equal.
    standard: "ifrs9" takes 12 months in stage 1 and the lifetime otherwise. "cecl" takes the lifetime for all.
    step: "month", "quarter" or "year".
    cyclical_lgd: whether LGD moves with the default rate on each path, by `frye_jacobs_lgd`.
    overlays: {name: an amount, or an `Overlay`}.
    conventions: any of
      threshold (3): the multiple of the PD at origination from which a loan is in stage 2.
      stage_2_days (30), stage_3_days (90): the days past due beyond which it is in that stage.
      exempt_investment_grade (False), keep_stages (False): the latter keeps the stages that the tape gives.
      reversion_years (1): the time in which matrices return to the long run after a projection's horizon.
      lgd_correlation: that of the cyclical LGD. By default, the one that the outlook's own paths imply.
      lgd_multiple (1): of every loan's LGD. haircut (0.3): of collateral.
      lgd (0.45), segment_lgds, ccf (0.75), rate (0), maturity (5), amortisation ("bullet"): for the tape's blanks.

    >>> model = rm.from_matrix(pd.DataFrame([[0.96, 0.04], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> tape = pd.DataFrame({"rating": ["A"], "balance": 1000, "lgd": 0.5, "maturity": 2, "rate": 0})
    >>> round(rm.allowance(rm.read_loans(tape, model.scale), model, standard="cecl").total, 2)
    39.2
    """
    named = outlooks_of(outlooks, book)
    shares = scaled_weights(dict.fromkeys(named, 1.0) if weights is None else weights, named)
    if missing := [name for name in named if name not in shares]:
        raise InputError(f"{listing(missing)} has no weight. Give it one, which may be zero.")
    chosen = Conventions.of(standard=standard, step=step, cyclical_lgd=cyclical_lgd, **conventions)
    added = {name: one if isinstance(one, Overlay) else Overlay(one) for name, one in (overlays or {}).items()}
    result = Allowance(book, named, {name: shares[name] for name in named}, chosen, added)
    result.total  # noqa: B018  # What is wrong is refused here, and not when a figure is first asked for.
    return result
