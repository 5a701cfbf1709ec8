import pytest

from ratemig_core.models.momentum.fit import fit_momentum


def test_residuals_accept_momentum_and_reject_markov(fit):
    residuals = fit.residuals()
    p_values = residuals.summary()["p_value"]
    assert p_values["momentum"] > 0.05
    assert p_values["markov"] < 1e-6
    points = residuals.quantiles().iloc[len(residuals.momentum) // 2]
    assert points["momentum"] == pytest.approx(points.name, rel=0.1)


@pytest.mark.parametrize("which", ["fit", "cyclical"])
def test_each_model_expects_the_downgrades_that_happened(which, request):
    fit = request.getfixturevalue(which)
    table = fit.hazard_by_months()
    happened = (fit.sample.likelihood.moves * fit.sample.likelihood.exciting)[4:].sum()
    assert table["downgrades"].sum() == happened
    assert table["years_at_risk"].sum() == pytest.approx(fit.sample.years_at_risk[4:7].sum())
    assert list(table["years_at_risk"] @ table[["momentum", "markov"]]) == pytest.approx([happened] * 2)


def test_the_hazard_fades_as_the_model_says(fit):
    table = fit.hazard_by_months(0.999)
    assert table["momentum"].between(table["lower"], table["upper"]).all()
    assert table["lower"].iloc[0] > 2 * table["markov"].iloc[0]


def test_hazard_by_hand(history_of):
    history = history_of(
        "X 2010-01-01 BBB 2011-01-01 BB 2011-05-01 B", "Y 2010-01-01 BB 2011-02-01 D", end="2011-06-01"
    )
    table = fit_momentum(history).hazard_by_months()
    assert table["downgrades"].to_dict() == {"0–3": 0, "3–6": 1, "no run": 1}
    assert list(table["years_at_risk"]) == pytest.approx([0.25 + 31 / 365.25, 120 / 365.25 - 0.25, 396 / 365.25])
