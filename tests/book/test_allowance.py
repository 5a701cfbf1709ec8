from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ratemig_core as rm
from ratemig_core.book.conventions import Conventions
from ratemig_core.book.loans import LoanBook
from ratemig_core.book.outlooks import BookOutlook
from ratemig_core.read.loans.tape import load_loans
from tests.book.cases import MATRIX, MODEL, WORSE, loans, looped, model_of, random_tape

FIVE = (
    {"origination_rating": "A"},
    {"rating": "B", "origination_rating": "A"},
    {"rating": "B", "origination_rating": "B", "amortisation": "linear", "days_past_due": 45},
    {"balance": 600, "undrawn": 400, "ccf": 0.5},
    {"rating": "D"},
)
RECESSION = rm.Scenario("Recession", (rm.Shock("Real GDP", -2.0, periods=4),))


@pytest.fixture(scope="module")
def runs(stress, book):
    return {s.name: rm.project(stress, book, s, paths=200, method="moments") for s in (rm.Scenario("Base"), RECESSION)}


def test_the_worked_case():
    result = rm.allowance(loans(*FIVE), MODEL, step="year")
    assert result.loans["stage"].tolist() == [1, 2, 2, 1, 3]
    assert result.loans["ecl_12m"].tolist() == pytest.approx([3.8095, 38.0952, 38.0952, 3.0476, 400], abs=5e-5)
    assert result.loans["ecl_lifetime"].tolist() == pytest.approx([18.4568, 90.4956, 65.358, 14.7654, 400], abs=5e-5)
    assert result.total == pytest.approx(562.7107, abs=5e-5)
    assert result.loans.eval("pd_lifetime / pd_origination")["L1"] == pytest.approx(4.81, abs=5e-3)
    assert result.loans["reason"].tolist()[1:3] == [
        "Lifetime PD at least 3 times that at origination",
        "Over 30 days past due",
    ]
    # The published total, 589.0758, adds up the five rounded figures.
    assert rm.allowance(loans(*FIVE), MODEL, standard="cecl", step="year").total == pytest.approx(589.07574, abs=5e-6)
    annuity = rm.allowance(loans({"rating": "B", "amortisation": "annuity"}), MODEL, step="year").loans.iloc[0]
    assert (annuity["stage"], annuity["ecl_lifetime"]) == (1, pytest.approx(66.2090, abs=5e-5))


@pytest.mark.parametrize("step", ["month", "quarter", "year"])
def test_the_last_step_is_cut_at_a_calendar_maturity(step):
    model = model_of([[0.96, 0.04], [0, 1]], "AD")
    tape = pd.DataFrame(
        {"rating": "A", "balance": 1000, "lgd": 0.5, "maturity": ["2025-01-31", "2026-01-31", "2026-12-31"]}
    )
    result = rm.allowance(load_loans(tape, model.scale, "2024-12-31"), model, standard="cecl", step=step)
    assert result.loans["allowance"].tolist() == pytest.approx([1.6980, 21.6301, 39.2], abs=5e-5)


@pytest.mark.parametrize(("step", "years"), [("month", 1 / 12), ("quarter", 0.25), ("year", 1.0)])
def test_it_agrees_with_a_plain_loop_over_loans(step, years):
    tape, models, weights = random_tape(150, ["A", "B"]), {"base": MODEL, "bad": WORSE}, {"base": 0.7, "bad": 0.3}
    result = rm.allowance(load_loans(tape, MODEL.scale), models, {"base": 7, "bad": 3}, step=step, threshold=2)
    curves = {name: np.array([m.matrix(k * years)["D"] for k in range(int(7 / years))]) for name, m in models.items()}
    quarterly = np.array([MODEL.matrix(k / 4)["D"] for k in range(28)])
    for loan, got in zip(tape.itertuples(), result.loans.itertuples(), strict=True):
        now, first = "AB".index(loan.rating), "AB".index(loan.origination_rating)
        short, life, pd_now = sum(
            w * np.array(looped(loan, curves[name][:, now], years)) for name, w in weights.items()
        )
        stage = 2 if loan.days_past_due > 30 or pd_now >= 2 * looped(loan, quarterly[:, first], 0.25)[2] else 1
        stage = 3 if loan.days_past_due > 90 else stage
        wanted = {1: short, 2: life, 3: loan.lgd * (loan.balance + 0.5 * loan.undrawn)}[stage]
        assert (got.stage, got.allowance) == (stage, pytest.approx(wanted, rel=1e-9))
    assert set(result.loans["stage"]) == {1, 2, 3}


