"""Whole jobs on real files, as an analyst would do them."""

import io

import numpy as np
import pandas as pd
import pytest

from ratemig_core.analyses.registry import PAGES
from ratemig_core.export.workbook import HEADER_ROW

pytestmark = pytest.mark.thorough
FED = ("2025-Table_2A_Supervisory_Baseline_Domestic.csv", "2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv")


def button(visitor, label):
    return visitor.page.get_by_role("button", name=label).first


def test_from_the_sp_file_to_weighted_lifetime_pds_in_a_workbook(visit, real):
    visitor = visit("data")
    visitor.upload("Upload a rating history", real("sp_corporate.csv.gz"))
    visitor.click("Issuer Credit Rating (68,647)")
    visitor.click("Start the window on 2011-12-31")
    visitor.go("Scenarios")
    visitor.upload("Add macro data", real("2025-Table_1A_Historic_Domestic.csv"))
    visitor.choose("Scenario from", "A scenario file")
    visitor.upload("Upload scenarios", *map(real, FED))
    visitor.go("Loan book")
    visitor.slide("Weight of Supervisory Baseline", "End")
    visitor.click("Stress")
    on_screen = pd.read_csv(io.BytesIO(visitor.download(button(visitor, "Download CSV"))), index_col=0).to_numpy()

    button(visitor, "Save and export").click()
    visitor.click("Make the slides, report and workbook")
    workbook = io.BytesIO(visitor.download(button(visitor, "Excel workbook")))
    cells = pd.read_excel(workbook, "Weighted lifetime PDs", header=None, engine="calamine")
    assert "Supervisory Baseline 71%, Supervisory Severely Adverse 29%." in cells.iloc[1, 0]
    assert "extrapolation" in cells.iloc[1, 0]
    pds = cells.iloc[HEADER_ROW + 1 :, 1:].to_numpy(float)
    assert on_screen == pytest.approx(pds)
    assert (np.diff(pds, axis=0) > 0).all()
    assert (np.diff(pds[-1]) > 0).all()


@pytest.mark.parametrize("agency", ["S&P (1,900)", "Moody's (1,579)"])
def test_one_agencys_sovereigns_through_every_page(agency, visit, real):
    visitor = visit("data")
    visitor.upload("Upload a rating history", real("sovereigns.csv"))
    visitor.click(agency)
    visitor.go("Macro factors")
    visitor.upload("Add macro data", real("FRED-QD.csv"))
    visitor.go("Loan book")
    assert ("no allowance" in visitor.text) == agency.startswith("Moody's") != bool(visitor.figures)
    for page in (page for page in PAGES.values() if page.name not in ("book", "update")):
        visitor.go(page.title)
        assert len(visitor.figures) >= 3, page.title
        assert not {"0%", "none", "no data"} & {*visitor.figures.values()} - {visitor.figures.get("Its skill")}
        assert visitor.page.locator(".main-svg .trace").count() > 0, page.title
