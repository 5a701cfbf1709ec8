"""A slider's next value is worked out while the visitor looks at the page."""

import pytest
from streamlit.testing.v1 import AppTest

from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.analyses.scenarios.choice import choice
from ratemig_core.analyses.scenarios.results import headline, run_digest
from ratemig_core.analyses.scenarios.settings import ScenarioSettings
from ratemig_core.dashboard import neighbours
from ratemig_core.dashboard.neighbours import Slider
from ratemig_core.study import cache
from ratemig_core.study.idle import worker
from ratemig_core.study.samples import sample_study

NUMBERS, LETTERS = {"min_value": -6.0, "max_value": 6.0, "step": 0.1}, {"options": list("abc")}


def script(page):
    import runpy

    from ratemig_core.analyses.registry import PAGES
    from ratemig_core.dashboard import neighbours

    with neighbours.prepared(page):
        runpy.run_path(PAGES[page].script)


def opened(page, study):
    app = AppTest.from_function(script, args=(page,), default_timeout=120)
    app.session_state["study"] = study
    assert not app.run().exception
    return app


def slider(app, label):
    return next(one for one in (*app.slider, *app.select_slider) if one.label.startswith(label))


@pytest.fixture
def offered(monkeypatch):
    """The studies of the last run's idle work, which is not done."""
    studies = []

    def offer(visitor, tasks):
        studies[:] = [task.args[1] for task in tasks if hasattr(task, "args")]

    monkeypatch.setattr(worker, "offer", offer)
    return studies


@pytest.mark.parametrize(
    ("value", "arguments", "thumb", "direction", "expected"),
    [
        (0.2, NUMBERS, 0, 1, 0.3),
        (-2.03, NUMBERS, 0, -1, -2.1),
        (6.0, NUMBERS, 0, 1, None),
        ("a", LETTERS, 0, -1, None),
        (("a", "c"), LETTERS, 1, -1, ("a", "b")),
        (("b", "c"), LETTERS, 0, 1, None),
    ],
)
def test_a_step_is_what_an_arrow_key_gives(value, arguments, thumb, direction, expected):
    assert Slider(value, arguments, print).stepped(thumb, direction) == expected


def test_the_direction_of_travel_comes_first_and_the_visitors_study_is_left_alone(offered):
    def sizes():
        return [study.read(ScenarioSettings).shocks for study in offered]

    app = opened("scenarios", study := sample_study())
    assert sizes() == [{"Real GDP": -1.9}, {"Real GDP": -2.1}]
    assert app.session_state["study"] is study
    assert "study.trail" not in app.session_state
    slider(app, "Equity").set_value(-0.5).run()
    assert sizes() == [{"Equity index": -0.6}, {"Equity index": -0.4}]
    assert app.session_state["study"].read(ScenarioSettings).shocks == {"Equity index": -0.5}


def test_the_next_step_needs_no_fit_and_a_longer_one_does():
    def fits(position):
        assert worker.wait_until_done(120)
        with worker.held_back():
            before = cache.computed.copy()
            slider(app, "Persistence").set_value(position).run()
            return (cache.computed - before)["ratemig_core.models.latent.intensity.fit_specification"]

    app = opened("latent", sample_study().with_rules(start="2005-02-11").with_settings(LatentSettings, step="quarter"))
    assert [fits(position) for position in (2, 3, 5)] == [1, 0, 1]
    worker.offer(app.session_state["neighbours.visitor"], [])
    assert worker.wait_until_done(120)


def test_a_full_run_that_was_left_is_not_taken_up_again_while_idle(monkeypatch):
    study = sample_study()
    asked = study.with_settings(ScenarioSettings, exact_for=run_digest(choice(study), study.read(ScenarioSettings)))
    monkeypatch.setattr("ratemig_core.analyses.scenarios.sampling.full_run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        headline(asked)
    neighbours._work_out("scenarios", asked)


def test_large_data_is_not_worked_out_ahead(offered, monkeypatch):
    opened("matrices", sample_study())
    assert offered
    monkeypatch.setattr(neighbours, "MAX_SPELLS", 1000)
    opened("matrices", sample_study())
    assert not offered
