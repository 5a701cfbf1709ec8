"""Other scales and layouts, the real histories, and the manual's examples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from benchmarks.compare_worlds import SCALE
from ratemig_core.analyses.compare.runs import backtest
from ratemig_core.simulation.insurer import insurer_process, insurer_snapshots
from ratemig_core.simulation.insurer_tables import SCALE as INSURER_SCALE

ROOT = Path(__file__).parents[2]


def assert_sound(found):
    board = found.summary()
    assert np.isfinite(board.filter(regex="log_score|mae|rmse|mobility")).all(axis=None)
    for model in found.records:
        np.testing.assert_allclose(found.forecasts(model).dropna().sum(axis=1), 1)


def test_an_insurers_cancellations_are_scored():
    history = rm.read_history(insurer_snapshots(insurer_process(), buyers=3000), scale=INSURER_SCALE)
    found = backtest(history, rm.read_macro(ROOT / "sample_data" / "insurer_economy.csv"), origins=1)
    assert_sound(found)
    assert set(found.failures) <= {"Momentum"}
    assert (found.summary()["mae_cancellations"] > 0).all()


def test_withdrawals_can_be_a_state(corporate):
    found = backtest(corporate.with_rules(start="1999-12-31", withdrawal="state"), origins=1)
    assert_sound(found)
    assert found.schedule.cohorts[0, :-1, -1].sum() > 0


def test_yearly_snapshots_in_elapsed_years_are_forecast_by_year(driven):
    spells = driven[0].spells
    held = [spells[(spells["start"] <= f"{1990 + n}-12-31") & (spells["end"] > f"{1990 + n}-12-31")] for n in range(12)]
    rows = pd.concat([pd.DataFrame({"id": s["obligor"], "time": n, "rating": s["state"]}) for n, s in enumerate(held)])
    history = rm.read_history(rows, scale=SCALE, layout="snapshots", period="year")
    found = backtest(history, origins=2)
    assert_sound(found)
    assert found.years == 1
    np.testing.assert_array_equal(found.schedule.cohorts, history.counts("year").cohorts[-2:, 0])


def test_sp_from_2014(sp, real):
    found = backtest(sp, rm.read_macro(real("2025-Table_1A_Historic_Domestic.csv")))
    assert_sound(found)
    assert list(found.origins.year) == [2014, 2015, 2016, 2017]
    assert not found.failures


@pytest.mark.parametrize(("page", "shown"), [("compare.md", "forecasts best"), ("combined.md", "Loading of defaults")])
def test_the_manuals_example_runs(monkeypatch, capsys, page, shown):
    monkeypatch.chdir(ROOT)
    exec((ROOT / "docs" / page).read_text().split("```python")[1].split("```")[0], {"__name__": __name__})
    assert shown in capsys.readouterr().out
