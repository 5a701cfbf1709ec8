import pytest


def percent(figure):
    return float(figure.removesuffix("%").replace("−", "-"))


@pytest.mark.thorough
def test_the_leaderboard_follows_the_controls(visit):
    visitor = visit("compare")
    opening, board = visitor.figures, visitor.table()
    assert len(board) == 12
    assert board[1][0] == opening["Best forecaster"]
    assert f"“{opening['Best forecaster']}” forecasts best" in visitor.text
    assert "Macro factors are forecast." in visitor.text
    assert visitor.chart_count == 3
    assert visitor.page.get_by_test_id("chart").first.bounding_box()["y"] < 500

    visitor.choose("Models", "Z-factor")
    forecast = visitor.figures
    assert [row[0] for row in visitor.table()[1:]] == ["Z-factor", "Through the cycle"]
    visitor.click("As realised")
    assert "taken as realised" in visitor.text
    assert percent(visitor.figures["Its skill"]) > percent(forecast["Its skill"])

    visitor.click("PD bound")
    assert "99% bound" in visitor.text
    visitor.slide("Origins", "Home")
    assert "at least 3 origins" in visitor.text
