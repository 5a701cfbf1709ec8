"""Every fit has one table of parameters, and the same names for its covariance, likelihood and cautions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm
from ratemig_core.cautions import Caution


def test_every_fit_has_the_same_results(any_fit):
    table, narrow = any_fit.parameter_table(), any_fit.parameter_table(0.5)
    assert list(table) == ["estimate", "standard_error", "lower", "upper"]
    assert (table.index.name, table.index.is_unique) == ("parameter", True)
    known = table["standard_error"] > 0
    assert known.mean() > 0.9
    ordered = np.column_stack([table["lower"], narrow["lower"], narrow["upper"], table["upper"]])[known]
    assert (np.diff(ordered) > 0).all()
    assert table["estimate"].between(table["lower"], table["upper"])[known].all()

    covariance = any_fit.covariance
    assert list(covariance.index) == list(covariance.columns) == list(table.index)
    assert_allclose(np.sqrt(np.diag(covariance)), table["standard_error"])
    assert_allclose(covariance, covariance.T, atol=1e-12)
    assert np.linalg.eigvalsh(covariance.loc[known, known]).min() > -1e-9
    if type(any_fit).__name__ != "AalenJohansenFit":
        assert np.isfinite(any_fit.log_likelihood)
        assert any_fit.aic == pytest.approx(2 * (any_fit.parameter_count - any_fit.log_likelihood))
    assert all(isinstance(caution, Caution) for caution in any_fit.cautions)
    with pytest.raises(rm.InputError):
        any_fit.parameter_table(95)


def test_chains_have_the_poisson_and_multinomial_errors(fit_of):
    duration, cohort = fit_of("duration"), fit_of("cohort")
    moves, years, starters = duration.moves[5, 7], duration.years_at_risk[5], cohort.starters[5]
    expected = np.array([moves, np.sqrt(moves), *(moves * np.exp(np.array([-1, 1]) * 1.959964 / np.sqrt(moves)))])
    assert_allclose(duration.parameter_table().loc["B to D: intensity"], expected / years)
    down, default = cohort.parameters[5, 6:8]
    row = cohort.covariance.loc["B to D: probability", ["B to CCC: probability", "B to D: probability"]]
    assert_allclose(row, np.array([-down, 1 - default]) * default / starters)


def test_models_that_are_the_duration_estimator_have_its_covariance_and_aic(corporate):
    duration, latent = rm.fit_duration(corporate), rm.fit_latent_intensity(corporate, "none")
    rates = duration.parameter_table()["estimate"].to_numpy()
    assert_allclose(latent.covariance, duration.covariance / np.outer(rates, rates), rtol=1e-3, atol=1e-5)
    assert latent.aic == pytest.approx(duration.aic)


def test_yearly_snapshots_give_a_serious_caution_with_its_remedy(corporate):
    spells, years = corporate.spells, pd.date_range("1995-12-31", "2009-12-31", freq="YE")[:-1]
    rows = pd.concat(spells[(spells["start"] <= day) & (spells["end"] > day)].assign(date=day) for day in years)
    history = rm.read_history(rows[["obligor", "date", "state"]], rating="state", layout="snapshots")
    with pytest.warns(rm.DataWarning):
        fits = rm.fit_duration(history), rm.fit_regimes(history, "nber"), rm.fit_latent_intensity(history)
    for fit in fits:
        assert [caution.serious for caution in fit.cautions if "panel estimator" in caution] == [True]
    assert not rm.fit_panel(history).cautions
