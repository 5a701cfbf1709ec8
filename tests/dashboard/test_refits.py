"""A control refits only what depends on it."""

import pytest

from ratemig_core.study import cache
from ratemig_core.study.samples import sample_study


def computed_by(move):
    before = cache.computed.copy()
    assert not move().exception
    return {name.removeprefix("ratemig_core.") for name in cache.computed - before}


def control(app, label):
    return next(w for kind in ("slider", "select_slider", "selectbox") for w in app.get(kind) if w.label == label)


@pytest.fixture
def study():
    """A window that no other test uses, so that nothing is in the cache yet."""
    return sample_study().with_rules(start="1985-03-17")


@pytest.mark.parametrize("page", ["matrices", "regimes", "observable", "latent", "momentum", "scenarios", "compare"])
def test_a_rerun_computes_nothing(page, study, render):
    assert computed_by(render(page, study).run) == set()


def test_the_horizon_fits_nothing_and_the_estimator_fits_once(study, render):
    app = render("matrices", study)
    assert computed_by(control(app, "Horizon").set_value(9).run) == set()
    assert computed_by(control(app, "Estimator").set_value(2).run) == {"study.matrices._estimate"}
