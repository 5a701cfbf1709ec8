import pytest

from benchmarks.compare_worlds import world


@pytest.fixture(scope="session")
def driven():
    """A small history that an economy drives, and that economy."""
    return world("Intensity", obligors=1500)
