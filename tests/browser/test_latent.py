import pytest


def number(figure):
    return float(figure.removesuffix("%").replace("−", "-"))


@pytest.mark.thorough
def test_sliders_refit_the_cycle_and_ask_what_if(visit):
    visitor = visit("latent")
    opening = visitor.figures
    assert opening["Deepest trough"][-4:] in ("2009", "2020")
    assert visitor.page.get_by_test_id("chart").first.bounding_box()["y"] < 500
    for name in ("As seen at the time", "True cycle", "US recession"):
        assert name in visitor.text
    visitor.click("Other methods")
    for name in ("Kalman log-intensity", "Kalman probit"):
        assert name in visitor.text
    visitor.click("PDs ahead")

    visitor.slide("Persistence", "ArrowRight")
    brief = visitor.figures
    assert "Persistence 0.05: half of a swing fades in 2 months" in visitor.text
    assert number(brief["PD next year"]) < number(opening["PD next year"])
    visitor.slide("Winsorising", "End")
    assert visitor.figures != brief

    held = visitor.figures
    visitor.slide("Repeat the year to", "Home")
    assert "A year like that to December 1985" in visitor.text
    assert visitor.figures == held

    visitor.slide("Window", "PageDown", times=2, thumb=1)
    assert visitor.figures["Deepest trough"][-4:] in ("2008", "2009")


@pytest.mark.thorough
def test_presets_and_methods_lead_the_page(visit):
    visitor = visit("latent")
    opening = visitor.figures
    visitor.choose("Intensity model", "D: One random walk")
    assert number(visitor.figures["Defaults in a bad year"]) > number(opening["Defaults in a bad year"])
    visitor.choose("Intensity model", "A: No cycle")
    assert visitor.figures["Cycle"] == "Left out"

    visitor.choose("Method", "Kalman probit")
    assert visitor.figures["Deepest trough"][-4:] in ("2009", "2020")
    visitor.slide("Months between observations", "End")
    assert "The windows overlap" in visitor.text
