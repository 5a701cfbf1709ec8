import warnings
from functools import cache

import pytest

import ratemig_core as rm

FITS = {
    "duration": lambda history, counts, factors: rm.fit_duration(history),
    "cohort": lambda history, counts, factors: rm.fit_cohort(history),
    "Aalen-Johansen": lambda history, counts, factors: rm.fit_aalen_johansen(history),
    "panel": lambda history, counts, factors: rm.fit_panel(history),
    "regimes": lambda history, counts, factors: rm.fit_regimes(history, "nber"),
    "intensity": lambda history, counts, factors: rm.fit_intensity(counts, factors),
    "probit": lambda history, counts, factors: rm.fit_probit(counts, factors),
    "cumulative link": lambda history, counts, factors: rm.fit_cumulative_link(counts, factors, segment_effects=True),
    "Z-factor": lambda history, counts, factors: rm.fit_z_factor(counts, factors),
    "latent": lambda history, counts, factors: rm.fit_latent_intensity(history),
    "latent, macro": lambda history, counts, factors: rm.fit_latent_intensity(counts, factors=factors, segments=True),
    "latent, ages": lambda history, counts, factors: rm.fit_latent_intensity(history, step="year", spline=True),
    "latent, noise": lambda history, counts, factors: rm.fit_latent_intensity(history, noise=True),
    "Kalman log-intensity": lambda history, counts, factors: rm.fit_latent_gaussian(history, cycles=2),
    "Kalman probit": lambda history, counts, factors: rm.fit_latent_gaussian(history, "probit"),
    "momentum": lambda history, counts, factors: rm.fit_momentum(history),
    "combined": lambda history, counts, factors: rm.fit_combined(history),
}


@pytest.fixture(scope="session")
def fit_of(corporate, us):
    """Any of `FITS` by name, on a window of the corporate sample that ends in a slump."""
    history = corporate.window(end="2009-09-30")
    counts = history.counts("quarter")
    factors = rm.fit_transform(us, counts.periods, ["Real GDP", "Unemployment rate"]).factors()

    @cache
    def fitted(name):
        with warnings.catch_warnings(action="ignore", category=rm.DataWarning):
            return FITS[name](history, counts, factors)

    return fitted


@pytest.fixture(params=FITS)
def any_fit(request, fit_of):
    return fit_of(request.param)
