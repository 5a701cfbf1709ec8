import numpy as np
import pytest
from scipy.linalg import expm

from ratemig_core.data.scale import Scale
from ratemig_core.errors import InputError
from ratemig_core.models.markov.exponential import generator_of
from ratemig_core.models.markov.published import COUSIN_INTENSITIES
from ratemig_core.models.regimes.fitting import fit_regimes
from ratemig_core.models.regimes.recovery import TrueMixture, recovery_steps, regime_recovery
from ratemig_core.read.ratings.spellings import LETTER_GRADES


def test_the_papers_matrices_come_back():
    study = regime_recovery(phase_paths=8, migration_paths=20)
    errors = study.summary()
    assert study.matrix("Expansion").columns[-2:].tolist() == ["D", "NR"]
    assert (errors["cohort"] < 0.015).all()
    assert (errors["duration"] < 0.04).all()
    assert (errors["duration, not annualised"] > 0.3).all()


def test_known_errors_of_quarterly_snapshots():
    quarterly = expm(generator_of(COUSIN_INTENSITIES) / 4)
    truth = TrueMixture(Scale.of(LETTER_GRADES).held(), ("Only",), quarterly[None], np.ones((1, 1)))
    *_, study = recovery_steps(truth, 100_000, 100, 1, 4, seed=0)
    errors = study.summary().loc["Only"]
    assert errors["duration"] == pytest.approx(0.045, abs=0.002)
    assert errors["cohort"] < 0.002
    assert errors["duration, not annualised"] == pytest.approx(0.48, abs=0.01)


def test_a_fit_can_be_the_truth_and_a_seed_repeats(world, history):
    fit = fit_regimes(history, world.flags)
    first, again = (regime_recovery(fit, obligors=5000, phase_paths=3, migration_paths=5) for _ in range(2))
    np.testing.assert_array_equal(first.estimates, again.estimates)
    np.testing.assert_allclose(first.matrix("Contraction", "cohort"), fit.phase_matrix("Contraction"), atol=0.01)


def test_a_phase_that_never_comes_has_no_error():
    errors = regime_recovery(steps=1, phase_paths=1, migration_paths=1).summary()
    assert errors["phase_paths"].tolist() == [1, 0]
    assert errors.loc["Contraction"].isna().sum() == 3


@pytest.mark.parametrize("sizes", [{"steps": 0}, {"obligors": 1.5}, {"phase_paths": 1000, "migration_paths": 1000}])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(InputError):
        regime_recovery(**sizes)
