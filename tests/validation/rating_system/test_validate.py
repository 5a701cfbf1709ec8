"""`validate`, from a history to its lights."""

import doctest
import inspect
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.models.momentum.runs import exciting_moves, find_runs
from ratemig_core.study.samples import sample_study
from ratemig_core.validation.rating_system.assigned import IN_SAMPLE
from ratemig_core.validation.rating_system.cohorts import YearlyCohorts, yearly_edges
from ratemig_core.validation.rating_system.momentum import excitation_on

PDS, YEAR, PERIOD = {"A": 0.003, "B": 0.015, "C": 0.06}, ("2019-12-31", "2020-12-31"), ("2003-12-31", "2008-12-31")
SCALE = rm.Scale.of("ABC")


def year_of(counts, year=2020, **columns):
    """The rows of one cohort, from (obligors, defaults) by grade. Survivors are withdrawn a day after it closes."""
    rows = []
    for grade, (obligors, defaults) in zip("ABC", counts, strict=True):
        for number in range(obligors):
            ending = (f"{year}-06-30", "D") if number < defaults else (f"{year + 1}-01-01", "NR")
            rows += [(f"{year}{grade}{number}", *row) for row in ((f"{year - 1}-12-31", grade), ending)]
    return pd.DataFrame(rows, columns=["id", "date", "rating"]).assign(**columns)


CASE = year_of([(500, 1), (300, 6), (200, 20)])


def history_of(*frames, **arguments):
    return rm.read_history(pd.concat(frames), scale=SCALE, **{"layout": "actions"} | arguments)


def light_of(report, test):
    return report.standing.query("test == @test and grade == ''")["light"].item()


@pytest.fixture(scope="module")
def case():
    return history_of(CASE)


@pytest.fixture(scope="module")
def fit(corporate):
    return rm.fit_duration(corporate.window(end=PERIOD[0]))


def test_the_worked_case(case):
    report = rm.validate(case, PDS, *YEAR, shares={"A": 0.4, "B": 0.35, "C": 0.25})
    figures = report.auc, report.gini, report.brier, report.psi
    assert figures == pytest.approx((0.829260, 0.658521, 0.025206, 0.041179), abs=1e-6)
    grades = report.grades
    assert grades[["obligors", "defaults"]].to_numpy().tolist() == [[500, 1], [300, 6], [200, 20]]
    assert dict(grades["pd"]) == pytest.approx(PDS)
    assert list(grades["jeffreys_p"]) == pytest.approx([0.608838, 0.225908, 0.013025], abs=1e-6)
    assert list(grades["binomial_p"]) == pytest.approx([0.777372, 0.296418, 0.017935], abs=1e-6)
    assert list(grades["light"]) == ["too few", "too few", "amber"]
    correlated = rm.validate(case, PDS, *YEAR, correlation=0.12).grades.loc["C"]
    assert (correlated["binomial_p"], correlated["light"]) == (pytest.approx(0.174790, abs=1e-6), "green")


def test_the_docstring_names_every_argument_and_its_example_runs(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[3])
    named = {name for line in rm.validate.__doc__.splitlines() for name in line.strip().split(":")[0].split(", ")}
    assert set(inspect.signature(rm.validate).parameters) <= named
    (example,) = doctest.DocTestFinder().find(rm.validate)
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 5)


def test_thresholds_move_the_lights(case):
    strict = {"red_p": 0.02, "amber_auc": 0.9, "red_auc": 0.85, "amber_herfindahl": 0.1, "minimum_defaults": 4}
    report = rm.validate(case, PDS, *YEAR, thresholds=strict)
    assert list(report.grades["light"]) == ["too few", "green", "red"]
    assert [light_of(report, test) for test in ("AUC", "Concentration")] == ["red", "amber"]


def test_few_defaults_are_never_green_but_can_be_red():
    tiny = dict.fromkeys("ABC", 1e-6)
    calm = rm.validate(history_of(year_of([(500, 0), (300, 0), (200, 0)])), tiny, *YEAR)
    assert (calm.grades["jeffreys_p"] < 0.05).all()
    assert set(calm.standing.query("test in ('Calibration', 'AUC')")["light"]) == {"too few"}
    struck = rm.validate(history_of(year_of([(500, 2), (300, 0), (200, 0)])), tiny, *YEAR)
    assert list(struck.grades["light"]) == ["red", "too few", "too few"]


