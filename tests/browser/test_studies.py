import io
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

from benchmarks.driver import serving
from ratemig_core.export.workbook import HEADER_ROW
from ratemig_core.paths import SAMPLE_FOLDER

SEGMENT = '=HYPERLINK("x") <img src=x> **bold**'


def button(visitor, label):
    return visitor.page.get_by_role("button", name=label)


def parameters(visitor):
    return dict(parse_qsl(urlsplit(visitor.page.url).query))


def open_menu(visitor):
    button(visitor, "Save and export").click()
    button(visitor, "Save the study").wait_for()


@pytest.fixture(scope="module")
def ratings(tmp_path_factory):
    """A small upload with markup and formulas in its names."""
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz").iloc[:3000]
    path = tmp_path_factory.mktemp("upload") / "own_ratings.csv"
    rows.assign(Sector=rows["Sector"].replace("Utilities", SEGMENT)).to_csv(path, index=False)
    return path


def test_a_saved_study_opens_on_a_new_server_and_its_exports_equal_the_screen(visit, ratings, tmp_path):
    first = visit("data")
    first.upload("Upload a rating history", ratings)
    first.go("Matrices")
    first.slide("Horizon", times=2)
    figures = first.figures
    assert parameters(first) == {}
    open_menu(first)
    saved, cut = tmp_path / "saved.ratemig", tmp_path / "cut.ratemig"
    saved.write_bytes(first.download(button(first, "Save the study")))
    cut.write_bytes(saved.read_bytes()[:-200])

    with serving() as restarted:
        second = visit("matrices", restarted.address)
        sample = second.figures
        open_menu(second)
        second.upload("Open a study", cut)
        second.page.get_by_text("damaged or was cut short").wait_for()
        assert second.figures == sample != figures
        second.upload("Open a study", saved)
        second.page.get_by_text("PD over 2 years").wait_for()
        assert second.open("matrices").figures == figures

    first.page.keyboard.press("Escape")
    on_screen = first.table()
    open_menu(first)
    first.click("Everything")
    for slow in ("Regimes", "Credit cycle", "Momentum", "Compare"):
        with first.redraw():
            first.page.get_by_test_id("stPopoverBody").get_by_text(slow, exact=True).click()
    first.click("Make the slides, report and workbook")
    workbook = io.BytesIO(first.download(button(first, "Excel workbook")))
    sheets = pd.read_excel(workbook, ["PDs", "Segments"], header=HEADER_ROW, index_col=0, engine="calamine")
    assert len(on_screen) == len(sheets["PDs"]) + 1
    for row, (grade, values) in zip(on_screen[1:], sheets["PDs"].iterrows(), strict=True):
        assert row[0] == grade
        assert [float(cell.rstrip("%")) for cell in row[1:4]] == pytest.approx(list(values[:3] * 100), abs=5.1e-5)
    summary = pd.read_excel(workbook, "Summary", header=None, index_col=0, engine="calamine")[1]
    assert {label: summary[label] for label in figures} == figures
    assert SEGMENT in sheets["Segments"].index

    report = tmp_path / "report.html"
    report.write_bytes(first.download(button(first, "HTML report")))
    first.context.set_offline(True)
    page, fetched, complaints = first.context.new_page(), [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.goto(report.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count() >= 4
    assert page.locator("#matrices .figures b").all_inner_texts() == list(figures.values())
    assert page.locator("#data").get_by_text(SEGMENT).count() == 1
    assert page.locator("#validation td, #validation th").get_by_text(SEGMENT).count()
    assert (page.locator("img").count(), complaints) == (0, [])
    assert [url for url in fetched if not url.startswith(("data:", "blob:"))] == [report.as_uri()]


@pytest.mark.thorough
def test_a_copied_address_reproduces_a_view_and_costs_nobody_their_data(visit, ratings):
    sender = visit("matrices?rules.start=1995-12-31")
    opening = sender.figures
    sender.slide("Horizon")
    figures, address = sender.figures, sender.page.url.removeprefix(f"{sender.address}/")
    assert parameters(sender) == {"sample": "corporate", "rules.start": "1995-12-31", "matrices.horizon": "1.5"}
    with sender.redraw():
        sender.page.go_back()
    assert sender.figures == opening != figures

    receiver = visit("data?matrices.horizon=1000")
    assert "This address cannot be used" in receiver.text
    receiver.upload("Upload a rating history", ratings)
    assert receiver.open(address).figures == figures
    receiver.click("Undo")
    assert receiver.figures != figures
    assert parameters(receiver) == {}
