"""Taking up another study never costs a visitor their own ratings."""

import shutil
from dataclasses import replace

import pytest

from ratemig_core.dashboard import session
from ratemig_core.errors import InputError
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.keeper import Keeper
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
    assert OWN in session.trail().shelf


def test_the_data_menu_sets_an_upload_aside_and_offers_it_again(render):
    def menu(app):
        return next(box for box in app.selectbox if box.label == "Data")

    app = menu(render("data", OWN)).set_value(1).run()
    assert app.session_state["study"] is sample_study("corporate")
    assert menu(app).set_value(0).run().session_state["study"] is OWN


def step(change):
    session.update(change)
    session.end_action()


def test_an_action_is_one_step_back_and_forward(reload):
    session.end_action()
    session.update(lambda _: OWN)
    step(lambda study: study.with_rules(start="2000-06-30"))
    changed = session.study()
    reload()
    session.follow(session.trail().undone())
    assert session.study() is sample_study()
    session.follow(session.trail().redone())
    assert session.study() is changed


def test_an_upload_outlasts_another_tabs_and_any_number_of_steps(reload):
    step(lambda _: OWN)
    second = Study(File("other.csv", OWN.ratings.content))
    session.st.session_state["study"] = sample_study()  # A tab that was opened earlier.
    step(lambda _: second)
    for day in range(200):
        step(lambda study, day=day: study.with_rules(default_within_days=day))
    assert OWN in session.trail().shelf


def test_a_kept_study_outlives_the_server_and_a_look_at_a_sample(tmp_path):
    keeper = Keeper(path := tmp_path / "q4.ratemig", OWN)
    keeper.keep(OWN.with_rules(default_within_days=7))
    keeper.keep(sample_study()).result()
    assert Keeper(path, sample_study()).study.rules.default_within_days == 7


def test_a_file_that_is_no_study_is_left_alone_and_a_failed_save_is_told(tmp_path):
    (path := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError):
        Keeper(path, OWN)
    assert path.read_text() == "mine"
    (folder := tmp_path / "gone").mkdir()
    keeper = Keeper(folder / "a.ratemig", OWN)
    shutil.rmtree(folder)
    keeper.keep(OWN.with_rules(default_within_days=7)).result()
    assert "cannot be written" in keeper.problem
