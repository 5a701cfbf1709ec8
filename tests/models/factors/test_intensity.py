import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.factors_truth import counts_from, factors_from, simulated
from ratemig_core import EstimationError, fit_duration
from ratemig_core.models.factors.intensity import fit_intensity

COUNTS, STANDARD = simulated("intensity", 1, shock=0.1)
FACTORS = STANDARD * [2.0, 0.01] + [3.0, 0.05]
MOVES = [(i, j) for i in range(3) for j in range(4) if i != j]


def glm(moves, counts=COUNTS, **options):
    """An intercept for each move type, and one set of slopes."""
    periods = len(FACTORS)
    design = np.column_stack([np.repeat(np.eye(len(moves)), periods, axis=0), np.tile(FACTORS, (len(moves), 1))])
    events = np.concatenate([counts.moves[:, 0, i, j] for i, j in moves])
    years = np.concatenate([counts.years_at_risk[:, 0, i] for i, _ in moves])
    return sm.GLM(events, design, sm.families.Poisson(), exposure=years).fit(tol=1e-12, **options)


def assert_agrees(table, moves):
    periods = len(FACTORS)
    clusters = {"groups": np.tile(np.arange(periods), len(moves)), "use_correction": False}
    plain, clustered = glm(moves), glm(moves, cov_type="cluster", cov_kwds=clusters)
    np.testing.assert_allclose(table["estimate"], plain.params, rtol=1e-7)
    np.testing.assert_allclose(table["standard_error"], plain.bse, rtol=1e-6)
    np.testing.assert_allclose(table["clustered_error"], clustered.bse * np.sqrt(periods / (periods - 3)), rtol=1e-6)
    return plain


def test_each_move_type_is_a_poisson_glm():
    fit = fit_intensity(COUNTS, FACTORS)
    table = fit.coefficients.sort_index(level=[0, 1], sort_remaining=False)
    terms = ["log intensity", "growth", "rate"]
    glms = [assert_agrees(table.loc[[("ABCD"[i], "ABCD"[j], t) for t in terms]], [(i, j)]) for i, j in MOVES]
    assert fit.log_likelihood == pytest.approx(sum(g.llf for g in glms))
    assert fit.aic == pytest.approx(sum(g.aic for g in glms))
    assert fit.bic == pytest.approx(27 * np.log(9 * 60) - 2 * fit.log_likelihood)
    null = sum(g.llnull for g in glms)
    assert fit.summary()["mcfadden"] == pytest.approx(1 - fit.log_likelihood / null)
    assert fit.summary()["adjusted_mcfadden"] == pytest.approx(1 - (fit.log_likelihood - 27) / null)


@pytest.mark.parametrize(("slopes", "owner", "origins"), [("grade", "B", [1]), ("shared", "all grades", [0, 1, 2])])
def test_shared_slopes_are_one_glm(slopes, owner, origins):
    moves = [(i, j) for i, j in MOVES if i in origins and j > i]
    labels = [("ABCD"[i], "ABCD"[j], "log intensity") for i, j in moves] + [(owner, "downgrades", f) for f in FACTORS]
    assert_agrees(fit_intensity(COUNTS, FACTORS, slopes=slopes).coefficients.loc[labels], moves)


def test_without_factors_it_is_the_duration_estimator():
    np.testing.assert_allclose(fit_intensity(COUNTS, None).matrix(1.3), fit_duration(COUNTS).matrix(1.3), atol=1e-12)


def with_rare_moves():
    """Three moves from A to D, in the period of least growth, and two upgrades from B."""
    moves = COUNTS.moves.copy()
    moves[:, 0, 0, 3] = 3.0 * (np.arange(60) == FACTORS["growth"].argmin())
    moves[:, 0, 1, 0] = np.arange(60) < 2
    return counts_from(moves, years=COUNTS.years_at_risk)


def test_a_rare_move_takes_its_rows_slope_or_has_none():
    counts = with_rare_moves()
    fit = fit_intensity(counts, FACTORS)
    assert fit.slope_sources.loc["A"].tolist() == ["", "own", "own", "shared"]
    assert fit.slope_sources.loc["B", "A"] == "none"
    assert "1 can take those of the grade's upgrades or downgrades and 1 has none" in fit.notes[0]
    ratios = fit.generator({"growth": 4.0}) / fit.generator({"growth": 3.0})
    assert np.log(ratios.loc["A", "D"]) == pytest.approx(glm([(0, 1), (0, 2), (0, 3)], counts).params[-2])
    assert np.log(ratios.loc["A", "B"]) == pytest.approx(glm([(0, 1)], counts).params[-2])
    assert ratios.loc["B", "A"] == pytest.approx(1.0)


def test_separation_is_named_and_shrinkage_cures_it():
    with pytest.raises(EstimationError, match=r"did not converge for the moves A → D.*shrinkage"):
        fit_intensity(with_rare_moves(), FACTORS, min_moves=0)
    assert fit_intensity(with_rare_moves(), FACTORS, min_moves=0, shrinkage=5).slope_sources.loc["A", "D"] == "own"


def test_shrinkage_maximises_the_penalised_likelihood():
    standard = (FACTORS - FACTORS.mean()) / FACTORS.std()
    table = fit_intensity(COUNTS, standard, shrinkage=300).coefficients["estimate"]
    level, slopes = table["B", "C", "log intensity"], table.loc[[("B", "C", name) for name in FACTORS]].to_numpy()
    surprises = COUNTS.moves[:, 0, 1, 2] - COUNTS.years_at_risk[:, 0, 1] * np.exp(level + standard.to_numpy() @ slopes)
    np.testing.assert_allclose([surprises.sum(), *surprises @ standard], [0, *300 * slopes], atol=1e-6)


def test_rates_that_change():
    moves = np.zeros((8, 1, 3, 4))
    moves[:, 0, 0, 3] = np.repeat([100, 300], 4)
    fit = fit_intensity(counts_from(moves, years=np.full((8, 1, 3), 1000.0)), factors_from(np.repeat([[0], [1]], 4, 0)))
    spans = [("1999-12-31", "2000-12-31"), ("2000-12-31", "2001-12-31"), ("1999-12-31", "2001-12-31")]
    assert [fit.between(*span).loc["A", "D"] for span in spans] == pytest.approx(
        [0.095163, 0.259182, 0.32968], abs=1e-6
    )
    assert fit.forecast([2], [[0]] * 4 + [[1]]).loc[(2, "A"), "D"] == pytest.approx(0.32968, abs=1e-6)