def test_the_pd_at_origination_is_for_the_remaining_life_of_one_who_lasted():
    book = loans({"origination_rating": "A", "origination_date": "2022-12-31"})
    two, five = (np.linalg.matrix_power(MATRIX, years)[0, 2] for years in (2, 5))
    assert rm.allowance(book, MODEL).loans["pd_origination"].iloc[0] == pytest.approx((five - two) / (1 - two))


def test_investment_grade_can_be_exempt_and_the_tapes_stages_kept():
    scale = replace(MODEL.scale, last_investment_grade="B")
    book = replace(
        loans({"rating": "B", "origination_rating": "A", "stage": 1}, {"stage": 2}, {"rating": "D", "stage": 1}),
        scale=scale,
    )
    assert rm.allowance(book, MODEL).loans["stage"].tolist() == [2, 1, 3]
    assert rm.allowance(book, MODEL, exempt_investment_grade=True).loans["stage"].tolist() == [1, 1, 3]
    kept = rm.allowance(book, MODEL, keep_stages=True)
    assert kept.loans["stage"].tolist() == [1, 2, 3]
    assert kept.stage_differences[["tape", "rules"]].to_numpy().tolist() == [[1, 2], [2, 1], [1, 3]]


def test_an_lgd_comes_from_the_column_the_recovery_the_collateral_or_the_segment():
    rows = (
        {"lgd": 0.2, "recovery": 0.1},
        {"recovery": 0.7},
        {"collateral": 500},
        {"segment": "Ships"},
        {"collateral": 5000},
        {},
    )
    result = rm.allowance(loans(*rows, lgd=None), MODEL, lgd=0.5, haircut=0.2, segment_lgds={"Ships": 0.8})
    assert result.loans["lgd"].tolist() == pytest.approx([0.2, 0.3, 0.5 * 0.6, 0.8, 0, 0.5])


def test_what_the_tape_lacks_is_a_serious_caution():
    bare = rm.allowance(load_loans(pd.DataFrame({"rating": ["A"], "balance": [1]}), MODEL.scale), MODEL)
    (caution,) = (one for one in bare.cautions if one.serious)
    assert all(part in caution for part in ("maturity (5 years)", "LGD (45%)", "rate (0.0%)", "origination rating"))
    full = loans({"origination_rating": "A", "origination_date": "2024-01-31", "days_past_due": 0})
    assert not [one for one in rm.allowance(full, MODEL).cautions if one.serious]


def test_overlays_are_named_and_shared_out_by_allowance():
    book = loans({"segment": "Oil"}, {"segment": "Oil", "rating": "B"}, {"segment": "Food"})
    plain, overlays = rm.allowance(book, MODEL), {"War": 10, "Oil": rm.Overlay(share=0.5, segment="Oil")}
    result, own = rm.allowance(book, MODEL, overlays=overlays), plain.loans["allowance"]
    assert result.overlay_amounts.to_dict() == pytest.approx({"War": 10, "Oil": 0.5 * own.iloc[:2].sum()})
    assert result.loans["overlay"].iloc[2] == pytest.approx(10 * own.iloc[2] / plain.total)
    assert result.summary().loc["Total", "allowance"] == pytest.approx(plain.total + result.overlay_amounts.sum())


