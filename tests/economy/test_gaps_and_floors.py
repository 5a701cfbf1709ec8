"""Gaps in macro series, floors under projected rates, and derived series."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.analyses.scenarios.settings import EconomySettings
from ratemig_core.economy.conditioning import macro_paths
from ratemig_core.study.files import File
from ratemig_core.study.macro import MacroSettings
from ratemig_core.study.samples import sample_study

JOBLESS, BILLS = "Unemployment rate", "3-month Treasury rate"


@pytest.fixture
def macro():
    return rm.us_economy()[["Real GDP growth", JOBLESS, BILLS]]


def test_one_missing_value_is_bridged_and_named(macro):
    macro.loc["2024Q3", JOBLESS] = macro[JOBLESS].iloc[[-3, -1]].mean()
    whole = rm.fit_economy(macro.copy(), 2, 1)
    macro.loc["2024Q3", JOBLESS] = np.nan
    economy = rm.fit_economy(macro, 2, 1)
    np.testing.assert_allclose(economy.forecast(4), whole.forecast(4))
    assert "Unemployment rate in 2024Q3" in economy.notes[0]


def test_a_long_gap_is_named(macro):
    macro.loc["1990Q1":"1991Q4", JOBLESS] = np.nan
    assert "'Unemployment rate' has a gap up to 1991Q4" in rm.fit_economy(macro).notes[0]
    macro.loc["2023Q1":"2024Q3", JOBLESS] = np.nan
    with pytest.raises(rm.EstimationError, match="gap up to 2024Q3, and too few periods follow"):
        rm.fit_economy(macro)


def test_a_study_with_a_late_gap_keeps_its_stress():
    study = sample_study()
    table = study.macro.copy()
    table.loc["2024Q3", JOBLESS] = np.nan
    lead = scenarios.headline(replace(study, macro_files=(File("gap.csv", table.to_csv().encode()),)))
    rates = [float(one.figures[1].value.rstrip("%")) for one in (lead, scenarios.headline(study))]
    assert rates[0] == pytest.approx(rates[1], rel=0.05)
    assert any("Unemployment rate in 2024Q3" in note for note in lead.cautions)


def test_a_rate_stays_above_its_floor_unless_it_is_imposed_below(macro):
    free, floored = (rm.fit_economy(macro[:"2021Q4"], 2, 1, floors=floors) for floors in (None, {BILLS: 0.0}))
    paths = [macro_paths(economy).sample(np.random.default_rng(0), 200)[..., 2] for economy in (free, floored)]
    assert paths[0].min() < -1
    np.testing.assert_array_equal(paths[1], paths[0].clip(0))
    negative = rm.Scenario("Negative rates", imposed=((BILLS, "2022Q1", -0.5),))
    assert macro_paths(floored, negative).quantile()[BILLS].iloc[0] == pytest.approx(-0.5)


def test_new_studies_have_the_floor():
    study = sample_study().with_settings(EconomySettings, origin="2021Q4")
    lowest = [
        scenarios.result(one).current.macro.quantile(0.05)["Treasury bill rate"].min()
        for one in (study, study.with_settings(EconomySettings, floor=False))
    ]
    assert lowest[0] == 0 > lowest[1]


def test_a_scenario_that_gives_both_parts_imposes_the_derived_series():
    macro = rm.derive_series(rm.us_economy(), "Slope", "10-year Treasury yield", "-", BILLS)
    economy = rm.fit_economy(macro[[JOBLESS, "Slope"]])
    file = io.BytesIO(f"Date,10-year Treasury yield,{BILLS}\n2025Q1,3,1\n2025Q2,2.5,1\n".encode())
    with pytest.warns(rm.DataWarning):
        assert [cell[2] for cell in rm.read_scenario(file, economy).imposed] == [2.0, 1.5]
    assert "Slope" in {cell[0] for cell in rm.us_scenario(economy).imposed}


def test_the_data_page_derives_a_series_for_every_page(render):
    app = render("data", sample_study(), **{"tabs-data": "Macro data"})
    app.text_input[0].set_value("Real rate")
    next(box for box in app.selectbox if box.label == "From").set_value("Treasury bill rate")
    app.session_state["tabs-data"] = "Macro data"
    next(button for button in app.button if button.label == "Derive").click().run()
    study = app.session_state["study"]
    ((_, first, _, second),) = study.read(MacroSettings).derived
    pd.testing.assert_series_equal(
        study.macro["Real rate"], study.macro[first] - study.macro[second], check_names=False
    )
