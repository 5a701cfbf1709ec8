import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import ratemig_core as rm
from ratemig_core.data.counting import count_cohorts
from ratemig_core.models.momentum.fit import fit_momentum
from ratemig_core.models.momentum.model import Downgraded
from ratemig_core.models.momentum.projection import ExcitedChain
from ratemig_core.models.momentum.runs import exciting_moves
from ratemig_core.read.ratings.spellings import SP_NOTCHES
from ratemig_core.simulation.process import Momentum, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate


@pytest.mark.parametrize(("alpha", "tau"), [(4.5, 0.65), (30.0, 0.03), (10.0, 20.0)])
def test_a_ladder_of_downgrades_against_quadrature(alpha, tau):
    scale, middle, last, years, opening = rm.Scale.of("ABC").held(), 0.2, 0.3, 2.0, 0.6
    projection = ExcitedChain(np.diag([0.1, middle, last], 1), exciting_moves(scale, "A"), 3, alpha, tau)

    def survival(rate, excitation, time):
        return np.exp(-rate * (time + alpha * excitation * tau * -np.expm1(-time / tau)))

    def through(time):
        left = opening * np.exp(-time / tau)
        return (
            survival(middle, opening, time) * middle * (1 + alpha * left) * (1 - survival(last, left + 1, years - time))
        )

    pds = projection.starting(np.array([1, 2]), np.array([opening, 1.7])) @ projection.outcomes(np.array([years]))[0]
    assert pds[:, 3] == pytest.approx([quad(through, 0, years)[0], 1 - survival(last, 1.7, years)], abs=1e-7)


def test_notched_forecast_against_the_general_simulator():
    scale = rm.Scale.of(SP_NOTCHES)
    held, size = scale.held(), 40_000
    steps = np.arange(22) - np.arange(22)[:, None]
    rates = np.where(steps > 0, 0.5, 0.3) * 0.3 ** np.abs(steps) * held.possible_moves
    process = RatingProcess(scale, rates, momentum=Momentum(3.0, 1.0, "BBB+"))
    population = Population.draw(size, "2000-01-01", "2008-01-01", np.eye(21)[11])
    drawn = simulate(process, population, seed=0)
    final = drawn.state[np.diff(drawn.obligor, append=size) > 0]
    projection = ExcitedChain(rates, exciting_moves(held, "BBB+"), 21, 3.0, 1.0)
    expected = (projection.starting(np.array([11]), np.zeros(1)) @ projection.outcomes(np.array([8.0]))[0])[0] * size
    assert (np.abs(np.bincount(final, minlength=22) - expected) < 4 * np.sqrt(expected + 1)).all()


@pytest.mark.parametrize("cycle", [False, True])
def test_matrix_of_the_book_against_its_simulated_twins(cycle, panel, offset_for):
    history = panel.with_rules(withdrawal="ignore", start="2014-12-31", end="2017-12-31")
    model = fit_momentum(history, cycle=offset_for(history, 3) if cycle else None).at(8.0, 1.0)
    edges = np.array([history.start_day, history.end_day])
    counts = sum(count_cohorts(model.simulate(seed).arrays, history.scale, edges)[0][0, 0] for seed in range(60))
    expected = model.between(history.start, history.end).to_numpy() * counts.sum(axis=1, keepdims=True)
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected + 1)).all()


def test_conditions_are_ordered_and_fade(fit):
    conditions = (Downgraded(), Downgraded(6), Downgraded(600), "stable")
    fresh, older, ancient, stable = (rm.pd_term_structure(fit, [1, 5], conditions=c) for c in conditions)
    markov, excitable = rm.pd_term_structure(fit.markov, [1, 5]), list(fit.excitable_grades)
    assert excitable == ["BB", "B", "CCC"]
    assert ((fresh > older) & (older > stable) & (fresh > markov))[excitable].all(axis=None)
    pd.testing.assert_frame_equal(ancient, stable)
    pd.testing.assert_series_equal(fresh["BBB"], stable["BBB"])
    with pytest.raises(rm.InputError, match="months since a downgrade"):
        Downgraded(-1)


def test_horizons_in_any_order(fit):
    stack = fit.forecast([5.0, 0.0, 0.3, 100.0])
    assert stack.loc[0.0].to_numpy() == pytest.approx(np.eye(8))
    assert stack.loc[5.0].to_numpy() == pytest.approx(fit.matrix(5.0).to_numpy())
    assert (stack >= 0).all(axis=None)


def test_the_default_forecast_is_the_mean_over_todays_obligors(fit, panel):
    listed, standing = fit.watch_list(2.0), panel.spells.query("outcome == 'open'")["state"].value_counts()
    assert listed["added_pd"].is_monotonic_decreasing
    for grade, own in listed.groupby("grade"):
        mean = own["stable_pd"].iloc[0] + own["added_pd"].sum() / standing[grade]
        assert fit.matrix(2.0).loc[grade, "D"] == pytest.approx(mean)


def test_one_obligors_line_and_path(history_of):
    history = history_of(
        "X 2010-01-01 BBB 2011-01-01 BB 2012-01-01 B",
        "Y 2010-01-01 BB 2010-06-01 B 2011-01-01 D",
        "Z 2010-01-01 B 2012-01-01 D",
        end="2012-07-01",
    )
    model = fit_momentum(history).at(2.0, 0.5)
    line, path = model.watch_list().loc["X"], model.intensity_path("X")
    multiplier = 1 + 2 * (np.exp(-182 / 365.25 / 0.5) + np.exp(-547 / 365.25 / 0.5))
    assert (line["grade"], line["downgrades_in_run"], line["last_downgrade"]) == ("B", 2, pd.Timestamp("2012-01-01"))
    assert [line["multiplier"], (path["momentum"] / path["stable"]).iloc[-1]] == pytest.approx([multiplier] * 2)
    assert list((path["momentum"] / path["stable"]).loc["2011-01-01"]) == pytest.approx([1, 3])
    assert model.matrix().loc["CCC"].isna().all()


@pytest.mark.parametrize("default", ["D", None])
def test_scales_with_a_curable_default_an_exit_or_no_default(default):
    scale = rm.Scale.of("1234", default, curable_default="P", exit="C")
    rates = 0.05 * scale.held().possible_moves * (1 + 9 * (np.arange(len(scale.held())) >= 4))[:, None]
    process = RatingProcess(scale, rates, 0.05, momentum=Momentum(3.0, 0.5, "2"))
    population = Population.draw(4000, "2000-01-01", "2010-01-01", np.ones(4))
    history = simulate(process, population).history(rm.CleaningRules(start="2002-01-01"))
    fit = fit_momentum(history, "2")
    assert fit.wald_ellipse(0.999).contains(3.0, 0.5)
    assert fit.matrix().sum(axis=1).to_numpy() == pytest.approx(1)
    assert fit.watch_list()["pd"].isna().all() == (default is None)
    assert fit.simulate().move_count == pytest.approx(history.move_count, rel=0.1)
    with pytest.raises(rm.InputError, match="choose one of '1', '2'"):
        fit_momentum(history)
