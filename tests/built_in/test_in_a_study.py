from dataclasses import replace

import pytest

from ratemig_core.study.files import File
from ratemig_core.study.macro import uses_built_in
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes


@pytest.mark.parametrize("page", ["observable", "scenarios"])
def test_one_click_gives_a_rating_file_an_economy_that_is_saved_with_it(render, page):
    app = render(page, replace(sample_study(), macro_files=()))
    assert not app.metric
    next(button for button in app.button if "built" in button.label).click().run()
    assert app.metric
    assert not app.exception
    opened = open_study(File("saved.ratemig", study_bytes(app.session_state["study"]))).study
    assert uses_built_in(opened.macro_files)
    assert opened.macro.loc["2020Q2", "Unemployment rate"] == 13.0