@pytest.mark.parametrize("cyclical", [False, True])
def test_the_table_behind_a_loan_gives_its_figures(runs, corporate, cyclical):
    book = load_loans(random_tape(12, ["BBB", "B", "CCC"], seed=3), corporate.scale)
    result = rm.allowance(book, runs, {"Base": 3, "Recession": 1}, cyclical_lgd=cyclical)
    for loan, row in result.loans.iterrows():
        table = result.explain(loan)
        by_hand = table.eval("weight * marginal_pd * lgd * exposure * discount_factor")
        assert (by_hand[table["years"] < 1.0001].sum(), by_hand.sum()) == pytest.approx(
            (row["ecl_12m"], row["ecl_lifetime"])
        )


def test_a_portfolio_as_loans_has_the_projections_expected_credit_loss(runs, book):
    loan_book, run = LoanBook.of_portfolio(book, 0.25), runs["Recession"]
    result = rm.allowance(loan_book, run, step="quarter", rate=0.03, reversion_years=0)
    wanted = run.outlook.expected_credit_loss(0.03, 5.0)[["12-month", "lifetime"]].sum()
    assert result.loans[["ecl_12m", "ecl_lifetime"]].sum().tolist() == pytest.approx(wanted.tolist(), rel=1e-9)


def test_a_projections_own_means_are_those_of_its_paths_drawn_again(runs, corporate):
    book, outlook = load_loans(random_tape(30, ["BBB", "CCC"]), corporate.scale), BookOutlook.of(runs["Recession"])
    taken, drawn = (
        rm.allowance(book, one).loans["ecl_lifetime"] for one in (outlook, replace(outlook, projected=None))
    )
    np.testing.assert_allclose(taken, drawn)


def test_matrices_return_to_the_long_run_in_a_straight_line(stress, book, corporate):
    run = rm.project(stress, book, RECESSION, steps=4, paths=50, method="moments")
    outlook, tape = BookOutlook.of(run), loans({"rating": "B"}, scale=corporate.scale)
    (matrices,) = outlook.matrices((None,), np.random.default_rng([0, 0]), 50)
    last = matrices[:, -1].mean(axis=0)
    place = np.mean([np.linalg.multi_dot(path) for path in matrices], axis=0)
    for share in (0.75, 0.25, 0, 0, 0, 0, 0, 0):
        place = place @ (share * last + (1 - share) * stress.long_run[None])
    assert rm.allowance(tape, run, reversion_years=0.5).loans["pd_lifetime"].iloc[0] == pytest.approx(place[5, 7])


def test_frye_and_jacobs_cases_and_their_mean():
    assert rm.frye_jacobs_lgd(0.05, 0.08, 0.4, 0.2) == pytest.approx(0.3197, abs=5e-5)
    assert rm.frye_jacobs_lgd(0.10, 0.03, 0.4, 0.15) == pytest.approx(0.4554, abs=5e-5)

    def loss(z):
        now = stats.norm.cdf((stats.norm.ppf(0.03) + 0.15**0.5 * z) / 0.85**0.5)
        return now * rm.frye_jacobs_lgd(now, 0.03, 0.4, 0.15) * stats.norm.pdf(z)

    assert integrate.quad(loss, -8, 8)[0] == pytest.approx(0.03 * 0.4)


def test_cyclical_lgd_is_applied_path_by_path(runs, stress, corporate):
    tape, run = loans({"rating": "B", "lgd": 0.37, "rate": 0, "maturity": 2}, scale=corporate.scale), runs["Recession"]
    (matrices,) = BookOutlook.of(run).matrices((None,), np.random.default_rng([0, 0]), 200)
    usual, total = 1 - (1 - stress.long_run[None][:7, 7]) ** 4, 0.0
    for path in matrices:
        place = np.eye(8)[5]
        for matrix in path[:8]:
            total += place[:7] @ (matrix[:7, 7] * rm.frye_jacobs_lgd(1 - (1 - matrix[:7, 7]) ** 4, usual, 0.37, 0.05))
            place = place @ matrix
    result = rm.allowance(tape, run, standard="cecl", cyclical_lgd=True, lgd_correlation=0.05)
    assert result.total == pytest.approx(1000 * total / 200, rel=1e-3)
    assert result.total > 1.05 * rm.allowance(tape, run, standard="cecl").total


