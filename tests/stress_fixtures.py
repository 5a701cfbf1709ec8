from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ratemig_core as rm
from ratemig_core.economy.economy import fit_economy
from ratemig_core.economy.transforms import fit_transform
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.intensity import fit_intensity
from ratemig_core.projection.portfolio import Portfolio
from ratemig_core.projection.stress_model import StressModel
from ratemig_core.read.macro.series import read_macro
from ratemig_core.simulation.insurer import insurer_process, insurer_snapshots

SAMPLES = Path(__file__).parents[1] / "sample_data"


@pytest.fixture(scope="session")
def us():
    """The sample's economy, up to the end of the `corporate` fixture."""
    return read_macro(SAMPLES / "us_economy.csv").loc[:"2009Q3"]


@pytest.fixture(scope="session")
def levels(us):
    columns = {
        "gdp": 100 * np.log(us["Real GDP"]),
        "unemployment": us["Unemployment rate"],
        "rate": us["Treasury bill rate"],
        "investment": 100 * np.log(us["Real investment"]),
    }
    return pd.DataFrame(columns)


@pytest.fixture(scope="session")
def economy(us):
    return fit_economy(us[["Real GDP", "Unemployment rate", "Treasury bill rate"]], 2, 1)


@pytest.fixture(scope="session")
def stress(corporate, us, economy):
    counts = corporate.counts("quarter")
    transform = fit_transform(us, counts.periods, ["Real GDP", "Unemployment rate"])
    return StressModel(fit_intensity(counts, transform.factors()), transform, economy)


@pytest.fixture(scope="session")
def book(corporate):
    return Portfolio.closing(corporate)


@pytest.fixture(scope="session")
def insured():
    """A small credit insurer: its model with sector effects, and its closing portfolio."""
    history = rm.read_history(insurer_snapshots(insurer_process(), buyers=12_000))
    counts, macro = history.counts("quarter"), read_macro(SAMPLES / "insurer_economy.csv")
    transform = fit_transform(macro, counts.periods, ["Real GDP", "Unemployment rate"])
    model = fit_cumulative_link(counts, transform.factors(), parallel=False, segment_effects=True)
    economy = fit_economy(macro[["Real GDP", "Unemployment rate", "Equity index"]])
    return StressModel(model, transform, economy), Portfolio.closing(history)
