"""Taking up another study never costs a visitor their own ratings."""

from dataclasses import replace

import pytest

from ratemig_core.dashboard import session
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.study import Study

OWN = Study(File("own.csv", b"id,date,rating\n1,2000-01-01,A\n1,2002-01-01,BBB\n2,2001-01-01,BB\n"))


@pytest.fixture
def reload(monkeypatch):
    """One browser's session. Calling it starts the next session under the same cookie."""
    monkeypatch.setattr(session, "visitor_name", lambda: "someone")
    monkeypatch.setattr(session, "_by_visitor", session.BoundedStore(1 << 20))
    monkeypatch.setattr(session.st, "session_state", state := {})
    return state.clear


def test_own_ratings_outlast_a_file_added_to_a_sample_and_a_reload(reload):
    session.update(lambda _: OWN)
    session.switch_to(sample_study())
    session.update(lambda study: replace(study, macro_files=(File("gdp.csv", b"date,gdp\n2000,1\n"),)))
    session.switch_to(sample_study("insurer"))
    reload()
    assert session.study() is sample_study("insurer")
    assert session.set_aside() is OWN


def test_the_data_menu_sets_an_upload_aside_and_offers_it_again(render):
    def menu(app):
        return next(box for box in app.selectbox if box.label == "Data")

    app = menu(render("data", OWN)).set_value(1).run()
    assert app.session_state["study"] is sample_study("corporate")
    assert app.session_state["study.set aside"] is OWN
    assert menu(app).set_value(0).run().session_state["study"] is OWN
