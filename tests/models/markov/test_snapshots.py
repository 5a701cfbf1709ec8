"""How often ratings are seen is judged from the snapshots up to the window's end (rule 1)."""

import pandas as pd
import pytest

from ratemig_core.models.latent.panel import finest_step
from ratemig_core.models.markov.estimators import default_method
from ratemig_core.models.momentum.sample import MomentumSample
from ratemig_core.models.regimes.fitting import finest_frequency

DATES = pd.date_range("2000-12-31", "2006-12-31", freq="YE").union(pd.date_range("2007-01-31", periods=36, freq="ME"))


@pytest.fixture(scope="module")
def yearly_then_monthly(history_of):
    rows = [(name, date, "ABC"[(name + at // 3) % 3]) for name in range(6) for at, date in enumerate(DATES)]
    return history_of(rows, layout="snapshots")


@pytest.mark.parametrize(
    ("end", "method", "frequency", "days"), [("2006-12-31", "panel", "year", 365), (None, "duration", "month", 31)]
)
def test_later_snapshots_have_no_effect(yearly_then_monthly, end, method, frequency, days):
    history = yearly_then_monthly.window(end=end)
    assert default_method(history) == method
    assert finest_frequency(history) == finest_step(history) == frequency
    assert MomentumSample.of(history, None).snapshot_days == days
