import io
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.saving.view_address import study_at


def set_date(visitor, label, date):
    visitor.widget(label).get_by_role("spinbutton").first.click()
    with visitor.redraw():
        visitor.page.keyboard.type(date.replace("-", ""))
        visitor.page.keyboard.press("Enter")
        visitor.page.get_by_role("heading").first.click()


def load(visitor, path, column, value, start, end):
    visitor.upload("Upload a rating history", path)
    visitor.click("Columns, row filters and scale")
    visitor.choose("Filter rows by", column)
    visitor.choose(f"Keep {column}", value)
    set_date(visitor, "Start", start)
    set_date(visitor, "End", end)
    visitor.go("Matrices")


def pds_on_screen(visitor):
    return {row[0]: f"{float(row[1]):.4f}%" for row in visitor.table()[1:]}


def speculative(visitor):
    return [pds_on_screen(visitor)[grade] for grade in ("BB", "B", "CCC")]


def test_from_the_sp_file_to_its_pds(visit, real):
    visitor = visit("data")
    load(visitor, real("sp_corporate.csv.gz"), "RT", "Issuer Credit Rating", "2011-12-31", "2018-12-31")
    assert speculative(visitor) == ["0.0663%", "1.6142%", "35.7744%"]
    assert visitor.figures["Mobility"] == "0.144"
    visitor.choose("Estimator", "Cohort")
    assert speculative(visitor) == ["0.2457%", "1.9761%", "35.7061%"]
    visitor.choose("Withdrawals", "Kept as a column")
    assert speculative(visitor) == ["0.2300%", "1.7592%", "30.7009%"]


# It stands in for the test above where the real file is absent.
@(pytest.mark.thorough if (SAMPLE_FOLDER.parents[1] / "shared" / "real").exists() else lambda test: test)
def test_from_a_sample_file_to_its_pds_and_through_a_reload(visit):
    path, window = SAMPLE_FOLDER / "corporate_ratings.csv.gz", ("1995-12-31", "2005-12-31")
    matrix = rm.fit_duration(rm.read_history(path, where={"Region": "Europe"}).window(*window)).matrix
    visitor = visit("data")
    load(visitor, path, "Region", "Europe", *window)
    assert pds_on_screen(visitor) == {grade: f"{pd:.4%}" for grade, pd in matrix()["D"][:-1].items()}

    visitor.slide("Horizon")
    visitor.open("matrices")
    downloaded = visitor.download(visitor.page.get_by_role("button", name="Download CSV").first)
    assert pd.read_csv(io.BytesIO(downloaded))["PD"].tolist() == pytest.approx(matrix(1.5)["D"][:-1].tolist())


@pytest.mark.thorough
def test_the_window_re_estimates_and_a_cell_lists_its_moves(visit):
    visitor = visit("matrices")
    assert visitor.page.get_by_test_id("chart").first.bounding_box()["y"] < 768 - 300
    before = visitor.figures
    visitor.slide("Window", "ArrowLeft", thumb=1)
    assert visitor.figures != before

    cell = visitor.page.locator(".scatterlayer .point").nth(5 * 8 + 6).bounding_box()
    with visitor.redraw():
        visitor.page.mouse.move(cell["x"] + 10, cell["y"] + 12)
        visitor.page.mouse.click(cell["x"] + 14, cell["y"] + 14, delay=100)
    moves = rm.fit_duration(study_at(dict(parse_qsl(urlsplit(visitor.page.url).query))).history).moves[5, 6]
    assert "Behind B → CCC" in visitor.text
    assert f"Direct moves: {moves:,.0f}." in visitor.text


@pytest.mark.thorough
def test_a_pasted_matrix(visit):
    visitor = visit("matrices")
    visitor.choose("Start from", "My own matrix")
    visitor.type("Or paste it", "A B D\nA 90 10 0\nB 0 80 20")
    visitor.slide("Horizon", times=2)
    assert pds_on_screen(visitor) == {"A": "2.0000%", "B": "36.0000%"}
    visitor.click("Checks")
    visitor.click("Generator")
    assert "no valid generator" in visitor.text
    assert "−0.012423" in visitor.text


def test_a_menu_opens_under_the_mouse_so_that_a_page_is_one_click_away(visit):
    visitor = visit("matrices")
    menu = visitor.page.get_by_test_id("stTopNavSection").filter(has_text="Model").locator("visible=true")
    link = visitor.page.get_by_role("menuitem", name="Regimes")
    menu.hover()
    link.wait_for()
    visitor.page.mouse.move(900, 500)
    link.wait_for(state="hidden")
    menu.hover()
    with visitor.redraw():
        link.click()
    assert "/regimes" in visitor.page.url
