import numpy as np
import pytest

import ratemig_core as rm
from ratemig_core.book.portfolio import portfolio_of
from ratemig_core.read.loans.tape import load_loans
from tests.book.cases import MODEL, WORSE, loans, looped, model_of, owed, random_tape

RECESSION = rm.Scenario("Recession", (rm.Shock("Real GDP", -2.0, periods=4),))


def test_the_path_agrees_with_simulating_each_loan():
    tape = random_tape(25, ["A", "B"], seed=5, longest=4).query("days_past_due < 90")
    opening = rm.allowance(load_loans(tape, MODEL.scale), MODEL, step="quarter", threshold=2.5)
    path = rm.stress_book(opening, WORSE, 8, write_off_quarters=0).path
    stressed, usual = (np.array([model.matrix(k / 4)["D"] for k in range(18)]) for model in (WORSE, MODEL))
    edges, random, draws = WORSE.matrix(0.25).to_numpy().cumsum(axis=1), np.random.default_rng(0), 20_000
    sums = np.zeros((4, 9, draws))  # Stage 1, stage 2, allowance, write-offs.
    for loan in tape.itertuples():
        state, first = np.full(draws, "AB".index(loan.rating)), usual[:, "AB".index(loan.origination_rating)]
        for quarter in range(1, 9):
            after, time = (random.random(draws)[:, None] > edges[state, :2]).sum(axis=1), quarter / 4
            moment = time - 0.25 + random.random(draws) / 4
            by_month = np.array([owed(loan, month / 12) for month in range(25)])
            lost = (after == 2) & (state < 2) & (moment < loan.maturity)
            sums[3, quarter] += lost * loan.lgd * by_month[(moment * 12).astype(int)]
            state, expected = after, 1 - (1 - first[quarter:]) / (1 - first[quarter])
            for grade in (0, 1) if time < loan.maturity else ():
                short, life, now = looped(loan, stressed[:, grade], 0.25, time)
                second = loan.days_past_due > 30 or now >= 2.5 * looped(loan, expected, 0.25, time)[2]
                sums[int(second), quarter] += (state == grade) * owed(loan, time)
                sums[2, quarter] += (state == grade) * (life if second else short)
    got = path[["stage_1", "stage_2", "allowance", "write_offs"]].to_numpy().T[:, 1:]
    assert (np.abs(got - sums.mean(axis=2)[:, 1:]) <= 4 * sums.std(axis=2)[:, 1:] / draws**0.5 + 1e-9).all()
    assert (got > 0).all()


def test_the_charge_does_not_depend_on_when_defaults_are_written_off():
    opening = rm.allowance(loans({}, {"rating": "B"}, {"rating": "D"}, maturity=2), MODEL, overlays={"War": 7})
    at_once, later = (rm.stress_book(opening, WORSE, 12, lag) for lag in (0, 4))
    np.testing.assert_allclose(at_once.path["provision_charge"], later.path["provision_charge"], atol=1e-9)
    assert later.path["write_offs"][:5].tolist() == pytest.approx([0, 100, 100, 100, 100])
    assert later.path.loc[12, ["stage_3", "allowance"]].tolist() == pytest.approx([0, 7])
    assert later.path.loc[0, "allowance"] == pytest.approx(opening.total)
    totals, two_years = later.totals().loc[12], 400 * WORSE.matrix(2)["D"].iloc[:2].sum()
    assert totals.tolist() == pytest.approx([two_years, two_years + 400, two_years + 407 - opening.total])


def test_a_projection_of_the_book_has_the_stress_paths_losses(stress, corporate):
    book = load_loans(random_tape(400, ["BBB", "BB", "B", "CCC", "D"]), corporate.scale)
    opening = rm.allowance(book, stress.model)
    portfolio = portfolio_of(book, opening.conventions, (), 3, 12)
    run = rm.project(stress, portfolio, RECESSION, paths=300, method="moments")
    losses = rm.stress_book(opening, run).path["default_losses"].iloc[1:]
    np.testing.assert_allclose(losses, run.outlook.moments[:, :, 0, 2].mean(axis=0))
    exact = rm.project(stress, portfolio, RECESSION, paths=3000).risk("loss").iloc[-1]
    assert exact["mean"] == pytest.approx(losses.sum(), rel=0.05)


def test_a_yearly_model_gives_a_row_a_year(corporate, us, economy, book):
    counts = corporate.counts("year")
    transform = rm.fit_transform(us, counts.periods, ["Real GDP"])
    model = rm.StressModel(rm.fit_intensity(counts, transform.factors()), transform, economy)
    run = rm.project(model, book, RECESSION, steps=2, paths=20, method="moments")
    result = rm.stress_book(rm.allowance(loans({"rating": "B"}, scale=corporate.scale, maturity=5), run), run)
    assert result.path.index.tolist() == [0, 4, 8, 12]
    assert result.path["default_losses"][4] == pytest.approx(400 * run.outlook.pds()["B"].iloc[0])


def test_a_policy_saves_the_losses_after_its_notice_and_costs_their_income():
    model = model_of([[0.99, 0, 0.01], [0, 0.9, 0.1], [0, 0, 1]])
    rows = (
        {"segment": "Oil"},
        {"rating": "B", "segment": "Oil", "undrawn": 400, "ccf": 0.5},
        {"rating": "B"},
        {"rating": "D"},
    )
    policies = {
        "Cancel": rm.Policy("B", "Oil", notice_months=12),
        "Undrawn": rm.Policy(cut=0.5, notice_months=0, undrawn_only=True),
        "Too late": rm.Policy(notice_months=24),
    }
    table = rm.compare_policies(rm.allowance(loans(*rows), model), policies, model, 8, margin=0.02).loc["Model"]
    assert table["losses_saved"].tolist() == pytest.approx([1200 * 0.4 * 0.09, 100 * 0.4 * 0.19, 0])
    assert table["income_lost"]["Cancel"] == pytest.approx(1200 * 0.02 * 0.09 / -np.log(0.9), rel=1e-3)
    assert table["losses"]["Too late"] == pytest.approx(0.4 * (1000 * 0.0199 + 2200 * 0.19))
    with pytest.raises(rm.InputError, match="'Z'"):
        rm.compare_policies(rm.allowance(loans(*rows), model), {"x": rm.Policy("Z")}, model)
