from urllib.parse import parse_qsl, urlsplit

import pytest

from ratemig_core.analyses.scenarios.results import headline
from ratemig_core.study.saving.view_address import study_at

FED = ("2025-Table_2A_Supervisory_Baseline_Domestic.csv", "2025-Table_3A_Supervisory_Severely_Adverse_Domestic.csv")


def default_rate(visitor):
    return float(visitor.figures["Default rate over 1 year"].rstrip("%"))


@pytest.mark.thorough
def test_a_slider_moves_the_result_and_a_pin_outlives_a_reload(visit):
    visitor = visit("scenarios")
    assert "Under “Recession”" in visitor.text
    assert visitor.page.get_by_test_id("chart").first.bounding_box()["y"] < 768 - 300
    before = default_rate(visitor)
    visitor.widget("Pin this scenario as").locator("input").fill("Mild")
    visitor.click("Pin")
    visitor.slide("Real GDP (1 sd = 0.45%)", "Home")
    own = headline(study_at(dict(parse_qsl(urlsplit(visitor.page.url).query)))).figures[1].value
    assert default_rate(visitor) == float(own.rstrip("%")) > before
    visitor.open("scenarios")
    assert [row[0] for row in visitor.table()[1:]] == ["Your shocks", "Mild", "Baseline", "No factors"]


@pytest.mark.thorough
def test_an_uploaded_portfolio_gets_a_full_run(visit, tmp_path):
    (good := tmp_path / "book.csv").write_text("Rating;Anzahl\nBB;1.500\nB;500\n")
    (bad := tmp_path / "bad.csv").write_text("rating,count\nZ,5\n")
    visitor = visit("scenarios")
    visitor.click("Portfolio")
    visitor.upload("Upload a portfolio", good)
    visitor.upload("Upload a portfolio", bad)
    assert "'Z' is not a state" in visitor.text
    assert "of 2,000 obligors" in visitor.text
    visitor.slide("Horizon (quarters)", "Home")
    preview = default_rate(visitor)
    visitor.click("Compare")
    visitor.click("Run 100,000 paths")
    assert "Full run: 100,000 paths" in visitor.text
    assert abs(default_rate(visitor) / preview - 1) < 0.03


def test_the_federal_reserves_files_on_the_sp_history(visit, real):
    visitor = visit("data")
    visitor.upload("Upload a rating history", real("sp_corporate.csv.gz"))
    visitor.click("Issuer Credit Rating (68,647)")
    visitor.click("Start the window on 2011-12-31")
    visitor.go("Scenarios")
    visitor.upload("Add macro data", real("2025-Table_1A_Historic_Domestic.csv"))
    visitor.choose("Scenario from", "A scenario file")
    visitor.upload("Upload scenarios", *map(real, FED))
    assert "Under “Supervisory Severely Adverse”" in visitor.text
    assert "too little of a cycle" in visitor.text
    means = {row[0]: float(row[1].replace(",", "")) for row in visitor.table()[1:]}
    assert list(means) == ["Supervisory Severely Adverse", "Supervisory Baseline", "Baseline", "No factors"]
    assert means["Supervisory Severely Adverse"] > means["Supervisory Baseline"]
