import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from benchmarks.bench_compare_study import beaten_by, race
from benchmarks.compare_worlds import MARKOV, SPREAD, world
from ratemig_core.analyses.compare.runs import backtest, entries
from ratemig_core.errors import EstimationError
from ratemig_core.models.markov.chains import GeneratorChain
from ratemig_core.models.measures import default_probabilities
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.cache import finished
from ratemig_core.validation import expanding
from ratemig_core.validation.forecasts import Forecast, forecast_of
from ratemig_core.validation.macro_paths import shares_ahead
from ratemig_core.validation.origins import schedule_of

MODELS = [entry.name for entry in entries()]


@pytest.mark.parametrize("model", MODELS)
def test_on_a_models_own_data_no_other_beats_it(model):
    # A cycle is best seen a quarter ahead, and momentum over years.
    found = race(model, 0, 2 if model == "Momentum" else 0.25, [f"{year}-12-31" for year in range(1997, 2008, 2)])
    assert list(found.summary()["origins_fitted"]) == [6] * len(MODELS)
    assert not beaten_by(found, model, adjusted=model != MARKOV)
    assert model == MARKOV or found.lead(model).mean > 0


def test_the_benchmark_is_the_duration_estimate_of_the_time(driven):
    history, _ = driven
    found = backtest(history, models=[], origins=3)
    for origin in found.origins:
        matrix = rm.fit_duration(history.window(end=origin)).matrix()
        cohorts = rm.fit_cohort(history.window(origin, origin + pd.DateOffset(years=1))).counts.to_numpy()
        pd.testing.assert_frame_equal(found.forecasts(MARKOV).loc[origin], matrix)
        score = (cohorts * np.log(matrix.to_numpy() * (1 - 1e-6) + 2e-7)).sum() / cohorts.sum()
        assert found.scores[MARKOV][origin] == pytest.approx(score)
    assert "nothing to compare" in found.verdict


def test_knowing_the_economy_beats_forecasting_it(driven):
    forecast, known = (backtest(*driven, models=["Intensity"], realised=realised) for realised in (False, True))
    assert 0 < forecast.summary()["skill"]["Intensity"] < known.summary()["skill"]["Intensity"] < 1
    assert known.realised
    assert known.verdict.startswith("“Intensity” forecasts best, and its lead")
    bounds = [found.pds("Intensity").eval("bound / forecast").mean() for found in (forecast, known)]
    assert bounds[0] > bounds[1] > 1


def test_simulated_phases_average_to_the_regime_models_own_forecast():
    history, macro = world("Regimes", obligors=1500)
    (origin,) = schedule_of(history, years=1, origins=["2008-12-31"]).origins
    forecast = forecast_of(rm.fit_regimes(origin.data, macro["Phase"]), origin, 0, None)
    expected = default_probabilities(forecast.matrix, history.scale)
    np.testing.assert_allclose(forecast.pds.mean(axis=0), expected, rtol=0.05)
    assert (forecast.pds.std(axis=0) > 0.2 * expected).all()


def test_a_users_own_functions_and_matrix_take_part(driven):
    history, macro = driven
    matrix, seen = rm.fit_duration(history).matrix(), []
    reference = pd.DataFrame({"rate": 0.03}, pd.period_range("1980", "2020", freq="Y").delete(5))

    def spy(data, reference, macro):
        seen.append((str(data.end), str(macro.index[-1]), str(reference.index[-1])))
        return rm.fit_duration(data).matrix()

    models = {"Refitted": rm.fit_duration, "Spy": spy, "Fixed": matrix, "Renamed": "Momentum"}
    found = backtest(history, macro, models=models, origins=["2005-12-31", "2007-09-30"], reference=reference)
    assert seen == [("2005-12-31", "2005Q4", "2005"), ("2007-09-30", "2007Q3", "2006")]
    assert list(found.records) == [MARKOV, *models]
    np.testing.assert_allclose(found.scores[["Refitted", "Spy"]], found.scores[[MARKOV, MARKOV]])
    np.testing.assert_allclose(found.forecasts("Fixed"), np.vstack([matrix, matrix]))
    assert "“Fixed” is not refitted" in found.notes[-1]
    listed = backtest(history, models=[rm.fit_cohort, matrix, "Momentum"], origins=2)
    assert set(listed.records) == {MARKOV, "fit_cohort", "Model 2", "Momentum"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"models": [lambda ratings, series: None]}, "missing a required argument: 'series'"),
        ({"models": [np.eye(5)]}, "got ndarray"),
        ({"models": pd.DataFrame([[0.9, 0.1], [0, 1]], list("AD"), list("AD"))}, "The model's states are"),
        ({"models": {MARKOV: rm.fit_cohort}}, "the benchmark's name"),
        ({"reference": [0.01, 0.02]}, "PeriodIndex"),
    ],
)
def test_a_model_that_cannot_work_is_refused_at_once(driven, options, words):
    with pytest.raises(rm.InputError, match=words):
        backtest(driven[0], **options)


