"""The estimators against R's etm and msm, and against figures that a row-by-row script gave for the S&P history."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratemig_core as rm

FOLDER = Path(__file__).parent / "reference"
R = json.loads((FOLDER / "reference.json").read_text())
RULES = rm.CleaningRules("2009-12-31", "2014-12-31")


@pytest.fixture(scope="module")
def actions():
    return rm.read_history(FOLDER / "actions.csv", scale=list("ABCD"), rules=RULES)


def test_aalen_johansen_and_its_variance_agree_with_etm(actions):
    fit, span = rm.fit_aalen_johansen(actions), ("2010-12-31", "2013-06-30")
    assert_allclose(fit.between(*span), R["aalen_johansen"], atol=1e-13)
    assert_allclose(fit.standard_errors(*span) ** 2, R["aalen_johansen_variance"], atol=1e-13)


def test_duration_agrees_with_msm(actions):
    assert_allclose(rm.fit_duration(actions).generator, R["duration"], atol=1e-13)


def test_panel_likelihood_agrees_with_msm():
    fit = rm.fit_panel(rm.read_history(FOLDER / "snapshots.csv", scale=list("ABCD"), layout="snapshots"))
    assert_allclose(fit.generator, R["panel"], atol=2e-6)
    assert fit.log_likelihood == pytest.approx(R["panel_log_likelihood"], abs=1e-7)


def speculative_pds(matrix):
    return np.round(matrix.loc[["BB", "B", "CCC"], "D"] * 100, 4).tolist()


def test_sp_duration(sp):
    fit = rm.fit_duration(sp)
    assert fit.moves.sum() == 3397
    assert fit.years_at_risk.sum() == pytest.approx(31926.631, abs=5e-4)
    assert fit.scale.frame(fit.moves).loc["B", ["AA", "BBB", "BB", "CCC", "D"]].tolist() == [1, 11, 456, 701, 39]
    assert speculative_pds(fit.matrix()) == [0.0663, 1.6142, 35.7744]
    assert rm.mobility(fit.matrix()) == pytest.approx(0.143783, abs=5e-7)


def test_sp_cohorts(sp):
    with_column = rm.fit_cohort(sp, withdrawn="column")
    assert with_column.counts.loc["CCC", "BBB":].tolist() == [1, 3, 113, 443, 311, 142]
    assert speculative_pds(with_column.matrix()) == [0.23, 1.7592, 30.7009]
    assert speculative_pds(rm.fit_cohort(sp).matrix()) == [0.2457, 1.9761, 35.7061]


def test_sp_aalen_johansen(sp):
    assert speculative_pds(rm.fit_aalen_johansen(sp).between("2015-12-31", "2016-12-31")) == [0.1519, 3.4472, 43.5838]
