import numpy as np
import pandas as pd
import pytest

from ratemig_core.errors import InputError
from ratemig_core.models.regimes.phases import as_phases, nber_phases, threshold_phases

QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q")


def test_a_recession_runs_from_after_the_peak_through_the_trough():
    months = nber_phases()
    assert months["2007-12":"2009-07"].tolist() == ["Expansion", *["Contraction"] * 18, "Expansion"]


@pytest.mark.parametrize(
    ("day", "phase"),
    [
        ("2008-11-30", "Expansion"),
        ("2008-12-31", "Contraction"),
        ("2010-06-30", "Contraction"),
        ("2010-09-30", "Expansion"),
    ],
)
def test_turning_points_count_once_they_are_announced(day, phase):
    assert nber_phases(known_on=day)[day[:7]] == phase


def test_thresholds_cut_in_either_direction():
    growth = pd.Series([3.0, 1.0, -1.0, np.nan], QUARTERS)
    assert threshold_phases(growth, 1).tolist() == ["Expansion", "Expansion", "Contraction", np.nan]
    assert threshold_phases(growth, [2, 0]).tolist() == ["Expansion", "Normal", "Contraction", np.nan]
    assert threshold_phases(growth, 1, high_is_bad=True).tolist() == ["Contraction", "Expansion", "Expansion", np.nan]
    pd.testing.assert_series_equal(threshold_phases(100 * growth + 5, [5, 205]), threshold_phases(growth, [0, 2]))


@pytest.mark.parametrize("thresholds", [[], [1, 1], [np.nan], "low", range(9)])
def test_bad_thresholds_are_refused(thresholds):
    with pytest.raises(InputError, match="thresholds"):
        threshold_phases(pd.Series(1.0, QUARTERS), thresholds)


@pytest.mark.parametrize(
    "given",
    [
        pd.Series([1, 0, 0, 1], QUARTERS),
        pd.Series([True, False, False, True], QUARTERS),
        pd.DataFrame({"flag": [1.0, 0, 0, 1]}, QUARTERS),
        pd.Series([1, 0, 0, 1], QUARTERS.to_timestamp()),
        pd.Series([1, 0, 0, 1], QUARTERS.to_timestamp(how="end")),
        pd.Series(["Contraction", "Expansion", "Expansion", "Contraction"], QUARTERS[::-1]),
    ],
)
def test_every_form_gives_the_same_phases(given):
    phases = as_phases(given)
    assert list(phases.cat.categories) == ["Expansion", "Contraction"]
    assert phases.cat.codes.to_dict() == dict(zip(QUARTERS, [1, 0, 0, 1], strict=True))