def test_unknown_parameters_widen_every_bound_and_move_no_forecast():
    history, macro = world("Intensity", obligors=400)
    options = {"models": ["Intensity", "Latent intensity", "Momentum"], "origins": ["1994-12-31", "1995-12-31"]}
    known, unknown = (backtest(history, macro, draw_parameters=drawn, **options) for drawn in (False, True))
    pd.testing.assert_frame_equal(known.scores, unknown.scores)
    for model in known.records:
        assert unknown.pds(model)["bound"].sum() > known.pds(model)["bound"].sum()


def test_a_registered_forecast_takes_the_place_of_the_paths(driven):
    class Gloomy(GeneratorChain):
        pass

    @forecast_of.register
    def _(model: Gloomy, origin, seed, future):
        return Forecast(model.matrix().to_numpy(), np.full((1, 4), 0.5))

    def gloomy(data):
        fit = rm.fit_duration(data)
        return Gloomy(fit.scale, fit.observed, fit.parameters)

    assert (backtest(driven[0], models=gloomy, origins=2, draw_parameters=True).pds("gloomy")["bound"] > 0.5).all()


def test_models_that_cannot_be_fitted_are_listed_with_the_reason(driven):
    found = backtest(driven[0].counts("year"), origins=3)
    assert set(found.failures) == {"Intensity", "Structural probit", "Cumulative link", "Z-factor", "Momentum"}
    assert "only counts" in found.failures["Momentum"]
    assert "no macro data" in found.failures["Z-factor"]
    assert not set(found.failures) & set(found.summary().index)
    assert "cannot be cleaned again" in found.notes[0]


def test_the_benchmark_stands_in_where_a_model_fails_and_nothing_is_drawn_there(driven):
    history, macro = driven
    found = backtest(history, macro.loc[:"2008Q2"], models=["Intensity"], origins=4, realised=True)
    assert found.summary()["origins_fitted"]["Intensity"] == 2
    assert list(found.scores["Intensity"] == found.scores[MARKOV]) == [False, False, True, True]
    assert list(found.pds("Intensity")["forecast"].isna()) == [False, False, True, True]
    assert "Not fitted at 2 of 4 origins" in found.remarks()["Intensity"]


def test_series_that_stop_early_are_forecast_across_the_gap_but_not_for_ever(driven):
    history, macro = driven
    found = backtest(history, macro.loc[:"2005Q2"], models=["Intensity"], origins=4)
    assert list(found.records["Intensity"].fitted) == [True, True, False, False]
    assert "stop in 2005Q2" in found.remarks()["Intensity"]


def test_monthly_series_drive_quarterly_models(driven):
    history, macro = driven
    months = pd.period_range(end="2009-12", periods=3 * len(macro), freq="M")
    monthly = pd.DataFrame({SPREAD: np.repeat(macro[SPREAD].to_numpy(), 3)}, months)

    def pds(table, realised):
        return backtest(history, table, models=["Intensity"], origins=3, realised=realised).pds("Intensity")["forecast"]

    np.testing.assert_allclose(pds(monthly, True), pds(macro, True), rtol=1e-6)
    np.testing.assert_allclose(pds(monthly, False), pds(macro, False), rtol=0.03)


