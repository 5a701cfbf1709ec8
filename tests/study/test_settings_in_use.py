"""Settings change a headline in the way that its words claim."""

import numpy as np
import pytest

import ratemig_core as rm
from ratemig_core.analyses.latent.fits import fit_latent
from ratemig_core.analyses.latent.settings import LatentSettings
from ratemig_core.analyses.matrices import results as matrices
from ratemig_core.study.samples import sample_study


def test_weights_by_exposure_weight_the_portfolio_too():
    study = sample_study().with_settings(matrices.MatricesSettings, by_exposure=True)
    spells = study.history.spells.query("outcome == 'open'")
    pds = rm.fit_duration(study.history, weights="exposure").matrix()["D"]
    lead = matrices.headline(study)
    assert lead.figures[0].value == f"{np.average(pds[spells['state'].astype(str)], weights=spells['exposure']):.2%}"
    assert "by exposure" in lead.sentence


def test_a_quarter_that_is_not_over_does_not_drive_the_latent_fit():
    study, settings = sample_study().with_rules(end="2004-10-31"), LatentSettings(variables=("Real GDP",))
    later = study.macro.copy()
    later.loc["2004Q4":, "Real GDP"] *= 0.9
    known, changed = (fit_latent(study.data, settings, "intensity", macro).matrix() for macro in (study.macro, later))
    assert changed.to_numpy() == pytest.approx(known.to_numpy(), abs=1e-12)
