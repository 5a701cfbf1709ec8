import hashlib

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.built_in.tables import FOLDER

FED = {
    "history": "2025-Table_1A_Historic_Domestic.csv",
    "Baseline": "2025-Table_2A_Supervisory_Baseline_Domestic.csv",
    "Severely adverse": "2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv",
}


def paths_of(scenario):
    return pd.DataFrame(scenario.imposed, columns=["series", "period", "value"]).pivot(
        index="period", columns="series", values="value"
    )


def test_a_released_table_never_changes():
    """Saved studies name these tables and do not hold them. Add a new edition as a new file."""
    digests = {path.name: hashlib.sha256(path.read_text().encode()).hexdigest()[:12] for path in FOLDER.glob("*.csv")}
    assert digests == {
        "default_rates_2024.csv": "97846fe98cc8",
        "us_economy_2024.csv": "eab3412e2fe5",
        "us_scenarios_2025.csv": "1338815a4b08",
    }


def test_the_economy_is_the_federal_reserves(real):
    published, ours = rm.read_macro(real(FED["history"])), rm.us_economy()
    pd.testing.assert_frame_equal(ours.drop(columns="Credit spread"), published[ours.columns[:-1]])
    assert ours.loc["2008Q4", "Credit spread"] == pytest.approx(9.7 - 3.7)


@pytest.mark.parametrize("name", ["Baseline", "Severely adverse"])
def test_the_scenarios_are_the_federal_reserves(real, name):
    economy = rm.fit_economy(rm.us_economy().drop(columns="Credit spread"), 1, 0)
    assert set(rm.us_scenario(economy, name).imposed) == set(rm.read_scenario(real(FED[name]), economy).imposed)


def test_the_default_rates_are_s_and_ps(real):
    published = pd.read_csv(real("sp_annual_default_rates.csv"), index_col="Year")
    record, by_grade = rm.sp_default_rates(), rm.sp_default_rates_by_grade()
    assert list(record.index.year) == list(by_grade.index.year) == list(published.index)
    np.testing.assert_allclose(record * [100, 1], published[["Speculative grade", "Speculative-grade defaults"]])
    np.testing.assert_allclose(100 * by_grade, published.loc[:, "AAA":"CCC/C"])
    assert list(by_grade.columns) == ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


def test_a_scenario_continues_series_of_other_names_from_their_own_last_value(real):
    macro = rm.read_macro(real("FRED-QD.csv"))[["GDPC1", "UNRATE", "S&P 500", "INDPRO"]]
    paths, today = paths_of(rm.us_scenario(rm.fit_economy(macro, 1, 0, origin="2024Q4"))), macro.loc["2024Q4"]
    assert list(paths.columns) == ["GDPC1", "S&P 500", "UNRATE"]
    # The Federal Reserve's own summary: GDP falls 7.8%, shares 50%, and unemployment rises 5.9 points.
    assert paths["GDPC1"].min() / today["GDPC1"] == pytest.approx(1 - 0.078, abs=5e-4)
    assert paths["S&P 500"].min() / today["S&P 500"] == pytest.approx(0.5, abs=1e-5)
    assert paths["UNRATE"].max() - today["UNRATE"] == pytest.approx(5.9)


def test_a_scenario_is_refused_where_it_cannot_apply():
    macro = rm.us_economy()[["Unemployment rate"]]
    with pytest.raises(rm.InputError, match="Project from 2024Q4"):
        rm.us_scenario(rm.fit_economy(macro, origin="2019Q4"))
    with pytest.raises(rm.InputError, match="have no path for"):
        rm.us_scenario(rm.fit_economy(macro.set_axis(["Oil"], axis=1)))
    with pytest.raises(rm.InputError, match="Severely adverse"):
        rm.us_scenario(rm.fit_economy(macro), "Adverse")
