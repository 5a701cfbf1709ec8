"""A program written against the first release keeps working, and gets the same numbers."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import ratemig_core as rm
from tests.released.calls import history, required, result, signature_of
from tests.released.cells import FOLDER, cells_of, recorded, require_kept

RELEASED = recorded("names")


def require_same_arguments(then, functions):
    now = {name: signature_of(function) for name, function in functions.items()}
    require_kept(then, now)
    assert not {name: new for name in then if (new := required(now[name]) - required(then[name]))}


def test_names_and_their_arguments():
    assert set(RELEASED["names"]) <= set(rm.__all__) <= set(dir(rm))
    require_same_arguments(RELEASED["arguments"], {name: getattr(rm, name) for name in RELEASED["arguments"]})
    assert issubclass(rm.InputError, ValueError)
    assert issubclass(rm.DataWarning, UserWarning)


@pytest.mark.parametrize("name", RELEASED["results"])
def test_results(name):
    then, value = RELEASED["results"][name], result(name)
    assert not [member for member in (*then["attributes"], *then["methods"]) if not hasattr(value, member)]
    require_same_arguments(then["methods"], {method: getattr(value, method) for method in then["methods"]})
    now = {
        "value": cells_of(value),
        "attributes": {member: cells_of(getattr(value, member)) for member in then["attributes"]},
        "returns": {method: cells_of(getattr(value, method)()) for method in then["returns"]},
    }
    require_kept({part: then[part] for part in now}, now)


def test_the_import_paths_in_the_released_docs_work_before_any_other_import():
    for line in (
        "from ratemig_core.markov.exponential import exponential_at; from ratemig_core.model import MigrationModel",
        "from ratemig_core.data.clock import DAYS_PER_YEAR; from ratemig_core.arrays import Flags, Floats",
    ):
        subprocess.run([sys.executable, "-c", line], check=True, cwd=FOLDER.parents[1])


def test_a_model_written_as_the_released_docs_show():
    from ratemig_core.arrays import Flags, Floats
    from ratemig_core.data.clock import DAYS_PER_YEAR
    from ratemig_core.markov.exponential import exponential_at
    from ratemig_core.model import MigrationModel

    @dataclass(frozen=True, eq=False)
    class Recent(MigrationModel):
        scale: rm.Scale
        observed: Flags
        generator: Floats

        def forecast_array(self, horizons, conditions=None):
            return exponential_at(self.generator, horizons)

        def between_days(self, start, end):
            return self.forecast_array(np.array([(end - start) / DAYS_PER_YEAR]))[0]

    fit = rm.fit_duration(history(), half_life=3)
    own = Recent(fit.scale, fit.observed, fit.parameters)
    assert isinstance(fit, MigrationModel)
    np.testing.assert_allclose(own.matrix(), fit.matrix())
    np.testing.assert_allclose(own.between("2000-12-31", "2004-12-31"), fit.matrix(4))
    np.testing.assert_allclose(rm.pd_term_structure(own, [1, 5]), rm.pd_term_structure(fit, [1, 5]))
