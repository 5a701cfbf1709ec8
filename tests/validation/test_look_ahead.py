"""Nothing dated after an origin may move its forecasts."""

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from benchmarks.compare_worlds import END, GOOD_TIMES, INTENSITIES, SCALE, SPREAD, START, world
from ratemig_core.analyses.compare.runs import backtest_steps, entries
from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.analyses.momentum.settings import MomentumSettings
from ratemig_core.analyses.observable.settings import ObservableSettings
from ratemig_core.analyses.regimes.settings import RegimesSettings
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.simulation.process import MacroEffect, Population, RatingProcess
from ratemig_core.simulation.simulator import simulate
from ratemig_core.study.cache import finished
from ratemig_core.validation.origins import schedule_of

ORIGIN = "2003-09-30"
CHOSEN = {
    "defaults": [],
    "estimated from the data": [
        RegimesSettings(source="threshold"),
        ObservableSettings(every_series=True, components=1),
        LatentSettings(variables=(SPREAD,)),
        MomentumSettings(net_of_cycle=True),
    ],
    "by year": [ObservableSettings(frequency="year"), LatentSettings(step="year"), RegimesSettings(step="year")],
}


def rows_of(history):
    actions = history.actions
    ratings = np.array(actions.scale.names)[actions.state]
    return pd.DataFrame({"obligor": actions.obligor, "date": actions.day.astype("datetime64[D]"), "rating": ratings})


@pytest.fixture(scope="module")
def two_futures(driven):
    """One past with two futures. In the second, obligors that were withdrawn before the origin default after it."""
    history, macro = driven
    rows, others = rows_of(history), rows_of(world("Regimes", seed=1, obligors=1500)[0])
    leavers = pd.DataFrame({"obligor": np.arange(10_000, 10_200)})

    def dated(date, rating):
        return leavers.assign(date=pd.Timestamp(date), rating=rating)

    past = pd.concat([rows[rows["date"] <= ORIGIN], dated("1995-01-15", "BB"), dated("2003-06-01", "NR")])
    futures = [rows[rows["date"] > ORIGIN], pd.concat([others[others["date"] > ORIGIN], dated("2003-10-01", "D")])]
    macro = macro.assign(Output=100 * np.exp(np.random.default_rng(0).normal(0.005, 0.01, len(macro)).cumsum()))
    changed = macro.copy()
    changed.loc["2003Q4":] *= -3
    return [
        (rm.read_history(pd.concat([past, future]), scale=SCALE), series)
        for future, series in zip(futures, (macro, changed), strict=True)
    ]


def run(history, macro, chosen=(), models=None, origin=ORIGIN, realised=False):
    given = {type(settings): settings for settings in chosen}
    lineup = {one.name: one.relevant(given.get(one.settings) or one.settings()) for one in entries(models)}
    future = macro if realised else EconomySettings()
    return finished(backtest_steps(schedule_of(history, macro, 1, [origin]), lineup, future, 0))


@pytest.mark.parametrize("chosen", CHOSEN.values(), ids=CHOSEN)
def test_changing_all_later_data_moves_no_forecast(two_futures, chosen):
    one, other = (run(history, macro, chosen) for history, macro in two_futures)
    assert list(one.records) == [entry.name for entry in entries()]
    for model in one.records:
        pd.testing.assert_frame_equal(one.forecasts(model), other.forecasts(model), check_exact=True)
    assert (one.scores != other.scores).all(axis=None)


def test_slicing_the_cleaned_history_would_have_leaked(two_futures):
    one, other = (history.counts().window(end=ORIGIN).years_at_risk.sum() for history, _ in two_futures)
    assert other - one == pytest.approx(200 * 121 / 365.25)


def test_realised_factors_are_the_only_later_data_that_is_used(two_futures):
    (history, macro), (other, _) = two_futures
    worse = macro.copy()
    worse.loc["2003Q4":, SPREAD] += 2
    models = ["Intensity", "Latent intensity", "Regimes"]
    plain, same, stressed = (
        run(*data, CHOSEN["estimated from the data"], models, realised=True)
        for data in ((history, macro), (other, macro), (history, worse))
    )
    for model in models:
        pd.testing.assert_frame_equal(plain.forecasts(model), same.forecasts(model), check_exact=True)
        rise = (stressed.pds(model)["forecast"] / plain.pds(model)["forecast"]).item()
        assert rise == 1 if model == "Regimes" else rise > 1.2


def test_variables_that_aic_chose_are_chosen_again_at_the_origin(two_futures):
    def forecast(**chosen):
        settings = ObservableSettings(variables=("Output",), **chosen)
        return run(*two_futures[0], [settings], ["Intensity"]).forecasts("Intensity")

    again = forecast(selected=("Output",))
    assert not again.equals(forecast())
    settings = ObservableSettings(variables=(SPREAD,), selected=(SPREAD,))
    pd.testing.assert_frame_equal(again, run(*two_futures[1], [settings], ["Intensity"]).forecasts("Intensity"))


@pytest.mark.parametrize("source", ["nber", "indicator"])
def test_a_recession_counts_only_once_it_was_announced(source):
    months = pd.period_range("1990-01", "2009-12", freq="M")
    flags = pd.DataFrame({"USREC": 0.0}, months)
    for first, last in (("1990-08", "1991-03"), ("2001-04", "2001-11"), ("2008-01", "2009-06")):
        flags.loc[first:last] = 1.0
    process = RatingProcess(SCALE, INTENSITIES, macro=MacroEffect(flags, -2.5 * GOOD_TIMES[None]))
    history = simulate(process, Population.draw(1500, START, END, np.ones(4))).history()

    def pd_over_the_usual(origin):
        found = run(history, flags, [RegimesSettings(source=source)], ["Regimes"], origin)
        return (found.pds("Regimes")["forecast"] / found.pds(found.benchmark)["forecast"]).item()

    # The peak of December 2007 was announced in December 2008.
    assert pd_over_the_usual("2008-09-30") < 1.1
    assert pd_over_the_usual("2008-12-31") > 1.4
