from dataclasses import replace

import numpy as np
import pytest

import ratemig_core as rm
from ratemig_core.read.loans.tape import load_loans
from tests.book.cases import MODEL, WORSE, loans, random_tape

BOTH, WEIGHTS = {"base": MODEL, "bad": WORSE}, {"base": 0.9, "bad": 0.1}
KEPT = {"loan": "kept", "rating": "B", "days_past_due": 0}


def run(*rows, outlooks=BOTH, weights=WEIGHTS, as_of="2024-12-31", **conventions):
    return rm.allowance(loans(*rows, as_of=as_of), outlooks, weights, **{"standard": "cecl"} | conventions)


@pytest.mark.parametrize(
    ("step", "after"),
    [
        ("new loans", lambda: run(KEPT, {"loan": "new"})),
        ("repayments", lambda: run(KEPT | {"balance": 700})),
        ("time", lambda: run(KEPT | {"maturity": 2}, as_of="2025-12-31")),
        ("ratings", lambda: run(KEPT | {"rating": "A"})),
        ("loan terms", lambda: run(KEPT | {"lgd": 0.6, "maturity": 5})),
        ("model", lambda: run(KEPT, outlooks={"base": WORSE, "bad": WORSE})),
        ("model", lambda: run(KEPT, standard="ifrs9")),
        ("scenarios", lambda: run(KEPT, outlooks={"other": WORSE}, weights=None)),
        ("weights", lambda: run(KEPT, weights={"base": 0.5, "bad": 0.5})),
        ("stage transfers", lambda: run(KEPT | {"rating": "D"})),
        ("overlays", lambda: run(KEPT, overlays={"War": 5})),
    ],
)
def test_one_change_is_all_in_its_own_step(step, after):
    before, after = run(KEPT), after()
    steps = rm.explain_change(before, after).steps
    assert steps[steps != 0].to_dict() == pytest.approx({step: after.total - before.total})


def test_loans_that_are_gone_were_repaid_or_written_off():
    change = rm.explain_change(before := run(KEPT, {"loan": "paid"}, {"loan": "lost", "rating": "D"}), run(KEPT))
    wanted = {"repayments": -before.loans["allowance"]["paid"], "write-offs": -400}
    assert change.steps[change.steps != 0].to_dict() == pytest.approx(wanted)


def test_everything_at_once_leaves_no_residual():
    first, second = (
        random_tape(300, ["A", "B", "D"], 1).iloc[:250],
        random_tape(300, ["A", "B", "D"], 2).iloc[::-1][:260],
    )
    before = rm.allowance(load_loans(first, MODEL.scale), BOTH, WEIGHTS, overlays={"War": 50})
    after = rm.allowance(load_loans(second, MODEL.scale), {"bad": MODEL, "base": WORSE}, step="quarter", threshold=2)
    change = rm.explain_change(before, after)
    assert change.steps.sum() == pytest.approx(after.total - before.total, rel=1e-12)
    table = change.movements
    np.testing.assert_allclose(table.iloc[:-1].sum(), table.loc["Closing"])
    np.testing.assert_allclose(table.loc["Closing"], after.summary()["allowance"])
    assert table.filter(like="Transfers", axis=0)["Total"].tolist() == [0, 0, 0]
    moved = before.loans.join(after.loans["stage"], rsuffix="_after", how="inner").query(
        "stage == 1 and stage_after == 2"
    )
    assert table.loc["Transfers to stage 2", "Stage 1"] == pytest.approx(-(moved["allowance"] - moved["overlay"]).sum())


def test_a_projections_model_and_scenario_are_told_apart(stress, book, corporate):
    tape = loans({"rating": "B"}, scale=corporate.scale)
    other = replace(stress, model=rm.fit_cumulative_link(corporate.counts("quarter"), stress.transform.factors()))

    def under(model, size):
        scenario = rm.Scenario("Stress", (rm.Shock("Real GDP", size),))
        return rm.allowance(tape, rm.project(model, book, scenario, paths=50, method="moments"))

    before, refitted, after = under(stress, -1.0), under(other, -1.0), under(other, -3.0)
    steps = rm.explain_change(before, after).steps
    wanted = {"model": refitted.total - before.total, "scenarios": after.total - refitted.total}
    assert steps[steps != 0].to_dict() == pytest.approx(wanted)


def test_ids_that_do_not_match_are_a_serious_caution():
    (caution,) = rm.explain_change(run({"loan": "007"}), run({"loan": "7"})).cautions
    assert caution.serious
    assert "Check the column of ids" in caution
