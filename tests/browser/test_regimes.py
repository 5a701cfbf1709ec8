import pytest


def percent(figure):
    return float(figure.removesuffix("%"))


@pytest.mark.thorough
def test_lengths_and_thresholds_move_the_result(visit):
    visitor = visit("regimes")
    opening = visitor.figures
    assert percent(opening["1-year PD in contraction"]) > 1.5 * percent(opening["1-year PD in expansion"])
    assert visitor.page.get_by_test_id("chart").first.bounding_box()["y"] < 500

    visitor.slide("Contraction lasts", "End")
    longer = visitor.figures
    assert longer["1-year PD in contraction"] == opening["1-year PD in contraction"]
    assert percent(longer["5-year PD from contraction"]) > percent(opening["5-year PD from contraction"])

    visitor.choose("Phases from", "A threshold on a macro series")
    cut = visitor.figures
    visitor.slide("Contraction below", "PageDown")
    assert percent(visitor.figures["1-year PD in contraction"]) > percent(cut["1-year PD in contraction"])
    visitor.slide("Contraction below", "Home")
    assert "never occurs" in visitor.text
    assert not visitor.figures


@pytest.mark.thorough
def test_an_uploaded_indicator_gives_three_phases(visit, tmp_path):
    worse = {1990: 2, 1991: 3, 2001: 3, 2002: 2, 2008: 2, 2009: 3}
    rows = "".join(f"{year};{worse.get(year, 1)}\n" for year in range(1980, 2010))
    (tmp_path / "phases.csv").write_text(f"Year;Cycle\n{rows}")
    visitor = visit("regimes")
    visitor.choose("Phases from", "An indicator in the macro data")
    visitor.upload("Add macro data", tmp_path / "phases.csv")
    assert percent(visitor.figures["1-year PD in phase 3"]) > percent(visitor.figures["1-year PD in phase 1"])
    assert "One year in Phase 2" in visitor.text