def test_without_a_cycle_the_lgd_stays_as_it_is():
    book = loans({}, {"rating": "B", "lgd": 0.77})
    moving, fixed = (rm.allowance(book, MODEL, step="quarter", cyclical_lgd=flag).total for flag in (True, False))
    assert moving == pytest.approx(fixed)


def test_cancellations_end_the_exposure(insured):
    model, portfolio = insured
    run = rm.project(model, portfolio, paths=20, method="moments", assumptions=rm.Assumptions(curable_loss=0.3))
    result = rm.allowance(
        LoanBook.of_portfolio(portfolio, 0.25), run, standard="cecl", step="quarter", reversion_years=0
    )
    assert result.total == pytest.approx(run.outlook.expected_credit_loss()["lifetime"].sum())
    assert result.explain("Obligor 1")["weighted_loss"].sum() == pytest.approx(result.loans["allowance"].iloc[0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"weights": {"Model": 1, "other": 1}}, "'other'"),
        ({"weights": {"Model": 0}}, "weight of zero"),
        ({"outlooks": {"a": MODEL, "b": WORSE}, "weights": {"a": 1}}, "'b' has no weight"),
        ({"outlooks": MATRIX}, "not a ndarray"),
        ({"outlooks": model_of([[0.9, 0.1], [0, 1]], "AD")}, "different scales"),
        ({"standard": "gaap"}, "'ifrs9', 'cecl'"),
        ({"lgd": 45}, "from 0 to 1"),
        ({"treshold": 2}, "'threshold'"),
        ({"segment_lgds": {"Ships": 0.5}}, "'Ships'"),
        ({"overlays": {"Release": -1e6}}, "release more"),
        ({"overlays": {"Late": rm.Overlay(5, stage=3)}}, "covers no exposure"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises(rm.InputError, match=words):
        rm.allowance(loans({}), **{"outlooks": MODEL} | arguments)


def test_every_convention_is_described():
    assert [name for name in vars(Conventions()) if name not in rm.allowance.__doc__] == []


def test_very_many_obligors_are_pooled_and_keep_their_allowance(book, runs):
    many = LoanBook.of_portfolio(replace(book, count=book.count * 10_000), 0.25)
    assert len(many) < 21_000 < book.obligors * 10_000
    assert rm.allowance(many, runs).total == pytest.approx(rm.allowance(LoanBook.of_portfolio(book, 0.25), runs).total)
    assert "pooled into" in many.notes[0]


@pytest.mark.parametrize(("maturity", "quarters"), [(0.1, 1), (1.9, 8), (2.6, 11), (3, 12), (7.1, 20)])
def test_pds_are_at_whole_quarters_whenever_the_last_loan_ends(maturity, quarters):
    pds = rm.allowance(loans({"maturity": maturity}), MODEL).pds(5)
    assert pds.index.tolist() == [at / 4 for at in range(1, quarters + 1)]
    pd.testing.assert_frame_equal(pds, rm.allowance(loans({"maturity": 10}), MODEL).pds(quarters / 4))


def test_loans_that_are_valued_in_chunks_keep_their_own_losses(book, runs, monkeypatch):
    loans = LoanBook.of_portfolio(book, 0.25)
    loans = replace(loans, balance=np.arange(1.0, len(loans) + 1))
    whole = rm.allowance(loans, runs).loans
    monkeypatch.setattr("ratemig_core.book.curves._CHUNK", len(loans) // 3 + 1)
    pd.testing.assert_frame_equal(rm.allowance(loans, runs).loans, whole)
