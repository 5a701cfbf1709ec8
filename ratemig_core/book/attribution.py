"""`explain_change`: why the allowance moved between two runs, with nothing left over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratemig_core.arrays import Floats, Ints
from ratemig_core.book.allowance import STAGE_NAMES, Allowance
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook
from ratemig_core.cautions import Caution, gathered
from ratemig_core.data.clock import DAYS_PER_YEAR
from ratemig_core.errors import InputError, RateMigError
from ratemig_core.projection.stress_model import StressModel

STEPS = (
    "new loans",
    "repayments",
    "write-offs",
    "time",
    "ratings",
    "loan terms",
    "model",
    "scenarios",
    "weights",
    "stage transfers",
    "overlays",
)
_MONTH = 1 / 12


@dataclass(frozen=True, eq=False)
class AllowanceChange:
    """`steps` adds up to `closing` less `opening`. `movements` is the table by stage of IFRS 7, 35H and 35I."""

    opening: float
    closing: float
    steps: "pd.Series[float]"
    movements: pd.DataFrame
    cautions: tuple[Caution, ...]


def explain_change(before: Allowance, after: Allowance) -> AllowanceChange:
    """The change from one run to another: `.steps` by cause, and `.movements` by stage.

    before, after: from `allowance`, on one scale. Loans are matched by their ids.

    New loans enter at their closing allowance. Those that are gone leave at their opening one, as write-offs if they
    were in stage 3. The others are valued again after each change in turn, in the order of `.steps` and at their
    opening stages, and change stage last. Another order would share the same total out otherwise.

    >>> model = rm.from_matrix(pd.DataFrame([[0.96, 0.04], [0, 1]], ["A", "D"], ["A", "D"]))
    >>> tapes = (pd.DataFrame({"loan": ["x"], "rating": "A", "balance": owed, "lgd": 0.5}) for owed in (1000, 600))
    >>> change = rm.explain_change(*(rm.allowance(rm.read_loans(tape, model.scale), model) for tape in tapes))
    >>> round(float(change.steps["repayments"]), 2)
    -8.0
    """
    if not (isinstance(before, Allowance) and isinstance(after, Allowance)):
        raise InputError("Give two results of allowance(), the earlier first.")
    if before.book.scale.names != after.book.scale.names:
        raise InputError("The two runs are on different scales, so their ratings cannot be compared. Use one scale.")
    currencies = {before.book.currency, after.book.currency} - {""}
    if len(currencies) > 1:
        raise InputError(f"The two runs are in {' and '.join(sorted(currencies))}. Give both tapes in one currency.")
    match = after.book.ids.get_indexer(before.book.ids)
    old, new = np.flatnonzero(match >= 0), match[match >= 0]
    gone, fresh = match < 0, np.bincount(new, minlength=len(after.book)) == 0
    steps, notes = pd.Series(0.0, pd.Index(STEPS, name="step"), name="change"), list[Caution]()
    steps["new loans"] = after.modelled[fresh].sum()
    steps["write-offs"] = 0.0 - before.modelled[gone & (before.stages == 3)].sum()
    steps["repayments"] = 0.0 - before.modelled[gone & (before.stages < 3)].sum()
    steps["overlays"] = after.overlay_amounts.sum() - before.overlay_amounts.sum()
    reached = before.modelled[old].sum()
    for name, total in _totals(before, after, old, new, notes) if len(old) else ():
        steps[name] += total - reached
        reached = total
    steps["stage transfers"] = after.modelled[new].sum() - reached
    steps[steps.abs() < 1e-12 * max(before.total, after.total)] = 0.0
    if len(old) < 0.1 * min(len(before.book), len(after.book)):
        doubt = f"Only {len(old):,} loans have the same id in both runs, so nearly all count as repaid and new."
        notes.append(Caution(f"{doubt} Check the column of ids in both tapes.", serious=True))
    if not (before.book.has_ids and after.book.has_ids) and before.book.digest != after.book.digest:
        doubt = "The loans have no ids, so they are matched by position, and the steps that concern loans are mixed."
        notes.append(Caution(f"{doubt} Use tapes with a column of ids.", serious=True))
    movements = _movements(before, after, old, new)
    return AllowanceChange(before.total, after.total, steps, movements, gathered(notes))


def _totals(
    before: Allowance, after: Allowance, old: Ints, new: Ints, notes: list[Caution]
) -> Iterator[tuple[str, float]]:
    """The allowance of the loans of both runs at their opening stages, with one more thing as it is in the later."""
    then, now = before.book.take(old), after.book.take(new)
    run = replace(before, book=then, overlays={})

    def changed(**columns: Any) -> Allowance:
        return replace(run, book=replace(run.book, **columns))

    def total(run: Allowance, weights: Mapping[str, float] = before.weights) -> float:
        return float((run.by_stage(before.stages[old]) @ np.array([weights[name] for name in run.outlooks])).sum())

    yield "repayments", total(run := changed(balance=now.balance, undrawn=now.undrawn))
    yield "time", total(run := changed(maturity=_aged(then, now)))
    # A new default is a stage transfer. Until that step it keeps its grade, and so does one that the model lacked.
    rated = next(iter(before.outlooks.values())).inputs.model.observed & ~now.scale.absorbing
    yield "ratings", total(run := changed(state=np.where(rated[now.state], now.state, then.state)))
    known = {name: lgd for name, lgd in before.conventions.segment_lgds.items() if name in now.segments}
    book = replace(now, state=run.book.state)
    yield "loan terms", total(run := replace(run, book=book, conventions=replace(run.conventions, segment_lgds=known)))

    run = replace(run, conventions=after.conventions)
    try:
        refitted = {name: _refitted(one, after.outlooks.get(name), after) for name, one in before.outlooks.items()}
        modelled = total(replace(run, outlooks=refitted))
    except RateMigError:
        modelled = total(run)
        notes.append(Caution("The later model cannot run the earlier scenarios, so its change is in “scenarios”."))
    yield "model", modelled
    run = replace(run, outlooks=after.outlooks, weights=after.weights)
    if set(before.weights) == set(after.weights):
        yield "scenarios", total(run)
        yield "weights", total(run, after.weights)
    else:
        notes.append(Caution("The two runs weight different scenarios, so the new weights are in “scenarios”."))
        yield "scenarios", total(run, after.weights)


def _aged(then: LoanBook, now: LoanBook) -> Floats:
    """The maturities after time alone. What is left beyond that is an extension, and so a change of terms."""
    passed = (now.as_of - then.as_of).days / DAYS_PER_YEAR if now.as_of and then.as_of else 0.0
    aged = np.maximum(then.maturity - passed, _MONTH)
    return np.where(now.maturity <= aged + _MONTH, now.maturity, aged)


def _refitted(earlier: BookOutlook, namesake: BookOutlook | None, after: Allowance) -> BookOutlook:
    """The earlier scenario under the later model."""
    later = namesake or next(iter(after.outlooks.values()))
    model, economy = later.inputs.model, earlier.inputs.model.economy
    if earlier.macro is None or not isinstance(model, StressModel) or later.macro is None:
        return namesake or earlier
    if model.frequency != earlier.inputs.model.frequency:
        raise InputError("The models have different periods.")
    inputs = replace(later.inputs, model=replace(model, economy=economy), steps=earlier.inputs.steps)
    return BookOutlook(inputs, earlier.macro, later.paths, later.seed)


def _movements(before: Allowance, after: Allowance, old: Ints, new: Ints) -> pd.DataFrame:
    """Loans change stage at their opening allowance, and are then remeasured in their new one."""

    def by_stage(stages: Ints, amounts: Floats) -> Any:
        return np.bincount(stages - 1, amounts, 3)

    then, now, opening = before.stages[old], after.stages[new], before.modelled[old]
    rows = {"Opening": by_stage(before.stages, before.amounts)}
    for stage in (1, 2, 3):
        moved = opening * (now == stage)
        rows[f"Transfers to stage {stage}"] = by_stage(now, moved) - by_stage(then, moved)
    rows["Remeasurement"] = by_stage(now, after.modelled[new] - opening)
    rows["New loans"] = by_stage(np.delete(after.stages, new), np.delete(after.modelled, new))
    rows["Repaid or written off"] = 0.0 - by_stage(np.delete(before.stages, old), np.delete(before.modelled, old))
    added = [by_stage(run.stages, run.amounts - run.modelled) for run in (before, after)]
    rows["Overlays"] = added[1] - added[0]
    rows["Closing"] = by_stage(after.stages, after.amounts)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="movement"), list(STAGE_NAMES))
    return table.assign(Total=table.sum(axis=1).mask(lambda total: total.abs() < 1e-12 * after.total, 0.0))
