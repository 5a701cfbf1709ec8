import pytest


@pytest.mark.thorough
def test_momentum_page(visit):
    visitor = visit("momentum")
    plain = visitor.figures["Risk after a downgrade"]
    assert 3 < float(plain.rstrip("×")) < 6
    assert visitor.page.get_by_test_id("stDataFrame").first.bounding_box()["y"] < 500
    assert visitor.table()[0][:2] == ["obligor", "grade"]
    visitor.click("Estimates")
    for shown in ("Wald ellipse", "Bootstrap ellipse", "Bonferroni", "Likelihood contour", "1,000 refits: 0 failed"):
        assert shown in visitor.text

    visitor.slide("Replications", "Home")
    assert "100 refits" in visitor.text
    visitor.slide("What if the extra risk were", "Home")
    assert visitor.figures["Risk after a downgrade"] == "1.00×"
    visitor.click("Back to the estimates")
    assert visitor.figures["Risk after a downgrade"] == plain

    visitor.click("Net of the credit cycle")
    assert float(visitor.figures["Risk after a downgrade"].rstrip("×")) < float(plain.rstrip("×"))
    visitor.click("Checks")
    visitor.click("Test")
    assert "There is momentum beyond the credit cycle" in visitor.text
