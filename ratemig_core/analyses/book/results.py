"""The Loan book page: a study's allowance, its stress, its policies and its change since the last run."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.book import risk
from ratemig_core.analyses.book.basis import Basis, basis, for_allowance
from ratemig_core.analyses.book.settings import BookSettings, PlainPolicy
from ratemig_core.analyses.book.tapes import LOANS_FILE, conventions_of, sample_tape, tape_file
from ratemig_core.analyses.scenarios.settings import EconomySettings, ScenarioSettings
from ratemig_core.analyses.scenarios.setup import runs_on_tape
from ratemig_core.analyses.scenarios.signs import sign_cautions
from ratemig_core.book.allowance import Allowance, allowance
from ratemig_core.book.attribution import AllowanceChange, explain_change
from ratemig_core.book.conventions import STANDARDS
from ratemig_core.book.overlays import Overlay
from ratemig_core.book.policies import Policy, compare_policies
from ratemig_core.book.stress import BookStress, stress_book
from ratemig_core.cautions import Caution
from ratemig_core.economy.scenario import BASELINE
from ratemig_core.errors import EstimationError
from ratemig_core.study.cache import cached
from ratemig_core.study.headline import Headline, KeyFigure
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study

QUARTERS, FED_QUARTERS = 12, 9
# A workbook with more loans than this is slow to open. The CSV files have them all.
_MAX_SHEET_LOANS = 20_000


@dataclass(frozen=True, eq=False)
class BookResults:
    """What is slow is worked out when it is first asked for."""

    basis: Basis
    allowance: Allowance
    settings: BookSettings
    stresses: dict[str, BookStress] = field(default_factory=dict)

    def money(self, value: float) -> str:
        return text.amount(value, self.basis.book.currency)

    @property
    def stressed(self) -> BookStress:
        return self.under(self.basis.stress)

    def under(self, scenario: str) -> BookStress:
        if scenario not in self.stresses:
            outlook, lag = self.basis.outlooks[scenario], self.settings.write_off_quarters
            self.stresses[scenario] = stress_book(self.allowance, outlook, QUARTERS, lag)
        return self.stresses[scenario]

    @cached_property
    def stress_totals(self) -> pd.DataFrame:
        """Nine quarters and three years, under the stress and the baseline."""
        runs = {self.basis.baseline: self.under(self.basis.baseline), self.basis.stress: self.stressed}
        return pd.concat(
            {name: run.totals((4, FED_QUARTERS, QUARTERS)) for name, run in runs.items()}, names=["scenario"]
        )

    @property
    def wrong_signs(self) -> tuple[Caution, ...]:
        """The Scenarios page's check, of the stress's first year."""
        run, name, outlooks = self.allowance, self.basis.stress, self.basis.outlooks
        if BASELINE.name not in outlooks:
            return ()
        year, scale = round(1 / outlooks[name].inputs.step_years), run.book.scale
        stressed, usual = (outlooks[one].matrix(run.book, run.conventions, year) for one in (name, BASELINE.name))
        held = np.bincount(run.book.state, minlength=len(scale)).astype(np.float64)
        return sign_cautions(name, self.basis.model, scale, stressed, usual, held)

    @cached_property
    def pinned(self) -> pd.DataFrame:
        return self.compared(self.settings.policies)

    def compared(self, policies: tuple[PlainPolicy, ...]) -> pd.DataFrame:
        """Under the stress and the baseline. A policy whose grades or segments the book lacks concerns nobody."""
        book, named = self.basis.book, {}
        for name, grades, segments, cut, notice, undrawn_only in policies:
            held = (
                [one for one in grades if one in book.scale.shown.names],
                [one for one in segments if one in book.segments],
            )
            absent = (grades and not held[0]) or (segments and not held[1])
            named[name] = Policy(tuple(held[0]), tuple(held[1]), 0.0 if absent else cut / 100, notice, undrawn_only)
        outlooks = {name: self.basis.outlooks[name] for name in (self.basis.stress, self.basis.baseline)}
        return compare_policies(self.allowance, named, outlooks, QUARTERS, self.settings.margin / 100)

    def conventions(self) -> str:
        """In one line, to stand beside the figures."""
        own = self.allowance.conventions
        weights = ", ".join(f"{name} {share:.0%}" for name, share in self.allowance.weights.items())
        exempt = ", except in investment grade" * own.exempt_investment_grade
        return (
            f"{self.basis.model} model. Weights: {weights}. Stage 2 from {own.threshold:g} times the PD at origination"
            f"{exempt}, or after {own.stage_2_days:g} days past due; stage 3 after {own.stage_3_days:g}. Steps of a "
            f"{own.step}, at each loan's own rate. LGD "
            f"{'moves with the cycle' if own.cyclical_lgd else 'is fixed'}. Matrices return to the long run "
            + (f"within {text.span(own.reversion_years)} of the horizon." if own.reversion_years else "at the horizon.")
        )

    def headline(self) -> Headline:
        run, stress, money = self.allowance, self.basis.stress, self.money
        exposure, totals = run.exposure.sum() or np.nan, self.stressed.totals((4, FED_QUARTERS))
        charge, overlays = totals["provision_charge"].iloc[-1], run.overlay_amounts.sum()
        shares = [text.percent(run.exposure[run.stages == stage].sum() / exposure) for stage in (2, 3)]
        figures = [
            KeyFigure(
                f"Allowance ({STANDARDS[run.conventions.standard]})",
                money(run.total),
                f"{text.percent(run.total / exposure)} of {money(exposure)}",
                f"The expected credit loss of {len(run.book):,} loans, over the weighted scenarios.",
            ),
            KeyFigure("In stage 2", shares[0], f"and {shares[1]} in stage 3", "Of the exposure."),
            KeyFigure(
                "Stressed loss in 1 year",
                money(totals["default_losses"].iloc[0]),
                stress,
                "On new defaults, not discounted. It is the Scenarios page's expected loss on these loans.",
            ),
            KeyFigure(
                "Stressed charge in 9 quarters", money(charge), stress, "Write-offs, and the rise of the allowance."
            ),
        ]
        sentence = (
            f"The book needs an allowance of {money(run.total)}"
            + f", of which {money(overlays)} is overlays" * bool(overlays)
        )
        sentence += " at placeholder weights" * (self.basis.has_placeholders)
        peak = self.stressed.path["allowance"].max()
        sentence += f". Under “{stress}” it would {f'later peak at {money(peak)}' if peak > run.total else 'not rise'}"
        sentence += (
            f", and provisions would {'cost' if charge >= 0 else 'release'} {money(abs(charge))} over nine quarters."
        )
        if self.settings.policies:
            table = self.pinned.loc[[stress]].droplevel(0)
            best = table.loc[[name := table["net_gain"].idxmax()]].iloc[0]
            saved, lost = money(best["losses_saved"]), money(best["income_lost"])
            about = f"Of “{name}”, the best pinned policy under “{stress}”, over three years."
            figures[1] = KeyFigure("Net gain of acting", money(best["net_gain"]), f"saves {saved}, costs {lost}", about)
            sentence += f" “{name}” would save {saved} of losses in three years, and cost {lost} of income."
        return Headline(tuple(figures), sentence)


def result(study: Study) -> BookResults:
    return replace(_result(for_allowance(study)), settings=study.read(BookSettings))


@cached
def _result(study: Study) -> BookResults:
    found, settings = basis(study), study.read(BookSettings)
    outlooks = {name: found.outlooks[name] for name in sorted(found.weights, key=lambda name: name != found.baseline)}
    overlays = {name: Overlay(amount, share / 100, *where) for name, amount, share, *where in settings.overlays}  # type: ignore[arg-type]
    conventions = vars(conventions_of(study, found.book))
    run = allowance(found.book, outlooks, found.weights, overlays=overlays, **conventions)
    if not run.pds(1).gt(0).any(axis=None):
        raise EstimationError(
            "The history holds no default, so it gives no PD and no allowance. Widen the window, or calibrate the "
            "model to a master scale on the Combined page."
        )
    return BookResults(found, run, settings)


def headline(study: Study) -> Headline:
    return headline_of(study, result(study))


def headline_of(study: Study, found: BookResults) -> Headline:
    shared, own, notes = study.read(ScenarioSettings), list[str](found.allowance.cautions), list[str]()
    if tape_file(study) is None:
        unit = "" if found.basis.book.balance.std() else ", each with the same exposure"
        stand_in = f"No loan tape is loaded, so the Scenarios page's obligors stand in as bullet loans{unit}."
        own = [
            Caution(f"{stand_in} Upload a tape in the sidebar.", True),
            *(c for c in own if "Not in the tape" not in c),
        ]
    elif LOANS_FILE not in study.files:
        notes.append("The sample's loans are simulated.")
    if tape_file(study) and not runs_on_tape(study):
        notes.append("The Scenarios page has a portfolio of its own, so its loss is not this book's.")
    if shared.constant_size:
        notes.append("This book runs off, though the Scenarios page keeps its portfolio at a constant size.")
    return found.headline().with_cautions(
        study.cautions, own, found.wrong_signs, found.basis.cautions, study.macro_cautions, notes
    )


def earlier_study(study: Study) -> Study | None:
    """The one that the user compares with. The corporate sample has itself as it stood a year before."""
    own, sample = tape_file(study), sample_tape(study)
    if study.previous or not (own and sample and own.digest == sample.digest):
        return study.previous
    earlier = study.with_file(LOANS_FILE, None).with_rules(end=f"{study.window[1].year - 1}-12-31")
    earlier = earlier.with_settings(EconomySettings, origin=f"{study.window[1].year - 1}Q4")
    return earlier if sample_tape(earlier) else None


@cached
def change(study: Study, earlier: Study) -> AllowanceChange:
    return explain_change(result(earlier).allowance, result(study).allowance)


def leading_step(moved: AllowanceChange) -> tuple[str, str]:
    """Whether the allowance went "up" or "down", and its largest step that way."""
    return ("up", str(moved.steps.idxmax())) if moved.closing >= moved.opening else ("down", str(moved.steps.idxmin()))


def change_tables(study: Study, earlier: Study) -> dict[str, pd.DataFrame]:
    moved = change(study, earlier)
    steps = pd.concat([pd.Series({"opening": moved.opening}), moved.steps, pd.Series({"closing": moved.closing})])
    about = " ".join(["The allowance from the earlier run to this, with no residual.", *moved.cautions])
    return {
        "Allowance waterfall": sheet(steps.rename_axis("step").to_frame("amount"), about),
        "Allowance movements": sheet(moved.movements, "Loans change stage at their opening allowance."),
    }


def tables(study: Study) -> dict[str, pd.DataFrame]:
    found = result(study)
    run, book, stress = found.allowance, found.basis.book, found.basis.stress
    currency = f"In {book.currency}. " if book.currency else ""
    by_group = pd.concat(
        {by: run.summary(by).rename_axis("group") for by in ("stage", "rating", "segment")}, names=["by"]
    )
    fractions = ("ccf", "rate", "lgd", "pd_lifetime", "pd_origination")
    sheets = {
        "Allowance": sheet(by_group, currency + found.conventions(), ["coverage"]),
        "Allowance by scenario": sheet(by_scenario(run), f"{currency}At the weighted stages.", ["weight"]),
        "Book under stress": sheet(found.stressed.path, f"{currency}Under “{stress}”. Stages hold exposure."),
        "Stress totals": sheet(found.stress_totals, f"{currency}Flows within so many quarters."),
    }
    if not study.read(ScenarioSettings).line_losses:  # Or the Scenarios page has this sheet.
        serious = (caution for caution in found.basis.cautions if caution.serious)
        sheets["Weighted lifetime PDs"] = sheet(run.pds(100), " ".join([found.conventions(), *serious]), True)
    if tape_file(study):
        sheets["Allowance by loan"] = sheet(run.loans, f"{currency}Times are in years.", fractions, _MAX_SHEET_LOANS)
        sheets["Tape reconciliation"] = sheet(book.reconciliation(), "Every row of the tape is on one line.")
    if len(book.ledger):
        sheets["Loans set aside"] = sheet(book.ledger, "By row of the tape.", (), _MAX_SHEET_LOANS)
    if found.settings.policies:
        sheets["Policies"] = sheet(found.pinned, f"{currency}Over three years, against doing nothing.")
    return sheets | risk.tables(study)


def by_scenario(run: Allowance) -> pd.DataFrame:
    """With the overlays below, so that weight × allowance adds up to the total."""
    overlays = run.overlay_amounts.rename("Overlay: {}".format).to_frame("allowance").assign(weight=1.0)
    return pd.concat([run.scenarios, overlays]).rename_axis("scenario")


def warm_up(study: Study) -> None:
    risk.value_at_risk(study.with_settings(BookSettings, paths=1000))
