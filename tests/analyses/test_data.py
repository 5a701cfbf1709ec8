"""The Data page without a browser, and what the other pages do with a file of counts."""

import io

import pytest

from ratemig_core.read.counts.layout import write_counts
from ratemig_core.read.ratings.reading import Reading
from ratemig_core.study import cache, ratings
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study
from tests.read.test_files import TYPED_ROWS, workbook
from tests.read.test_layouts import AGENCIES


def menu(app, label):
    return next(box for box in app.selectbox if box.label == label)


def test_agencies_are_a_question_with_buttons(render):
    app = render("data", Study(File("mixed.csv", AGENCIES.encode())))
    assert "several agencies" in app.error[0].value
    next(button for button in app.button if button.label == "Worst").click().run()
    assert app.session_state["study"].reading.combine == "worst"
    assert (len(app.error), app.metric[3].value) == (0, "3")


def test_another_sheet_can_be_chosen(render):
    file = File("book.xlsx", workbook(Prices=[["a", "b"]] + [[n, n] for n in range(20)], Ratings=TYPED_ROWS))
    app = render("data", Study(file))
    menu(app, "Sheet").set_value(menu(app, "Sheet").options.index("Ratings")).run()
    assert app.session_state["study"].reading.sheet == "Ratings"
    assert app.metric[0].value == "6"


def test_an_encoding_can_be_chosen_and_a_wrong_one_taken_back(render):
    text = "id,date,rating\nŁódź,2020-01-01,A\nŁódź,2021-03-01,BB\n"
    app = render("data", Study(File("pl.csv", text.encode("cp1250"))), reading=True)
    menu(app, "Encoding").set_value(menu(app, "Encoding").options.index("Korean")).run()
    assert "not in the encoding" in app.error[0].value
    menu(app, "Encoding").set_value(menu(app, "Encoding").options.index("Central European")).run()
    assert list(app.session_state["study"].history.actions.obligors) == ["Łódź"]


@pytest.fixture(scope="module")
def counted(corporate):
    file = io.BytesIO()
    write_counts(corporate.counts("quarter"), file)
    return Study(File("counts.csv", file.getvalue()), macro_files=sample_study().macro_files)


@pytest.mark.parametrize("page", ["data", "matrices", "regimes", "observable"])
def test_a_page_that_needs_only_counts_works_from_them(render, counted, page):
    assert len(render(page, counted, reading=True).metric) >= 3


def test_momentum_says_what_counts_lack(render, counted):
    app = render("momentum", counted)
    assert any("history" in message.value for message in (*app.warning, *app.info, *app.error))


def test_a_large_panel_outlives_the_cache(monkeypatch):
    monkeypatch.setattr(ratings._Resident, "FROM_BYTES", 0)
    monkeypatch.setattr(ratings, "_resident", ratings._Resident())
    monkeypatch.setattr(cache, "results", cache.BoundedStore(1))
    file, reading = File("panel.csv", AGENCIES.encode()), Reading(combine="best")
    actions = ratings.actions_of(file, reading)
    cache.results.clear()
    assert ratings.actions_of(file, reading) is actions
    assert cache.results.limit > 1
