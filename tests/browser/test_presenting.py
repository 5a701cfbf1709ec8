from urllib.parse import parse_qsl, urlsplit

import pytest

from ratemig_core.analyses.overview.demos import DEMOS
from ratemig_core.analyses.registry import PAGES, analysis_named
from ratemig_core.study.saving.view_address import study_at

DOUBTFUL = (
    "scenarios?sample=corporate&rules.start=2012-12-31&rules.end=2016-12-31"
    "&scenarios.source=published&scenarios.model=Structural+probit"
)
SCREENS = ((1366, 768), (2560, 1440))
_BOXES = "charts => charts.map(chart => chart.querySelector('.main-svg').getBoundingClientRect().toJSON())"


def first_row(visitor):
    """The top and bottom of what is drawn in each chart that stands level with the first."""
    visitor.page.evaluate(
        "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done, 100))))"
    )
    visitor.page.wait_for_function("!document.querySelector('[data-testid=chart][aria-busy=true]')")
    boxes = visitor.page.get_by_test_id("chart").evaluate_all(_BOXES)
    return [(box["top"], box["bottom"]) for box in boxes if box["top"] < boxes[0]["bottom"]]


def require_full_screens(visitor):
    for width, height in SCREENS:
        visitor.page.set_viewport_size({"width": width, "height": height})
        row = first_row(visitor)
        assert row, visitor.page.url
        for top, bottom in row:
            assert 0.88 * height < bottom <= height, visitor.page.url
            assert bottom - top > 0.3 * height, visitor.page.url
        assert visitor.page.get_by_test_id("stMetricValue").first.bounding_box()["height"] > 0.035 * height


def test_many_cautions_stay_within_reach_and_the_charts_in_view(visit):
    visitor = visit(DOUBTFUL)
    study = study_at(dict(parse_qsl(urlsplit(DOUBTFUL).query)))
    serious = [caution for caution in analysis_named("scenarios").headline(study).cautions if caution.serious]
    assert len(serious) >= 4
    assert all(bottom <= 768 for _, bottom in first_row(visitor))
    assert serious[1] in visitor.text
    assert f"{len(serious) - 2} more cautions" in visitor.text

    visitor.click("Presentation")
    require_full_screens(visitor)
    visitor.page.get_by_role("button", name=f"{len(serious)} cautions").click()
    opened = visitor.page.get_by_test_id("stPopoverBody").inner_text().replace("\u2060", "")
    assert all(caution in opened for caution in serious)


@pytest.mark.thorough
def test_every_page_fills_both_screens(visit):
    visitor = visit("matrices")
    visitor.click("Presentation")
    for page in PAGES.values():
        visitor.go(page.title)
        require_full_screens(visitor)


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
        assert all(bottom <= 768 for _, bottom in first_row(visitor))
        if step.page != "data":  # That page leads with the cleaning, and its chapter with the portfolio.
            assert visitor.figures.items() >= {figure.label: figure.value for figure in figures[:4]}.items()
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
    first_row(visitor)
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
