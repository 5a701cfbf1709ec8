import pytest

from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.registry import analysis_named


@pytest.mark.parametrize(
    "demo",
    [DEMOS[0], *(pytest.param(demo, marks=pytest.mark.thorough) for demo in DEMOS[1:])],
    ids=lambda demo: demo.title,
)
def test_a_demo_walks_through_the_real_pages(demo, visit):
    visitor = visit()
    for position, step in enumerate(demo.steps):
        visitor.click("Next" if position else demo.title)
        visitor.wait_for(step.title)
        study = demo.study_at(position)
        figures = analysis_named(step.page).headline(study).figures
        assert visitor.page.url.split("?")[0].endswith(f"/{step.page}")
        assert step.narration(study) in visitor.text
        box = visitor.page.get_by_test_id("chart").first.bounding_box()
        assert box["y"] + box["height"] < 768
        assert visitor.figures.items() >= {figure.label: figure.value for figure in figures}.items()
    visitor.click("End the demo")
    assert step.title not in visitor.text


@pytest.mark.thorough
def test_the_overview_tells_the_story_in_one_screen_and_can_be_presented(visit):
    visitor = visit()
    assert not {"…", "unknown"} & set(visitor.figures.values())
    chart = visitor.page.get_by_test_id("chart").first
    small = chart.bounding_box()
    assert small["y"] + small["height"] < 768

    visitor.click("The matrix through the years")
    current = visitor.page.locator(".slider-group > .slider-label")
    first = current.text_content()
    visitor.page.locator(".updatemenu-button").first.click()
    current.filter(has_not_text=first).wait_for()

    visitor.click("Presentation")
    box = chart.bounding_box()
    assert box["y"] + box["height"] < 768
    visitor.page.set_viewport_size({"width": 1920, "height": 1080})
    assert chart.bounding_box()["height"] > 1.2 * small["height"]
    assert not visitor.page.get_by_text("Save and export").is_visible()


def test_a_demo_outlives_a_reload_and_gives_the_study_back(visit):
    visitor = visit("?sample=corporate&scenarios.discount_rate=7.0")
    visitor.click("Why a fresh downgrade is riskier")
    visitor.wait_for("1 of 3")
    visitor.open("matrices")
    assert "1 of 3" in visitor.text
    assert "discount_rate" not in visitor.page.url
    visitor.click("End the demo")
    assert "discount_rate=7" in visitor.page.url
