import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ratemig_core as rm
from ratemig_core.read.loans.tape import load_loans
from tests.book.cases import MATRIX, MODEL, loans, model_of, random_tape

YIELDS, BOND = {"A": 0.04, "B": 0.08}, {"balance": 100, "maturity": 2, "lgd": 0.6}
VALUES = np.array([5 + 105 / 1.04, 5 + 105 / 1.08, 40])


def test_the_worked_case():
    risk = rm.migration_var(loans(BOND), MODEL, YIELDS, paths=400_000)
    assert np.unique(risk.values.round(4)).tolist() == [40, 102.2222, 105.9615]
    summary = risk.summary()
    assert summary["mean"] == pytest.approx(104.9654, abs=3 * summary["mean error"])
    assert summary["standard deviation"] == pytest.approx(6.6163, rel=0.02)
    assert np.unique(risk.default_only_values.round(4)).tolist() == [40, 105.9615]
    twice = rm.migration_var(loans(BOND, BOND | {"segment": "Other"}, borrower="One"), MODEL, YIELDS, paths=400_000)
    np.testing.assert_allclose(twice.values, 2 * risk.values)


def test_two_borrowers_follow_the_bivariate_normal_law():
    risk = rm.migration_var(loans(BOND, BOND | {"rating": "B", "balance": 1000}), MODEL, YIELDS, correlation=0.4)
    edges = stats.norm.ppf(np.pad(MATRIX[:2].cumsum(axis=1), [(0, 0), (1, 0)]).clip(1e-15, 1 - 1e-15))
    law = stats.multivariate_normal(cov=[[1, 0.4], [0.4, 1]], seed=0)
    for first, second in np.ndindex(3, 3):
        chance = law.cdf([edges[0, first + 1], edges[1, second + 1]], lower_limit=[edges[0, first], edges[1, second]])
        seen = np.isclose(risk.values, VALUES[first] + 10 * VALUES[second]).mean()
        assert seen == pytest.approx(chance, abs=4 * (chance / 1e5) ** 0.5)
    assert "correlation of 0.4" in risk.dependence


def test_a_large_book_reaches_vasiceks_limit():
    model = model_of([[0.98, 0.02], [0, 1]], "AD")
    book = loans(*[{}] * 4000, scale=model.scale, balance=1, rate=0, lgd=1)
    summary = rm.migration_var(book, model, {"A": 0.0}, correlation=0.2, paths=30_000).summary(0.99)
    limit = stats.norm.cdf((stats.norm.ppf(0.02) + 0.2**0.5 * stats.norm.ppf(0.99)) / 0.8**0.5) - 0.02
    assert summary["VaR"] == pytest.approx(4000 * limit, abs=3 * summary["VaR error"])
    assert summary["VaR error"] < 0.03 * summary["VaR"]


def test_a_borrowers_positions_of_different_grades_move_together():
    book = loans(BOND, BOND | {"rating": "B", "balance": 1000}, borrower="One")
    seen = np.unique(rm.migration_var(book, MODEL, YIELDS, correlation=0.2).values.round(6))
    pairs = [(0, 0), (0, 1), (1, 2), (2, 2)]
    assert seen.tolist() == pytest.approx(sorted(VALUES[a] + 10 * VALUES[b] for a, b in pairs))


def test_contributions_add_up_to_the_cte_and_threads_change_nothing():
    tape = random_tape(60, ["A", "B", "D"]).assign(borrower=np.arange(60) // 3, segment=np.arange(60) % 2)
    tape.loc[0, ["balance", "rating", "days_past_due"]] = 50_000, "B", 0
    one, two = (rm.migration_var(load_loans(tape, MODEL.scale), MODEL, YIELDS, paths=5500, threads=n) for n in (1, 2))
    assert (one.values == two.values).all()
    for level, by in ((0.99, "borrower"), (0.9, "segment")):
        assert one.contributions(level, by).sum() == pytest.approx(one.summary(level)["CTE"])
    assert one.contributions().index[0] == "0"
    tied = rm.migration_var(loans(BOND), MODEL, YIELDS)
    assert tied.contributions(0.95).sum() == pytest.approx(tied.summary(0.95)["CTE"])


def test_cash_flows_follow_the_schedule_and_the_curve():
    curves = pd.DataFrame({"A": [0.02, 0.06], "B": [0.5, 0.5]}, [1, 3])
    book = loans({"balance": 300, "amortisation": "linear", "rate": 0.1})
    for given in (curves, curves.T):
        best = rm.migration_var(book, MODEL, given, paths=100).values.max()
        assert best == pytest.approx(130 + 120 / 1.02 + 110 / 1.04**2)


def test_a_model_with_a_cycle_uses_it(stress, book, corporate):
    run = rm.project(stress, book, paths=2000, method="moments")
    tape = loans(*[{}] * 500, scale=corporate.scale, rating="B", balance=1, rate=0, lgd=1)
    risk = rm.migration_var(tape, run, dict.fromkeys(corporate.scale.grades, 0.0), paths=5000, correlation=0.5)
    pds = run.outlook.cumulative_pds[:, 3, 5]
    assert 500 - risk.values.mean() == pytest.approx(500 * pds.mean(), rel=0.03)
    assert risk.values.var() == pytest.approx(500**2 * pds.var() + 500 * (pds * (1 - pds)).mean(), rel=0.12)
    assert "own cycle. The correlation that was given is not used" in risk.dependence


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"yields": {"A": 0.04}}, "'B'"),
        ({"yields": {"A": 4, "B": 8}}, "0.04 for 4%"),
        ({"paths": 10**8}, "1,000,000"),
        ({"correlation": 1.5}, "correlation"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises(rm.InputError, match=words):
        rm.migration_var(loans(BOND), MODEL, **{"yields": YIELDS} | arguments)


@pytest.mark.parametrize("terms", [[1, 2], [1, 2, 3]])
def test_numbered_grades_are_not_taken_for_the_terms_of_the_yields(terms):
    model = model_of([[0.5, 0.5, 0], [0, 0.9, 0.1], [0, 0, 1]], "12D")
    curves = pd.DataFrame({"1": 0.04, "2": 0.08}, terms)
    for given in (curves, curves.T)[: len(terms) - 1]:
        risk = rm.migration_var(loans(BOND, scale=model.scale, rating="1"), model, given, paths=100)
        assert np.unique(risk.values.round(8)) == pytest.approx(VALUES[1::-1])
