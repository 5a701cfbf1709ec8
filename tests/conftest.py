import json
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import ratemig_core as rm
from ratemig_core.paths import SAMPLE_FOLDER
from ratemig_core.study.files import File
from ratemig_core.study.study import Study

pytest_plugins = ["tests.stress_fixtures"]

ROOT = Path(__file__).parents[1]
REAL = ROOT.parent / "shared" / "real"

settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real():
    """The path of a real data file, by name. Those files are not ours to ship, so a test skips without them.

    In CI, a file that is missing from their folder fails the test: a renamed one must not turn its checks off.
    """

    def path(name):
        if not (REAL / name).exists():
            stop = pytest.fail if os.environ.get("CI") and REAL.exists() else pytest.skip
            stop(f"The real data file {name} is not in {REAL}.")
        return REAL / name

    return path


@pytest.fixture(scope="session")
def sp_whole(real):
    return rm.read_history(real("sp_corporate.csv.gz"), where={"RT": "Issuer Credit Rating"})


@pytest.fixture(scope="session")
def sp(sp_whole):
    return sp_whole.window("2011-12-31", "2018-12-31")


@pytest.fixture(scope="session")
def render():
    """Run a page without a browser: `render("matrices", study)` gives Streamlit's AppTest, or raises if it crashed."""
    from streamlit.testing.v1 import AppTest

    def script(path, sections):
        import runpy
        from contextlib import nullcontext
        from unittest.mock import patch

        import streamlit as st

        from ratemig_core.analyses.registry import PAGES
        from ratemig_core.dashboard import show, widgets

        if path == PAGES["overview"].script:  # Its links need the other pages.
            st.navigation([st.Page(page.script) for page in PAGES.values()])
        # AppTest cannot open a section, so its controls are drawn as if it were.
        with (
            show.problems(show.refusal),
            patch.object(widgets, "_hidden", **{"get.return_value": False}) if sections == "open" else nullcontext(),
        ):
            runpy.run_path(path)

    def run(page, study, sections="open", **session_state):
        app = AppTest.from_function(script, args=(str(ROOT / "pages" / f"{page}.py"), sections), default_timeout=120)
        for key, value in ({"study": study} | session_state).items():
            app.session_state[key] = value
        app.run()
        assert not app.exception, "\n".join([app.exception[0].message, *app.exception[0].stack_trace])
        return app

    return run


@pytest.fixture(scope="session")
def charts():
    """The charts that `render` drew: their specifications as JSON text, by name."""

    def of(app):
        given = [json.loads(element.proto.json) for element in app.get("bidi_component")]
        return {chart["name"]: chart["specification"] for chart in given}

    return of


@pytest.fixture(scope="session")
def corporate():
    """The corporate sample's rows up to September 2009: quick to fit, and ending in a slump."""
    rows = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz", dtype=str, keep_default_na=False)
    return rm.read_history(rows[rows["Rating date"] <= "2009-09-30"], exposure="Exposure")


@pytest.fixture(scope="session")
def rows():
    whole = pd.read_csv(SAMPLE_FOLDER / "corporate_ratings.csv.gz")
    return whole[whole["Obligor"].str.endswith("0")]


@pytest.fixture(scope="session")
def own(rows):
    """A study of an uploaded file, with no macro data."""
    return Study(File("my ratings.csv", rows.to_csv(index=False).encode()))
