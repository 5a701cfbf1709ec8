from functools import cache

import pytest

from benchmarks.latent_panels import agency_panel
from ratemig_core.models.latent.intensity import fit_specification
from ratemig_core.models.latent.specification import Specification


@pytest.fixture(scope="session")
def simulation():
    """7,000 obligors, with loadings of 0.22 and -0.42 on a monthly cycle of persistence 0.37."""
    return agency_panel(0)


@pytest.fixture(scope="session")
def history(simulation):
    return simulation.history()


@pytest.fixture(scope="session")
def calm():
    """A history with no cycle."""
    return agency_panel(1, up=0.0, down=0.0).history()


@pytest.fixture(scope="session")
def fitted(history):
    """The fit of a preset, or by default the one with up and down loadings."""
    return cache(
        lambda model=None: fit_specification(history, Specification().preset(model) if model else Specification())
    )
