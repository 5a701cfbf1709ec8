"""The Combined page."""

import pytest

from ratemig_core.analyses.combined import fits, results
from ratemig_core.analyses.combined.settings import CombinedSettings
from ratemig_core.analyses.scenarios import results as scenarios
from ratemig_core.study.files import File
from ratemig_core.study.samples import sample_study
from ratemig_core.study.saving.study_file import open_study, study_bytes


@pytest.mark.parametrize("tab", ["Priors", "Reference", "Master scale", "Matrices", "Method"])
def test_one_click_gives_a_rating_file_an_economy_a_reference_and_a_master_scale(render, own, tab):
    app = render("combined", own)
    assert "Economy: none. Reference: none. Master scale: none" in " ".join(line.value for line in app.caption).replace(
        "\\", ""
    ).replace("\u2060", "")
    app.session_state["tabs-combined"] = tab
    next(button for button in app.button if button.label == "Use the built-in data").click().run()
    assert not app.exception
    assert not app.error
    named = fits.sources(app.session_state["study"])
    assert all(words in named for words in ("Federal Reserve", "S&P global corporates", "long-run PDs, 1981-2024"))


def test_the_master_scale_feeds_the_loss_and_is_saved_with_the_study():
    study = sample_study()
    doubled = 2 * fits.fitted(study).long_run_pds["pd"]
    file = File("scale.csv", (100 * doubled).rename("PD %").to_csv().encode())
    scaled = study.with_file(fits.MASTER_SCALE_FILE, file).with_settings(CombinedSettings, master_scale="file")
    losses = [scenarios.result(one).loss_table().loc["Baseline", "12-month"] for one in (study, scaled)]
    assert losses[1] / losses[0] == pytest.approx(2, rel=0.15)
    again = open_study(File("saved.ratemig", study_bytes(scaled))).study
    assert results.headline(again).figures == results.headline(scaled).figures
