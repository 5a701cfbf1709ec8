"""On a busy server every step of slow work is drawn, which an idle machine never shows."""

from dataclasses import replace

import pytest

from ratemig_core.dashboard import show
from ratemig_core.study.samples import sample_study

SLOW = {
    "momentum": {"replications": 100, "seed": 7},
    "matrices": {"intervals": "parametric", "replications": 200, "seed": 7},
    "compare": {"origins": 2, "models": ["Regimes", "Momentum"], "seed": 7},
}


@pytest.mark.parametrize("page", SLOW)
def test_drawing_every_step_ends_on_the_same_page(page, render, charts, monkeypatch):
    for pause in ("_SECONDS_BEFORE_PROGRESS", "_SECONDS_A_REPORT", "_SECONDS_BETWEEN_REDRAWS"):
        monkeypatch.setattr(show, pause, -1.0)
    study = replace(sample_study(), settings={page: SLOW[page]})
    stepwise, at_once = render(page, study), render(page, study)
    assert charts(stepwise) == charts(at_once) != {}
    assert [tile.value for tile in stepwise.metric] == [tile.value for tile in at_once.metric]
