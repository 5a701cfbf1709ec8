import pytest


@pytest.mark.thorough
def test_sliders_refit_and_what_if_warns(visit):
    visitor = visit("observable")
    opening = visitor.figures
    assert visitor.chart_count == 3
    assert "The strongest driver" in visitor.text

    visitor.slide("Unemployment rate, change over 4 quarters", "End")
    assert "Outside the sample's range" in visitor.text
    assert visitor.figures == opening
    visitor.click("Average")
    assert "Outside the sample's range" not in visitor.text
    assert f"in this economy: {opening['PD, average economy']}" in visitor.text

    visitor.slide("Lag (quarters)")
    assert visitor.figures != opening
    assert "1 quarter earlier" in visitor.text

    visitor.choose("Model", "Z-factor")
    visitor.click("Estimates")
    visitor.click("Z")
    assert "of the variance of Z" in visitor.text
