import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.models.markov import drilldown
from ratemig_core.models.markov.estimators import ESTIMATORS

each_estimator = pytest.mark.parametrize("fit", ESTIMATORS.values(), ids=ESTIMATORS)


@each_estimator
def test_recovers_the_true_matrix(fit, simulated, truth):
    estimate = fit(simulated(20_000))
    for years in (1 / 12, 1.0, 2.5, 30.0):
        assert_allclose(estimate.matrix(years), scipy.linalg.expm(truth * years), atol=0.01)
        assert_allclose(estimate.matrix(years).sum(axis=1), 1, atol=1e-10)


@each_estimator
def test_analytic_intervals_cover_the_truth(fit, simulated, truth):
    true = scipy.linalg.expm(truth * 2)[:3]
    intervals = [fit(simulated(seed=seed)).intervals(2.0) for seed in range(50)]
    covered = np.mean([(i.lower.to_numpy()[:3] <= true) & (true <= i.upper.to_numpy()[:3]) for i in intervals])
    assert 0.93 < covered < 0.985


@each_estimator
@pytest.mark.parametrize("by", ["parametric", "obligor"])
def test_bootstrap_agrees_with_the_delta_method(fit, by, simulated):
    estimate = fit(simulated(3000))
    analytic, drawn = estimate.intervals(), estimate.bootstrap(150, by=by).intervals()
    assert np.mean(((drawn.upper - drawn.lower) / (analytic.upper - analytic.lower))[:3]) == pytest.approx(1, abs=0.1)


