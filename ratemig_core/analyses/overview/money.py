"""The story's answers in money. All are about the loans of the Loan book page, and agree with its figures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratemig_core import text
from ratemig_core.analyses.book import results as book
from ratemig_core.analyses.book.basis import for_allowance
from ratemig_core.analyses.book.tapes import tape_file
from ratemig_core.analyses.overview.past_years import MIN_DEFAULTS, YEARS, PastYear, past_year
from ratemig_core.analyses.overview.story import UNKNOWN, Answer, ChartKind, StoryChart
from ratemig_core.book.conventions import STANDARDS
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.errors import EstimationError
from ratemig_core.study.sheets import sheet
from ratemig_core.study.study import Study
from ratemig_core.validation.cohort_check import RejectedPds

NAMES_SHOWN, STEPS_SHOWN = 10, 6
_CAUSES = {
    "time": "the passing of time",
    "ratings": "changes of rating",
    "model": "the refitted model",
    "scenarios": "the new outlook",
    "weights": "the scenarios' weights",
    "stage transfers": "loans that changed stage",
}


@dataclass(frozen=True)
class _Money:
    """Amounts in a currency. Obligors that stand in with no exposures have none, so theirs are shares of `whole`."""

    currency: str
    whole: float | None

    def __call__(self, value: float) -> str:
        shown = text.percent(value / self.whole) if self.whole else text.amount(value, self.currency)
        return shown.replace(" ", "\u00a0")

    def words(self, value: float) -> str:
        return self(value) + " of the exposure" * bool(self.whole)

    def chart(self, kind: ChartKind, title: str, amounts: "pd.Series[float]", marked: str = "") -> StoryChart:
        sizes = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
        size, word = next(((size, word) for size, word in sizes if amounts.abs().max() >= size), (1.0, ""))
        unit = f"{self.currency} {word}".strip() or "amount"
        if self.whole:
            size, unit = self.whole / 100, "% of exposure"
        return StoryChart(kind, title, unit, (amounts / size).to_frame(title), marked)


def _valued(study: Study) -> tuple[book.BookResults, _Money]:
    found = book.result(study)
    run = found.allowance
    if not (run.pds(1) > 0).any(axis=None):
        raise EstimationError(
            "The ratings hold no default, so they cannot tell a loss. Add a history with defaults, or give the "
            "Combined model a master scale."
        )
    has_amounts = tape_file(study) is not None or (run.exposure != 1).any()
    return found, _Money(run.book.currency, None if has_amounts else float(run.exposure.sum()))


def loss(study: Study) -> Answer:
    found, money = _valued(study)
    run, exposure = found.allowance, found.allowance.exposure.sum()
    coverage = f"{text.percent(run.total / (exposure or np.nan))} of an exposure of {money(exposure)}"
    sentence = f"We expect to lose {money.words(run.total)}" + f", or {coverage}" * (not money.whole) + "."
    if defaulted := run.amounts[run.stages == 3].sum():
        sentence += f" Of that, {money(defaulted)} is on loans already in default."
    if overlays := run.overlay_amounts.sum():
        sentence += f" It includes overlays of {money(overlays)}."
    standard = run.conventions.standard
    covers = (
        "each loan's whole life" if standard == "cecl" else "twelve months, or the life of a loan that has worsened"
    )
    weights = ", ".join(f"{name} {share:.0%}" for name, share in run.weights.items())
    basis = f"This is the {STANDARDS[standard]} allowance: it covers {covers}."
    basis += f" The scenarios' weights are {weights}." if study.macro_files else " It is an average over the cycle."
    by_grade = run.summary("rating")["allowance"].iloc[:-1].rename(str)
    chart = money.chart("columns", "Allowance by rating", by_grade, str(by_grade.idxmax()))
    note = "of the exposure" if money.whole else coverage
    return Answer("loss", money(run.total), note, sentence, basis, chart, _cautions(study, found, money))


def _cautions(study: Study, found: book.BookResults, money: _Money) -> tuple[Caution, ...]:
    """Ranked: no real loans, faults of the data or the scenario, the weights, and last the fit of single grades."""
    run, own = found.allowance, book.headline_of(study, found).cautions
    ends = run.scenarios["allowance"] + run.overlay_amounts.sum()
    spread = (
        f"At the loans' present stages, today's allowance would be {money.words(ends.min())} under “{ends.idxmin()}” "
        f"alone, and {money(ends.max())} under “{ends.idxmax()}”."
    )
    if found.basis.has_placeholders:
        weights = Caution(
            f"The scenarios' weights are placeholders. {spread} Set your weights on the Loan book page.", True
        )
    else:
        weights = Caution(f"The scenarios' weights are a judgement. {spread}" * (len(ends) > 1))
    no_tape = "No loan tape is loaded, so the rated obligors stand in for loans. Upload one on the Loan book page."
    first = [Caution(no_tape, True)] if tape_file(study) is None else []
    own = tuple(one for one in own if not one.startswith("No loan tape"))
    grave = [one for one in own if one.serious and not isinstance(one, RejectedPds)]
    stale, end = [], study.window[1]
    if run.book.as_of and abs((run.book.as_of - end).days) > DAYS_PER_YEAR:
        apart = f"The ratings end in {end:%B %Y} and the loans date from {run.book.as_of:%B %Y}"
        stale = [Caution(f"{apart}, so the cycle shown is not theirs. Load ratings and loans of one date.", True)]
    return gathered(first, grave, [weights], stale, own)


def stress(study: Study) -> Answer:
    found, money = _valued(study)
    name, baseline = found.basis.stress, found.basis.baseline
    expected = found.under(baseline).totals((4,))["default_losses"].iloc[0]
    past = [past_year(study, found, year) for year in YEARS]
    known = [(one.year, money(one.loss)) for one in past if one.loss is not None]
    beside = ", ".join(f"{one.year}: {UNKNOWN if one.loss is None else money(one.loss)}" for one in past)
    repeats = "".join(f" A repeat of {year} would lose {amount}." for year, amount in known[:1])
    repeats = repeats[:-1] + f", and of {known[1][0]}, {known[1][1]}." if known[1:] else repeats
    basis = f"Each is the loss on today's loans from new defaults within twelve months. {_sources(past)}"
    if found.allowance.conventions.cyclical_lgd and known:
        basis += " Past years keep each loan's usual loss given default."
    rows = [(baseline, expected, f"{found.basis.model} model")]
    if study.macro_files:
        totals = found.stressed.totals((4, book.FED_QUARTERS))
        first, charge = totals["default_losses"].iloc[0], totals["provision_charge"].iloc[-1]
        rows.append((name, first, rows[0][2]))
        value, note = money(first), f"{name}. {beside}"
        sentence = (
            f"“{name}” would lose {money.words(first)} within a year, against {money(expected)} under “{baseline}”."
            f"{repeats} Over nine quarters of the stress, provisions would "
            f"{'cost' if charge >= 0 else 'release'} {money(abs(charge))}."
        )
        yearly = found.stressed.totals((4, 8, 12))["default_losses"].diff().iloc[1:]
        if yearly.max() > first:
            later = "second" if yearly.idxmax() == 8 else "third"
            sentence += f" Its {later} year is the worst, with a loss of {money(yearly.max())}."
    else:
        value, note = UNKNOWN, f"Add macro data. {beside}"
        sentence = f"A stress needs macro data. An average year would lose {money.words(expected)}.{repeats}"
    rows += [(f"As in {one.year}", np.nan if one.loss is None else one.loss, one.source or "no data") for one in past]
    table = pd.DataFrame(rows, columns=["case", "loss", "rests on"]).set_index("case")
    chart = money.chart("bars", "Loss within a year", table["loss"].dropna(), name)
    tables = {"Stress beside past years": sheet(table, _in(money) + basis)}
    return Answer("stress", value, note, sentence, basis, chart, found.wrong_signs, tables)


def _sources(past: list[PastYear]) -> str:
    sentences = []
    for source in dict.fromkeys(one.source for one in past):
        years = [str(one.year) for one in past if one.source == source]
        sentences.append(
            f"{' and '.join(years)} rest{'s' * (len(years) == 1)} on {source}."
            if source
            else f"The data cannot tell {' or '.join(years)}: that takes a year in the window with {MIN_DEFAULTS} "
            "defaults and every grade of the book, or else an agency's grades."
        )
    return " ".join(sentences)


def change(study: Study, earlier: Study) -> Answer:
    money = _valued(study)[1]
    moved = book.change(for_allowance(study), for_allowance(earlier))
    then = f"{book.result(earlier).allowance.book.as_of or earlier.window[1]:%B %Y}"
    steps = moved.steps[moved.steps.abs() > 1e-9 * moved.closing]
    sentence = f"Since {then} the allowance has not changed."
    if len(steps):
        way, cause = book.leading_step(moved)
        sentence = (
            f"Since {then} the allowance has gone from {money(moved.opening)} to {money.words(moved.closing)}. The "
            f"largest step {way}, {_signed(money, moved.steps[cause])}, comes from "
            f"{_CAUSES.get(cause, cause)}."
        )
    basis = "The steps add up to the change, with nothing left over."
    basis += " Both are shares of today's exposure." * bool(money.whole)
    basis += " The sample is compared with itself a year before." * (study.previous is None)
    if len(small := steps.abs().sort_values(ascending=False).index[STEPS_SHOWN:]) > 1:
        steps = pd.concat([steps.drop(small), pd.Series({"other steps": steps[small].sum()})])
    amounts = pd.Series([moved.opening, *steps, moved.closing], ["Before", *steps.index.str.capitalize(), "Now"])
    chart = money.chart("steps", "The allowance, step by step", amounts)
    note = f"from {money(moved.opening)} in {then}"
    return Answer("change", _signed(money, moved.closing - moved.opening), note, sentence, basis, chart, moved.cautions)


def names(study: Study) -> Answer:
    if tape_file(study) is None:
        return Answer("names", UNKNOWN, "add a loan tape", "Names come from a loan tape, and none is loaded.")
    found, money = _valued(study)
    run, scale = found.allowance, found.basis.book.scale
    loans = run.loans.assign(state=run.book.state)[run.stages < 3]
    if not (total := loans["allowance"].sum()) > 0:
        return Answer("names", UNKNOWN, "no performing loan", "No performing loan has an allowance.")
    sums = {"state": "max", "exposure": "sum", "allowance": "sum"}
    top = loans.groupby("borrower", observed=True).agg(sums).nlargest(NAMES_SHOWN, "allowance").rename(str)
    top.insert(0, "rating", [scale.states[at].shown_as or scale.names[at] for at in top.pop("state")])
    held, first = top["allowance"].sum(), top.iloc[0]
    sentence = (
        f"The top {len(top)} hold {money(held)} of the allowance on performing loans, or {held / total:.0%}. First is "
        f"{top.index[0]}, rated {first['rating']}, with {money(first['allowance'])} on {money(first['exposure'])}."
    )
    basis = "Borrowers are ranked by the allowance on their loans that are not in default, and show their worst rating."
    amounts = top["allowance"].set_axis([f"{_cut(name)} ({grade})" for name, grade in top["rating"].items()])
    chart = money.chart("bars", "Allowance by borrower", amounts, amounts.index[0])
    tables = {"Largest names": sheet(top, _in(money) + basis)}
    note = f"top {len(top)}, {held / total:.0%} of the performing allowance"
    return Answer("names", money(held), note, sentence, basis, chart, tables=tables)


def _signed(money: _Money, value: float) -> str:
    return "+" * bool(value > 0) + money(value)


def _in(money: _Money) -> str:
    return f"In {money.currency}. " if money.currency else ""


def _cut(name: object, length: int = 28) -> str:
    return str(name) if len(str(name)) <= length else f"{str(name)[: length - 1]}…"