def test_a_system_that_decays_turns_red_against_its_earlier_period():
    history = history_of(year_of([(500, 1), (300, 6), (200, 40)], 2018), year_of([(100, 9), (200, 15), (700, 30)]))
    report = rm.validate(history, PDS, *YEAR, earlier=("2017-12-31", "2018-12-31"))
    assert {light_of(report, test) for test in ("AUC", "Fall in AUC", "Population stability")} == {"red"}
    assert report.overall["earlier_auc"] == rm.validate(history, PDS, "2017-12-31", "2018-12-31").auc


def test_moves_that_jump_a_grade_turn_migration_red():
    jumps = pd.DataFrame({"id": [f"2020A{number}" for number in range(10, 40)], "date": "2020-03-01", "rating": "C"})
    assert light_of(rm.validate(history_of(CASE, jumps), PDS, *YEAR), "Migration") == "red"


@pytest.mark.parametrize("withdrawn", ["removed", "column"])
def test_the_counts_are_the_cohort_estimators_and_add_up_over_years_and_segments(corporate, fit, withdrawn):
    report = rm.validate(corporate, fit, *PERIOD, withdrawn=withdrawn)
    cohorts = rm.fit_cohort(corporate.window(*PERIOD), withdrawn=withdrawn)
    assert list(report.grades["default_rate"]) == pytest.approx(list(cohorts.matrix()["D"][:7]))
    assert (report.earlier.span, report.cohorts.span) == ("1999 to 2003", "2004 to 2008")
    sums = report.statistics.groupby("by")[["obligors", "defaults", "expected", "movers"]].sum()
    assert sums.to_numpy() == pytest.approx(sums.to_numpy()[[0, 0, 0]])
    alone = rm.validate(corporate.select("Energy"), fit, *PERIOD, withdrawn=withdrawn).overall
    shared = alone.index[~alone.index.str.contains("momentum|within")]
    assert dict(alone[shared]) == pytest.approx(dict(report.statistics.loc[("segment", "Energy"), shared]))


@pytest.mark.parametrize("rules", [{}, {"withdrawal": "state"}])
@pytest.mark.parametrize("sample", ["corporate", "insurer"])
def test_the_members_of_a_cohort_are_those_that_were_counted(sample, rules):

    history = sample_study(sample).history.with_rules(**rules)
    cohorts = YearlyCohorts.of(history, yearly_edges(history)[-3:])
    chosen, defaulted = cohorts.members(cohorts.data, 0)
    states = cohorts.data.arrays.state[chosen]
    assert list(np.bincount(states)) == list(cohorts.obligors[0].sum(axis=0))
    assert list(np.bincount(states, defaulted)) == list(cohorts.defaults[0].sum(axis=0))


def test_nothing_after_the_period_has_any_effect(corporate, fit):
    cut = rm.read_history(corporate.actions.table.frame.query("`Rating date` <= @PERIOD[1]"))
    full, known = (rm.validate(history, fit, *PERIOD).statistics for history in (corporate, cut))
    pd.testing.assert_frame_equal(full, known)


def test_momentum_is_scored_by_the_fits_own_excitation_and_found_where_it_was_simulated(corporate, fit):
    momentum, day = rm.fit_momentum(corporate), corporate.end_day - 900
    runs, entry = find_runs(corporate.arrays, corporate.scale, exciting_moves(corporate.scale, "BBB"), day)
    excited = np.flatnonzero(corporate.arrays.rated_on(day) & (entry > 0))
    assert excitation_on(day, runs, entry[excited], momentum.tau) == pytest.approx(momentum.excitation(excited, day))
    report = rm.validate(corporate, fit, *PERIOD)
    assert light_of(report, "Momentum") == "amber"
    assert report.overall["auc_with_momentum"] > report.auc
    assert "out of sample" in rm.validate(corporate, fit).no_momentum


@pytest.mark.parametrize(
    "estimate", [rm.fit_cohort, rm.fit_momentum, lambda history: rm.fit_latent_gaussian(history.counts())]
)
def test_a_fit_that_saw_the_period_is_named(corporate, estimate):
    assert IN_SAMPLE in rm.validate(corporate, estimate(corporate.window(end="2004-12-31")), *PERIOD).cautions
    earlier = rm.validate(corporate, estimate(corporate.window(end=PERIOD[0])), *PERIOD).cautions
    assert not [caution for caution in earlier if "being tested" in caution or "flattered" in caution]


def test_counts_give_what_they_can(corporate, fit):
    full, yearly, quarterly = (
        rm.validate(data, fit, *PERIOD) for data in (corporate, corporate.counts("year"), corporate.counts("quarter"))
    )
    assert list(yearly.grades["defaults"]) == list(corporate.counts("year").window(*PERIOD).cohorts.sum((0, 1))[:7, -1])
    assert (yearly.auc, yearly.brier, yearly.psi) == pytest.approx((full.auc, full.brier, full.psi), rel=0.02)
    assert "these are counts" in yearly.no_momentum
    assert set(quarterly.grades["light"]) == {"not tested"}
    assert quarterly.low_default_bounds.isna().all()
    assert light_of(quarterly, "AUC") == "green"
    assert "one-year PDs cannot be tested" in quarterly.cautions[0]