def test_bootstrap_is_seeded(simulated):
    fit = rm.fit_duration(simulated())
    first, again, other = (fit.bootstrap(120, seed).parameters for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_bootstrap_does_not_hold_its_partial_results(simulated):
    fit = rm.fit_duration(simulated())
    fit.bootstrap(2)
    tracemalloc.start()
    try:
        draws, peak = fit.bootstrap(4000).parameters, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * draws.nbytes


def test_a_cohort_interval_is_clopper_and_pearsons(simulated):
    fit = rm.fit_cohort(simulated())
    exact = scipy.stats.binomtest(round(fit.counts.loc["B", "D"]), round(fit.starters[1])).proportion_ci()
    assert_allclose([fit.intervals().lower.loc["B", "D"], fit.intervals().upper.loc["B", "D"]], exact, rtol=1e-7)


def test_the_panel_likelihood_removes_the_bias_of_yearly_snapshots(simulated, truth):
    counts = simulated(20_000).counts("year")
    cohorts = counts.cohorts.sum(axis=(0, 1))
    crude = cohorts[2, 1] / cohorts[2].sum()
    assert crude < 0.75 * truth[2, 1]
    assert rm.fit_panel(counts).generator.loc["C", "B"] == pytest.approx(truth[2, 1], rel=0.04)


@pytest.mark.parametrize("fit", [rm.fit_duration, rm.fit_cohort, rm.fit_panel])
def test_counts_give_what_the_history_gives(fit, simulated):
    history = simulated(withdrawal_rates=0.1)
    assert_allclose(fit(history.counts("year")).matrix(), fit(history).matrix(), atol=1e-9)


def test_default_then_withdrawal(history_of):
    rows = [(name, "2020-12-31", "B") for name in "XYZW"]
    rows += [("X", "2021-04-01", "D"), ("X", "2021-09-01", "NR"), ("Y", "2021-06-01", "NR")]
    history = history_of(rows, "2020-12-31", "2021-12-31")
    assert rm.fit_cohort(history).matrix().loc["B", "D"] == pytest.approx(1 / 3)
    assert rm.fit_cohort(history, withdrawn="column").matrix().loc["B", ["D", "NR"]].tolist() == [0.25, 0.25]


def test_notches_are_grouped_by_counts_not_by_averaging(history_of):
    rows = [(n, "2020-12-31", "BB+" if n < 90 else "BB-") for n in range(100)]
    rows += [(98, "2021-05-01", "D"), (99, "2021-07-01", "D"), (0, "2021-03-01", "BB-")]
    row = rm.fit_cohort(history_of(rows, end="2021-12-31")).matrix().loc["BB"]
    assert row[["BB", "D"]].tolist() == pytest.approx([0.98, 0.02])


def test_entry_and_exit_in_snapshots(history_of):
    rows = [(name, "2020-12-31", "A") for name in "XYZ"]
    rows += [("X", "2021-12-31", "A"), ("Y", "2021-12-31", "B"), ("W", "2021-12-31", "A")]
    row = rm.fit_cohort(history_of(rows), withdrawn="column").matrix().loc["A"]
    assert row[["A", "B", "NR"]].tolist() == pytest.approx([1 / 3] * 3)


def test_time_in_years_shuffled(history_of):
    generator = rm.fit_duration(history_of([("X", 1.5, "D"), ("X", 0, "A"), ("X", 1, "B")])).generator
    assert [generator.loc["A", "B"], generator.loc["B", "D"]] == pytest.approx([1, 2])


@each_estimator
def test_a_grade_that_nobody_holds_has_no_data(fit, history_of):
    rows = [(n, "2019-12-31", "AB"[n % 2]) for n in range(20)] + [(0, "2020-05-01", "B"), (1, "2021-05-01", "D")]
    estimate = fit(history_of(rows, end="2021-12-31", scale=list("ABCD")))
    for table in (estimate.matrix(), estimate.intervals().upper, estimate.bootstrap(5).intervals().upper):
        assert table.isna().all(axis=1).tolist() == [False, False, True, False]
    assert rm.pd_term_structure(estimate, [1, 2])["C"].isna().all()


@each_estimator
def test_an_exposure_of_two_counts_as_two_obligors(fit, simulated, history_of):
    spells = simulated(150).spells
    rows = [(s.obligor, s.start, s.state) for s in spells.itertuples()]
    rows += [(s.obligor, s.end, "D") for s in spells.itertuples() if s.to == "D"]
    options = {"end": "2015-12-31", "scale": list("ABCD")}
    weighted = history_of([(*row, 1 + row[0] % 2) for row in rows], exposure="exposure", **options)
    doubled = history_of(rows + [(who + 1000, *rest) for who, *rest in rows if who % 2], **options)
    assert_allclose(fit(weighted, weights="exposure").matrix(), fit(doubled).matrix(), atol=1e-8)
    assert (fit(weighted, weights="exposure").years_at_risk < fit(weighted).years_at_risk + 1e-9).all()


def test_half_life_has_its_closed_form(history_of):
    history = history_of([("X", 0, "A"), ("X", 2, "B"), ("Y", 0, "A"), ("Y", 4, "A")], layout="actions")
    years = (2**-2 - 2**-4 + 1 - 2**-4) / np.log(2)
    assert rm.fit_duration(history, half_life=1).generator.loc["A", "B"] == pytest.approx(2**-2 / years)


@each_estimator
def test_a_long_half_life_changes_nothing_and_a_short_one_does(fit, simulated):
    history = simulated()
    assert_allclose(fit(history, half_life=1e9).matrix(), fit(history).matrix(), atol=1e-7)
    assert (fit(history, half_life=1).matrix() - fit(history).matrix()).abs().max(axis=None) > 0.003


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: rm.fit_cohort(h.window("2010-03-01", "2010-09-01")), "No whole year"),
        (lambda h: rm.fit_duration(h, weights="exposure"), "no exposures"),
        (lambda h: rm.fit_duration(h, half_life=-1), "positive number"),
        (lambda h: rm.fit_duration(h).matrix(-1), "horizon"),
        (lambda h: rm.fit_duration(h).intervals(level=95), "between 0 and 1"),
        (lambda h: rm.fit_duration(h).bootstrap(seed=-1), "The seed"),
        (lambda h: rm.fit_duration(h.spells), "History or Counts"),
        (lambda h: rm.fit_panel(h.counts("quarter"), period="year"), "cannot give those of a year"),
        (lambda h: rm.check_homogeneity(h.spells), "History or Counts"),
        (lambda h: rm.check_markov(h.counts()), "counts by period are not enough"),
        (lambda h: rm.rolling(h.spells), "History or Counts"),
        (lambda h: rm.rolling(h, np.nan), "The span in years"),
        (lambda h: rm.fit_aalen_johansen(h.counts()), "counts by period are not enough"),
        (lambda h: rm.fit_aalen_johansen(h).between("2001-01-01", "2011-01-01"), "leaves the window"),
    ],
)
def test_refusals_name_the_cause(call, message, simulated):
    with pytest.raises((rm.InputError, rm.EstimationError), match=message):
        call(simulated())


def test_the_obligors_behind_each_cell_add_up_to_it(corporate):
    history = corporate.window("2000-12-31", "2004-12-31")
    cohorts, duration = rm.fit_cohort(history, withdrawn="column"), rm.fit_duration(history)
    for to in ("BB", "B", "CCC", "D", "NR"):
        assert len(drilldown.cohort_members(history, cohorts.edges, "B", to)) == cohorts.counts.loc["B", to] > 0
    assert len(drilldown.direct_moves(history, "B", "CCC")) == duration.moves[5, 6] > 0


def test_rolling_matrices_are_aalen_johansens(simulated):
    history = simulated()
    series, fit = rm.rolling(history), rm.fit_aalen_johansen(history)
    assert str(series.dates[0].date()) == "2010-12-31"
    assert_allclose(series.matrices, series.of_model(fit).matrices, atol=1e-12)
    assert_allclose(rm.rolling(history.counts()).pds, series.pds, atol=0.02)
