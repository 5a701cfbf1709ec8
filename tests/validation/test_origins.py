import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.validation.origins import horizons_of, schedule_of


def dates(schedule):
    return list(schedule.dates.strftime("%Y-%m-%d"))


def test_the_last_forecast_ends_with_the_last_whole_quarter(corporate):
    assert dates(schedule_of(corporate)) == [f"{year}-09-30" for year in range(1999, 2009)]
    assert dates(schedule_of(corporate.window(end="2009-08-15"), years=2, origins=2)) == ["2005-06-30", "2007-06-30"]


def test_three_years_come_before_the_first_origin(corporate):
    assert dates(schedule_of(corporate.window("1999-12-31", "2006-12-31"), origins=99))[0] == "2002-12-31"


def test_a_short_window_is_forecast_by_quarter(corporate):
    schedule = schedule_of(corporate.window("2004-12-31", "2006-12-31"))
    assert (schedule.years, dates(schedule)[0], schedule.lags) == (0.25, "2005-12-31", 3)
    with pytest.raises(rm.EstimationError, match="too short"):
        schedule_of(corporate.window("2004-12-31", "2005-05-31"))


@pytest.mark.parametrize("origins", [["2001-12-31", "2002-12-31"], ["2001-12-31", "2002-06-30"]])
def test_outcomes_are_the_cohorts_that_follow(driven, origins):
    history, _ = driven
    schedule = schedule_of(history, years=1, origins=origins)
    for origin, cohorts in zip(schedule.dates, schedule.cohorts, strict=True):
        year = history.window(origin, origin + pd.DateOffset(years=1))
        np.testing.assert_allclose(cohorts, rm.fit_cohort(year).counts)
    assert schedule.lags == (origins[1] == "2002-06-30")


def test_an_origin_knows_only_the_macro_periods_that_were_over(driven):
    history, macro = driven
    yearly = macro.groupby(macro.index.asfreq("Y")).mean()
    for table, last in ((macro, "2003Q3"), (yearly, "2002")):
        (origin,) = schedule_of(history, table, 1, ["2003-09-30"]).origins
        assert (str(origin.macro.index[-1]), str(origin.data.end)) == (last, "2003-09-30")


def test_counts_are_forecast_one_period_ahead(driven):
    history, _ = driven
    counts = history.counts("quarter")
    assert horizons_of(counts) == (0.25,)
    np.testing.assert_array_equal(schedule_of(counts).cohorts, schedule_of(history, years=0.25).cohorts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0.7}, "this data allows 3 months"),
        ({"years": "1"}, "this data allows"),
        ({"origins": 0}, "at least 1"),
        ({"origins": 2.5}, "at least 1"),
        ({"origins": []}, "at least 1"),
        ({"origins": "2001-12-31"}, "list of dates"),
        ({"origins": ["2001-12-30"]}, "last day of a quarter"),
        ({"origins": ["2009-03-31"]}, "to 2008-12-31"),
        ({"macro": pd.DataFrame({"x": [1.0]})}, "PeriodIndex"),
    ],
)
def test_bad_arguments_are_refused(driven, options, message):
    with pytest.raises(rm.InputError, match=message):
        schedule_of(driven[0], **options)