def test_a_grade_with_no_earlier_data_is_left_out_for_everyone():
    rows = [(n, "2000-12-31", "A") for n in range(40)] + [(n, f"{2001 + n}-06-30", "BBB") for n in range(8)]
    rows += [(100 + n, "2006-12-31", "B") for n in range(5)] + [(0, "2008-12-31", "BBB")]
    history = rm.read_history(pd.DataFrame(rows, columns=["obligor", "date", "rating"]))
    found = backtest(history, models=[], origins=2)
    assert list(found.schedule.cohorts.sum(axis=(1, 2))) == [40, 45]
    assert "5 in all" in found.notes[0]


def fixed(leads):
    """A backtest of models that tilt one forecast towards each origin's outcome by these shares."""
    history, _ = world(MARKOV, obligors=300)
    schedule = schedule_of(history, origins=len(next(iter(leads.values()))))
    usual = 0.8 * np.eye(5) + 0.04

    def forecaster(shares):
        def forecast(origin):
            at = schedule.origins.index(origin)
            if shares[at] is None:
                raise EstimationError("Too thin.")
            seen = schedule.cohorts[at] + np.diag([0, 0, 0, 0, 1])
            matrix = usual + shares[at] * (seen / seen.sum(axis=1, keepdims=True) - usual)
            return Forecast(matrix, matrix[None, :4, 4])

        return forecast

    forecasters = {"Usual": forecaster([0] * 99)} | {name: forecaster(shares) for name, shares in leads.items()}
    return expanding.expanding_steps(schedule, forecasters, False)


@pytest.mark.parametrize(
    ("leads", "words"),
    [
        ({"X": [0.5] * 6}, "“X” forecasts best, and its lead over “Usual” is more than noise (p < 0.001)."),
        ({"X": [0.9, 0, 0, 0, 0, 0]}, "“X” forecasts best, but its lead over “Usual” could be noise (p = 0.363"),
        ({"X": [0.5] * 4 + [0] * 2} | dict.fromkeys("ABCDEF", [0] * 6), "suggestive but not proven"),
        ({"X": [-0.03] * 6}, "“Usual” forecasts best, and its lead over the runner-up, “X”, is more than noise"),
        ({"X": [0] * 6}, "“Usual” forecasts best, but its lead over the runner-up, “X”, could be noise"),
        ({"X": [0.5] * 2}, "at least 3 origins"),
    ],
)
def test_the_verdict_says_who_wins_and_how_surely(leads, words):
    assert words in finished(fixed(leads)).verdict


def test_rows_appear_as_models_finish_and_hindsight_has_full_skill():
    steps = list(fixed({"Hindsight": [1, 1, 1], "Never": [None] * 3, "Half": [0.5] * 3}))
    assert [len(step.summary()) for step in steps] == [1] * 3 + [2] * 6 + [3]
    assert [step.share_done for step in steps] == pytest.approx(np.arange(10) / 9)
    board = steps[-1].summary()
    assert list(board.index) == ["Hindsight", "Half", "Usual"]
    assert steps[-1].failures == {"Never": "Too thin."}
    assert list(board.loc["Hindsight", ["skill", "mae_defaults", "mobility_error"]]) == pytest.approx(
        [1, 0, 0], abs=1e-4
    )


@pytest.mark.parametrize("options", [{"models": ["Oracle"]}, {"seed": -1}, {"seed": 0.5}])
def test_bad_arguments_are_refused(driven, options):
    with pytest.raises(rm.InputError):
        backtest(driven[0], **options)


def test_a_horizon_takes_each_periods_factors_for_its_own_months(corporate):
    macro = rm.read_macro(SAMPLE_FOLDER / "us_economy.csv")
    origin = schedule_of(corporate, macro, 1.0, ["2007-09-30"]).origins[0]
    transform = rm.fit_transform(macro, corporate.window(end="2007-09-30").counts("year").periods)
    assert shares_ahead(transform, origin).tolist() == [0.25, 0.75]
