"""The cohort models against R's ordinal::clm and VGAM::vglm. See reference/make_reference.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.factors_truth import counts_from, factors_from
from ratemig_core.models.factors.cumulative_link import fit_cumulative_link
from ratemig_core.models.factors.probit import fit_probit

HERE = Path(__file__).parent / "reference"
R = json.loads((HERE / "reference.json").read_text())
TABLE = pd.read_csv(HERE / "cohorts.csv").sort_values(["period", "segment", "from"])
COUNTS = counts_from(TABLE.filter(like="to").to_numpy().reshape(-1, 2, 3, 4), segments=("first", "second"))
FACTORS = factors_from(TABLE[["growth", "rate"]].to_numpy()[::6])


def assert_agrees(fit, reference):
    """Both list a grade's parameters term by term, but clm puts those of `nominal` first and subtracts the others."""
    for grade, expected in zip("ABC", reference, strict=True):
        table = fit.coefficients.xs(grade)
        shared = table.index.get_level_values("to") == "all"
        order = np.argsort(shared, kind="stable")
        estimates = (table["estimate"] * np.where(shared, -1, 1)).iloc[order]
        assert estimates.tolist() == pytest.approx(list(expected["estimates"].values()), abs=1e-6)
        assert table["standard_error"].iloc[order].tolist() == pytest.approx(list(expected["errors"].values()), 1e-6)
        for measure in ("log_likelihood", "aic", "bic"):
            assert getattr(fit.grade_qualities[grade], measure) == pytest.approx(expected[measure], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(sum(grade["log_likelihood"] for grade in reference), abs=1e-5)


@pytest.mark.parametrize("link", ["logit", "probit", "log-log"])
def test_parallel_links(link):
    assert_agrees(fit_cumulative_link(COUNTS, FACTORS, link), R[link])


def test_segment_effects_and_a_level_shift():
    assert_agrees(fit_cumulative_link(COUNTS, FACTORS, segment_effects=True, level_shift="2002-06-30"), R["indicators"])


def test_without_the_parallel_assumption():
    fit = fit_cumulative_link(COUNTS, FACTORS, parallel=False)
    assert_agrees(fit, R["nonparallel"])
    assert fit.coefficients["estimate"].tolist() == pytest.approx([v for g in R["vglm"] for v in g.values()], abs=1e-6)


def test_the_structural_probit_is_clm_with_a_scale():
    fit, theirs = fit_probit(COUNTS, FACTORS), R["structural"]
    estimates, errors = theirs["estimates"], theirs["errors"]
    assert [fit.log_likelihood, fit.aic, fit.bic] == pytest.approx(
        [theirs[k] for k in ("log_likelihood", "aic", "bic")]
    )
    assert fit.thresholds.tolist() == pytest.approx([estimates["3|4"] - estimates[c] for c in ("1|2", "2|3", "3|4")])
    for number, grade in enumerate("ABC", 1):
        for factor in FACTORS:
            ours, name = fit.coefficients.loc[grade, "all", factor], f"grade{number}:{factor}"
            assert [-ours["estimate"], ours["standard_error"]] == pytest.approx([estimates[name], errors[name]], 1e-5)
    # clm names a grade's location and its log scale alike, and JSON tells them apart by a suffix.
    volatilities = np.exp([0.0, estimates["grade2.1"], estimates["grade3.1"]])
    assert fit.grades["volatility"].tolist() == pytest.approx(volatilities)
