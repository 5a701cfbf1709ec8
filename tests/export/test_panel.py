"""The sidebar's menu and the address, without a browser."""

import io

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from ratemig_core.analyses.matrices.settings import MatricesSettings
from ratemig_core.study.cache import computed
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import study_bytes


def frame():
    from ratemig_core.dashboard.shell import address, exports, undo

    address.sync()
    exports.panel()
    undo.buttons()


def started(study, parameters=(), **state):
    app = AppTest.from_function(frame, default_timeout=120)
    app.query_params.update(parameters)
    for name, value in ({"study": study} | {f"exports.{name}": value for name, value in state.items()}).items():
        app.session_state[name] = value
    assert not app.run().exception
    return app


def test_a_closed_menu_computes_nothing(own):
    before = computed.copy()
    started(own.with_rules(start="1991-01-01"))
    assert computed == before


def test_it_makes_the_chosen_exports_and_drops_them_when_the_study_changes(own):
    app = started(own, menu=True, scope="Everything", analyses=["matrices", "observable"])
    app.session_state["exports.menu"] = True
    assert not next(one for one in app.button if one.label.startswith("Make")).click().run().exception
    assert [button.label for button in app.get("download_button")] == [
        "PowerPoint slides",
        "Excel workbook",
        "HTML report",
        "Save the study",
    ]
    assert app.session_state["exports.prepared"].missing == ["Macro factors"]
    app.session_state["study"], app.session_state["exports.menu"] = own.with_rules(default="absorbing"), True
    assert [button.label for button in app.run().get("download_button")] == ["Save the study"]


def test_it_opens_on_the_essentials(own):
    app = started(own, menu=True)
    app.session_state["exports.menu"] = True
    assert not next(one for one in app.button if one.label.startswith("Make")).click().run().exception
    prepared = app.session_state["exports.prepared"]
    names = set(pd.ExcelFile(io.BytesIO(prepared.workbook), engine="calamine").sheet_names)
    assert {"In brief", "Allowance", "Matrix"} <= names
    assert not {"Phases", "Marginal PDs", "Credit VaR"} & names
    assert b"These are the essentials" in prepared.report
    app.session_state["exports.scope"], app.session_state["exports.menu"] = "Everything", True
    assert [button.label for button in app.run().get("download_button")] == ["Save the study"]


@pytest.mark.parametrize("is_whole", [True, False])
def test_only_a_sound_file_replaces_the_study(own, is_whole):
    content = study_bytes(own)[: None if is_whole else -50]
    app = started(sample_study(), menu=True, received=File("s.ratemig", content))
    assert (app.session_state["study"].ratings.name == own.ratings.name) == is_whole
    assert len(app.error) == (not is_whole)


def test_an_address_sets_own_data_aside(own):
    app = started(own, {"sample": "corporate", "matrices.horizon": "5", "other": "kept"})
    assert app.session_state["study"].read(MatricesSettings).horizon == 5
    assert not next(one for one in app.button if one.label == "Undo").click().run().exception
    assert app.session_state["study"] is own
    assert list(app.query_params) == ["other"]


def test_a_bad_address_changes_nothing(own):
    app = started(own, {"matrices.horizon": "1000"})
    assert "cannot be used" in app.warning[0].value
    assert app.session_state["study"] is own