def test_a_file_and_a_column_give_what_the_typed_pds_give(case, tmp_path):
    (tmp_path / "pds.csv").write_text("Grade,PD %\nA,0.3\nB,1.5\nC,6\nD,100\n")
    history = history_of(CASE.assign(PD=CASE["rating"].map(PDS), pd_bps=CASE["rating"].map(PDS) * 1e4))
    typed = rm.validate(case, PDS, *YEAR).statistics
    for source in (tmp_path / "pds.csv", str(tmp_path / "pds.csv"), "PD", "pd_bps"):
        pd.testing.assert_frame_equal(rm.validate(history, source, *YEAR).statistics, typed)


@pytest.mark.parametrize("layout", ["actions", "snapshots"])
def test_a_column_gives_each_obligor_the_pd_it_had_when_the_year_opened(layout):
    paths = {"x": "AAAAA", "y": "BBAAD", "z": "CCCCC"}
    rows = [
        (name, f"{2016 + step}-12-31", grade, 10 * number + step + 1)
        for number, (name, path) in enumerate(paths.items())
        for step, grade in enumerate(path)
    ]
    frame = pd.DataFrame(rows, columns=["id", "date", "rating", "PD %"]).sample(frac=1, random_state=0)
    report = rm.validate(history_of(frame, layout=layout), "PD %", "2017-12-31", "2020-12-31")
    assert list(report.statistics.loc["year", "expected"]) == pytest.approx([0.36, 0.39, 0.42])
    assert list(report.grades["pd"]) == pytest.approx([0.072, 0.12, 0.23])
    errors = np.array([2, 3, 4, 12, 13, 14 - 100, 22, 23, 24]) / 100
    assert report.brier == pytest.approx(np.mean(errors**2))


def test_a_doubtful_column_is_refused():
    pds = CASE["rating"].map({"A": 0.1, "B": 0.3, "C": 0.9})
    history = history_of(CASE.assign(score=pds, holes=pds.mask(CASE["id"] == "2020B0") * 10))
    with pytest.raises(rm.InputError, match="Set the unit"):
        rm.validate(history, "score", *YEAR)
    assert rm.validate(history, "score", *YEAR, unit="percent").grades.loc["C", "pd"] == pytest.approx(0.009)
    assert "Check their unit" in rm.validate(history, "score", *YEAR, unit="fraction").cautions[0]
    with pytest.raises(rm.InputError, match=r"'holes', row 1001: the figure is blank"):
        rm.validate(history, "holes", *YEAR)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pds": {"A": 0.003, "B": 0.015}}, "no PD for 'C'"),
        ({"pds": PDS | {"B+": 0.01}}, "PD for 'B\\+'"),
        ({"pds": {"A": 0.3, "B": 1.5, "C": 6}}, "'B' is 1.5; give a fraction"),
        ({"pds": PDS | {"A": "0.3%"}}, "give a fraction"),
        ({"pds": [0.003, 0.015, 0.06]}, "not as a list"),
        ({"pds": "PD"}, "neither a file of PDs nor a column"),
        ({"history": io.StringIO()}, "Give a History or Counts"),
        ({"end": "2020-11-30"}, "No whole year"),
        ({"start": "2021-12-31", "end": "2022-12-31"}, "No obligor"),
        ({"correlation": 12}, "asset correlation"),
        ({"earlier": YEAR}, "must end by 2019-12-31"),
        ({"shares": {"A": 40, "B": 35, "C": 25}}, "adding up to 1"),
        ({"thresholds": {"red": 0.1}}, "choose one of 'amber_p'"),
        ({"thresholds": {"red_p": 0.1}}, "Put red beyond amber"),
    ],
)
def test_bad_input_is_named(case, changes, words):
    with pytest.raises(rm.InputError, match=words):
        rm.validate(**{"history": case, "pds": PDS, "start": YEAR[0], "end": YEAR[1]} | changes)


def test_sp_against_the_plain_scripts_cohorts(sp):
    report = rm.validate(sp, rm.fit_cohort(sp))
    assert list(report.grades["default_rate"][-3:]) == pytest.approx([0.002457, 0.019761, 0.357061], abs=1e-6)
    assert 0.8 < report.gini < 0.87
